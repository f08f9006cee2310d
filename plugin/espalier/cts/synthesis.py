"""Clock tree synthesis from end to end. `cost` says what a tree is judged by, and `params` has every number."""

import functools
import math
from dataclasses import replace

import numpy as np

from espalier.core.threads import in_background
from espalier.cts import params
from espalier.cts.build import build_tree
from espalier.cts.calibrate import Calibrator
from espalier.cts.cost import energy_and_area
from espalier.cts.limits import missed_caps, pulse_shortfall
from espalier.cts.outcome import UNCHECKED_HOLD, Outcome, describe
from espalier.cts.problem import Problem
from espalier.cts.routed_skew import steadiest_tree
from espalier.cts.schedule import Plan, Scheduler
from espalier.cts.search import Search, size_levels
from espalier.cts.state import State
from espalier.cts.thermal import HeatAdjustment
from espalier.cts.timed_pins import TimedPins
from espalier.cts.trunk import balance_trunk
from espalier.cts.weights import Weights
from espalier.model.clock_network import ClockNetwork
from espalier.model.clock_tree import ClockGoals, ClockKit
from espalier.timing.slacks import ClockTimer, Slacks


def synthesize(network: ClockNetwork, kit: ClockKit, goals: ClockGoals, timer: ClockTimer) -> Outcome:
    """Build a buffered tree for every branch of a network. The timer last sees the tree that is returned.

    The result is a local optimum of the cost, in O(n log n) for n pins. If it misses a cap, or fails hold where no
    repair would see it, a tree is built for least skew too, and the one that comes nearer is kept.
    """
    first = _Synthesis(Problem(network, kit, goals), timer, None)
    outcome = first.run()
    fails_hold = UNCHECKED_HOLD in outcome.broken
    if goals.objective == "skew" or not (outcome.missed or fails_hold):
        return outcome
    slacks = first.slacks if first.slacks and len(first.slacks.unchecked.slack) else None
    balanced = _Synthesis(Problem(network, kit, replace(goals, objective="skew")), timer, slacks).run()
    if fails_hold and UNCHECKED_HOLD not in balanced.broken:
        return replace(balanced, balanced_because="skew would break hold on a path that the timer does not check")
    if balanced.shortfalls < outcome.shortfalls:
        return replace(balanced, balanced_because="that comes nearest to the limits")
    timer.delays(outcome.tree, {}, {})
    return outcome


class _Synthesis:
    """One tree. It reads the slacks unless it is given them."""

    def __init__(self, problem: Problem, timer: ClockTimer, slacks: Slacks | None) -> None:
        self._problem, self._timer, self.slacks = problem, timer, slacks
        self._is_for_timing = problem.goals.objective == "timing"
        self._is_large = len(problem.loads) > params.FULL_SEARCH_PINS
        self._weights = Weights(problem)
        self._search = Search(problem, self._weights)
        self._calibrator = Calibrator(problem, timer)
        self._timed = TimedPins(problem, timer.references())
        self._groups = self._timed.skew_domains(slacks)
        self._scheduler: Scheduler | None = None
        self._plan: Plan | None = None
        self._balanced_because = ""
        self._figures: dict[str, float] = {}

    def run(self) -> Outcome:
        """The order of work."""
        tree = self._build_balanced()
        tree = self._decide_on_skew(tree)
        self._weights.measure_scales(tree)
        tree = self._build_to_schedule(tree)
        tree = self._balance_trunk(tree)
        tree = self._improve(tree)
        tree = self._adjust_for_heat(tree)
        outcome = describe(self._problem, tree, self._scheduler, self._plan, self._timer)
        return replace(outcome, figures=self._figures | outcome.figures, balanced_because=self._balanced_because)

    def _build_balanced(self) -> State:
        """A first tree, which says how large the weights and how wide the slacks that matter are."""
        problem = self._problem
        self._weights.guess_scales(problem.unbuffered)
        # The timer takes longer over a large design's slacks than we over its tree, and needs the range only last.
        first = (in_background if self._is_large else functools.cache)(self._build_for_pulses)

        def skew_range() -> float:
            spread = np.ptp(first().nodes["latency"][self._timed.nodes])
            return 2 * params.SCHEDULE_RANGE * problem.period + spread + problem.stage_delay

        if len(self._timed.nodes) and (self._is_for_timing or len(set(self._groups)) > 1) and not self.slacks:
            repaired = (params.SETUP_GOAL + params.SCHEDULE_RANGE) * problem.period
            self.slacks = self._timer.slacks(
                self._timed.names, skew_range, repaired if self._is_for_timing else -math.inf
            )
        tree = first()
        if not np.array_equal(self._groups, groups := self._timed.skew_domains(self.slacks)):
            self._groups = groups
            tree = self._build()
        is_late = "latency" in missed_caps(problem, tree)
        has_inputs = bool(self.slacks and self.slacks.has_real_inputs)
        return self._rebalance(tree, "met" if is_late else "ports" if has_inputs else None)

    def _decide_on_skew(self, tree: State) -> State:
        """Plan a schedule, or else say why the tree stays balanced, and build that one for latency."""
        scheduler, weights = self._scheduler, self._weights
        if not self._is_for_timing:
            return tree
        if scheduler is None or not len(scheduler.setup.slack):
            self._balanced_because = "no path is timed"
            return self._rebalance(tree, "met")
        if scheduler.meets_timing:
            self._balanced_because = "the chip meets timing"
            if not scheduler.ports_can_spare(tree.nodes["latency"][self._problem.sinks].max(initial=0.0)):
                tree = self._rebalance(tree, "met")
        elif scheduler.is_left_to_repair:
            self._balanced_because = "timing repair is expected to meet timing without skew"
            tree = self._rebalance(tree, "repairable")
        elif not weights.may_skew:
            self._balanced_because = "the cap leaves no room for skew"
        else:
            self._plan = scheduler.plan()
            weights.uses_skew, weights.skew_range = True, self._plan.skew_range
        self._figures |= (self._scheduler or scheduler).periods(self._plan)
        return tree

    def _build_to_schedule(self, tree: State) -> State:
        """Where the schedule gains nothing, a short search may, since it also trades slews and latency."""
        plan, scheduler = self._plan, self._scheduler
        if plan and plan.pays:
            self._problem.unbuffered.specs["target_latency"][: len(self._problem.loads)] += plan.shifts
            return self._better_start(tree, self._build(), plan)
        if plan and scheduler and not scheduler.gains_period(self._search.run(tree.copy(), 0, 1, params.TRIAL_ROUNDS)):
            self._weights.uses_skew, self._balanced_because = False, "skew would not shorten the period"
        return tree

    def _better_start(self, balanced: State, scheduled: State, plan: Plan) -> State:
        """The scheduled tree, unless it is large and its gain does not pay for energy that a short search leaves."""
        problem = self._problem
        if not self._is_large:
            return scheduled
        added = energy_and_area(scheduled)[0] / energy_and_area(balanced)[0] - 1
        if added < params.WNS_WEIGHT["timing"] * params.BUILT_GAIN * plan.schedule.gain / problem.period:
            return scheduled
        balanced.specs["target_latency"][: len(problem.loads)] += plan.shifts
        return balanced

    def _balance_trunk(self, tree: State) -> State:
        """In a large tree, before and after the timer has corrected the model, whose errors add up along the trunk."""
        if not self._is_large:
            return tree
        tree = balance_trunk(self._problem, tree)
        self._calibrator.correct_delays(tree)
        balanced = in_background(functools.partial(balance_trunk, self._problem, tree.copy()))
        self._correct_slacks(tree)
        tree = balanced()
        self._problem.relax_trunk(tree)  # the limits on pulses are now right, and need no sharp edge to stand for them
        return tree

    def _correct_slacks(self, tree: State) -> None:
        if self._scheduler:
            self._calibrator.correct_slacks(tree, self._scheduler)
            self._weights.timing = self._scheduler.timing()

    def _improve(self, tree: State) -> State:
        """Search in passes, after each of which the timer corrects the model."""
        goals, weights, scheduler, search = self._problem.goals, self._weights, self._scheduler, self._search
        calibrator = self._calibrator
        passes = params.LARGE_PASSES if search.is_large else params.PASSES
        for start, end, share in passes if self._is_for_timing else params.BRIEF_PASSES:
            run = search.run_on_worst if search.is_large and 0 < start < 1 else search.run
            tree = run(tree, start, end, share)
            # A large tree's pulses were corrected with its trunk, which the first pass hardly changes.
            error = calibrator.correct_delays(tree, pulses=start > 0 or not search.is_large)
            if start == 0:
                calibrator.sharpen_violators(tree, self._timed.nodes)
            # Errors in slack change little with the tree, but enough to matter to a margin that the user has set.
            if (start == 0 and not self._is_large) or goals.effort > 1 or goals.hold_margin:
                self._correct_slacks(tree)
            if start > 0 and end == 1 and error < params.AGREEMENT * self._problem.stage_delay:
                break
        for _ in range(params.EXTRA_PASSES):
            fails_hold = bool(scheduler and scheduler.failing_hold(tree))
            if fails_hold or weights.may_meet_caps(tree):
                weights.escalate(hold=fails_hold)
            elif search.is_large or not calibrator.sharpen_violators(tree, self._timed.nodes):
                break
            tree = search.run(tree, *params.PASSES[-1])
            error = calibrator.correct_delays(tree)
        self._figures["model_error"] = error
        return tree

    def _adjust_for_heat(self, tree: State) -> State:
        """Last, so that the tree which it starts from is the one that would be built with no map."""
        problem, heat = self._problem, self._problem.kit.heat
        if heat is None or not len(problem.sinks):
            return tree
        adjustment = HeatAdjustment(problem, heat, self._scheduler, self._timer, uses_skew=self._weights.uses_skew)
        tree, figures = adjustment.run(tree, self._search)
        self._figures |= figures
        return tree

    def _rebalance(self, tree: State, reason: str | None) -> State:
        """The balanced tree, built again if this reason gives latency more weight, with the checks set on it."""
        weights = self._weights
        if reason and params.LATENCY_WEIGHT[reason] > weights.latency_weight:
            weights.latency_weight = params.LATENCY_WEIGHT[reason]
            weights.guess_scales(self._problem.unbuffered)
            tree = self._build()
        weights.cap_latency(tree)
        if self.slacks:
            self._scheduler = Scheduler(self._problem, tree, self._timed, self.slacks)
            weights.timing = self._scheduler.timing()
        return tree

    def _build_for_pulses(self) -> State:
        """The first tree with wide enough pulses as edges get sharper, or else the nearest. Later ones are like it.

        A sharper edge distorts a pulse less in each buffer, but may take more buffers.
        """
        trees, shortfalls = {}, {}
        for share in params.TRUNK_SLEW_STEPS:
            self._problem.sharpen(share)
            trees[share] = self._build()
            shortfalls[share] = pulse_shortfall(trees[share], params.FIRST_PULSE_GUARD)
            if shortfalls[share] == 0:
                break
        best = min(shortfalls, key=shortfalls.__getitem__)
        self._problem.sharpen(best)
        return trees[best]

    def _build(self) -> State:
        problem = self._problem
        return steadiest_tree(problem, self._build_one) if problem.goals.is_for_routed_skew else self._build_one()

    def _build_one(self) -> State:
        tree = build_tree(self._problem, self._groups)
        if self._weights.sizes_levels:
            size_levels(tree)
        return tree
