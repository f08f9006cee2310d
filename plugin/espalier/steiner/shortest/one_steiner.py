"""Iterated 1-Steiner and its variants: keep adding the Hanan points that shorten a minimum spanning tree most.

They follow Kahng and Robins, chapter 2. No result is longer than the minimum spanning tree, and each is a shortest
tree on up to four pins.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats, Ints
from espalier.core.inputs import as_count, as_number
from espalier.core.kernel import kernel
from espalier.core.tree import Tree
from espalier.steiner.inputs import Lattice, as_pins, hanan_points
from espalier.steiner.shortest.mst import grow

_PIKS_PINS = {1: 300, 2: 40, 3: 12, 4: 7}
_BLOCK = 32  # candidates that are scored side by side


def i1s(pins: ArrayLike) -> Tree:
    """Iterated 1-Steiner: add the best Steiner point, drop those that no longer branch, and repeat.

    O(n⁴), up to 300 pins.
    """
    lattice = Lattice(as_pins(pins, limit=_PIKS_PINS[1], method="i1s"))
    spanned, candidates = _Spanned(lattice.pins), hanan_points(lattice.pins)
    while (gains := spanned.gains(candidates)).max() > 0:
        spanned = spanned.plus(candidates[[np.argmax(gains)]]).pruned()
    return spanned.tree(lattice)


def batched_i1s(pins: ArrayLike) -> Tree:
    """Batched 1-Steiner: in each round, add every Steiner point whose gain the better ones have not reduced.

    It is about 0.5% from optimal. A round is O(n³) and few are needed; up to 1,000 pins.
    """
    lattice = Lattice(as_pins(pins, limit=1000, method="batched_i1s"))
    spanned, candidates = _Spanned(lattice.pins), hanan_points(lattice.pins)
    while (gains := spanned.gains(candidates)).max() > 0:
        for index in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]:
            if spanned.gains(candidates[index : index + 1])[0] >= gains[index]:
                spanned = spanned.plus(candidates[index : index + 1])
        spanned = spanned.pruned()
    return spanned.tree(lattice)


def piks(pins: ArrayLike, *, k: int = 2, delta: float = 0.0, runs: int = 2, seed: int = 0) -> Tree:
    """Perturbative iterated k-Steiner: add up to k points at a time, with some chance, and keep the best run.

    With a delta of 0 it is exact on up to k + 2 pins. A step is O(n^(2k + 1)), so k of 1, 2, 3 and 4 take up to 300,
    40, 12 and 7 pins.

    Args:
        pins: an n x 2 array or list, with the driver first.
        k: the most Steiner points in one step.
        delta: a step is drawn from those whose gain is within this length of the best.
        runs: how many times to start afresh.
        seed: the same seed gives the same tree.
    """
    k, runs = as_count(k, "k", maximum=max(_PIKS_PINS)), as_count(runs, "runs")
    points = as_pins(pins, limit=_PIKS_PINS[k], method=f"piks with k={k}")
    lattice, random = Lattice(points), np.random.default_rng(as_count(seed, "seed", minimum=0))
    margin = (
        as_number(delta, "delta", maximum=np.inf)
        / float(np.ptp(points, axis=0).max() or 1)
        * max(lattice.pins.max(), 1)
    )
    best = start = _Spanned(lattice.pins)
    candidates = hanan_points(lattice.pins)
    for _ in range(runs):
        spanned = start
        while len(steps := _good_steps(spanned, candidates, k, margin)):
            spanned = spanned.plus(candidates[np.unique(random.choice(steps))]).pruned()
        best = min(best, spanned, key=lambda tree: tree.length)
    return best.tree(lattice)


class _Spanned:
    """The minimum spanning tree of the pins and some Steiner points."""

    def __init__(self, points: Ints | Floats, pin_count: int | None = None) -> None:
        self.points, self.pin_count = points.astype(np.float64), pin_count or len(points)
        self.parents, self.order = grow(self.points, 0.0, 1.0)
        self.length = np.abs(self.points[1:] - self.points[self.parents[1:]]).sum()

    def gains(self, candidates: Floats) -> Floats:
        return _gains(self.points, self.parents, self.order, candidates)

    def plus(self, points: Floats) -> "_Spanned":
        return _Spanned(np.concatenate((self.points, points)), self.pin_count)

    def pruned(self) -> "_Spanned":
        """Without the Steiner points of degree 2 or less, which makes it no longer."""
        kept = np.bincount(self.parents[1:], minlength=len(self.points)) >= 2
        kept[: self.pin_count] = True
        return self if kept.all() else _Spanned(self.points[kept], self.pin_count).pruned()

    def tree(self, lattice: Lattice) -> Tree:
        return lattice.tree(self.points.astype(np.int64), self.parents)


def _good_steps(spanned: _Spanned, candidates: Floats, k: int, margin: float) -> Ints:
    """Rows of k candidates, some perhaps repeated, that gain, and gain within `margin` of the best."""
    rows, gains = [], []
    for firsts in _subsets(len(candidates), k - 1):
        base, start = spanned.plus(candidates[list(firsts)]), firsts[-1] + 1 if firsts else 0
        gain = base.gains(candidates[start:]) + (spanned.length - base.length)
        for last in np.flatnonzero(gain >= max(gain.max(initial=0) - margin, 1)):
            rows.append(firsts + (start + last,) * (k - len(firsts)))
            gains.append(gain[last])
    return np.array(rows, np.int64)[np.array(gains) >= max(gains, default=0) - margin]


def _subsets(count: int, largest: int) -> Iterator[tuple[int, ...]]:
    for size in range(largest + 1):
        yield from itertools.combinations(range(count), size)


@kernel
def _gains(points: Floats, parents: Ints, order: Ints, candidates: Floats) -> Floats:
    """How much each candidate would shorten the minimum spanning tree, in O(n) for each (Chin and Houck).

    Join the candidate to every point. From the leaves up, each tree edge then closes one cycle, which loses its longest
    edge; `longest` is the longest edge on the way that is left from a point to the candidate.
    """
    gains, longest = np.empty(len(candidates)), np.empty((len(points), _BLOCK))
    for start in range(0, len(candidates), _BLOCK):
        block, gain = candidates[start : start + _BLOCK], gains[start : start + _BLOCK]
        for v in range(len(points)):
            for c in range(len(block)):
                longest[v, c] = abs(block[c, 0] - points[v, 0]) + abs(block[c, 1] - points[v, 1])
        for c in range(len(block)):
            gain[c] = 0.0
        for step in range(len(points) - 1, 0, -1):
            v, parent = order[step], parents[order[step]]
            wire = abs(points[v, 0] - points[parent, 0]) + abs(points[v, 1] - points[parent, 1])
            for c in range(len(block)):
                gain[c] += max(wire - longest[v, c], 0.0)
                longest[parent, c] = min(longest[parent, c], max(longest[v, c], wire))
        for c in range(len(block)):
            gain[c] -= longest[0, c]
    return gains
