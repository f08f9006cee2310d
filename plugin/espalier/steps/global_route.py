"""Route every net on the g-cell grid, or only those that OpenROAD has rerouted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from espalier.core.options import validate
from espalier.formats.congestion_report import congestion_report
from espalier.host.db.route_controls import skip_nets_over
from espalier.host.db.route_reader import RoutingDesign, overloaded_nets, read_design
from espalier.host.db.route_segments import (
    estimate_parasitics,
    foreign_nets,
    is_congestion_allowed,
    read_segments,
    write_busy_cells,
    write_routes,
)
from espalier.host.link.connection import Host
from espalier.host.sta.slacks import read_slacks
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.loads import with_load_weights
from espalier.route.pin_density import busy_cells, soft_capacities
from espalier.route.router import reroute_nets, route_nets
from espalier.route.settings import Settings
from espalier.route.timing_rounds import Timing, reroute_for_timing
from espalier.steps.options import GLOBAL_ROUTE
from espalier.steps.route_result import (
    keep,
    overflow_of,
    require_routes,
    slacks_for,
    summary,
    weighted_nets,
    write_text,
)
from espalier.steps.worst_paths import route_worst_paths
from espalier.timing.slacks import Slacks


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    if options["skip_large_fanout_nets"]:
        skip_nets_over(host, options["skip_large_fanout_nets"])
    if options["worst_paths"]:
        return route_worst_paths(host, options)
    if options["incremental"]:
        return _route_again(host, options)
    design, slacks = read_design(host).without_buses(), slacks_for(host, options, routed=False)
    settings = _settings(host, design, options)
    design = _route_within_rules(host, design, slacks, settings, options)
    routes, nets = design.routes, weighted_nets(design, slacks, options)
    if has_timing_rounds := slacks and options["effort"] > 1:
        routes = _rerouted_for_timing(host, design, nets, routes, settings, options)
    figures = keep(host, design, routes, np.ones(len(nets), bool), options)
    write_busy_cells(host, design.grid, busy_cells(design.grid, nets, design.free))
    if has_timing_rounds:
        estimate_parasitics(host)  # those of the last round, kept or not, were still there
    host.info(200, f"Routed {len(design.held.nets)} nets: {summary(figures)}.")
    return figures


def _route_within_rules(
    host: Host, design: RoutingDesign, slacks: Slacks | None, settings: Settings, options: Mapping[str, Any]
) -> RoutingDesign:
    """The design with its routes. Wide wires give way before routes overflow, as they do in stock."""

    def attempt(plain: set[str]) -> RoutingDesign:
        trial = design.with_plain_wires(plain)
        routes = _route_and_report(host, trial.grid, weighted_nets(trial, slacks, options), settings, options)
        return replace(trial, routes=routes)

    plain: set[str] = set()
    best = attempt(plain)
    for last_resort in (False, True):
        wide = best.wide_nets if last_resort else best.too_wide()
        if wide and overflow_of(best) and overflow_of(trial := attempt(plain | wide)) < overflow_of(best):
            best, plain = trial, plain | wide
    if plain:
        host.warn(
            582,
            f"There is no room for the non-default rules of {len(plain)} nets, such as {min(plain)}. "
            "Their guides are planned for ordinary wires, and the rules stay for the detailed router.",
        )
    return best


def _route_and_report(host: Host, grid: Grid, nets: Nets, settings: Settings, options: Mapping[str, Any]) -> Routes:
    """Route, and write the reports of the rounds that leave overflow. Those that are not run get the last."""
    step, report = options["congestion_report_iter_step"], options["congestion_report_file"]
    if not (step and report):
        return route_nets(grid, nets, settings)
    unwritten = set(range(step, settings.iterations + 1, step))

    def watch(round_: int, routes: Callable[[], Routes]) -> None:
        if round_ % step == 0 and (text := congestion_report(grid, nets, routes())):
            write_text(host, str(Path(report).with_stem(f"{Path(report).stem}-{round_}")), text)
            unwritten.discard(round_)

    last = route_nets(grid, nets, replace(settings, watch=watch))
    for round_ in sorted(unwritten):
        watch(round_, lambda: last)
    return last


def _settings(host: Host, design: RoutingDesign, options: Mapping[str, Any]) -> Settings:
    def progress(round_: int, overflow: int) -> None:
        host.info(210, f"Negotiation round {round_}: overflow {overflow}.")

    return replace(
        Settings.from_options(options),
        via=options["via_cost"],
        soft_capacity=soft_capacities(design.grid, design.nets, design.free),
        progress=progress if options["verbose"] else None,
    )


def _rerouted_for_timing(
    host: Host, design: RoutingDesign, nets: Nets, routes: Routes, settings: Settings, options: Mapping[str, Any]
) -> Routes:
    def time(trial: Routes) -> Timing:
        whole = design.held.with_others(trial)
        write_routes(host, design.grid, design.held.nets, whole, allow_congestion=options["allow_congestion"])
        slacks = read_slacks(host, routed=True)
        return Timing(slacks.worst, weighted_nets(design, slacks, options).pins.delay_weights)

    def report(round_: int, slack: float, kept: bool) -> None:
        host.info(213, f"Timing round {round_}: worst slack {slack:.1f} ps, {'kept' if kept else 'dropped'}.")

    return reroute_for_timing(design.grid, nets, routes, replace(settings, progress=None), time, report)


def route_edits(host: Host, segments: bytes, rewired: set[str], slacks: Slacks) -> None:
    """Route the nets that another step has made, `rewired` or moved a pin of since the routes were `segments`."""
    options = validate(GLOBAL_ROUTE, {"allow_congestion": is_congestion_allowed(host)})
    design = read_design(host, segments).without_buses()
    nets = weighted_nets(design, slacks, options)
    stale = nets.named(rewired)
    for layers in (nets.pins.low, nets.pins.high):  # an old route may pass over a pin that has moved, on just one
        stale |= ~design.routes.reach(design.grid, replace(nets, pins=replace(nets.pins, low=layers, high=layers)))
    routes, changed = reroute_nets(design.grid, nets, design.routes, stale, _settings(host, design, options))
    keep(host, design, routes, changed, options, tolerated=math.inf)


def _route_again(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    require_routes(host)
    segments = read_segments(host)
    if not (foreign := foreign_nets(host, segments)):
        return {}
    slacks = slacks_for(host, options, routed=True)
    overloaded = overloaded_nets(host) if slacks else set()  # what repair has left of them
    design = read_design(host, segments).without_buses()
    nets = weighted_nets(design, slacks, options)
    heavy = nets.named(overloaded) & ~nets.clock
    nets = with_load_weights(design.grid, nets, heavy)
    stale = heavy | nets.named(foreign)
    routes, changed = reroute_nets(design.grid, nets, design.routes, stale, _settings(host, design, options))
    # The flow has gone on from routes that were accepted, so overflow no longer stops it.
    figures = keep(host, design, routes, changed, options, tolerated=math.inf)
    host.info(211, f"Routed {changed.sum()} nets again: {summary(figures)}.")
    return figures
