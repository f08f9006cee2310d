"""Local search: try small changes to the tree, and keep those that lower its cost."""

import math

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.cts.links import attach, edit, may_feed, new_buffer, remove_buffer
from espalier.cts.settling import keep, settle, size_range, take_back
from espalier.cts.state import BUFFER, NONE, REPLACE, RESIZE, SINK, Record, State

RESIZE_CELL, SHIFT, ADOPT, ADOPT_ABOVE, SWAP, DELAY, DETACH, BYPASS, DISSOLVE, SPLIT = range(10)

# A cell that finds no place within this many rows of the one wanted is not worth trying.
_SEARCH_ROWS = 24
# Wiring a net takes the square of this, and no buffer gains by driving more.
MAX_FANOUT = 96


@kernel(allocates=False)
def try_moves(state: State, tries: Ints, neighbours: Ints) -> int:
    """Try each (node, move, row of `neighbours`) in turn, and return how many were kept.

    A row of `neighbours` lists the drivers nearest to the node, in the branch that it is a load of.
    """
    kept, settings = 0, state.settings[0]
    for index in range(len(tries)):
        node = state.nodes[tries[index, 0]]
        if node["parent"] == NONE or settings["spare"] + 1 >= len(state.nodes):
            continue
        _propose(state, node, tries[index, 1], neighbours[tries[index, 2]])
        if settings["saved_count"] == 0:
            continue
        if settle(state, _SEARCH_ROWS * settings["row_height"]) < -1e-9:
            keep(state)
            kept += 1
        else:
            take_back(state)
    return kept


@kernel(allocates=False)
def _propose(state: State, node: Record, move: int, near: Ints) -> None:
    other = near[int(_random(state) ** 2 * len(near))]
    if move == RESIZE_CELL:
        _resize(state, node)
    elif move == SHIFT:
        _shift(state, node)
    elif move == SWAP:
        _swap(state, node, other)
    elif move in (DELAY, DETACH):
        _insert_above(state, node, node["parent"] if move == DELAY else state.nodes[other]["parent"])
    elif move in (BYPASS, DISSOLVE):
        _dissolve(state, node, near[: len(near) if move == DISSOLVE else 0])
    elif move == SPLIT:
        _split(state, node)
    else:
        parent = other if move == ADOPT else state.nodes[other]["parent"]
        if parent != node["parent"] and _may_adopt(state, parent, node):
            attach(state, node["number"], parent)


@kernel(allocates=False)
def _resize(state: State, node: Record) -> None:
    first, last = size_range(state, node)
    step = 1 + int(_random(state) ** 2 * min(last - first - 1, 6))
    cell = node["cell"] + (step if _random(state) < 0.5 else -step)
    if first <= cell < last:
        edit(state, node["number"])
        node["cell"], node["pending"] = cell, REPLACE


@kernel(allocates=False)
def _shift(state: State, node: Record) -> None:
    farthest, child = node["reach"] / 2, node["child"]
    while child != NONE:
        farthest, child = max(farthest, state.nodes[child]["reach"]), state.nodes[child]["sibling"]
    radius = state.settings[0]["row_height"] + farthest * 0.7 * _random(state) ** 2
    angle = 2 * math.pi * _random(state)
    edit(state, node["number"])["pending"] = REPLACE
    node["out_x"] += radius * math.cos(angle)
    node["out_y"] += radius * math.sin(angle)


@kernel(allocates=False)
def _swap(state: State, node: Record, other: int) -> None:
    """Trade a node for the one of another driver's that is most drawn the other way."""
    home = node["parent"]
    if other == home or not _may_adopt(state, other, node):
        return
    best, least, child = NONE, math.inf, state.nodes[other]["child"]
    while child != NONE:
        partner = state.nodes[child]
        draw = _apart(partner, state.nodes[home]) - _apart(partner, state.nodes[other]) * _random(state)
        if draw < least:
            best, least = child, draw
        child = partner["sibling"]
    if best != NONE and _may_adopt(state, home, state.nodes[best]):
        attach(state, node["number"], other)
        attach(state, best, home)


@kernel(allocates=False)
def _insert_above(state: State, node: Record, parent: int) -> None:
    if not _may_adopt(state, parent, node):
        return
    cell = int(_random(state) ** 2 * min(state.settings[0]["buffers"], 8))
    along, driver = _random(state) ** 3, state.nodes[parent]
    x, y = node["x"] + along * (driver["out_x"] - node["x"]), node["y"] + along * (driver["out_y"] - node["y"])
    buffer = new_buffer(state, driver["branch"], cell, x, y)
    _share_domain(state.nodes[buffer], node)
    attach(state, buffer, parent)
    attach(state, node["number"], buffer)


@kernel(allocates=False)
def _dissolve(state: State, node: Record, heirs: Ints) -> None:
    """Remove a buffer. Each load goes to the nearest heir that is about as late, or failing one, up a level."""
    child = node["child"]
    while child != NONE:
        if not may_feed(state.nodes[node["parent"]], state.nodes[child]):
            return
        child = state.nodes[child]["sibling"]
    resize = _random(state) < 0.5
    while node["child"] != NONE:
        load = state.nodes[node["child"]]
        best, least = node["parent"], math.inf
        for index in range(len(heirs)):
            heir = state.nodes[heirs[index]]
            alike = abs(heir["out_arrival"] - node["out_arrival"]) < (node["out_arrival"] - node["arrival"]) / 2
            distance = _apart(load, heir) * (1 + _random(state) / 2)
            if alike and distance < least and may_feed(heir, load) and _may_adopt(state, heirs[index], node):
                best, least = heirs[index], distance
        attach(state, load["number"], best)
        if resize and state.nodes[best]["kind"] == BUFFER:
            state.nodes[best]["pending"] |= RESIZE
    remove_buffer(state, node["number"])


@kernel(allocates=False)
def _split(state: State, node: Record) -> None:
    """Give a new buffer the loads on one side of a line: beside a buffer, or below a driver of any other kind."""
    if node["fanout"] < 2:
        return
    angle = 2 * math.pi * _random(state)
    across, up, cut = math.cos(angle), math.sin(angle), _random(state) ** 2 * node["span"] / 4
    buffer = new_buffer(state, node["branch"], 0, 0.0, 0.0)
    fresh, count, child = state.nodes[buffer], 0, node["child"]
    _share_domain(fresh, node if node["kind"] == BUFFER else state.nodes[child])
    while child != NONE:
        load = state.nodes[child]
        number, child = child, load["sibling"]
        beyond = (load["x"] - node["out_x"]) * across + (load["y"] - node["out_y"]) * up > cut
        if beyond and not state.wishes[number]["stays"] and may_feed(fresh, load):
            attach(state, number, buffer)
            fresh["out_x"] += load["x"]
            fresh["out_y"] += load["y"]
            count += 1
    fresh["out_x"] /= max(count, 1)
    fresh["out_y"] /= max(count, 1)
    fresh["pending"] |= RESIZE
    attach(state, buffer, node["parent"] if node["kind"] == BUFFER else node["number"])
    if node["kind"] == BUFFER:
        edit(state, node["number"])["pending"] |= RESIZE


@kernel(allocates=False)
def _share_domain(buffer: Record, other: Record) -> None:
    buffer["domain"], buffer["is_guest"] = other["domain"], other["is_guest"]


@kernel(allocates=False)
def _may_adopt(state: State, parent: int, node: Record) -> bool:
    """Whether a driver is in the node's branch, may feed it, has room, and is not below the node."""
    if parent == NONE or state.wishes[node["number"]]["stays"]:
        return False
    driver = state.nodes[parent]
    if driver["kind"] <= SINK or driver["branch"] != state.nodes[node["parent"]]["branch"]:
        return False
    if not may_feed(driver, node):
        return False
    while parent != NONE and parent != node["number"]:
        parent = state.nodes[parent]["parent"]
    return parent == NONE and driver["fanout"] < MAX_FANOUT


@kernel(allocates=False)
def _apart(load: Record, driver: Record) -> float:
    return abs(load["x"] - driver["out_x"]) + abs(load["y"] - driver["out_y"])


@kernel(allocates=False)
def _random(state: State) -> float:
    """The next of a fixed sequence in [0, 1), from Knuth's 64-bit congruential generator."""
    settings = state.settings[0]
    settings["random"] = settings["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (settings["random"] >> np.uint64(11)) / 2.0**53
