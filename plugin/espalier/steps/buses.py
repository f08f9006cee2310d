"""Route buses as buses, and move whatever is in their way."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from espalier.bus.grouping import Groups, between_blocks, found_groups, named_groups
from espalier.bus.keeping import hold, nets_on
from espalier.bus.planning import Plan, Request, plan_buses
from espalier.bus.streak.settings import StreakSettings
from espalier.core.arrays import Array, Ints
from espalier.host.db import route_reader
from espalier.host.db.bus_store import StoredBuses, drop_wires, write_buses
from espalier.host.db.bus_tracks import Tracks
from espalier.host.db.route_reader import RoutingDesign
from espalier.host.db.route_segments import format_segments, read_segments
from espalier.host.link.connection import Host
from espalier.model.bus_problem import BusWires
from espalier.model.buses import MARCH, NO_ROUTER, STREAK, Bus
from espalier.model.routes import Routes
from espalier.route.router import reroute_nets
from espalier.route.settings import Settings
from espalier.steps.route_result import keep, slacks_for, summary, weighted_nets


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    route_reader.require_placed_cells(host)
    segments = read_segments(host) if route_reader.has_routes(host) else b""
    design = route_reader.read_design(host, segments)
    is_routed = len(design.without_buses().routes) > 0
    if not options["restore"]:
        groups = _groups(host, design, options)
        design = _with_buses(host, design, groups, options)
    buses = design.buses.buses
    routed = sum(bus.router != NO_ROUTER for bus in buses)
    figures = {"buses": routed, "bus_bits": design.held.bits.sum(), "failed_buses": len(buses) - routed}
    host.info(262, f"{routed} of {len(buses)} buses are routed as buses, with {figures['bus_bits']} bits.")
    rest = design.without_buses()
    if not is_routed:
        keep(host, rest, rest.routes, np.zeros(len(rest.nets), bool), options)
        return figures
    return figures | _make_way(host, rest, options)


def _groups(host: Host, design: RoutingDesign, options: Mapping[str, Any]) -> Groups:
    """Each bus's bits are in the order in which their drivers stand."""
    if options["buses"]:
        groups = named_groups(options["buses"], design.nets, design.terminals)
    elif not (groups := found_groups(design.nets, design.terminals, options["min_bits"])):
        host.warn(263, f"Found no bus of {options['min_bits']} bits or more at a macro or port. Name one with -buses.")
    drivers = design.nets.pins.points[design.nets.offsets[:-1]]
    return {name: bits[np.lexsort(drivers[bits].T)] for name, bits in groups.items()}


def _with_buses(host: Host, design: RoutingDesign, groups: Groups, options: Mapping[str, Any]) -> RoutingDesign:
    """Earlier buses stay, unless they share a net with one of `groups`."""
    grid, nets = design.grid, design.nets
    names = {name: tuple(nets.names[bits]) for name, bits in groups.items()}
    named = {bit for bits in names.values() for bit in bits}
    earlier = tuple(bus for bus in design.buses.buses if named.isdisjoint(bus.bits))
    staying = design.held.routes.of(nets.named({bit for bus in earlier for bit in bus.bits}))
    drop_wires(host, design.buses.wired_bits - StoredBuses(earlier).wired_bits)
    # A clock net that has a route keeps it, and with it the balance of its tree.
    taken = Routes.join([staying, design.routes.of(nets.clock)]).usage(grid, nets.demand)
    plan = _plan(host, design, groups, taken, options)
    for name, why in sorted(plan.failures.items()):
        host.warn(264, f"Bus {name} cannot be routed as one, since {why}. Its bits are routed as ordinary nets.")
    routers = dict.fromkeys(plan.routes, STREAK) | dict.fromkeys(plan.wires, MARCH)
    buses = (*earlier, *(Bus(name, routers.get(name, NO_ROUTER), bits) for name, bits in names.items()))
    routes = Routes.join([staying, *plan.routes.values()])
    stored = StoredBuses(buses, format_segments(grid, nets, routes))
    write_buses(host, stored)
    return replace(design, buses=stored, held=hold(grid, nets, routes, nets.named(stored.wired_bits)))


def _plan(host: Host, design: RoutingDesign, groups: Groups, taken: Array, options: Mapping[str, Any]) -> Plan:
    if not groups:
        return Plan()
    nets = weighted_nets(design, slacks_for(host, options, routed=False), options)
    tracks = functools.cache(lambda: Tracks(host))

    def pins_of(bits: Ints) -> dict[str, list[str]]:
        return {nets.names[bit]: list(design.terminals.names[slice(*nets.offsets[bit : bit + 2])]) for bit in bits}

    def on_tracks(some: Groups) -> dict[str, BusWires | None]:
        from espalier.bus.march.router import route_on_tracks

        problem = tracks().problem({name: pins_of(bits) for name, bits in some.items()})
        return dict(zip(some, route_on_tracks(problem), strict=True))

    settings = StreakSettings(options["selection"], options["via_cost"], options["length_tolerance"])
    direct = between_blocks(nets, design.terminals)
    plan = plan_buses(Request(design.grid, nets, groups, direct, options["router"], settings), taken, on_tracks)
    for name, wires in plan.wires.items():
        tracks().write(pins_of(groups[name]), wires)
    return plan


def _make_way(host: Host, rest: RoutingDesign, options: Mapping[str, Any]) -> dict[str, float]:
    grid, nets = rest.grid, rest.nets
    crowded = (rest.routes.usage(grid, nets.demand) > grid.capacity) & (rest.held.usage > 0)
    in_the_way = nets_on(grid, nets, rest.routes, crowded)
    routes, changed = reroute_nets(grid, nets, rest.routes, in_the_way, Settings(via=options["via_cost"]))
    tolerated = (
        math.inf if options["restore"] else int(grid.overflow(rest.routes.usage(grid, nets.demand))[~crowded].sum())
    )
    figures = keep(host, rest, routes, changed, options, tolerated)
    host.info(265, f"Routed {changed.sum()} other nets again: {summary(figures)}.")
    return figures
