"""Show that clock tree synthesis and timing repair changed nothing but buffers, inverters, sizes and the order of pins.

Clock gates may also be copied. Every other cell must be there under its name and behave as it did. Each of its inputs
must come from where it did, with the same polarity, unless the cell cannot tell two of them apart; so must each output
port. The two netlists then compute the same, register for register. A buffer or an inverter whose delay is part of the
circuit keeps even its size.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

from espalier.checks.circuit import Circuit, behaviour, can_gate, can_resize, clock_pins, repeats
from espalier.checks.origins import Origin, Origins
from espalier.formats.verilog import Netlist
from espalier.model.cells import Cell


@dataclass(frozen=True)
class Verdict:
    """What was compared and what was found. Each count is a pair: before and after."""

    differences: list[str]  # each names its pin, port or instance; causes come before their consequences
    registers: int
    pins: int
    buffers: tuple[int, int]
    inverters: tuple[int, int]
    gates: tuple[int, int]
    resized_gates: int
    resized_cells: int  # other than buffers, inverters and gates
    swapped_cells: int


def compare_netlists(before: Netlist, after: Netlist, library: Mapping[str, Cell]) -> Verdict:
    """Compare two netlists in time linear in their size."""
    return _Comparison(Circuit(before, library), Circuit(after, library)).verdict()


class _Comparison:
    def __init__(self, old: Circuit, new: Circuit) -> None:
        self._old, self._new = old, new
        self._old_gates = old.clock_gates()
        self._delays = old.delays()
        self._new_gates = {
            name
            for name, part in new.parts.items()
            if can_gate(part.cell) and (name in self._old_gates or name not in old.parts)
        }
        signals: dict[Hashable, int] = {}
        self._old_origins = Origins(old, self._old_gates, self._delays, signals)
        self._new_origins = Origins(new, self._new_gates, self._delays, signals)

    def verdict(self) -> Verdict:
        old, new = self._old.parts, self._new.parts
        signals, swapped = [*self._inputs(), *self._outputs()], self._swapped()
        changed = [row for row in signals if row[2] != row[3] and row[0].rpartition("/")[0] not in swapped]
        others = (old.keys() & new.keys()) - self._old_gates
        changed.sort(key=lambda row: (_is_consequence(*row[2:]), row[1] != "clock"))

        def count(kind: str) -> tuple[int, int]:
            then, now = (sum(getattr(part.cell, kind) for part in parts.values()) for parts in (old, new))
            return then, now

        return Verdict(
            differences=[*self._ports(), *self._cells(), *(_describe(*row) for row in changed)],
            registers=len(self._old.registers()),
            pins=len(signals),
            buffers=count("is_buffer"),
            inverters=count("is_inverter"),
            gates=(len(self._old_gates), len(self._new_gates)),
            resized_gates=sum(old[name].cell is not new[name].cell for name in self._old_gates & self._new_gates),
            resized_cells=sum(old[name].cell is not new[name].cell and not repeats(old[name].cell) for name in others),
            swapped_cells=len(swapped),
        )

    def _swapped(self) -> set[str]:
        """The cells that have their signals on other pins, and compute the same."""
        old, new, found = self._old.parts, self._new.parts, set()
        for name in old.keys() & new.keys():
            was, now = self._old_origins.inputs(old[name]), self._new_origins.inputs(new[name])
            is_same = was != now and self._old_origins.identity(old[name]) == self._new_origins.identity(new[name])
            found |= {name} if is_same else set()
        return found

    def _ports(self) -> Iterator[str]:
        old, new = self._old.netlist.ports, self._new.netlist.ports
        for name in {**old, **new}:
            was, now = (f"an {ports[name][0]}" if name in ports else "absent" for ports in (old, new))
            if was != now:
                yield f"port {name}: was {was}, and is now {now}"

    def _cells(self) -> Iterator[str]:
        old, new = self._old.parts, self._new.parts
        originals = {self._old_origins.identity(old[name]) for name in self._old_gates}
        survivors = {self._new_origins.identity(new[name]) for name in self._new_gates}
        for name, part in old.items():
            cell, is_gate = part.cell, name in self._old_gates
            if name in self._delays and (name not in new or new[name].cell is not cell):
                fate = f"is now a {new[name].cell.name}" if name in new else "was removed"
                yield f"{name}: this {cell.name} {fate}, but its delay is part of the circuit"
            elif name not in new:
                if not repeats(cell) and not (is_gate and self._old_origins.identity(part) in survivors):
                    yield f"{name}: this {cell.name} was removed"
            elif (other := new[name].cell) is not cell:
                is_standard = is_gate or (can_resize(cell) and can_resize(other))
                is_resized = is_standard and behaviour(cell) == behaviour(other)
                if not is_resized and not (repeats(cell) and repeats(other)):
                    yield f"{name}: was a {cell.name}, and is now a {other.name}"
        for name, part in new.items():
            is_copy = name in self._new_gates and self._new_origins.identity(part) in originals
            if name not in old and not repeats(part.cell) and not is_copy:
                yield f"{name}: this {part.cell.name} is new, and is no buffer, inverter or copy of a clock gate"

    def _inputs(self) -> Iterator[tuple[str, str, Origin, Origin]]:
        for name, old in self._old.parts.items():
            if (name in self._delays or not repeats(old.cell)) and (new := self._new.parts.get(name)):
                for pin in {**old.inputs, **new.inputs}:
                    was, now = self._old_origins.of(old.inputs.get(pin)), self._new_origins.of(new.inputs.get(pin))
                    yield f"{name}/{pin}", "clock" if pin in clock_pins(old.cell) else "signal", was, now

    def _outputs(self) -> Iterator[tuple[str, str, Origin, Origin]]:
        for name, (direction, net) in self._old.netlist.ports.items():
            if direction != "input" and (port := self._new.netlist.ports.get(name)):
                yield f"port {name}", "signal", self._old_origins.of(net), self._new_origins.of(port[1])


def _is_consequence(was: Origin, now: Origin) -> bool:
    """Whether a pin hangs from the gate that it did, and the change is in that gate or above it."""
    return str(was) == str(now)


def _describe(pin: str, what: str, was: Origin, now: Origin) -> str:
    if _is_consequence(was, now):
        return f"{pin}: its {what} comes from {now}, which no longer gives the same signal"
    if was.signal == now.signal:
        return f"{pin}: its {what} from {was.label} has changed polarity"
    return f"{pin}: its {what} came from {was}, and now comes from {now}"
