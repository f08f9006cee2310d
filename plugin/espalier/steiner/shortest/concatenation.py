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
from espalier.steiner.draft import Node, distance, records
from espalier.steiner.shortest.bottlenecks import PIN, SMALL_NET, longest_edge, rank
from espalier.steiner.shortest.full_trees import MAX_TEETH, PIN_BITS, PIN_MASK, Growth

EXACT_PINS = 9

_WHOLE_NET = 20  # up to so many pins, one search covers the net
_WINDOW = 4  # in a larger net, so many neighbouring combs are chosen afresh at a time
_EFFORT = 2000  # options that a search may try, unless it is exact
_SHARES = 16  # in a unit of length
_INDEX_BITS = (MAX_TEETH - 1).bit_length()

UNUSED, _FRESH, _SETTLED = range(3)  # a comb is fresh if it was chosen greedily, and not yet reviewed

# `edges` and `pins` are sets folded into one word, which is enough to rule out that two of them meet.
_COMB = records("members", "size", "length", "vertical", "gain", "edges", "pins", "x", "y", "state")
_EDGE = records("low", "high")  # the cycle that removed it, or nothing
_OPTION = records("comb", "gain", "share", "edges")  # `share` is the gain for each edge removed
_LEVEL = records("cursor", "end", "gained", "comb", "best")


class Choice(NamedTuple):
    """A spanning tree, the combs that may go into it, and the room to choose in."""

    weights: Ints
    pins: Array
    combs: Array
    cycles: Array
    trail: Ints  # how many edges are gone, then those edges in order
    options: Array  # each level's list after the one before
    levels: Array
    keys: Ints


def new_choice() -> Choice:
    return Choice(
        np.empty(SMALL_NET, np.int64),
        np.empty(SMALL_NET, PIN),
        np.empty(MAX_TEETH, _COMB),
        np.zeros(SMALL_NET, _EDGE),
        np.zeros(SMALL_NET + 1, np.int64),
        np.empty(5 * MAX_TEETH, _OPTION),
        np.empty(SMALL_NET, _LEVEL),
        np.empty((2, MAX_TEETH), np.int64),
    )


@kernel(allocates=False)
def member(comb: Node, place: int) -> int:
    """A comb's pin, counted from its tip."""
    return comb.members >> place * PIN_BITS & PIN_MASK


@kernel(allocates=False)
def _restore(cycles: Array, trail: Ints, gone: int) -> None:
    """Put edges back until only `gone` are missing."""
    while trail[0] > gone:
        cycle = cycles[trail[trail[0]]]
        cycle.low = cycle.high = 0
        trail[0] -= 1


@kernel(allocates=False)
def _add(weights: Ints, pins: Array, cycles: Array, trail: Ints, comb: Node) -> tuple[int, int]:
    """Remove the edges that a comb makes needless. Return the gain, negative if it closes a loop, and the edges."""
    tip, gain, edges = pins[member(comb, 0)], -comb.length, 0
    for place in range(1, comb.size):
        pin = pins[member(comb, place)]
        low, high = tip.route_low ^ pin.route_low, tip.route_high ^ pin.route_high
        while True:
            edge = longest_edge(low, high) & 127
            cycle = cycles[edge]
            if not cycle.low | cycle.high:
                break
            low, high = low ^ cycle.low, high ^ cycle.high
            if not low | high:
                return -1, edges
        cycle.low, cycle.high = low, high
        trail[0] += 1
        trail[trail[0]] = edge
        gain += weights[edge]
        edges |= 1 << (edge & 63)
    return gain, edges


@kernel(allocates=False)
def _offer(choice: Choice, index: int, count: int) -> int:
    """Append a comb to the options if it gains as things stand, and return the new count."""
    comb, option, gone = choice.combs[index], choice.options[count], choice.trail[0]
    option.gain, option.edges = _add(choice.weights, choice.pins, choice.cycles, choice.trail, comb)
    option.comb, option.share = index, option.gain * _SHARES // (comb.size - 1)
    _restore(choice.cycles, choice.trail, gone)
    return count + (option.gain > 0)


@kernel(allocates=False)
def _copy(option: Node, to: Node) -> None:
    to.comb, to.gain, to.share, to.edges = option.comb, option.gain, option.share, option.edges


@kernel(allocates=False)
def _sort_options(options: Array, count: int, keys: Ints) -> None:
    """Copy the first options to just after themselves, the highest share first."""
    for place in range(count):
        keys[place] = -options[place].share << _INDEX_BITS | place
    for place in range(count):
        _copy(options[place], options[count + rank(keys, count, keys[place])])


@kernel(allocates=False)
def _ones(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & bits - 1, count + 1
    return count


@kernel(allocates=False)
def _gain_bound(options: Array, level: Node, exact: bool) -> int:
    """A bound on what a level's remaining options gain. Unless exact, it gives each edge once to its best bidder.

    That is no true bound where one comb takes another's edge and leaves it the next longest, which is rare.
    """
    bound = taken = 0
    for place in range(level.cursor, level.end):
        option = options[place]
        bound += _SHARES * option.gain if exact else option.share * _ones(option.edges & ~taken)
        taken |= option.edges
    return bound // _SHARES


@kernel(allocates=False)
def _branch_and_bound(choice: Choice, count: int, best: int, exact: bool) -> int:
    """Find the set of the first options that gains most, if more than `best`. Return its size; `levels` lists it."""
    weights, pins, combs, cycles, trail, options, levels, keys = choice
    _sort_options(options, count, keys[1])
    levels[0].cursor, levels[0].end, levels[0].gained = count, 2 * count, 0
    depth = picked = effort = 0
    while depth >= 0:
        level, below = levels[depth], levels[depth + 1]
        spent = level.cursor == level.end or (effort > _EFFORT and not exact)
        if spent or level.gained + _gain_bound(options, level, exact) <= best:
            depth -= 1
            if depth >= 0:
                _restore(cycles, trail, trail[0] - combs[levels[depth].comb].size + 1)
            continue
        taken, end = options[level.cursor], level.end
        comb, level.comb = combs[taken.comb], taken.comb
        _add(weights, pins, cycles, trail, comb)
        level.cursor += 1
        for place in range(level.cursor, level.end):
            option = options[place]
            shared = combs[option.comb].pins & comb.pins
            _copy(option, options[end])
            if ((option.edges & taken.edges) != 0) & ((shared & shared - 1) == 0):
                end = _offer(choice, option.comb, end)
            else:
                end += (shared & shared - 1) == 0
        below.cursor, below.end, below.gained = level.end, end, level.gained + taken.gain
        effort += level.end - level.cursor
        depth += 1
        if below.gained > best:
            best, picked = below.gained, depth
            for above in range(depth):
                levels[above].best = levels[above].comb
    return picked


@kernel(allocates=False)
def list_combs(nodes: Array, growth: Growth, found: int, choice: Choice) -> None:
    """Take over the useful combs, each as an option."""
    _restore(choice.cycles, choice.trail, 0)
    for index in range(found):
        comb, tooth = choice.combs[index], growth.teeth[growth.useful[index]]
        comb.members, comb.size, comb.length = tooth.members, tooth.size, tooth.length
        comb.vertical, comb.state, comb.pins = growth.sites[tooth.site].vertical, UNUSED, 0
        root, tip = nodes[member(comb, comb.size - 1)], nodes[tooth.members & PIN_MASK]
        comb.x, comb.y = root.x + tip.x, root.y + tip.y
        for place in range(comb.size):
            comb.pins |= 1 << (member(comb, place) & 63)
        _offer(choice, index, index)
        comb.gain, comb.edges = choice.options[index].gain, choice.options[index].edges


@kernel(allocates=False)
def _choose_again(choice: Choice, found: int, seed: int) -> None:
    """Give up the chosen combs nearest to `seed`, and take the best set that fits in their place."""
    weights, pins, combs, cycles, trail, _, levels, keys = choice
    nearness, chosen = keys[0], 0
    for index in range(found):
        nearness[chosen] = distance(combs[index], combs[seed]) << _INDEX_BITS | index
        chosen += combs[index].state != UNUSED
    _restore(cycles, trail, 0)
    near, freed, kept, given_up, count = keys[1], 0, 0, 0, 0
    for place in range(chosen):
        near[rank(nearness, chosen, nearness[place])] = nearness[place] & MAX_TEETH - 1
    gone = trail[0]
    for place in range(chosen - 1, -1, -1):
        nearness[place] = near[place]
        gain, edges = _add(weights, pins, cycles, trail, combs[near[place]])
        if place < _WINDOW:
            given_up, freed = given_up + gain, freed | edges
        else:
            gone, kept = trail[0], kept | edges
    _restore(cycles, trail, gone)
    for index in range(found):
        if (combs[index].edges & freed != 0) | (combs[index].edges & kept == 0):
            count = _offer(choice, index, count)
    picked = _branch_and_bound(choice, count, given_up, False)
    for place in range(min(chosen, _WINDOW)):
        combs[nearness[place]].state = UNUSED if picked else _SETTLED
    for place in range(picked):
        combs[levels[place].best].state = _SETTLED


@kernel(allocates=False)
def choose_combs(choice: Choice, found: int, distinct_pins: int) -> None:
    """Mark the combs to use: the best set for a net of up to `EXACT_PINS`, and a nearly best set for a larger one."""
    weights, pins, combs, cycles, trail, options, levels, keys = choice
    if distinct_pins <= _WHOLE_NET:
        for place in range(_branch_and_bound(choice, found, 0, distinct_pins <= EXACT_PINS)):
            combs[levels[place].best].state = _SETTLED
        return
    _sort_options(options, found, keys[1])
    taken = 0
    for place in range(found, 2 * found):
        comb, gone = combs[options[place].comb], trail[0]
        if comb.edges & taken and distinct_pins <= 64:  # beyond that, the folded sets may meet by chance
            continue
        gain, edges = _add(weights, pins, cycles, trail, comb)
        if gain == comb.gain:
            comb.state, taken = _FRESH, taken | edges
        else:
            _restore(cycles, trail, gone)
    for seed in range(found):
        if combs[seed].state == _FRESH:
            _choose_again(choice, found, seed)
