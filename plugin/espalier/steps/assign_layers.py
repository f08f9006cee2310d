"""Move existing routes to better layers, keeping their paths."""

from collections.abc import Callable, Mapping
from typing import Any

from espalier.core.errors import InputError
from espalier.host.link.connection import Host
from espalier.layers.engine import Assignment
from espalier.layers.objectives import INCREMENTAL, objective_named
from espalier.route.improvement import with_better_layers
from espalier.steps.route_result import keep, overflow_of, read_for_improvement, summary


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    objective = _objective(options)
    design, movable, rerouted = read_for_improvement(host, options)
    if options["objective"] in INCREMENTAL and not design.nets.pins.delay_weights.any():
        host.warn(236, "No net is critical: there is no clock, every path has ample slack, or -timing_weight is 0.")
    routes, changed = with_better_layers(design.grid, design.nets, design.routes, movable, objective)
    figures = keep(host, design, routes, changed | rerouted, options, tolerated=overflow_of(design))
    host.info(230, f"Moved {changed.sum()} of {len(changed)} nets to better layers: {summary(figures)}.")
    return {**figures, "changed_nets": changed.sum()}


def _objective(options: Mapping[str, Any]) -> Callable[[Assignment], None]:
    name, percent, slew = options["objective"], options["critical_percent"], options["max_slew"]
    for option, takers in (("critical_percent", INCREMENTAL), ("max_slew", ("tila_s",))):
        if options[option] is not None and name not in takers:
            raise InputError(f"-{option} has no effect on -objective {name}. It is for {', '.join(takers)}.", 235)
    return objective_named(name, options["via_cost"], percent and percent / 100, slew)
