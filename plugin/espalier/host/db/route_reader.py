"""Read a design for global routing: its grid, its nets, their timing, and the routes that it has."""

from dataclasses import dataclass, replace

import numpy as np

from espalier.bus.grouping import Terminals
from espalier.bus.keeping import Held, hold, nets_on
from espalier.core.arrays import Array
from espalier.core.errors import Declined
from espalier.formats.def_file import Def
from espalier.host.db.bus_store import StoredBuses, read_buses
from espalier.host.db.route_cells import Cells, read_master
from espalier.host.db.route_controls import declining
from espalier.host.db.route_grid import read_grid, read_technology
from espalier.host.db.route_nets import Netlist, read_netlist, read_ports
from espalier.host.db.route_segments import net_names, parse_segments
from espalier.host.link.connection import Host
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.timing.criticality import delay_weights
from espalier.timing.slacks import Slacks

_CURABLE_OVERLOAD = 0.2  # of a load limit: about the most that other layers can take off a net


@dataclass(frozen=True, eq=False)
class RoutingDesign:
    """The nets that need global routes, and the routes that they have so far.

    Attributes:
        free: capacity before derating.
        held: the routes of buses that still suit their nets.
    """

    grid: Grid
    free: Array
    nets: Nets
    routes: Routes
    terminals: Terminals
    buses: StoredBuses
    held: Held

    def without_buses(self) -> "RoutingDesign":
        """The nets that are not held, in the capacity that is left. `held` can put the two together again."""
        if not self.held.bits.any():
            return self
        held, ordinary = self.held, ~self.held.bits
        return replace(
            self,
            grid=replace(self.grid, capacity=np.maximum(self.grid.capacity - held.usage, 0)),
            free=np.maximum(self.free - held.usage, 0),
            nets=self.nets.take(np.flatnonzero(ordinary)),
            routes=held.others(self.routes),
            terminals=Terminals(*(column[ordinary[self.nets.pin_nets]] for column in self.terminals)),
        )

    @property
    def wide_nets(self) -> set[str]:
        """Those that take several tracks a wire."""
        return set(self.nets.names[(self.nets.demand > 1).any(axis=1)])

    def too_wide(self) -> set[str]:
        """The wide nets that cross an edge which overflows."""
        if not (wide := self.wide_nets):
            return wide
        overfull = self.routes.usage(self.grid, self.nets.demand) > self.grid.capacity
        return wide.intersection(self.nets.names[nets_on(self.grid, self.nets, self.routes, overfull)])

    def with_plain_wires(self, names: set[str]) -> "RoutingDesign":
        """The design with one track for each wire of these nets. Their rules stay, for the detailed router."""
        if not names:
            return self

        def plain(nets: Nets) -> Nets:
            return replace(nets, demand=np.where(nets.named(names)[:, None], 1, nets.demand).astype(np.int16))

        return replace(self, nets=plain(self.nets), held=replace(self.held, nets=plain(self.held.nets)))


def has_routes(host: Host) -> bool:
    return host.call("espalier::host::route_exists") == "1"


def require_placed_cells(host: Host) -> None:
    _refuse_unplaced(host, host.call_list("espalier::host::unplaced_cells"))


def _refuse_unplaced(host: Host, cells: list[str]) -> None:
    if culprit := host.call("espalier::host::route_first_connected", cells):
        raise Declined(f"Cell {culprit} is not placed. Run global_placement and detailed_placement first.", 201)


def read_design(host: Host, segments: bytes = b"", *, editing: bool = True) -> RoutingDesign:
    """The design, with the routes in `segments`.

    If `editing`, OpenROAD's router forgets its routes and looks at the pins afresh, so routes must be written next.
    """
    if editing:
        host.call("espalier::host::route_mark_clock_nets")
    layout = Def(host.dump("write_def").decode(), int(host.call(host.call("ord::get_db_block"), "getDbUnitsPerMicron")))
    placement = layout.placement()
    ports, unplaced_ports = read_ports(host)
    _refuse_unplaced(host, [placement.names[cell] for cell in np.flatnonzero(placement.orientations < 0)])
    if unplaced_ports:
        raise Declined(f"Port {unplaced_ports[0]} is not placed. Run place_pins first.", 202)
    buses = read_buses(host)
    layout.forget_wires(buses.wired_bits)  # they are counted by their global routes
    if editing:
        with declining("the design"):
            host.call("espalier::host::route_begin")
    else:  # a net's detailed wires would stand in the way of its own global route
        layout.forget_wires(net_names(segments))
    technology = read_technology(host)
    cells = Cells(placement, [read_master(host, name) for name in placement.master_names])
    routed = net_names(segments) | net_names(buses.segments)
    netlist = read_netlist(host, technology, layout, cells, ports, routed, editing=editing)
    grid, free = read_grid(host, technology, layout, cells)
    grid, nets = _with_macro_access(grid, netlist), _within_edges(grid, netlist.nets)
    held = hold(grid, nets, parse_segments(buses.segments, grid, nets), nets.named(buses.wired_bits))
    routes, terminals = parse_segments(segments, grid, nets), Terminals(netlist.pin_names, netlist.on_block)
    design = RoutingDesign(grid if editing else held.grid, free, nets, routes, terminals, buses, held)
    return design.with_plain_wires(design.too_wide())


def dont_touch_nets(host: Host) -> set[str]:
    return set(host.call_list("espalier::host::route_dont_touch_nets"))


def overloaded_nets(host: Host) -> set[str]:
    """Those that are over their driver's load limit, on the parasitics as they are, by what other layers might cure."""
    return set(host.call_list("espalier::host::route_overloaded_nets", _CURABLE_OVERLOAD))


def has_clocks(host: Host) -> bool:
    return host.call("espalier::host::route_has_clocks") == "1"


def has_wire_rc(host: Host) -> bool:
    return float(host.call("est::wire_signal_capacitance", host.call("espalier::host::route_corner"))) > 0


def with_delay_weights(design: RoutingDesign, slacks: Slacks, worth: float) -> Nets:
    """The nets with a weight on the delay to each critical sink.

    At a `worth` of 1, a hundredth of the period costs as much as a hundredth of all the wire.
    """
    nets, drivers = design.nets, design.nets.offsets[:-1]
    if not len(nets):
        return nets
    values = np.array([slacks.by_pin.get(name, np.inf) for name in design.terminals.names])
    values[drivers] = values[nets.clock[nets.pin_nets]] = np.inf
    extents = np.maximum.reduceat(nets.pins.points, drivers) - np.minimum.reduceat(nets.pins.points, drivers)
    wire = float((extents / design.grid.tile).sum())
    return replace(nets, pins=replace(nets.pins, delay_weights=delay_weights(values, slacks.period, worth * wire)))


def _within_edges(grid: Grid, nets: Nets) -> Nets:
    """A wire that is wider than derating leaves of an ordinary edge takes the whole of one."""
    usual = [np.median(edges[edges > 0]) if edges.any() else 1 for edges in grid.capacity]
    return replace(nets, demand=np.minimum(nets.demand, np.array(usual, np.int16)))


def _with_macro_access(grid: Grid, netlist: Netlist) -> Grid:
    """A pin's shape counts against the edge above it or to its right, so give back the track by which it is reached."""
    pins = netlist.nets.pins
    layers, cells = pins.high[netlist.far_side], pins.cells[netlist.far_side]
    rows, columns = np.divmod(cells, grid.columns)
    inside = np.where(grid.layers.horizontal[layers], columns + 1 < grid.columns, rows + 1 < grid.rows)
    np.add.at(grid.capacity, (layers[inside], rows[inside], columns[inside]), 1)
    return grid
