"""The shortest zero-skew topology: cost(S) = diameter(S) + the least cost(A) + cost(S - A).

A set of sinks is a bit mask. Sets are solved only when they are needed, and each by branch and bound: its members
go to one half or the other in farthest-first order. The halves so far cost no more than they will in the end, and
each member still to come adds a cluster at least as wide as its distance from the nearest one before it.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.kernel import kernel

MAX_SINKS = 24


class Table(NamedTuple):
    """What is known of each set."""

    costs: Floats
    halves: Ints  # the half of its best split that has its first member; 0 until it is solved


class Searches(NamedTuple):
    """The sets being solved, a row each. Every one waits for the next, which is a subset of it."""

    sets: Ints
    members: Ints  # as bits
    to_come: Floats  # the least that the members after each one add
    placed: Ints  # the last member that has been given a half, or -1 before the search starts
    halves: Ints  # those of the placed members that are with the first
    best_halves: Ints
    best_costs: Floats


def optimal_merges(sinks: Floats) -> Ints:
    """The topology whose clusters have the least sum of diameters."""
    count = len(sinks)
    if count > MAX_SINKS:
        raise InputError(f"optimal_dim_sum takes at most {MAX_SINKS} sinks, not {count:,}; use dim_sum")
    distances = np.abs(sinks[:, None] - sinks).sum(axis=2)
    order = [int(distances.max(axis=1).argmax())]
    while len(order) < count:
        gaps = distances[order].min(axis=0)
        gaps[order] = -1
        order.append(int(gaps.argmax()))

    table = Table(np.zeros(1 << count), np.zeros(1 << count, np.int64))
    table.halves[1 << np.arange(count)] = 1 << np.arange(count)
    sets, placed, halves, best_halves = np.zeros((4, count), np.int64)
    members, to_come = np.zeros((count, count), np.int64), np.zeros((count, count))
    searches = Searches(sets, members, to_come, placed, halves, best_halves, np.zeros(count))
    _solve(np.ascontiguousarray(distances[np.ix_(order, order)]), table, searches)

    merges: list[tuple[int, int]] = []

    def node_of(mask: int) -> int:
        half = int(table.halves[mask])
        if half == mask:
            return order[mask.bit_length() - 1]
        merges.append((node_of(half), node_of(mask - half)))
        return count + len(merges) - 1

    node_of((1 << count) - 1)
    return np.array(merges, np.int64).reshape(-1, 2)


@kernel(allocates=False)
def _solve(distances: Floats, table: Table, searches: Searches) -> None:
    level, needed = -1, len(table.costs) - 1
    while not table.halves[-1]:
        if needed:
            level += 1
            table.costs[needed] = _start(distances, searches, level, needed)
        needed = _first_guess(table, searches, level) if searches.placed[level] < 0 else 0
        if not needed:
            needed = _search(table, searches, level)
        if not needed:
            table.costs[searches.sets[level]] += searches.best_costs[level]
            table.halves[searches.sets[level]] = searches.best_halves[level]
            level -= 1


@kernel(allocates=False)
def _start(distances: Floats, searches: Searches, level: int, whole: int) -> float:
    """Set up the search of a set, and return its diameter."""
    size, diameter = 0, 0.0
    for sink in range(len(distances)):
        if whole >> sink & 1:
            nearest = np.inf
            for earlier in range(sink):
                if whole >> earlier & 1:
                    nearest, diameter = min(nearest, distances[sink, earlier]), max(diameter, distances[sink, earlier])
            for place in range(size):
                searches.to_come[level, place] += nearest
            searches.members[level, size], searches.to_come[level, size] = 1 << sink, 0.0
            searches.halves[level] = 1 << sink  # `_first_guess` wants the last member
            size += 1
    searches.sets[level], searches.placed[level], searches.best_costs[level] = whole, -1, np.inf
    return diameter


@kernel(allocates=False)
def _first_guess(table: Table, searches: Searches, level: int) -> int:
    """Add the last member to either half of the best split without it. Returns a set to solve first, or 0."""
    whole, last = searches.sets[level], searches.halves[level]
    known = table.halves[whole - last]
    if not known:
        return whole - last
    for half in (known, known + last):
        if half != whole:
            if not table.halves[half] or not table.halves[whole - half]:
                return whole - half if table.halves[half] else half
            cost = table.costs[half] + table.costs[whole - half]
            if cost < searches.best_costs[level]:
                searches.best_costs[level], searches.best_halves[level] = cost, half
    searches.placed[level], searches.halves[level] = 0, searches.members[level, 0]
    return 0


@kernel(allocates=False)
def _search(table: Table, searches: Searches, level: int) -> int:
    """Go on with the branch and bound of one set. Returns a set to solve first, or 0 when it is done."""
    whole, members = searches.sets[level], searches.members
    placed, half = searches.placed[level], searches.halves[level]
    while True:
        seen = whole & (2 * members[level, placed] - 1)
        other, promising = seen - half, seen != whole
        if other:
            if not table.halves[half] or not table.halves[other]:
                searches.placed[level], searches.halves[level] = placed, half
                return other if table.halves[half] else half
            bound = table.costs[half] + table.costs[other] + searches.to_come[level, placed]
            if bound >= searches.best_costs[level]:
                promising = False
            elif seen == whole:
                searches.best_costs[level], searches.best_halves[level] = bound, half
        if promising:
            placed += 1
            half += members[level, placed]
            continue
        while not half & members[level, placed]:
            placed -= 1
        if placed == 0:
            return 0
        half -= members[level, placed]
