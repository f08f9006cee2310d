"""The commands, and how one runs whichever language it was called from."""

import contextlib
import importlib
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from espalier.core.errors import Declined, InputError
from espalier.core.options import Option, unit_warnings
from espalier.core.threads import set_thread_count
from espalier.engine.compile_notice import announce_compiling
from espalier.engine.recorder import SAVE_REPLAY, run_recorded
from espalier.host.link import control
from espalier.host.link.connection import Host


@dataclass(frozen=True)
class Command:
    """A step under its public name. Its code is imported only when it runs."""

    name: str
    module: str
    summary: str
    edits: bool = True
    needs_liberty: bool = False
    rewires: bool = False

    @property
    def options(self) -> tuple[Option, ...]:
        from espalier.steps import options  # it loads NumPy, which must wait until its threads are limited

        return (*getattr(options, self.module.upper()), SAVE_REPLAY)

    def usage(self) -> str:
        """What `-help` prints."""
        lines = [f"espalier::{self.name} [options]", f"  {self.summary}"]
        for option in self.options:
            lines += [f"  -{option.name} {option.placeholder}".rstrip()]
            lines += textwrap.wrap(option.description, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
        return "\n".join(lines)

    def run(self, host: Host, options: Mapping[str, Any]) -> dict[str, float]:
        """Run the step on validated options and return its figures. The caller ends the transaction."""
        for text in unit_warnings(self.options, options):
            host.warn(610, text)
        if not control.has_design(host):
            raise InputError("There is no design. Read one first, with read_db or with read_lef and read_def.", 13)
        if self.needs_liberty and not control.has_libraries(host):
            raise InputError("The cells have no timing. Read their libraries first, with read_liberty.", 16)
        set_thread_count(control.thread_count(host))
        if self.rewires and not control.attach_timer(host):
            raise Declined(
                "The timer does not follow edits to this design, which was built with OpenDB's calls. Call "
                "ord::design_created before setting any constraint, or read the design from a file.",
                552,
            )
        if self.edits:
            control.begin(host, rewires=self.rewires)
        with announce_compiling(host) if self.edits else contextlib.nullcontext():
            return run_recorded(host, self.name, self.perform, options)

    def perform(self, host: Host, options: Mapping[str, Any]) -> dict[str, float]:
        """The step itself: all that is recorded, and replayed."""
        step = importlib.import_module(f"espalier.steps.{self.module}")
        return {name: float(value) for name, value in step.run(host, options).items()}


COMMANDS = {
    command.name: command
    for command in (
        Command(
            "clock_tree_synthesis",
            "clock_tree",
            "Build the clock trees of a placed design.",
            needs_liberty=True,
            rewires=True,
        ),
        Command(
            "repair_timing",
            "repair",
            "Repair setup and hold once there is a clock tree, and give back area.",
            needs_liberty=True,
            rewires=True,
        ),
        Command("route_buses", "buses", "Give the bits of each bus one shape, which later routing keeps."),
        Command("global_route", "global_route", "Route every net on the g-cell grid, and store the guides."),
        Command("build_steiner_trees", "steiner_trees", "Give routed nets better trees, where the capacity allows."),
        Command("assign_layers", "assign_layers", "Move existing routes to better layers, keeping their paths."),
        Command("detailed_route", "detail", "Draw the wires and vias of a design that has guides."),
        Command("report", "report", "Describe the clock trees and the routes.", edits=False),
        Command("spread_wires", "spread_wires", "Shift and widen detailed wires against random defects."),
        Command("report_yield", "report_yield", "Give the wires' critical area for random defects.", edits=False),
        Command("report_density", "report_density", "Give metal density, fill and copper thickness.", edits=False),
        Command("report_masks", "report_masks", "Share layers between two masks, with stitches.", edits=False),
        Command("report_litho", "report_litho", "Find the edges that print out of place after OPC.", edits=False),
        Command("write_result", "write_result", "Save the design and its timing for `espalier view`.", edits=False),
    )
}
