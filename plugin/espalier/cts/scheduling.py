"""Turn the timer's slacks into checks on the tree, and into the times at which the registers are due."""

from typing import NamedTuple

import numpy as np

from espalier.clock.schedule import Schedule, schedule_skew
from espalier.core.arrays import Floats, Ints
from espalier.cts.assembly import Assembly
from espalier.cts.objective import CAP_SHARE, SETUP_TARGET, Timing
from espalier.cts.pulls import Checks, hold_checks, setup_checks, slacks_now
from espalier.cts.state import State
from espalier.cts.timed_pins import TimedPins
from espalier.model.clock_network import Load
from espalier.timing.slacks import Pairs, Slacks, joined

SCHEDULE_RANGE = 0.12  # of the shortest period, each way
_MOVE_COST = 2.0  # in ps of total slack, for each ps that a register moves: the search finds the lesser gains itself
_HOLD_MARGIN = 0.3  # of a stage's delay
_HOLD_MARGIN_RATIO = 0.15  # of a scheduled skew, which scales with the corner unlike the data path that it races
# What a check that is already short of the margin may lose to the tree's errors: the less of these.
_HOLD_TOLERANCE_PERIODS, _HOLD_TOLERANCE_STAGES = 0.01, 0.25
_BALANCE_ERROR = 0.05  # of a stage's delay: no balanced tree is sure to keep less hold slack than this
_LEAST_GAIN = 0.004  # of the period: skew that gains less does not pay, since repair and routing move it as much
_LEAST_REPAIR = 0.06  # of the period: a smaller expected gain says less of the critical paths than their slacks do
_MET = 0.01  # of the period: with less slack than this, the model cannot tell that a chip meets timing
_REPAIR_ERROR = 0.5  # of the gain that repair is expected to make: how far off that typically is
# Registers may drift this many times as far as the schedule moves any, plus this share of a stage's delay.
_DRIFT_RATIO, _DRIFT_STAGES = 2.0, 0.75


class Plan(NamedTuple):
    """How far each timed pin moves from balance, the window for all of them, and whether that gains anything."""

    shifts: Floats
    window: tuple[float, float]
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

    def __init__(self, assembly: Assembly, balanced: State, timed: TimedPins, slacks: Slacks) -> None:
        self._assembly, self.timed, self._derates = assembly, timed, slacks.derates
        self.endpoints = slacks.endpoints
        self._ideal = _without_errors(balanced, assembly.mean)
        self._nodes = np.r_[timed.nodes, assembly.fixed, assembly.mean]
        self._delays = np.r_[timed.output_delays(balanced), 0.0, 0.0]
        self.setup = self._balanced(slacks.setup, is_hold=False)
        is_repaired = len(slacks.repaired.slack) > 0
        self.repaired = self._balanced(slacks.repaired, is_hold=False) if is_repaired else self.setup
        self.repair_gain = float(self.repaired.slack.min() - self.setup.slack.min()) if is_repaired else 0.0
        is_reordered = self.repair_gain > _LEAST_REPAIR * assembly.period
        self.repaired = self.repaired.shifted(-self.repair_gain) if is_reordered else self.setup
        # A gate that a constant turns off has no delay, so a path that seems to fail by less than one may not.
        unchecked = timed.through_dividers(slacks.unchecked, self._ideal)
        unchecked = unchecked.rows(self._balanced(unchecked, is_hold=True).slack > -assembly.stage_delay)
        self.checked = len(slacks.hold.slack)
        self._uncertainty = np.r_[np.zeros(self.checked), np.full(len(unchecked.slack), slacks.hold_uncertainty)]
        hold = joined(slacks.hold, unchecked)
        self.hold = self._balanced(hold._replace(slack=hold.slack - self._uncertainty), is_hold=True)
        critical = self.repaired.pairs.rows(np.argsort(self.repaired.slack, kind="stable")[:1])
        periods = np.r_[slacks.periods, np.inf, np.inf][np.r_[critical.capture, critical.launch]]
        self.period = float(next((period for period in periods if np.isfinite(period)), assembly.period))
        wanted = assembly.goals.hold_margin
        self._margin = _HOLD_MARGIN * assembly.stage_delay if wanted is None else wanted

    @property
    def meets_timing(self) -> bool:
        """Whether a balanced tree does, with no repair."""
        return bool(self.setup.slack.min() >= _MET * self.period)

    @property
    def is_left_to_repair(self) -> bool:
        """Whether repair is sure to meet timing, or else may, and will change slacks by more than any skew could."""
        is_large = self.repair_gain > 2 * SCHEDULE_RANGE * self.period
        gain = self.repair_gain * (1 + _REPAIR_ERROR if is_large else 1 - _REPAIR_ERROR)
        return bool(self.setup.slack.min() + gain >= _MET * self.period)

    def gains_period(self, state: State) -> bool:
        """Whether a tree's worst slack is enough better than a balanced one's."""
        gain = self.slack_on(state, self.repaired.checks).min() - self.repaired.slack.min()
        return bool(gain > _LEAST_GAIN * self.period)

    def timing(self) -> Timing:
        """The checks that the search must serve. Hold that fails on a balanced tree is left to repair."""
        now, ratio, certain = self.hold.slack, _HOLD_MARGIN_RATIO, self.hold.slack + self._uncertainty
        tolerance = min(_HOLD_TOLERANCE_PERIODS * self.period, _HOLD_TOLERANCE_STAGES * self._assembly.stage_delay)
        loss = np.minimum(tolerance, np.where(now > 0, now / 2, np.where(certain > 0, certain / 2, np.inf)))
        floors = np.minimum((self._margin + ratio * now) / (1 + ratio), now - loss)
        # A clock that leaves the chip has no balanced time, so the tree can mend hold against it for nothing.
        ends = np.c_[self.hold.pairs.launch, self.hold.pairs.capture]
        is_forwarded = ((ends >= self.timed.first_reference) & (ends < len(self.timed.nodes))).any(axis=1)
        is_forwarded[self.checked :] = False
        floors[is_forwarded] = np.maximum(floors[is_forwarded], self._margin)
        return Timing(self.repaired.checks, self.hold.checks, floors, self._derates, self.period)

    def slack_on(self, state: State, checks: Checks) -> Floats:
        """The slack of some checks on a tree."""
        return slacks_now(state, checks, self._derates)

    def failing_hold(self, state: State) -> list[Load]:
        """The pins of the unchecked hold paths that a balanced tree would keep, and that fail on this one."""
        is_kept = self.hold.slack + self._uncertainty >= _BALANCE_ERROR * self._assembly.stage_delay
        is_kept[: self.checked] = False
        if not is_kept.any():
            return []
        pairs = self.hold.pairs.rows(is_kept & (self.slack_on(state, self.hold.checks) + self._uncertainty < 0))
        pins = np.where(pairs.capture < len(self.timed.loads), pairs.capture, pairs.launch)
        return [self.timed.loads[pin] for pin in np.unique(pins) if pin < len(self.timed.loads)]

    def learn(self, state: State, setup: Floats, hold: Floats) -> None:
        """Shift each endpoint's checks to agree with the slacks that the timer found on this tree.

        The pairs were timed with ideal edges, and only a straight line stands for what a real edge's slew does to them.
        """
        as_timed = state._replace(nodes=state.nodes.copy())
        as_timed.nodes["time"][self._assembly.mean] = 0.0
        errors = self._errors(as_timed, self.setup.checks, len(self.setup.slack), setup)
        self.setup, self.repaired = (each.shifted(errors[each.pairs.endpoint]) for each in (self.setup, self.repaired))
        errors = self._errors(as_timed, self.hold.checks, self.checked, hold)
        by_pair = np.zeros(len(self.hold.slack))
        by_pair[: self.checked] = errors[self.hold.pairs.endpoint[: self.checked]]
        self.hold = self.hold.shifted(by_pair)

    def plan(self) -> Plan:
        """The best schedule that the tree can be grown to."""
        assembly, pins, goals = self._assembly, self.timed.nodes, self._assembly.goals
        stage, wishes = assembly.stage_delay, self._ideal.wishes[pins]
        latency = self._ideal.nodes["time"][assembly.mean]
        offsets = self._ideal.nodes["time"][pins] - latency
        free = self.timed.is_free & (wishes["stays"] == 0)
        start = max(branch.latency for branch in assembly.network.branches if branch.gate is None)
        reach = SCHEDULE_RANGE * assembly.period  # the checks were read for this much, and no more
        room = reach if goals.max_latency is None else np.clip(start + goals.max_latency - latency, 0.0, reach)
        schedule = schedule_skew(
            len(pins),
            self._at_time_zero(self.repaired),
            joined(self._at_time_zero(self.hold), self.timed.ties(offsets)),
            earliest=offsets - free * np.clip(latency - start - stage, 0.0, reach),
            latest=offsets + free * room,
            preferred=offsets,
            max_skew=goals.max_skew,
            hold_margin=self._margin,
            hold_margin_ratio=_HOLD_MARGIN_RATIO,
            setup_target=SETUP_TARGET * self.period,
            mean_of=wishes["in_mean"] == 1,
            latency=latency,
            move_cost=_MOVE_COST,
        )
        shifts = np.where(free, schedule.arrivals - offsets, 0.0)
        middle, half = 0.0, min(reach, _DRIFT_RATIO * np.abs(shifts).max() + _DRIFT_STAGES * stage)
        if goals.max_skew is not None and CAP_SHARE * goals.max_skew < 2 * half:
            middle, half = (shifts.min() + shifts.max()) / 2, CAP_SHARE * goals.max_skew / 2
        return Plan(shifts, (middle - half, middle + half), schedule, schedule.gain > _LEAST_GAIN * self.period)

    def worst_slack_at(self, shifts: Floats) -> float:
        """The worst setup slack of the design as it stands, with each timed pin moved from balance by so much."""
        members = self._ideal.wishes["in_mean"][self.timed.nodes]
        moves = np.r_[shifts, 0.0, shifts @ members / max(members.sum(), 1)]
        return float((self.setup.slack + moves[self.setup.pairs.capture] - moves[self.setup.pairs.launch]).min())

    def _balanced(self, pairs: Pairs, *, is_hold: bool) -> Balanced:
        gained = self._delays[pairs.capture] - self._delays[pairs.launch]
        pairs = pairs._replace(slack=pairs.slack + (-gained if is_hold else gained))
        checks = (hold_checks if is_hold else setup_checks)(pairs, self._nodes)
        return Balanced(pairs, checks, self.slack_on(self._ideal, checks))

    def _errors(self, state: State, checks: Checks, count: int, seen: Floats) -> Floats:
        """At each endpoint, the timer's slack less that of the first `count` checks."""
        worst = np.full(len(seen), np.inf)
        np.minimum.at(worst, checks.endpoint[:count], slacks_now(state, checks, self._derates, credit=False)[:count])
        errors = seen - np.where(np.isfinite(worst), worst, np.nan)
        # A latch that borrows has a slack of exactly zero, and a large error is from a check that no pair stands for.
        return np.where((seen != 0) & (np.abs(errors) < self._assembly.stage_delay), errors, 0.0)

    def _at_time_zero(self, balanced: Balanced) -> Pairs:
        """The pairs with the balanced tree's slews and derates in their slacks, but not its arrivals."""
        time, checks = self._ideal.nodes["time"], balanced.checks
        return balanced.pairs._replace(slack=balanced.slack - time[checks.early] + time[checks.late])


def balanced_latencies(state: State, sinks: Ints) -> Floats:
    """For each of these sinks, the mean over its group of latency less target."""
    groups, errors = state.wishes["group"][sinks], state.nodes["time"][sinks] - state.wishes["target"][sinks]
    return (np.bincount(groups, errors) / np.maximum(np.bincount(groups), 1))[groups]


def _without_errors(balanced: State, mean_node: int) -> State:
    """The tree with each sink at its group's latency, plus its own offset."""
    ideal = balanced._replace(nodes=balanced.nodes.copy())
    time, wishes = ideal.nodes["time"], ideal.wishes
    sinks = np.flatnonzero((wishes["is_register"] == 1) & (wishes["stays"] == 0))
    time[sinks] = wishes["target"][sinks] + balanced_latencies(balanced, sinks)
    time[mean_node] = time @ wishes["in_mean"] / max(wishes["in_mean"].sum(), 1)
    return ideal
