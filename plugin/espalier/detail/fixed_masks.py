"""The masks of pins and obstructions, which are chosen before any wire."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from espalier.analysis.sweeps import neighbours
from espalier.core.arrays import Array, Ints
from espalier.detail.arrays import MASK_SHIFT, Grid
from espalier.detail.grid import BOX, positions_of
from espalier.masks.colouring import two_colour
from espalier.model.layout import Layout


def colour_fixed(layout: Layout, grid: Grid, shapes: Array) -> None:
    """`shapes` are the layout's fixed ones, in its order. A blockage is no metal, and gets no mask."""
    is_metal = np.ones(len(shapes), bool)
    is_metal[len(layout.obstacles) :][: len(layout.blockages)] = False
    for number, layer in enumerate(layout.technology.layers):
        if layer.mask_space and len(here := np.flatnonzero(is_metal & (shapes["layer"] == number))):
            boxes = np.column_stack([shapes[side][here] for side in BOX]).astype(np.int64)
            tracks = np.searchsorted(positions_of(grid, number // 2)[0], boxes[:, int(layer.is_horizontal)])
            shapes["traits"][here] |= 1 << _colours(boxes, layer.mask_space, tracks % 2) << MASK_SHIFT


def _colours(boxes: Ints, spacing: int, wishes: Ints) -> Ints:
    """With the fewest conflicts. Each group of neighbours is then turned over if more of it wishes that."""
    first, second = neighbours(boxes, spacing, spacing)
    gaps = np.maximum(boxes[first, :2], boxes[second, :2]) - np.minimum(boxes[first, 2:], boxes[second, 2:])
    squares = (np.maximum(gaps, 0) ** 2).sum(axis=1)
    polygons = _groups(len(boxes), first[squares == 0], second[squares == 0])
    first, second = first[squares < spacing**2], second[squares < spacing**2]
    edges = [(a, b, -1) for a, b in zip(polygons[first].tolist(), polygons[second].tolist(), strict=True)]
    colours, groups = np.array(two_colour(len(boxes), edges).colours)[polygons], _groups(len(boxes), first, second)
    return colours ^ (np.bincount(groups, np.where(colours == wishes, -1, 1)) > 0)[groups]


def _groups(count: int, first: Ints, second: Ints) -> Ints:
    graph = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1]
