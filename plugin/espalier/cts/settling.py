"""Carry a move through: size, place, wire and time what it changed, then keep it or take it back."""

import math

from espalier.core.kernel import kernel
from espalier.cts.delays import cell_cost, look_up, retime, routed_slew
from espalier.cts.links import edit
from espalier.cts.sites import flip_claim, place
from espalier.cts.state import (
    BUFFER,
    NONE,
    REPLACE,
    RESIZE,
    REWIRE,
    SLEW,
    UNUSED,
    Record,
    State,
)
from espalier.cts.wiring import rewire

_MAX_EXPONENT = 60.0


@kernel(allocates=False)
def settle(state: State, within: float) -> float:
    """Do what is pending, and return by how much the tree's cost rises; infinite if a cell finds no place."""
    settings, nodes, saved = state.settings[0], state.nodes, state.saved
    placed = True
    for index in range(settings["saved_count"]):
        node = nodes[saved[index]["number"]]
        if node["pending"] & RESIZE:
            rewire(state, node["number"])
            node["cell"] = _cheapest_size(state, node)
        if node["pending"] & (REPLACE | RESIZE):
            placed &= _replace(state, node, within)
    if not placed:
        return math.inf
    changed = settings["saved_count"]
    for index in range(changed):
        node = nodes[saved[index]["number"]]
        if node["pending"] and node["kind"] != UNUSED:
            rewire(state, node["number"])
    for index in range(changed):
        node = nodes[saved[index]["number"]]
        if node["pending"] and node["kind"] != UNUSED and not node["timed"]:
            retime(state, node["number"])
    return _own_costs(state) + _pulled_costs(state)


@kernel(allocates=False)
def keep(state: State) -> None:
    """Make the move in hand part of the tree."""
    settings = state.settings[0]
    for index in range(settings["saved_count"]):
        old = state.saved[index]
        node, wish = state.nodes[old["number"]], state.wishes[old["number"]]
        state.groups[wish["group"]]["moment"] += wish["weight"] * (node["time"] - old["time"])
        node["saved_at"], node["pending"], node["timed"] = NONE, 0, 0
    settings["saved_count"] = 0
    if state.nodes[settings["spare"]]["kind"] != UNUSED:
        settings["spare"] += 1


@kernel(allocates=False)
def take_back(state: State) -> None:
    """Undo the move in hand, which has been settled."""
    settings = state.settings[0]
    for index in range(settings["saved_count"]):
        old = state.saved[index]
        node = state.nodes[old["number"]]
        if node["pending"] & (REPLACE | RESIZE):
            flip_claim(state, node)
            flip_claim(state, old)
        state.nodes[old["number"]] = old
    settings["saved_count"] = 0


@kernel(allocates=False)
def _replace(state: State, node: Record, within: float) -> bool:
    flip_claim(state, state.saved[node["saved_at"]])
    if node["kind"] == UNUSED:
        node["row"] = NONE
        return True
    cell = state.cells[node["cell"]]
    node["capacitance"] = cell["capacitance"]
    if node["kind"] == BUFFER:
        node["max_slew"] = min(state.settings[0]["trunk_slew"], state.branches[node["branch"]]["trunk_slew"])
        node["max_slew"] = min(node["max_slew"], cell["max_slew"])
    if node["parent"] != NONE:
        edit(state, node["parent"])["pending"] |= REWIRE
    return place(state, node, within)


@kernel(allocates=False)
def size_range(state: State, node: Record) -> tuple[int, int]:
    """The cells that a driver may be: from the first, and short of the second."""
    wish = state.wishes[node["number"]]
    return wish["first_size"], wish["last_size"] if wish["last_size"] else state.settings[0]["buffers"]


@kernel(allocates=False)
def _cheapest_size(state: State, node: Record) -> int:
    """The cheapest cell that keeps the limits on the node's net, or else the one that comes nearest."""
    settings, load = state.settings[0], node["load"]
    first, last = size_range(state, node)
    best, least = first, math.inf
    for index in range(first, last):
        cell = state.cells[index]
        slew = look_up(cell, SLEW, node["slew"], load) * node["slew_scale"]
        slew = routed_slew(slew, node["worst_wire_delay"], settings["slew_factor"])
        strain = max(slew / node["tightest_slew"], load / cell["max_load"], node["fanout"] / cell["max_fanout"])
        # Driving the cell's input takes a share of another buffer, at about the cost of the input itself.
        cost = cell_cost(settings, cell, node["slew"], load + 2 * cell["capacitance"])
        cost += settings["latency_price"] * node["registers"] * look_up(cell, 0, node["slew"], load)
        cost += 1e6 * max(strain - 1 - settings["leniency"], 0.0)
        if cost < least:
            best, least = index, cost
    return best


@kernel(allocates=False)
def _own_costs(state: State) -> float:
    """The change in the nodes' own costs and in their group's balance. Moves the mean latency with them."""
    settings = state.settings[0]
    change, moment, shift, group = 0.0, 0.0, 0.0, 0
    for index in range(settings["saved_count"]):
        old = state.saved[index]
        node, wish = state.nodes[old["number"]], state.wishes[old["number"]]
        change += node["cost"] - old["cost"]
        shift += wish["in_mean"] * (node["time"] - old["time"])
        if wish["weight"] > 0:  # a move stays within one group
            moment, group = moment + wish["weight"] * (node["time"] - old["time"]), wish["group"]
    edit(state, settings["mean_node"])["time"] += shift / max(settings["mean_count"], 1)
    sums = state.groups[group]
    return change - moment * (2 * sums["moment"] + moment) / max(sums["weight"], 1e-300)


@kernel(allocates=False)
def _pulled_costs(state: State) -> float:
    """The change in the cost of the timing checks."""
    settings, nodes, saved = state.settings[0], state.nodes, state.saved
    for index in range(settings["saved_count"]):
        node, wish = nodes[saved[index]["number"]], state.wishes[saved[index]["number"]]
        if wish["first_pull"] < wish["last_pull"]:
            late = wish["late_rate"] * node["time"] + wish["launch_gain"] * node["slew"] - wish["late_base"]
            early = wish["early_base"] - wish["early_rate"] * node["time"] - wish["capture_gain"] * node["slew"]
            node["late"] = math.exp(min(late / settings["softness"], _MAX_EXPONENT))
            node["early"] = math.exp(min(early / settings["softness"], _MAX_EXPONENT))
    change = 0.0
    for index in range(settings["saved_count"]):
        old = saved[index]
        node, wish = nodes[old["number"]], state.wishes[old["number"]]
        for at in range(wish["first_pull"], wish["last_pull"]):
            pull = state.pulls[at]
            other = nodes[pull["other"]]
            if pull["as_late"]:
                before = other["early"] if other["saved_at"] == NONE else saved[other["saved_at"]]["early"]
                change += pull["weight"] * (node["late"] * other["early"] - old["late"] * before)
            elif other["saved_at"] == NONE:
                change += pull["weight"] * (node["early"] - old["early"]) * other["late"]
    return change
