"""Search for a backbone along which a whole bundle has room, so that it passes each obstacle on one side.

The tree grows from the driver, by an A* search over (cell, axis) for one pin after another. A step costs more if the
unbroken band of lanes around it holds fewer wires than the bundle has.
"""

from typing import NamedTuple

import numpy as np

from espalier.bus.streak.room import NEVER, Room
from espalier.bus.streak.sketch import Sketch, draw, read_tree, step
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.heap import Heap, new_heap, pop, push
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.model.cell_trees import CellTrees

EITHER = -1
_BEND = 3.0


class Corridor(NamedTuple):
    """What is sought."""

    pins: Ints  # g-cells, the driver's first
    axes: Ints  # along which each pin is best left, or `EITHER`
    window: Ints  # the least column and row, then the greatest
    wires: int
    reach: int  # the band takes in this many lanes to each side
    squeeze: float  # the cost of a step whose band holds none of the wires


class Search(NamedTuple):
    heap: Heap
    costs: Floats  # by state, 2 * cell + axis
    previous: Ints
    tree: Ints  # the g-cells that are joined so far


def new_search(cells: int) -> Search:
    previous, tree = np.zeros((2, 2 * cells), np.int64)
    return Search(new_heap(10 * cells + 8), np.zeros(2 * cells), previous, tree)


def find_corridor(room: Room, sketch: Sketch, search: Search, corridor: Corridor) -> CellTrees | None:
    """One tree for the pins, or None if the window has no way to one of them."""
    cells, back, is_whole = _grow(room, sketch, search, corridor)
    return CellTrees(np.array([0, len(cells)]), cells, back) if is_whole else None


@kernel(allocates=False)
def _step_cost(room: Room, corridor: Corridor, cell: int, axis: int) -> float:
    held = room.free[2 * cell + axis]
    if held <= 0:
        return NEVER
    lane, lanes = (cell % room.columns, room.columns) if axis else (cell // room.columns, room.rows)
    for side in range(-1, 2, 2):
        for gap in range(1, min(corridor.reach, lane if side < 0 else lanes - 1 - lane) + 1):
            edge = 2 * (cell + side * gap * (1 if axis else room.columns)) + axis
            if held >= corridor.wires or room.capacity[edge] <= 0:
                break
            held += max(room.free[edge], 0)
    return 1.0 + corridor.squeeze * max(corridor.wires - held, 0) / corridor.wires


@kernel(allocates=False)
def _distance(columns: int, cell: int, other: int) -> int:
    return abs(cell % columns - other % columns) + abs(cell // columns - other // columns)


@kernel(allocates=False)
def _reach_pin(room: Room, search: Search, corridor: Corridor, pin: int) -> int:
    """Run the search from the states on the heap. Returns the one in which it arrives, or -1."""
    goal, window = corridor.pins[pin], corridor.window
    while search.heap.size[0]:
        total, state = pop(search.heap)
        cell, cost = state >> 1, search.costs[state]
        if cell == goal:
            return state
        for direction in range(4 if total <= cost + _distance(room.columns, cell, goal) + 1e-9 else 0):
            axis, other = direction & 1, step(room.columns, cell, direction)
            at = (cell // room.columns if axis else cell % room.columns) + 1 - (direction & 2)
            if not window[axis] <= at <= window[2 + axis]:
                continue
            paid = cost + _step_cost(room, corridor, min(cell, other), axis) + (_BEND if axis != state & 1 else 0.0)
            if other == goal and corridor.axes[pin] == 1 - axis:
                paid += 2 * _BEND
            if paid < search.costs[2 * other + axis] - 1e-9:
                search.costs[2 * other + axis], search.previous[2 * other + axis] = paid, state
                push(search.heap, paid + _distance(room.columns, other, goal), 2 * other + axis)
    return -1


@kernel(allocates=False)
def _start(room: Room, search: Search, corridor: Corridor, joined: int) -> int:
    """Set the search off from the tree, and return the nearest pin that is not on it."""
    window, pin, least = corridor.window, -1, room.rows + room.columns
    for other in range(len(corridor.pins)):
        gap = room.rows + room.columns
        for cell in search.tree[:joined]:
            gap = min(gap, _distance(room.columns, cell, corridor.pins[other]))
        if 0 < gap < least:
            pin, least = other, gap
    for row in range(window[1], window[3] + 1):
        for state in range(2 * (row * room.columns + window[0]), 2 * (row * room.columns + window[2] + 1)):
            search.costs[state] = NEVER
    search.heap.size[0] = 0
    for cell in search.tree[:joined]:
        for state in range(2 * cell, 2 * cell + 2):
            cost = 2 * _BEND if joined == 1 and corridor.axes[0] == 1 - (state & 1) else 0.0
            search.costs[state], search.previous[state] = cost, state
            push(search.heap, cost + _distance(room.columns, cell, corridor.pins[pin]), state)
    return pin


@kernel
def _grow(room: Room, sketch: Sketch, search: Search, corridor: Corridor) -> tuple[Array, Array, bool]:
    search.tree[0], joined, state = corridor.pins[0], wide(1), 0
    while state >= 0:
        pin = _start(room, search, corridor, joined)
        if pin < 0:
            break
        state = _reach_pin(room, search, corridor, pin)
        while state >= 0 and search.previous[state] != state:
            search.tree[joined] = state >> 1
            joined += 1
            draw(sketch, state >> 1, search.previous[state] >> 1)
            state = search.previous[state]
    cells, back = np.zeros(joined, np.int32), np.zeros(joined, np.int32)
    count = read_tree(sketch, corridor.pins, cells, back)
    return cells[:count], back[:count], state >= 0
