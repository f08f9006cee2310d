"""Times under constraints on their differences: are the constraints consistent, and which times cost least?

An arc from i to j with bound b asks that `t[j] - t[i] <= b`. Such a system is consistent unless some cycle's bounds
sum to less than zero. If each arc may instead be broken, at its weight for each unit, the cheapest times are the node
potentials of a minimum-cost circulation whose capacities are the weights (Ahuja, Magnanti and Orlin, Network Flows).
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

UNBREAKABLE = 1 << 61


class Arcs(NamedTuple):
    """Weights are whole numbers, so that flows are exact and the simplex method cannot cycle."""

    tails: Ints
    heads: Ints
    bounds: Floats
    weights: Ints


class Paths(NamedTuple):
    """For each node: its distance, the last arc of its path, and the sum of the weights along that path."""

    distances: Floats
    parents: Ints
    totals: Ints


class _Basis(NamedTuple):
    """A spanning tree of arcs that hold with equality. `bounds` and `flows` are by arc, and the others by node."""

    bounds: Ints
    flows: Ints
    times: Ints
    parents: Ints
    links: Ints
    sizes: Ints
    children: Ints
    before: Ints
    after: Ints


def shortest_paths(count: int, arcs: Arcs, root: int, tolerance: float) -> tuple[Paths, Ints]:
    """Paths from `root` over arcs sorted by tail; or the arcs of a negative cycle, last first, if there is one.

    Bellman-Ford with a queue: O(nodes x arcs) at worst, and close to linear in practice.
    """
    paths = Paths(np.full(count, np.inf), np.full(count, -1), np.zeros(count, np.int64))
    paths.distances[root] = 0.0
    first = np.searchsorted(arcs.tails, np.arange(count + 1))
    node = _relax(arcs, first, paths, root, np.zeros((3, count), np.int64), tolerance)
    return paths, path_to(arcs, paths, node) if node >= 0 else np.zeros(0, np.int64)


def path_to(arcs: Arcs, paths: Paths, node: int) -> Ints:
    """The arcs that lead to a node, last first, back to the root or round to the node itself."""
    found = [paths.parents[node]]
    while found[-1] >= 0 and arcs.tails[found[-1]] != node:
        found.append(paths.parents[arcs.tails[found[-1]]])
    return np.array([arc for arc in found if arc >= 0], np.int64)


def cheapest_times(count: int, arcs: Arcs, root: int, tolerance: float) -> Floats:
    """The times, with `root` at 0, that pay least for the arcs that they break.

    The unbreakable arcs must be consistent. Arc k must leave node k at a positive weight, and these first `count` arcs
    must lead to the root or to a lower node: the network simplex method starts where they hold with equality.
    """
    grain = 2.0 ** math.floor(math.log2(tolerance / 8))
    bounds = np.ceil(arcs.bounds / grain).astype(np.int64)  # whole numbers do not drift as times are shifted
    times, sizes, (parents, children, before, after) = (
        np.zeros(count, np.int64),
        np.ones(count, np.int64),
        np.full((4, count), -1),
    )
    basis = _Basis(bounds, np.zeros_like(bounds), times, parents, np.arange(count), sizes, children, before, after)
    _simplex(arcs, basis, root)
    return (times - times[root]) * grain


@kernel(allocates=False)
def _relax(arcs: Arcs, first: Ints, paths: Paths, root: int, work: Ints, tolerance: float) -> int:
    queue, is_queued, count = work[0], work[1], len(paths.parents)
    queue[0], front, back = root, 0, 1
    while front < back:
        node = queue[front % count]
        is_queued[node], front = 0, front + 1
        for arc in range(first[node], first[node + 1]):
            head, distance = arcs.heads[arc], paths.distances[node] + arcs.bounds[arc]
            if distance < paths.distances[head] - tolerance:
                paths.distances[head], paths.parents[head] = distance, arc
                paths.totals[head] = paths.totals[node] + arcs.weights[arc]
                if not is_queued[head]:
                    queue[back % count], is_queued[head], back = head, 1, back + 1
        if front % count == 0:
            looped = _node_on_cycle(arcs, paths, work[2])
            if looped >= 0:
                return looped
    return -1


@kernel(allocates=False)
def _node_on_cycle(arcs: Arcs, paths: Paths, marks: Ints) -> int:
    """A node on the cycle of parents that is most negative for its weight, or -1."""
    for node in range(len(marks)):
        marks[node] = -1
    best, best_ratio = -1, np.inf
    for start in range(len(marks)):
        node = start
        while marks[node] < 0 and paths.parents[node] >= 0:
            marks[node], node = start, arcs.tails[paths.parents[node]]
        if marks[node] == start:
            length, weight, at = 0.0, 0, node
            while marks[at] == start:
                arc = paths.parents[at]
                marks[at], at = len(marks), arcs.tails[arc]
                length, weight = length + arcs.bounds[arc], weight + arcs.weights[arc]
            if length / max(weight, 1) < best_ratio:
                best, best_ratio = node, length / max(weight, 1)
    return best


@kernel(allocates=False)
def _simplex(arcs: Arcs, basis: _Basis, root: int) -> None:
    for node in range(len(basis.parents)):
        if node != root:
            _attach(basis, node, arcs.heads[node], node)
            _grow(basis, arcs.heads[node], -1, 1)
            basis.times[node] = basis.times[arcs.heads[node]] - basis.bounds[node]
    arc = quiet = 0
    while quiet < len(arcs.tails):
        entering, worst = -1, 0
        for _ in range(64):  # the worst of a block enters
            excess = basis.times[arcs.heads[arc]] - basis.times[arcs.tails[arc]] - basis.bounds[arc]
            if (excess > worst and basis.flows[arc] < arcs.weights[arc]) or (-excess > worst and basis.flows[arc] > 0):
                entering, worst = arc, abs(excess)
            arc = arc + 1 if arc + 1 < len(arcs.tails) else 0
        quiet += 64
        if entering >= 0:
            _pivot(arcs, basis, entering, root)
            quiet = 0


@kernel(allocates=False)
def _pivot(arcs: Arcs, basis: _Basis, entering: int, root: int) -> None:
    """Push flow round the cycle that an arc closes: from `source` along it to `target`, and back through the tree."""
    way = 1 if basis.flows[entering] == 0 else -1
    source = arcs.tails[entering] if way > 0 else arcs.heads[entering]
    target = arcs.tails[entering] + arcs.heads[entering] - source
    apex, amount, cut, is_above_source = _bottleneck(arcs, basis, source, target, arcs.weights[entering])
    basis.flows[entering] += way * amount
    for node, push in ((source, -amount), (target, amount)):
        while node != apex:
            basis.flows[basis.links[node]] += push if arcs.tails[basis.links[node]] == node else -push
            node = basis.parents[node]
    if cut < 0:
        return
    top, size = source if is_above_source else target, basis.sizes[cut]
    _rehang(basis, cut, top, source + target - top, entering, apex)
    excess = basis.times[arcs.heads[entering]] - basis.times[arcs.tails[entering]] - basis.bounds[entering]
    shift = excess if top == arcs.tails[entering] else -excess
    if 2 * size <= len(basis.sizes):  # only differences matter, so the smaller side moves
        _shift(basis, top, -1, shift)
    else:
        _shift(basis, root, top, -shift)


@kernel(allocates=False)
def _rehang(basis: _Basis, cut: int, node: int, parent: int, link: int, apex: int) -> None:
    """Take the subtree of `cut` off its parent, and hang it by one of its nodes from a new one."""
    size, above = basis.sizes[cut], 0
    _grow(basis, basis.parents[cut], apex, -size)
    _grow(basis, parent, apex, size)
    while parent != cut:
        old_parent, old_link = basis.parents[node], basis.links[node]
        _detach(basis, node)
        _attach(basis, node, parent, link)
        basis.sizes[node], above = size - above, basis.sizes[node]
        node, parent, link = old_parent, node, old_link


@kernel(allocates=False)
def _grow(basis: _Basis, node: int, stop: int, size: int) -> None:
    while node != stop:
        basis.sizes[node] += size
        node = basis.parents[node]


@kernel(allocates=False)
def _bottleneck(arcs: Arcs, basis: _Basis, source: int, target: int, amount: int) -> tuple[int, int, int, bool]:
    """The cycle's apex, the flow that it takes, the node whose link then leaves, and on which side that node is.

    Of several full arcs the last from the apex leaves, which keeps the tree strongly feasible.
    """
    down_cut = up_cut = -1
    down = up = UNBREAKABLE
    while source != target:
        if basis.sizes[source] <= basis.sizes[target]:
            link = basis.links[source]
            room = basis.flows[link] if arcs.tails[link] == source else arcs.weights[link] - basis.flows[link]
            if room < down:
                down, down_cut = room, source
            source = basis.parents[source]
        else:
            link = basis.links[target]
            room = arcs.weights[link] - basis.flows[link] if arcs.tails[link] == target else basis.flows[link]
            if room <= up:
                up, up_cut = room, target
            target = basis.parents[target]
    if up_cut >= 0 and up <= min(down, amount):
        return source, up, up_cut, False
    return source, min(down, amount), down_cut if down < amount else -1, True


@kernel(allocates=False)
def _detach(basis: _Basis, node: int) -> None:
    before, after = basis.before[node], basis.after[node]
    if before >= 0:
        basis.after[before] = after
    else:
        basis.children[basis.parents[node]] = after
    if after >= 0:
        basis.before[after] = before


@kernel(allocates=False)
def _attach(basis: _Basis, node: int, parent: int, link: int) -> None:
    basis.parents[node], basis.links[node] = parent, link
    basis.before[node], basis.after[node] = -1, basis.children[parent]
    if basis.children[parent] >= 0:
        basis.before[basis.children[parent]] = node
    basis.children[parent] = node


@kernel(allocates=False)
def _shift(basis: _Basis, top: int, spared: int, shift: int) -> None:
    """Move the times in the subtree of `top`, except in that of `spared`."""
    node = top
    while True:
        if node != spared:
            basis.times[node] += shift
            if basis.children[node] >= 0:
                node = basis.children[node]
                continue
        while node != top and basis.after[node] < 0:
            node = basis.parents[node]
        if node == top:
            return
        node = basis.after[node]
