"""Clock tree synthesis from end to end: balance, schedule, grow, search, and correct against the timer."""

import math
from dataclasses import dataclass, field

import numpy as np

from espalier.clock.buffered.assembly import Assembly
from espalier.clock.buffered.feedback import Feedback
from espalier.clock.buffered.growth import Growth
from espalier.clock.buffered.limits import broken_limits, grow_for_pulses
from espalier.clock.buffered.objective import Objective, energy_and_area
from espalier.clock.buffered.scheduling import SCHEDULE_RANGE, Plan, Scheduler, timed_pins
from espalier.clock.buffered.search import drop_idle_buffers, refresh, search_once, too_slow
from espalier.clock.buffered.state import SINK, State
from espalier.core.arrays import Ints
from espalier.model.clock_network import ClockNetwork, Load
from espalier.model.clock_tree import ClockGoals, ClockKit, ClockTimer, ClockTree, Limiter, PinSchedule
from espalier.model.slacks import Slacks

_ROUNDS = {"timing": 30, "skew": 10}
# The timer corrects the model after each stage: (progress at its start, at its end, its share of the rounds).
_STAGES = ((0.0, 0.4, 0.4), (0.4, 1.0, 0.6), (1.0, 1.0, 0.12))
_BRIEF_STAGES = ((0.0, 1.0, 0.8), (1.0, 1.0, 0.25))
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
        plan: the schedule that it was grown to.
        broken: the pins that miss each kind of limit.
        balanced_because: why the timing objective used no skew, as a clause; empty if it did.
        missed: the ps by which it misses "skew" or "latency", where the user capped those.
    """

    tree: ClockTree
    figures: dict[str, float]
    plan: Plan | None
    broken: dict[str, list[Load]]
    pins: list[PinSchedule] = field(default_factory=list)
    limiter: Limiter | None = None
    balanced_because: str = ""
    missed: dict[str, float] = field(default_factory=dict)


def synthesize(network: ClockNetwork, kit: ClockKit, goals: ClockGoals, timer: ClockTimer) -> Outcome:
    """Build a buffered tree for every branch of a network. The timer last sees the tree that is returned.

    Each level is clustered along the chosen topology, with its buffers at the clusters' DME points. With the timing
    objective, the tree is grown to a skew schedule. Local search then minimises power, area and soft worst and total
    slack under the limits, on a model that the timer corrects. Each round costs O(n log n) for n pins.
    """
    return _Synthesis(Assembly(network, kit, goals), timer).run()


class _Synthesis:
    def __init__(self, assembly: Assembly, timer: ClockTimer) -> None:
        self._assembly, self._timer, self._goals = assembly, timer, assembly.goals
        self._objective, self._rng = Objective(assembly), np.random.default_rng(0)
        self._figures: dict[str, float] = {}
        self._plan: Plan | None = None
        self._scheduler: Scheduler | None = None
        self._timed = timed_pins(assembly.loads)
        sizes = [len(branch.loads) for branch in assembly.network.branches]
        self._branch_of = np.repeat(np.arange(len(sizes)), sizes)

    def run(self) -> Outcome:
        assembly, bare = self._assembly, self._assembly.bare
        self._objective.price_by_guess(bare)
        groups = self._groups(None)
        state = grow_for_pulses(assembly, lambda: self._grow(groups))
        regrow = False
        if len(self._timed) and (self._goals.objective == "timing" or len(set(groups)) > 1):
            reach = 2 * SCHEDULE_RANGE * assembly.period + np.ptp(state.nodes["time"][self._timed])
            slacks = self._timer.slacks([assembly.loads[pin] for pin in self._timed], reach + assembly.stage_delay)
            if not np.array_equal(groups, groups := self._groups(slacks)):
                state = self._grow(groups)
            if len(slacks.setup.slack):
                scheduler = self._scheduler = Scheduler(assembly, state, self._timed, slacks)
                self._objective.timing = scheduler.timing()
                self._objective.uses_skew = self._goals.objective == "timing" and scheduler.is_short_of_target
                regrow = self._goals.objective == "timing" and self._follow(scheduler.plan())
        for priced in (bare, state):
            self._objective.price_by_tree(priced, state)
        if regrow:
            state = self._grow(groups)
        state = self._improve(self._warm(state))
        figures = self._figures | self._measure(state)
        return Outcome(assembly.tree(state), figures, self._plan, broken_limits(assembly, state))

    def _improve(self, state: State) -> State:
        feedback = Feedback(self._assembly, self._timer)
        is_brief = self._goals.objective == "skew" or len(self._assembly.loads) > _MANY_PINS
        for start, end, share in _BRIEF_STAGES if is_brief else _STAGES:
            state = self._search(state, start, end, share)
            error = self._figures["model_error"] = feedback.learn_delays(state)
            if start == 0:
                feedback.sharpen_strained(state, self._timed)
            # These errors change little with the tree, but enough to matter to a margin that the user has set.
            if self._scheduler and (start == 0 or self._goals.effort > 1 or self._goals.hold_margin):
                feedback.learn_slacks(state, self._scheduler)
                self._objective.timing = self._scheduler.timing()
            if start > 0 and end == 1 and error < _AGREEMENT * self._assembly.stage_delay:
                break
        return state

    def _grow(self, groups: Ints) -> State:
        bare = self._assembly.bare
        bare.wishes["group"][: len(self._branch_of)] = groups[self._branch_of]
        state = Growth(self._assembly, bare, bare.wishes["target"]).grow(groups)
        refresh(state)
        return state

    def _groups(self, slacks: Slacks | None) -> Ints:
        """A number for each branch, the same for all that a gate, a mux or a timed path ties together."""
        assembly, branches = self._assembly, self._assembly.network.branches
        place = {branch: index for index, branch in enumerate(branches)}
        ties = [(place[branch], place[load.drives]) for branch in branches for load in branch.loads if load.drives]
        for pairs in (slacks.setup, slacks.hold) if slacks else ():
            inside = np.maximum(pairs.launch, pairs.capture) < len(self._timed)
            one, other = (self._branch_of[self._timed[end[inside]]] for end in (pairs.launch, pairs.capture))
            ties += [divmod(tie, len(branches)) for tie in np.unique((one * len(branches) + other)[one != other])]
        groups, ends = np.arange(len(assembly.network.branches)), np.array(ties, np.int64).reshape(-1, 2)
        while (groups[ends[:, 0]] != groups[ends[:, 1]]).any():
            np.minimum.at(groups, ends, groups[ends].min(axis=1, keepdims=True))
        return groups

    def _follow(self, plan: Plan) -> bool:
        """Make a schedule the tree's targets, and say whether it moves any."""
        self._assembly.bare.wishes["target"][self._timed] += plan.shifts
        self._objective.window, self._plan = plan.window, plan
        self._figures |= plan.figures
        return bool(plan.shifts.any())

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
        if (timing := self._objective.timing) and len(timing.setup.slack):
            slacks = timing.setup_slacks(state)
            figures |= {"model_period": timing.period - slacks.min(), "model_tns": np.minimum(slacks, 0).sum()}
        if heat := self._assembly.kit.heat:
            factors = {"hot_skew": heat(np.c_[nodes["x"], nodes["y"]]), "skew": 1.0}
            for name, factor in factors.items():
                nodes["heat"] = factor
                refresh(state, np.flatnonzero(nodes["kind"] > SINK))
                figures[name] = np.ptp(nodes["time"][clocked]) if len(times) else 0.0
        return figures
