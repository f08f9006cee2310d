"""The delays within the pieces of a bounded-skew tree, and moving each piece's tap as far as they allow."""

from typing import NamedTuple

import numpy as np

from espalier.clock.pieces import Forest, roots_of
from espalier.core.arrays import Floats, Ints
from espalier.core.tree import sum_below, sum_from_root

_MOST_STEPS = 30


class Circuit(NamedTuple):
    """What delay depends on. Resistance 0 stands for path length."""

    resistance: float
    capacitance: float
    loads: Floats


def piece_delays(forest: Forest, circuit: Circuit) -> tuple[Floats, Floats, Floats]:
    """At each tap: the delay to its earliest and to its latest sink, and its load."""
    size, count, farads = len(forest.parents), len(circuit.loads), circuit.capacitance * forest.wires
    below, steps = np.zeros(size), forest.wires
    if circuit.resistance:
        below = sum_below(forest.parents, farads + np.pad(circuit.loads, (0, size - count))) - farads / 2
        steps = circuit.resistance * forest.wires * below
    delays = sum_from_root(forest.parents, steps)[:count]
    earliest, latest = np.full(size, np.inf), np.zeros(size)
    np.minimum.at(earliest, forest.taps[:count], delays)
    np.maximum.at(latest, forest.taps[:count], delays)
    return earliest, latest, below


def piece_skews(forest: Forest, circuit: Circuit) -> Floats:
    """The skew of each point's piece."""
    earliest, latest, _ = piece_delays(forest, circuit)
    return (latest - earliest)[forest.taps]


def leaning(forest: Forest, circuit: Circuit, limit: float, taps: Ints, goals: Floats) -> Forest:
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
