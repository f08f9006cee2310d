"""Clock tree synthesis from end to end: balance, schedule, grow, search, and correct against the timer."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from espalier.core.arrays import Ints
from espalier.cts.assembly import Assembly
from espalier.cts.feedback import Feedback
from espalier.cts.growth import Growth
from espalier.cts.levels import size_levels
from espalier.cts.limits import broken_limits, grow_for_pulses
from espalier.cts.objective import LATENCY_PRICES, SETUP_TARGET, Objective, energy_and_area
from espalier.cts.pulls import endpoint_slacks
from espalier.cts.reasons import limiter, pin_schedules
from espalier.cts.scheduling import SCHEDULE_RANGE, Plan, Scheduler
from espalier.cts.search import drop_idle_buffers, refresh, search_once, too_slow
from espalier.cts.state import SINK, State
from espalier.cts.timed_pins import TimedPins
from espalier.model.clock_network import ClockNetwork, Load
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTree, Limiter, PinSchedule
from espalier.timing.clock_timer import ClockTimer
from espalier.timing.slacks import Slacks

_HOLD = "hold that the timer does not check"
_ROUNDS = {"timing": 30, "skew": 10}
# The timer corrects the model after each stage: (progress at its start, at its end, its share of the rounds).
_STAGES = ((0.0, 0.4, 0.4), (0.4, 1.0, 0.6), (1.0, 1.0, 0.12))
_BRIEF_STAGES = ((0.0, 1.0, 0.8), (1.0, 1.0, 0.25))
_TRIAL_SHARE = 0.3  # of the rounds
_LAST_STAGES = 2  # more, if a cap is missed or an unchecked path fails hold
_FULL_SEARCH_PINS = 4000  # a larger tree gets fewer rounds, and a smaller one longer rounds
_THOROUGH_PINS = 1000
_MANY_PINS = 20_000
_FEW_ROUNDS = 8
_NEGLIGIBLE = 0.03  # of a stage's delay, in the first round
_AGREEMENT = 0.03  # of a stage's delay


@dataclass
class Outcome:
    """A tree and its figures.

    Attributes:
        broken: the pins that miss each kind of limit.
        balanced_because: why the timing objective used no skew, as a clause; empty if it did.
        missed: the ps by which it misses "skew" or "latency", where the user capped those.
    """

    tree: ClockTree
    figures: dict[str, float]
    broken: dict[str, list[Load]]
    pins: list[PinSchedule]
    limiter: Limiter | None
    balanced_because: str
    missed: dict[str, float]


def synthesize(network: ClockNetwork, kit: ClockKit, goals: ClockGoals, timer: ClockTimer) -> Outcome:
    """Build a buffered tree for every branch of a network. The timer last sees the tree that is returned.

    Each level is clustered along the chosen topology, with its buffers at the clusters' DME points. With the timing
    objective, the tree is grown to a skew schedule. Local search then minimises power, area and soft worst and total
    slack under the limits, on a model that the timer corrects. Each round costs O(n log n) for n pins.

    If that tree misses a cap, or fails hold where no repair would see it, one is built for least skew to stand in.
    """
    first = _Synthesis(Assembly(network, kit, goals), timer, None)
    outcome = first.run()
    if goals.objective == "skew" or not (outcome.missed or _HOLD in outcome.broken):
        return outcome
    guarded = first.slacks if first.slacks and len(first.slacks.unchecked.slack) else None
    balanced = _Synthesis(Assembly(network, kit, replace(goals, objective="skew")), timer, guarded).run()
    if _HOLD in outcome.broken and _HOLD not in balanced.broken:
        return replace(balanced, balanced_because="skew would break hold on a path that the timer does not check")
    if _shortfalls(balanced) < _shortfalls(outcome):
        return replace(balanced, balanced_because="that comes nearest to the limits")
    timer.delays(outcome.tree, {}, {})
    return outcome


def _shortfalls(outcome: Outcome) -> tuple[int, int, float]:
    return len(outcome.broken.get(_HOLD, ())), len(outcome.broken), sum(outcome.missed.values())


class _Synthesis:
    """One tree. It reads the slacks unless it is given them."""

    def __init__(self, assembly: Assembly, timer: ClockTimer, slacks: Slacks | None) -> None:
        self._assembly, self._timer, self._goals = assembly, timer, assembly.goals
        self._objective, self._rng = Objective(assembly), np.random.default_rng(0)
        self._figures: dict[str, float] = {}
        self._plan: Plan | None = None
        self._scheduler: Scheduler | None = None
        self.slacks = slacks
        self._failing_hold: list[Load] = []
        self._timed = TimedPins(assembly, timer.references())
        sizes = [len(branch.loads) for branch in assembly.network.branches]
        self._branch_of = np.repeat(np.arange(len(sizes)), sizes)

    def run(self) -> Outcome:
        assembly = self._assembly
        self._objective.price_by_guess(assembly.bare)
        self._groups = self._tied_branches()
        state = grow_for_pulses(assembly, self._grow)
        if len(self._timed.nodes) and (self._goals.objective == "timing" or len(set(self._groups)) > 1):
            self.slacks = self.slacks or self._read_slacks(state)
        if not np.array_equal(self._groups, groups := self._tied_branches()):
            self._groups = groups
            state = self._grow()
        state, balanced_because = self._schedule(state)
        for priced in (assembly.bare, state):
            self._objective.price_by_tree(priced, state)
        shifts = np.zeros(len(assembly.loads))
        if self._plan:
            self._objective.window = self._plan.window
        if self._plan and self._plan.pays:
            np.add.at(shifts, self._timed.nodes, self._plan.shifts)
            assembly.bare.wishes["target"][: len(shifts)] += shifts
            state = self._grow()
        elif self._plan and not self._search_gains(state):
            self._objective.uses_skew, self._objective.window = False, (-math.inf, math.inf)
            balanced_because = "skew would not shorten the period"
        state = self._improve(self._warm(state))
        is_timed = self._scheduler and self._goals.objective == "timing" and len(self._scheduler.setup.slack)
        return Outcome(
            assembly.tree(state),
            broken=broken_limits(assembly, state) | ({_HOLD: self._failing_hold} if self._failing_hold else {}),
            pins=pin_schedules(assembly, state, shifts, self._scheduler),
            limiter=limiter(self._scheduler, self._plan, self._timer) if self._scheduler and is_timed else None,
            balanced_because=balanced_because,
            missed=self._objective.missed_caps(state),
            figures=self._figures | self._measure(state),
        )

    def _search_gains(self, state: State) -> bool:
        """Try a short search on a copy, since it also trades slews and latency, which the schedule cannot."""
        trial = self._search(State(*(array.copy() for array in state)), 0.0, 1.0, _TRIAL_SHARE)
        return bool(self._scheduler and self._scheduler.gains_period(trial))

    def _read_slacks(self, state: State) -> Slacks:
        assembly, times = self._assembly, state.nodes["time"][self._timed.nodes]
        reach = 2 * SCHEDULE_RANGE * assembly.period + np.ptp(times) + assembly.stage_delay
        repaired_below = (
            (SETUP_TARGET + SCHEDULE_RANGE) * assembly.period if self._goals.objective == "timing" else -math.inf
        )
        return self._timer.slacks(self._timed.names, reach, repaired_below)

    def _schedule(self, state: State) -> tuple[State, str]:
        """Choose the price of latency and whether to use skew. Returns the balanced tree, and why it is to stay so."""
        objective, slacks = self._objective, self.slacks
        has_inputs = bool(slacks and slacks.has_real_inputs)
        is_late = "latency" in objective.missed_caps(state)
        state = self._rebalance(state, LATENCY_PRICES["met"] if is_late else LATENCY_PRICES["ports"] * has_inputs)
        scheduler, because = self._scheduler, ""
        if self._goals.objective == "skew":
            return state, because
        if scheduler is None or not len(scheduler.setup.slack):
            return self._rebalance(state, LATENCY_PRICES["met"]), "no path is timed"
        is_met = scheduler.meets_timing
        if is_met or scheduler.is_left_to_repair:
            because = "the chip meets timing" if is_met else "timing repair is expected to meet timing without skew"
            state = self._rebalance(state, LATENCY_PRICES["met" if is_met else "repairable"])
            scheduler = self._scheduler or scheduler
        elif not objective.has_room:
            because = "the cap leaves no room for skew"
        else:
            self._plan = scheduler.plan()
        objective.uses_skew = not because
        shifts = self._plan.shifts if self._plan and self._plan.pays else np.zeros(len(self._timed.nodes))
        balanced = scheduler.period - scheduler.setup.slack.min()
        self._figures |= {
            "balanced_period": balanced,
            "repaired_period": balanced - scheduler.repair_gain,
            "promised_period": scheduler.period - scheduler.worst_slack_at(shifts),
        }
        return state, because

    def _rebalance(self, state: State, latency_price: float) -> State:
        """The balanced tree, grown again if latency has become dearer, with the checks set on it."""
        if self._objective.weigh_latency(latency_price):
            self._objective.price_by_guess(self._assembly.bare)
            state = self._grow()
        self._objective.limit_latency(state)
        if self.slacks:
            self._scheduler = Scheduler(self._assembly, state, self._timed, self.slacks)
            self._objective.timing = self._scheduler.timing()
        return state

    def _improve(self, state: State) -> State:
        feedback, scheduler = Feedback(self._assembly, self._timer), self._scheduler
        is_brief = self._goals.objective == "skew" or len(self._assembly.loads) > _MANY_PINS
        for start, end, share in _BRIEF_STAGES if is_brief else _STAGES:
            state = self._search(state, start, end, share)
            error = self._figures["model_error"] = feedback.learn_delays(state)
            if start == 0:
                feedback.sharpen_strained(state, np.unique(self._timed.nodes))
            # These errors change little with the tree, but enough to matter to a margin that the user has set.
            if scheduler and (start == 0 or self._goals.effort > 1 or self._goals.hold_margin):
                feedback.learn_slacks(state, scheduler)
                self._objective.timing = scheduler.timing()
            if start > 0 and end == 1 and error < _AGREEMENT * self._assembly.stage_delay:
                break
        for attempt in range(_LAST_STAGES + 1):
            self._failing_hold = scheduler.failing_hold(state) if scheduler else []
            if attempt == _LAST_STAGES or not (self._failing_hold or self._objective.may_meet_caps(state)):
                break
            self._objective.insist(on_hold=bool(self._failing_hold))
            state = self._search(state, *_STAGES[-1])
            self._figures["model_error"] = feedback.learn_delays(state)
        return state

    def _grow(self) -> State:
        bare = self._assembly.bare
        bare.wishes["group"][: len(self._branch_of)] = self._groups[self._branch_of]
        state = Growth(self._assembly, bare, bare.wishes["target"]).grow(self._groups)
        refresh(state)
        if self._objective.latency_weight and not self._objective.uses_skew:
            size_levels(state)
        return state

    def _tied_branches(self) -> Ints:
        """A number for each branch, the same for all that a gate, a mux or a timed path ties together."""
        branches, timed = self._assembly.network.branches, self._timed.nodes
        place = {branch: index for index, branch in enumerate(branches)}
        ties = [(place[branch], place[load.drives]) for branch in branches for load in branch.loads if load.drives]
        for group in self._goals.skew_groups:
            ties += pairwise(self._branch_of[sorted(map(self._assembly.number, group))])
        for pairs in (self.slacks.setup, self.slacks.hold) if self.slacks else ():
            inside = np.maximum(pairs.launch, pairs.capture) < len(timed)
            one, other = (self._branch_of[timed[end[inside]]] for end in (pairs.launch, pairs.capture))
            ties += [divmod(tie, len(branches)) for tie in np.unique((one * len(branches) + other)[one != other])]
        groups, ends = np.arange(len(branches)), np.array(ties, np.int64).reshape(-1, 2)
        while (groups[ends[:, 0]] != groups[ends[:, 1]]).any():
            np.minimum.at(groups, ends, groups[ends].min(axis=1, keepdims=True))
        return groups

    def _warm(self, state: State) -> State:
        """TACO's aim: balance for wires halfway between the uniform and the hot chip, so both skews are least."""
        if heat := self._assembly.kit.heat:
            nodes = state.nodes
            nodes["heat"] = (1 + heat(np.c_[nodes["x"], nodes["y"]])) / 2
            refresh(state, np.flatnonzero(nodes["kind"] > SINK))
        return state

    def _search(self, state: State, start: float, end: float, share: float) -> State:
        size = max(min(_FULL_SEARCH_PINS / max(len(self._assembly.loads), 1), 1.0) ** 0.6, 0.1)
        rounds = _ROUNDS[self._goals.objective] * size * self._goals.effort
        reach = min(rounds / _FEW_ROUNDS, 1.0)  # a short search has no time to come back from a bold start
        for progress in np.linspace(start, end, max(round(share * rounds), 1) + 1)[1:]:
            state = self._round(state, 1 - reach * (1 - progress))
        slow = math.inf
        while end == 1 and 0 < (left := too_slow(state).sum()) < slow:
            state, slow = self._round(state, 1.0, only_slow=len(self._assembly.loads) > _MANY_PINS), left
        if end == 1:
            drop_idle_buffers(state)
        return state

    def _round(self, state: State, progress: float, only_slow: bool = False) -> State:
        thoroughness = (
            0.0 if only_slow else float(np.clip(_THOROUGH_PINS / max(len(self._assembly.loads), 1), 0.5, 2.5))
        )
        state, urgency = self._objective.prepare(state, progress)
        refresh(state)
        negligible = _NEGLIGIBLE * (1.05 - progress) * self._assembly.stage_delay
        state = search_once(state, urgency, self._rng, thoroughness, negligible)
        refresh(state)
        return self._warm(state)

    def _measure(self, state: State) -> dict[str, float]:
        nodes, wishes = state.nodes, state.wishes
        clocked = (wishes["in_mean"] if wishes["in_mean"].any() else wishes["is_register"]) == 1
        times, (energy, area) = nodes["time"][clocked], energy_and_area(state)
        figures = {"sinks": wishes["is_register"].sum(), "area": area, "energy": energy}
        if len(times):
            figures |= {"latency": times.max(), "skew": np.ptp(times), "sink_slew": nodes["slew"][clocked].max()}
        if (scheduler := self._scheduler) and len(scheduler.setup.slack):
            slacks = endpoint_slacks(scheduler.setup.checks, scheduler.slack_on(state, scheduler.setup.checks))
            figures |= {"model_period": scheduler.period - slacks.min(), "model_tns": np.minimum(slacks, 0).sum()}
        if heat := self._assembly.kit.heat:
            factors = {"hot_skew": heat(np.c_[nodes["x"], nodes["y"]]), "skew": 1.0}
            for name, factor in factors.items():
                nodes["heat"] = factor
                refresh(state, np.flatnonzero(nodes["kind"] > SINK))
                figures[name] = np.ptp(nodes["time"][clocked]) if len(times) else 0.0
        return figures
