"""Route every net on the g-cell grid, or only those that OpenROAD has rerouted."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from espalier.host.connection import Host
from espalier.host.route_reader import RoutingDesign, overloaded_nets, read_design, read_slacks
from espalier.host.route_segments import foreign_nets, read_segments, write_busy_cells, write_routes
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.loads import with_load_prices
from espalier.route.retiming import Timing, retime
from espalier.route.router import reroute_nets, route_nets
from espalier.route.settings import Settings
from espalier.route.strain import busy_cells, easy_tracks
from espalier.steps.route_result import keep, priced_nets, require_routes, slacks_for, summary


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    if options["incremental"]:
        return _route_again(host, options)
    design, slacks = read_design(host).without_buses(), slacks_for(host, options, routed=False)
    nets, settings = priced_nets(design, slacks, options), _settings(host, design, options)
    routes, retimes = route_nets(design.grid, nets, settings), slacks and options["effort"] > 1
    if retimes:
        routes = _retimed(host, design, nets, routes, settings, options)
    figures = keep(host, design, routes, np.ones(len(nets), bool), options)
    write_busy_cells(host, design.grid, busy_cells(design.grid, nets, design.free))
    if retimes:
        host.call("estimate_parasitics", "-global_routing")  # those of the last round, kept or not, were still there
    host.info(200, f"Routed {len(design.held.nets)} nets: {summary(figures)}.")
    return figures


def _settings(host: Host, design: RoutingDesign, options: Mapping[str, Any]) -> Settings:
    def progress(round_: int, overflow: int) -> None:
        host.info(210, f"Negotiation round {round_}: overflow {overflow}.")

    return replace(
        Settings.from_options(options),
        via=options["via_cost"],
        ease=easy_tracks(design.grid, design.nets, design.free),
        progress=progress if options["verbose"] else None,
    )


def _retimed(
    host: Host, design: RoutingDesign, nets: Nets, routes: Routes, settings: Settings, options: Mapping[str, Any]
) -> Routes:
    def time(trial: Routes) -> Timing:
        whole = design.held.with_others(trial)
        write_routes(host, design.grid, design.held.nets, whole, allow_congestion=options["allow_congestion"])
        slacks = read_slacks(host, routed=True)
        return Timing(slacks.worst, priced_nets(design, slacks, options).pins.prices)

    def report(round_: int, slack: float, kept: bool) -> None:
        host.info(213, f"Timing round {round_}: worst slack {slack * 1e12:.1f} ps, {'kept' if kept else 'dropped'}.")

    return retime(design.grid, nets, routes, replace(settings, progress=None), time, report)


def _route_again(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    require_routes(host)
    segments = read_segments(host)
    if not (foreign := foreign_nets(host, segments)):
        return {}
    slacks = slacks_for(host, options, routed=True)
    overloaded = overloaded_nets(host) if slacks else set()  # what repair has left of them
    design = read_design(host, segments).without_buses()
    nets = priced_nets(design, slacks, options)
    heavy = nets.named(overloaded) & ~nets.clock
    nets = with_load_prices(design.grid, nets, heavy)
    stale = heavy | nets.named(foreign)
    routes, changed = reroute_nets(design.grid, nets, design.routes, stale, _settings(host, design, options))
    # The flow has gone on from routes that were accepted, so overflow no longer stops it.
    figures = keep(host, design, routes, changed, options, tolerated=math.inf)
    host.info(211, f"Routed {changed.sum()} nets again: {summary(figures)}.")
    return figures
