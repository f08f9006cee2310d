"""Draw a net's wires on the g-cells in any order, and read them back as a tree.

Unlike on the router's canvas, wires may overlap, form loops and lead nowhere. Directions are east, north, west and
south, so that `direction & 1` is the axis.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.model.grid import Grid

_UNSEEN = -1


class Sketch(NamedTuple):
    columns: int
    links: Array  # by cell: a bit for each direction in which a wire leaves it
    above: Ints  # by cell: the one before it on the way from the driver
    queue: Ints


def new_sketch(grid: Grid) -> Sketch:
    cells = grid.cell_count
    return Sketch(grid.columns, np.zeros(cells, np.uint8), np.full(cells, _UNSEEN), np.zeros(2 * cells + 2, np.int64))


@kernel(allocates=False)
def step(columns: int, cell: int, direction: int) -> int:
    return cell + (columns if direction & 1 else 1) * (1 - (direction & 2))


@kernel(allocates=False)
def heading(columns: int, cell: int, other: int) -> int:
    """The direction to a cell in the same row or column."""
    return (1 if abs(other - cell) >= columns else 0) + (2 if other < cell else 0)


@kernel(allocates=False)
def edge_between(columns: int, cell: int, other: int) -> int:
    """Numbered as on the router's plane."""
    return 2 * min(cell, other) + (1 if abs(other - cell) == columns else 0)


@kernel(allocates=False)
def draw(sketch: Sketch, cell: int, end: int) -> None:
    """A straight wire."""
    direction = heading(sketch.columns, cell, end)
    while cell != end:
        sketch.links[cell] |= 1 << direction
        cell = step(sketch.columns, cell, direction)
        sketch.links[cell] |= 1 << (direction ^ 2)


@kernel(allocates=False)
def _keep_shortest_paths(sketch: Sketch, pins: Ints) -> None:
    """Leave only the links that lead from the first pin towards the others."""
    sketch.queue[0] = sketch.above[pins[0]] = pins[0]
    done, count = 0, 1
    while done < count:
        cell = sketch.queue[done]
        done += 1
        for direction in range(4):
            other = step(sketch.columns, cell, direction)
            if sketch.links[cell] >> direction & 1 and sketch.above[other] == _UNSEEN:
                sketch.above[other], sketch.queue[count] = cell, other
                count += 1
        sketch.links[cell] = 0
    for cell in pins:
        while cell != pins[0] and sketch.above[cell] != _UNSEEN:
            parent = sketch.above[cell]
            sketch.links[parent] |= 1 << heading(sketch.columns, parent, cell)
            sketch.above[cell], cell = _UNSEEN, parent
    for cell in sketch.queue[:count]:
        sketch.above[cell] = _UNSEEN


@kernel(allocates=False)
def read_tree(sketch: Sketch, pins: Ints, cells: Array, back: Array) -> int:
    """Rub out what is joined to the first pin, and write its shortest paths to the pins as in `CellTrees`.

    Returns the number of nodes.
    """
    _keep_shortest_paths(sketch, pins)
    sketch.queue[0], sketch.queue[1] = pins[0], 0
    depth, count = 1, 0
    while depth:
        depth -= 1
        cell = sketch.queue[2 * depth]
        cells[count], back[count] = cell, count - sketch.queue[2 * depth + 1]
        for direction in range(4):
            if sketch.links[cell] >> direction & 1:
                sketch.queue[2 * depth], sketch.queue[2 * depth + 1] = step(sketch.columns, cell, direction), count
                depth += 1
        sketch.links[cell] = 0
        count += 1
    return count
