"""Keep the database in step with our timer's graph, by writing only what differs, and time it there."""

from collections import defaultdict

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.errors import Declined, HostError
from espalier.host.db.repair_reader import ORIENTATIONS, RepairReader
from espalier.host.db.route_reader import has_routes, require_placed_cells
from espalier.host.link.connection import Host
from espalier.host.sta.anchors import count_violations, read_end_slacks, read_parasitics
from espalier.model.names import plain
from espalier.optimise.design import Design
from espalier.optimise.placement import FREE
from espalier.optimise.repair import Signoff
from espalier.timing.criticality import CRITICAL_SHARE
from espalier.timing.graph import NONE
from espalier.timing.slacks import Slacks

_PLACE = ("cell", "x", "y", "flips_x", "flips_y")


class RepairWriter:
    """A net that has a port keeps its name, whichever of the graph's nets that port is on."""

    def __init__(self, host: Host, reader: RepairReader) -> None:
        self._host, self._reader, self._timer = host, reader, reader.timer
        timer, count = reader.timer, len(reader.names)
        self._names = [*reader.names, *[""] * (len(timer.graph.instances) - count)]
        self._net_names = np.array(
            [*reader.net_names, *[""] * (len(timer.graph.nets) + 1 - len(reader.net_names))], object
        )
        self._is_port = np.isin(np.arange(len(self._names)), np.arange(count - reader.ports, count))
        self._port_pins = np.flatnonzero(self._is_port[timer.pins["instance"]] & (timer.pins["net"] != NONE))
        self._port_nets = self._net_names[timer.pins["net"][self._port_pins]]
        self._net_names[timer.pins["net"][self._port_pins]] = ""
        self._is_loose = np.r_[
            [not name for name in reader.net_names], np.zeros(len(self._net_names) - len(reader.net_names), bool)
        ]
        self._first = self._written = timer.graph.instances.copy()
        self._connected = self._wanted_nets()
        self._first_connected = self._connected

    def write(self, design: Design) -> set[str]:
        """Write the graph as it is now. Returns the nets that have gained or lost a pin."""
        host, timer, now, was = self._host, self._timer, self._timer.graph.instances, self._written
        is_live, was_live = now["cell"] != NONE, was["cell"] != NONE
        new = np.flatnonzero(is_live & ~was_live).tolist()
        self._name_new(new, {*design.hold_buffers})
        wanted = self._wanted_nets()
        buffers = [word for at in new for word in (self._names[at], self._master(at), self._neighbour(at))]
        host.call("espalier::host::repair_create", sorted({*wanted} - {*self._connected} - {""}), buffers)
        changed = is_live & np.any([now[name] != was[name] for name in _PLACE], axis=0)
        host.call(
            "espalier::host::place_clock_cells",
            [word for at in np.flatnonzero(changed).tolist() for word in self._place(at)],
        )
        by_zone = defaultdict(list)
        for at in new:
            by_zone[int(design.rights["zone"][at])].append(self._names[at])
            self._reader.pin_numbers |= {plain("/".join(self._pin(pin))): pin for pin in timer.pins_of(at)}
        for zone, names in by_zone.items():
            self._reader.zones.join(zone, names)
        owners = timer.pins["instance"]
        moved = np.flatnonzero((wanted != self._connected) & is_live[owners] & ~self._is_port[owners]).tolist()
        host.call(
            "espalier::host::connect_clock_pins", [word for pin in moved for word in (*self._pin(pin), wanted[pin])]
        )
        host.call("espalier::host::destroy_cells", [self._names[at] for at in np.flatnonzero(was_live & ~is_live)])
        host.call("espalier::host::repair_destroy_nets", sorted({*self._connected} - {*wanted} - {""}))
        is_new = wanted != self._connected
        rewired = {*wanted[is_new], *self._connected[is_new]}
        self._written, self._connected = now.copy(), wanted
        return rewired

    def legalise(self, design: Design) -> None:
        """Have the host make the placement legal by its own rules, and follow what it moves."""
        host, timer, rows = self._host, self._timer, design.placer.rows
        if host.call("espalier::host::repair_is_legal") == "1":
            return
        is_cell = (timer.instances["cell"] != NONE) & ~self._is_port
        _legalise(host, [self._names[at] for at in np.flatnonzero(design.freedom.stays & is_cell)])
        words = host.call_list("espalier::host::repair_cells", [])
        places = {words[at]: words[at + 2 : at + 5] for at in range(0, len(words), 7)}
        moved = []
        for at in np.flatnonzero(is_cell).tolist():
            if (place := places[self._names[at]])[:2] != [*map(str, self._place(at)[2:4])]:
                x, y = (int(each) / self._reader.cells.units for each in place[:2])
                timer.move(at, x, y, ORIENTATIONS.index(place[2]) >= 2)
                timer.assign(timer.instances["flips_x"], at, ORIENTATIONS.index(place[2]) & 1)
                moved.append(at)
        rows.owners[np.isin(rows.owners, moved)] = FREE
        for at in moved:
            design.placer.note(at)
        self._written = timer.graph.instances.copy()

    def measure(self, ends: Ints) -> Signoff:
        """What the host's timer says, with the parasitics that it has."""
        host, pins = self._host, self._reader.pin_numbers
        slacks = read_end_slacks(host, pins, ends)
        return Signoff(read_parasitics(host, pins), slacks, count_violations(host))

    def critical_pins(self, period: float) -> Slacks:
        """By our timer, for the router, while the host has no wires for the new nets."""
        timer = self._timer
        slacks = timer.pin_slacks(range(1, len(timer.slacks), 2)).min(axis=(0, 2))
        worst, owners = float(timer.slacks[1::2].min(initial=0.0)), timer.pins["instance"]
        pins = np.flatnonzero((slacks < worst + CRITICAL_SHARE * period) & (timer.instances["cell"][owners] != NONE))
        names = (
            self._names[owners[pin]] if self._is_port[owners[pin]] else "/".join(self._pin(pin))
            for pin in pins.tolist()
        )
        return Slacks(period, worst, dict(zip(names, slacks[pins].tolist(), strict=True)))

    def counts(self) -> dict[str, float]:
        """How the graph differs from the design that was read."""
        now, was, owners = self._timer.graph.instances, self._first, self._timer.pins["instance"]
        is_live, was_live = now["cell"] != NONE, was["cell"] != NONE
        stayed = is_live & was_live
        return {
            "resized": (stayed & (now["cell"] != was["cell"])).sum(),
            "buffers_added": (is_live & ~was_live).sum(),
            "buffers_removed": (was_live & ~is_live).sum(),
            "moved": (stayed & ((now["x"] != was["x"]) | (now["y"] != was["y"]))).sum(),
            "reconnected": (stayed[owners] & (self._wanted_nets() != self._first_connected)).sum(),
        }

    def _wanted_nets(self) -> np.ndarray:
        """The name of each pin's net."""
        timer, names = self._timer, self._net_names.copy()
        names[timer.pins["net"][self._port_pins]] = self._port_nets
        return np.where(timer.instances["cell"][timer.pins["instance"]] != NONE, names[timer.pins["net"]], "")

    def _name_new(self, instances: list[int], for_hold: set[int]) -> None:
        timer = self._timer
        unnamed = [at for at in instances if not self._names[at]]
        is_unnamed = (self._net_names[:-1] == "") & ~self._is_loose[:-1] & (timer.nets["driver"] != NONE)
        is_unnamed[timer.pins["net"][self._port_pins]] = False
        nets = np.flatnonzero(is_unnamed)
        drivers = timer.pins["instance"][timer.nets["driver"][nets]].tolist()
        wanted = [("hold" if at in for_hold else "repair_buffer", self._neighbour(at)) for at in unnamed] + [
            ("repair_net", self._neighbour(at)) for at in drivers
        ]
        # A cell or a net that has gone keeps its name, since an earlier round's design may be put back.
        gone = {self._names[at] for at in np.flatnonzero(self._written["cell"] == NONE)}
        gone |= {*self._net_names} - {*self._connected}
        words = [word for pair in wanted for word in pair]
        names = self._host.call_list("espalier::host::repair_new_names", words, sorted(gone - {""}))
        for at, name in zip(unnamed, names, strict=False):
            self._names[at] = name
        self._net_names[nets] = names[len(unnamed) :]

    def _neighbour(self, instance: int) -> str:
        """The nearest cell, at or before a buffer, that the database has; empty for a port."""
        timer = self._timer
        while self._written["cell"][instance] == NONE:
            instance = timer.pins["instance"][
                timer.nets["driver"][timer.pins["net"][timer.instances["first_pin"][instance]]]
            ]
        return "" if self._is_port[instance] else self._names[instance]

    def _master(self, instance: int) -> str:
        return self._timer.library.kinds[self._timer.instances["cell"][instance]].cell.name

    def _place(self, instance: int) -> tuple[str, str, int, int, str]:
        _, x, y, flips_x, flips_y = (self._timer.instances[name][instance].item() for name in _PLACE)
        units = self._reader.cells.units
        return (
            self._names[instance],
            self._master(instance),
            round(x * units),
            round(y * units),
            ORIENTATIONS[flips_x + 2 * flips_y],
        )

    def _pin(self, pin: int) -> tuple[str, str]:
        timer, instance = self._timer, self._timer.pins["instance"][pin]
        return self._names[instance], timer.library.pins[timer.instances["cell"][instance]][
            pin - timer.instances["first_pin"][instance]
        ]


def prepare(host: Host) -> bool:
    """Make the placement legal and the parasitics current. Returns whether the design has global routes."""
    require_placed_cells(host)
    if host.call("espalier::host::filler_cells"):
        raise Declined("The rows are filled. Run remove_fillers first.", 1007)
    if is_routed := has_routes(host):
        host.call("espalier::host::route_save")  # now, while every net that has a route is still there
    if host.call("espalier::parasitics::origin") == "other":
        raise Declined("The parasitics were read from a file, so new wires cannot be estimated to match.", 1007)
    if not is_routed and host.call("espalier::host::repair_is_legal") == "0":
        _legalise(host, [])
    estimate(host, is_routed=is_routed)
    return is_routed


def estimate(host: Host, *, is_routed: bool) -> None:
    host.call("espalier::timer::refresh")
    host.call("estimate_parasitics", "-global_routing" if is_routed else "-placement")


def _legalise(host: Host, staying: list[str]) -> None:
    try:
        host.call("espalier::host::repair_legalise", staying)
    except HostError as error:
        raise Declined(f"The placement cannot be made legal ({error}). Mend it, or enlarge the core.", 146) from None
