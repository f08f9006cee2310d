"""What the commands about manufacture share: the metal of each layer, and files of markers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from espalier.analysis.critical_area import open_map, short_map
from espalier.analysis.windows import Windows
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.host.link.connection import Host
from espalier.model.layout import Layout, Wiring
from espalier.model.technology import Layer
from espalier.view.window_markers import window_markers


class LayerMetal(NamedTuple):
    """Signal wiring, and then pins, the cells' obstructions, the power grid and fill."""

    layer: Layer
    rects: Ints
    nets: Ints
    is_wiring: Bools


def require_wires(layout: Layout) -> None:
    if not len(layout.wiring.wires) + len(layout.wiring.patches):
        raise InputError("The design has no wires. Run detailed_route first.", 1310)


def metal_by_layer(layout: Layout, wiring: Wiring) -> Iterator[LayerMetal]:
    """Of each layer that has any signal wiring. A blockage is no metal."""
    routed, fixed = layout.metal(wiring), replace(layout, blockages=layout.blockages[:0]).fixed_shapes()
    rects, nets = np.concatenate([routed.rects, fixed.rects]), np.append(routed.nets, fixed.nets)
    for number in np.unique(routed.rects[:, 0]).tolist():
        if not (layer := layout.technology.layers[number]).is_cut:
            here = np.flatnonzero((rects[:, 0] == number) & (rects[:, 3:] > rects[:, 1:3]).all(axis=1))
            yield LayerMetal(layer, rects[here, 1:], nets[here], here < len(routed.nets))


def critical_maps(layout: Layout, wiring: Wiring, smallest: float, windows: Windows) -> dict[str, Floats]:
    """By layer, the share of each window that is critical for opens, and for shorts."""
    maps = {}
    for layer, rects, nets, is_wiring in metal_by_layer(layout, wiring):
        opens = open_map(rects[is_wiring], int(layer.spacing(layer.width)), smallest, windows)
        maps[layer.name] = np.stack([opens, short_map(rects, nets, is_wiring, layer.width, smallest, windows)])
    return maps


def narrowest_wire(layout: Layout) -> int:
    return min(layer.width for layer in layout.technology.metals)


def write_map(host: Host, path: str, title: str, maps: Mapping[str, Floats], windows: Windows, units: int) -> None:
    write_markers(host, path, window_markers(title, maps, windows, units))


def write_markers(host: Host, path: str, content: bytes) -> None:
    path = host.absolute(path)
    try:
        host.write(path, content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.", 209) from None
    host.info(1312, f"Wrote {path}, which KLayout's marker browser opens.")
