"""Where wires of a known order lie and how wide they are, as a change to a legal layout. Lengths are in database units.

Wires run along x. Each shifts in y, and grows by the same amount on both sides. The cost is the probability of failure
of Cho's Figure 3.12, but for a constant factor.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of

FIXED = -1  # in place of a wire, for an edge that stays
OPEN_SHARE = 0.6  # the paper's alpha
_MOST_PASSES = 20


class Rules(NamedTuple):
    width: int
    space: int
    grid: int
    step: int  # of growth; a multiple of the grid
    open_share: float = OPEN_SHARE


class Gaps(NamedTuple):
    """The spaces between edges that face each other. An edge moves with its wire, and a via's does not grow with it."""

    lower: Ints
    upper: Ints
    lower_grows: Ints
    upper_grows: Ints
    sizes: Ints
    least: Ints
    least_wide: Ints  # once either edge has grown
    weights: Floats  # the length along which a defect would make a short


class Sizing(NamedTuple):
    """No change at all must be legal. A shift adds `pulls * |offsets + shift| + slopes * shift` of other wire."""

    rules: Rules
    gaps: Gaps
    lengths: Floats
    offsets: Floats
    pulls: Floats
    slopes: Floats
    least_shifts: Ints
    most_shifts: Ints
    most_growths: Ints


class Change(NamedTuple):
    shifts: Ints
    growths: Ints


def too_narrow(gaps: Gaps, change: Change) -> Ints:
    """The gaps that a change makes illegal."""
    shifts, growths = (np.append(values, 0) for values in change)
    grown = gaps.lower_grows * growths[gaps.lower] + gaps.upper_grows * growths[gaps.upper]
    sizes = gaps.sizes + shifts[gaps.upper] - shifts[gaps.lower] - grown
    return np.flatnonzero(sizes < np.where(grown > 0, gaps.least_wide, gaps.least))


def size_greedily(problem: Sizing, start: Change | None = None, passes: int = _MOST_PASSES) -> Change:
    """Give each wire in turn its best legal place and width, until none changes. The cost never rises."""
    count, gaps = len(problem.lengths), problem.gaps
    shifts, growths = (np.append(values, 0) for values in start or np.zeros((2, count), np.int64))
    wires = np.concatenate([gaps.lower, gaps.upper])
    sides = np.flatnonzero(wires != FIXED)
    touched = sides[np.argsort(wires[sides], kind="stable")] % max(len(gaps.lower), 1)
    offsets = offsets_of(np.bincount(wires[sides], minlength=count))
    for _ in range(passes):
        if not _improve_each(problem, offsets, touched, shifts, growths):
            break
    return Change(shifts[:-1], growths[:-1])


@kernel(allocates=False)
def _risk(size: int, other: int) -> float:
    """Equations 3.11 and 3.12, for a unit of length."""
    return (size + other) / (size * (2.0 * size + other))


@kernel(allocates=False)
def _grown(gaps: Gaps, gap: int, growths: Ints) -> int:
    return gaps.lower_grows[gap] * growths[gaps.lower[gap]] + gaps.upper_grows[gap] * growths[gaps.upper[gap]]


@kernel(allocates=False)
def _size(gaps: Gaps, gap: int, shifts: Ints, growths: Ints) -> int:
    return gaps.sizes[gap] + shifts[gaps.upper[gap]] - shifts[gaps.lower[gap]] - _grown(gaps, gap, growths)


@kernel(allocates=False)
def _cost_at(problem: Sizing, wire: int, own: Ints, shifts: Ints, growths: Ints, shift: int) -> float:
    """Shift a wire, and return the part of the cost that depends on it."""
    rules, gaps, shifts[wire] = problem.rules, problem.gaps, shift
    added = problem.pulls[wire] * abs(problem.offsets[wire] + shift) + problem.slopes[wire] * shift
    opens = problem.lengths[wire] * _risk(rules.width + 2 * growths[wire], rules.space)
    opens += added * _risk(rules.width, rules.space)
    shorts = 0.0
    for gap in own:
        if gaps.weights[gap] > 0:
            shorts += gaps.weights[gap] * _risk(_size(gaps, gap, shifts, growths), rules.width)
    return rules.open_share * opens + (1 - rules.open_share) * shorts


@kernel(allocates=False)
def _room(problem: Sizing, wire: int, own: Ints, shifts: Ints, growths: Ints) -> tuple[int, int]:
    """The least and the greatest legal shift, in steps of the grid."""
    gaps, low, high = problem.gaps, problem.least_shifts[wire], problem.most_shifts[wire]
    for gap in own:
        least = gaps.least_wide[gap] if _grown(gaps, gap, growths) else gaps.least[gap]
        spare = _size(gaps, gap, shifts, growths) - least
        if gaps.lower[gap] == wire:
            high = min(high, shifts[wire] + spare)
        else:
            low = max(low, shifts[wire] - spare)
    return -(-low // problem.rules.grid), high // problem.rules.grid


@kernel(allocates=False)
def _improve_each(problem: Sizing, offsets: Ints, touched: Ints, shifts: Ints, growths: Ints) -> bool:
    grid, has_changed = problem.rules.grid, False
    for wire in range(len(problem.lengths)):
        own, best_shift, best_growth = touched[offsets[wire] : offsets[wire + 1]], shifts[wire], growths[wire]
        least = _cost_at(problem, wire, own, shifts, growths, best_shift)
        for growth in range(0, problem.most_growths[wire] + 1, problem.rules.step):
            growths[wire] = growth
            low, high = _room(problem, wire, own, shifts, growths)
            if low > high:
                break
            while low < high:  # the cost is convex in the shift
                middle = (low + high) // 2
                here = _cost_at(problem, wire, own, shifts, growths, middle * grid)
                if _cost_at(problem, wire, own, shifts, growths, (middle + 1) * grid) < here:
                    low = middle + 1
                else:
                    high = middle
            cost = _cost_at(problem, wire, own, shifts, growths, low * grid)
            if cost < least - 1e-9:
                least, best_shift, best_growth, has_changed = cost, low * grid, growth, True
        shifts[wire], growths[wire] = best_shift, best_growth
    return has_changed
