"""Turn the timer's slacks into checks on the tree, and into a target latency for each register."""

from typing import NamedTuple

import numpy as np

from espalier.clock.schedule import Schedule, schedule_skew
from espalier.core.arrays import Floats, Ints
from espalier.cts import params
from espalier.cts.checks import Checks, Timing, hold_checks, setup_checks, slacks_on
from espalier.cts.problem import Problem
from espalier.cts.state import State
from espalier.cts.timed_pins import TimedPins
from espalier.model.clock_network import Load
from espalier.timing.slacks import Pairs, Slacks, joined


class Plan(NamedTuple):
    """How far each load moves from balance, how far any may, and whether that gains enough to build."""

    shifts: Floats
    skew_range: tuple[float, float]
    schedule: Schedule
    pays: bool


class Balanced(NamedTuple):
    """Some pairs, as checks on the tree's nodes, and their slack on a balanced tree with no errors."""

    pairs: Pairs
    checks: Checks
    slack: Floats

    def shifted(self, errors: Floats | float) -> "Balanced":
        """With these added to the slacks."""
        return Balanced(self.pairs, self.checks._replace(slack=self.checks.slack + errors), self.slack + errors)


class Scheduler:
    """The checks of a design, as they would be on a balanced tree.

    Attributes:
        setup: as the design stands.
        repaired: as timing repair is likely to leave it, less the `repair_gain` in its worst slack. The tree is built
            for these: repair is trusted to say which paths will be critical, but not to do the tree's work.
        hold: first the `checked` pairs that the timer checks, and then those that it does not.
        period: of the critical path's clock.
    """

    def __init__(self, problem: Problem, balanced: State, timed: TimedPins, slacks: Slacks) -> None:
        self._problem, self.timed, self._derates = problem, timed, slacks.derates
        self.endpoints = slacks.endpoints
        self._ideal = _without_errors(balanced, problem.mean)
        self._nodes = np.r_[timed.nodes, problem.fixed, problem.mean]
        self._delays = np.r_[timed.output_delays(balanced), 0.0, 0.0]
        self.setup = self._balanced(slacks.setup, is_hold=False)
        is_repaired = len(slacks.repaired.slack) > 0
        self.repaired = self._balanced(slacks.repaired, is_hold=False) if is_repaired else self.setup
        self.repair_gain = float(self.repaired.slack.min() - self.setup.slack.min()) if is_repaired else 0.0
        is_reordered = self.repair_gain > params.LEAST_REPAIR * problem.period
        self.repaired = self.repaired.shifted(-self.repair_gain) if is_reordered else self.setup
        # A gate that a constant turns off has no delay, so a path that seems to fail by less than one may not.
        unchecked = timed.through_dividers(slacks.unchecked, self._ideal)
        unchecked = unchecked.rows(self._balanced(unchecked, is_hold=True).slack > -problem.stage_delay)
        self.checked = len(slacks.hold.slack)
        self._uncertainty = np.r_[np.zeros(self.checked), np.full(len(unchecked.slack), slacks.hold_uncertainty)]
        hold = joined(slacks.hold, unchecked)
        self.hold = self._balanced(hold._replace(slack=hold.slack - self._uncertainty), is_hold=True)
        critical = self.repaired.pairs.rows(np.argsort(self.repaired.slack, kind="stable")[:1])
        periods = np.r_[slacks.periods, np.inf, np.inf][np.r_[critical.capture, critical.launch]]
        self.period = float(next((period for period in periods if np.isfinite(period)), problem.period))
        wanted = problem.goals.hold_margin
        self._margin = params.HOLD_MARGIN * problem.stage_delay if wanted is None else wanted

    @property
    def meets_timing(self) -> bool:
        """Whether a balanced tree does, with no repair."""
        return bool(self.setup.slack.min() >= params.MET_SLACK * self.period)

    @property
    def is_left_to_repair(self) -> bool:
        """Whether repair is sure to meet timing, or else may, and will change slacks by more than any skew could."""
        is_large = self.repair_gain > 2 * params.SCHEDULE_RANGE * self.period
        gain = self.repair_gain * (1 + params.REPAIR_ERROR if is_large else 1 - params.REPAIR_ERROR)
        return bool(self.setup.slack.min() + gain >= params.MET_SLACK * self.period)

    def ports_can_spare(self, latency: float) -> bool:
        """Whether inputs would keep hold, and outputs setup, at a corner that multiplies this latency."""
        fixed = len(self.timed.nodes)
        slacks = np.r_[self.hold.slack[self.hold.pairs.launch == fixed], self.setup.slack.min()]
        return bool(len(slacks) > 1 and slacks.min() > params.SPARE_LATENCIES * latency)

    def gains_period(self, state: State) -> bool:
        """Whether a tree's worst slack is enough better than a balanced one's."""
        gain = self.slack_on(state, self.repaired.checks).min() - self.repaired.slack.min()
        return bool(gain > params.LEAST_GAIN * self.period)

    def timing(self) -> Timing:
        """The checks that the search must serve. Hold that fails on a balanced tree is left to repair."""
        now, certain, ratio = self.hold.slack, self.hold.slack + self._uncertainty, params.HOLD_MARGIN_RATIO
        stage = self._problem.stage_delay
        tolerance = min(params.HOLD_TOLERANCE_PERIODS * self.period, params.HOLD_TOLERANCE_STAGES * stage)
        loss = np.minimum(tolerance, np.where(now > 0, now / 2, np.where(certain > 0, certain / 2, np.inf)))
        goals = np.minimum((self._margin + ratio * now) / (1 + ratio), now - loss)
        # A clock that leaves the chip has no balanced time, so the tree can mend hold against it for nothing.
        ends = np.c_[self.hold.pairs.launch, self.hold.pairs.capture]
        is_forwarded = ((ends >= self.timed.first_reference) & (ends < len(self.timed.nodes))).any(axis=1)
        is_forwarded[self.checked :] = False
        goals[is_forwarded] = np.maximum(goals[is_forwarded], self._margin)
        return Timing(self.repaired.checks, self.hold.checks, goals, self._derates, self.period)

    def slack_on(self, state: State, checks: Checks) -> Floats:
        """The slack of some checks on a tree."""
        return slacks_on(state, checks, self._derates)

    def failing_hold(self, state: State) -> list[Load]:
        """The pins of the unchecked hold paths that a balanced tree would keep, and that fail on this one."""
        is_kept = self.hold.slack + self._uncertainty >= params.BALANCE_ERROR * self._problem.stage_delay
        is_kept[: self.checked] = False
        if not is_kept.any():
            return []
        pairs = self.hold.pairs.rows(is_kept & (self.slack_on(state, self.hold.checks) + self._uncertainty < 0))
        pins = np.where(pairs.capture < len(self.timed.loads), pairs.capture, pairs.launch)
        return [self.timed.loads[pin] for pin in np.unique(pins) if pin < len(self.timed.loads)]

    def correct(self, state: State, setup: Floats, hold: Floats) -> None:
        """Shift each endpoint's checks to agree with the slacks that the timer found on this tree.

        The pairs were timed with ideal edges, and only a straight line stands for what a real edge's slew does to them.
        """
        as_timed = state._replace(nodes=state.nodes.copy())
        as_timed.nodes["latency"][self._problem.mean] = 0.0
        errors = self._errors(as_timed, self.setup.checks, len(self.setup.slack), setup)
        self.setup, self.repaired = (each.shifted(errors[each.pairs.endpoint]) for each in (self.setup, self.repaired))
        errors = self._errors(as_timed, self.hold.checks, self.checked, hold)
        by_pair = np.zeros(len(self.hold.slack))
        by_pair[: self.checked] = errors[self.hold.pairs.endpoint[: self.checked]]
        self.hold = self.hold.shifted(by_pair)

    def plan(self) -> Plan:
        """The best schedule that the tree can be built to."""
        problem, pins, goals = self._problem, self.timed.nodes, self._problem.goals
        stage, specs = problem.stage_delay, self._ideal.specs[pins]
        latency = self._ideal.nodes["latency"][problem.mean]
        offsets = self._ideal.nodes["latency"][pins] - latency
        free = self.timed.is_free & (specs["is_fixed"] == 0)
        start = max(branch.latency for branch in problem.network.branches if branch.gate is None)
        most = params.SCHEDULE_RANGE * problem.period  # the checks were read for this much, and no more
        room = most if goals.max_latency is None else np.clip(start + goals.max_latency - latency, 0.0, most)
        schedule = schedule_skew(
            len(pins),
            self._at_time_zero(self.repaired),
            joined(self._at_time_zero(self.hold), self.timed.skew_group_pairs(offsets)),
            earliest=offsets - free * np.clip(latency - start - stage, 0.0, most),
            latest=offsets + free * room,
            preferred=offsets,
            max_skew=goals.max_skew,
            hold_margin=self._margin,
            hold_margin_ratio=params.HOLD_MARGIN_RATIO,
            setup_target=params.SETUP_GOAL * self.period,
            mean_of=specs["is_register"] == 1,
            latency=latency,
            move_cost=params.MOVE_COST,
        )
        shifts, by_load = np.where(free, schedule.arrivals - offsets, 0.0), np.zeros(len(problem.loads))
        np.add.at(by_load, pins, shifts)
        middle, half = 0.0, min(most, params.DRIFT_RATIO * np.abs(shifts).max() + params.DRIFT_STAGES * stage)
        if goals.max_skew is not None and params.SKEW_CAP_SHARE * goals.max_skew < 2 * half:
            middle, half = (shifts.min() + shifts.max()) / 2, params.SKEW_CAP_SHARE * goals.max_skew / 2
        return Plan(by_load, (middle - half, middle + half), schedule, schedule.gain > params.LEAST_GAIN * self.period)

    def periods(self, plan: Plan | None) -> dict[str, float]:
        """The period on a balanced tree, after timing repair, and with every pin where the plan puts it."""
        pins, setup = self.timed.nodes, self.setup
        shifts, registers = (
            plan.shifts[pins] if plan and plan.pays else 0.0 * pins,
            self._ideal.specs["is_register"][pins],
        )
        moves = np.r_[shifts, 0.0, shifts @ registers / max(registers.sum(), 1)]
        promised = (setup.slack + moves[setup.pairs.capture] - moves[setup.pairs.launch]).min()
        balanced = self.period - setup.slack.min()
        return {
            "balanced_period": balanced,
            "repaired_period": balanced - self.repair_gain,
            "promised_period": self.period - promised,
        }

    def _balanced(self, pairs: Pairs, *, is_hold: bool) -> Balanced:
        gained = self._delays[pairs.capture] - self._delays[pairs.launch]
        pairs = pairs._replace(slack=pairs.slack + (-gained if is_hold else gained))
        checks = (hold_checks if is_hold else setup_checks)(pairs, self._nodes)
        return Balanced(pairs, checks, self.slack_on(self._ideal, checks))

    def _errors(self, state: State, checks: Checks, count: int, seen: Floats) -> Floats:
        """At each endpoint, the timer's slack less that of the first `count` checks."""
        worst = np.full(len(seen), np.inf)
        np.minimum.at(worst, checks.endpoint[:count], slacks_on(state, checks, self._derates, crpr=False)[:count])
        errors = seen - np.where(np.isfinite(worst), worst, np.nan)
        # A latch that borrows has a slack of exactly zero, and a large error is from a check that no pair stands for.
        return np.where((seen != 0) & (np.abs(errors) < self._problem.stage_delay), errors, 0.0)

    def _at_time_zero(self, balanced: Balanced) -> Pairs:
        """The pairs with the balanced tree's slews and derates in their slacks, but not its arrivals."""
        latency, checks = self._ideal.nodes["latency"], balanced.checks
        return balanced.pairs._replace(slack=balanced.slack - latency[checks.early] + latency[checks.late])


def balanced_latencies(state: State, sinks: Ints) -> Floats:
    """For each of these sinks, the mean over its group of latency less target."""
    groups, errors = state.specs["group"][sinks], state.nodes["latency"][sinks] - state.specs["target_latency"][sinks]
    return (np.bincount(groups, errors) / np.maximum(np.bincount(groups), 1))[groups]


def _without_errors(balanced: State, mean_node: int) -> State:
    """The tree with each sink at its group's latency, plus its own offset."""
    ideal = balanced._replace(nodes=balanced.nodes.copy())
    latency, specs = ideal.nodes["latency"], ideal.specs
    sinks = np.flatnonzero((specs["is_sink"] == 1) & (specs["is_fixed"] == 0))
    latency[sinks] = specs["target_latency"][sinks] + balanced_latencies(balanced, sinks)
    latency[mean_node] = latency @ specs["is_register"] / max(specs["is_register"].sum(), 1)
    return ideal
