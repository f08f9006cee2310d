"""The cheapest partner of a cluster, while clusters come and go.

The index is a full binary tree in an array: row 1 is the root, row i has children 2i and 2i + 1, and the second half
holds the clusters, four numbers each. An inner row is the least of its children, number by number, and an empty row
is infinite. Both costs rise with each of the four, so the cost of an inner row bounds that of every cluster below it.
"""

import numpy as np

from espalier.clock.medians import median_leaves
from espalier.clock.tilted import node_boxes, tilt
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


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
