"""The moves of the local search, one function each. A move only edits the tree's shape; `update` does the rest.

Random draws that are squared or cubed favour small steps, which are kept far more often.
"""

import math

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.cts import params
from espalier.cts.state import (
    BUFFER,
    NEEDS_PLACE,
    NEEDS_SIZE,
    NONE,
    SINK,
    Node,
    State,
    attach,
    drop_buffer,
    edit,
    may_drive,
    new_buffer,
    size_range,
)
from espalier.cts.update import commit, evaluate, undo

MOVES = ("resize", "shift", "reparent", "move_up", "swap", "insert", "branch_off", "remove", "merge", "split")
RESIZE, SHIFT, REPARENT, MOVE_UP, SWAP, INSERT, BRANCH_OFF, REMOVE, MERGE, SPLIT = range(len(MOVES))


@kernel(allocates=False)
def try_moves(state: State, tries: Ints, neighbours: Ints) -> None:
    """Try each (node, move, row of `neighbours`) in turn, and keep those that lower the cost."""
    run = state.settings[0]
    for index in range(len(tries)):
        node = state.nodes[tries[index, 0]]
        if node.parent == NONE or run.next_free + 1 >= len(state.nodes):
            continue
        propose(state, node, tries[index, 1], neighbours[tries[index, 2]])
        if run.saved_count == 0:
            continue
        if evaluate(state, params.SEARCH_ROWS * state.sites.row_height) < -1e-9:
            commit(state)
        else:
            undo(state)


@kernel(allocates=False)
def propose(state: State, node: Node, move: int, near: Ints) -> None:
    """Make a move on a node, if it is legal. `near` lists the nearest drivers of the branch that it is a load of."""
    other = near[int(_random(state) ** 2 * len(near))]
    if move == RESIZE:
        _resize(state, node)
    elif move == SHIFT:
        _shift(state, node)
    elif move in (REPARENT, MOVE_UP):  # to a nearby driver, or to the one above that
        _reparent(state, node, other if move == REPARENT else state.nodes[other].parent)
    elif move == SWAP:
        _swap(state, node, other)
    elif move in (INSERT, BRANCH_OFF):  # on the node's own net, or beside a nearby driver
        _insert_buffer(state, node, node.parent if move == INSERT else state.nodes[other].parent)
    elif move in (REMOVE, MERGE):  # its loads go up a level, or to its neighbours
        _remove_buffer(state, node, near[: len(near) if move == MERGE else 0])
    else:
        _split(state, node)


@kernel(allocates=False)
def _resize(state: State, node: Node) -> None:
    """Make a buffer or a gate a few sizes larger or smaller."""
    first, last = size_range(state, node)
    step = 1 + int(_random(state) ** 2 * min(last - first - 1, params.RESIZE_STEPS))
    cell = node.cell + (step if _random(state) < 0.5 else -step)
    if first <= cell < last:
        edit(state, node.number)
        node.cell, node.pending = cell, NEEDS_PLACE


@kernel(allocates=False)
def _shift(state: State, node: Node) -> None:
    """Move a buffer or a gate in any direction, by up to most of its longest wire."""
    longest, child = node.path_length / 2, node.child
    while child != NONE:
        longest, child = max(longest, state.nodes[child].path_length), state.nodes[child].sibling
    radius = state.sites.row_height + longest * params.SHIFT_RADIUS * _random(state) ** 2
    angle = 2 * math.pi * _random(state)
    x, y, spec = node.out_x + radius * math.cos(angle), node.out_y + radius * math.sin(angle), state.specs[node.number]
    if node.kind == BUFFER or abs(x - spec.home_x) + abs(y - spec.home_y) < spec.max_shift:
        edit(state, node.number)
        node.out_x, node.out_y, node.pending = x, y, NEEDS_PLACE


@kernel(allocates=False)
def _reparent(state: State, node: Node, parent: int) -> None:
    """Hand a node to another driver."""
    if parent != node.parent and _may_reparent(state, node, parent):
        attach(state, node.number, parent)


@kernel(allocates=False)
def _swap(state: State, node: Node, other: int) -> None:
    """Trade a node for that load of another driver which lies most towards its own."""
    home = node.parent
    if other == home or not _may_reparent(state, node, other):
        return
    best, least, child = NONE, math.inf, state.nodes[other].child
    while child != NONE:
        partner = state.nodes[child]
        detour = _distance(partner, state.nodes[home]) - _distance(partner, state.nodes[other]) * _random(state)
        if detour < least:
            best, least = child, detour
        child = partner.sibling
    if best != NONE and _may_reparent(state, state.nodes[best], home):
        attach(state, node.number, other)
        attach(state, best, home)


@kernel(allocates=False)
def _insert_buffer(state: State, node: Node, parent: int) -> None:
    """Clock a node through a weak buffer of its own, somewhere on the way from `parent`."""
    if not _may_reparent(state, node, parent):
        return
    cell = int(_random(state) ** 2 * min(state.settings[0].buffers, params.DELAY_SIZES))
    along, driver = _random(state) ** 3, state.nodes[parent]
    x, y = node.x + along * (driver.out_x - node.x), node.y + along * (driver.out_y - node.y)
    buffer = new_buffer(state, driver.branch, cell, x, y)
    _share_domain(state.nodes[buffer], node)
    attach(state, buffer, parent)
    attach(state, node.number, buffer)


@kernel(allocates=False)
def _remove_buffer(state: State, node: Node, others: Ints) -> None:
    """Remove a buffer. Each load goes to the nearest of the others that is about as late, or else up a level."""
    child = node.child
    while child != NONE:
        if not may_drive(state.nodes[node.parent], state.nodes[child]):
            return
        child = state.nodes[child].sibling
    resizes = _random(state) < 0.5
    while node.child != NONE:
        load = state.nodes[node.child]
        best, least = node.parent, math.inf
        for index in range(len(others)):
            other = state.nodes[others[index]]
            is_as_late = abs(other.out_arrival - node.out_arrival) < (node.out_arrival - node.arrival) / 2
            distance = _distance(load, other) * (1 + _random(state) / 2)
            if is_as_late and distance < least and may_drive(other, load) and _may_reparent(state, node, others[index]):
                best, least = others[index], distance
        attach(state, load.number, best)
        if resizes and state.nodes[best].kind == BUFFER:
            state.nodes[best].pending |= NEEDS_SIZE
    drop_buffer(state, node.number)


@kernel(allocates=False)
def _split(state: State, node: Node) -> None:
    """Give a new buffer the loads on one side of a line: beside a buffer, or below a driver of any other kind."""
    if node.fanout < 2:
        return
    angle = 2 * math.pi * _random(state)
    across, up, cut = math.cos(angle), math.sin(angle), _random(state) ** 2 * node.span / 4
    number = new_buffer(state, node.branch, 0, 0.0, 0.0)
    buffer, count, child = state.nodes[number], 0, node.child
    _share_domain(buffer, node if node.kind == BUFFER else state.nodes[child])
    while child != NONE:
        load = state.nodes[child]
        child = load.sibling
        is_beyond = (load.x - node.out_x) * across + (load.y - node.out_y) * up > cut
        if is_beyond and not state.specs[load.number].is_fixed and may_drive(buffer, load):
            attach(state, load.number, number)
            buffer.out_x += load.x
            buffer.out_y += load.y
            count += 1
    buffer.out_x /= max(count, 1)
    buffer.out_y /= max(count, 1)
    buffer.pending |= NEEDS_SIZE
    attach(state, number, node.parent if node.kind == BUFFER else node.number)
    if node.kind == BUFFER:
        edit(state, node.number).pending |= NEEDS_SIZE


@kernel(allocates=False)
def _share_domain(buffer: Node, other: Node) -> None:
    buffer.domain, buffer.is_guest = other.domain, other.is_guest


@kernel(allocates=False)
def _may_reparent(state: State, node: Node, parent: int) -> bool:
    """Whether a driver is in the node's branch, may drive it, has room, and is not below the node."""
    if parent == NONE or state.specs[node.number].is_fixed:
        return False
    driver = state.nodes[parent]
    if driver.kind <= SINK or driver.branch != state.nodes[node.parent].branch or not may_drive(driver, node):
        return False
    while parent != NONE and parent != node.number:
        parent = state.nodes[parent].parent
    return parent == NONE and driver.fanout < params.MAX_FANOUT and _shares_path(state, node.parent, driver.number)


@kernel(allocates=False)
def _shares_path(state: State, old: int, new: int) -> bool:
    """Whether two drivers' clock paths part late enough that a load loses little CRPR credit by changing over."""
    nodes = state.nodes
    earliest = nodes[old].out_arrival - state.settings[0].max_unshared
    while old != new and old != NONE and new != NONE:
        if nodes[old].out_arrival > nodes[new].out_arrival:
            old = nodes[old].parent
        else:
            new = nodes[new].parent
    return old == NONE or new == NONE or nodes[old].out_arrival >= earliest


@kernel(allocates=False)
def _distance(load: Node, driver: Node) -> float:
    return abs(load.x - driver.out_x) + abs(load.y - driver.out_y)


@kernel(allocates=False)
def _random(state: State) -> float:
    """The next of a fixed sequence in [0, 1), from Knuth's 64-bit congruential generator."""
    run = state.settings[0]
    run.random = run.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (run.random >> np.uint64(11)) / 2.0**53
