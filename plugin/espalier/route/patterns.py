"""Lay Steiner trees on the grid, each edge as a straight line, an L or a Z.

Dynamic programming over the tree picks the shapes that cost least in congestion and vias together. A node's state is
the axes on which wires may meet it (x, y or both), and it pays for a via if it has both.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.route.plane import (
    LINKS,
    PIN,
    Penalties,
    Plane,
    Pool,
    Terminals,
    congestion,
    draw_pins,
    has_room,
    lift_tree,
    prune,
    store_tree,
    toggle,
)

_BOTH = 2
_Z_TRIES = 6
_NEVER = 1e30


class Skeletons(NamedTuple):
    """Each net's Steiner tree in g-cells. A node's parent stands before it, and is counted from the net's first."""

    offsets: Ints
    cells: Ints
    parents: Ints


class Tables(NamedTuple):
    """By node and state: the cost below it, and for a state of its parent its own state and its edge's shape."""

    costs: Floats
    states: Array
    axes: Array
    turns: Ints
    twins: Ints  # the topmost node in the same cell


def new_tables(skeletons: Skeletons) -> Tables:
    size = int(np.diff(skeletons.offsets).max(initial=0))
    states, axes, turns = (np.zeros((size, 3), np.int64) for _ in range(3))
    return Tables(np.zeros((size, 3)), states, axes, turns, np.zeros(size, np.int64))


@kernel(allocates=False)
def _coordinate(plane: Plane, cell: int, axis: int) -> int:
    return cell // plane.columns if axis else cell % plane.columns


@kernel(allocates=False)
def _shape_cost(plane: Plane, penalties: Penalties, cell: int, goal: int, axis: int, turn: int) -> float:
    """Of the path along `axis` to `turn`, across to the goal's line, and along `axis` again."""
    cost = 0.0
    for leg in range(3):
        along = axis ^ (leg & 1)
        stride = plane.columns if along else 1
        steps = (_coordinate(plane, goal, along) if leg else turn) - _coordinate(plane, cell, along)
        first = min(cell, cell + steps * stride)
        for step in range(abs(steps)):
            cost += congestion(plane, penalties, 2 * (first + step * stride) + along)
        if leg and steps:
            cost += penalties.via
        cell += steps * stride
    return cost


@kernel(allocates=False)
def _draw_shape(plane: Plane, cell: int, goal: int, axis: int, turn: int, root: int) -> None:
    """Draw that path until it meets the tree, so that no loop can form."""
    met = cell == root or plane.canvas[cell] & LINKS != 0
    for leg in range(3):
        along = axis ^ (leg & 1)
        stride = plane.columns if along else 1
        steps = (_coordinate(plane, goal, along) if leg else turn) - _coordinate(plane, cell, along)
        for _ in range(abs(steps)):
            if met:
                return
            other = cell + (stride if steps > 0 else -stride)
            met = other == root or plane.canvas[other] & LINKS != 0
            cell = toggle(plane, cell, along + (2 if steps < 0 else 0))


@kernel(allocates=False)
def _edge_costs(
    plane: Plane, penalties: Penalties, tables: Tables, node: int, cell: int, goal: int
) -> tuple[float, ...]:
    """The least cost of a node's subtree and the edge above it, for each state of its parent."""
    along_x = along_y = either = _NEVER
    for axis in range(2):
        start, end = _coordinate(plane, cell, axis), _coordinate(plane, goal, axis)
        straight = _coordinate(plane, cell, 1 - axis) == _coordinate(plane, goal, 1 - axis)
        state = axis if tables.costs[node, axis] <= tables.costs[node, _BOTH] else _BOTH
        tries = min(abs(end - start), 1 if straight else _Z_TRIES)
        for attempt in range(tries):
            turn = end + (start - end) * attempt // tries if end < start else end - (end - start) * attempt // tries
            cost = tables.costs[node, state] + _shape_cost(plane, penalties, cell, goal, axis, turn)
            arrival = axis if straight or attempt else 1 - axis
            if cost < (along_y if arrival else along_x):
                along_x, along_y = (along_x, cost) if arrival else (cost, along_y)
                tables.states[node, arrival], tables.axes[node, arrival], tables.turns[node, arrival] = (
                    state,
                    axis,
                    turn,
                )
            if cost < either:
                either = cost
                tables.states[node, _BOTH], tables.axes[node, _BOTH], tables.turns[node, _BOTH] = state, axis, turn
    return along_x, along_y, either


@kernel(allocates=False)
def _embed(plane: Plane, penalties: Penalties, tables: Tables, cells: Ints, parents: Ints) -> None:
    costs, twins = tables.costs, tables.twins
    for node in range(len(cells)):
        twins[node] = twins[parents[node]] if node and cells[node] == cells[parents[node]] else node
        costs[node, plane.near_axis], costs[node, _BOTH] = 0.0, penalties.via
        costs[node, 1 - plane.near_axis] = penalties.via if plane.canvas[cells[node]] & PIN else 0.0
    for node in range(len(cells) - 1, 0, -1):
        if twins[node] == node:
            parent = twins[parents[node]]
            by_state = _edge_costs(plane, penalties, tables, node, cells[node], cells[parent])
            for state in range(3):
                costs[parent, state] += by_state[state]
    # From here on, column 0 of `states` holds the state that a node was given.
    tables.states[0, 0] = _BOTH
    for state in range(2):
        if costs[0, state] < costs[0, tables.states[0, 0]]:
            tables.states[0, 0] = state
    for node in range(1, len(cells)):
        if twins[node] == node:
            parent = twins[parents[node]]
            above = tables.states[parent, 0]
            _draw_shape(
                plane, cells[node], cells[parent], tables.axes[node, above], tables.turns[node, above], cells[0]
            )
            tables.states[node, 0] = tables.states[node, above]
    for cell in cells:
        prune(plane, cell)


@kernel(allocates=False)
def embed_nets(
    plane: Plane, pool: Pool, terminals: Terminals, penalties: Penalties, work: tuple[Skeletons, Tables], order: Ints
) -> int:
    """Replace the trees of these nets, one after another. Returns how many were done before the pool filled."""
    skeletons, tables = work
    for done, net in enumerate(order):
        if not has_room(plane, pool):
            return done
        first, last = skeletons.offsets[net], skeletons.offsets[net + 1]
        lift_tree(plane, pool, net)
        draw_pins(plane, terminals, net)
        _embed(plane, penalties, tables, skeletons.cells[first:last], skeletons.parents[first:last])
        store_tree(plane, pool, net, skeletons.cells[first])
    return len(order)
