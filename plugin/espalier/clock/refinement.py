"""Rebuilding the top of every subtree optimally (Chen's thesis, Algorithm 4.3).

A zero-skew tree is as long as half the sum of its clusters' diameters, plus a constant. So the hierarchy above a few
clusters can change with no effect on the rest of the tree.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

CLUSTERS = 9  # each one more triples the time
SMALL_TREE = 64  # sinks, up to which there is time for one more
MAX_PASSES = 6


class Window(NamedTuple):
    """The top of one subtree. A set of its clusters is a bit mask."""

    clusters: Ints
    opened: Ints  # the nodes above the clusters, the subtree's root first
    boxes: Floats  # of each set
    costs: Floats  # each set's least sum of diameters
    sets: Ints  # the set that each opened node is to hold


def refined(boxes: Floats, merges: Ints) -> Ints:
    """A topology that is no longer than `merges`, which is overwritten. `boxes` is from `node_boxes`. O(n)."""
    count = len(merges) + 1
    if count < 3:
        return merges
    size = CLUSTERS + (count <= SMALL_TREE)
    clusters, opened, sets = np.zeros((3, size), np.int64)
    window = Window(clusters, opened, np.full((1 << size, 4), -np.inf), np.zeros(1 << size), sets)
    _refine(boxes, merges, window, np.zeros(count - 1, np.int64), np.full(count - 1, -1))
    return children_first(merges)[0]


def children_first(merges: Ints) -> tuple[Ints, Ints]:
    """A tree whose last row is the root, renumbered so that rows follow their children; and each row's old place."""
    count = len(merges) + 1
    rows = np.empty(count - 1, np.int64)
    _list_rows(merges, rows, np.empty(count, np.int64))
    names = np.arange(2 * count - 1)
    names[count + rows] = np.arange(count, 2 * count - 1)
    return names[merges[rows]], rows


@kernel(allocates=False)
def _list_rows(merges: Ints, rows: Ints, stack: Ints) -> None:
    count = len(merges) + 1
    stack[0], waiting = count - 2, 1
    for place in range(count - 2, -1, -1):
        waiting -= 1
        rows[place] = stack[waiting]
        for side in range(2):
            if merges[rows[place], side] >= count:
                stack[waiting] = merges[rows[place], side] - count
                waiting += 1


@kernel(allocates=False)
def diameter(boxes: Floats, node: int) -> float:
    """The largest Manhattan distance within a box."""
    return max(boxes[node, 0] + boxes[node, 1], boxes[node, 2] + boxes[node, 3])


@kernel(allocates=False)
def _refine(boxes: Floats, merges: Ints, window: Window, changed_at: Ints, solved_at: Ints) -> None:
    count, rebuilds = len(merges) + 1, 0
    for row in range(count - 1):
        for side in range(4):
            boxes[count + row, side] = max(boxes[merges[row, 0], side], boxes[merges[row, 1], side])
    for _ in range(MAX_PASSES):
        before = rebuilds
        for row in range(count - 2, -1, -1):
            size = _open(boxes, merges, count + row, window)
            cost, latest = 0.0, 0
            for place in range(size - 1):
                cost += diameter(boxes, window.opened[place])
                latest = max(latest, changed_at[window.opened[place] - count])
            if size < 3 or latest <= solved_at[row]:
                continue
            if _solve(boxes, window, size) < cost * (1 - 1e-12):
                _rebuild(boxes, merges, window, size)
                rebuilds += 1
                for place in range(size - 1):
                    changed_at[window.opened[place] - count] = rebuilds
            solved_at[row] = rebuilds
        if rebuilds == before:
            return


@kernel(allocates=False)
def _open(boxes: Floats, merges: Ints, root: int, window: Window) -> int:
    """Split the widest cluster under `root` until there are enough, and say how many there are."""
    count, clusters = len(merges) + 1, window.clusters
    clusters[0] = root
    for size in range(1, len(clusters)):
        widest, width = -1, 0.0
        for place in range(size):
            if diameter(boxes, clusters[place]) > width:
                widest, width = place, diameter(boxes, clusters[place])
        if widest < 0:
            return size
        node = window.opened[size - 1] = clusters[widest]
        clusters[widest], clusters[size] = merges[node - count, 0], merges[node - count, 1]
    return len(clusters)


@kernel(allocates=False)
def _solve(boxes: Floats, window: Window, size: int) -> float:
    """cost(S) = diameter(S) + the least cost(A) + cost(S - A), for every set of the window's clusters."""
    costs = window.costs
    for place in range(size):
        bit = 1 << place
        for rest in range(bit):
            for side in range(4):
                window.boxes[bit + rest, side] = max(window.boxes[rest, side], boxes[window.clusters[place], side])
            best, part = np.inf, rest
            while part:
                # Unsigned indices spare the hottest loop a test for negative ones.
                best = min(best, costs[np.uint64(part)] + costs[np.uint64(bit + rest - part)])
                part = (part - 1) & rest
            costs[bit + rest] = best + diameter(window.boxes, bit + rest) if rest else 0.0
    return costs[(1 << size) - 1]


@kernel(allocates=False)
def _rebuild(boxes: Floats, merges: Ints, window: Window, size: int) -> None:
    """Give the opened nodes the best hierarchy that `_solve` found."""
    count, costs, used = len(merges) + 1, window.costs, 1
    window.sets[0] = (1 << size) - 1
    for place in range(size - 1):
        node, whole = window.opened[place], window.sets[place]
        for side in range(4):
            boxes[node, side] = window.boxes[whole, side]
        best = part = (whole - 1) & whole
        while part:
            if costs[part] + costs[whole - part] < costs[best] + costs[whole - best]:
                best = part
            part = (part - 1) & whole
        for side in range(2):
            half = whole - best if side else best
            if half & (half - 1):
                merges[node - count, side], window.sets[used] = window.opened[used], half
                used += 1
            for cluster in range(size):
                if half == 1 << cluster:
                    merges[node - count, side] = window.clusters[cluster]
