"""Timing repair: search on our own timer, and keep what the host's timer confirms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.host.db import repair_writer
from espalier.host.db.repair_freedom import read_freedom
from espalier.host.db.repair_reader import RepairReader
from espalier.host.db.repair_writer import RepairWriter
from espalier.host.db.route_segments import read_segments
from espalier.host.link import control
from espalier.host.link.connection import Host
from espalier.host.sta.anchors import read_constraints, read_period
from espalier.host.sta.sdc import Sdc
from espalier.optimise.choices import Choices, read_choices
from espalier.optimise.design import Design, Goals
from espalier.optimise.repair import Outcome, Signoff, repair
from espalier.steps.global_route import route_edits
from espalier.timing.anchors import anchor_times, anchor_wires


def read_design(host: Host, options: Mapping[str, Any]) -> tuple[Design, RepairWriter, Signoff]:
    """The design on our timer, what writes it back, and how the host times it now."""
    choices, sdc = read_choices(options), Sdc(host)
    period = read_period(host, sdc)
    is_routed = repair_writer.prepare(host)
    reader = RepairReader(host, sdc, choices.may_replace)
    timer, writer = reader.timer, RepairWriter(host, reader)
    constraints = read_constraints(host, sdc, reader.pin_numbers, len(reader.cells.libraries.corners))
    before = writer.measure(constraints.ends)
    anchor_wires(timer, before.parasitics)
    anchor_times(timer, constraints)
    freedom = read_freedom(host, sdc, reader, is_routed=is_routed)
    return Design(timer, freedom, _goals(options, choices), period, is_routed=is_routed), writer, before


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    design, writer, before = read_design(host, options)
    area = design.area()

    def progress(sweep: int, slack: float, now: float) -> None:
        host.info(1011, f"Sweep {sweep}: {slack:.1f} ps from the goal, area {100 * (now / area - 1):+.2f}%.")

    outcome = repair(design, _Confirmation(host, design, writer), before, progress if options["verbose"] else None)
    figures = _figures(outcome, design.goals) | writer.counts() | {"added_area": design.area() - area}
    _log(host, outcome, figures, design.goals)
    return figures


class _Confirmation:
    """The `optimise.repair.Host` of the real host."""

    def __init__(self, host: Host, design: Design, writer: RepairWriter) -> None:
        self._host, self._design, self._writer = host, design, writer
        self._segments = read_segments(host) if design.is_routed else b""
        # Routes are put back by more edits, since an undo has all access points found again.
        self._kept = self._segments if design.is_routed else None

    def confirm(self) -> Signoff:
        self._write(self._segments, is_kept=False)
        self._segments = read_segments(self._host) if self._design.is_routed else b""
        return self._writer.measure(self._design.timer.graph.ends["pin"])

    def keep(self) -> None:
        self._kept = self._segments

    def restore(self) -> None:
        if self._kept is not None:
            self._write(self._kept, is_kept=True)
            return
        control.rollback(self._host)
        control.begin(self._host, rewires=True)
        repair_writer.prepare(self._host)

    def _write(self, segments: bytes, *, is_kept: bool) -> None:
        design, writer = self._design, self._writer
        rewired = writer.write(design)
        writer.legalise(design)
        if design.is_routed:
            route_edits(self._host, segments, set() if is_kept else rewired, writer.critical_pins(design.period))
        repair_writer.estimate(self._host, is_routed=design.is_routed)


def _goals(options: Mapping[str, Any], choices: Choices) -> Goals:
    return Goals(
        kinds=choices.kinds,
        setup=options["setup"] or not options["hold"],
        hold=options["hold"] or not options["setup"],
        setup_margin=options["setup_margin"],
        hold_margin=options["hold_margin"],
        allow_setup_violations=options["allow_setup_violations"],
        may_skew=choices.may_skew,
        endpoint_share=options["repair_tns"] / 100,
        hold_buffer_share=options["max_buffer_percent"] / 100,
        max_utilisation=(options["max_utilization"] or 100) / 100,
        effort=options["effort"],
        max_sweeps=options["max_passes"],
    )


def _figures(outcome: Outcome, goals: Goals) -> dict[str, float]:
    hold, setup = outcome.after.slacks
    figures = {
        "setup_wns": setup.min(initial=np.inf),
        "setup_tns": setup.clip(max=0).sum(),
        "hold_wns": hold.min(initial=np.inf),
    }
    figures = {name: value for name, value in figures.items() if np.isfinite(value)}
    failing = (hold < goals.hold_margin - 1e-3).sum() if goals.hold else 0
    return figures | {"hold_failures": failing, "timer_agreement": outcome.agreement}


def _log(host: Host, outcome: Outcome, figures: Mapping[str, float], goals: Goals) -> None:
    (hold, setup), (new_hold, new_setup) = (each.slacks.min(axis=1, initial=np.inf) for each in outcome[:2])
    host.info(
        1010,
        f"Resized {figures['resized']} cells, added {figures['buffers_added']} buffers and removed "
        f"{figures['buffers_removed']}, for {figures['added_area']:+.1f} um2. Worst setup slack {setup:.1f} -> "
        f"{new_setup:.1f} ps, hold {hold:.1f} -> {new_hold:.1f} ps.",
    )
    if goals.setup and new_setup < goals.setup_margin:
        host.warn(
            1012, f"Setup still misses its margin at {(outcome.after.slacks[1] < goals.setup_margin).sum()} endpoints."
        )
    if figures["hold_failures"]:
        host.warn(
            1013,
            f"Hold still misses its margin at {figures['hold_failures']} endpoints. Their nets may not be edited, or "
            "setup, the rows or -max_buffer_percent leave no room.",
        )
