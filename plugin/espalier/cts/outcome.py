"""What a finished tree achieves: its figures, why each pin is clocked when it is, and what limits the period."""

from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.cts import params
from espalier.cts.checks import endpoint_slacks
from espalier.cts.cost import energy_and_area
from espalier.cts.heat import heated
from espalier.cts.limits import broken_limits, missed_caps
from espalier.cts.problem import Problem
from espalier.cts.schedule import Plan, Scheduler, balanced_latencies
from espalier.cts.state import State
from espalier.model.clock_network import Branch, Load
from espalier.model.clock_tree import ClockTree, Limiter, PinSchedule
from espalier.timing.slacks import ClockTimer

UNCHECKED_HOLD = "hold that the timer does not check"
_PORT = "an input port"


@dataclass
class Outcome:
    """A tree and its figures.

    Attributes:
        broken: the pins that miss each kind of limit.
        missed: the ps by which it misses "skew" or "latency", where the user capped those.
        critical_gates: the slack of each gate whose enable fails, and about as badly as any check.
        balanced_because: why the timing objective used no skew, as a clause; empty if it did.
    """

    tree: ClockTree
    pins: list[PinSchedule]
    limiter: Limiter | None
    broken: dict[str, list[Load]]
    missed: dict[str, float]
    figures: dict[str, float]
    critical_gates: dict[Branch, float]
    balanced_because: str = ""

    @property
    def shortfalls(self) -> tuple[int, int, float]:
        """What it fails in, gravest first, to compare two trees by."""
        return len(self.broken.get(UNCHECKED_HOLD, ())), len(self.broken), sum(self.missed.values())


def describe(
    problem: Problem, tree: State, scheduler: Scheduler | None, plan: Plan | None, timer: ClockTimer
) -> Outcome:
    """The outcome of a calibrated tree."""
    broken = broken_limits(problem, tree)
    if scheduler and (failing := scheduler.failing_hold(tree)):
        broken[UNCHECKED_HOLD] = failing
    shifts = plan.shifts if plan and plan.pays else np.zeros(len(problem.loads))
    figures, limiter, gates = _figures(problem, tree), None, {}
    if scheduler and len(scheduler.setup.slack):
        slacks = endpoint_slacks(scheduler.setup.checks, scheduler.slack_on(tree, scheduler.setup.checks))
        figures |= {"model_period": scheduler.period - slacks.min(), "model_tns": np.minimum(slacks, 0).sum()}
        gates = _critical_gates(problem, tree, scheduler)
        limiter = _limiter(scheduler, plan, timer) if problem.goals.objective == "timing" else None
    pins = _pin_schedules(problem, tree, shifts, scheduler)
    return Outcome(problem.tree(tree), pins, limiter, broken, missed_caps(problem, tree), figures, gates)


def _figures(problem: Problem, tree: State) -> dict[str, float]:
    nodes, specs = tree.nodes, tree.specs
    counted = (specs["is_register"] if specs["is_register"].any() else specs["is_sink"]) == 1
    latencies, (energy, area) = nodes["latency"][counted], energy_and_area(tree)
    figures = {"sinks": specs["is_sink"].sum(), "area": area, "energy": energy}
    if len(latencies):
        figures |= {"latency": latencies.max(), "skew": np.ptp(latencies), "sink_slew": nodes["slew"][counted].max()}
    if heat := problem.kit.heat:
        figures["hot_skew"] = np.ptp(heated(tree, heat).nodes["latency"][counted]) if len(latencies) else 0.0
    return figures


def _critical_gates(problem: Problem, tree: State, scheduler: Scheduler) -> dict[Branch, float]:
    checks, worst = scheduler.repaired.checks, np.full(len(tree.nodes), np.inf)
    np.minimum.at(worst, checks.early, scheduler.slack_on(tree, checks))
    bound = min(worst.min() + params.CRITICAL_GATE * scheduler.period, 0.0)
    slacks = {gate: float(worst[problem.number(gate)]) for gate in problem.network.branches if gate.enable}
    return {gate: slack for gate, slack in slacks.items() if slack < bound}


def _pin_schedules(problem: Problem, tree: State, shifts: Floats, scheduler: Scheduler | None) -> list[PinSchedule]:
    """A row for each register and macro pin. `shifts` are the schedule's, by load."""
    sinks = np.flatnonzero(tree.specs["is_sink"])
    excluded = np.array([problem.loads[sink] in problem.goals.excluded for sink in sinks], bool)
    own = np.array([problem.loads[sink].offset or 0.0 for sink in sinks])
    state = tree._replace(specs=tree.specs.copy())
    state.specs["target_latency"][sinks] = problem.unbuffered.specs["target_latency"][sinks]
    reached = state.nodes["latency"][sinks]
    wanted = reached.copy()
    wanted[~excluded] = state.specs["target_latency"][sinks[~excluded]] + balanced_latencies(state, sinks[~excluded])
    balanced = wanted - shifts[sinks] - own
    least = params.NOTABLE_SHIFT * problem.stage_delay
    moves = np.zeros(len(shifts))
    moves[sinks] = np.where(np.abs(shifts[sinks]) > least, shifts[sinks], reached - balanced)
    reasons = _reasons(scheduler, np.where(np.abs(moves) > least, moves, 0.0)) if scheduler else {}
    rows = []
    for at, sink in enumerate(sinks.tolist()):
        load, (reason, path) = problem.loads[sink], reasons.get(sink, ("", ()))
        if excluded[at] or load.offset is not None:
            reason, path = "excluded" if excluded[at] else "constraint", ()
        times = float(balanced[at]), float(wanted[at]), float(reached[at])
        rows.append(PinSchedule(load, *times, reason, path, int(tree.specs["group"][sink])))
    return rows


def _limiter(scheduler: Scheduler, plan: Plan | None, timer: ClockTimer) -> Limiter | None:
    """The loop or path that stopped a schedule, or with none, the worst path if it fails."""
    names, count, setup = scheduler.timed.names, len(scheduler.timed.names), scheduler.repaired
    if plan and len(plan.schedule.loop):
        loop, kind = plan.schedule.loop.tolist(), plan.schedule.limit
    elif plan is None and setup.slack.min() + scheduler.repair_gain < 0:
        worst = setup.slack.argmin()
        loop, kind = [*dict.fromkeys((setup.pairs.launch[worst], setup.pairs.capture[worst]))], "bounds"
    else:
        return None
    pins = [node for node in loop if node < count]
    if len(pins) == len(loop):
        return Limiter(kind if kind in ("setup", "hold") else "range", [names[node] for node in pins])
    inputs: list[tuple[float, bool, str]] = []
    outputs: list[tuple[float, bool, str]] = []
    for is_hold, checks in ((False, setup), (True, scheduler.hold))[: 1 + (kind == "hold")]:
        launch, capture, _, endpoint = checks.pairs
        is_near = np.isin(launch, loop) & np.isin(capture, loop)
        is_near[scheduler.checked if is_hold else len(launch) :] = False
        for is_port, found in ((launch >= count, inputs), (capture >= count, outputs)):
            rows = np.flatnonzero(is_near & is_port)
            row = rows[np.argsort(checks.slack[rows])[:1]]
            found += [(checks.slack[at], is_hold, scheduler.endpoints[endpoint[at]]) for at in row]
    # A loop that only closes through the bounds on skew has a port at one end alone.
    if kind == "bounds" and inputs and outputs:
        inputs, outputs = (inputs, []) if min(inputs) < min(outputs) else ([], outputs)
    starts = [timer.input_port(name, hold=is_hold) for _, is_hold, name in inputs]
    path = [*filter(None, starts), *(names[node] for node in pins), *(name for *_, name in outputs)]
    return Limiter("port", path) if path else None


def _reasons(scheduler: Scheduler, moves: Floats) -> dict[int, tuple[str, tuple[str, ...]]]:
    """For each node that has moved, the kind and the ends of the check that asked for it."""
    names, timed = [*scheduler.timed.names, _PORT, _PORT], scheduler.timed.nodes
    by_pin = np.r_[moves[timed], 0.0, 0.0]
    found: dict[int, tuple[str, tuple[str, ...]]] = {}
    for kind, checks, target in (("hold", scheduler.hold, 0.0), ("setup", scheduler.repaired, params.SETUP_GOAL)):
        launch, capture, _, endpoint = checks.pairs
        later, earlier = (capture, launch) if kind == "setup" else (launch, capture)
        for pins, others, sign in ((later, earlier, 1), (earlier, later, -1)):
            # The slack with only the other end moved, so that a shortfall passed down a pipeline counts.
            slack = checks.slack - sign * by_pin[others]
            rows = _worst_rows(
                pins, slack, (sign * by_pin[pins] > 0) & (pins != others) & (slack < target * scheduler.period)
            )
            for row in rows.tolist():
                is_named = kind == "setup" or row < scheduler.checked
                end = scheduler.endpoints[endpoint[row]] if is_named else names[capture[row]]
                found[int(timed[pins[row]])] = kind, (names[launch[row]], end)
    return found


def _worst_rows(pins: Ints, slack: Floats, chosen: Bools) -> Ints:
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(slack[rows], kind="stable")]
    return rows[np.unique(pins[rows], return_index=True)[1]]
