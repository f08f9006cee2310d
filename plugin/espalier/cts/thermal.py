"""TACO on a finished buffered tree: its buffers are the merging points that move (Cho's dissertation, section 2.2)."""

import math

import numpy as np

from espalier.clock.embedding import dme
from espalier.clock.thermal import Adjuster
from espalier.clock.thermal_search import Heat
from espalier.core.arrays import Floats
from espalier.cts import params
from espalier.cts.calibrate import Calibrator
from espalier.cts.heat import HOT_SHARE, BothStates, Guard, HeatAt, heated
from espalier.cts.problem import Problem
from espalier.cts.schedule import Scheduler
from espalier.cts.search import Search
from espalier.cts.state import State
from espalier.cts.update import commit, undo
from espalier.timing.slacks import ClockTimer

_NOTABLE_SKEW = 0.1  # stages that heat must add to the skew before another search is worth its time
_ROUNDS = 20  # each moves the buffers above the earliest and the latest sink; few gain after the first
_STEPS = (1.0, 0.5, 2.0, 0.25)  # of TACO's move, since the real net is no zero-skew tree and the sites are discrete
_NET_WIRE_LIMITS = (1.01, 1.04, 1.16, 1.64, math.inf)  # of one net's: TACO gets the least with which it finds a point
_LEAST_GAIN = 1e-3  # stages: less is within the timer's rounding
_SAMPLES = 16  # of the map, each way across a net


class HeatAdjustment:
    """Lowers the worse of a calibrated tree's uniform and hot skew, and never raises it.

    Where the tree `uses_skew`, skew counts from the latencies that the search built. `Guard` says what may not pay for
    a gain. A round of TACO takes O(n) for each level of the tree.
    """

    def __init__(
        self, problem: Problem, heat: HeatAt, scheduler: Scheduler | None, timer: ClockTimer, *, uses_skew: bool
    ) -> None:
        self._problem, self._heat, self._scheduler, self._timer = problem, heat, scheduler, timer
        self._uses_skew, self._calibrator = uses_skew, Calibrator(problem, timer)

    def run(self, tree: State, search: Search) -> tuple[State, dict[str, float]]:
        """The best tree, which is the one that the timer last sees, and its figures."""
        problem = self._problem
        first = best = written = self._states(tree, tree.nodes["latency"])
        uniform, hot = first.skews()
        if hot - uniform > _NOTABLE_SKEW * problem.stage_delay:
            written = self._search_halfway(tree, search)
            best = self._better(best, written)

        trial = self._states(best.uniform.copy(), best.built)
        moved = _move_buffers(trial, Guard(problem, self._scheduler, best), _LEAST_GAIN * problem.stage_delay)
        if moved:
            self._calibrator.correct_delays(trial.uniform)
            written = self._states(trial.uniform, trial.built)
            best = self._better(best, written)
        if best is not written:
            self._timer.delays(problem.tree(best.uniform), {}, {})
        return best.uniform, {
            "moved_buffers": len(moved) if best is written else 0,
            "worse_skew_before": first.worse_skew(),
            "worse_skew": best.worse_skew(),
        }

    def _states(self, tree: State, built: Floats) -> BothStates:
        aims = built if self._uses_skew else tree.specs["target_latency"]
        return BothStates(self._problem, tree, self._heat, aims.copy(), built.copy())

    def _better(self, former: BothStates, new: BothStates) -> BothStates:
        is_better = new.worse_skew() < former.worse_skew() and Guard(self._problem, self._scheduler, former).allows(new)
        return new if is_better else former

    def _search_halfway(self, tree: State, search: Search) -> BothStates:
        """TACO's balance, by all the moves of the search.

        A buffer that drives its longest wire cannot move far unless its size or its neighbours change too.
        """

        def halfway(points: Floats) -> Floats:
            return 1 + HOT_SHARE * (self._heat(points) - 1)

        for start, end, share in params.BRIEF_PASSES:
            tree = search.run(heated(tree, halfway), start, end, share, halfway)
            tree = heated(tree, lambda points: np.ones(len(points)))
            self._calibrator.correct_delays(tree)
        return self._states(tree, heated(tree, halfway).nodes["latency"])


def _move_buffers(states: BothStates, guard: Guard, least_gain: float) -> set[int]:
    """Returns the buffers that have moved."""
    moved: set[int] = set()
    for _ in range(_ROUNDS if np.ptp(states.drift()[states.sinks]) > least_gain else 0):
        buffers = states.buffers_above_extremes().tolist()
        gained = [buffer for buffer in buffers if _try_buffer(states, guard, buffer, least_gain)]
        if not gained:
            break
        moved.update(gained)
    return moved


def _try_buffer(states: BothStates, guard: Guard, buffer: int, least_gain: float) -> bool:
    node, wanted = states.uniform.nodes[buffer], states.worse_skew() - least_gain
    start = np.array([node.out_x, node.out_y])
    move = _merging_point_move(states, buffer, start)
    for step in _STEPS:
        is_placed = states.shift(buffer, start + step * move)
        is_better = is_placed and states.worse_skew() < wanted and guard.allows_move(states)
        for state in states.both:
            (commit if is_better else undo)(state)
        if is_better:
            return True
    return False


def _merging_point_move(states: BothStates, buffer: int, output: Floats) -> Floats:
    """How far TACO moves the root of a zero-skew tree over the buffer's loads, given the drift that lies below each."""
    nodes, run = states.uniform.nodes, states.uniform.settings[0]
    pins = np.flatnonzero(nodes["parent"] == buffer)
    points, loads = np.c_[nodes["x"][pins], nodes["y"][pins]], nodes["capacitance"][pins]
    wire = "leaf" if nodes["sinks"][buffer] else "trunk"
    resistance, capacitance = (max(float(run[f"{wire}_{name}"]), 1e-9) for name in ("resistance", "capacitance"))
    balanced = dme(points, resistance=resistance, capacitance=capacitance, loads=loads, source=output)

    own_drift = states.hot.nodes["wire_delay"][pins] - nodes["wire_delay"][pins]  # TACO works this out for itself
    adjuster = Adjuster(balanced, resistance, capacitance, loads, states.uncancelled(pins) - HOT_SHARE * own_drift)
    heat, length = _sampled(states.heat, points), max(balanced.length, 1e-9)
    drift_per_wire = float(np.ptp(states.drift()[pins])) / length
    for limit in _NET_WIRE_LIMITS:
        if (adjusted := adjuster.best(heat, HOT_SHARE, drift_per_wire, limit * length)) is not None:
            return np.asarray(adjusted.points[adjusted.root] - balanced.points[balanced.root])
    return np.zeros(2)


def _sampled(heat: HeatAt, points: Floats) -> Heat:
    """The part of the map that lies under some points."""
    first, pitch = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1.0) / (_SAMPLES - 1)
    rows, columns = np.divmod(np.arange(_SAMPLES**2), _SAMPLES)
    excess = heat(first + pitch * np.c_[columns, rows]).reshape(_SAMPLES, _SAMPLES) - 1
    return Heat(excess, *first.tolist(), *pitch.tolist())
