"""Carry a move through: size, place, wire and time what it changed, then commit it or undo it.

Cells are timed from their Liberty tables and wires by Elmore delay, each with the bias that `calibrate` has found.
"""

import math

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.cts import params
from espalier.cts.cost import balance_change, cell_cost, driver_cost, pin_cost, timing_change, upstream_cost
from espalier.cts.route_error import inherit_errors, measure_cell, measure_net
from espalier.cts.sites import flip_claim, nearest_place
from espalier.cts.state import (
    BUFFER,
    NEEDS_PLACE,
    NEEDS_SIZE,
    NEEDS_WIRE,
    NONE,
    RISE_DELAY,
    SINK,
    SLEW,
    SOURCE,
    UNUSED,
    DriverCell,
    Node,
    State,
    attach_all,
    edit,
    size_range,
    table_value,
)
from espalier.timing.net_rc import estimate_net, path_to, shielding, slew_after_wire, wire_delay

_PROHIBITIVE = 1e6


@kernel(allocates=False)
def evaluate(state: State, within: float) -> float:
    """Do what the move in hand left pending, and return the rise in cost; infinite if a cell has no place so near.

    It costs the square of each changed net's pins, plus the nodes below them and those nodes' near-critical checks.
    """
    run, nodes, saved = state.settings[0], state.nodes, state.saved
    placed = True
    for index in range(run.saved_count):
        node = nodes[saved[index].number]
        if node.pending & NEEDS_SIZE:
            _rewire(state, node)
            node.cell = _cheapest_size(state, node)
        if node.pending & (NEEDS_PLACE | NEEDS_SIZE):
            placed &= _place(state, node, within)
    if not placed:
        return math.inf
    changed = run.saved_count
    for index in range(changed):
        node = nodes[saved[index].number]
        if node.pending and node.kind != UNUSED:
            _rewire(state, node)
    for index in range(changed):
        node = nodes[saved[index].number]
        if node.pending and node.kind != UNUSED and not node.is_timed:
            _update_timing(state, node.number)
    shift = 0.0
    for index in range(run.saved_count):
        old = saved[index]
        shift += state.specs[old.number].is_register * (nodes[old.number].latency - old.latency)
    edit(state, run.mean_node).latency += shift / max(run.registers, 1)
    return balance_change(state) + timing_change(state)


@kernel(allocates=False)
def commit(state: State) -> None:
    """Make the move in hand, which has been evaluated, part of the tree."""
    run = state.settings[0]
    for index in range(run.saved_count):
        old = state.saved[index]
        node, spec = state.nodes[old.number], state.specs[old.number]
        state.groups[spec.group].moment += spec.weight * (node.latency - old.latency)
        node.saved_at, node.pending, node.is_timed = NONE, 0, 0
    run.saved_count = 0
    if state.nodes[run.next_free].kind != UNUSED:
        run.next_free += 1


@kernel(allocates=False)
def undo(state: State) -> None:
    """Put back all that the move in hand, which has been evaluated, changed."""
    run = state.settings[0]
    for index in range(run.saved_count):
        old = state.saved[index]
        node = state.nodes[old.number]
        if node.pending & (NEEDS_PLACE | NEEDS_SIZE):
            _flip_claim(state, node)
            _flip_claim(state, old)
        state.nodes[old.number] = old
    run.saved_count = 0


@kernel(allocates=False)
def keeps_limits(state: State, driver: int, pins: Ints, tolerance: float) -> bool:
    """Whether a timed net does. Slews and load may be this many times their limits."""
    node, run = state.nodes[driver], state.settings[0]
    cell = state.cells[node.cell]
    for index in range(len(pins)):
        pin = state.nodes[pins[index]]
        if pin.routed_slew > tolerance * pin.max_slew or pin.path_length > run.max_path_length:
            return False
    is_sharp = node.load <= tolerance * cell.max_load and node.out_slew <= tolerance * cell.max_out_slew
    return is_sharp and node.span <= run.max_span and node.fanout <= cell.max_fanout and node.sinks <= run.max_cluster


def refresh(state: State, *, rewire: bool = False) -> None:
    """Time and cost the whole tree again, with every net wired anew if asked, and sum up the groups and the mean."""
    nodes, specs, run = state.nodes, state.specs, state.settings[0]
    sources = np.flatnonzero(nodes["kind"] == SOURCE)
    for driver in np.r_[sources, np.flatnonzero(rewire & (nodes["kind"] > SINK))]:
        mark(state, driver, NEEDS_WIRE)
    evaluate(state, np.inf)
    commit(state)
    latencies, groups, weights = nodes["latency"], specs["group"], specs["weight"]
    latencies[run.mean_node] = latencies @ specs["is_register"] / max(run.registers, 1)
    state.groups["weight"] = np.bincount(groups, weights, len(state.groups))
    state.groups["moment"] = np.bincount(groups, weights * (latencies - specs["target_latency"]), len(state.groups))


def mark(state: State, driver: int, pending: int) -> None:
    """Ask for this to be done to a driver, as part of the move in hand."""
    no_pins: Ints = np.zeros(0, np.int64)
    attach_all(state, no_pins, driver, pending)


@kernel(allocates=False)
def routed_slew(slew: float, elmore: float, slew_factor: float) -> float:
    """The slew that must keep the limit: the estimate's, or that of a poor route, less what it may go over."""
    poor = slew_after_wire(slew, params.POOR_ROUTE_DELAY * elmore, slew_factor)
    return max(slew_after_wire(slew, elmore, slew_factor), poor / params.POOR_ROUTE_SLEW)


def slowest_driver_slew(limit: float, elmore: Floats, slew_factor: float) -> Floats:
    """The inverse of `routed_slew`: the slowest slew of a driver at which it keeps a limit."""
    limits = limit * np.array([[1.0], [params.POOR_ROUTE_SLEW]])
    wires = slew_factor * elmore * np.array([[1.0], [params.POOR_ROUTE_DELAY]])
    return (np.sqrt(np.maximum(limits**2 - 0.75 * wires**2, 0)) - wires / 2).min(axis=0)


@kernel(allocates=False)
def _cheapest_size(state: State, node: Node) -> int:
    """The cheapest cell that keeps the limits on the node's net, or else the one that comes nearest."""
    run, load, branch = state.settings[0], node.load, state.branches[node.branch]
    first, last = size_range(state, node)
    best, least = first, math.inf
    for index in range(first, last):
        cell = state.cells[index]
        slew = table_value(cell, SLEW, node.slew, load) * node.slew_scale
        slew = routed_slew(slew, node.worst_wire_delay, run.slew_factor)
        limit_ratio = max(slew / node.tightest_slew, load / cell.max_load, node.fanout / cell.max_fanout)
        cost = cell_cost(cell, node.slew, load, branch.activity, run) + upstream_cost(node, cell, branch, run)
        cost += run.latency_weight * node.sinks * table_value(cell, RISE_DELAY, node.slew, load)
        cost += _PROHIBITIVE * max(limit_ratio - 1 - run.sizing_tolerance, 0.0)
        if cost < least:
            best, least = index, cost
    return best


@kernel(allocates=False)
def _place(state: State, node: Node, within: float) -> bool:
    """Move a cell from the sites that it had to those nearest to where its output is to be."""
    _flip_claim(state, state.saved[node.saved_at])
    node.row = NONE
    if node.kind == UNUSED:
        return True
    cell, sites = state.cells[node.cell], state.sites
    node.capacitance = cell.capacitance
    if node.kind == BUFFER:
        node.max_slew = min(state.settings[0].trunk_slew, state.branches[node.branch].trunk_slew, cell.max_slew)
    if node.parent != NONE:
        edit(state, node.parent).pending |= NEEDS_WIRE
    x, y = node.out_x - cell.out_x, node.out_y - sites.row_height / 2
    node.row, node.site, node.overlaps = nearest_place(sites, x, y, cell.sites, node.domain, within)
    if node.row == NONE:
        return False
    left = sites.rows[node.row, 1] + node.site * sites.pitch
    node.x, node.out_x = left + cell.in_x, left + cell.out_x
    node.y = node.out_y = sites.rows[node.row, 0] + sites.row_height / 2
    _flip_claim(state, node)
    return True


@kernel(allocates=False)
def _flip_claim(state: State, node: Node) -> None:
    flip_claim(state.sites, node.row, node.site, state.cells[node.cell].sites)


@kernel(allocates=False)
def _rewire(state: State, driver: Node) -> None:
    """Work out the load on a driver, and the wire delay to each of its pins."""
    points, run = state.points, state.settings[0]
    _gather_pins(state, driver)
    # The host counts a net as trunk only if it reaches no register.
    resistance = run.leaf_resistance if driver.sinks else run.trunk_resistance
    capacitance = run.leaf_capacitance if driver.sinks else run.trunk_capacitance
    estimate_net(points, driver.fanout + 1, resistance, capacitance)
    driver.load, driver.worst_wire_delay, total = points[0].load, 0.0, 0.0
    for pin in range(1, driver.fanout + 1):
        node = edit(state, points[pin].pin)
        node.wire_delay, node.path_length = path_to(points, pin)
        driver.worst_wire_delay = max(driver.worst_wire_delay, node.wire_delay)
        total += node.wire_delay
    driver.mean_wire_delay = total / max(driver.fanout, 1)
    if run.route_weight:
        measure_net(state, driver, resistance)


@kernel(allocates=False)
def _gather_pins(state: State, driver: Node) -> None:
    """Copy the net's pins into `points`, the driver first, and count them."""
    root = state.points[0]
    root.x, root.y, root.load, root.resistance_scale = driver.out_x, driver.out_y, 0.0, driver.resistance_scale
    driver.fanout, driver.sinks, driver.macros, driver.tightest_slew = 0, 0, 0, 1e30
    left, right, low, high = 1e30, -1e30, 1e30, -1e30
    number = driver.child
    while number != NONE:
        driver.fanout += 1
        node, spec, point = state.nodes[number], state.specs[number], state.points[driver.fanout]
        point.x, point.y, point.load, point.resistance_scale = node.x, node.y, node.capacitance, node.resistance_scale
        point.pin = number
        driver.tightest_slew = min(driver.tightest_slew, node.max_slew)
        if spec.is_sink:
            driver.sinks += 1
            driver.macros += 1 - spec.is_register
            left, right, low, high = min(left, node.x), max(right, node.x), min(low, node.y), max(high, node.y)
        number = node.sibling
    driver.span = max(right - left + high - low, 0.0)


@kernel(allocates=False)
def _update_timing(state: State, top: int) -> None:
    """Time and cost a driver and all below it, but for what lies under a cell whose output has hardly changed."""
    run, number = state.settings[0], top
    while True:
        node = edit(state, number)
        node.cost, node.is_timed = 0.0, 1
        if node.parent != NONE:
            _time_pin(node, state.nodes[node.parent], state.specs[number].on_fall, run.slew_factor)
            if run.route_weight:
                inherit_errors(node, state.nodes[node.parent], state.specs[node.parent].share)
            node.cost = pin_cost(node, state.specs[number], run)
        if node.cell != NONE:
            cell, branch = state.cells[node.cell], state.branches[node.branch]
            _time_output(node, cell, branch.inverted, run.slew_factor)
            if run.route_weight:
                wire_slew = state.nodes[node.parent].wire_slew if node.parent != NONE else 0.0
                measure_cell(node, cell, branch.inverted, wire_slew)
            node.cost += driver_cost(node, cell, branch, run)
        change = abs(node.out_arrival - node.propagated_arrival) + abs(node.out_slew - node.propagated_slew)
        if node.child != NONE and (node.pending or change >= run.propagation_threshold):
            node.propagated_arrival, node.propagated_slew = node.out_arrival, node.out_slew
            number = node.child
            continue
        while number != top and state.nodes[number].sibling == NONE:
            number = state.nodes[number].parent
        if number == top:
            return
        number = state.nodes[number].sibling


@kernel(allocates=False)
def _time_pin(pin: Node, driver: Node, on_fall: int, slew_factor: float) -> None:
    pin.arrival = driver.out_arrival + wire_delay(driver.out_slew, pin.wire_delay, slew_factor) + pin.wire_bias
    pin.slew = slew_after_wire(driver.out_slew, pin.wire_delay, slew_factor)
    pin.routed_slew = routed_slew(driver.out_slew, pin.wire_delay, slew_factor)
    pin.variance = driver.variance + (params.WIRE_DELAY_SIGMA * pin.wire_delay) ** 2
    pin.distortion = driver.out_distortion
    pin.latency = pin.arrival + on_fall * pin.distortion


@kernel(allocates=False)
def _time_output(driver: Node, cell: DriverCell, edge: int, slew_factor: float) -> None:
    """`edge` is the table of delays for the source's rising edge."""
    delay = table_value(cell, edge, driver.slew, driver.load)
    driver.out_slew = table_value(cell, SLEW, driver.slew, driver.load) * driver.slew_scale
    shielded = shielding(driver.out_slew, driver.mean_wire_delay, slew_factor)
    driver.out_arrival = driver.arrival + delay - shielded + driver.delay_bias
    driver.out_distortion = driver.distortion + table_value(cell, 1 - edge, driver.slew, driver.load) - delay
