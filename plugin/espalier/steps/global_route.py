"""Route every net on the g-cell grid, or only those that OpenROAD has rerouted."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.host.connection import Host
from espalier.host.route_reader import read_design
from espalier.host.route_segments import foreign_nets, read_segments
from espalier.route.router import reroute_nets, route_nets
from espalier.route.settings import Settings
from espalier.steps.route_result import keep, priced_nets, require_routes, slacks_for, summary


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    def progress(round_: int, overflow: int) -> None:
        host.info(210, f"Negotiation round {round_}: overflow {overflow}.")

    settings = Settings(
        via=options["via_cost"],
        iterations=options["congestion_iterations"],
        progress=progress if options["verbose"] else None,
    )
    if options["incremental"]:
        return _route_again(host, options, settings)
    design = read_design(host)
    nets = priced_nets(design, slacks_for(host, options, routed=False), options)
    figures = keep(host, design, route_nets(design.grid, nets, settings), np.ones(len(nets), bool), options)
    host.info(200, f"Routed {len(nets)} nets: {summary(figures)}.")
    return figures


def _route_again(host: Host, options: Mapping[str, Any], settings: Settings) -> dict[str, float]:
    require_routes(host)
    segments = read_segments(host)
    if not (foreign := foreign_nets(host, segments)):
        return {}
    slacks = slacks_for(host, options, routed=True)
    design = read_design(host, segments)
    nets = priced_nets(design, slacks, options)
    stale = np.array([name in foreign for name in nets.names], bool)
    routes, changed = reroute_nets(design.grid, nets, design.routes, stale, settings)
    # The flow has gone on from routes that were accepted, so overflow no longer stops it.
    figures = keep(host, design, routes, changed, options, tolerated=math.inf)
    host.info(211, f"Routed {changed.sum()} nets again: {summary(figures)}.")
    return figures
