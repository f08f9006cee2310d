"""The full Steiner trees from which a shortest tree of a small net is made.

A full tree has pins only as leaves. Hwang showed that some shortest tree consists of full trees that are combs: a
straight spine leaves one pin, teeth reach pins on alternate sides, and the last tooth may carry one more pin. Combs are
grown here tooth by tooth, after Zachariasen ("Rectilinear full Steiner tree generation", 1999), and given up as soon as
they cannot belong to a shortest tree. Flipping its corner reverses a comb, so two directions of growth find them all.

Coordinates are `along` and `across` the spine. Each has the pin's number in its low bits, which breaks ties as an
infinitesimal shift of the pins would.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, Node, distance, records, room_for, sort_by_key

SMALL_NET = 128
"""The most pins whose spanning tree's edges fit in the two words of a set of edges."""
EXACT_PINS = 9
MAX_COMBS = 2048

_TIE_BITS = 7
_STEPS_PER_ROOT = 1 << (EXACT_PINS - 1)  # never reached by a net that is solved exactly

# `low` and `high` are the set of spanning-tree edges between a pin and the driver. Bit 0 is the longest edge.
_SITE = records("pin", "along", "across", "low", "high", "neighbours")
_TOOTH = records("site", "cursor", "length", "saved", "best_gain", "reach", "link")
_COMB = records("size", "length", "gain", "vertical", "state", "x", "y")


class Combs(NamedTuple):
    """The combs of one net, and the room to find them."""

    combs: Array
    members: Ints  # each comb's pins, from its root
    routes: Ints  # each pin's set of edges, as (low, high)
    weights: Ints  # each edge's length
    sites: Array
    neighbours: Ints
    teeth: Array
    pairs: Ints


def new_combs() -> Combs:
    return Combs(
        room_for(MAX_COMBS, _COMB),
        np.empty((MAX_COMBS, EXACT_PINS), np.int64),
        np.empty((SMALL_NET, 2), np.int64),
        np.empty(SMALL_NET, np.int64),
        room_for(SMALL_NET, _SITE),
        np.empty((SMALL_NET, SMALL_NET), np.int64),
        room_for(EXACT_PINS, _TOOTH),
        np.empty((MAX_COMBS, 2), np.int64),
    )


@kernel(allocates=False)
def longest_edge(low: int, high: int) -> int:
    """The first member of a set of edges."""
    return trailing_zeros(low) if low else 64 + trailing_zeros(high)


@kernel(allocates=False)
def _bottleneck(weights: Ints, a: Node, b: Node) -> int:
    """The longest spanning-tree edge between two pins. No shortest tree has a longer one between them."""
    return weights[longest_edge(a.low ^ b.low, a.high ^ b.high)]


@kernel(allocates=False)
def number_edges(nodes: Array, pins: int, routes: Ints, weights: Ints, pairs: Ints) -> None:
    """Set `weights` and `routes` from a minimum spanning tree whose `visit` has parents before children."""
    for v in range(1, pins):
        pairs[v - 1, 0], pairs[v - 1, 1] = -distance(nodes[v], nodes[nodes[v].parent]), v
    sort_by_key(pairs, pins - 1)
    for edge in range(pins - 1):
        weights[edge], nodes[pairs[edge, 1]].note = -pairs[edge, 0], edge
    routes[0, 0] = routes[0, 1] = 0
    for step in range(1, pins):
        v = nodes[step].visit
        parent, edge = nodes[v].parent, nodes[v].note
        routes[v, 0], routes[v, 1] = routes[parent, 0], routes[parent, 1]
        routes[v, edge >> 6] |= 1 << (edge & 63)


@kernel(allocates=False)
def line_up(nodes: Array, pins: int, vertical: int, routes: Ints, sites: Array, pairs: Ints) -> int:
    """List the distinct pins in the order in which a spine passes them, and return their count."""
    count = 0
    for v in range(pins):
        if v == 0 or distance(nodes[v], nodes[nodes[v].parent]):
            pairs[count, 0], pairs[count, 1] = (nodes[v].y if vertical else nodes[v].x) << _TIE_BITS | v, v
            count += 1
    sort_by_key(pairs, count)
    for place in range(count):
        site, v = sites[place], pairs[place, 1]
        site.pin, site.along, site.low, site.high = v, pairs[place, 0] >> _TIE_BITS, routes[v, 0], routes[v, 1]
        site.across = (nodes[v].x if vertical else nodes[v].y) << _TIE_BITS | v
    return count


@kernel(allocates=False)
def find_neighbours(sites: Array, count: int, weights: Ints, neighbours: Ints) -> None:
    """List the sites that may follow each one on a comb: near enough, and with no pin in the box of the two."""
    for first in range(count):
        site = sites[first]
        floor, ceiling, found = -FAR, FAR, 0
        for second in range(first + 1, count):
            other = sites[second]
            if other.along - site.along > weights[0]:
                break
            if floor < other.across < ceiling:
                floor = other.across if other.across < site.across else floor
                ceiling = other.across if other.across > site.across else ceiling
                link = _bottleneck(weights, site, other)
                neighbours[first, found] = second
                found += (other.along - site.along <= link) & (_width(site, other) <= 3 * link)
        site.neighbours = found


@kernel(allocates=False)
def _width(a: Node, b: Node) -> int:
    return abs((a.across >> _TIE_BITS) - (b.across >> _TIE_BITS))


@kernel(allocates=False)
def _extend(sites: Array, weights: Ints, teeth: Array, depth: int, place: int) -> bool:
    """Add a site to the comb as teeth[depth + 1], unless no shortest tree could hold the result.

    `saved` is the spanning-tree wire that the comb makes needless, and `best_gain` the most that the comb or any
    beginning of it saves beyond its length. A pin on the last tooth ends the comb, which a `reach` of `FAR` marks.
    """
    tooth, new = teeth[depth], teeth[depth + 1]
    root, last, site = sites[teeth[0].site], sites[tooth.site], sites[place]
    on_tooth = depth > 0 and (site.across > root.across) == (last.across > root.across)
    if on_tooth:
        if (site.across > last.across) == (last.across > root.across):
            return False
    elif tooth.reach > tooth.link:
        return False
    link = _bottleneck(weights, last, site)
    if not on_tooth and tooth.reach > link:
        return False
    for earlier in range(depth):
        link = min(link, _bottleneck(weights, sites[teeth[earlier].site], site))
    step = site.along - last.along
    reach = 0 if on_tooth else _width(root, site)
    if tooth.length + step + tooth.best_gain > tooth.saved + link or reach > 2 * link:
        return False
    new.site, new.cursor, new.link, new.reach = place, 0, link, FAR if on_tooth else reach
    new.length, new.saved = tooth.length + step + reach, tooth.saved + link
    new.best_gain = max(tooth.best_gain, new.saved - new.length)
    return True


@kernel(allocates=False)
def grow_combs(work: Combs, root: int, vertical: int, found: int) -> int:
    """Add the useful combs that start at one site to the `found` so far, and return how many there are."""
    sites, teeth = work.sites, work.teeth
    start = teeth[0]
    start.site = root
    start.cursor = start.length = start.saved = start.best_gain = start.reach = start.link = 0
    depth = steps = 0
    while depth >= 0 and steps < _STEPS_PER_ROOT and found < MAX_COMBS:
        tooth = teeth[depth]
        if tooth.cursor == sites[tooth.site].neighbours:
            depth -= 1
            continue
        tooth.cursor += 1
        if not _extend(sites, work.weights, teeth, depth, work.neighbours[tooth.site, tooth.cursor - 1]):
            continue
        steps += 1
        new, size = teeth[depth + 1], depth + 2
        if new.best_gain > tooth.best_gain and size > 2 + vertical:  # horizontal spines find every comb of three
            comb = work.combs[found]
            comb.size, comb.length, comb.gain, comb.vertical = size, new.length, new.best_gain, vertical
            for member in range(size):
                work.members[found, member] = sites[teeth[member].site].pin
            found += 1
        if new.reach != FAR and size < EXACT_PINS:
            depth += 1
    return found
