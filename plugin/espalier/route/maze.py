"""Rip up a branch of a tree and join the two parts again by the cheapest path.

A branch runs between pins or junctions. The search is A* over (cell, axis), so that it can cost bends, from any
nearby cell of one part to any of the other: Steiner points move freely (Cho, Algorithms 7 and 8). It stays in a window
around the branch, so its cost does not depend on the size of the net.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.heap import Heap, new_heap, pop, push
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.route.plane import (
    PIN,
    Penalties,
    Plane,
    Pool,
    Terminals,
    congestion,
    direction_to,
    draw_pins,
    draw_tree,
    edge_from,
    has_room,
    neighbour,
    only_link,
    overflows,
    store_tree,
    toggle,
)

_FLOOD_LIMIT = 400
_INERTIA = 0.02  # of two paths that cost the same, keep the old: it was drawn for the pins' true places
_SEARCH, _VISIT, _MARGIN, _EVERY_BRANCH = range(4)


class Search(NamedTuple):
    heap: Heap
    costs: Floats  # by state, 2 * cell + axis
    previous: Array
    reached: Array  # the search that last set the state's cost
    sides: Array  # by cell: twice the search for the part that it starts from, and one more for the other
    along: Array  # by cell: its distance from the branch, through the tree
    fresh: Array  # by edge: the visit to a net that last drew it
    ripped: Array  # by edge: the search that last took a wire off it
    boxes: Ints  # left, bottom, right and top of the window, then of the goal
    counters: Ints


def new_search(plane: Plane) -> Search:
    cells = len(plane.canvas)
    previous, reached, fresh, ripped = (np.zeros(2 * cells, np.int64) for _ in range(4))
    sides, along = np.zeros(cells, np.int64), np.zeros(cells, np.int32)
    boxes, counters = np.zeros((2, 4), np.int64), np.zeros(4, np.int64)
    return Search(
        new_heap(8 * cells + 8), np.zeros(2 * cells), previous, reached, sides, along, fresh, ripped, boxes, counters
    )


def aim(search: Search, margin: int, every_branch: bool) -> None:
    """Search this many cells around a branch, and redo every branch or only those that overflow."""
    search.counters[_MARGIN], search.counters[_EVERY_BRANCH] = margin, every_branch


@kernel(allocates=False)
def _distance_to(box: Ints, x: int, y: int) -> int:
    return max(box[0] - x, x - box[2], 0) + max(box[1] - y, y - box[3], 0)


@kernel(allocates=False)
def _include(plane: Plane, box: Ints, cell: int) -> None:
    x, y = cell % plane.columns, cell // plane.columns
    box[0], box[1], box[2], box[3] = min(box[0], x), min(box[1], y), max(box[2], x), max(box[3], y)


@kernel(allocates=False)
def _rip(plane: Plane, search: Search, cell: int) -> int:
    """Rub out the dead end at `cell` as far as a pin or a junction, and return that."""
    _include(plane, search.boxes[0], cell)
    while only_link(plane, cell) >= 0:
        direction = only_link(plane, cell)
        search.ripped[edge_from(plane, cell, direction)] = search.counters[_SEARCH]
        cell = toggle(plane, cell, direction)
        _include(plane, search.boxes[0], cell)
    return cell


@kernel(allocates=False)
def _flood(plane: Plane, search: Search, start: int, side: int) -> int:
    """Mark the tree around `start`, within the window. Lists the cells in `plane.stack` and returns their number."""
    search.sides[start], search.along[start], plane.stack[0] = side, 0, start
    done, count = 0, 1
    while done < count < _FLOOD_LIMIT:
        cell = wide(plane.stack[done])
        done += 1
        for direction in range(4):
            if plane.canvas[cell] >> direction & 1:
                other = neighbour(plane, cell, direction)
                outside = _distance_to(search.boxes[0], other % plane.columns, other // plane.columns)
                if search.sides[other] != side and not outside:
                    search.sides[other], search.along[other], plane.stack[count] = side, search.along[cell] + 1, other
                    count += 1
    return count


@kernel(allocates=False)
def _joining(plane: Plane, penalties: Penalties, search: Search, state: int, weight: float) -> float:
    """What it costs to meet the tree in this cell on this axis. A critical net pays for moving its junctions."""
    cell, axis = state >> 1, state & 1
    present = plane.canvas[cell] & (5 << axis) or (plane.canvas[cell] & PIN and axis == plane.near_axis)
    return (0.0 if present else penalties.via) + 0.5 * (weight - 1.0) * search.along[cell]


@kernel(allocates=False)
def _offer(search: Search, state: int, previous: int, cost: float, estimate: float) -> None:
    if search.reached[state] != search.counters[_SEARCH] or cost < search.costs[state] - 1e-9:
        search.reached[state], search.costs[state], search.previous[state] = search.counters[_SEARCH], cost, previous
        push(search.heap, cost + estimate, state)


@kernel(allocates=False)
def _cheapest(plane: Plane, penalties: Penalties, search: Search, weight: float) -> int:
    """Run the search from the states on the heap, and return the one in which it meets the goal."""
    window, goal, goal_side = search.boxes[0], search.boxes[1], 2 * search.counters[_SEARCH] + 1
    while True:
        total, state = pop(search.heap)
        cell, cost = state >> 1, search.costs[state]
        x, y = cell % plane.columns, cell // plane.columns
        if search.sides[cell] == goal_side:
            return state
        if total > cost + weight * _distance_to(goal, x, y) + 1e-9:
            continue
        for direction in range(4):
            axis, sign = direction & 1, 1 - (direction & 2)
            next_x, next_y = x + sign * (1 - axis), y + sign * axis
            if _distance_to(window, next_x, next_y):
                continue
            other = next_y * plane.columns + next_x
            edge = 2 * min(cell, other) + axis
            step = weight + congestion(plane, penalties, edge)
            if search.ripped[edge] != search.counters[_SEARCH]:
                step += _INERTIA
            if axis != state & 1:
                step += penalties.via
            if search.sides[other] == goal_side:
                step += _joining(plane, penalties, search, 2 * other + axis, weight)
            elif plane.canvas[other]:
                continue
            _offer(search, 2 * other + axis, state, cost + step, weight * _distance_to(goal, next_x, next_y))


@kernel(allocates=False)
def _redo_branch(plane: Plane, penalties: Penalties, search: Search, cell: int, direction: int, weight: float) -> None:
    """Replace the branch that holds the wire from `cell` in this direction."""
    window, goal, margin = search.boxes[0], search.boxes[1], search.counters[_MARGIN]
    for box in (window, goal):
        box[0], box[1], box[2], box[3] = plane.columns, plane.rows, -1, -1
    search.counters[_SEARCH] += 1
    search.ripped[edge_from(plane, cell, direction)] = search.counters[_SEARCH]
    other = toggle(plane, cell, direction)
    start, end = _rip(plane, search, cell), _rip(plane, search, other)
    window[0], window[2] = max(window[0] - margin, 0), min(window[2] + margin, plane.columns - 1)
    window[1], window[3] = max(window[1] - margin, 0), min(window[3] + margin, plane.rows - 1)
    search.heap.size[0] = 0
    for place in range(_flood(plane, search, end, 2 * search.counters[_SEARCH] + 1)):
        _include(plane, goal, wide(plane.stack[place]))
    for place in range(_flood(plane, search, start, 2 * search.counters[_SEARCH])):
        source = wide(plane.stack[place])
        estimate = weight * _distance_to(goal, source % plane.columns, source // plane.columns)
        for state in range(2 * source, 2 * source + 2):
            _offer(search, state, state, _joining(plane, penalties, search, state, weight), estimate)
    state = _cheapest(plane, penalties, search, weight)
    while search.previous[state] != state:
        cell, state = state >> 1, search.previous[state]
        direction = direction_to(plane, cell, state >> 1)
        search.fresh[edge_from(plane, cell, direction)] = search.counters[_VISIT]
        toggle(plane, cell, direction)


@kernel(allocates=False)
def reroute_nets(
    plane: Plane, pool: Pool, terminals: Terminals, penalties: Penalties, search: Search, order: Ints
) -> int:
    """Redo the branches of these nets that `aim` chose. Returns how many nets were done before the pool filled."""
    every_branch = search.counters[_EVERY_BRANCH]
    for done, net in enumerate(order):
        if not has_room(plane, pool):
            return done
        if not every_branch and not overflows(plane, pool, net):
            continue
        search.counters[_VISIT] += 1
        draw_pins(plane, terminals, net)
        draw_tree(plane, pool, net)
        for node in range(pool.starts[net] + 1, pool.starts[net] + pool.counts[net]):
            cell = wide(pool.cells[node])
            direction = direction_to(plane, cell, wide(pool.cells[node - pool.back[node]]))
            edge = edge_from(plane, cell, direction)
            stale = plane.canvas[cell] >> direction & 1 and search.fresh[edge] != search.counters[_VISIT]
            if stale and (every_branch or plane.usage[edge] > plane.capacity[edge]):
                _redo_branch(plane, penalties, search, cell, direction, terminals.weights[net])
        store_tree(plane, pool, net, terminals.cells[terminals.offsets[net]])
    return len(order)
