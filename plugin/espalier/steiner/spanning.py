"""Minimum spanning trees in the Manhattan plane, in O(n log n).

Some minimum tree uses only edges from a point to its nearest neighbour in one of eight octants (Guibas and Stolfi).
A sweep finds those for each of four octants, the other four being their mirror images, and Kruskal's rule picks.
"""

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, NONE


def distinct_rows(points: Ints) -> tuple[Ints, Ints]:
    """The first point at each place, in rising order; and for every point, the one before it at its place, or -1."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    repeats = (points[order[1:]] == points[order[:-1]]).all(axis=1)
    twins = np.full(len(points), NONE)
    twins[order[1:][repeats]] = order[:-1][repeats]
    return np.flatnonzero(twins == NONE), twins


def spanning_parents(points: Ints) -> Ints:
    """Each point's parent in a minimum spanning tree rooted at point 0. A point that repeats another hangs on it."""
    firsts, parents = distinct_rows(points)
    x, y = np.ascontiguousarray((points[firsts] - points[0]).T)
    nearest = np.concatenate([_octant_neighbours(u, v) for u, v in ((x, y), (y, x), (x, -y), (-y, x))])
    edges = np.column_stack((np.tile(np.arange(len(x)), 4), nearest))[nearest != NONE]
    lengths = np.abs(x[edges[:, 0]] - x[edges[:, 1]]) + np.abs(y[edges[:, 0]] - y[edges[:, 1]])
    above, degrees = np.zeros((2, len(x)), np.int64)
    _kruskal(edges[np.argsort(lengths, kind="stable")], np.arange(len(x)), above, degrees)
    _root(above, degrees)
    parents[firsts[1:]] = firsts[above[1:]]
    return parents


def _octant_neighbours(u: Ints, v: Ints) -> Ints:
    """For each point, the nearest with 0 <= du <= dv, or -1."""
    ranks = np.unique(u - v, return_inverse=True)[1] + 1
    nearest = np.empty(len(u), np.int64)
    _sweep(np.lexsort((-v, -u)), ranks, u + v, np.full((len(u) + 1, 2), (FAR, NONE)), nearest)
    return nearest


@kernel(allocates=False)
def _sweep(order: Ints, ranks: Ints, sums: Ints, fenwick: Ints, nearest: Ints) -> None:
    """For each point in turn, the earlier one of no higher rank with the least sum."""
    for point in order:
        least, nearest[point], place = FAR, NONE, ranks[point]
        while place:
            if fenwick[place, 0] < least:
                least, nearest[point] = fenwick[place, 0], fenwick[place, 1]
            place &= place - 1
        place = ranks[point]
        while place < len(fenwick):
            if sums[point] < fenwick[place, 0]:
                fenwick[place, 0], fenwick[place, 1] = sums[point], point
            place += place & -place


@kernel(allocates=False)
def _kruskal(edges: Ints, leaders: Ints, neighbours: Ints, degrees: Ints) -> None:
    """Take each edge that joins two pieces. Each point gets its degree and the exclusive or of its neighbours."""
    for edge in range(len(edges)):
        a = first = edges[edge, 0]
        b = second = edges[edge, 1]
        while leaders[a] != a or leaders[b] != b:
            leaders[a], leaders[b] = leaders[leaders[a]], leaders[leaders[b]]
            a, b = leaders[a], leaders[b]
        if a != b:
            leaders[max(a, b)] = min(a, b)
            neighbours[first] ^= second
            neighbours[second] ^= first
            degrees[first] += 1
            degrees[second] += 1


@kernel(allocates=False)
def _root(neighbours: Ints, degrees: Ints) -> None:
    """Peel leaves off until point 0 is left, which leaves each other point's parent in `neighbours`."""
    for start in range(1, len(degrees)):
        leaf = start
        while leaf and degrees[leaf] == 1:
            parent = neighbours[leaf]
            neighbours[parent] ^= leaf
            degrees[leaf] = 0
            degrees[parent] -= 1
            leaf = parent
