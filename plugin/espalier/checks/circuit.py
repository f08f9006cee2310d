"""A netlist together with its library: which pins drive, which cells only repeat, and which gate a clock."""

import functools
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from espalier.core.errors import InputError
from espalier.formats.verilog import Netlist
from espalier.model.cells import Cell
from espalier.model.clock_circuits import Hop, find_circuits, is_delay_cell, is_tree_name, passes_to
from espalier.model.logic import truth_table

_CLOCKED_ARCS = ("rising_edge", "falling_edge", "setup_rising", "setup_falling")
_STATE_ARCS = ("setup", "hold", "rising_edge", "falling_edge")
_MOST_SIGNALS = 10  # into a cell whose truth table is written out


class Part(NamedTuple):
    """An instance, and the net on each pin that it reads or drives. A bidirectional pin does both."""

    cell: Cell
    inputs: dict[str, int]
    outputs: dict[str, int]


class Circuit:
    """The parts of a netlist by name. Fillers, taps and other cells that touch no signal are left out."""

    def __init__(self, netlist: Netlist, library: Mapping[str, Cell]) -> None:
        self.netlist, self._library = netlist, library
        self.parts: dict[str, Part] = {}
        self.drivers: dict[int, list[tuple[str, str]]] = defaultdict(list)
        unknown: dict[str, set[str]] = defaultdict(set)
        supplies: set[str] = set()  # Liberty lists them apart from the signal pins
        for name, (cell, connections) in netlist.instances.items():
            if cell not in library:
                unknown[cell].update(connections)
                continue
            part = _part(library[cell], connections)
            supplies.update(pin for pin in part.inputs if pin not in part.cell.pins)
            if part.cell.pins:
                self.parts[name] = part
                for pin, net in part.outputs.items():
                    self.drivers[net].append((name, pin))
        if missing := sorted(cell for cell, pins in unknown.items() if pins - supplies):
            listed = ", ".join(missing[:5]) + (f" and {len(missing) - 5} more" if len(missing) > 5 else "")
            raise InputError(f"{netlist.path} uses {listed}, which no Liberty file has. Add the file to --lib.", 355)

    def registers(self) -> list[str]:
        """The flip-flops, latches and clocked macros."""
        return [name for name, (cell, _, _) in self.parts.items() if clock_pins(cell) and not can_gate(cell)]

    def clock_gates(self) -> set[str]:
        """Integrated clock gates, and the logic from which a signal reaches a clock pin without passing a register."""
        gates = {name for name, part in self.parts.items() if part.cell.kind == "clock_gate"}
        pending = [
            net for cell, inputs, _ in self.parts.values() for pin, net in inputs.items() if pin in clock_pins(cell)
        ]
        seen: set[str] = set()
        for net in pending:
            for name, _ in self.drivers.get(net, ()):
                cell, inputs, _ = self.parts[name]
                if name not in seen and cell.kind == "logic" and (repeats(cell) or can_gate(cell)):
                    seen.add(name)
                    pending += inputs.values()
        return gates | {name for name in seen if not repeats(self.parts[name].cell)}

    def delays(self) -> set[str]:
        """The buffers and inverters on clocks whose delay is part of the circuit.

        They are the delay cells, those on paths that meet again or loop, and buffers that take a clock to a data pin.
        """
        hops = self._hops_on_clocks()
        repeaters = {hop.instance: hop for hop in hops if hop.repeats and not is_tree_name(hop.instance)}
        buffers = {name: hop.cell for name, hop in repeaters.items() if hop.cell.is_buffer}
        slow = {cell for cell in {*buffers.values()} if is_delay_cell(cell, self._library.values())}
        found = (find_circuits(hops).cells & repeaters.keys()) | {name for name in buffers if buffers[name] in slow}
        driver = {net: hop for hop in hops if hop.repeats for net in hop.outputs}
        for hop in hops:
            if hop.cell.kind in ("ff", "latch") and hop.pin not in clock_pins(hop.cell):
                while above := driver.pop(hop.net, None):
                    found |= {above.instance} & buffers.keys()
                    hop = above
        return found

    def _hops_on_clocks(self) -> list[Hop]:
        """The pins on the nets that lead to a clock pin, and on those that repeat such a net."""
        readers = defaultdict(list)
        for name, part in self.parts.items():
            for pin, net in part.inputs.items():
                readers[net].append((name, pin))
        parts = self.parts.values()
        nets = dict.fromkeys(net for cell, inputs, _ in parts for pin, net in inputs.items() if pin in clock_pins(cell))
        pending = list(nets)
        for net in pending:
            for name, output in self.drivers.get(net, ()):
                cell, inputs, _ = self.parts[name]
                for pin, above in inputs.items() if cell.kind == "logic" else ():
                    if above not in nets and output in passes_to(cell, pin):
                        nets[above] = None
                        pending.append(above)
        for net in pending:
            for part in (self.parts[name] for name, _ in readers[net]):
                copies = [each for each in part.outputs.values() if repeats(part.cell) and each not in nets]
                nets |= dict.fromkeys(copies)
                pending += copies
        constants = {*self.netlist.constants.values()}

        def hop(name: str, pin: str) -> Hop:
            cell, inputs, outputs = self.parts[name]
            reached = (outputs.get(output) for output in passes_to(cell, pin))
            is_wire = cell.is_buffer and is_tree_name(name)
            return Hop(name, pin, cell, inputs[pin], tuple(net for net in reached if net in nets), is_wire)

        return [hop(*reader) for net in nets if net not in constants for reader in readers[net]]


def repeats(cell: Cell) -> bool:
    """Whether a cell is a buffer or an inverter."""
    return cell.is_buffer or cell.is_inverter


@functools.cache
def can_gate(cell: Cell) -> bool:
    """Whether two copies of a cell with the same inputs give the same clock."""
    is_ordinary = not (repeats(cell) or cell.is_macro or cell.is_pad or cell.is_level_shifter)
    is_logic = cell.kind == "logic" and bool(cell.outputs) and all(pin.function for pin in cell.outputs)
    is_stateless = not any(arc.kind.endswith("_edge") for arc in cell.arcs)
    return cell.kind == "clock_gate" or (is_ordinary and is_logic and is_stateless)


@functools.cache
def clock_pins(cell: Cell) -> frozenset[str]:
    """The pins that clock a register, a macro or an integrated clock gate."""
    marked = [pin.name for pin in cell.inputs if pin.is_clock or pin.gate_role == "clock"]
    return frozenset([*marked, *(arc.from_pin for arc in cell.arcs if arc.kind in _CLOCKED_ARCS)])


@functools.cache
def behaviour(cell: Cell) -> Hashable:
    """What all the sizes of a cell have in common. One with a state has no function, but its arcs show its edges."""
    pins = frozenset(
        (pin.name, pin.direction, _spelling(pin.function), _spelling(pin.three_state), pin.gate_role)
        for pin in cell.pins.values()
        if pin.direction != "internal"
    )
    if cell.kind == "logic" and all(pin.function for pin in cell.outputs):
        return pins
    checks = {(arc.from_pin, arc.to_pin, arc.kind) for arc in cell.arcs if arc.kind.startswith(_STATE_ARCS)}
    delays = {
        (arc.from_pin, arc.to_pin, arc.sense)
        for arc in cell.arcs
        if arc.kind.startswith(("combinational", "clear", "preset"))
    }
    return pins, cell.kind, frozenset(checks | delays)


def can_resize(cell: Cell) -> bool:
    """Whether a cell is a standard one, whose pins and arcs say all that it does."""
    is_special = cell.is_macro or cell.is_pad or cell.is_level_shifter or cell.is_isolation or cell.is_always_on
    return cell.kind != "memory" and not is_special and all(pin.function for pin in cell.outputs)


@functools.cache
def computes(cell: Cell, wiring: frozenset[tuple[str, int]]) -> Hashable:
    """The outputs for each value of the numbered signals on these pins; the wiring, if it is no plain logic."""
    count, functions = len({signal for _, signal in wiring}), {pin.name: pin.function for pin in cell.outputs}
    names = {word for function in functions.values() for word in re.findall(r"[A-Za-z_]\w*", function)}
    is_plain = cell.kind == "logic" and can_resize(cell) and not any(pin.three_state for pin in cell.outputs)
    if not is_plain or names != {pin for pin, _ in wiring if pin in cell.pins} or count > _MOST_SIGNALS:
        return wiring
    rows = ({pin: row >> signal & 1 for pin, signal in wiring} for row in range(1 << count))
    table = tuple(truth_table(functions[output], [], row) for row in rows for output in sorted(functions))
    return table, frozenset((pin, signal) for pin, signal in wiring if pin not in cell.pins)


def _spelling(function: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+|\S", function.replace("*", "&").replace("+", "|")))


def _part(cell: Cell, connections: dict[str, list[int]]) -> Part:
    part = Part(cell, {}, {})
    for name, nets in connections.items():
        for pin, net in zip(_members(cell, name), reversed(nets), strict=False):
            direction = cell.pins[pin].direction if pin in cell.pins else "input"
            if direction != "output":
                part.inputs[pin] = net
            if direction != "input":
                part.outputs[pin] = net
    return part


@functools.cache
def _members(cell: Cell, name: str) -> list[str]:
    """The pins of a bus from its lowest bit up, or the one pin of that name."""
    bits = [pin for pin in cell.pins if pin.startswith(name + "[")]
    return sorted(bits, key=lambda pin: (len(pin), pin)) or [name]
