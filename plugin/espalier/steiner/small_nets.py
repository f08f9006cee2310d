"""Shortest trees for nets of up to `SMALL_NET` pins, each found with no call to Python."""

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.concatenation import UNUSED, Search, choose_combs, new_search
from espalier.steiner.draft import FAR, NODE, NONE, link, median, room_for, store, tidy
from espalier.steiner.full_trees import (
    SMALL_NET,
    Combs,
    find_neighbours,
    grow_combs,
    line_up,
    new_combs,
    number_edges,
)

_BITS = 8  # of a node's number
_MASK = (1 << _BITS) - 1


def build_small_nets(pins: Ints, offsets: Ints, rows: Ints, counts: Ints) -> None:
    """Write each small net's tree from rows[2 * offsets[net]] on, and its number of points in `counts`."""
    room = new_combs(), new_search(), room_for(2 * SMALL_NET, NODE), np.empty((4, 2 * SMALL_NET), np.int64)
    _build_all(pins, offsets, rows, counts, room)


@kernel(allocates=False)
def _span(nodes: Array, count: int, waiting: Ints) -> None:
    """Prim's algorithm. It sets `parent`, and `visit` to the order of joining. Ties go to the lower number."""
    xs, ys, keys, places = waiting[0], waiting[1], waiting[2], waiting[3]
    for v in range(1, count):
        xs[v - 1], ys[v - 1], keys[v - 1], places[v] = nodes[v].x, nodes[v].y, FAR | v << _BITS, v - 1
    newest, nodes[0].parent = 0, NONE
    for left in range(count - 1, 0, -1):
        x, y, best = nodes[newest].x, nodes[newest].y, FAR
        for place in range(left):  # a key is (distance, node, parent), so this loop has no branch
            offer = (abs(xs[place] - x) + abs(ys[place] - y)) << 2 * _BITS | keys[place] & _MASK << _BITS | newest
            keys[place] = min(keys[place], offer)
            best = min(best, keys[place])
        newest = best >> _BITS & _MASK
        nodes[newest].parent, nodes[count - left].visit = best & _MASK, newest
        place, last = places[newest], left - 1
        xs[place], ys[place], keys[place] = xs[last], ys[last], keys[last]
        places[keys[last] >> _BITS & _MASK] = place


@kernel(allocates=False)
def _locate_combs(nodes: Array, combs: Array, members: Ints, found: int) -> None:
    """Give each comb the midpoint of its ends, doubled."""
    for index in range(found):
        comb = combs[index]
        root, tip = nodes[members[index, 0]], nodes[members[index, comb.size - 1]]
        comb.x, comb.y, comb.state = root.x + tip.x, root.y + tip.y, UNUSED


@kernel(allocates=False)
def _add_steiner_points(nodes: Array, count: int, combs: Array, members: Ints, found: int) -> int:
    """Append the points where the teeth of the chosen combs branch, and return the new count."""
    for index in range(found):
        comb = combs[index]
        if comb.state == UNUSED:
            continue
        root, tip = nodes[members[index, 0]], nodes[members[index, comb.size - 1]]
        for member in range(1, comb.size - 1):
            tooth, new = nodes[members[index, member]], nodes[count]
            end = tip if member == comb.size - 2 else root
            new.x = median(root.x, tooth.x, end.x) if comb.vertical else tooth.x
            new.y = tooth.y if comb.vertical else median(root.y, tooth.y, end.y)
            count += 1
    return count


@kernel(allocates=False)
def _build_all(pins: Ints, offsets: Ints, rows: Ints, counts: Ints, room: tuple[Combs, Search, Array, Ints]) -> None:
    work, search, nodes, waiting = room
    for net in range(len(counts)):
        size = offsets[net + 1] - offsets[net]
        if size > SMALL_NET:
            continue
        for v in range(size):
            nodes[v].x, nodes[v].y = pins[offsets[net] + v, 0], pins[offsets[net] + v, 1]
        _span(nodes, size, waiting)
        number_edges(nodes, size, work.routes, work.weights, work.pairs)
        found = distinct = np.int64(0)
        for vertical in range(min(2, size - 2)):
            distinct = line_up(nodes, size, vertical, work.routes, work.sites, work.pairs)
            find_neighbours(work.sites, distinct, work.weights, work.neighbours)
            for root in range(distinct - 2):
                found = grow_combs(work, root, vertical, found)
        _locate_combs(nodes, work.combs, work.members, found)
        choose_combs(work, search, found, distinct)
        count = _add_steiner_points(nodes, size, work.combs, work.members, found)
        _span(nodes, count, waiting)
        link(nodes, count)
        counts[net] = tidy(nodes, size, count)
        store(nodes, rows, 2 * offsets[net], counts[net])
