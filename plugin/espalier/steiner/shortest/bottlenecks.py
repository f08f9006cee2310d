"""The minimum spanning tree of a small net, and its edges as bit sets.

The bottleneck of two pins is the longest spanning-tree edge between them. No shortest tree has a longer edge between
them, and it is the wire that is saved when they are joined some other way. A set of edges is two words, `low` and
`high`, in which the edges are numbered from the longest.
"""

from typing import Any

from numba.cpython.unsafe import numbers

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, NONE, distance, records

SMALL_NET = 128
"""The most pins whose spanning tree's edges fit in two words."""

# A route is the edges between a pin and the driver. Its merges are the edges by which Kruskal's algorithm would enlarge
# the pin's piece: the shortest that two pins have in common is their bottleneck.
PIN = records("route_low", "route_high", "merges_low", "merges_high", "edge")

_BITS = 8  # of a node's number
_MASK = (1 << _BITS) - 1
_trailing_zeros: Any = numbers.trailing_zeros
_leading_zeros: Any = numbers.leading_zeros


@kernel(allocates=False)
def longest_edge(low: int, high: int) -> int:
    return _trailing_zeros(low) if low else 64 + _trailing_zeros(high)


@kernel(allocates=False)
def shortest_edge(low: int, high: int) -> int:
    return (127 - _leading_zeros(high) if high else 63 - _leading_zeros(low)) & 127


@kernel(allocates=False)
def rank(keys: Ints, count: int, key: int) -> int:
    """Sorting by counting takes n² steps, but without branches, which makes it the fastest way at these sizes."""
    below = 0
    for other in range(count):
        below += keys[other] < key
    return below


@kernel(allocates=False)
def span(nodes: Array, count: int, scratch: Ints) -> None:
    """Prim's algorithm. It sets `parent`, and `visit` to the order of joining. Ties go to the lower number."""
    xs, ys, keys, places = scratch[0], scratch[1], scratch[2], scratch[3]
    for v in range(1, count):
        xs[v - 1], ys[v - 1], keys[v - 1], places[v] = nodes[v].x, nodes[v].y, FAR | v << _BITS, v - 1
    newest = nodes[0].visit = 0
    nodes[0].parent = NONE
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
def _pass_edge(low: int, high: int, edge: int) -> tuple[int, int]:
    """A set with `edge` added and all shorter edges taken out."""
    bit = 1 << (edge & 63)
    return (low & bit - 1 | bit, 0) if edge < 64 else (low, high & bit - 1 | bit)


@kernel(allocates=False)
def number_edges(nodes: Array, count: int, pins: Array, weights: Ints, keys: Ints) -> None:
    """Set `pins` and the edges' `weights` from the result of `span`.

    In Prim's order, the bottleneck of two pins is the longest edge that joined between them.
    """
    for v in range(1, count):
        keys[v - 1] = -distance(nodes[v], nodes[nodes[v].parent]) << _BITS | v
    root = pins[0]
    low = high = root.route_low = root.route_high = root.merges_low = root.merges_high = 0
    for step in range(1, count):
        v = nodes[step].visit
        pin, parent, edge = pins[v], pins[nodes[v].parent], rank(keys, count - 1, keys[v - 1])
        pin.edge, weights[edge] = edge, -(keys[v - 1] >> _BITS)
        pin.route_low = parent.route_low | (edge < 64) << (edge & 63)
        pin.route_high = parent.route_high | (edge >= 64) << (edge & 63)
        pin.merges_low, pin.merges_high = low, high = _pass_edge(low, high, edge)
    low = high = 0
    for step in range(count - 1, 0, -1):
        low, high = _pass_edge(low, high, pins[nodes[step].visit].edge)
        earlier = pins[nodes[step - 1].visit]
        earlier.merges_low |= low
        earlier.merges_high |= high
