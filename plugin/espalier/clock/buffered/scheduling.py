"""Turn the timer's slacks into checks on the tree, and into the times at which the registers are due."""

from typing import NamedTuple

import numpy as np

from espalier.clock.buffered.assembly import Assembly
from espalier.clock.buffered.objective import SETUP_TARGET, Timing
from espalier.clock.buffered.pulls import Checks, endpoint_slacks, hold_checks, setup_checks, slacks_now
from espalier.clock.buffered.state import State
from espalier.clock.schedule import schedule_skew
from espalier.clock.schedule_solver import Limit
from espalier.core.arrays import Floats, Ints
from espalier.model.clock_network import Load, Role
from espalier.model.slacks import Pairs, Slacks

SCHEDULE_RANGE = 0.12  # of the shortest period, each way
_MOVE_COST = 2.0  # in ps of total slack, for each ps that a register moves: the search finds the lesser gains itself
_HOLD_MARGIN = 0.3  # of a stage's delay
_HOLD_MARGIN_RATIO = 0.15  # of a scheduled skew, which scales with the corner unlike the data path that it races
_HOLD_TOLERANCE = 0.01  # of a period: what a check that is already short of the margin may lose to the tree's errors


class Plan(NamedTuple):
    """How far each timed pin moves from balance, the window for all of them, and what the schedule promises."""

    shifts: Floats
    window: tuple[float, float]
    loop: list[Load]
    limit: Limit
    figures: dict[str, float]


def timed_pins(loads: list[Load]) -> Ints:
    """The loads at which paths start or end: registers, macros, and gates that have an enable."""
    has_enable = [bool(load.drives and not load.stands_for and load.cell and load.cell.inputs[1:]) for load in loads]
    return np.flatnonzero(np.logical_or(has_enable, [load.role in (Role.REGISTER, Role.MACRO) for load in loads]))


class Scheduler:
    """The slacks of a design as they would be on a balanced tree with no errors."""

    def __init__(self, assembly: Assembly, balanced: State, pins: Ints, slacks: Slacks) -> None:
        self._assembly, self._pins, self._slacks = assembly, pins, slacks
        self.endpoints = slacks.endpoints
        self._ideal = _without_errors(balanced, assembly.mean)
        self._nodes = np.r_[pins, assembly.fixed, assembly.mean]
        self._setup, self._hold = setup_checks(slacks.setup, self._nodes), hold_checks(slacks.hold, self._nodes)
        self._setup_now = slacks_now(self._ideal, self._setup, slacks.derates)
        self._hold_now = slacks_now(self._ideal, self._hold, slacks.derates)
        critical = slacks.setup.rows(np.argsort(self._setup_now, kind="stable")[:1])
        periods = np.r_[slacks.periods, np.inf, np.inf][np.r_[critical.capture, critical.launch]]
        self._period = float(next((period for period in periods if np.isfinite(period)), assembly.period))
        self.is_short_of_target = bool(self._setup_now.min() < SETUP_TARGET * self._period)
        wanted = assembly.goals.hold_margin
        self._margin = _HOLD_MARGIN * assembly.stage_delay if wanted is None else wanted

    def timing(self) -> Timing:
        """The checks that the search must serve. Hold that fails on a balanced tree is left to repair."""
        now, ratio = self._hold_now, _HOLD_MARGIN_RATIO
        least = np.maximum(now - _HOLD_TOLERANCE * self._period, np.where(now > 0, now / 2, -np.inf))
        floors = np.minimum((self._margin + ratio * now) / (1 + ratio), least)
        return Timing(self._setup, self._hold, floors, self._slacks.derates, self._period)

    def learn(self, state: State, setup: Floats, hold: Floats) -> None:
        """Shift each endpoint's checks to agree with the slacks that the timer found on this tree.

        The pairs were timed with ideal edges, and only a straight line stands for what a real edge's slew does to them.
        """
        as_timed = state._replace(nodes=state.nodes.copy())
        as_timed.nodes["time"][self._assembly.mean] = 0.0
        errors = self._errors(as_timed, self._setup, setup)
        self._setup, self._setup_now = self._setup._replace(slack=self._setup.slack + errors), self._setup_now + errors
        errors = self._errors(as_timed, self._hold, hold)
        self._hold, self._hold_now = self._hold._replace(slack=self._hold.slack + errors), self._hold_now + errors

    def plan(self) -> Plan:
        """The best schedule that the tree can be grown to."""
        assembly, pins, period, max_skew = self._assembly, self._pins, self._period, self._assembly.goals.max_skew
        loads, wishes = [assembly.loads[pin] for pin in pins], self._ideal.wishes[pins]
        latency = self._ideal.nodes["time"][assembly.mean]
        offsets = self._ideal.nodes["time"][pins] - latency
        free = np.array([load.offset is None and not load.drives for load in loads]) & (wishes["stays"] == 0)
        start = max(branch.latency for branch in assembly.network.branches if branch.gate is None)
        reach = SCHEDULE_RANGE * assembly.period  # the checks were read for this much, and no more
        schedule = schedule_skew(
            len(pins),
            self._at_time_zero(self._slacks.setup, self._setup, self._setup_now),
            self._at_time_zero(self._slacks.hold, self._hold, self._hold_now),
            earliest=offsets - free * np.clip(latency - start - assembly.stage_delay, 0.0, reach),
            latest=offsets + free * reach,
            preferred=offsets,
            max_skew=max_skew,
            hold_margin=self._margin,
            hold_margin_ratio=_HOLD_MARGIN_RATIO,
            setup_target=SETUP_TARGET * period,
            mean_of=wishes["in_mean"] == 1,
            latency=latency,
            move_cost=_MOVE_COST,
        )
        shifts = np.where(free, schedule.arrivals - offsets, 0.0)
        middle, half = 0.0, reach
        if max_skew is not None and 0.45 * max_skew < reach:
            middle, half = (shifts.min() + shifts.max()) / 2, 0.45 * max_skew
        figures = {
            "balanced_period": period - self._setup_now.min(),
            "promised_period": period - schedule.worst_slack,
            "scheduled_sinks": int((np.abs(shifts - np.median(shifts)) > 0.1 * assembly.stage_delay).sum()),
        }
        loop = [loads[pin] for pin in schedule.loop if pin < len(pins)]
        return Plan(shifts, (middle - half, middle + half), loop, schedule.limit, figures)

    def _errors(self, state: State, checks: Checks, seen: Floats) -> Floats:
        worst = endpoint_slacks(checks, slacks_now(state, checks, self._slacks.derates, credit=False))[checks.endpoint]
        errors = seen[checks.endpoint] - worst
        # A latch that borrows has a slack of exactly zero, and a large error is from a check that no pair stands for.
        return np.where((seen[checks.endpoint] != 0) & (np.abs(errors) < self._assembly.stage_delay), errors, 0.0)

    def _at_time_zero(self, pairs: Pairs, checks: Checks, now: Floats) -> Pairs:
        """The pairs with the balanced tree's slews and derates in their slacks, but not its arrivals."""
        time = self._ideal.nodes["time"]
        return pairs._replace(slack=now - time[checks.early] + time[checks.late])


def _without_errors(balanced: State, mean_node: int) -> State:
    """The tree with each sink at its group's latency, plus its own offset."""
    ideal = balanced._replace(nodes=balanced.nodes.copy())
    time, wishes = ideal.nodes["time"], ideal.wishes
    sinks = np.flatnonzero((wishes["is_register"] == 1) & (wishes["stays"] == 0))
    groups, targets = wishes["group"][sinks], wishes["target"][sinks]
    time[sinks] = targets + (np.bincount(groups, time[sinks] - targets) / np.maximum(np.bincount(groups), 1))[groups]
    time[mean_node] = time @ wishes["in_mean"] / max(wishes["in_mean"].sum(), 1)
    return ideal
