"""The order of work: search on our timer, have the host time the result, correct our timer by it, and again."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import Declined
from espalier.optimise import params
from espalier.optimise.design import Design
from espalier.optimise.hold import repair_hold
from espalier.optimise.merging import merge_buffers
from espalier.optimise.setup import Progress, SetupSearch
from espalier.optimise.skew import move_clock_pins
from espalier.timing.anchors import Parasitics, anchor_wires, shift_slacks
from espalier.timing.graph import CLOCK, NONE

_BORROWS = 1e-2  # ps: a latch that borrows time has no slack at all


class Signoff(NamedTuple):
    """What the host finds. `slacks` are by [hold or setup, end], the worst of any corner, and with CRPR."""

    parasitics: Parasitics
    slacks: Floats
    violations: int


class Host(Protocol):
    """The host's side of a repair."""

    def confirm(self) -> Signoff:
        """Put the design as our timer has it in the database, with routes if it had any, and time it."""

    def keep(self) -> None:
        """Note that the design last confirmed is the best so far."""

    def restore(self) -> None:
        """Go back to the design last kept, or else to the first. Our timer has done so."""


class Outcome(NamedTuple):
    """The host's timing before and after, and the share of endpoints at which ours was within 1 ps or 0.5% of it."""

    before: Signoff
    after: Signoff
    agreement: float


def repair(design: Design, host: Host, before: Signoff, progress: Progress | None = None) -> Outcome:
    """Repair a design whose timer is anchored. What is kept is never worse, by the host's timer, than the start."""
    timer = design.timer
    calibration = _Calibration(design, before)
    agreement = calibration.agreement(before)
    calibration.follow(before)
    _leave_untimed_logic(design)
    search = SetupSearch(design)
    best, least, mark = before, calibration.cost(before), timer.mark()
    confirmed = mark
    for round_ in range(params.ROUNDS):
        _search(design, search, calibration, progress, is_first=not round_)
        if not round_ and calibration.is_sound() and design.cost() > least - params.LEAST_SAVING:
            timer.undo(confirmed)
        if timer.mark() == confirmed:
            break
        found = host.confirm()
        confirmed = timer.mark()
        calibration.follow(found)
        if (cost := calibration.cost(found)) < least:
            best, least, mark = found, cost, confirmed
            host.keep()
        if not calibration.is_off and not calibration.misses(found)[0].any():
            break
    if mark != confirmed:
        if best is before and design.goals.setup and calibration.misses(before)[1].any() and not design.is_routed:
            raise Declined("OpenROAD's timer finds no gain in our repair, and setup still fails.", 1015)
        timer.undo(mark)
        host.restore()
    return Outcome(before, best, agreement)


def _search(
    design: Design, search: SetupSearch, calibration: "_Calibration", progress: Progress | None, *, is_first: bool
) -> None:
    """One round on our timer: setup, skew, setup again if the clock has moved, hold, and merges."""
    goals, sweeps = design.goals, 0
    if goals.setup and (is_first or calibration.is_off):
        sweeps = min(math.ceil(goals.effort * (params.SWEEPS if is_first else params.LATER_SWEEPS)), goals.max_sweeps)
    search.run(sweeps, params.FIRST_TAU if is_first and not design.is_routed else params.LAST_TAU, progress)
    if is_first and move_clock_pins(design):
        search.run(min(sweeps, params.LATER_SWEEPS), params.LAST_TAU, progress)
    search.price(params.LAST_TAU * design.period)  # a delay cell pays for those that it pushes
    shift_slacks(design.timer, calibration.guard_band)  # and may use the guard band
    repair_hold(design)
    shift_slacks(design.timer, -calibration.guard_band)
    for _ in range(params.MERGE_PASSES * is_first):
        merge_buffers(design)


class _Calibration:
    """Shifts our slacks to the host's, less the margins and guards, so that every goal is a slack of 0.

    Attributes:
        guard_band: by [analysis, 1], how far past its margin setup is repaired.
        is_off: whether the host finds setup failing where we had it met, or by more than we predicted, or finds more
            limits broken than at the start.
    """

    def __init__(self, design: Design, first: Signoff) -> None:
        self._design, self._timer, self._first = design, design.timer, first
        timer, goals = design.timer, design.goals
        self._margins = np.zeros_like(first.slacks) + np.array([[goals.hold_margin], [goals.setup_margin]])
        if not goals.hold:  # what meets hold must go on doing so, and what fails is for another call
            fails = first.slacks[0] < goals.hold_margin
            self._margins[0, fails] = first.slacks[0, fails] - design.period
        self._were_met = np.array([not misses.any() for misses in self.misses(first)])
        band = params.ROUTED_GUARD_BAND if design.is_routed else params.GUARD_BAND
        band = 0.0 if self._were_met[1] else band * design.period
        self._guards = np.stack(np.broadcast_arrays(_hold_guards(design, first.slacks[0]), band))
        self.guard_band = np.tile([[0.0], [band]], (len(timer.slacks) // 2, 1))
        self._launches, self.is_off = timer.graph.launches.copy(), False
        timer.credit_common_paths()
        self._were_limits_near = design.goals.setup and self._near_limits() > 0

    def agreement(self, signoff: Signoff) -> float:
        """Before any calibration. Declines a design that our timer does not follow."""
        timer, ours, theirs = self._timer, self._slacks(), signoff.slacks
        if (unseen := (theirs < self._margins) & np.isinf(ours)).any():
            name = timer.netlist.names[timer.pins["instance"][timer.graph.ends["pin"][unseen.any(axis=0)][0]]]
            raise Declined(f"The failing path to {name} starts at a clock or inside the logic.", 1002)
        both = np.isfinite(ours) & np.isfinite(theirs)
        errors, period = np.abs(ours[both] - theirs[both]), self._design.period
        if len(errors) and np.quantile(errors, 0.95) > params.MOST_DISAGREEMENT * period:
            raise Declined(f"Our timer is up to {errors.max():.0f} ps from OpenROAD's on this design.", 1003)
        return float((errors <= max(1.0, 0.005 * period)).mean()) if len(errors) else 1.0

    def follow(self, signoff: Signoff) -> None:
        """Take the host's wires and slacks."""
        timer = self._timer
        predicted = self._slacks()[1].min(initial=0.0)
        anchor_wires(timer, signoff.parasitics)
        timer.graph.launches[:] = self._launches
        timer.activate()
        timer.credit_common_paths()
        self._shift_to(signoff.slacks - self._margins - self._guards)
        self._pass_latches(signoff.slacks[1])
        is_worse = self._slacks()[1].min(initial=0.0) < predicted - params.AGREEMENT * self._design.period
        self.is_off = bool((is_worse or self._were_met[1]) and self.misses(signoff)[1].any())
        self.is_off |= signoff.violations > self._first.violations

    def misses(self, signoff: Signoff) -> Floats:
        """By [hold or setup, end], how far slack is below its margin."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self._margins - signoff.slacks - 1e-3, neginf=0.0).clip(0)

    def is_sound(self) -> bool:
        """Whether there was nothing to mend at the start."""
        signoff = self._first
        is_thin = self._thin_hold(signoff).any() or self._were_limits_near
        return not (self.misses(signoff).any() or signoff.violations or is_thin)

    def _near_limits(self) -> float:
        """The cost of the nets that routes may take over a limit, as our timer has them."""
        design = self._design
        return 0.0 if design.is_routed else design.limits_cost(range(1, len(self._timer.slacks), 2))

    def _thin_hold(self, signoff: Signoff) -> Floats:
        """By end, the cost of mending hold that has too little of its guard."""
        with np.errstate(invalid="ignore"):
            least = (self._guards[0] - params.HOLD_GUARD).clip(0) * params.LEAST_HOLD_RESERVE / params.HOLD_RESERVE
            slacks = signoff.slacks[0] - self._margins[0] - least
        return self._design.hold_costs(slacks + 1e-3)

    def cost(self, signoff: Signoff) -> float:
        """Of the design as our timer has it, with the host's timing."""
        design, misses = self._design, self.misses(signoff)
        cost = design.cost() + params.HOLD_MISS * design.hold_costs(-misses[0]).sum()
        cost += params.THIN_HOLD * self._thin_hold(signoff).sum() + design.run.limit_price * signoff.violations
        cost += self._near_limits()
        if not (design.goals.allow_setup_violations and misses[0].sum() < self.misses(self._first)[0].sum()):
            cost += design.lateness(signoff.slacks[1] - self._margins[1] - self._guards[1])
            cost += params.NEWLY_FAILING * (self._were_met & misses.any(axis=1)).sum()
        return float(cost + params.NEW_VIOLATION * max(signoff.violations - self._first.violations, 0))

    def _slacks(self) -> Floats:
        slacks = self._timer.slacks
        return slacks.reshape(len(slacks) // 2, 2, -1).min(axis=0)

    def _shift_to(self, slacks: Floats) -> None:
        with np.errstate(invalid="ignore"):
            shifts = slacks - self._slacks()
        shift_slacks(
            self._timer, np.tile(np.where(np.isfinite(shifts), shifts, 0.0), (len(self._timer.slacks) // 2, 1))
        )

    def _pass_latches(self, setup: Floats) -> None:
        """Where a latch borrows time and the path after it fails, the path before it answers for that."""
        timer, graph = self._timer, self._timer.graph
        is_latch = np.array([kind.cell.kind == "latch" for kind in timer.library.kinds])
        owners = timer.pins["instance"][graph.ends["pin"]]
        borrowing = np.flatnonzero(is_latch[timer.instances["cell"][owners]] & (np.abs(setup) < _BORROWS))
        if not len(borrowing):
            return
        slacks, shifts = timer.pin_slacks(range(1, len(graph.corners), 2)).min(axis=(0, 2)), np.zeros_like(timer.slacks)
        for end in borrowing.tolist():
            outputs = [pin for pin in timer.pins_of(owners[end]) if timer.nets["driver"][timer.pins["net"][pin]] == pin]
            after, own = slacks[outputs].min(initial=np.inf), timer.slacks[1::2, end].min()
            if abs(after - own) < _BORROWS:
                raise Declined(
                    f"Latch {timer.netlist.names[owners[end]]} borrows time, and so does one after it.", 1004
                )
            shifts[1::2, end] = min(after, params.RESERVE * self._design.period / 2) - own
            graph.launches[1::2, timer.pins["start"][outputs]] += min(after, 0.0)
            timer.instances["is_stale"][owners[end]] = True
        shift_slacks(timer, shifts)


def _hold_guards(design: Design, slacks: Floats) -> Floats:
    """By end, the hold slack to keep past the margin, since real wires skew the clock in ways that no estimate shows.

    An endpoint that has most of the reserve keeps that, and one with less is repaired to all of it. A call that
    repairs no hold does not know the margin of the call before it, so it keeps the worst slack that it finds.
    """
    graph, margin = design.timer.graph, design.goals.hold_margin
    clock_pins = graph.ends["clock_pin"][graph.ends["clock_pin"] != NONE]
    latencies = graph.arrivals[design.power_analysis, clock_pins, :, CLOCK].max(axis=1)
    latencies = latencies[np.isfinite(latencies)]
    reserve = params.HOLD_RESERVE * latencies.mean() if len(latencies) and margin >= 0 else margin
    if not design.goals.hold:
        worst = slacks[np.isfinite(slacks) & (slacks >= margin)].min(initial=design.period + margin)
        return (slacks.clip(max=max(reserve, worst)) - margin - params.HOLD_GUARD).clip(0)
    is_thin = slacks < reserve * params.LEAST_HOLD_RESERVE / params.HOLD_RESERVE
    goals = np.where(is_thin, reserve, np.minimum(slacks - 2 * params.HOLD_GUARD, reserve))
    return (goals - margin).clip(0) + params.HOLD_GUARD


def _leave_untimed_logic(design: Design) -> None:
    """A cell with no timed path through it may be in a circuit whose delay matters in a way that no constraint says."""
    timer = design.timer
    is_timed = np.isfinite(timer.pin_slacks(range(len(timer.slacks)))).any(axis=(0, 2)) & (timer.pins["net"] != NONE)
    is_output = timer.graph.ports["is_output"][timer.pins["port"]]
    has_path = np.bincount(timer.pins["instance"], is_timed & is_output, len(timer.graph.instances)) > 0
    for name in ("may_resize", "may_move", "may_swap", "may_remove"):
        design.rights[name] &= has_path
