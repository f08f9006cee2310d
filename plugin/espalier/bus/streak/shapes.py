"""The shapes of routes, and how alike two are (Liu, section 4.3.2.3).

A shape is a tree of points (pins, bends and junctions) joined by straight connections. Each point has a similarity
vector (equation 4.1): how many pins lie in each of eight directions from it, with the driver outweighing them all.
"""

from typing import NamedTuple

import numpy as np

from espalier.bus.streak.sketch import heading
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.model.cell_trees import CellTrees

PARENT, DIRECTION, PIN, CELL, DEPTH, VECTOR = range(6)
DRIVER_WEIGHT = 1 << 20
_WIDTH = VECTOR + 8
_OCTANTS = np.array([[5, 4, 3], [6, -1, 2], [7, 0, 1]])  # by the signs of x and y, anticlockwise from east


class Shapes(NamedTuple):
    """Shape i has `points[starts[i]:ends[i]]`, the driver first and each after its parent.

    A point's columns are its parent within the shape, the direction from that, its pin or -1, its g-cell, its distance
    from the driver and its vector. Shapes have equal `keys` if they differ only in the lengths of their connections.
    """

    starts: Ints
    ends: Ints
    keys: Ints
    points: Ints

    def of(self, shape: int) -> Ints:
        return self.points[self.starts[shape] : self.ends[shape]]

    def distinct(self, among: Ints) -> tuple["Shapes", Ints]:
        """One of each kind among these shapes, and how many there are of it."""
        _, firsts, counts = np.unique(self.keys[among], return_index=True, return_counts=True)
        return self.take(among[firsts]), counts

    def take(self, chosen: Ints) -> "Shapes":
        return Shapes(self.starts[chosen], self.ends[chosen], self.keys[chosen], self.points)

    def longest_paths(self) -> Ints:
        """Of each shape, before any are left out."""
        return np.maximum.reduceat(self.points[:, DEPTH], self.starts) if len(self.starts) else self.starts


def shapes_of(columns: int, trees: CellTrees, pin_offsets: Ints, pin_cells: Ints) -> Shapes:
    """The shape of each tree, given its pins with the driver first."""
    return Shapes(*_outline_all(columns, trees.offsets, trees.cells, trees.back, pin_offsets, pin_cells))


def regularity(shapes: Shapes, counts: Ints | None = None) -> float:
    """Equation 4.9: the mean ratio over pairs of distinct shapes, or of bits given their `counts`. 1 with no pair."""
    if len(shapes.keys) < 2:
        return 1.0
    weights = np.ones(len(shapes.keys)) if counts is None else counts
    total = weights.sum()
    return float(((ratios(shapes, shapes) * weights * weights[:, None]).sum() - total) / (total * (total - 1)))


@kernel
def _mark_points(cells: Array, back: Array, pins: Ints) -> Array:
    """Whether each node of a tree, whose leaves are pins, is a point."""
    is_point = np.zeros(len(cells), np.bool_)
    for node in range(len(cells)):
        for pin in pins:
            is_point[node] |= pin == cells[node]
        parent = node - back[node]
        if cells[node] - cells[parent] != cells[parent] - cells[parent - back[parent]]:
            is_point[parent] = True
    return is_point


@kernel(allocates=False)
def _describe(columns: int, point: Ints, pins: Ints) -> None:
    """Fill in a point's pin and vector."""
    cell, point[PIN] = point[CELL], -1
    for pin in range(len(pins) - 1, -1, -1):
        east, north = np.sign(pins[pin] % columns - cell % columns), np.sign(pins[pin] // columns - cell // columns)
        if east or north:
            point[VECTOR + _OCTANTS[east + 1, north + 1]] += 1 if pin else DRIVER_WEIGHT
        else:
            point[PIN] = pin


@kernel
def _outline_all(
    columns: int, offsets: Ints, cells: Array, back: Array, pin_offsets: Ints, pin_cells: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    count, total = len(offsets) - 1, 0
    numbers = np.zeros(len(cells), np.int64)  # of each node's point within its shape, or of the last point above it
    starts, ends, keys = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for net in range(count):
        first, last = offsets[net], offsets[net + 1]
        pins, starts[net] = pin_cells[pin_offsets[net] : pin_offsets[net + 1]], total
        for node, is_point in enumerate(_mark_points(cells[first:last], back[first:last], pins)):
            numbers[first + node] = total - starts[net] if is_point else numbers[first + node - back[first + node]]
            total += is_point
        ends[net] = total
    points = np.zeros((total, _WIDTH), np.int64)
    for net in range(count):
        shape, pins = points[starts[net] : ends[net]], pin_cells[pin_offsets[net] : pin_offsets[net + 1]]
        for node in range(offsets[net], offsets[net + 1]):
            parent = numbers[node - back[node]]
            if not back[node] or numbers[node] != parent:
                point, above = shape[numbers[node]], shape[parent]
                point[PARENT], point[CELL] = parent, cells[node]
                point[DIRECTION] = heading(columns, above[CELL], point[CELL])
                length = abs(point[CELL] - above[CELL]) // (columns if point[DIRECTION] & 1 else 1)
                point[DEPTH] = above[DEPTH] + length
                _describe(columns, point, pins)
                keys[net] = keys[net] * 1_000_003 + 8 * parent + 2 * point[DIRECTION] + (point[PIN] >= 0) + 1
    return starts, ends, keys, points


@kernel
def _map_points(one: Ints, other: Ints) -> Array:
    """Whether each two points are mapped: the drivers are, and any others of which one is nearest to the other."""
    distances = np.zeros((len(one), len(other)), np.int64)
    by_row, by_column = np.full(len(one), 8 * DRIVER_WEIGHT), np.full(len(other), 8 * DRIVER_WEIGHT)
    for row in range(1, len(one)):
        for column in range(1, len(other)):
            for entry in range(VECTOR, _WIDTH):
                distances[row, column] += abs(one[row, entry] - other[column, entry])
            by_row[row] = min(by_row[row], distances[row, column])
            by_column[column] = min(by_column[column], distances[row, column])
    for row in range(1, len(one)):
        for column in range(1, len(other)):
            distances[row, column] = distances[row, column] <= max(by_row[row], by_column[column])
    distances[0, 0] = 1
    return distances


@kernel
def _ratio(one: Ints, other: Ints) -> float:
    """A connection is mapped if its ends map to those of a parallel one. None is used twice."""
    is_mapped, used, mapped = _map_points(one, other), np.zeros(len(other), np.bool_), 0
    for end in range(1, len(one)):
        for other_end in range(1, len(other)):
            start, other_start = one[end, PARENT], other[other_end, PARENT]
            along = is_mapped[end, other_end] and is_mapped[start, other_start]
            against = is_mapped[end, other_start] and is_mapped[start, other_end]
            parallel = not (one[end, DIRECTION] ^ other[other_end, DIRECTION]) & 1
            if (along or against) and parallel and not used[other_end]:
                used[other_end] = True
                mapped += 1
                break
    fewest = min(len(one), len(other)) - 1
    return mapped / fewest if fewest else 1.0


@kernel
def ratios(these: Shapes, those: Shapes) -> Floats:
    """Equation 4.2 for each of these shapes with each of those, at O(points^2) a pair."""
    found = np.ones((len(these.keys), len(those.keys)))
    for row in range(len(these.keys)):
        one = these.points[these.starts[row] : these.ends[row]]
        for column in range(len(those.keys)):
            other = those.points[those.starts[column] : those.ends[column]]
            if these.keys[row] != those.keys[column]:
                found[row, column] = _ratio(one, other) if these.keys[row] < those.keys[column] else _ratio(other, one)
    return found
