"""Median cuts, which give the MMM topology and an index of the cheapest partner of a cluster as clusters come and go.

The index is a full binary tree in an array: row 1 is the root, row i has children 2i and 2i + 1, and the second half
holds the clusters, four numbers each. An inner row is the least of its children, number by number, and an empty row
is infinite. Both costs rise with each of the four, so the cost of an inner row bounds that of every cluster below it.
"""

import numpy as np

from espalier.clock.tilted import node_boxes, tilt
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


def build_index(points: Floats, *, by_gap: bool = False) -> tuple[Floats, Ints]:
    """The index of some points as tilted boxes, negated for `by_gap`; and the point at each leaf, or -1."""
    leaves = median_leaves(tilt(points))
    width = len(leaves)
    index = np.full((2 * width, 4), np.inf)
    index[width + np.flatnonzero(leaves >= 0)] = node_boxes(-points if by_gap else points)[leaves[leaves >= 0]]
    while width > 1:
        np.minimum(index[width : 2 * width : 2], index[width + 1 : 2 * width : 2], out=index[width // 2 : width])
        width //= 2
    return index, leaves


@kernel(allocates=False)
def pair_cost(index: Floats, a: int, b: int, by_gap: bool) -> float:
    """The diameter of two boxes' union, or with `by_gap` the distance between two boxes that are stored negated."""
    if by_gap:
        across_u = max(index[a, 0] + index[b, 1], index[a, 1] + index[b, 0])
        return max(max(across_u, 0.0), max(index[a, 2] + index[b, 3], index[a, 3] + index[b, 2]))
    along_u = max(index[a, 0], index[b, 0]) + max(index[a, 1], index[b, 1])
    return max(along_u, max(index[a, 2], index[b, 2]) + max(index[a, 3], index[b, 3]))


@kernel(allocates=False)
def cheapest_partner(index: Floats, row: int, limit: float, by_gap: bool, stack: Ints) -> int:
    """The row of the cheapest partner that costs under `limit`, or -1. Of equals, one that is close in the tree."""
    best, first_leaf, above = -1, len(index) // 2, row
    while above > 1:
        stack[0], waiting = above ^ 1, 1
        above >>= 1
        while waiting:
            waiting -= 1
            node = stack[waiting]
            cost = pair_cost(index, row, node, by_gap)
            if cost >= limit:
                continue
            if node >= first_leaf:
                best, limit = node, cost
                continue
            right_first = pair_cost(index, row, 2 * node + 1, by_gap) < pair_cost(index, row, 2 * node, by_gap)
            stack[waiting], stack[waiting + 1] = 2 * node + 1 - right_first, 2 * node + right_first
            waiting += 2
    return best


@kernel(allocates=False)
def grow_chain(index: Floats, chain: Ints, length: int, stack: Ints) -> int:
    """Follow cheapest partners, by diameter, until the last two rows choose each other. Returns the new length."""
    while True:
        last = chain[length - 1]
        limit = pair_cost(index, last, chain[length - 2], False) if length > 1 else np.inf
        partner = cheapest_partner(index, last, limit, False, stack)
        if partner < 0:
            return length
        chain[length], length = partner, length + 1


@kernel(allocates=False)
def remove(index: Floats, row: int) -> None:
    """Take a cluster out."""
    for side in range(4):
        index[row, side] = np.inf
    refresh(index, row)


@kernel(allocates=False)
def refresh(index: Floats, row: int) -> None:
    """Bring the rows above a cluster up to date after it has changed."""
    changed = True
    while changed and row > 1:
        row, changed = row >> 1, False
        for side in range(4):
            least = min(index[2 * row, side], index[2 * row + 1, side])
            changed |= least != index[row, side]
            index[row, side] = least
