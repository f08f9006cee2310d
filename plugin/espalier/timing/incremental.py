"""A static timer that follows edits: resize, move, reconnect, add or remove a buffer; then update, query or undo.

It times every corner early and late, from Liberty tables and its own wires. What the constraints make of each launch
and capture, it takes from the host's timer: see `anchors`. An update costs the cones that the edits change.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.errors import Declined
from espalier.core.heap import new_heap
from espalier.core.ragged import offsets_of, owners, spans
from espalier.timing import propagation
from espalier.timing.graph import NONE, RAMP_STEPS, Corner, End, Graph, Instance, Net, PinRow, Times, levelise
from espalier.timing.library import OFF_DELAY, Library
from espalier.timing.net_rc import Point
from espalier.timing.path_credit import path_credits

LARGE_NET = 160  # pins: estimating a wire takes their square
_BUFFER_ARCS = 2


@dataclass(frozen=True, eq=False)
class Netlist:
    """A placed design. Its pins are numbered instance by instance, each in the order of `Library.pins`.

    Attributes:
        cells, corners, flips: by instance, its kind, its lower left corner, and whether it is mirrored in x and in y.
        pin_nets: NONE for an input that nothing drives. Every net has one driver.
        wires: by net, the resistance and capacitance of a um. A last row is for new nets.
        derates: by [cells, wires or checks; data or clock; early or late].
        wire_scales: by corner, the resistance and capacitance of wires over those of the first.
        has_variation: whether the early clock captures late data, and the reverse.
    """

    library: Library
    names: Sequence[str]
    cells: Ints
    corners: Floats
    flips: Bools
    pin_nets: Ints
    wires: Floats
    are_clocks: Bools
    derates: Floats
    wire_scales: Floats
    has_variation: bool = True


class Timer:
    """The graph of a netlist, with room for `spare` buffers. Until `set_ends`, nothing is launched or checked.

    Attributes:
        instances, pins, nets: the graph's columns by field. Write to them only through `assign`.
        slacks: by [analysis, end], as of the last `update`.
        base_captures: the graph's captures before any credit for CRPR.
    """

    def __init__(self, netlist: Netlist, spare: int) -> None:
        self.netlist, self.library = netlist, netlist.library
        self.graph = _build(netlist, spare)
        graph = self.graph
        self.instances, self.pins, self.nets = map(_columns, (graph.instances, graph.pins, graph.nets))
        self.slacks, self.base_captures = np.zeros((len(graph.corners), 0)), graph.captures.copy()
        self._pin_counts, self._first_ports = (self.library.cells[name].tolist() for name in ("pins", "first_port"))
        self._queue = new_heap(len(graph.instances))
        self._journal: list[tuple[Any, Any, Any]] = []
        self._stale_nets: set[int] = set()
        self._spares_used = np.zeros(1, np.int64)
        self._levelled_at = 0
        self.order()
        self.invalidate()

    def set_ends(self, starts: Ints, ends: Ints, clock_pins: Ints, channels: int) -> None:
        """Make these pins the startpoints and endpoints, and room for this many channels, with no constraint yet."""
        graph, rows = self.graph, records.zeros(len(ends), End)
        self.pins["start"][:], self.pins["end"][:] = len(starts), NONE
        self.pins["start"][starts], self.pins["end"][ends] = np.arange(len(starts)), np.arange(len(ends))
        ports = graph.ports[self.pins["port"][ends]]
        checks = graph.arcs[0, np.minimum(ports["first_arc"], graph.arcs.shape[1] - 1)]
        is_checked = ports["end_arc"] > ports["first_arc"]
        own = self.instances["first_pin"][self.pins["instance"][ends]] + checks["source"]
        rows["pin"], rows["clock_pin"] = ends, np.where(is_checked, own, clock_pins)
        rows["clock_edge"] = checks["from_edge"] * is_checked

        def times(count: int, value: float) -> Floats:
            return np.full((len(graph.corners), count, 2, channels), value)

        self.graph = graph._replace(
            ends=rows,
            arrivals=times(len(graph.pins), -np.inf),
            required=times(len(graph.pins), np.inf),
            launches=times(len(starts) + 1, -np.inf),
            captures=times(len(ends), np.inf),
        )
        self.slacks, self.base_captures = np.full((len(graph.corners), len(ends)), np.inf), times(len(ends), np.inf)
        self.invalidate()

    # Edits

    def assign(self, array: Array, index: Any, value: Any) -> None:
        """Write to an array, so that `undo` restores it."""
        old = array[index]
        self._journal.append((array, index, old.copy() if isinstance(old, np.ndarray) else old))
        array[index] = value

    def resize(self, instance: int, cell: int) -> None:
        """Give an instance another cell with the same pins."""
        pins = self.pins_of(instance)
        self.assign(self.instances["cell"], instance, cell)
        self.assign(self.pins["port"], slice(pins.start, pins.stop), self._first_ports[cell] + np.arange(len(pins)))
        self._touch(instance)

    def move(self, instance: int, x: float, y: float, flips_y: bool) -> None:
        """Put an instance's lower left corner here."""
        for name, value in (("x", x), ("y", y), ("flips_y", flips_y)):
            if self.instances[name][instance] != value:
                self.assign(self.instances[name], instance, value)
        self._touch(instance)

    def reconnect(self, pin: int, net: int) -> None:
        """Move a sink to another net, or to NONE. That net's driver must be of a lower level."""
        pins, firsts, old = self.pins, self.nets["first_sink"], int(self.pins["net"][pin])
        if old != NONE:
            column, index = firsts, old
            while column[index] != pin:
                column, index = pins["next"], column[index]
            self.assign(column, index, pins["next"][pin])
            self._stale([old])
        self.assign(pins["net"], pin, net)
        self.assign(pins["resistance_offset"], pin, 0.0)
        if net != NONE:
            self.assign(pins["next"], pin, firsts[net])
            self.assign(firsts, net, pin)
            self._stale([net])

    def swap_pins(self, one: int, other: int) -> None:
        """Exchange the nets of two inputs of an instance."""
        (first, second), offsets = self.pins["net"][[one, other]].tolist(), self.pins["resistance_offset"][[other, one]]
        self.reconnect(one, second)
        self.reconnect(other, first)
        self.assign(self.pins["resistance_offset"], [one, other], offsets)

    @property
    def spares(self) -> int:
        """How many more buffers can be added."""
        return len(self.graph.instances) - len(self.netlist.cells) - int(self._spares_used[0])

    def add_buffer(self, cell: int, net: int, sinks: Sequence[int]) -> int:
        """Put a buffer between a net and some of its sinks, and return it. Give it a place with `move`."""
        used, levels = int(self._spares_used[0]), self.instances["level"]
        instance, own = len(self.netlist.cells) + used, len(self.netlist.are_clocks) + used
        self.assign(self._spares_used, 0, used + 1)
        fed = [sink for sink in sinks if self.graph.ports["feeds"][self.pins["port"][sink]]]
        low = levels[self.pins["instance"][self.nets["driver"][net]]]
        levels[instance] = (low + levels[self.pins["instance"][fed]].min(initial=low + 1)) / 2
        first = int(self.instances["first_pin"][instance])
        self.assign(self.instances["cell"], instance, cell)
        self.assign(self.nets["driver"], own, first + 1)
        for name in ("is_clock", "is_large"):
            self.nets[name][own] = (name == "is_clock" and self.nets[name][net]) or len(sinks) >= LARGE_NET
        self.resize(instance, cell)
        for sink in sinks:
            self.reconnect(sink, own)
        self.reconnect(first, net)
        return instance

    def remove_buffer(self, instance: int) -> None:
        """Give a buffer's sinks to the net that feeds it."""
        source, output = self.pins_of(instance)
        net, own = int(self.pins["net"][source]), int(self.pins["net"][output])
        for sink in self.sinks_of(own):
            self.reconnect(sink, net)
        self.reconnect(source, NONE)
        self.assign(self.nets["driver"], own, NONE)
        self.assign(self.instances["cell"], instance, NONE)

    def mark(self) -> int:
        """A point that `undo` can go back to."""
        return len(self._journal)

    def undo(self, mark: int) -> None:
        """Take back the edits since a mark. Times follow at the next `update`."""
        while len(self._journal) > mark:
            array, index, value = self._journal.pop()
            if array is None:
                self._stale_nets.update(index)
            else:
                array[index] = value
        if self._levelled_at > mark:
            self.order()

    # Updates and queries

    def update(self) -> int:
        """Bring arrivals and `slacks` up to date. Returns how many instances had to be timed."""
        self.update_wires()
        visited = propagation.update(self.graph, self._queue)
        propagation.check_ends(self.graph, self.slacks)
        self.slacks[self.slacks > OFF_DELAY / 2] = np.inf
        return visited

    def update_wires(self) -> Ints:
        """The first part of `update`. Returns the nets that have changed."""
        nets = np.array(sorted(self._stale_nets - {NONE}), np.int64)
        self._stale_nets.clear()
        propagation.wire_nets(self.graph, nets)
        return nets

    def invalidate(self) -> None:
        """Have the next update time everything."""
        self._stale_nets.update(range(len(self.graph.nets)))
        self.graph.ends["is_stale"] = True

    def activate(self, analyses: Sequence[int] | None = None) -> None:
        """Time data in these analyses alone, or in all. Slack in the others is infinite."""
        wanted, active = np.arange(len(self.graph.corners)), self.graph.corners["is_active"]
        chosen = np.isin(wanted, wanted if analyses is None else analyses)
        if (chosen & ~active[:, 0]).any():
            self.instances["is_stale"][:] = True
        active[:], self.graph.ends["is_stale"] = chosen[:, None], True

    def order(self) -> Ints:
        """The instances in order of level, which is found afresh."""
        waiting, ready = np.zeros((2, len(self.graph.instances)), np.int64)
        ready = ready[: levelise(self.graph, waiting, ready)]
        if waiting.any():
            name = self.netlist.names[int(np.flatnonzero(waiting)[0])]
            raise Declined(f"Cell {name} is on or behind a loop of logic.", 1001)
        self._levelled_at = self.mark()
        return ready[np.argsort(self.instances["level"][ready], kind="stable")]

    def pin_slacks(self, analyses: Sequence[int]) -> Floats:
        """Update, and find required times. Returns slack by [one of the analyses, pin, edge]."""
        self.update()
        order, graph = self.order(), self.graph
        for analysis in analyses:
            propagation.find_required(graph, analysis, order)
        slacks = np.array(
            [functools.reduce(np.minimum, (graph.required[at] - graph.arrivals[at]).T).T for at in analyses]
        )
        return np.where(slacks > OFF_DELAY / 2, np.inf, slacks)

    def credit_common_paths(self) -> None:
        """Update, and work out CRPR. Each endpoint keeps its credit through later edits, until this is called again."""
        self.update()
        order, graph = self.order(), self.graph
        for analysis in np.flatnonzero(graph.corners["is_active"][:, 0]).tolist():
            graph.captures[analysis] = self.base_captures[analysis] + path_credits(graph, order, analysis)
        graph.ends["is_stale"] = True
        self.update()

    def pins_of(self, instance: int) -> range:
        """An instance's pins."""
        first = int(self.instances["first_pin"][instance])
        return range(first, first + self._pin_counts[self.instances["cell"][instance]])

    def point_of(self, pin: int) -> tuple[float, float]:
        """Where a pin is, as `graph.pin_point` tells a kernel."""
        instance, port = self.graph.instances[self.pins["instance"][pin]], self.graph.ports[self.pins["port"][pin]]
        cell = self.graph.cells[instance.cell]
        x, y = cell.width - port.x if instance.flips_x else port.x, cell.height - port.y if instance.flips_y else port.y
        return instance.x + x, instance.y + y

    def sinks_of(self, net: int) -> list[int]:
        """A net's sinks."""
        sinks, sink = [], int(self.nets["first_sink"][net])
        while sink != NONE:
            sinks.append(sink)
            sink = int(self.pins["next"][sink])
        return sinks

    def _touch(self, instance: int) -> None:
        pins = self.pins_of(instance)
        self._stale(self.pins["net"][pins.start : pins.stop].tolist())

    def _stale(self, nets: list[int]) -> None:
        self._stale_nets.update(nets)
        self._journal.append((None, nets, None))


def _columns(array: Array) -> dict[str, Array]:
    return {name: array[name] for name in array.dtype.names or ()}


def _build(netlist: Netlist, spare: int) -> Graph:
    library, count, net_count = netlist.library, len(netlist.cells), len(netlist.are_clocks)
    pin_counts = library.cells["pins"][netlist.cells]
    first_pins = offsets_of(np.r_[pin_counts, np.full(spare, 2)])
    most_arcs: dict[tuple[str, ...], int] = {}  # of the cells that an instance may become
    for names, arcs in zip(map(tuple, library.pins), library.arc_counts.tolist(), strict=True):
        most_arcs[names] = max(most_arcs.get(names, 0), arcs)
    room = np.array([most_arcs[tuple(names)] for names in library.pins])
    buffer_room = room[library.cells["is_buffer"]].max(initial=_BUFFER_ARCS)
    first_delays = offsets_of(np.r_[room[netlist.cells], np.full(spare, buffer_room)])

    instances = records.zeros(count + spare, Instance)
    instances["cell"] = np.r_[netlist.cells, np.full(spare, NONE)]
    instances["first_pin"], instances["first_delay"] = first_pins[:-1], first_delays[:-1]
    for names, values in ((("x", "y"), netlist.corners), (("flips_x", "flips_y"), netlist.flips)):
        instances[names[0]][:count], instances[names[1]][:count] = values.T

    pins, used = records.zeros(first_pins[-1], PinRow), len(netlist.pin_nets)
    pins["instance"], pins["next"], pins["end"] = owners(first_pins), NONE, NONE
    pins["port"][:used] = spans(library.cells["first_port"][netlist.cells], pin_counts)
    pins["net"] = np.r_[netlist.pin_nets, np.c_[np.full(spare, NONE), net_count + np.arange(spare)].ravel()]

    nets = records.zeros(net_count + spare, Net)
    nets["driver"], nets["first_sink"], nets["is_clock"][:net_count] = NONE, NONE, netlist.are_clocks
    nets["resistance"], nets["capacitance"] = netlist.wires[np.minimum(np.arange(len(nets)), net_count)].T
    is_output = library.ports["is_output"][pins["port"][:used]]
    nets["driver"][netlist.pin_nets[is_output]] = np.flatnonzero(is_output)
    sinks = np.flatnonzero(~is_output & (netlist.pin_nets != NONE))
    sinks = sinks[np.argsort(netlist.pin_nets[sinks], kind="stable")]
    is_first = np.diff(netlist.pin_nets[sinks], prepend=NONE) != 0
    nets["first_sink"][netlist.pin_nets[sinks[is_first]]] = sinks[is_first]
    pins["next"][sinks[:-1]] = np.where(is_first[1:], NONE, sinks[1:])
    nets["is_large"] = np.bincount(netlist.pin_nets[sinks], minlength=len(nets)) >= LARGE_NET

    corners = _corners(netlist)
    times = records.zeros(len(corners) * len(pins) * 2, Times).reshape(len(corners), -1, 2)
    arrivals, required, launches, captures = (
        np.full((len(corners), rows, 2, 1), value)
        for rows, value in ((len(pins), -np.inf), (len(pins), np.inf), (1, -np.inf), (0, np.inf))
    )
    cells = (library.cells, library.ports, library.arcs, library.tables, library.capacitances)
    design = (instances, pins, nets, records.zeros(0, End), times, np.zeros((len(corners), first_delays[-1])))
    return Graph(
        *cells, corners, *design, arrivals, required, launches, captures, records.zeros(2 * len(pins) + 2, Point)
    )


def _corners(netlist: Netlist) -> Array:
    count = 2 * len(netlist.wire_scales)
    corners = records.zeros(2 * count, Corner).reshape(count, 2)
    usual = netlist.library.kinds[int(np.bincount(netlist.cells).argmax())]
    for (analysis, edge), corner in np.ndenumerate(corners):
        library, side = usual.corners[analysis // 2].library, analysis % 2
        corner.capture, corner.is_active, corner.sign = analysis ^ netlist.has_variation, True, 2 * side - 1
        cells, wires, checks = netlist.derates[:, :, side]
        corner.cell_derate, corner.clock_cell_derate = corner.sign * cells
        corner.wire_derate, corner.clock_wire_derate = corner.sign * wires
        corner.check_derate, corner.slew_derate = checks[0], library.slew_derate
        corner.resistance_scale, corner.capacitance_scale = netlist.wire_scales[analysis // 2]
        corner.low, corner.high = library.slew_lower_threshold[edge], library.slew_upper_threshold[edge]
        corner.ramps[:] = _ramps(corner.low)
    return corners


@functools.cache
def _ramps(low: float) -> Floats:
    """The table that `delay_calc.ramp_time` reads, from the responses of a unit time constant to many ramps."""
    ramps, times = np.geomspace(1e3, 1e-2, 200)[:, None], np.geomspace(1e-3, 1e3, 2000)
    ended = np.maximum(times - ramps, 0)
    heights = (times + np.expm1(-times) - ended - np.expm1(-ended)) / ramps
    taken = np.array([np.ptp(np.interp([low, 0.5], height, times)) for height in heights])
    return np.interp(np.linspace(0, 1, RAMP_STEPS + 1), np.log(2 * (1 - low)) / taken, ramps[:, 0] / taken)
