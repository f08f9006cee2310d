"""Hard limits and the user's caps: by how much a tree misses them, and where."""

import numpy as np

from espalier.core.arrays import Bools
from espalier.core.elmore import sum_from_root
from espalier.cts import params
from espalier.cts.problem import Problem
from espalier.cts.state import BUFFER, State
from espalier.model.clock_network import Load


def pulse_shortfall(state: State, guard_band: float) -> float:
    """The ps by which the worst pulse would be too narrow, if the tree distorted pulses this many times as much."""
    distortion, specs = guard_band * state.nodes["distortion"], state.specs
    return float(np.maximum(specs["min_distortion"] - distortion, distortion - specs["max_distortion"]).max(initial=0))


def missed_caps(problem: Problem, state: State) -> dict[str, float]:
    """The ps by which a tree misses the user's caps on "skew" and "latency", if it does."""
    goals, sinks = problem.goals, problem.sinks
    latencies, groups = state.nodes["latency"][sinks], state.specs["group"][sinks]
    over = {}
    if goals.max_skew is not None and len(sinks):
        errors = latencies - problem.pin_latencies[sinks]
        over["skew"] = max(np.ptp(errors[groups == group]) for group in np.unique(groups)) - goals.max_skew
    if goals.max_latency is not None and len(sinks):
        over["latency"] = (latencies - problem.source_latencies).max() - goals.max_latency
    return {name: float(excess) for name, excess in over.items() if excess > 0}


def broken_limits(problem: Problem, state: State) -> dict[str, list[Load]]:
    """For each kind of limit that a calibrated tree breaks, the loads at or below the breaks, but for frozen nets."""
    nodes, network, count = state.nodes, problem.network, len(problem.loads)
    branches = network.branches
    cells = state.cells[["max_load", "max_fanout"]][nodes["cell"]]
    for branch in branches:  # what the tree asks of a port with no driving cell is no limit of the user's
        if not (branch.cell or branch.drive.cell):
            load, fanout = (
                min(branch.limits.load, network.limits.load),
                min(branch.limits.fanout, network.limits.fanout),
            )
            cells[problem.number(branch)] = params.LIMIT_SHARE * load, fanout
    is_frozen = np.array([branch.frozen for branch in branches], bool)
    drives = (nodes["fanout"] > 0) & ~np.isin(nodes["number"], state.branches["driver"][is_frozen])

    def below(drivers: Bools) -> Bools:
        return sum_from_root(nodes["parent"], 1.0 * (drives & drivers))[nodes["parent"][:count]] > 0

    branch_slews = np.array([branch.max_slew for branch in branches])
    max_slews = np.minimum([load.max_slew for load in problem.loads], branch_slews[problem.branch_of])
    slow_buffers = (nodes["kind"] == BUFFER) & (nodes["slew"] > branch_slews[nodes["branch"]])
    # The limits in the state keep a share in reserve, which is not the user's.
    least, most = (
        state.specs[limit][:count] + problem.unbuffered.specs[limit][:count] * (1 / params.LIMIT_SHARE - 1)
        for limit in ("min_distortion", "max_distortion")
    )
    broken = {
        "transition": (nodes["slew"][:count] > max_slews) | below(slow_buffers),
        "pulse width": (nodes["distortion"][:count] < least) | (nodes["distortion"][:count] > most),
        "capacitance": below(params.LIMIT_SHARE * nodes["load"] > cells["max_load"]),
        "fanout": below((nodes["fanout"] > cells["max_fanout"]) & (cells["max_fanout"] < params.MAX_FANOUT)),
    }
    pins = {kind: np.flatnonzero(at & ~is_frozen[problem.branch_of]) for kind, at in broken.items()}
    return {kind: [problem.loads[pin] for pin in found] for kind, found in pins.items() if len(found)}
