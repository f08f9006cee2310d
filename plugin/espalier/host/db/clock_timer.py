"""Time a clock tree in the design."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from espalier.core.arrays import Floats
from espalier.host.db.clock_cells import ClockCells
from espalier.host.db.clock_writer import ClockWriter
from espalier.host.db.repair_gains import read_repair_gains
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.modes import in_every_mode
from espalier.host.sta.paths import read_generated_sources
from espalier.host.sta.sdc import Sdc
from espalier.host.sta.slacks import read_slacks
from espalier.model.cells import RISE
from espalier.model.clock_network import Branch, ClockNetwork, Load
from espalier.model.clock_tree import ClockTree, Driver
from espalier.model.names import plain
from espalier.timing.slacks import ClockDelays, Reference, Slacks

_BARELY = 0.02  # of a slew limit: about the most that a register's output gains from a sharper clock


class HostTimer:
    """The `ClockTimer` of the real host, which writes each tree that it is asked to time."""

    def __init__(self, host: Host, network: ClockNetwork, writer: ClockWriter, cells: ClockCells, sdc: Sdc) -> None:
        self._host, self._network, self._writer, self._cells = host, network, writer, cells
        self._sdc, self._estimated, self._has_propagated = sdc, False, False
        self._timed: ClockTree | None = None
        self._enable_nets = sorted({net for each in network.branches if each.enable for _, net in each.enable.nets})

    def references(self) -> list[Reference]:
        """The sources of generated clocks, and the reference pins of input and output delays."""
        if not (wanted := {*read_generated_sources(self._host).values(), *self._sdc.reference_pins().values()}):
            return []
        points = [Reference(load.name, load, False) for load in self._network.loads if not load.stands_for]
        points += [
            Reference(self._writer.output_name(each), each.gate, True) for each in self._network.branches if each.gate
        ]
        names = map(plain, [point.name for point in points])
        return [point for point, name in zip(points, names, strict=True) if name in wanted]

    def slacks(self, pins: Sequence[str], skew_range: Callable[[], float], repaired_below: float) -> Slacks:
        """The checks between some pins, under ideal clocks so that no earlier tree shows in them."""
        if self._has_propagated:  # which dropped the clocks' ideal latencies
            self._sdc = Sdc(self._host)
        self._timed = None
        self._sdc.idealise(self._network.clocks)
        self._estimate_wires()
        gains = functools.partial(read_repair_gains, self._host, self._cells, repaired_below)
        repair = gains if repaired_below > -math.inf else None
        return in_every_mode(
            self._host,
            self._sdc,
            lambda sdc: read_slacks(self._host, pins, sdc=sdc, skew_range=skew_range, repair=repair),
        )

    def input_port(self, endpoint: str, *, hold: bool) -> str:
        """The input port with the worst setup or hold path to an endpoint; empty if none has one."""
        return self._host.call("espalier::host::input_port_to", endpoint, "min" if hold else "max")

    def delays(self, tree: ClockTree, pins: Mapping[Load | int, int], drivers: Mapping[Driver, int]) -> ClockDelays:
        """Write the tree, and time it on estimated wires. The drivers must not be sources."""
        if tree is not self._timed:  # which is asked for again for its other edge
            self._writer.write(tree)
            self._host.call("espalier::host::propagate_clocks", self._network.clocks)
            self._has_propagated, self._timed = True, tree
            self._estimate_wires()
        inputs = [driver.gate if isinstance(driver, Branch) else driver for driver in drivers]
        real = {at: pin.stands_for for at, pin in enumerate(inputs) if isinstance(pin, Load) and pin.stands_for}
        names = [self._writer.pin_name(real.get(at, pin)) for at, pin in enumerate(inputs)]
        wires = self._ask("clock_wire_delays", [self._writer.pin_name(pin) for pin in pins], edges=pins.values())
        cells = self._ask("clock_cell_delays", names, [*map(self._writer.output_name, drivers)], edges=drivers.values())
        cells[[*real]] -= cells[[inputs.index(pin) for pin in real.values()]]  # a second output is timed from the first
        return ClockDelays(wires[::2], wires[1::2], cells)

    def endpoint_slacks(self, endpoints: Sequence[str]) -> tuple[Floats, Floats]:
        """The setup and the hold slack at some endpoints, on the tree as last timed; infinite where there is none."""
        places = {name: place for place, name in enumerate(endpoints)}
        setup, hold = np.full((2, len(endpoints) + 1), np.inf)
        sides = map(tcl_list.split, self._host.call_list("espalier::host::endpoint_slacks"))
        for worst, found in zip((setup, hold), sides, strict=True):
            np.minimum.at(
                worst, np.array([places.get(name, -1) for name in found[::2]], int), np.array(found[1::2], float) * 1e12
            )
        return setup[:-1], hold[:-1]

    def slew_violators(self, loads: Sequence[Load]) -> list[Load]:
        """The loads whose cell has an output just over its slew limit, on the tree as last timed."""
        slow = set(self._host.call_list("espalier::host::barely_slow_drivers", _BARELY))
        return [load for load in loads if load.instance in slow]

    def _ask(self, query: str, *names: list[str], edges: Iterable[int]) -> Floats:
        words = ["rise" if edge == RISE else "fall" for edge in edges]
        return (
            np.array(self._host.call_list(f"espalier::host::{query}", *names, words, self._cells.corner), float) * 1e12
        )

    def _estimate_wires(self) -> None:
        if self._estimated:
            self._host.call("espalier::host::estimate_clock_parasitics", self._writer.nets() + self._enable_nets)
        else:
            self._host.call("estimate_parasitics", "-placement")
        self._estimated = True
