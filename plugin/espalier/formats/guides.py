"""Route guides, in the form of the ISPD 2018 contest and of OpenROAD's `write_guides`."""

import re

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.formats.lef_def_syntax import rect_between
from espalier.model.layout import Layout, table

_NET = re.compile(r"\s*(\S+)\s+\(([^)]*)\)")
_MOST_UNITS = 1 << 30


def read_guides(name: str, text: str, layout: Layout) -> Ints:
    """Rows of net, layer and box. The file is in the layout's units."""
    nets = {net.name: number for number, net in enumerate(layout.nets)}
    metals = {metal.name: 2 * number for number, metal in enumerate(layout.technology.metals)}
    rows, end = [], 0
    try:
        while entry := _NET.match(text, end):
            net, words = nets[entry[1]], entry[2].split()
            for start in range(0, len(words), 5):
                x0, y0, x1, y1 = (min(max(int(word), -_MOST_UNITS), _MOST_UNITS) for word in words[start : start + 4])
                rows.append((net, *rect_between(metals[words[start + 4]], (x0, y0), (x1, y1))))
            end = entry.end()
    except KeyError as error:
        raise InputError(f"{name}: the design has no net or metal {error}. Are these its guides?", 1104) from None
    except (IndexError, ValueError):
        pass  # told below, with the place
    if rest := text[end:].split(maxsplit=1):
        raise InputError(
            f"{name}: cannot read the guides of {rest[0][:80]}. Each is four integers and a layer, in brackets.", 1104
        )
    return table(rows, 6)
