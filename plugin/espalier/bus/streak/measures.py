"""How alike the bits of each group are, measured on the segments of any router as they look from above."""

import numpy as np

from espalier.bus.streak.shapes import Shapes, regularity, shapes_of
from espalier.bus.streak.sketch import Sketch, draw, new_sketch, read_tree
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes


def group_regularity(grid: Grid, nets: Nets, routes: Routes, groups: Ints, by_bit: bool = False) -> Floats:
    """Liu's equation 4.9 for each group, from 0 to 1. Nets without wire are left out.

    It is the mean of equation 4.2 over the pairs of objects, each being all the bits of one shape, and 1 if there is no
    pair. So one stray bit counts as much as all the rest, unless the mean is taken `by_bit`.
    """
    shapes = _shapes(grid, nets, routes)
    wired = shapes.ends - shapes.starts > 1
    kinds = (shapes.distinct(members[wired[members]]) for members in members_of(groups))
    return np.array([regularity(distinct, counts if by_bit else None) for distinct, counts in kinds], np.float64)


def longest_paths(grid: Grid, nets: Nets, routes: Routes) -> Ints:
    """For each net, the g-cells of wire from its driver to the furthest of the sinks that its route reaches."""
    return _shapes(grid, nets, routes).longest_paths()


def members_of(groups: Ints) -> list[Ints]:
    """The nets of each group."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups)))[:-1]


def trees_of(grid: Grid, nets: Nets, routes: Routes) -> CellTrees:
    """The shortest paths along each route from the driver to the sinks: the route itself, if it is a flat tree."""
    wires = np.argsort(routes.nets, kind="stable")
    wires = wires[~routes.is_via[wires]]
    nodes = np.zeros((2, routes.lengths(grid).sum() + len(nets)), np.int32)
    wire_offsets = offsets_of(np.bincount(routes.nets[wires], minlength=len(nets)))
    ends = routes.cells[wires].astype(np.int64)
    offsets = _read_all(new_sketch(grid), wire_offsets, ends, nets.offsets, nets.pins.cells.astype(np.int64), nodes)
    return CellTrees(offsets, nodes[0, : offsets[-1]], nodes[1, : offsets[-1]])


def _shapes(grid: Grid, nets: Nets, routes: Routes) -> Shapes:
    return shapes_of(grid.columns, trees_of(grid, nets, routes), nets.offsets, nets.pins.cells.astype(np.int64))


@kernel
def _read_all(sketch: Sketch, wire_offsets: Ints, ends: Ints, pin_offsets: Ints, pins: Ints, nodes: Array) -> Ints:
    offsets = np.zeros(len(pin_offsets), np.int64)
    for net in range(len(pin_offsets) - 1):
        for wire in range(wire_offsets[net], wire_offsets[net + 1]):
            draw(sketch, ends[wire, 0], ends[wire, 1])
        own, start = pins[pin_offsets[net] : pin_offsets[net + 1]], offsets[net]
        offsets[net + 1] = start + read_tree(sketch, own, nodes[0, start:], nodes[1, start:])
        for wire in range(wire_offsets[net], wire_offsets[net + 1]):  # pieces that the driver does not reach
            stride = sketch.columns if ends[wire, 1] - ends[wire, 0] >= sketch.columns else 1
            for cell in range(ends[wire, 0], ends[wire, 1] + 1, stride):
                sketch.links[cell] = 0
    return offsets
