"""The timing model: Liberty tables for the cells and Elmore delay for the wires, and what each node then costs."""

import math

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel
from espalier.cts.links import edit
from espalier.cts.state import ENERGY, NONE, SLEW, TABLE_POINTS, Record, State

# A limit starts to cost at this share of itself, so that a tree settles just inside it.
_COMFORT = 0.97
_CROWDING_PRICE = 0.01  # of a violation's
_PULSE_SCALE = 0.1  # of a slew: a pulse this much too narrow costs a whole violation
# Vias, low layers and another shape of tree make a routed wire's delay about twice its estimate, and at worst more.
_POOR_ROUTE, _POOR_ROUTE_EXCESS = 4.5, 1.2
_WIRE_DOUBT = 0.5  # the standard deviation of a wire's delay, over its estimate


@kernel(allocates=False)
def look_up(cell: Record, table: int, slew: float, load: float) -> float:
    """One of a cell's tables, interpolated or extrapolated."""
    slews, loads, values = cell["slews"], cell["loads"], cell["tables"]
    row = column = 1
    while row < TABLE_POINTS - 1 and slews[row] < slew:
        row += 1
    while column < TABLE_POINTS - 1 and loads[column] < load:
        column += 1
    down = (slew - slews[row - 1]) / (slews[row] - slews[row - 1])
    across = (load - loads[column - 1]) / (loads[column] - loads[column - 1])
    upper = values[table, row - 1, column - 1] * (1 - across) + values[table, row - 1, column] * across
    lower = values[table, row, column - 1] * (1 - across) + values[table, row, column] * across
    return upper * (1 - down) + lower * down


@kernel(allocates=False)
def slew_after_wire(slew: float, wire_delay: float, slew_factor: float) -> float:
    """The slew at a pin, from that of a driver which sees all its load without resistance."""
    wire = slew_factor * wire_delay
    return math.sqrt(slew * slew + slew * wire + wire * wire)


@kernel(allocates=False)
def routed_slew(slew: float, wire_delay: float, slew_factor: float) -> float:
    """The slew that must keep the limit: the estimate's, or that of a poor route, less what it may go over."""
    poor = slew_after_wire(slew, _POOR_ROUTE * wire_delay, slew_factor)
    return max(slew_after_wire(slew, wire_delay, slew_factor), poor / _POOR_ROUTE_EXCESS)


def sharp_enough(limit: float, wire_delays: Floats, slew_factor: float) -> Floats:
    """The slowest slew of a driver at which `routed_slew` keeps a limit."""
    limits = limit * np.array([[1.0], [_POOR_ROUTE_EXCESS]])
    wires = slew_factor * wire_delays * np.array([[1.0], [_POOR_ROUTE]])
    return (np.sqrt(np.maximum(limits**2 - 0.75 * wires**2, 0)) - wires / 2).min(axis=0)


@kernel(allocates=False)
def retime(state: State, top: int) -> None:
    """Time and price a driver and all below it, but for what lies under a cell whose output has hardly changed."""
    number = top
    while True:
        node = edit(state, number)
        if node["parent"] != NONE:
            _time_input(state, node)
        node["cost"] = _pin_cost(state, node)
        if node["cell"] != NONE:
            node["cost"] += time_output(state, node)
        node["timed"] = 1
        drift = abs(node["out_arrival"] - node["passed_arrival"]) + abs(node["out_slew"] - node["passed_slew"])
        if node["child"] != NONE and (node["pending"] or drift >= state.settings[0]["negligible"]):
            node["passed_arrival"], node["passed_slew"] = node["out_arrival"], node["out_slew"]
            number = node["child"]
            continue
        while number != top and state.nodes[number]["sibling"] == NONE:
            number = state.nodes[number]["parent"]
        if number == top:
            return
        number = state.nodes[number]["sibling"]


@kernel(allocates=False)
def time_output(state: State, node: Record) -> float:
    """Time a driver's output from its input, and return what the driver and its net cost."""
    settings, cell, slew, load = state.settings[0], state.cells[node["cell"]], node["slew"], node["load"]
    edge = state.branches[node["branch"]]["inverted"]
    delay = look_up(cell, edge, slew, load)
    node["out_slew"] = look_up(cell, SLEW, slew, load) * node["slew_scale"]
    # Resistance hides some of the load from the driver.
    own, wire = node["out_slew"] / settings["slew_factor"], node["mean_wire_delay"]
    node["out_arrival"] = node["arrival"] + delay - 0.4 * own * wire / (own + wire + 1e-9) + node["delay_bias"]
    node["out_duty"] = node["duty"] + look_up(cell, 1 - edge, slew, load) - delay
    max_slew = min(cell["max_out_slew"], state.branches[node["branch"]]["max_slew"])
    excess = _excess(load, cell["max_load"]) + _excess(node["out_slew"], max_slew)
    excess += _excess(node["span"], settings["max_span"]) + _CROWDING_PRICE * node["crowds"]
    excess += max(node["fanout"] - cell["max_fanout"], 0) + max(node["registers"] - settings["max_cluster"], 0)
    # The host's estimate of a net can miss a macro's load, and the macro's library may measure slew in another way.
    excess += 0 < node["macros"] < node["fanout"]
    return cell_cost(settings, cell, slew, load) + settings["violation_price"] * excess


@kernel(allocates=False)
def cell_cost(settings: Record, cell: Record, slew: float, load: float) -> float:
    """The price of a cell's area, and of the energy that it and its load take in one cycle."""
    energy = look_up(cell, ENERGY, slew, load) + cell["leakage"] + load * settings["volts_squared"]
    return settings["energy_price"] * energy + settings["area_price"] * cell["area"]


@kernel(allocates=False)
def _time_input(state: State, node: Record) -> None:
    driver, factor, wire = state.nodes[node["parent"]], state.settings[0]["slew_factor"], node["wire_delay"]
    # A wire delays a slow edge by its Elmore delay, and a step by ln 2 of that.
    share = 1 - 0.31 * wire / (wire + driver["out_slew"] / factor + 1e-9)
    node["arrival"] = driver["out_arrival"] + share * wire + node["wire_bias"]
    node["slew"] = slew_after_wire(driver["out_slew"], wire, factor)
    node["routed_slew"] = routed_slew(driver["out_slew"], wire, factor)
    node["variance"] = driver["variance"] + (_WIRE_DOUBT * wire) ** 2
    node["duty"] = driver["out_duty"]
    node["time"] = node["arrival"] + state.wishes[node["number"]]["on_fall"] * node["duty"]


@kernel(allocates=False)
def _pin_cost(state: State, node: Record) -> float:
    """What a pin costs by itself; `settle` adds what it costs together with others."""
    if node["parent"] == NONE:
        return 0.0
    settings, wish, time = state.settings[0], state.wishes[node["number"]], node["time"]
    excess = _excess(node["routed_slew"], node["max_slew"]) + _excess(node["reach"], settings["max_reach"])
    narrow = max(wish["least_duty"] - node["duty"], node["duty"] - wish["most_duty"], 0.0)
    excess += narrow / (_PULSE_SCALE * settings["usual_slew"])
    outside = max(wish["earliest"] - time, time - wish["latest"], 0.0)
    cost = settings["violation_price"] * excess + settings["window_price"] * outside
    cost += wish["weight"] * ((time - wish["target"]) ** 2 + node["variance"])
    return cost + wish["in_mean"] * settings["latency_price"] * time


@kernel(allocates=False)
def _excess(value: float, limit: float) -> float:
    over = max(value / limit - _COMFORT, 0.0)
    return over * min(over / (1 - _COMFORT), 1.0)
