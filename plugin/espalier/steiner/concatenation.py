"""Choose the full Steiner trees that shorten a minimum spanning tree most.

A full tree of k pins closes k - 1 cycles in the spanning tree, each of which then loses its longest edge. With cycles
as bit sets, longest edge first, that is Gaussian elimination over GF(2): the pivots are the edges that go, and a cycle
that reduces to nothing is a loop among the full trees. A full tree's gain can only fall as others are added, so the
sum of the present gains bounds a search.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, distance, records, room_for, sort_by_key
from espalier.steiner.full_trees import EXACT_PINS, MAX_COMBS, SMALL_NET, Combs, longest_edge

_WHOLE_NET = 12  # up to so many pins, one search covers the net
_WINDOW = 4  # above, so many neighbouring combs are chosen afresh at a time
_PROBES = 1500  # where a search that need not be exact stops

UNUSED, _FRESH, _SETTLED = range(3)

_CYCLE = records("low", "high")
_LEVEL = records("cursor", "end", "gained", "hope", "comb", "best")


class Search(NamedTuple):
    """The room to choose in."""

    cycles: Array  # for each edge that is gone, the cycle that removed it
    trail: Ints  # how many edges are gone, then those edges in order
    options: Ints  # rows of (-gain, comb): each level's list after the one before
    levels: Array


def new_search() -> Search:
    return Search(
        np.zeros(SMALL_NET, _CYCLE).view(np.recarray),
        np.zeros(SMALL_NET + 1, np.int64),
        np.empty((4 * MAX_COMBS + _PROBES, 2), np.int64),
        room_for(SMALL_NET, _LEVEL),
    )


@kernel(allocates=False)
def _restore(cycles: Array, trail: Ints, gone: int) -> None:
    """Put edges back until only `gone` are missing."""
    while trail[0] > gone:
        cycle = cycles[trail[trail[0]]]
        cycle.low = cycle.high = 0
        trail[0] -= 1


@kernel(allocates=False)
def _add(work: Combs, cycles: Array, trail: Ints, comb: int) -> int:
    """Remove the edges that a comb makes needless, and return the gain; negative if it would close a loop."""
    root, gain = work.members[comb, 0], -work.combs[comb].length
    for member in range(1, work.combs[comb].size):
        pin = work.members[comb, member]
        low, high = work.routes[root, 0] ^ work.routes[pin, 0], work.routes[root, 1] ^ work.routes[pin, 1]
        while True:
            edge = longest_edge(low, high)
            cycle = cycles[edge]
            if not cycle.low | cycle.high:
                break
            low, high = low ^ cycle.low, high ^ cycle.high
            if not low | high:
                return -1
        cycle.low, cycle.high = low, high
        trail[0] += 1
        trail[trail[0]] = edge
        gain += work.weights[edge]
    return gain


@kernel(allocates=False)
def _branch_and_bound(work: Combs, search: Search, count: int, best: int, probes: int) -> int:
    """Find the set of the first options that gains most, if more than `best`. Return its size; `levels` lists it."""
    cycles, trail, options, levels = search
    sort_by_key(options, count)
    level = levels[0]
    level.cursor, level.end, level.gained, level.hope = 0, count, 0, 0
    for option in range(count):
        level.hope -= options[option, 0]
    depth = picked = 0
    while depth >= 0:
        level, below = levels[depth], levels[depth + 1]
        if level.cursor == level.end or level.gained + level.hope <= best or probes < 0:
            depth -= 1
            if depth >= 0:
                _restore(cycles, trail, trail[0] - work.combs[levels[depth].comb].size + 1)
            continue
        level.comb = options[level.cursor, 1]
        gain = _add(work, cycles, trail, level.comb)
        level.cursor += 1
        level.hope -= gain
        below.cursor, below.end, below.gained, below.hope = level.end, level.end, level.gained + gain, 0
        gone = trail[0]
        for option in range(level.cursor, level.end):
            gain = _add(work, cycles, trail, options[option, 1])
            _restore(cycles, trail, gone)
            options[below.end, 0], options[below.end, 1] = -gain, options[option, 1]
            below.end += gain > 0
            below.hope += max(gain, 0)
        probes -= level.end - level.cursor
        depth += 1
        if below.gained > best:
            best, picked = below.gained, depth
            for above in range(depth):
                levels[above].best = levels[above].comb
    return picked


@kernel(allocates=False)
def _choose_greedily(work: Combs, cycles: Array, trail: Ints, found: int) -> None:
    """Take combs by their gain for each edge removed, passing over those that earlier ones have spoilt."""
    for comb in range(found):
        work.pairs[comb, 0], work.pairs[comb, 1] = -12 * work.combs[comb].gain // (work.combs[comb].size - 1), comb
    sort_by_key(work.pairs, found)
    for place in range(found):
        comb, gone = work.pairs[place, 1], trail[0]
        if 3 * _add(work, cycles, trail, comb) > 2 * work.combs[comb].gain:
            work.combs[comb].state = _FRESH
        else:
            _restore(cycles, trail, gone)


@kernel(allocates=False)
def _choose_again(work: Combs, search: Search, found: int, seed: int, probes: int) -> None:
    """Give up the chosen combs nearest to `seed`, and take the best set that fits in their place."""
    combs, pairs, (cycles, trail, options, levels) = work.combs, work.pairs, search
    chosen = 0
    for comb in range(found):
        if combs[comb].state != UNUSED:
            pairs[chosen, 0], pairs[chosen, 1] = distance(combs[comb], combs[seed]), comb
            chosen += 1
    sort_by_key(pairs, chosen)
    _restore(cycles, trail, 0)
    gone = given_up = 0
    for place in range(chosen - 1, -1, -1):
        gain = _add(work, cycles, trail, pairs[place, 1])
        if place < _WINDOW:
            given_up += gain
        else:
            gone = trail[0]
    count = 0
    for comb in range(found):
        _restore(cycles, trail, gone)
        gain = _add(work, cycles, trail, comb)
        options[count, 0], options[count, 1] = -gain, comb
        count += gain > 0
    _restore(cycles, trail, gone)
    picked = _branch_and_bound(work, search, count, given_up, probes)
    for place in range(min(chosen, _WINDOW)):
        if picked:
            combs[pairs[place, 1]].state = UNUSED
        elif place < 2:
            combs[pairs[place, 1]].state = _SETTLED
    for place in range(picked):
        combs[levels[place].best].state = _FRESH


@kernel(allocates=False)
def choose_combs(work: Combs, search: Search, found: int, distinct_pins: int) -> None:
    """Mark the combs to use: the best set for a net of up to `EXACT_PINS`, and a nearly best set for a larger one."""
    _restore(search.cycles, search.trail, 0)
    whole = distinct_pins <= _WHOLE_NET
    if not whole:
        _choose_greedily(work, search.cycles, search.trail, found)
    seed = 0
    while seed < found:
        if whole or work.combs[seed].state == _FRESH:
            _choose_again(work, search, found, seed, FAR if distinct_pins <= EXACT_PINS else _PROBES)
            if whole:
                break
        seed += 1
