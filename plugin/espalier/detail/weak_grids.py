"""Weak grids: the places on a route where a shape of the lithography table lies. See `model.litho_table`.

A weak grid is a row of net, metal, shape, and place along and across the metal's tracks. A net of n pieces costs O(n²).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from espalier.analysis.fragments import fragment
from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.core.ragged import offsets_of
from espalier.detail.arrays import Piece
from espalier.detail.route_shapes import Metal, list_weak_grids, most_weak_grids
from espalier.model.layout import NO_NET, Layout, table
from espalier.model.litho_table import FAT_EDGE, LithoTable
from espalier.model.technology import Technology


def table_metals(technology: Technology, litho: LithoTable) -> Array:
    """Each metal's direction, and the table's step in database units, or 0 if it is not in the table."""
    names = [metal.name for metal in technology.metals]
    if unknown := [name for name in litho if name not in names]:
        raise InputError(
            f"The lithography table has the layer {unknown[0]}, and the design's are {', '.join(names)}. Rename it, "
            "or run `espalier litho characterize` on this process.",
            1403,
        )
    metals = records.zeros(len(names), Metal)
    metals["is_horizontal"] = [metal.is_horizontal for metal in technology.metals]
    for name, layer in litho.items():
        metals[names.index(name)].step = max(round(layer.step * technology.units / 1000), 1)
    return metals


def of_pieces(metals: Array, pieces: Array, nets: Ints) -> Array:
    """The weak grids of pieces, which are sorted by net."""
    grids = np.empty((most_weak_grids(metals, pieces), 5), np.int32)
    return grids[: list_weak_grids(metals, pieces, offsets_of(np.bincount(nets)), grids)]


def of_net(metals: Array, pieces: Array) -> Array:
    """The same for one net, with less work."""
    grids = np.empty((most_weak_grids(metals, pieces), 5), np.int32)
    return grids[: list_weak_grids(metals, pieces, np.array([0, len(pieces)]), grids)]


def of_wiring(layout: Layout, metals: Array) -> Array:
    """The weak grids of a layout's wires and vias."""
    wires, vias, _ = layout.wiring
    pieces = records.zeros(len(wires) + len(vias), Piece)
    lower = np.array([min(via.rects)[0] // 2 for via in layout.technology.vias.values()], np.int64)
    pieces["metal"] = np.append(wires[:, 1] // 2, lower[vias[:, 1]])
    pieces["via"][: len(wires)] = -1
    boxes = np.sort(np.vstack([wires[:, 2:6], vias[:, [2, 3, 2, 3]]]).reshape(-1, 2, 2), axis=1).reshape(-1, 4)
    for column, field in enumerate(("x0", "y0", "x1", "y1")):
        pieces[field] = boxes[:, column]
    nets = np.append(wires[:, 0], vias[:, 0])
    order = np.argsort(nets, kind="stable")
    return of_pieces(metals, pieces[order], nets[order])


def of_fixed_metal(layout: Layout, metals: Array) -> Array:
    """The fat edges: the contours of pins, obstructions and the power grid."""
    rects = replace(layout, blockages=layout.blockages[:0]).fixed_shapes().rects
    return np.concatenate([table([], 5), *fat_edges(rects, metals)]).astype(np.int32)


def fat_edges(rects: Ints, metals: Array) -> Iterator[Ints]:
    for number in np.flatnonzero(metals["step"]).tolist():
        here = rects[(rects[:, 0] == 2 * number) & (rects[:, 3:] > rects[:, 1:3]).all(axis=1), 1:]
        if len(here):
            sites = fragment(here, 1, metals[number].step, 0).sites.astype(np.int64)
            places = sites if metals[number].is_horizontal else sites[:, ::-1]
            yield np.hstack([np.tile((NO_NET, number, FAT_EDGE), (len(sites), 1)), places])
