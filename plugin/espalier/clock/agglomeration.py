"""The Dim Sum topology and its refinement (Chen's thesis, Algorithms 4.1 and 4.3), and greedy matching.

A zero-skew tree is as long as half the sum of its clusters' diameters, plus a constant. So Dim Sum merges by least
diameter, and the hierarchy above a few clusters can then be rebuilt optimally with no effect on the rest of the tree.
"""

from typing import NamedTuple

import numpy as np

from espalier.clock.neighbours import build_index, grow_chain, refresh, remove
from espalier.clock.tilted import diameter, node_boxes
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

CLUSTERS = 9  # each one more triples the time
SMALL_TREE = 64  # sinks, up to which there is time for one more
MAX_PASSES = 6


def dim_sum_merges(sinks: Floats, *, refine: bool = True) -> Ints:
    """Keep merging the two clusters whose union has the least diameter; then, with `refine`, improve on that.

    Neither merging two clusters nor removing them makes any partner cheaper. So two that choose each other may be taken
    at once, and the result is that of always taking the cheapest pair of all.
    """
    count = len(sinks)
    index, leaves = build_index(sinks)
    # Sinks are renumbered along the leaves, so that neighbours on the chip are neighbours in memory.
    order = leaves[leaves >= 0]
    leaves[leaves >= 0] = np.arange(count)
    merges = np.empty((count - 1, 2), np.int64)
    _link(index, leaves, merges, np.empty(count, np.int64), np.empty(64, np.int64), True)
    if refine:
        merges = refined(node_boxes(sinks[order]), merges)
    return np.concatenate((order, np.arange(count, 2 * count - 1)))[merges]


def greedy_matching(points: Floats) -> Ints:
    """Keep pairing the closest two points that are left."""
    pairs = np.empty((len(points) // 2, 2), np.int64)
    _link(*build_index(points), pairs, np.empty(len(points), np.int64), np.empty(64, np.int64), False)
    return pairs


@kernel(allocates=False)
def _link(index: Floats, nodes: Ints, pairs: Ints, chain: Ints, stack: Ints, merging: bool) -> None:
    width, length, start = len(nodes), 0, -1
    for made in range(len(pairs)):
        while length == 0:
            start = (start + 1) % width  # sweeping on, and not starting over, keeps ties balanced
            if nodes[start] >= 0:
                chain[0], length = width + start, 1
        length = grow_chain(index, chain, length, stack) - 2
        kept, gone = min(chain[length], chain[length + 1]), max(chain[length], chain[length + 1])
        pairs[made, 0], pairs[made, 1] = nodes[kept - width], nodes[gone - width]
        nodes[kept - width], nodes[gone - width] = len(pairs) + 1 + made if merging else -1, -1
        for side in range(4):
            index[kept, side] = max(index[kept, side], index[gone, side]) if merging else np.inf
        refresh(index, kept)
        remove(index, gone)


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
            if _solve_window(boxes, window, size) < cost * (1 - 1e-12):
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
def _solve_window(boxes: Floats, window: Window, size: int) -> float:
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
    """Give the opened nodes the best hierarchy that `_solve_window` found."""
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
