"""Every shortest tree on a net's Hanan grid, and the best of them by path length, delay or congestion.

Lin and Kim, Construction of All Rectilinear Steiner Minimum Trees on the Hanan Grid and Its Applications to VLSI Design
(IEEE TCAD, 2020). They store the trees, which takes 19 GB for 9 pins; here a net's trees are computed when asked for.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.elmore import elmore_delays, sum_from_root
from espalier.core.errors import InputError
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree
from espalier.steiner.editing import grid_nodes, grid_places, tree_of_segments
from espalier.steiner.inputs import Critical, as_critical, as_pins
from espalier.steiner.shortest.hanan import Grid, least_congested_edges, subset_table

MAX_PINS = 9


class _Trees(NamedTuple):
    """All the shortest trees of one net."""

    pins: Array
    nodes: Ints  # where each pin lies on the Hanan grid
    places: Array  # the coordinates of each node
    parents: Ints  # a row per tree: each node's parent, and -1 at the driver and off the tree

    def tree(self, index: int) -> Tree:
        parents = self.parents[index]
        segments = np.hstack([self.places[parents], self.places])[parents >= 0]
        return tree_of_segments(self.pins, segments.tolist())

    def as_forest(self) -> tuple[Ints, Floats]:
        """The parents and edge lengths of all the trees together, to work on them in one pass."""
        starts = np.arange(len(self.parents))[:, None] * len(self.places)
        distances = np.abs(self.places[:, None] - self.places).sum(axis=2).astype(np.float64)
        lengths = distances[self.parents, np.arange(len(self.places))] * (self.parents >= 0)
        return np.where(self.parents < 0, -1, self.parents + starts).ravel(), lengths.ravel()

    def best(self, costs: Floats, critical: Ints) -> Tree:
        """The tree whose worst critical pin costs least; ties go by the sum over all pins."""
        at_pins = costs.reshape(self.parents.shape)[:, self.nodes]
        return self.tree(int(np.lexsort((at_pins.sum(axis=1), at_pins[:, critical].max(axis=1, initial=0)))[0]))


def all_shortest_trees(pins: ArrayLike) -> list[Tree]:
    """Every tree of least length on the Hanan grid of at most 9 pins, each once, in a fixed order.

    Each edge is horizontal or vertical, so corners are Steiner points too. O(3^n n^2), and then time in proportion to
    the trees: about 40 of them at 6 pins and 1,000 at 9.
    """
    trees = _enumerate(as_pins(pins, limit=MAX_PINS, method="all_shortest_trees"))
    return [trees.tree(index) for index in range(len(trees.parents))]


def shallowest_rsmt(pins: ArrayLike, *, critical: Critical = None) -> Tree:
    """Of `all_shortest_trees`, the one whose longest path to a `critical` sink (by default, any sink) is shortest."""
    points = as_pins(pins, limit=MAX_PINS, method="shallowest_rsmt")
    sinks, trees = as_critical(critical, len(points)), _enumerate(points)
    return trees.best(sum_from_root(*trees.as_forest()), sinks)


def fastest_rsmt(pins: ArrayLike, *, rc: RC | None = None, critical: Critical = None) -> Tree:
    """Of `all_shortest_trees`, the one with the least Elmore delay to its slowest `critical` sink (by default, any)."""
    points, rc = as_pins(pins, limit=MAX_PINS, method="fastest_rsmt"), as_rc(rc)
    sinks, trees = as_critical(critical, len(points)), _enumerate(points)
    parents, lengths = trees.as_forest()
    loads = np.bincount(trees.nodes, rc.point_loads(len(points), len(points)), len(trees.places))
    # The driver's own delay is the same in every tree, and so is the factor that turns a length into a resistance.
    resistance, capacitance = lengths / (lengths.max() or 1.0), rc.wire_capacitance * lengths
    return trees.best(elmore_delays(parents, resistance, capacitance, np.tile(loads, len(trees.parents))), sinks)


def least_congested_rsmt(pins: ArrayLike, *, horizontal: ArrayLike, vertical: ArrayLike) -> Tree:
    """Of `all_shortest_trees`, the one whose edges on a routing grid cost least. O(3^n n^2): no tree is listed.

    Args:
        pins: at most 9 cells (x, y) of the grid.
        horizontal: `horizontal[y, x]` is the cost of the edge from (x, y) to (x + 1, y).
        vertical: `vertical[y, x]` is the cost of the edge from (x, y) to (x, y + 1).
    """
    points = as_pins(pins, limit=MAX_PINS, method="least_congested_rsmt")
    if (points != np.floor(points)).any() or points.min() < 0:
        raise InputError("the pins must be cells of the routing grid: whole numbers, counted from 0")
    (left, bottom), (right, top) = (map(int, corner) for corner in (points.min(axis=0), points.max(axis=0)))
    across = _window(horizontal, "horizontal", slice(bottom, top + 1), slice(left, right))
    up = _window(vertical, "vertical", slice(bottom, top), slice(left, right + 1))
    segments = least_congested_edges(points.astype(np.int64) - (left, bottom), across, up)
    return tree_of_segments(points, (segments + np.tile([left, bottom], 2)).tolist())


def _window(costs: ArrayLike, name: str, rows: slice, columns: slice) -> Floats:
    """The part of a cost map under the net."""
    try:
        given = np.asarray(costs, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a table of numbers, indexed [y, x]") from None
    if given.ndim != 2 or given.shape[0] < rows.stop or given.shape[1] < columns.stop:
        needed = f"{rows.stop} rows and {columns.stop} columns"
        raise InputError(f"{name} is indexed [y, x] and needs {needed} for these pins, but has shape {given.shape}")
    if not (given[rows, columns] > -np.inf).all():
        raise InputError(f"{name} has a cost of NaN or -inf under the net; use a number, or inf for an edge to avoid")
    return given[rows, columns].copy()


def _enumerate(pins: Array) -> _Trees:
    xs, ys = np.unique(pins[:, 0]), np.unique(pins[:, 1])
    nodes, count = grid_nodes(pins, xs, ys), len(xs) * len(ys)
    grid = Grid(*_whole_lines(xs, ys), np.zeros(count), np.zeros(count))
    distinct = np.array(list(dict.fromkeys(nodes.tolist())))
    trees = sorted(_edge_sets(grid, distinct))
    packed = np.frombuffer(b"".join(tree.to_bytes(count // 2 + 1, "little") for tree in trees), np.uint8)
    bits = np.unpackbits(packed.reshape(len(trees), -1), axis=1, bitorder="little")[:, : 4 * count]
    parents = np.full((len(trees), count), -1)
    for direction, step in enumerate(_steps(grid)):
        parents = np.where(bits[:, direction::4], np.arange(count) - step, parents)
    return _Trees(pins, nodes, grid_places(np.arange(count), xs, ys), parents)


def _whole_lines(xs: Array, ys: Array) -> tuple[Ints, Ints]:
    """The grid lines as integers, so that ties are exact. Fractions keep 12 digits of the net's span."""
    gaps = [np.diff(xs), np.diff(ys)]
    if xs.dtype.kind == "f":
        span = max(xs[-1] - xs[0], ys[-1] - ys[0]) or 1.0
        unit = 10.0 ** max(math.ceil(math.log10(span)) - 12, -300)
        gaps = [np.maximum(np.rint(gap / unit), 1) for gap in gaps]
    across, up = (np.append(0, gap.astype(np.int64).cumsum()) for gap in gaps)
    return across, up


def _steps(grid: Grid) -> tuple[int, int, int, int]:
    return 1, -1, len(grid.xs), -len(grid.xs)


def _edge_sets(grid: Grid, nodes: Ints) -> set[int]:
    """Follow every tie in the table of lengths. Bit 4 v + d of a tree says that it enters node v in direction d."""
    lengths = subset_table(grid, nodes).length.tolist()
    xs, ys, width = grid.xs.tolist(), grid.ys.tolist(), len(grid.xs)

    @functools.cache
    def trees(subset: int, node: int) -> set[int]:
        length = lengths[subset][node]
        if length == 0 or subset == 0:
            return {0}
        found: set[int] = set()
        row, column = divmod(node, width)
        neighbours = [(column + 1, row), (column - 1, row), (column, row + 1), (column, row - 1)]
        for direction, (x, y) in enumerate(neighbours):
            if 0 <= x < width and 0 <= y < len(ys):
                following = y * width + x
                if lengths[subset][following] + abs(xs[x] - xs[column]) + abs(ys[y] - ys[row]) == length:
                    found.update(tree | 1 << (4 * following + direction) for tree in trees(subset, following))
        part = rest = subset & (subset - 1)
        while part:
            if lengths[part][node] + lengths[subset - part][node] == length:
                found.update(one | other for one in trees(part, node) for other in trees(subset - part, node))
            part = (part - 1) & rest
        return found

    return trees(len(lengths) - 1, int(nodes[0]))
