"""Give routed nets better trees, where one fits the capacity that is left."""

from collections.abc import Mapping
from typing import Any

from espalier.host.link.connection import Host
from espalier.route.improvement import with_better_trees
from espalier.route.settings import Settings
from espalier.steps.route_result import keep, overflow_of, read_for_improvement, summary


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    design, movable, rerouted = read_for_improvement(host, options)
    routes, changed = with_better_trees(
        design.grid, design.nets, design.routes, movable, Settings(via=options["via_cost"])
    )
    figures = keep(host, design, routes, changed | rerouted, options, tolerated=overflow_of(design))
    host.info(220, f"Gave {changed.sum()} of {len(changed)} nets a better tree: {summary(figures)}.")
    return {**figures, "changed_nets": changed.sum()}
