"""Move existing routes to better layers, keeping their paths."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from espalier.host.connection import Host
from espalier.layers.engine import assign_by_price
from espalier.route.improvement import with_better_layers
from espalier.steps.route_result import keep, overflow_of, read_for_improvement, summary


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    design, movable, rerouted = read_for_improvement(host, options)
    objective = partial(assign_by_price, via=options["via_cost"])
    routes, changed = with_better_layers(design.grid, design.nets, design.routes, movable, objective)
    figures = keep(host, design, routes, changed | rerouted, options, tolerated=overflow_of(design))
    host.info(230, f"Moved {changed.sum()} of {len(changed)} nets to better layers: {summary(figures)}.")
    return {**figures, "changed_nets": changed.sum()}
