"""`espalier::global_route -worst_paths`: spend wire and better layers on the nets of the worst failing paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.core.arrays import Bools
from espalier.host.db.route_reader import RoutingDesign, with_delay_weights
from espalier.host.db.route_segments import write_routes
from espalier.host.link.connection import Host
from espalier.host.sta.margins import read_margins
from espalier.host.sta.slacks import read_slacks
from espalier.route.router import reroute_nets
from espalier.route.settings import Settings
from espalier.steps.route_result import keep, overflow_of, read_for_improvement, require_routes, slacks_for
from espalier.timing.slacks import Slacks

# Paths within this share of a period of the worst would take its place after the little that layers can gain.
_NEAR_THE_WORST = 0.02
# The weight of delay in each round, as a multiple of -timing_weight. The routes were made at 1.
_WEIGHTS = (4, 16, 64)


def route_worst_paths(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    """Each round is timed by OpenROAD, and kept only if the worst setup slack improves and nothing else gets worse."""
    require_routes(host)
    if not (first := slacks_for(host, options, routed=True)) or first.worst >= 0:
        return {}
    slacks, margins = first, read_margins(host)
    design, movable, changed = read_for_improvement(host, options)
    grid, routes, overflow = design.grid, design.routes, overflow_of(design)
    settings = Settings(via=options["via_cost"], iterations=options["congestion_iterations"])
    for weight in _WEIGHTS:
        nets = with_delay_weights(design, slacks, weight * options["timing_weight"])
        if slacks.worst >= 0 or not (worst := movable & _worst_nets(design, slacks)).any():
            break
        trial, moved = reroute_nets(grid, nets, routes, worst, settings)
        if (moved & ~movable).any() or grid.overflow(trial.usage(grid, nets.demand)).sum() > overflow:
            continue
        write_routes(host, grid, design.held.nets, design.held.with_others(trial), allow_congestion=True)
        new_slacks, new_margins = read_slacks(host, routed=True), read_margins(host)
        if new_slacks.worst > slacks.worst and new_margins.as_good_as(margins):
            routes, changed, slacks, margins = trial, changed | moved, new_slacks, new_margins
    figures = keep(host, design, routes, changed, options, tolerated=overflow)
    before, after = first.worst, slacks.worst
    host.info(
        720, f"Routed {changed.sum()} nets of the worst paths again: worst slack from {before:.1f} to {after:.1f} ps."
    )
    return {**figures, "changed_nets": changed.sum()}


def _worst_nets(design: RoutingDesign, slacks: Slacks) -> Bools:
    limit = min(slacks.worst + _NEAR_THE_WORST * slacks.period, 0)
    late = [slacks.by_pin.get(name, np.inf) < limit for name in design.terminals.names]
    return np.bincount(design.nets.pin_nets[late], minlength=len(design.nets)) > 0
