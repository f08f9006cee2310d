"""Describe the buses by the global routes that they have now."""

import numpy as np

from espalier.bus.grouping import plain
from espalier.bus.streak.measures import group_regularity, longest_paths
from espalier.core.arrays import Bools, Ints
from espalier.host.db.route_reader import RoutingDesign
from espalier.model.buses import NO_ROUTER
from espalier.model.routes import Routes


def describe_buses(design: RoutingDesign) -> list[str]:
    """A bit is kept if it still has the route that its bus gave it. Its length is that to its furthest sink."""
    if not (buses := design.buses.buses):
        return []
    grid, numbers = design.grid, {name: number for number, name in enumerate(design.nets.names)}
    has_route = design.routes.reach(grid, design.nets)
    members = [[numbers[bit] for bit in bus.bits if bit in numbers and has_route[numbers[bit]]] for bus in buses]
    bits = np.array([bit for each in members for bit in each], np.int64)
    owners = np.repeat(np.arange(len(buses)), [len(each) for each in members])
    places = np.full(len(design.nets), -1)
    places[bits] = np.arange(len(bits))
    nets, routes, kept = design.nets.take(bits), design.routes.renumbered(places), _kept(design)[bits]
    lengths = longest_paths(grid, nets, routes) * grid.tile[0] / grid.units
    shares = group_regularity(grid, nets, routes, owners, by_bit=True)
    width = max(len(name) for name in ("Bus", *(plain(bus.name) for bus in buses)))
    lines = [
        "",
        f"Buses: {sum(bus.router != NO_ROUTER for bus in buses)} of {len(buses)} routed as buses",
        f"  {'Bus':{width}}  {'Router':6} {'Bits':>5} {'Kept':>5} {'Shortest':>11} {'Longest':>11} {'Regularity':>10}",
    ]
    for number, bus in enumerate(buses):
        own = owners == number
        line = f"  {plain(bus.name):{width}}  {bus.router:6} {len(bus.bits):5} {kept[own].sum():5}"
        if own.any():
            line += f" {lengths[own].min():8.1f} um {lengths[own].max():8.1f} um {shares[number]:10.0%}"
        lines.append(line)
    return lines


def _kept(design: RoutingDesign) -> Bools:
    grid, held = design.grid, design.held

    def edges(routes: Routes) -> Ints:
        segments, cells = routes.steps(grid)
        return (
            routes.nets[segments].astype(np.int64) * len(grid.layers) + routes.layers[segments, 0]
        ) * grid.cell_count + cells

    kept = held.bits.copy()
    kept[np.setxor1d(edges(held.routes), edges(design.routes.of(held.bits))) // grid.capacity.size] = False
    return kept
