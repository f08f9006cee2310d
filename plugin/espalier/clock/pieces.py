"""The pieces of a bounded-skew tree: cutting the fewest of a given diameter, and choosing where each is tapped.

The cutting is Chen's Algorithm 4.5 with two changes. Every pin has a child of depth 0, without which a lone deep child
is never cut. And only pins count towards a diameter, so no piece is cut for the sake of a Steiner point.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_below, sum_from_root, wire_delays
from espalier.core.kernel import kernel
from espalier.core.tree import Tree

_MOST_STEPS = 30


class Forest(NamedTuple):
    """Pieces of a tree with n points. Point n + i is the centre of the piece whose top was point i."""

    points: Floats
    parents: Ints  # -1 at the centres, and at points that are in no piece
    wires: Floats
    taps: Ints  # the root of each point's piece


class Circuit(NamedTuple):
    """What delay depends on. Resistance 0 stands for path length."""

    resistance: float
    capacitance: float
    loads: Floats


class Depths(NamedTuple):
    """From each point down to the pins of its piece. -inf stands for no pin."""

    deepest: Floats
    deepest_child: Ints
    second: Floats  # the deepest by any other way


class Cutter:
    """Cuts one tree, as often as asked."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._upward = np.argsort(-sum_from_root(tree.parents, np.ones(len(tree.parents))), kind="stable")
        self._wires = tree.edge_lengths.astype(np.float64)

    def cut(self, diameter: float, parents: Ints) -> Ints:
        """`parents`, which may be cut already, cut into the fewest pieces whose pins are within `diameter`."""
        parents, size = parents.copy(), len(parents)
        _cut(self._upward, parents, self._wires, self._pin_depths(), np.full(size, -1), float(diameter))
        return parents

    def hang(self, parents: Ints) -> Forest:
        """The pieces of a cut tree, each rooted at the middle of its longest path, with no stubs."""
        size, count = len(parents), self.tree.pin_count
        depths = Depths(self._pin_depths(), np.full(size, -1), np.full(size, -np.inf))
        _measure(self._upward, parents, self._wires, depths)
        tops, spans = roots_of(parents), depths.deepest + depths.second
        by_span = np.lexsort((-spans, tops))
        apexes = by_span[np.diff(tops[by_span], prepend=-1) > 0]
        apexes = apexes[spans[apexes] > -np.inf]  # a piece of one pin is its own tap

        points = np.concatenate((self.tree.points, np.zeros((size, 2))))
        forest = Forest(points, np.append(parents, np.full(size, -1)), np.append(self._wires, np.zeros(size)), tops)
        _reroot(forest, depths, apexes)
        pins_below = sum_below(forest.parents, (np.arange(2 * size) < count).astype(np.float64))
        pins_in_piece = pins_below[roots_of(forest.parents)]
        forest.parents[(pins_below == 0) | (pins_in_piece == 1)] = -1
        forest.wires[forest.parents < 0] = 0
        return forest._replace(taps=roots_of(forest.parents))

    def _pin_depths(self) -> Floats:
        return np.where(np.arange(len(self._wires)) < self.tree.pin_count, 0.0, -np.inf)


def roots_of(parents: Ints) -> Ints:
    """The root above each point of a forest."""
    roots = np.where(parents < 0, np.arange(len(parents)), parents)
    while (roots != (higher := roots[roots])).any():
        roots = higher
    return roots


@kernel(allocates=False)
def _cut(upward: Ints, parents: Ints, wires: Floats, depths: Floats, deep_child: Ints, diameter: float) -> None:
    """Children no deeper than half the diameter all stay. Of the rest only the shallowest can, if it fits."""
    for node in upward:
        child = deep_child[node]
        if child >= 0 and depths[child] + wires[child] + max(depths[node], 0.0) <= diameter:
            depths[node] = depths[child] + wires[child]
        elif child >= 0:
            parents[child] = -1
        parent, depth = parents[node], depths[node] + wires[node]
        if parent < 0:
            continue
        rival = deep_child[parent]
        if 2 * depth <= diameter:
            depths[parent] = max(depths[parent], depth)
        elif rival >= 0 and depths[rival] + wires[rival] <= depth:
            parents[node] = -1
        else:
            deep_child[parent] = node
            if rival >= 0:
                parents[rival] = -1


@kernel(allocates=False)
def _measure(upward: Ints, parents: Ints, wires: Floats, depths: Depths) -> None:
    for node in upward:
        parent, depth = parents[node], depths.deepest[node] + wires[node]
        if parent >= 0:
            depths.second[parent] = max(depths.second[parent], min(depth, depths.deepest[parent]))
            if depth > depths.deepest[parent]:
                depths.deepest[parent], depths.deepest_child[parent] = depth, node


@kernel(allocates=False)
def _reroot(forest: Forest, depths: Depths, apexes: Ints) -> None:
    """Walk down each longest path from its apex to its middle, put the centre there, and turn the edges above it."""
    points, parents, wires, tops = forest
    for apex in apexes:
        radius = (depths.deepest[apex] + depths.second[apex]) / 2
        above, below, centre = apex, depths.deepest_child[apex], len(tops) + tops[apex]
        while below >= 0 and depths.deepest[below] > radius:
            above, below = below, depths.deepest_child[below]
        wire = depths.deepest[above] - radius
        for axis in range(2):
            step = (points[below, axis] - points[above, axis]) * wire / wires[below] if wire > 0 else 0.0
            points[centre, axis] = points[above, axis] + step
        if wire > 0:
            parents[below], wires[below] = centre, max(wires[below] - wire, 0.0)
        parent = centre
        while above >= 0:
            higher, higher_wire = parents[above], wires[above]
            parents[above], wires[above] = parent, wire
            parent, above, wire = above, higher, higher_wire


def piece_delays(forest: Forest, circuit: Circuit) -> tuple[Floats, Floats, Floats]:
    """At each tap: the delay to its earliest and to its latest sink, and its load."""
    size, count, farads = len(forest.parents), len(circuit.loads), circuit.capacitance * forest.wires
    below, steps = np.zeros(size), forest.wires
    if circuit.resistance:
        below = sum_below(forest.parents, farads + np.pad(circuit.loads, (0, size - count)))
        steps = wire_delays(circuit.resistance * forest.wires, farads, below)
    delays = sum_from_root(forest.parents, steps)[:count]
    earliest, latest = np.full(size, np.inf), np.zeros(size)
    np.minimum.at(earliest, forest.taps[:count], delays)
    np.maximum.at(latest, forest.taps[:count], delays)
    return earliest, latest, below


def piece_skews(forest: Forest, circuit: Circuit) -> Floats:
    """The skew of each point's piece."""
    earliest, latest, _ = piece_delays(forest, circuit)
    return (latest - earliest)[forest.taps]


def moved_taps(forest: Forest, circuit: Circuit, limit: float, taps: Ints, goals: Floats) -> Forest:
    """The forest with each of `taps` walked along its piece towards its goal, while the skew stays within `limit`."""
    points, aims = forest.points, forest.points.copy()
    aims[taps] = goals
    distances = np.abs(points - aims[forest.taps]).sum(axis=1)
    by_distance = np.lexsort((distances, forest.taps))
    targets, best = by_distance[np.diff(forest.taps[by_distance], prepend=-1) > 0], forest
    for _ in range(_MOST_STEPS):
        if not len(targets := targets[forest.taps[targets] != targets]):
            break
        forest = _stepped(forest, targets)
        fits = piece_skews(forest, circuit) <= limit
        better = fits & (distances[forest.taps] < distances[best.taps])
        best = Forest(points, *(np.where(better, new, old) for new, old in zip(forest[1:], best[1:], strict=True)))
        targets = targets[fits[targets]]
    return best


def _stepped(forest: Forest, targets: Ints) -> Forest:
    """The piece of each target, hung from the next point on the way to it."""
    parents, wires, taps = forest.parents.copy(), forest.wires.copy(), forest.taps[targets]
    nexts = roots_of(np.where(parents == forest.taps, -1, parents))[targets]
    parents[taps], wires[taps] = nexts, wires[nexts]
    parents[nexts], wires[nexts] = -1, 0
    return Forest(forest.points, parents, wires, roots_of(parents))
