"""Why each pin is clocked when it is, and what keeps the period from being shorter."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.cts.assembly import Assembly
from espalier.cts.objective import SETUP_TARGET
from espalier.cts.scheduling import Plan, Scheduler, balanced_latencies
from espalier.cts.state import State
from espalier.model.clock_tree import Limiter, PinSchedule
from espalier.timing.clock_timer import ClockTimer

_MOVED = 0.1  # of a stage's delay: a pin nearer to balance than this has not moved
_PORT = "an input port"


def pin_schedules(assembly: Assembly, tree: State, shifts: Floats, scheduler: Scheduler | None) -> list[PinSchedule]:
    """A row for each register and macro pin. `shifts` are the schedule's, by node."""
    sinks = np.flatnonzero(tree.wishes["is_register"])
    excluded = np.array([assembly.loads[sink] in assembly.goals.excluded for sink in sinks], bool)
    own = np.array([assembly.loads[sink].offset or 0.0 for sink in sinks])
    state = tree._replace(wishes=tree.wishes.copy())
    state.wishes["target"][sinks] = assembly.bare.wishes["target"][sinks]
    reached = state.nodes["time"][sinks]
    wanted = reached.copy()
    wanted[~excluded] = state.wishes["target"][sinks[~excluded]] + balanced_latencies(state, sinks[~excluded])
    balanced = wanted - shifts[sinks] - own
    least = _MOVED * assembly.stage_delay
    moves = np.zeros(len(shifts))
    moves[sinks] = np.where(np.abs(shifts[sinks]) > least, shifts[sinks], reached - balanced)
    reasons = _reasons(scheduler, np.where(np.abs(moves) > least, moves, 0.0)) if scheduler else {}
    rows = []
    for at, sink in enumerate(sinks.tolist()):
        load, (reason, path) = assembly.loads[sink], reasons.get(sink, ("", ()))
        if excluded[at] or load.offset is not None:
            reason, path = "excluded" if excluded[at] else "constraint", ()
        times = float(balanced[at]), float(wanted[at]), float(reached[at])
        rows.append(PinSchedule(load, *times, reason, path, int(tree.wishes["group"][sink])))
    return rows


def limiter(scheduler: Scheduler, plan: Plan | None, timer: ClockTimer) -> Limiter | None:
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
    for kind, checks, target in (("hold", scheduler.hold, 0.0), ("setup", scheduler.repaired, SETUP_TARGET)):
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


def _worst_rows(pins: Ints, slack: Floats, chosen: np.ndarray) -> Ints:
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(slack[rows], kind="stable")]
    return rows[np.unique(pins[rows], return_index=True)[1]]
