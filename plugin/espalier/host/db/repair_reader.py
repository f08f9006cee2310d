"""Read a placed design for timing repair into our timer."""

import re
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.core.errors import Declined
from espalier.core.ragged import offsets_of
from espalier.formats.def_file import Def
from espalier.host.db.clock_cells import ClockCells
from espalier.host.db.repair_rows import Zones
from espalier.host.link.connection import Host
from espalier.host.sta.kinds import PORT_PIN, master_kind, port_key, port_kind, read_offs
from espalier.host.sta.sdc import Sdc
from espalier.model.cells import Cell
from espalier.model.names import plain
from espalier.timing.graph import NONE
from espalier.timing.incremental import Netlist, Timer
from espalier.timing.library import Kind, Library, Offs

ORIENTATIONS = ("R0", "MY", "MX", "R180")  # by mirrored in x, plus twice mirrored in y
_NET = re.compile(r"^ {4}- (\S+)((?:\s+\( \S+ \S+ \))*)", re.MULTILINE)
_SPARE_BUFFERS = 2000  # and one for each instance


class RepairReader:
    """The instances are the cells that have timing and pins, and then the ports.

    Attributes:
        net_names: empty for the net of an output that has none in the database.
        ports: how many of the instances are ports.
        sizes, buffers: by kind, the usable cells that may replace it; and the kinds that are usable buffers.
        flags, zones_of_cells: by cell.
    """

    def __init__(self, host: Host, sdc: Sdc, may_replace: Callable[[Cell, Cell], bool]) -> None:
        self._host, self._sdc, self.cells = host, sdc, ClockCells(host)
        self._may_replace = may_replace
        self._kinds: list[Kind] = []
        self.sizes: list[list[int]] = []
        self._numbers: dict[Hashable, int] = {}
        self._masters: dict[str, Kind] = {}
        self.zones = Zones(host, self.cells.supply_pins)
        rows = np.array(host.call_list("espalier::host::repair_cells", self.cells.supply_pins), object).reshape(-1, 7)
        is_timed = np.array(
            [bool((kind := self._master(name)).corners and kind.cell.pins) for name in rows[:, 1]], bool
        )
        self.other_area = sum((kind := self._master(name)).width * kind.height for name in rows[~is_timed, 1])
        self._rows, offs = rows[is_timed], read_offs(host)
        self.flags, self.zones_of_cells = (
            self._rows[:, 5].astype(int),
            self.zones.of_kinds[self._rows[:, 6].astype(int)],
        )
        self._ports = np.array(host.call_list("espalier::host::repair_ports"), object).reshape(-1, 5)
        self.ports, self.names = len(self._ports), [*self._rows[:, 0], *self._ports[:, 0]]
        kinds = [self._kind(master, offs.get(plain(name), ())) for name, master in self._rows[:, :2]]
        kinds += [self._port(name, is_input=way == "INPUT") for name, way in self._ports[:, :2]]
        self.buffers = [self._kind(master.cell.name, ()) for master in self.cells.buffers((), None)]
        library = Library(self._kinds, default_arcs=host.call("set", "::sta_cond_default_arcs_enabled") == "1")
        self.timer = Timer(self._netlist(library, np.array(kinds)), len(kinds) + _SPARE_BUFFERS)

    def _master(self, name: str) -> Kind:
        if name not in self._masters:
            self._masters[name] = master_kind(self._host, self.cells.libraries, name, self.cells.units)
        return self._masters[name]

    def _kind(self, master: str, offs: tuple[Offs, ...]) -> int:
        """Its number. Its other sizes get theirs too."""
        if (master, offs) not in self._numbers:
            own = self._master(master)
            is_small = not own.cell.is_macro and not own.cell.is_pad and len(own.cell.outputs) <= 2
            family = [size.cell for size in self.cells.sizes_of(master)] if is_small else [own.cell]
            for cell in (cell for cell in family if (cell.name, offs) not in self._numbers):
                self._numbers[cell.name, offs] = len(self._kinds)
                self._kinds.append(replace(self._master(cell.name), offs=offs))
                self.sizes.append([])
            for cell in family:
                self.sizes[self._numbers[cell.name, offs]] = [
                    self._numbers[other.name, offs]
                    for other in family
                    if other is not cell and self.cells.is_usable(other) and self._may_replace(cell, other)
                ]
        return self._numbers[master, offs]

    def _port(self, name: str, *, is_input: bool) -> int:
        if (key := port_key(self._sdc, name, is_input=is_input)) not in self._numbers:
            self._numbers[key] = len(self._kinds)
            self._kinds.append(port_kind(self._sdc, self.cells.libraries, name, is_input=is_input))
            self.sizes.append([])
        return self._numbers[key]

    def _netlist(self, library: Library, kinds: Ints) -> Netlist:
        host, sdc, cells = self._host, self._sdc, len(self._rows)
        first_pins = offsets_of(library.cells["pins"][kinds]).tolist()
        self.pin_numbers = {
            f"{name}/{pin}": first + place
            for name, kind, first in zip(map(plain, self.names[:cells]), kinds.tolist(), first_pins, strict=False)
            for place, pin in enumerate(library.pins[kind])
        }
        for name, kind, first in zip(self.names[cells:], kinds[cells:], first_pins[cells:], strict=False):
            self.pin_numbers[plain(name)] = first + library.pins[kind].index(PORT_PIN)
        is_output = np.concatenate(
            [library.ports["is_output"][row.first_port :][: row.pins] for row in library.cells[kinds]]
        )
        pin_nets = self._connect(is_output)
        clocks = set(host.call_list("espalier::host::repair_clock_net_names"))
        orientations = np.array(
            [ORIENTATIONS.index(each) if each in ORIENTATIONS else 0 for each in self._rows[:, 4]], int
        )
        wires = np.array(
            [
                host.call_list("espalier::host::clock_wire_rc", at)[:2]
                for at in range(len(self.cells.libraries.corners))
            ],
            float,
        )
        if not wires.all():
            raise Declined("Signal wires have no resistance or capacitance. Give them some with set_wire_rc.", 112)
        arcs = ("-cell_delay", "-net_delay", "-cell_check")
        return Netlist(
            library,
            self.names,
            kinds,
            np.r_[self._rows[:, 2:4], self._ports[:, 3:]].astype(float) / self.cells.units,
            np.r_[np.c_[orientations & 1, orientations >> 1], np.zeros((self.ports, 2))].astype(bool),
            pin_nets,
            np.tile(wires[0] * (1e-9, 1e9), (len(self.net_names) + 1, 1)),
            np.array([name in clocks for name in self.net_names], bool),
            np.array([[sdc.derates(kind, paths) for paths in ("-data", "-clock")] for kind in arcs]),
            wires / wires[0],
            host.call("sta::operating_condition_analysis_type") == "on_chip_variation",
        )

    def _connect(self, is_output: Bools) -> Ints:
        """Each pin's net. A net with a pin that our timer lacks is locked."""
        layout = Def(self._host.dump("write_def").decode(), self.cells.units)
        pin_nets, outputs, numbers = np.full(len(is_output), NONE), is_output.tolist(), self.pin_numbers
        self.net_names: list[str] = []
        self.wired_nets, self.locked_nets = (
            layout.wired_nets,
            set(self._host.call_list("espalier::host::repair_locked_nets")),
        )
        self.locked_nets |= {net for _, way, net in self._ports[:, :3] if way not in ("INPUT", "OUTPUT")}
        for name, text in _NET.findall(layout.section("NETS")):
            words = plain(text).split()
            pins = [
                numbers.get(pin if cell == "PIN" else f"{cell}/{pin}", NONE)
                for cell, pin in zip(words[1::4], words[2::4], strict=True)
            ]
            if NONE in pins:
                self.locked_nets.add(name)
                pins = [pin for pin in pins if pin != NONE]
            drivers = sum(outputs[pin] for pin in pins)
            if drivers > 1:
                raise Declined(f"Net {name} has several drivers.", 1006)
            if drivers:
                pin_nets[pins] = len(self.net_names)
                self.net_names.append(name)
        if 2 * len(self.wired_nets) > len(self.net_names):
            raise Declined("The design has detailed routes.", 1007)
        loose = np.flatnonzero(is_output & (pin_nets == NONE))
        pin_nets[loose] = len(self.net_names) + np.arange(len(loose))
        self.net_names += [""] * len(loose)
        return pin_nets
