"""The commands as functions, for OpenROAD's Python shell."""

from collections.abc import Mapping
from typing import Any

from espalier.core.options import validate
from espalier.host.connection import Host
from espalier.host.shell import shell_host
from espalier.steps.commands import COMMANDS


def run_command(host: Host, name: str, options: Mapping[str, Any]) -> dict[str, float]:
    """Run a command in this process, all or nothing, and return its figures."""
    command = COMMANDS[name]
    checked = validate(command.options, options)
    try:
        figures = command.run(host, checked)
        host.call("espalier::transaction::commit")
    finally:
        host.call("espalier::transaction::rollback")
    return figures


def clock_tree_synthesis(design: Any, **options: Any) -> dict[str, float]:
    """Build the clock trees of a placed `openroad.Design`, and return their figures."""
    return run_command(shell_host(design), "clock_tree_synthesis", options)


def global_route(design: Any, **options: Any) -> dict[str, float]:
    """Route every net of an `openroad.Design` on the g-cell grid, store the guides, and return the routes' figures."""
    return run_command(shell_host(design), "global_route", options)


def build_steiner_trees(design: Any, **options: Any) -> dict[str, float]:
    """Give routed nets better trees where the capacity allows, and return the routes' figures."""
    return run_command(shell_host(design), "build_steiner_trees", options)


def assign_layers(design: Any, **options: Any) -> dict[str, float]:
    """Move existing routes to better layers, keeping their paths, and return the routes' figures."""
    return run_command(shell_host(design), "assign_layers", options)


def report(design: Any, **options: Any) -> None:
    """Describe the clock trees and the routes in OpenROAD's log, or in `file`."""
    run_command(shell_host(design), "report", options)
