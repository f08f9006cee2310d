"""Shortest trees for nets of up to `SMALL_NET` pins, each found with no call to Python."""

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.bottlenecks import SMALL_NET, number_edges, span
from espalier.steiner.concatenation import (
    EXACT_PINS,
    UNUSED,
    Choice,
    choose_combs,
    list_combs,
    member,
    new_choice,
)
from espalier.steiner.draft import NODE, link, median, store, tidy
from espalier.steiner.full_trees import Growth, find_followers, grow_combs, list_sites, new_growth

_LARGEST_COMB = 6  # pins, in a net that is not solved exactly; more would save about 0.01% of the wire


def build_small_nets(pins: Ints, offsets: Ints, rows: Ints, counts: Ints) -> None:
    """Write each small net's tree from rows[2 * offsets[net]] on, and its number of points in `counts`."""
    room = new_growth(), new_choice(), np.empty(2 * SMALL_NET, NODE), np.empty((4, 2 * SMALL_NET), np.int64)
    _build_all(pins, offsets, rows, counts, room)


@kernel(allocates=False)
def _add_steiner_points(nodes: Array, count: int, combs: Array, found: int) -> int:
    """Append the points where the teeth of the chosen combs branch, and return the new count."""
    for index in range(found):
        comb = combs[index]
        if comb.state == UNUSED:
            continue
        root = nodes[member(comb, comb.size - 1)]
        for place in range(1, comb.size - 1):
            tooth, new = nodes[member(comb, place)], nodes[count]
            end = nodes[member(comb, place - 1)] if place == 1 else root  # the tip may hang on the last tooth
            new.x = median(root.x, tooth.x, end.x) if comb.vertical else tooth.x
            new.y = tooth.y if comb.vertical else median(root.y, tooth.y, end.y)
            count += 1
    return count


@kernel(allocates=False)
def _build_all(pins: Ints, offsets: Ints, rows: Ints, counts: Ints, room: tuple[Growth, Choice, Array, Ints]) -> None:
    growth, choice, nodes, scratch = room
    for net in range(len(counts)):
        size = count = offsets[net + 1] - offsets[net]
        if size > SMALL_NET:
            continue
        for v in range(size):
            nodes[v].x, nodes[v].y = pins[offsets[net] + v, 0], pins[offsets[net] + v, 1]
        if size == 3:
            a, b, c, middle = nodes[0], nodes[1], nodes[2], nodes[3]
            middle.x, middle.y, count = median(a.x, b.x, c.x), median(a.y, b.y, c.y), 4
        elif size > 3:
            span(nodes, size, scratch)
            number_edges(nodes, size, choice.pins, choice.weights, scratch[0])
            distinct = list_sites(nodes, size, choice.pins, growth.sites, scratch)
            find_followers(growth.sites, distinct, choice.weights, growth.followers)
            found = grow_combs(
                growth, choice.weights, distinct, EXACT_PINS if distinct <= EXACT_PINS else _LARGEST_COMB
            )
            list_combs(nodes, growth, found, choice)
            choose_combs(choice, found, distinct)
            count = _add_steiner_points(nodes, size, choice.combs, found)
        span(nodes, count, scratch)
        link(nodes, count)
        counts[net] = tidy(nodes, size, count)
        store(nodes, rows, 2 * offsets[net], counts[net])
