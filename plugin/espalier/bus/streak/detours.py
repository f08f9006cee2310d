"""Lengthen the paths to chosen sinks by detours (Liu, Algorithm 8).

A detour pushes part of a straight wire sideways. No g-cell of it lies beside another of the net, but for those before
and after it, so a detailed router that keeps to the guides has no short cut. The deepest is taken first, and one that
only moves a bend is preferred, since it keeps the shape. Its legs are as far apart as can be, since the detailed
router cuts off a narrow one when it mends a violation nearby. Each search costs O(length x depth).
"""

from typing import NamedTuple

import numpy as np

from espalier.bus.streak.sketch import Sketch, draw, edge_between, heading, new_sketch, read_tree, step
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid

_WIDTH = 2  # from one leg to the other, at the least
_CORNER = 3  # a leg that only prolongs a wire is worth this much depth


class _Ground(NamedTuple):
    columns: int
    rows: int
    free: Ints  # tracks, by edge
    held: Bools  # by cell: whether the net passes through it


class ExtraLength(NamedTuple):
    """By node: how much longer the path to its pins should be, and how much it may be. -1 where there are no pins."""

    least: Ints
    most: Ints


def with_detours(grid: Grid, trees: CellTrees, extra: ExtraLength, free: Ints) -> CellTrees:
    """The trees, with as much of what is wanted as `free` has room for. Those that want the most choose first."""
    ground = _Ground(grid.columns, grid.rows, free.astype(np.int64), np.zeros(grid.cell_count, bool))
    sketch, grown = new_sketch(grid), {}
    deficits, offsets = np.maximum.reduceat(extra.least, trees.offsets[:-1]), trees.offsets.tolist()
    nodes = np.array([trees.cells, trees.back], np.int32)
    for net in np.argsort(-deficits, kind="stable")[: (deficits > 0).sum()].tolist():
        own = slice(offsets[net], offsets[net + 1])
        wanted = ExtraLength(extra.least[own], extra.most[own])
        grown[net] = _lengthen(ground, sketch, nodes[0, own], nodes[1, own], wanted)
    parts = [grown.get(net, nodes[:, offsets[net] : offsets[net + 1]]) for net in range(len(deficits))]
    return CellTrees(np.cumsum([0, *(part.shape[1] for part in parts)]), *np.concatenate(parts, axis=1))


@kernel(allocates=False)
def _beside(ground: _Ground, cell: int, side: int, depth: int) -> int:
    """The cell so far to one side, or -1 if it is off the grid or touches the net anywhere but at `cell`."""
    x, y = cell % ground.columns, cell // ground.columns
    x, y = x + (1 - (side & 1)) * (1 - (side & 2)) * depth, y + (side & 1) * (1 - (side & 2)) * depth
    if not (0 <= x < ground.columns and 0 <= y < ground.rows):
        return -1
    for near_x, near_y in ((x, y), (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
        near = near_y * ground.columns + near_x
        if 0 <= near_x < ground.columns and 0 <= near_y < ground.rows and near != cell and ground.held[near]:
            return -1
    return y * ground.columns + x


@kernel
def _best_push(ground: _Ground, run: Ints, side: int, most: int, corners: tuple[bool, bool]) -> tuple[int, ...]:
    """The merit and depth of the best detour to one side of a straight run, and the places of its legs.

    `corners` tells whether the path turns at each end.
    """
    best, has_leg, last = (0, 0, 0, 0), np.ones(len(run), np.bool_), len(run) - 1
    for depth in range(1, most + 1):
        before, start, legs = -1, 0, 0
        first = -1  # the earliest leg that the lane leads back to, with room between
        for place in range(len(run)):
            cell = _beside(ground, run[place], side, depth)
            inner = step(ground.columns, cell, side ^ 2)
            has_leg[place] &= cell >= 0 and ground.free[edge_between(ground.columns, cell, inner)] > 0
            if cell < 0 or before < 0 or ground.free[edge_between(ground.columns, before, cell)] <= 0:
                start, first = place, -1
            if first < 0 and place - _WIDTH >= start and has_leg[place - _WIDTH]:
                first = place - _WIDTH
            if has_leg[place] and first >= 0:
                merit = depth + _CORNER * ((first == 0 and corners[0]) + (place == last and corners[1]))
                if (merit, place - first) > (best[0], best[3] - best[2]):
                    best = (merit, depth, first, place)
            before, legs = cell, legs + has_leg[place]
        if legs < 2:
            break
    return best


@kernel(allocates=False)
def _hold(ground: _Ground, path: Ints, tracks: int) -> None:
    """Take the cells and tracks of a path, or with -1 `tracks` give them back. Its ends stay held."""
    for place in range(1, len(path)):
        ground.free[edge_between(ground.columns, path[place - 1], path[place])] -= tracks
        ground.held[path[place]] = tracks > 0 or place == len(path) - 1


@kernel
def _push(ground: _Ground, path: Ints, most: int) -> Ints:
    """The path with one more detour of up to this depth, or as it is if none fits."""
    merit = depth = first = last = side = start = 0
    for end in range(1, len(path)):
        if end == len(path) - 1 or path[end + 1] - path[end] != path[end] - path[end - 1]:
            along, corners = heading(ground.columns, path[end - 1], path[end]), (start > 0, end < len(path) - 1)
            for across in range(1 - (along & 1), 4, 2):
                found = _best_push(ground, path[start : end + 1], across, most, corners)
                if found[0] > merit:
                    merit, depth, first, last, side = found[0], found[1], start + found[2], start + found[3], across
            start = end
    longer, stride = np.zeros(len(path) + 2 * depth, np.int64), step(ground.columns, wide(0), side)
    for place in range(len(longer)):
        out, back = min(max(place - first, 0), depth), min(max(place - last - depth, 0), depth)
        longer[place] = path[place - out - back] + (out - back) * stride
    _hold(ground, path[first : last + 1], wide(-1))
    _hold(ground, longer[first : last + 2 * depth + 1], wide(1))
    return longer


@kernel
def _below(back: Array, extra: ExtraLength) -> tuple[Ints, Ints, Ints]:
    """By node: its children, and the least that any pins at or below it want and can bear."""
    children, least, most = np.zeros(len(back), np.int64), extra.least.copy(), extra.most.copy()
    for node in range(len(back) - 1, 0, -1):
        parent = node - back[node]
        children[parent] += 1
        least[parent] = least[node] if most[parent] < 0 else min(least[parent], least[node])
        most[parent] = most[node] if most[parent] < 0 else min(most[parent], most[node])
    return children, least, most


@kernel
def _lengthen(ground: _Ground, sketch: Sketch, cells: Array, back: Array, extra: ExtraLength) -> Array:
    """Each branch, from the driver down, gains what its own pin or all those beyond it still want. Cells, then back."""
    children, least, most = _below(back, extra)
    added, pins = np.zeros(len(cells), np.int64), np.full(len(cells), wide(cells[0]))
    for cell in cells:
        ground.held[cell] = True
    stop, total = 0, len(cells)
    for node in range(1, len(cells)):
        if children[node] == 1 and extra.most[node] < 0:
            continue
        top, path = stop + 1 - back[stop + 1], np.zeros(node - stop + 1, np.int64)  # depth first, a branch is in a row
        for place in range(len(path)):
            path[place] = cells[stop + place if place else top]
        depth = min(max(extra.least[node], least[node]) + 1 - added[top], most[node] - added[top]) // 2
        while depth > 0:
            longer = _push(ground, path, depth)
            depth, path = depth - (len(longer) - len(path)) // 2 if len(longer) > len(path) else 0, longer
        for place in range(1, len(path)):
            draw(sketch, path[place - 1], path[place])
        gain = len(path) - 1 - (node - stop)
        added[node], pins[node], total, stop = added[top] + gain, cells[node], total + gain, node
    nodes = np.zeros((2, total), np.int32)
    read_tree(sketch, pins, nodes[0], nodes[1])
    for cell in nodes[0]:
        ground.held[cell] = False
    return nodes
