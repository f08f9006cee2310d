"""Grow a spanning tree from the driver, one edge at a time, by a rule between Prim's and Dijkstra's."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


@kernel
def grow(points: Floats, alpha: float, power: float) -> tuple[Ints, Ints]:
    """The parents and the order of joining, for PD1 if `power` is 1 and PD2 if `alpha` is. Ties go to short edges."""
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
