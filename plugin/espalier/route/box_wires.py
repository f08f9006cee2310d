"""Two-pin wires laid one at a time, as BoxRouter does, before their nets are whole.

Wires are rows of net, start cell and end cell. A net pays for an edge once, however many of its wires cross it.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.heap import pop, push
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.route.maze import Search
from espalier.route.plane import (
    Penalties,
    Plane,
    Pool,
    Terminals,
    congestion,
    direction_to,
    draw_pins,
    edge_from,
    prune,
    store_tree,
    toggle,
)

_MARGIN = 12


class Laid(NamedTuple):
    """Entries 1 to `last[0]` each say that a net crosses an edge. Those of one edge form a list, which 0 ends."""

    heads: Ints
    following: Ints
    nets: Ints
    edges: Ints
    last: Ints

    @staticmethod
    def nothing(plane: Plane) -> "Laid":
        return Laid(np.zeros(len(plane.usage), np.int64), *np.zeros((4, 1), np.int64))

    def with_room(self, entries: int) -> "Laid":
        if self.last[0] + entries < len(self.nets):
            return self
        following, nets, edges = (np.pad(part, (0, entries + len(part))) for part in self[1:4])
        return Laid(self.heads, following, nets, edges, self.last)


@kernel(allocates=False)
def _holds(laid: Laid, net: int, edge: int) -> bool:
    entry = laid.heads[edge]
    while entry and laid.nets[entry] != net:
        entry = laid.following[entry]
    return entry != 0


@kernel(allocates=False)
def _take(plane: Plane, laid: Laid, net: int, edge: int) -> None:
    if not _holds(laid, net, edge):
        entry = laid.last[0] = laid.last[0] + 1
        laid.following[entry], laid.nets[entry], laid.edges[entry] = laid.heads[edge], net, edge
        laid.heads[edge] = entry
        plane.usage[edge] += 1


@kernel(allocates=False)
def lay_paths(plane: Plane, laid: Laid, nets: Ints, paths: tuple[Ints, Ints], done: Bools) -> None:
    """Lay each path that adds no overflow, and mark it `done`. `paths` are the offsets and then the edges."""
    offsets, edges = paths
    for path, net in enumerate(nets):
        done[path] = True
        for place in range(offsets[path], offsets[path + 1]):
            if plane.usage[edges[place]] >= plane.capacity[edges[place]] and not _holds(laid, net, edges[place]):
                done[path] = False
        for place in range(offsets[path], offsets[path + 1] if done[path] else 0):
            _take(plane, laid, net, edges[place])


@kernel(allocates=False)
def _search(plane: Plane, laid: Laid, search: Search, penalties: tuple[Penalties, Penalties], wire: Ints) -> None:
    """Dijkstra's search. The net's own wires are free, which makes them the sources, targets and bridges of Cho's."""
    net, start, end, box, columns = wire[0], wire[1], wire[2], search.boxes[0], plane.columns
    left, right = min(start % columns, end % columns) - _MARGIN, max(start % columns, end % columns) + _MARGIN
    bottom, top = min(start, end) // columns - _MARGIN, max(start, end) // columns + _MARGIN
    stamp = search.counters[0] = search.counters[0] + 1
    search.heap.size[0], search.costs[start], search.reached[start] = 0, 0.0, stamp
    cost, cell = 0.0, start
    while cell != end:
        for direction in range(4 if cost <= search.costs[cell] else 0):
            sign = 1 - (direction & 2)
            x, y = cell % columns + sign * (1 - (direction & 1)), cell // columns + sign * (direction & 1)
            if max(left, 0) <= x <= min(right, columns - 1) and max(bottom, 0) <= y <= min(top, plane.rows - 1):
                other, edge, total = y * columns + x, edge_from(plane, cell, direction), cost
                if not _holds(laid, net, edge):
                    inside = box[0] <= x <= box[2] and box[1] <= y <= box[3]
                    total += 1 + congestion(plane, penalties[0] if inside else penalties[1], edge)
                if search.reached[other] != stamp or total < search.costs[other]:
                    search.reached[other], search.costs[other], search.previous[other] = stamp, total, cell
                    push(search.heap, total, other)
        cost, cell = pop(search.heap)


@kernel(allocates=False)
def lay_by_search(plane: Plane, laid: Laid, search: Search, penalties: tuple[Penalties, Penalties], wires: Ints) -> int:
    """Adaptive maze routing, with penalties inside `search.boxes[0]` and outside. Returns how many wires had room."""
    for done in range(len(wires)):
        if laid.last[0] + len(plane.canvas) >= len(laid.nets):
            return done
        _search(plane, laid, search, penalties, wires[done])
        cell = wires[done, 2]
        while cell != wires[done, 1]:
            previous = search.previous[cell]
            _take(plane, laid, wires[done, 0], edge_from(plane, cell, direction_to(plane, cell, previous)))
            cell = previous
    return len(wires)


@kernel(allocates=False)
def store_nets(
    plane: Plane, pool: Pool, terminals: Terminals, _: Penalties, drawn: tuple[Ints, Array], order: Ints
) -> int:
    """Store each net's edges, which form no loop, less any dead ends. Returns how many nets the pool had room for."""
    offsets, edges = drawn
    for done, net in enumerate(order):
        if pool.end[0] + offsets[net + 1] - offsets[net] >= len(pool.cells):
            return done
        draw_pins(plane, terminals, net)
        for place in range(offsets[net], offsets[net + 1]):
            toggle(plane, edges[place] >> 1, edges[place] & 1)
        for place in range(offsets[net], offsets[net + 1]):
            prune(plane, wide(edges[place] >> 1))
            prune(plane, wide(edges[place] >> 1) + (plane.columns if edges[place] & 1 else 1))
        store_tree(plane, pool, net, terminals.cells[terminals.offsets[net]])
    return len(order)
