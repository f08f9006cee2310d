"""Copy a backbone to each bit of a bundle (Liu, Algorithm 5), in lanes that have room.

A connection that passes through a pin lies in that pin's row or column, as in the paper. The others may shift sideways.
A dynamic program over the backbone finds each bit's cheapest copy exactly, within a window around each point, at
O(lanes x length) a connection. A connection may shrink to nothing or flip, at a cost.
"""

import numpy as np

from espalier.bus.streak.backbones import OPTIONAL, Backbone
from espalier.bus.streak.room import NEVER, Room, edge_cost
from espalier.bus.streak.sketch import Sketch, draw, read_tree
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.model.cell_trees import CellTrees

_JOG = 6.0  # g-cells of wire that a bit spends to do without an optional jog
_MISFIT = 25.0  # g-cells of wire that a bit spends to keep a connection as the backbone has it
_TIE_BREAK = 1e-4  # of lanes that cost the same, take the nearest to the backbone


def draw_bits(sketch: Sketch, backbone: Backbone, corners: Ints, pin_cells: Ints) -> CellTrees:
    """The trees of copies that `place_bits` found room for."""
    return CellTrees(*_draw_bits(sketch, backbone.parents, corners, pin_cells))


@kernel
def _windows(room: Room, backbone: Backbone, pins: Ints) -> Ints:
    """Points x axes x 2: the least and greatest coordinate that each point of this bit may have."""
    count = len(backbone.parents)
    windows = np.zeros((count, 2, 2), np.int64)
    for axis in range(2):
        least = most = 0
        for pin in range(len(pins)):
            shift = pins[pin, axis] - backbone.model[pin, axis]
            least, most = min(least, shift), max(most, shift)
        for point in range(count):
            window, place, pin = windows[point, axis], backbone.places[point, axis], backbone.pins[point]
            window[0] = max(place + least - backbone.reach, 0)
            window[1] = min(place + most + backbone.reach, (room.rows if axis else room.columns) - 1)
            if pin >= 0:
                window[0] = window[1] = pins[pin, axis]
        for turn in range(1 - count, count):  # up the tree and down again, so that each straight line has one window
            point = abs(turn)
            if backbone.directions[point] & 1 != axis:
                mine, theirs = windows[point, axis], windows[backbone.parents[point], axis]
                mine[0] = theirs[0] = max(mine[0], theirs[0])
                mine[1] = theirs[1] = min(mine[1], theirs[1])
    return windows


@kernel(allocates=False)
def _sweep(
    room: Room, lane: tuple[int, int, int], spans: tuple[Ints, Ints], below: Floats, best: Floats, picks: Ints
) -> None:
    """Offer each place of a parent in one lane the cheapest place of its child that lies on one side of it.

    `lane` has the direction in which the child is sought, the row or column, and the backbone's direction.
    """
    (direction, across, wanted), (child, parent) = lane, spans
    axis, sign = direction & 1, 1 - (direction & 2)
    fee, stay = (_JOG, 0.0) if wanted >= OPTIONAL else (0.0 if direction == wanted else _MISFIT, _MISFIT)
    carried, origin = NEVER, 0
    first, last = (max(child[1], parent[1]), parent[0]) if sign > 0 else (min(child[0], parent[0]), parent[1])
    for at in range(first, last - sign, -sign):
        here = below[at - child[0]] if child[0] <= at <= child[1] else NEVER
        if parent[0] <= at <= parent[1]:
            cost, pick = (carried + fee, origin) if carried + fee < here + stay else (here + stay, at)
            if cost < best[at - parent[0]]:
                best[at - parent[0]], picks[at - parent[0]] = cost, pick
        if here < carried:
            carried, origin = here, at
        if at != last and carried < NEVER:
            lesser = min(at, at - sign)
            cell = lesser * room.columns + across if axis else across * room.columns + lesser
            carried += edge_cost(room, 2 * cell + axis)


@kernel
def _point_costs(room: Room, backbone: Backbone, windows: Ints, starts: Ints) -> tuple[Floats, Ints]:
    """Each point's subtree's cost for each place in its window; and for each of its parent's, its own best place."""
    costs, picks = np.zeros(starts[-1, 0]), np.zeros(starts[-1, 1], np.int64)
    below, best = np.zeros(room.rows + room.columns), np.zeros(room.rows + room.columns)
    for point in range(len(windows) - 1, 0, -1):
        parent, wanted = backbone.parents[point], backbone.directions[point]
        axis = wanted & 1
        mine, theirs, lanes = windows[point, axis], windows[parent, axis], windows[point, 1 - axis]
        width = theirs[1] - theirs[0] + 1
        for lane in range(lanes[0], lanes[1] + 1):
            for at in range(mine[0], mine[1] + 1):
                tie_break = _TIE_BREAK * abs(at - backbone.places[point, axis])
                below[at - mine[0]] = costs[starts[point, 0] + _slot(windows[point], axis, at, lane)] + tie_break
            for at in range(width):
                best[at] = NEVER
            chosen = picks[starts[point, 1] + (lane - lanes[0]) * width :]
            for direction in range(axis, 4, 2):
                _sweep(room, (direction, lane, wanted), (mine, theirs), below, best, chosen)
            for at in range(theirs[0], theirs[1] + 1):
                costs[starts[parent, 0] + _slot(windows[parent], axis, at, lane)] += best[at - theirs[0]]
    return costs, picks


@kernel(allocates=False)
def _slot(window: Ints, axis: int, along: int, across: int) -> int:
    x, y = (across, along) if axis else (along, across)
    return (y - window[1, 0]) * (window[0, 1] - window[0, 0] + 1) + x - window[0, 0]


@kernel
def _place_bit(room: Room, backbone: Backbone, pins: Ints, corners: Ints) -> None:
    """Write the g-cell of each point into `corners`, unless there is no room."""
    windows, count = _windows(room, backbone, pins), len(backbone.parents)
    starts = np.zeros((count + 1, 2), np.int64)  # of each point's costs and of its picks
    for point in range(count):
        mine, theirs = windows[point], windows[backbone.parents[point]]
        if mine[0, 0] > mine[0, 1] or mine[1, 0] > mine[1, 1]:
            return
        starts[point + 1, 0] = starts[point, 0] + (mine[0, 1] - mine[0, 0] + 1) * (mine[1, 1] - mine[1, 0] + 1)
        starts[point + 1, 1] = starts[point, 1] + (theirs[0, 1] - theirs[0, 0] + 1) * (theirs[1, 1] - theirs[1, 0] + 1)
    costs, picks = _point_costs(room, backbone, windows, starts)
    best, width = 0, windows[0, 0, 1] - windows[0, 0, 0] + 1
    for slot in range(starts[1, 0]):
        best = slot if costs[slot] < costs[best] else best
    if costs[best] >= NEVER:
        return
    corners[0] = (windows[0, 1, 0] + best // width) * room.columns + windows[0, 0, 0] + best % width
    for point in range(1, count):
        parent, axis = backbone.parents[point], backbone.directions[point] & 1
        x, y = corners[parent] % room.columns, corners[parent] // room.columns
        (at, lane), span = (y, x) if axis else (x, y), windows[parent, axis]
        pick = picks[starts[point, 1] + (lane - windows[point, 1 - axis, 0]) * (span[1] - span[0] + 1) + at - span[0]]
        corners[point] = pick * room.columns + lane if axis else lane * room.columns + pick


@kernel(allocates=False)
def _take(room: Room, parents: Ints, corners: Ints, tracks: int) -> None:
    for point in range(1, len(parents) if corners[0] >= 0 else 0):
        low, high = min(corners[point], corners[parents[point]]), max(corners[point], corners[parents[point]])
        axis = 1 if high - low >= room.columns else 0
        for cell in range(low, high, room.columns if axis else 1):
            room.free[2 * cell + axis] -= tracks


@kernel
def place_bits(room: Room, backbone: Backbone, pins: Ints, order: Ints) -> Ints:
    """Bits x points: the g-cells of each bit's copy, or -1 if those before it in `order` leave it no room."""
    corners = np.full((len(pins), len(backbone.parents)), -1, np.int64)
    for turn in range(2 * len(order)):  # each bit takes its tracks, and then each gives them back
        bit = order[turn % len(order)]
        if turn < len(order):
            _place_bit(room, backbone, pins[bit], corners[bit])
        _take(room, backbone.parents, corners[bit], 1 if turn < len(order) else -1)
    return corners


@kernel
def _draw_bits(sketch: Sketch, parents: Ints, corners: Ints, pins: Ints) -> tuple[Ints, Array, Array]:
    offsets, most = np.zeros(len(pins) + 1, np.int64), len(pins)
    for bit in range(len(pins)):
        for point in range(len(parents)):
            gap = abs(corners[bit, point] - corners[bit, parents[point]])
            most += gap // sketch.columns + gap % sketch.columns
    cells, back = np.zeros(most, np.int32), np.zeros(most, np.int32)
    for bit in range(len(pins)):
        for point in range(len(parents)):
            draw(sketch, corners[bit, point], corners[bit, parents[point]])
        offsets[bit + 1] = offsets[bit] + read_tree(sketch, pins[bit], cells[offsets[bit] :], back[offsets[bit] :])
    return offsets, cells[: offsets[-1]], back[: offsets[-1]]
