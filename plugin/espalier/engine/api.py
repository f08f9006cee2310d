"""The commands as functions, for OpenROAD's Python shell."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from espalier.core.errors import HostError
from espalier.core.messages import numbered
from espalier.core.options import validate
from espalier.engine.commands import COMMANDS
from espalier.host.link import control
from espalier.host.link.connection import Host
from espalier.host.link.shell import shell_host

Function = TypeVar("Function", bound=Callable[..., Any])


def _with_options(function: Function) -> Function:
    """Show the command's options in `help` and to completion."""
    options, signature = COMMANDS[function.__name__].options, inspect.signature(function)
    keywords = [inspect.Parameter(o.name, inspect.Parameter.KEYWORD_ONLY, default=o.value(None)) for o in options]
    function.__signature__ = signature.replace(parameters=[signature.parameters["design"], *keywords])  # type: ignore[attr-defined]
    function.__doc__ = f"{function.__doc__}\n\nOptions:" + "".join(f"\n    {o.name}: {o.description}" for o in options)
    return function


def run_command(host: Host, name: str, options: Mapping[str, Any]) -> dict[str, float]:
    """Run a command in this process, all or nothing, and return its figures."""
    command = COMMANDS[name]
    checked = validate(command.options, options)
    try:
        figures = command.run(host, checked)
        control.commit(host)
    except HostError as error:  # it may carry a number of our own Tcl
        raise numbered(error) from error
    finally:
        control.rollback(host)
    return figures


@_with_options
def clock_tree_synthesis(design: Any, **options: Any) -> dict[str, float]:
    """Build the clock trees of a placed `openroad.Design`, and return their figures."""
    return run_command(shell_host(design), "clock_tree_synthesis", options)


@_with_options
def repair_timing(design: Any, **options: Any) -> dict[str, float]:
    """Repair setup and hold in an `openroad.Design` that has its clock trees, and return the figures."""
    return run_command(shell_host(design), "repair_timing", options)


@_with_options
def route_buses(design: Any, **options: Any) -> dict[str, float]:
    """Give the bits of each bus one shape, which global and detailed routing keep, and return the buses' figures."""
    return run_command(shell_host(design), "route_buses", options)


@_with_options
def global_route(design: Any, **options: Any) -> dict[str, float]:
    """Route every net of an `openroad.Design` on the g-cell grid, store the guides, and return the routes' figures."""
    return run_command(shell_host(design), "global_route", options)


@_with_options
def build_steiner_trees(design: Any, **options: Any) -> dict[str, float]:
    """Give routed nets better trees where the capacity allows, and return the routes' figures."""
    return run_command(shell_host(design), "build_steiner_trees", options)


@_with_options
def assign_layers(design: Any, **options: Any) -> dict[str, float]:
    """Move existing routes to better layers, keeping their paths, and return the routes' figures."""
    return run_command(shell_host(design), "assign_layers", options)


@_with_options
def detailed_route(design: Any, **options: Any) -> dict[str, float]:
    """Draw the wires and vias of an `openroad.Design` that has guides, and return their figures."""
    return run_command(shell_host(design), "detailed_route", options)


@_with_options
def report(design: Any, **options: Any) -> None:
    """Describe the clock trees and the routes in OpenROAD's log, or in `file`."""
    run_command(shell_host(design), "report", options)


@_with_options
def spread_wires(design: Any, **options: Any) -> dict[str, float]:
    """Shift and widen detailed wires against random defects, and return what changed."""
    return run_command(shell_host(design), "spread_wires", options)


@_with_options
def report_yield(design: Any, **options: Any) -> dict[str, float]:
    """Log and return the critical area of the detailed wires, and the yield that it leaves."""
    return run_command(shell_host(design), "report_yield", options)


@_with_options
def report_density(design: Any, **options: Any) -> dict[str, float]:
    """Log and return the density of metal, its fill, and the variation of its thickness after polishing."""
    return run_command(shell_host(design), "report_density", options)


@_with_options
def report_litho(design: Any, **options: Any) -> dict[str, float]:
    """Log and return the lithography hotspots of the detailed wires, by simulation after OPC."""
    return run_command(shell_host(design), "report_litho", options)


@_with_options
def report_masks(design: Any, **options: Any) -> dict[str, float]:
    """Share layers between two masks, and log and return the stitches and the conflicts."""
    return run_command(shell_host(design), "report_masks", options)
