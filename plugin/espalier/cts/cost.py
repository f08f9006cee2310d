"""What a clock tree costs. The search keeps a move if, and only if, this falls.

    cost = w_energy * energy + w_area * area
         + w_latency * sum over registers of t
         + sum over pins of w_pin * ((t - target - group mean)^2 + variance)
         + w_window * sum over pins of the distance from t to [earliest, latest]
         + w_violation * sum of the excess over each limit
         + w_wns * soft(all checks) + w_tns * sum over endpoints of soft(its checks)

    soft(checks) = tau * ln(1 + sum of exp(-slack / tau))

Here t is a pin's clock latency, the group mean is the weighted mean of t - target, and slack counts from its goal. A
balanced tree's energy and area come to 1, with each net's energy scaled by its switching activity. Setup has both
timing terms. Hold, and the latest register's latency, each have a WNS term of their own.

Within a round, the timing terms give way to the sum of tau * criticality * exp(-change in slack / tau) over the
near-critical checks. As ln is concave, that bounds them from above, up to a constant: a move that lowers the sum
lowers them. It also factors into one number for each end of a check, so a move costs only the checks of the pins that
it retimes. `weights` sets every weight, target, window and criticality ahead of each round.
"""

import math

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel
from espalier.cts import params
from espalier.cts.route_error import pin_variance, variances
from espalier.cts.state import (
    ENERGY,
    GATE,
    NONE,
    SINK,
    BranchSpec,
    DriverCell,
    Node,
    PinSpec,
    Settings,
    State,
    table_value,
)

_MAX_EXPONENT = 60.0  # so that the product of two factors stays finite


def total_cost(state: State) -> float:
    """The cost within a round, of a tree that is timed. The kernels below give its changes, and must agree with it."""
    nodes, specs, run = state.nodes, state.specs, state.settings[0]
    is_pin, is_driver, t = nodes["parent"] != NONE, nodes["kind"] > SINK, nodes["latency"]
    cells, branches = state.cells[nodes["cell"]], state.branches[nodes["branch"]]

    energy, area = energy_and_area(state)
    power = run.energy_weight * (energy + cells["leakage"][is_driver].sum()) + run.area_weight * area
    latency = run.latency_weight * t @ specs["is_register"]

    errors, weights, groups = t - specs["target_latency"], specs["weight"], specs["group"]
    means = np.bincount(groups, weights * errors) / np.maximum(np.bincount(groups, weights), 1e-300)
    variance = run.route_weight * variances(state) if run.route_weight else nodes["variance"]
    skew = weights @ ((errors - means[groups]) ** 2 + variance)
    window = run.window_weight * np.abs(t - np.clip(t, specs["earliest"], specs["latest"]))[is_pin].sum()

    def excess(values: Floats, limits: Floats | float, among: np.ndarray) -> float:
        over = np.maximum(values[among] / np.broadcast_to(limits, len(values))[among] - params.PENALTY_ONSET, 0)
        return float(over @ np.minimum(over / (1 - params.PENALTY_ONSET), 1))

    distortion = nodes["distortion"]
    narrow = np.abs(distortion - np.clip(distortion, specs["min_distortion"], specs["max_distortion"]))
    counted = (
        np.maximum(nodes["fanout"] - cells["max_fanout"], 0)
        + np.maximum(nodes["sinks"] - run.max_cluster, 0)
        + ((nodes["macros"] > 0) & (nodes["macros"] < nodes["fanout"]))
        + params.OVERLAP_EXCESS * nodes["overlaps"]
    )
    violations = run.violation_weight * (
        excess(nodes["routed_slew"], nodes["max_slew"], is_pin)
        + excess(nodes["path_length"], run.max_path_length, is_pin)
        + narrow[is_pin].sum() / (params.PULSE_EXCESS * run.usual_slew)
        + excess(nodes["load"], cells["max_load"], is_driver)
        + excess(nodes["out_slew"], np.minimum(cells["max_out_slew"], branches["max_slew"]), is_driver)
        + excess(nodes["span"], run.max_span, is_driver)
        + counted[is_driver].sum()
    )

    later = specs["late_derate"] * t + specs["launch_gain"] * nodes["slew"] - specs["late_base"]
    sooner = specs["early_base"] - specs["early_derate"] * t - specs["capture_gain"] * nodes["slew"]
    late, early = (np.exp(np.minimum(lost / run.tau, _MAX_EXPONENT)) for lost in (later, sooner))
    owners = np.repeat(nodes["number"], specs["last_check"] - specs["first_check"])
    checks = state.checks
    timing = (checks["weight"] * checks["is_late_end"]) @ (late[owners] * early[checks["other"]])
    return float(power + latency + skew + window + violations + timing)


def energy_and_area(state: State) -> tuple[float, float]:
    """The switching and internal energy of a mean cycle, and the area of the cells that the tree places."""
    drivers = state.nodes[(state.nodes["kind"] > SINK) & (state.nodes["cell"] != NONE)]
    points = drivers[["cell", "slew", "load"]].tolist()
    internal = np.array([table_value(state.cells[cell], ENERGY, slew, load) for cell, slew, load in points])
    switching = drivers["load"] * state.settings[0].volts_squared
    cells, branches = state.cells[drivers["cell"]], state.branches[drivers["branch"]]
    at_gates = cells["input_energy"] * (drivers["kind"] == GATE) @ branches["input_activity"]
    return (internal + switching) @ branches["activity"] + at_gates, cells["area"].sum()


@kernel(allocates=False)
def pin_cost(pin: Node, spec: PinSpec, run: Settings) -> float:
    """The terms that depend on one pin alone. `balance_change` takes the group's mean out of its skew."""
    excess = _excess(pin.routed_slew, pin.max_slew) + _excess(pin.path_length, run.max_path_length)
    excess += _outside(pin.distortion, spec.min_distortion, spec.max_distortion) / (
        params.PULSE_EXCESS * run.usual_slew
    )
    limits = run.violation_weight * excess
    window = run.window_weight * _outside(pin.latency, spec.earliest, spec.latest)
    variance = run.route_weight * pin_variance(pin, spec) if run.route_weight else pin.variance
    skew = spec.weight * ((pin.latency - spec.target_latency) ** 2 + variance)
    latency = spec.is_register * run.latency_weight * pin.latency
    return limits + window + skew + latency


@kernel(allocates=False)
def driver_cost(driver: Node, cell: DriverCell, branch: BranchSpec, run: Settings) -> float:
    """The terms that depend on one cell and its net alone."""
    max_slew = min(cell.max_out_slew, branch.max_slew)
    excess = _excess(driver.load, cell.max_load) + _excess(driver.out_slew, max_slew)
    excess += _excess(driver.span, run.max_span) + params.OVERLAP_EXCESS * driver.overlaps
    excess += max(driver.fanout - cell.max_fanout, 0) + max(driver.sinks - run.max_cluster, 0)
    # The host's estimate of a net can miss a macro's load, and the macro's library may measure slew in another way.
    excess += 0 < driver.macros < driver.fanout
    power = cell_cost(cell, driver.slew, driver.load, branch.activity, run)
    if driver.kind == GATE:
        power += run.energy_weight * branch.input_activity * cell.input_energy
    return power + run.violation_weight * excess


@kernel(allocates=False)
def cell_cost(cell: DriverCell, slew: float, load: float, activity: float, run: Settings) -> float:
    """The cost of a cell's area, and of the energy that it and its load take in a mean cycle."""
    energy = activity * (table_value(cell, ENERGY, slew, load) + load * run.volts_squared) + cell.leakage
    return run.energy_weight * energy + run.area_weight * cell.area


@kernel(allocates=False)
def upstream_cost(driver: Node, cell: DriverCell, branch: BranchSpec, run: Settings) -> float:
    """About what a cell adds on its input's side, to size it by before the net there is wired."""
    energy = params.UPSTREAM_LOAD * cell.capacitance * run.volts_squared
    if driver.kind == GATE:
        return run.energy_weight * branch.input_activity * (energy + cell.input_energy)
    return run.energy_weight * branch.activity * energy


@kernel(allocates=False)
def balance_change(state: State) -> float:
    """What the move in hand adds to the nodes' own costs, less what their group's mean takes away by following."""
    change, moment, group = 0.0, 0.0, 0
    for index in range(state.settings[0].saved_count):
        old = state.saved[index]
        node, spec = state.nodes[old.number], state.specs[old.number]
        change += node.cost - old.cost
        if spec.weight > 0:  # a move stays within one group
            moment, group = moment + spec.weight * (node.latency - old.latency), spec.group
    sums = state.groups[group]
    return change - moment * (2 * sums.moment + moment) / max(sums.weight, 1e-300)


@kernel(allocates=False)
def timing_change(state: State) -> float:
    """What the move in hand adds to the timing terms. A check costs its weight times one factor from each end."""
    run, nodes, saved = state.settings[0], state.nodes, state.saved
    for index in range(run.saved_count):
        node, spec = nodes[saved[index].number], state.specs[saved[index].number]
        if spec.first_check < spec.last_check:
            later = spec.late_derate * node.latency + spec.launch_gain * node.slew - spec.late_base
            sooner = spec.early_base - spec.early_derate * node.latency - spec.capture_gain * node.slew
            node.late_factor = math.exp(min(later / run.tau, _MAX_EXPONENT))
            node.early_factor = math.exp(min(sooner / run.tau, _MAX_EXPONENT))
    change = 0.0
    for index in range(run.saved_count):
        old = saved[index]
        node, spec = nodes[old.number], state.specs[old.number]
        for at in range(spec.first_check, spec.last_check):
            check = state.checks[at]
            other = nodes[check.other]
            if check.is_late_end:
                before = other.early_factor if other.saved_at == NONE else saved[other.saved_at].early_factor
                change += check.weight * (node.late_factor * other.early_factor - old.late_factor * before)
            elif other.saved_at == NONE:  # otherwise its late end has counted it
                change += check.weight * (node.early_factor - old.early_factor) * other.late_factor
    return change


@kernel(allocates=False)
def _outside(value: float, low: float, high: float) -> float:
    return max(low - value, value - high, 0.0)


@kernel(allocates=False)
def _excess(value: float, limit: float) -> float:
    """The share by which a value is over the onset: quadratic up to the limit, and linear beyond."""
    over = max(value / limit - params.PENALTY_ONSET, 0.0)
    return over * min(over / (1 - params.PENALTY_ONSET), 1.0)
