"""The nets and cells along a clock, each read from the database once."""

import functools
from collections.abc import Collection
from typing import NamedTuple

from espalier.core.errors import Declined
from espalier.host.db.clock_cells import ClockCells
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.cells import Cell
from espalier.model.clock_circuits import is_tree_name
from espalier.model.clock_network import Branch, Load, Role

_EDGES = ("rising_edge", "falling_edge")


class Instance(NamedTuple):
    """A cell: whether it is fixed or dont-touch, whether a tool added it, its lower left, and each pin's net."""

    locked: bool
    by_tool: bool
    corner: tuple[float, float]
    nets: dict[str, str]


class ClockNets:
    """Reads each net as a branch of its own.

    Attributes:
        drivers: of each net that has been read. The first is its branch's.
    """

    def __init__(self, host: Host, cells: ClockCells, clock_pins: Collection[tuple[str, str]]) -> None:
        """`clock_pins` are those on which clocks are defined, as (instance, pin)."""
        self._host, self._cells, self._clock_pins = host, cells, clock_pins
        self.instance = functools.cache(self._read_instance)
        self.branch = functools.cache(self._read_branch)
        self.drivers: dict[str, list[Load]] = {}

    def is_of_a_tree(self, instance: str) -> bool:
        """Whether clock tree synthesis added a cell."""
        return is_tree_name(instance) and self.instance(instance).by_tool

    def upstream(self, net: str, *, past_gates: bool = False) -> list[str]:
        """A net, and those behind it through buffers and inverters, and if wanted through integrated clock gates."""
        nets = [net]
        while cell := (branch := self.branch(nets[-1])).cell:
            passes = cell.is_buffer or cell.is_inverter or (past_gates and cell.kind == "clock_gate")
            pins = [pin.name for pin in cell.inputs if passes and branch.pin in outputs_from(cell, pin.name)[0]]
            before = self.instance(branch.instance).nets.get(pins[0]) if pins else None
            if before is None or before in nets:
                break
            nets.append(before)
        return nets

    def _read_instance(self, name: str) -> Instance:
        locked, by_tool, x, y, *pins = self._host.call_list("espalier::host::clock_cell", name)
        corner = int(x) / self._cells.units, int(y) / self._cells.units
        return Instance(locked == "1", by_tool == "1", corner, dict(zip(pins[::2], pins[1::2], strict=True)))

    def _read_branch(self, net: str) -> Branch:
        locked, port_words, pin_words = self._host.call_list("espalier::host::clock_net", net)
        units = self._cells.units
        drivers: list[Load] = []
        loads: list[Load] = []
        for instance, pin, master, drives, x, y in zip(*[iter(tcl_list.split(pin_words))] * 6, strict=True):
            cell = self._cells.cell(master)
            load = Load(instance, pin, cell, int(x) / units, int(y) / units, net, _role(cell, pin))
            (drivers if drives == "1" else loads).append(load)
        for name, direction, x, y in zip(*[iter(tcl_list.split(port_words))] * 4, strict=True):
            if x == "nan":
                raise Declined(f"The port {name} on a clock net has no place. Run place_pins first.", 101)
            port = Load("", name, None, int(x) / units, int(y) / units, net, Role.PORT)
            (loads if direction == "OUTPUT" or drivers else drivers).append(port)
        if not drivers:  # a bidirectional pin of a pad or macro on which the clock is defined
            named = [load for load in loads if (load.instance, load.pin) in self._clock_pins]
            drivers = named[:1] or [load for load in loads if not load.is_sink][:1]
            loads = [load for load in loads if load not in drivers]
        self.drivers[net] = drivers
        if not drivers:
            return Branch(net, "", "", None, 0.0, 0.0, loads, frozen=True)
        driver = drivers[0]
        branch = Branch(net, driver.instance, driver.pin, driver.cell, driver.x, driver.y, loads)
        to_pad = any(load.cell and load.cell.is_pad for load in loads) and not driver.instance
        branch.is_shared = len(drivers) > 1 and all(map(_is_three_state, drivers))
        branch.frozen = locked == "1" or (len(drivers) > 1 and not branch.is_shared) or to_pad
        return branch


@functools.cache
def outputs_from(cell: Cell, pin: str) -> tuple[list[str], list[str]]:
    """The outputs that follow a pin, and those that change on its edge."""
    arcs = [arc for arc in cell.arcs if arc.from_pin == pin and arc.to_pin != pin and any(arc.delay)]
    stores = cell.kind in ("ff", "latch")
    follows = [] if stores else [arc.to_pin for arc in arcs if arc.kind.startswith("combinational")]
    on_edge = [arc.to_pin for arc in arcs if arc.kind in _EDGES]
    return (follows + on_edge, []) if cell.kind == "clock_gate" else (follows, on_edge)


@functools.cache
def _role(cell: Cell | None, pin: str) -> Role:
    if cell is None or pin not in cell.pins:
        return Role.DATA
    times = any(arc.from_pin == pin and arc.kind.startswith((*_EDGES, "setup", "hold")) for arc in cell.arcs)
    if not (times or cell.pins[pin].is_clock) or cell.kind == "clock_gate":
        return Role.DATA
    return Role.REGISTER if cell.kind in ("ff", "latch") and not cell.is_macro else Role.MACRO


def _is_three_state(driver: Load) -> bool:
    return bool(driver.cell and driver.pin in driver.cell.pins and driver.cell.pins[driver.pin].three_state)
