"""Route guides, in the form of the ISPD 2018 contest and of OpenROAD's `write_guides`."""

import re

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.model.layout import Layout, table

_NET = re.compile(r"\s*(\S+)\s+\(([^)]*)\)")
_MOST_UNITS = 1 << 30


def read_guides(name: str, text: str, layout: Layout) -> Ints:
    """Rows of net, layer and box. The file is in the layout's units."""
    nets = {net.name: number for number, net in enumerate(layout.nets)}
    metals = {metal.name: 2 * number for number, metal in enumerate(layout.technology.metals)}
    parts, end = [table([], 6)], 0
    try:
        while entry := _NET.match(text, end):
            parts.append(_rows(nets[entry[1]], entry[2].split(), metals))
            end = entry.end()
    except KeyError as error:
        raise InputError(f"{name}: the design has no net or metal {error}. Are these its guides?", 1104) from None
    except (OverflowError, ValueError):
        pass  # told below, with the place
    if rest := text[end:].split(maxsplit=1):
        raise InputError(
            f"{name}: cannot read the guides of {rest[0][:80]}. Each is four integers and a layer, in brackets.", 1104
        )
    rows = np.concatenate(parts)
    corners = np.clip(rows[:, 2:], -_MOST_UNITS, _MOST_UNITS).reshape(-1, 2, 2)
    return np.column_stack([rows[:, :2], corners.min(axis=1), corners.max(axis=1)])


def _rows(net: int, words: list[str], metals: dict[str, int]) -> Ints:
    rows = np.full((len(words) // 5, 6), net)
    layers = words[4::5]
    del words[4::5]
    rows[:, 2:] = np.array(list(map(int, words)), np.int64).reshape(len(rows), 4)
    rows[:, 1] = [metals[name] for name in layers]
    return rows
