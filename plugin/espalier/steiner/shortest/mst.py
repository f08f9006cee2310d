"""Spanning trees in the Manhattan plane, for nets of any size."""

import numpy as np

from espalier.core.arrays import Floats, Ints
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
    """Each point's parent in a minimum spanning tree rooted at point 0. A point that repeats another hangs on it.

    Some minimum tree uses only edges from a point to its nearest neighbour in one of eight octants (Guibas and Stolfi).
    A sweep finds those for four octants, the others being their mirror images, and Kruskal's rule picks. O(n log n).
    """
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


@kernel
def grow(points: Floats, alpha: float, power: float) -> tuple[Ints, Ints]:
    """Grow a tree from the driver by a rule between Prim's and Dijkstra's: PD1 if `power` is 1, PD2 if `alpha` is.

    It returns the parents and the order of joining. Ties go to short edges. O(n²).
    """
    count = len(points)
    parents, order = np.empty(count, np.int64), np.empty(count, np.int64)
    keys, wires, labels = np.empty(count), np.empty(count), np.empty(count)
    for v in range(count):
        parents[v], order[v], keys[v], labels[v] = -1, v, np.inf, 0.0
    for joined in range(1, count):
        newest, best = order[joined - 1], joined
        for place in range(joined, count):
            v, rival = order[place], order[best]
            wire = abs(points[v, 0] - points[newest, 0]) + abs(points[v, 1] - points[newest, 1])
            key = _norm(alpha * labels[newest], wire, power) if wire <= keys[v] else np.inf
            if key < keys[v] or (key == keys[v] and wire < wires[v]):
                keys[v], wires[v], parents[v] = key, wire, newest
            if keys[v] < keys[rival] or (keys[v] == keys[rival] and wires[v] < wires[rival]):
                best = place
        v = order[best]
        order[joined], order[best] = v, order[joined]
        labels[v] = _norm(labels[parents[v]], wires[v], power)
    return parents, order


@kernel(allocates=False)
def _norm(a: float, b: float, power: float) -> float:
    if power == 1 or a == 0 or b == 0:
        return a + b
    return max(a, b) * (1 + (min(a, b) / max(a, b)) ** power) ** (1 / power)
