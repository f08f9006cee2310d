"""Describe the clock trees, their registers, the routes and the buses, whichever tool made them."""

import itertools
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.bus.streak.measures import group_regularity, longest_paths
from espalier.core.arrays import Bools, Ints
from espalier.core.columns import aligned
from espalier.core.errors import InputError
from espalier.formats.register_table import asked_by, cells_of, register_csv
from espalier.host.db.route_reader import RoutingDesign, has_routes, read_design
from espalier.host.db.route_segments import read_segments
from espalier.host.db.schedule_store import read_schedule
from espalier.host.db.snapshot import read_clock_nodes
from espalier.host.link.connection import Host
from espalier.host.sta.register_timing import read_register_rows
from espalier.host.sta.schedule_sdc import schedule_sdc
from espalier.model.buses import NO_ROUTER
from espalier.model.names import plain
from espalier.model.routes import Routes
from espalier.model.schedule import CHECKS, RegisterRow
from espalier.model.snapshot import Role
from espalier.steps.options import LOGGED_REGISTERS
from espalier.steps.route_result import figures_of, layer_table

_KEY = """\
  Times are in ps. Balanced, Wanted and Reached are latencies when the tree was built, at the slowest corner.
  The timer gives Latency now, and Shift is how much later that is than the balanced latency.
  Each check has the worst slack of the paths into or out of the register, then what skew has spent of it.
  Less than nothing spent is a gain."""
_UNTIMED = (
    "  The timer does not see this tree. For slacks, read the libraries and the SDC, and run set_propagated_clock."
)


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    registers = _registers(host, options)
    parts = _clocks(host), registers, _routes(host)
    text = "\n\n".join("\n".join(part) for part in parts if part)
    if options["file"]:
        host.write(options["file"], f"{text}\n".encode())
    else:
        host.print(text)
    return {}


def _registers(host: Host, options: Mapping[str, Any]) -> list[str]:
    """Write the files that were asked for, and return the report's part."""
    if not (schedule := read_schedule(host)):
        if options["csv"] or options["sdc"]:
            raise InputError(
                "The design has no clock schedule. Build its tree with Espalier, and keep it as ODB, not as DEF.", 617
            )
        return []
    if options["sdc"]:
        host.write(options["sdc"], schedule_sdc(host, schedule))
    most = LOGGED_REGISTERS if options["registers"] is None and not options["file"] else options["registers"]
    rows = read_register_rows(host, schedule) if most != 0 or options["csv"] else []
    if options["csv"]:
        host.write(options["csv"], register_csv(rows))
    return _register_table(rows, most) if most != 0 else []


def _clocks(host: Host) -> list[str]:
    corners = read_clock_nodes(host)
    nodes = next(iter(corners.values()))
    if not nodes.sinks.any():
        return ["Clocks: none reaches a register."]
    clocks, levels, lines = np.array(nodes.clocks), nodes.levels, []
    for clock in sorted(set(clocks[nodes.sinks])):
        sinks = nodes.sinks & (clocks == clock)
        cells = Counter(nodes.masters[node] for node in np.flatnonzero((nodes.roles == Role.CELL) & (clocks == clock)))
        lines += [
            f"Clock {clock or '(unknown)'}: {sinks.sum()} sinks",
            f"  Depth     {levels[sinks].min() - 1} to {levels[sinks].max() - 1} cells",
        ]
        for corner, timed in corners.items():
            if len(times := timed.arrivals[sinks & np.isfinite(timed.arrivals)]):
                where = f" at corner {corner}" * (len(corners) > 1)
                lines += [
                    f"  Latency   {times.min():.1f} to {times.max():.1f} ps, mean {times.mean():.1f} ps{where}",
                    f"  Skew      {np.ptp(times):.1f} ps{where}",
                ]
        lines.append(f"  Cells     {cells.total()}")
        lines += [f"    {count:6}  {master}" for master, count in sorted(cells.items())]
    return lines


def _register_table(rows: list[RegisterRow], most: int | None) -> list[str]:
    """The rows of the first `most` registers."""
    registers = [[*group] for _, group in itertools.groupby(rows, lambda row: row.pin.name)]
    shown = registers[:most]
    title = f"Registers: {len(shown)} of {len(registers)}, those furthest from balance first"
    if len(shown) < len(registers):
        title += ". -registers, -file and -csv list more"
    checks = [word for check in CHECKS for word in (check.replace("_", " ").capitalize(), "spent")]
    lines = [["Pin", "Balanced", "Wanted", "Reached", "Corner", "Latency", "Shift", *checks, "Asked for by"]]
    for register in shown:
        for number, cells in enumerate(map(cells_of, register)):
            built = [cells[key] for key in ("pin", "balanced_ps", "wanted_ps", "reached_ps")]
            now = [cells["corner"], cells["latency_ps"], cells["shift_ps"]]
            now += [cells[f"{check}_{what}_ps"] for check in CHECKS for what in ("slack", "spent")]
            if number:
                lines.append([""] * len(built) + [cell or "-" for cell in now] + [""])
            else:
                lines.append([*built, *(cell or "-" for cell in now), asked_by(cells)])
    sides = ["<", *">>>", "<", *">" * (2 + len(checks)), "<"]
    if len(shown[0]) == 1:
        corner = lines[0].index("Corner")
        for line in sides, *lines:
            del line[corner]
    table = aligned(lines, "".join(sides)).splitlines()
    return [title, _KEY if rows[0].corner else _UNTIMED, *(f"  {line}" for line in table)]


def _routes(host: Host) -> list[str]:
    if not has_routes(host):
        return ["Routes: none yet."]
    design = read_design(host, read_segments(host), editing=False)
    grid, routes = design.grid, design.routes
    usage = routes.usage(grid, design.nets.demand)
    figures = figures_of(grid, routes, usage)
    clock, tile = figures_of(grid, routes.of(design.nets.clock), usage), grid.tile[0] / grid.units
    return [
        f"Routes: {figures['nets']:.0f} nets on {grid.columns} x {grid.rows} g-cells of {tile:g} um",
        f"  Wire      {figures['wirelength']:.0f} um, of which {clock['wirelength']:.0f} um in clock nets",
        f"  Vias      {figures['vias']:.0f}",
        f"  Overflow  {figures['overflow']:.0f}",
        *(f"  {line}" for line in layer_table(grid, usage)),
        *_buses(design),
    ]


def _buses(design: RoutingDesign) -> list[str]:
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
