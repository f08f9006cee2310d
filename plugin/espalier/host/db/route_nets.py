"""Read the nets to route. Each pin gets the g-cell that OpenROAD's router gives it, since it accepts no other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.errors import Declined
from espalier.core.ragged import offsets_of, owners
from espalier.formats.def_file import Def
from espalier.host.db.route_cells import Cells, MasterPin, shapes_of
from espalier.host.db.route_controls import declining
from espalier.host.db.route_grid import Technology
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.grid import Grid
from espalier.model.nets import Nets, Pins

_DRIVERS_FIRST = {"OUTPUT": 0, "INOUT": 1}
_INWARD = {"INPUT": "OUTPUT", "OUTPUT": "INPUT"}


@dataclass(frozen=True, eq=False)
class Netlist:
    """Nets, with each pin's name, whether it is a port or on a macro, and whether on a macro's top or right side."""

    nets: Nets
    pin_names: Array
    on_block: Bools
    far_side: Bools


class _Kinds(NamedTuple):
    """A table of every master's pins and then the ports. A port's centre is where it is in the design."""

    centres: Ints
    low: Array
    high: Array
    ranks: Ints
    loads: Floats
    drives: Floats
    ends_clock: Bools


def read_ports(host: Host) -> tuple[list[MasterPin], list[str]]:
    """The ports on signal nets, as pins that face into the design, and the names of those that are not placed."""
    rows = [tcl_list.split(row) for row in host.call_list("espalier::host::route_ports")]
    ports = [MasterPin(name, _INWARD.get(way, way), shapes_of(shapes), 0, 0, False) for name, way, _, shapes in rows]
    return ports, [name for name, _, placed, shapes in rows if placed != "1" or not shapes]


def read_netlist(
    host: Host,
    technology: Technology,
    layout: Def,
    cells: Cells,
    ports: list[MasterPin],
    routed: set[str],
    *,
    editing: bool,
) -> Netlist:
    """Every net that has two pins or more and no wires, if it is `routed` already or the user's controls ask for it."""
    grid, wired, via_nets = technology.grid, layout.wired_nets, layout.via_nets
    high_ports = {port.name for port in ports if port.shapes[:, 0].min() > technology.signal_range[1]}

    def wanted(name: str, pins: list[str]) -> bool:
        # Vias alone are a net's whole route, unless they are the stack under a port above the routing layers.
        if len(pins) < 2 or name in wired or (name in via_nets and high_ports.isdisjoint(pins)):
            return False
        return name in routed or technology.controls.wants(name, len(pins))

    names, offsets, pin_names, centres = _pin_locations(host, wanted)
    if editing and _off_grid(grid, centres).any():
        with declining("a pin outside the die"):
            host.call("espalier::host::route_clip_pins")
        names, offsets, pin_names, centres = _pin_locations(host, wanted)
        for pin in np.flatnonzero(_off_grid(grid, centres)):
            raise Declined(f"Pin {pin_names[pin]} is outside the die. Move its cell inside.", 581)
    table = _tabulate([pin for master in cells.masters for pin in master.pins], ports, technology.routing_layers[-1])
    owner, kinds = _identify(pin_names, cells, ports)
    order = np.argsort(owners(offsets) * 4 + table.ranks[kinds], kind="stable")
    owner, kinds, pin_cells = owner[order], kinds[order], grid.cell_at(centres[order])
    points, on_cell = table.centres[kinds], owner >= 0
    points[on_cell] = cells.locate(owner[on_cell], points[on_cell])
    pins = Pins(
        pin_cells,
        _within(grid, pin_cells, points),
        table.low[kinds],
        table.high[kinds],
        table.loads[kinds],
        np.zeros(len(kinds)),
    )
    clock = np.array([name in layout.clock_nets for name in names], bool)
    trunk = clock & (np.bincount(owners(offsets), table.ends_clock[kinds], len(names)) == 0)
    lowest, highest = np.where(trunk[:, None], technology.clock_range, technology.signal_range).astype(np.int8).T
    demand = _demand(host, technology, names, layout.rules)
    nets = Nets(
        offsets, pins, np.array(names, object), lowest, highest, demand, clock, table.drives[kinds[offsets[:-1]]]
    )
    nets = replace(nets, alpha=technology.controls.alphas_of(nets))
    is_macro = np.array([master.is_macro for master in cells.masters], bool)[cells.placement.masters]
    on_macro = np.append(is_macro, False)[owner]
    far_side = _on_far_side(cells, owner, points, np.flatnonzero(on_macro))
    return Netlist(_with_local_vias(nets), np.array(pin_names, object)[order], on_macro | ~on_cell, far_side)


def _off_grid(grid: Grid, centres: Ints) -> Bools:
    return np.any(grid.centre_of(grid.cell_at(centres)) != centres, axis=1)


def _pin_locations(host: Host, wanted: Callable[[str, list[str]], bool]) -> tuple[list[str], Ints, list[str], Ints]:
    names, counts, words = [], [], []
    for block in host.dump("grt::write_pin_locations").decode().split("\n\n")[:-1]:
        name, count, *pins = block.split()
        if wanted(name, pins[::3]):
            names.append(name)
            counts.append(int(count))
            words += pins
    centres = np.column_stack([np.array(list(map(int, words[axis::3])), np.int64) for axis in (1, 2)])
    return names, offsets_of(counts), words[::3], centres


def _tabulate(pins: list[MasterPin], ports: list[MasterPin], top: int) -> _Kinds:
    rows = []
    for number, pin in enumerate([*pins, *ports]):
        shapes = pin.shapes if number >= len(pins) else pin.shapes[pin.shapes[:, 0] <= top]
        shapes = shapes if len(shapes) else np.zeros((1, 5), np.int64)
        centre = (shapes[:, 1:3].min(axis=0) + shapes[:, 3:].max(axis=0)) // 2
        rows.append((*centre, shapes[:, 0].min(), shapes[:, 0].max(), _DRIVERS_FIRST.get(pin.direction, 2), *pin[3:]))
    table = np.array(rows, float).reshape(-1, 8)
    low, high = table[:, 2:4].astype(np.int8).T
    return _Kinds(
        table[:, :2].astype(np.int64),
        low,
        high,
        table[:, 4].astype(np.int64),
        table[:, 5],
        table[:, 6],
        table[:, 7] > 0,
    )


def _identify(pin_names: list[str], cells: Cells, ports: list[MasterPin]) -> tuple[Ints, Ints]:
    """Each pin's cell, or -1 for a port, and its row in the table of kinds."""
    firsts = offsets_of([len(master.pins) for master in cells.masters]).tolist()
    by_master = [
        {pin.name: first + i for i, pin in enumerate(m.pins)} for first, m in zip(firsts, cells.masters, strict=False)
    ]
    port_kinds = {port.name: firsts[-1] + i for i, port in enumerate(ports)}
    numbers, masters = {name: i for i, name in enumerate(cells.placement.names)}, cells.placement.masters.tolist()
    owner, kinds = [], []
    for name in pin_names:
        if name in port_kinds:
            cell, kind = -1, port_kinds[name]
        else:
            cell_name, _, pin = name.rpartition("/")
            while cell_name not in numbers and "/" in cell_name:  # a pin's own name may hold a slash
                cell_name = cell_name.rpartition("/")[0]
                pin = name[len(cell_name) + 1 :]
            cell = numbers[cell_name]
            kind = by_master[masters[cell]][pin]
        owner.append(cell)
        kinds.append(kind)
    return np.array(owner, np.int64), np.array(kinds, np.int64)


def _within(grid: Grid, cells: Ints, points: Ints) -> Ints:
    """Points moved into their cells: a pin on a border has its centre on either side."""
    rows, columns = np.divmod(cells, grid.columns)
    xs, ys = grid.xs, grid.ys
    return np.clip(
        points, np.column_stack([xs[columns], ys[rows]]), np.column_stack([xs[columns + 1], ys[rows + 1]]) - 1
    )


def _demand(host: Host, technology: Technology, names: list[str], rules: dict[str, str]) -> Array:
    """Nets x layers: the tracks that a wire takes, with the spacing of its non-default rule."""
    demand = np.ones((len(names), len(technology.tracks)), np.int16)
    by_rule: dict[str, Array] = {}
    for net, name in enumerate(names if rules else ()):
        if rule := rules.get(name):
            if rule not in by_rule:
                by_rule[rule] = demand[net].copy()
                for layer, width, spacing in np.array(
                    host.call_list("espalier::host::route_rule", name), np.int64
                ).reshape(-1, 3):
                    if tracks := technology.tracks[layer]:
                        reach = width // 2 + spacing + technology.widths[layer] // 2
                        by_rule[rule][layer] = max(-(-reach // tracks.pitch), 1)
            demand[net] = by_rule[rule]
    return demand


def _with_local_vias(nets: Nets) -> Nets:
    """A net within one g-cell still needs guides. Its driver is made to reach one layer further, which gives a via."""
    if not len(nets):
        return nets
    pins, drivers = nets.pins, nets.offsets[:-1]
    local = np.minimum.reduceat(pins.cells, drivers) == np.maximum.reduceat(pins.cells, drivers)
    bottom, top = np.minimum.reduceat(pins.low, drivers), np.maximum.reduceat(pins.high, drivers)
    low, high = pins.low.copy(), pins.high.copy()
    up, down = local & (top < nets.highest), local & (top >= nets.highest) & (bottom == top)
    high[drivers[up]], low[drivers[down]] = top[up] + 1, bottom[down] - 1
    return replace(nets, pins=replace(pins, low=low, high=high))


def _on_far_side(cells: Cells, owner: Ints, points: Ints, pins: Ints) -> Bools:
    sizes = np.array([master.size for master in cells.masters], np.int64).reshape(-1, 2)
    corners = [cells.locate(owner[pins], sizes[cells.placement.masters[owner[pins]]] * far) for far in (0, 1)]
    far_side = np.zeros(len(owner), bool)
    to_far, to_near = np.maximum(*corners) - points[pins], points[pins] - np.minimum(*corners)
    far_side[pins] = to_far.min(axis=1) <= to_near.min(axis=1)
    return far_side
