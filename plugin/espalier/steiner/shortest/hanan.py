"""The shortest trees on a net's Hanan grid, by the Dreyfus-Wagner recurrence over subsets of the sinks.

A tree's cost is its length and then its congestion, so the cheapest is the least congested of all the shortest trees.
Lin and Kim (IEEE TCAD, 2020) find the same tree by scanning a stored table of them all.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR


class Grid(NamedTuple):
    """Node `row * len(xs) + column` lies at (xs[column], ys[row])."""

    xs: Ints
    ys: Ints
    across: Floats  # the congestion of the edge from each node to the next column
    up: Floats  # and to the next row


class Table(NamedTuple):
    """The cheapest tree that joins a subset of the sinks (first index) and a node (second index)."""

    length: Ints
    congestion: Floats
    step: Ints  # the neighbour that the tree comes from, or minus the subset at which it forks here; FAR at a sink


@kernel
def least_congested_edges(pins: Ints, across: Floats, up: Floats) -> Ints:
    """The least congested of all shortest trees on the pins' Hanan grid, as k x 4 straight segments x0, y0, x1, y1.

    The pins are cells of a routing grid, may repeat, and number at most 9. `across[y, x]` is the cost of the edge from
    (x, y) to (x + 1, y), and `up[y, x]` of that to (x, y + 1). Each segment starts at its end nearer the first pin, and
    follows the segment that leads there. Nothing is checked. O(3^n n^2), and O(n) for each row and column spanned.
    """
    grid = _congestion_grid(_distinct(pins, 0), _distinct(pins, 1), across, up)
    width = len(grid.xs)
    nodes = np.zeros(len(pins), np.int64)
    for pin in range(len(pins)):
        for node in range(len(grid.up)):
            if grid.xs[node % width] == pins[pin, 0] and grid.ys[node // width] == pins[pin, 1]:
                nodes[pin] = node
    edges = _trace(subset_table(grid, nodes), nodes[0])
    segments = np.empty((len(edges), 4), np.int64)
    for edge in range(len(edges)):
        for end in range(2):
            segments[edge, 2 * end] = grid.xs[edges[edge, end] % width]
            segments[edge, 2 * end + 1] = grid.ys[edges[edge, end] // width]
    return segments


@kernel
def subset_table(grid: Grid, nodes: Ints) -> Table:
    """The table for pins at `nodes`. Bit i of a subset stands for the sink at `nodes[i + 1]`."""
    shape = (1 << (len(nodes) - 1), len(grid.up))
    table = Table(np.full(shape, FAR), np.zeros(shape), np.full(shape, FAR))
    for sink in range(1, len(nodes)):
        table.length[1 << (sink - 1), nodes[sink]] = 0
    for subset in range(1, shape[0]):
        rest = subset & (subset - 1)  # the lowest sink stays on one side, so that each fork is tried once
        part = rest
        while part:
            for node in range(shape[1]):
                length = table.length[part, node] + table.length[subset - part, node]
                congestion = table.congestion[part, node] + table.congestion[subset - part, node]
                _offer(table, subset, node, length, congestion, -part)
            part = (part - 1) & rest
        _spread(grid, table, subset)
    return table


@kernel(allocates=False)
def _offer(table: Table, subset: int, node: int, length: int, congestion: float, step: int) -> None:
    known = table.length[subset, node]
    if length < known or (length == known and congestion < table.congestion[subset, node]):
        table.length[subset, node] = length
        table.congestion[subset, node] = congestion
        table.step[subset, node] = step


@kernel(allocates=False)
def _spread(grid: Grid, table: Table, subset: int) -> None:
    """Extend a subset's trees to every node. Shortest paths are monotone, so a sweep of each quadrant finds all."""
    width, height = len(grid.xs), len(grid.ys)
    for quadrant in range(4):
        right, upward = 1 - 2 * (quadrant & 1), 1 - (quadrant & 2)
        for rows_done in range(height):
            row = rows_done if upward > 0 else height - 1 - rows_done
            for columns_done in range(width):
                column = columns_done if right > 0 else width - 1 - columns_done
                node = row * width + column
                if columns_done:
                    last = node - right
                    length = table.length[subset, last] + abs(grid.xs[column] - grid.xs[column - right])
                    congestion = table.congestion[subset, last] + grid.across[min(node, last)]
                    _offer(table, subset, node, length, congestion, last)
                if rows_done:
                    last = node - upward * width
                    length = table.length[subset, last] + abs(grid.ys[row] - grid.ys[row - upward])
                    congestion = table.congestion[subset, last] + grid.up[min(node, last)]
                    _offer(table, subset, node, length, congestion, last)


@kernel
def _trace(table: Table, root: int) -> Ints:
    """The edges of the cheapest tree over all pins, as pairs of nodes in depth-first order."""
    subsets, nodes = table.step.shape
    edges, count = np.empty((nodes, 2), np.int64), 0
    pending = [(subsets - 1, root)]
    while pending:
        subset, node = pending.pop()
        step = table.step[subset, node]
        if step < 0:
            pending.append((-step, node))
            pending.append((subset + step, node))
        elif step != FAR:
            edges[count, 0], edges[count, 1] = node, step
            count += 1
            pending.append((subset, step))
    return edges[:count]


@kernel
def _distinct(pins: Ints, axis: int) -> Ints:
    """The pins' different coordinates on one axis, rising. `np.unique` takes seconds to compile."""
    values, count, last = np.empty(len(pins), np.int64), 0, -FAR
    while True:
        following = FAR
        for pin in range(len(pins)):
            if last < pins[pin, axis] < following:
                following = pins[pin, axis]
        if following == FAR:
            return values[:count]
        values[count] = last = following
        count += 1


@kernel
def _congestion_grid(xs: Ints, ys: Ints, across: Floats, up: Floats) -> Grid:
    grid = Grid(xs, ys, np.zeros(len(xs) * len(ys)), np.zeros(len(xs) * len(ys)))
    for row in range(len(ys)):
        for column in range(len(xs)):
            node = row * len(xs) + column
            for x in range(xs[column], xs[min(column + 1, len(xs) - 1)]):
                grid.across[node] += across[ys[row], x]
            for y in range(ys[row], ys[min(row + 1, len(ys) - 1)]):
                grid.up[node] += up[y, xs[column]]
    return grid
