"""Take a snapshot of the design in a running OpenROAD, whichever tool built its clock tree and routes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import HostError
from espalier.host.db.bus_store import read_buses
from espalier.host.db.route_reader import has_routes, read_design
from espalier.host.db.route_segments import read_segments
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.snapshot import ClockNodes, Congestion, Endpoints, NetTable, Role, Segments, Snapshot


class _ClockPin(NamedTuple):
    net: int
    drives: bool
    point: tuple[int, int]
    instance: str  # empty for a port
    box: list[int]
    name: str
    master: str
    is_sink: bool
    clock: str
    arrivals: str  # at each corner; empty where no clock arrives

    @classmethod
    def parse(cls, words: list[str]) -> "_ClockPin":
        net, drives, x, y, instance, box, name, master, is_sink, clock, arrivals = words
        point, corners = (int(x), int(y)), list(map(int, box.split()))
        return cls(int(net), drives == "1", point, instance, corners, name, master, is_sink == "1", clock, arrivals)


def take_snapshot(host: Host) -> Snapshot:
    """The design as it stands, timed with the parasitics that the host has now. The design is left as it was."""
    header = host.call_list("espalier::host::snapshot_header")
    if not header:
        raise HostError("There is no design to save. Load one with read_db or read_def first.", 344)
    design, units, die, stack = header
    layers, directions = _columns(tcl_list.split(stack), 2)
    net_rows, clock_rows = map(tcl_list.split, host.call_list("espalier::host::snapshot_nets"))
    nets = _net_table(net_rows)
    routes, congestion = _routing(host, nets.names, len(layers))
    return Snapshot(
        design=design,
        units=int(units),
        die=np.array(die.split(), np.int64),
        layers=layers,
        horizontal=np.array([direction == "HORIZONTAL" for direction in directions], bool),
        nets=nets,
        clock=next(iter(_clock_nodes(host, clock_rows).values())),
        routes=routes,
        congestion=congestion,
        endpoints=_endpoints(host),
        layout=_layout(host),
        buses=read_buses(host).buses,
    )


def read_clock_nodes(host: Host) -> dict[str, ClockNodes]:
    """The clock networks alone, as timed at each corner."""
    return _clock_nodes(host, tcl_list.split(host.call_list("espalier::host::snapshot_nets")[1]))


def _columns(words: Sequence[str], count: int) -> list[tuple[str, ...]]:
    return [tuple(words[column::count]) for column in range(count)]


def _picoseconds(seconds: Sequence[str]) -> Floats:
    times = np.array([float(time or math.nan) for time in seconds])
    return np.where(np.abs(times) < 1, times * 1e12, math.nan)  # the timer's infinity is 1e30


def _net_table(rows: list[str]) -> NetTable:
    names, slacks, places = _columns(rows, 3)
    counts = [len(place.split()) // 2 for place in places]
    pins = np.array(" ".join(places).split(), np.int64).reshape(-1, 2)
    return NetTable(names, _picoseconds(slacks), np.cumsum([0, *counts], dtype=np.int64), pins)


def _endpoints(host: Host) -> Endpoints:
    rows = zip(*_columns(host.call_list("espalier::host::snapshot_endpoints"), 3), strict=True)
    constrained = sorted(row for row in rows if min(abs(float(row[1])), abs(float(row[2]))) < 1)
    names, setup, hold = _columns([word for row in constrained for word in row], 3)
    return Endpoints(names, _picoseconds(setup), _picoseconds(hold))


def _layout(host: Host) -> dict[str, bytes]:
    count = int(host.call("espalier::host::snapshot_lef_count"))
    files = {f"library{index}.lef": host.dump("espalier::host::snapshot_lef", index) for index in range(count)}
    return {**files, "design.def": host.dump("write_def")}


def _clock_nodes(host: Host, rows: list[str]) -> dict[str, ClockNodes]:
    pins = [_ClockPin.parse(rows[start : start + 11]) for start in range(0, len(rows), 11)]
    nodes = list(_walk(pins))
    untimed = ClockNodes(
        names=tuple(pin.name for pin, _, _ in nodes),
        masters=tuple(pin.master for pin, _, _ in nodes),
        clocks=tuple(pin.clock for pin, _, _ in nodes),
        roles=np.array([role for _, role, _ in nodes], np.int64),
        points=np.array([pin.point for pin, _, _ in nodes], np.int64).reshape(-1, 2),
        boxes=np.array([pin.box for pin, _, _ in nodes], np.int64).reshape(-1, 4),
        parents=np.array([parent for _, _, parent in nodes], np.int64),
        nets=np.array([pin.net if parent >= 0 else -1 for pin, _, parent in nodes], np.int64),
        arrivals=np.full(len(nodes), math.nan),
    )
    corners = host.call_list("espalier::host::corner_names")
    words = [word for pin, _, _ in nodes for word in pin.arrivals.split() or [""] * len(corners)]
    arrivals = _picoseconds(words).reshape(-1, len(corners))
    return {corner: replace(untimed, arrivals=times) for corner, times in zip(corners, arrivals.T, strict=True)}


def _walk(pins: list[_ClockPin]) -> Iterator[tuple[_ClockPin, Role, int]]:
    """Each node with its role and parent, breadth first. A cell with two clock inputs hangs from the first reached."""
    loads: dict[int, list[_ClockPin]] = defaultdict(list)
    outputs: dict[str, list[_ClockPin]] = defaultdict(list)
    for pin in pins:
        (outputs[pin.instance] if pin.drives else loads[pin.net]).append(pin)
    ports = outputs.pop("", [])
    fed = {pin.instance for pin in pins if not pin.drives}
    inner = [pin for drivers in outputs.values() for pin in drivers]
    count = 0
    for source in ports + sorted(inner, key=lambda pin: pin.instance in fed):  # those left at the end are in loops
        if source.net not in loads:
            continue
        yield source, Role.SOURCE, -1
        queue = [(source.net, count)]
        count += 1
        for net, parent in queue:
            for pin in loads.pop(net, []):
                onward = outputs.get(pin.instance, [])
                yield pin, Role.CELL if onward else Role.SINK if pin.is_sink else Role.LOAD, parent
                queue += [(driver.net, count) for driver in onward]
                count += 1


def _routing(host: Host, nets: Sequence[str], layer_count: int) -> tuple[Segments, Congestion]:
    if not has_routes(host):
        border, nothing = np.zeros(1, np.int64), np.zeros((layer_count, 0, 0), np.int64)
        return Segments.from_rows(np.zeros(0, np.int64)), Congestion(border, border, nothing, nothing)
    design = read_design(host, read_segments(host), editing=False)
    grid, numbers = design.grid, {name: number for number, name in enumerate(nets)}
    routes = design.routes.renumbered(np.array([numbers.get(name, -1) for name in design.nets.names], np.int64))
    ends = grid.centre_of(routes.cells.ravel()).reshape(-1, 4)
    capacity, usage = (
        tracks.astype(np.int64).transpose(0, 2, 1)
        for tracks in (grid.capacity, design.routes.usage(grid, design.nets.demand))
    )
    segments = Segments.from_rows(np.column_stack([routes.nets, ends, routes.layers]))
    return segments, Congestion(grid.xs, grid.ys, capacity, usage)
