"""Halving a set of points at its median, again and again: the MMM topology, and the shape of the search tree."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


def median_leaves(points: Floats, *, alternate: bool = False) -> Ints:
    """The point at each leaf of a full binary tree of median cuts, and -1 where a leaf is empty.

    A cut crosses the longer side of its points' box, or with `alternate` takes x and y in turn. O(n log n).
    """
    leaves = np.full(1 << (len(points) - 1).bit_length(), -1)
    rows = np.column_stack((points, np.arange(len(points), dtype=np.float64)))
    _cut(rows, leaves, np.zeros((64, 4), np.int64), alternate)
    return leaves


def median_merges(points: Floats) -> Ints:
    """The topology of the method of means and medians."""
    nodes, made, merges = median_leaves(points, alternate=True), len(points), [np.zeros((0, 2), np.int64)]
    while len(nodes) > 1:
        pairs = nodes.reshape(-1, 2)
        full, nodes = pairs.min(axis=1) >= 0, pairs.max(axis=1)
        merges.append(pairs[full])
        nodes[full] = made + np.arange(full.sum())
        made += int(full.sum())
    return np.concatenate(merges)


@kernel(allocates=False)
def _cut(rows: Floats, leaves: Ints, stack: Ints, alternate: bool) -> None:
    start, stop, leaf, depth, waiting = 0, len(rows), 0, 0, 0
    while True:
        while stop - start > 1:
            middle = (start + stop + 1) // 2
            _select(rows, start, stop, middle, depth % 2 if alternate else _longer_axis(rows, start, stop))
            depth += 1
            stack[waiting, 0], stack[waiting, 1] = middle, stop
            stack[waiting, 2], stack[waiting, 3] = leaf + (len(leaves) >> depth), depth
            stop, waiting = middle, waiting + 1
        leaves[leaf] = rows[start, 2]
        if waiting == 0:
            return
        waiting -= 1
        start, stop, leaf, depth = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2], stack[waiting, 3]


@kernel(allocates=False)
def _longer_axis(rows: Floats, start: int, stop: int) -> int:
    left, right, bottom, top = np.inf, -np.inf, np.inf, -np.inf
    for row in range(start, stop):
        left, right = min(left, rows[row, 0]), max(right, rows[row, 0])
        bottom, top = min(bottom, rows[row, 1]), max(top, rows[row, 1])
    return 0 if right - left >= top - bottom else 1


@kernel(allocates=False)
def _select(rows: Floats, start: int, stop: int, rank: int, axis: int) -> None:
    """Hoare's selection: no row before `rank` is then larger than one from it on. The other axis breaks ties."""
    low, high, other = start, stop - 1, 1 - axis
    while low < high:
        scrambled = (low * 611953 + high * 746773) % 1000003  # so that no regular layout gives bad pivots
        pivot = low + scrambled * (high - low) // 1000003
        key, tie = rows[pivot, axis], rows[pivot, other]
        up, down = low, high
        while up <= down:
            while rows[up, axis] < key or (rows[up, axis] == key and rows[up, other] < tie):
                up += 1
            while rows[down, axis] > key or (rows[down, axis] == key and rows[down, other] > tie):
                down -= 1
            if up <= down:
                for column in range(3):
                    rows[up, column], rows[down, column] = rows[down, column], rows[up, column]
                up, down = up + 1, down - 1
        if down < rank:
            low = up
        if rank < up:
            high = down
