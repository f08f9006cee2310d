"""What the three routing steps do alike: weight the nets before, and check, write and measure the routes after."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from espalier.checks.routes import describe_faults, route_faults
from espalier.core.arrays import Array, Bools
from espalier.core.errors import Declined, InputError
from espalier.formats.congestion_report import congestion_report
from espalier.host.db import route_reader
from espalier.host.db.bus_store import drop_wires
from espalier.host.db.route_reader import RoutingDesign
from espalier.host.db.route_segments import read_guides, read_segments, write_routes
from espalier.host.link.connection import Host
from espalier.host.sta.slacks import read_slacks
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.router import reroute_nets
from espalier.route.settings import Settings
from espalier.timing.slacks import Slacks

NO_WIRE_RC = "Wires have no resistance or capacitance. Give them with set_wire_rc and set_layer_rc."


def slacks_for(host: Host, options: Mapping[str, Any], *, routed: bool) -> Slacks | None:
    """The critical pins, or None if timing is not wanted or the design has none."""
    if not options["timing_weight"] or not route_reader.has_clocks(host):
        return None
    if not route_reader.has_wire_rc(host):
        host.warn(203, f"{NO_WIRE_RC} Until then, routes ignore timing.")
        return None
    return read_slacks(host, routed=routed)


def weighted_nets(design: RoutingDesign, slacks: Slacks | None, options: Mapping[str, Any]) -> Nets:
    return route_reader.with_delay_weights(design, slacks, options["timing_weight"]) if slacks else design.nets


def require_routes(host: Host) -> None:
    if not route_reader.has_routes(host):
        raise Declined("The design has no global routes. Run global_route first.", 205)


def read_for_improvement(host: Host, options: Mapping[str, Any]) -> tuple[RoutingDesign, Bools, Bools]:
    """A routed design with its nets weighted, which of them may change, and which had to be routed again.

    Clock nets keep the balance that they were built for. A route that misses a pin, because a cell has moved since it
    was made, cannot be written back, and is replaced.
    """
    route_reader.require_placed_cells(host)  # the timer would stop at one first, and not say what to do
    require_routes(host)
    segments, slacks = read_segments(host), slacks_for(host, options, routed=True)
    design = route_reader.read_design(host, segments).without_buses()
    grid, nets, routes = design.grid, weighted_nets(design, slacks, options), design.routes
    faults, changed = route_faults(grid, nets, routes), np.zeros(len(nets), bool)
    if len(stale := np.flatnonzero(~routes.reach(grid, nets))):
        host.warn(
            212,
            f"{len(stale)} nets, such as {nets.names[stale[0]]}, have pins that moved, and are routed again.",
        )
        routes, changed = reroute_nets(grid, nets, routes, changed, Settings(via=options["via_cost"]))
    movable = ~nets.clock & ~nets.named(route_reader.dont_touch_nets(host))
    for culprits in faults.values():
        movable[culprits] = False
    return replace(design, nets=nets, routes=routes), movable, changed


def overflow_of(design: RoutingDesign) -> int:
    return int(design.grid.overflow(design.routes.usage(design.grid, design.nets.demand)).sum())


def keep(
    host: Host, design: RoutingDesign, routes: Routes, changed: Bools, options: Mapping[str, Any], tolerated: float = 0
) -> dict[str, float]:
    """Check the `changed` nets' routes, write all of them with those of the buses, and return the figures.

    More overflow than is `tolerated` is an error, unless the options allow congestion.
    """
    held, wanted = design.held, design.held.bits.copy()
    wanted[~held.bits] = changed
    grid, nets, routes = held.grid, held.nets, held.with_others(routes)
    checked = nets.take(np.flatnonzero(wanted))
    if faults := route_faults(grid, checked, routes.renumbered(np.where(wanted, np.cumsum(wanted) - 1, -1))):
        raise Declined(f"The routes failed their check, which is a bug: {describe_faults(checked, faults)}.", 206)
    usage = routes.usage(grid, nets.demand)
    figures, report = figures_of(grid, routes, usage), options["congestion_report_file"]
    if options["verbose"]:
        host.print("\n".join(layer_table(grid, usage)))
    if report:
        write_text(host, report, congestion_report(grid, nets, routes) if figures["overflow"] else "")
    if figures["overflow"]:
        where = f"{report} shows where" if report else "-congestion_report_file shows where"
        text = f"The routes overflow by {figures['overflow']:.0f} tracks; {where}."
        if figures["overflow"] > tolerated and not options["allow_congestion"]:
            raise Declined(
                f"{text} Lower set_global_routing_layer_adjustment or the placement density, allow more layers, "
                "or keep the routes with -allow_congestion.",
                207,
            )
        host.warn(208, text)
    write_routes(host, grid, nets, routes, allow_congestion=options["allow_congestion"])
    drop_wires(host, design.buses.wired_bits - set(nets.names[held.bits]))  # their pins have moved
    if options["guide_file"]:
        write_text(host, options["guide_file"], read_guides(host))
    return figures


def figures_of(grid: Grid, routes: Routes, usage: Array) -> dict[str, float]:
    """The wirelength is that of the guides, as OpenROAD counts it: each wire reaches half a g-cell past its ends."""
    lengths = routes.lengths(grid)
    return {
        "nets": int(np.count_nonzero(np.bincount(routes.nets))),
        "wirelength": float(lengths.sum() + np.count_nonzero(lengths)) * grid.tile[0] / grid.units,
        "vias": routes.via_count,
        "overflow": int(grid.overflow(usage).sum()),
    }


def layer_table(grid: Grid, usage: Array) -> list[str]:
    """Tracks, summed over all of each layer's edges."""
    width = max(len(name) for name in ("Layer", *grid.layers.names))
    lines = [f"{'Layer':{width}}  {'Direction':10} {'Capacity':>10} {'Used':>10} {'Share':>7} {'Overflow':>9}"]
    totals = (values.sum(axis=(1, 2)) for values in (grid.capacity, usage, grid.overflow(usage)))
    for name, horizontal, capacity, used, over in zip(grid.layers.names, grid.layers.horizontal, *totals, strict=True):
        if capacity or used:
            direction = "horizontal" if horizontal else "vertical"
            lines.append(
                f"{name:{width}}  {direction:10} {capacity:10} {used:10} {used / max(capacity, 1):7.1%} {over:9}"
            )
    return lines


def summary(figures: Mapping[str, float]) -> str:
    return f"{figures['wirelength']:.0f} um of wire, {figures['vias']:.0f} vias, overflow {figures['overflow']:.0f}"


def write_text(host: Host, path: str, text: str) -> None:
    try:
        host.write(path, text.encode())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.", 209) from None
