"""The weights, targets and windows of `cost`, which are set ahead of each round of search."""

import math

import numpy as np

from espalier.core.arrays import Floats
from espalier.cts import params, routed_skew
from espalier.cts.checks import Checks, Timing, endpoint_slacks, find_critical, slacks_on, with_checks
from espalier.cts.cost import energy_and_area
from espalier.cts.limits import missed_caps
from espalier.cts.problem import Problem
from espalier.cts.state import SINK, State
from espalier.model.clock_network import Role


class Weights:
    """What one tree is to be good at.

    Attributes:
        timing: the checks, once they are known.
        uses_skew: if not, the tree is to be balanced.
        skew_range: how much earlier and later than balance a sink may be, when skew is used.
        latency_weight: for the whole latency of a balanced tree.
        may_skew: whether the user's cap on skew leaves enough to build to.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, goals, loads = problem, problem.goals, problem.loads
        self._objective = goals.objective
        self.timing: Timing | None = None
        self.uses_skew, self.skew_range = False, (-math.inf, math.inf)
        self.latency_weight = params.LATENCY_WEIGHT["skew"] * (self._objective == "skew")
        if goals.is_for_routed_skew:
            self.latency_weight = params.ROUTED_LATENCY_WEIGHT
        self._is_large = len(loads) > params.FULL_SEARCH_PINS
        if self._is_large:
            self.latency_weight = max(self.latency_weight, params.LATENCY_WEIGHT["large"])
        self.may_skew = goals.max_skew is None or goals.max_skew >= params.LEAST_SKEW * problem.stage_delay
        self._skew_cap = goals.max_skew if goals.max_skew and self.may_skew else math.inf
        self._latency_cap = math.inf
        self._hold_weight, self._cap_weight = params.HOLD_WEIGHT, 1.0
        self._sink_count = max(len(problem.sinks), 1)
        self._timing_scale = float(np.clip(params.FEW_REGISTERS / self._sink_count, 1.0, params.MOST_TIMING_SCALE))
        # A balanced tree's figures, which the weights are for.
        self._latency, self._tns, self._wns = math.inf, math.inf, 0.0

        self._skew_groups = [np.sort([*map(problem.number, group)]) for group in goals.skew_groups]
        self._set_pins = np.flatnonzero([load.offset is not None and load.role is not Role.GATE for load in loads])
        others = [(load, load.drives) for load in loads if load.drives and load.drives.gate is not load]
        self._other_inputs = np.array([problem.number(load) for load, _ in others], np.int64)  # of a mux
        self._first_inputs = np.array([problem.number(branch) for _, branch in others], np.int64)

    @property
    def sizes_levels(self) -> bool:
        """Whether latency is worth sizing whole levels for. Size alone is no reason, as it upsets the balance."""
        is_for_size = self._is_large and self.latency_weight == params.LATENCY_WEIGHT["large"]
        return bool(self.latency_weight) and not (self.uses_skew or is_for_size)

    def guess_scales(self, state: State) -> None:
        """Set weights for the first tree, from its pins alone."""
        problem, run = self._problem, state.settings[0]
        cell = state.cells[run.buffers // 2]
        pins = state.nodes["capacitance"][: len(problem.loads)]
        load, switched = (
            params.GUESSED_LOAD * each.sum() + cell.capacitance
            for each in (pins, pins * state.branches["activity"][problem.branch_of])
        )
        area = params.GUESSED_AREA * cell.area * load / problem.slews.usual_load
        energy = params.GUESSED_ENERGY * switched * run.volts_squared
        stages = params.GUESSED_LATENCY * math.sqrt(max(len(pins) / params.FULL_SEARCH_PINS, 1))
        self._scale(state, energy, area, stages * problem.stage_delay)

    def measure_scales(self, balanced: State) -> None:
        """Set weights at which this tree costs 1, in it and for the trees that are built after it."""
        energy, area = energy_and_area(balanced)
        latency = max(np.ptp(balanced.nodes["arrival"][balanced.nodes["kind"] >= SINK]), self._problem.stage_delay)
        if energy > 0 and area > 0:
            self._scale(self._problem.unbuffered, energy, area, latency)
            self._scale(balanced, energy, area, latency)
        if timing := self.timing:
            slacks = np.minimum(endpoint_slacks(timing.setup, slacks_on(balanced, timing.setup, timing.derates)), 0)
            self._tns, self._wns = params.TNS_FLOOR * timing.period - slacks.sum(), -slacks.min(initial=0.0)

    def cap_latency(self, balanced: State) -> None:
        """Bound latency by the user's cap, or by what can be had where this tree is far over it."""
        problem = self._problem
        if (cap := problem.goals.max_latency) is not None and len(problem.sinks):
            latency = (balanced.nodes["latency"][problem.sinks] - problem.source_latencies).mean()
            self._latency_cap = max(params.LATENCY_CAP_SHARE * cap, params.LEAST_LATENCY * latency)

    def may_meet_caps(self, state: State) -> bool:
        """Whether a tree misses a cap that more weight may make it meet."""
        missed = missed_caps(self._problem, state)
        return "latency" in missed or ("skew" in missed and self.may_skew)

    def escalate(self, *, hold: bool) -> None:
        """Put more weight on the caps, and perhaps on hold."""
        self._cap_weight *= params.ESCALATION
        self._hold_weight *= params.ESCALATION if hold else 1.0

    def prepare(self, state: State, progress: float) -> tuple[State, Floats]:
        """The state for a round this far through the search, from 0 to 1, and the cost's slope at each node."""
        run, specs, latency = state.settings[0], state.specs, state.nodes["latency"]
        self._weigh_limits(state, progress)
        specs["earliest"], specs["latest"], specs["gradient"] = -np.inf, np.inf, 0.0
        if self.timing:
            state = self._weigh_checks(state, self.timing, progress)
        means = self._group_means(state)
        specs["target_latency"][self._other_inputs] = (latency - means)[self._first_inputs]
        errors = latency - specs["target_latency"] - means
        if len(self._problem.sinks):
            self._weigh_errors(state, errors)
            self._set_windows(state, means, errors)
        slopes = np.abs(specs["gradient"]) / run.tau + 2 * specs["weight"] * np.abs(errors)
        return state, slopes + run.window_weight * ((latency < specs["earliest"]) | (latency > specs["latest"]))

    def _scale(self, state: State, energy: float, area: float, latency: float) -> None:
        run, self._latency = state.settings[0], latency
        run.energy_weight, run.area_weight = params.ENERGY_WEIGHT / energy, (1 - params.ENERGY_WEIGHT) / area
        run.latency_weight = self.latency_weight / latency / self._sink_count

    def _weigh_limits(self, state: State, progress: float) -> None:
        run, count = state.settings[0], self._sink_count
        first = params.FIRST_VIOLATION_WEIGHT[self._objective]
        last = params.LAST_VIOLATION_WEIGHT[0] + params.LAST_VIOLATION_WEIGHT[1] * count
        run.violation_weight = first ** (1 - progress) * last**progress / count
        run.window_weight = params.WINDOW_WEIGHT / self._problem.stage_delay * self._cap_weight
        if self._skew_cap < math.inf or self._latency_cap < math.inf or self._skew_groups:
            factor = (params.CAP_WEIGHT * self._timing_scale) ** progress
            run.window_weight *= factor
            run.violation_weight *= factor * self._cap_weight  # no cap is worth a broken limit

    def _weigh_checks(self, state: State, timing: Timing, progress: float) -> State:
        problem, period = self._problem, timing.period + self._wns
        if not self._wns:
            period = min(period, params.SLOW_PERIOD * problem.stage_delay)
        state.settings[0].tau = period * params.TAU[0] * (params.TAU[1] / params.TAU[0]) ** progress
        early, late = timing.derates
        if late > early:
            state.settings[0].max_unshared = params.MOST_CRPR_LOSS * problem.stage_delay / (late - early)
        wns_weight = self._timing_scale * params.WNS_WEIGHT[self._objective] / period
        tns_weight = self._timing_scale * params.TNS_WEIGHT[self._objective] / self._tns
        hold_weight = self._hold_weight * (params.CAP_WEIGHT**progress if problem.goals.hold_margin else 1.0)

        setup = slacks_on(state, timing.setup, timing.derates) - params.SETUP_GOAL * timing.period
        hold = slacks_on(state, timing.hold, timing.derates) - timing.hold_goals
        # The latest register's latency is the WNS of a check from each register to time 0.
        registers = np.flatnonzero(state.specs["is_register"])
        latest = Checks(
            registers, np.full_like(registers, problem.fixed), -state.nodes["latency"][registers], 0 * registers
        )
        tail = len(problem.loads) // params.TAIL_PINS if self._is_large and tns_weight else 0
        kinds = [
            find_critical(state, timing.setup, setup, wns_weight, tns_weight, tail),
            find_critical(state, latest, latest.slack, params.LATEST_WEIGHT / self._latency, 0.0),
            find_critical(state, timing.hold, hold, hold_weight * wns_weight, 0.0),
        ]
        budget = float(np.interp(progress, params.SLACK_BUDGET_PROGRESS, params.SLACK_BUDGET))
        return with_checks(state, kinds, timing.derates, budget)

    def _group_means(self, state: State) -> Floats:
        """For each node, the mean of latency less target over the sinks of its group."""
        sinks, groups = self._problem.sinks, state.specs["group"]
        counts = np.maximum(np.bincount(groups[sinks], minlength=len(state.groups)), 1)
        errors = (state.nodes["latency"] - state.specs["target_latency"])[sinks]
        return (np.bincount(groups[sinks], errors, len(counts)) / counts)[groups]

    def _weigh_errors(self, state: State, errors: Floats) -> None:
        """Set the weight on each node's squared error from its target."""
        weights, sinks, stage = state.specs["weight"], self._problem.sinks, self._problem.stage_delay
        if self.uses_skew:
            weights[sinks] = self._timing_scale * params.DRIFT_WEIGHT / stage**2 / len(sinks)
        elif self._problem.goals.is_for_routed_skew:
            routed_skew.weigh_errors(state, sinks, errors[sinks], stage)
        else:  # least squares, weighted again each round, tends to the least worst error
            spread = math.hypot(errors[sinks].std(), stage * params.FINE_SKEW[self._objective])
            emphasis = 1 + (errors[sinks] / spread) ** 2
            weights[sinks] = params.SKEW_WEIGHT / (2 * spread**2) * emphasis / emphasis.sum()
        for pins in (self._other_inputs, self._set_pins):
            own = params.PIN_LATENCY_WEIGHT / stage**2 / max(len(pins), 1) ** 0.5
            weights[pins] = max(own, weights[sinks].mean())

    def _set_windows(self, state: State, means: Floats, errors: Floats) -> None:
        """Narrow the windows that the checks allow to those of balance, of the user's latencies and of the caps."""
        problem, latency = self._problem, state.nodes["latency"]
        earliest, latest, sinks = state.specs["earliest"], state.specs["latest"], problem.sinks
        targets, offsets = latency - errors, problem.pin_latencies
        balance, tolerance = (
            params.BALANCE_WINDOW * problem.stage_delay,
            params.PIN_LATENCY_WINDOW * problem.stage_delay,
        )

        def narrow(first: Floats, last: Floats) -> None:
            earliest[sinks], latest[sinks] = np.maximum(earliest[sinks], first), np.minimum(latest[sinks], last)

        if not self.uses_skew:  # one stray register among thousands costs little by its square, yet sets the skew
            narrow(np.minimum(targets - balance, latency)[sinks], np.maximum(targets + balance, latency)[sinks])
        # A set latency outweighs the rest of its group, and would otherwise carry their weighted mean along with it.
        centres = [(self._set_pins, targets[self._set_pins])]
        centres += [(pins, offsets[pins] + (latency[pins] - offsets[pins]).mean()) for pins in self._skew_groups]
        for pins, centre in centres:
            earliest[pins], latest[pins] = centre - tolerance, centre + tolerance

        half_cap = params.SKEW_CAP_SHARE * self._skew_cap / 2
        early, late = self.skew_range if self.uses_skew else (-half_cap, half_cap)
        balanced = means[sinks] + offsets[sinks]
        last = np.minimum(balanced + late, problem.source_latencies + self._latency_cap)
        narrow(balanced + early, last)
        if self._latency_cap < math.inf:  # the cap comes before balance
            earliest[sinks] = np.minimum(earliest[sinks], last - balance)
