"""Trace the clock network from the clocks' sources."""

import collections
import functools
import graphlib
from typing import NamedTuple

from espalier.core.errors import EspalierError
from espalier.host import tcl_list
from espalier.host.clock_cells import ClockCells
from espalier.host.clock_constraints import ClockConstraints, plain
from espalier.host.connection import Host
from espalier.model.cells import Cell
from espalier.model.clock_network import Branch, ClockNetwork, Load, OldBuffer, Role

_EDGES = ("rising_edge", "falling_edge")


class _Source(NamedTuple):
    clock: str
    period: float
    high: float
    generated: bool
    net: str
    instance: str
    pin: str


class _Instance(NamedTuple):
    locked: bool
    by_tool: bool
    corner: tuple[float, float]
    nets: dict[str, str]


def read_clock_network(
    host: Host, cells: ClockCells, constraints: ClockConstraints, only: tuple[str, ...], skipped: tuple[str, ...]
) -> ClockNetwork:
    """The network below every real clock, or below the nets in `only`. Nets in `skipped` are frozen."""
    sources = [
        _Source(clock, float(period), float(high) % float(period), generated == "1", net, instance, pin)
        for clock, period, high, generated, net, instance, pin in map(
            tcl_list.split, host.call_list("espalier::host::clock_sources")
        )
    ]
    if not sources:
        raise EspalierError("The design has no clock on a port or pin. Define one with create_clock or read_sdc.", 100)
    tracer = _Tracer(host, cells, constraints, sources)
    branches = tracer.trace()
    _freeze_unchosen(branches, only, skipped)
    clocks = list(dict.fromkeys(source.clock for source in sources))
    old_buffers = tracer.strip_buffers(branches) + tracer.strip_dummies(branches)
    _describe_loads(branches, constraints)
    return ClockNetwork(branches, old_buffers, clocks, tracer.is_hierarchical)


class _Tracer:
    """Reads each net that a clock reaches as a branch of its own."""

    def __init__(self, host: Host, cells: ClockCells, constraints: ClockConstraints, sources: list[_Source]) -> None:
        self._host, self._cells, self._constraints, self._sources = host, cells, constraints, sources
        self.is_hierarchical = host.call("espalier::host::keeps_hierarchy") == "1"
        self._instance = functools.cache(self._read_instance)
        self._branch = functools.cache(self._read_branch)
        # A clock that is defined on a cell's output hides whatever reaches that cell.
        self._primary_nets = {source.net for source in sources if not source.generated and self._drives(source)}
        self._divided_nets = {net for source in sources if source.generated for net in self._upstream(source.net)}

    def trace(self) -> list[Branch]:
        """The branches that lead to a register, each after those that feed it."""
        feeds: dict[str, list[tuple[Branch, Load]]] = {}
        defined: dict[str, list[_Source]] = collections.defaultdict(list)
        for source in self._sources:
            for net in self._start_nets(source):
                feeds.setdefault(net, [])
                defined[net].append(source)
                pin = f"{source.instance}/{source.pin}" if source.instance else source.pin
                self._branch(net).latency = self._constraints.source_latency(source.clock, pin)
        starts, queue = set(feeds), list(feeds)
        for net in queue:
            for load in self._branch(net).loads:
                for reached in self._nets_beyond(load):
                    if reached not in feeds:
                        queue.append(reached)
                    feeds.setdefault(reached, []).append((self._branch(net), load))

        useful = [net for net in queue if net in starts or any(map(_is_sink, self._branch(net).loads))]
        seen = set(useful)
        for net in useful:
            feeders = dict.fromkeys(branch.net for branch, _ in feeds[net] if branch.net not in seen)
            useful += feeders
            seen.update(feeders)
        for net in queue:
            if net not in seen and feeds[net][0][0].net in seen and self._is_left_over(self._branch(net)):
                seen.add(net)
        branches = [self._branch(net) for net in _in_order({net: feeds[net] for net in queue if net in seen})]
        for branch in branches:
            inherited = {source for feeder, _ in feeds[branch.net] for source in defined[feeder.net]}
            arriving = defined[branch.net] = defined[branch.net] or sorted(inherited)
            branch.clocks = list(dict.fromkeys(source.clock for source in arriving))
            branch.period = min(source.period for source in arriving)
            branch.pulses = min(each.high for each in arriving), min(each.period - each.high for each in arriving)
            for _, load in sorted(feeds[branch.net], key=lambda feed: self._is_shut(feed[1], branch)):
                if load.drives is None:
                    load.role, load.drives, branch.gate = Role.GATE, branch, branch.gate or load
                elif branch.gate is None:
                    first = load.drives
                    place = first.instance, first.pin, first.cell, first.x, first.y, first.net
                    branch.gate = Load(*place, Role.GATE, branch, stands_for=load)
                    first.loads.append(branch.gate)
        return branches

    def _is_shut(self, load: Load, branch: Branch) -> bool:
        """Whether a constant or a constraint closes a mux to this input, so that another should count as its first."""
        if load.cell is None or load.cell.kind != "logic" or len(load.cell.inputs) < 2:
            return False
        return self._host.call("espalier::host::is_shut", load.name, f"{branch.instance}/{branch.pin}") == "1"

    def strip_buffers(self, branches: list[Branch]) -> list[OldBuffer]:
        """Merge each branch that a plain buffer drives into the one above, and say which drivers may be resized."""
        above = {load: branch for branch in branches for load in branch.loads}
        inputs = collections.Counter(load.drives for load in above)
        stripped: dict[Branch, OldBuffer] = {}
        for branch in reversed(branches):
            gate, cell = branch.gate, branch.cell
            if gate is None or cell is None:
                continue
            instance = self._instance(branch.instance)
            if instance.locked or branch.frozen or above[gate].frozen:
                continue
            if cell.is_buffer and self._may_remove(branch):
                above[gate].loads += branch.loads
                stripped[branch] = OldBuffer(branch.instance, gate.pin, branch.net)
            elif cell.kind in ("logic", "clock_gate") and len(cell.outputs) == inputs[branch] == 1:
                branch.sizes, branch.corner = self._cells.sizes_of(cell.name), instance.corner
        branches[:] = [branch for branch in branches if branch not in stripped]
        for branch in branches:
            # In the order of their names, so that a second run sees what the first did.
            branch.loads = sorted((load for load in branch.loads if load.drives not in stripped), key=lambda x: x.name)
        return list(stripped.values())

    def strip_dummies(self, branches: list[Branch]) -> list[OldBuffer]:
        """Take out the cells with no output net that an earlier tree had as mere loads."""
        found = []
        for branch in branches:
            dummies = [] if branch.frozen else [load for load in branch.loads if self._is_dummy(load)]
            branch.loads = [load for load in branch.loads if load not in dummies]
            found += [OldBuffer(load.instance, load.pin, "") for load in dummies]
        return found

    def _is_dummy(self, load: Load) -> bool:
        if load.cell is None or not (load.cell.is_buffer or load.cell.is_inverter):
            return False
        instance = self._instance(load.instance)
        is_free = not instance.locked and plain(load.instance) not in self._constraints.named
        return is_free and instance.by_tool and len(instance.nets) == 1

    def _is_left_over(self, branch: Branch) -> bool:
        """Whether a branch that reaches no register is just a buffer of an earlier tree."""
        if branch.cell is None or not branch.cell.is_buffer or branch.frozen:
            return False
        instance = self._instance(branch.instance)
        return instance.by_tool and not instance.locked and self._may_remove(branch)

    def _may_remove(self, buffer: Branch) -> bool:
        """Not if a constraint mentions it, or if a port of the chip or of its module depends on its net."""
        if {plain(buffer.instance), plain(buffer.net)} & self._constraints.named:
            return False
        if any(load.role is Role.PORT for load in buffer.loads) or any(s.net == buffer.net for s in self._sources):
            return False
        return (
            not self.is_hierarchical
            or self._host.call("espalier::host::leaves_module", buffer.instance, buffer.net) == "0"
        )

    def _drives(self, source: _Source) -> bool:
        branch = self._branch(source.net)
        return not any((load.instance, load.pin) == (source.instance, source.pin) for load in branch.loads)

    def _start_nets(self, source: _Source) -> list[str]:
        if self._drives(source) or source.generated:
            return [source.net]
        load = next(x for x in self._branch(source.net).loads if (x.instance, x.pin) == (source.instance, source.pin))
        return self._nets_beyond(load)

    def _upstream(self, net: str) -> list[str]:
        """A generated clock's net, and those behind it as far as the register or gate that makes it."""
        nets = [net]
        while (cell := (branch := self._branch(nets[-1])).cell) and (cell.is_buffer or cell.is_inverter):
            before = self._instance(branch.instance).nets.get(cell.inputs[0].name)
            if before is None or before in nets:
                break
            nets.append(before)
        return nets

    def _nets_beyond(self, load: Load) -> list[str]:
        if load.cell is None:
            return []
        through, divided = _outputs_from(load.cell, load.pin)
        if not through and not (divided and load.instance in self._dividers):
            return []
        nets = self._instance(load.instance).nets
        found = [nets[pin] for pin in through if pin in nets]
        found += [nets[pin] for pin in divided if nets.get(pin) in self._divided_nets]
        return [net for net in dict.fromkeys(found) if net not in self._primary_nets]

    @functools.cached_property
    def _dividers(self) -> set[str]:
        return {self._branch(net).instance for net in self._divided_nets}

    def _read_instance(self, name: str) -> _Instance:
        locked, by_tool, x, y, *pins = self._host.call_list("espalier::host::clock_cell", name)
        corner = int(x) / self._cells.units, int(y) / self._cells.units
        return _Instance(locked == "1", by_tool == "1", corner, dict(zip(pins[::2], pins[1::2], strict=True)))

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
                raise EspalierError(f"The port {name} on a clock net has no place. Run place_pins first.", 101)
            port = Load("", name, None, int(x) / units, int(y) / units, net, Role.PORT)
            (loads if direction == "OUTPUT" or drivers else drivers).append(port)
        if not drivers:  # a bidirectional pin of a pad or macro on which the clock is defined
            named = {(source.instance, source.pin) for source in self._sources}
            drivers = [next((load for load in loads if (load.instance, load.pin) in named), loads[0])]
            loads.remove(drivers[0])
        driver = drivers[0]
        branch = Branch(net, driver.instance, driver.pin, driver.cell, driver.x, driver.y, loads)
        to_pad = any(load.cell and load.cell.is_pad for load in loads) and not driver.instance
        branch.frozen = locked == "1" or len(drivers) > 1 or to_pad
        if not driver.instance:
            branch.drive = self._constraints.port_drive(driver.pin, self._cells.libraries, self._cells.corner)
        return branch


def _is_sink(load: Load) -> bool:
    return load.role in (Role.REGISTER, Role.MACRO)


@functools.cache
def _role(cell: Cell | None, pin: str) -> Role:
    if cell is None or pin not in cell.pins:
        return Role.DATA
    times = any(arc.from_pin == pin and arc.kind.startswith((*_EDGES, "setup", "hold")) for arc in cell.arcs)
    if not (times or cell.pins[pin].is_clock) or cell.kind == "clock_gate":
        return Role.DATA
    return Role.REGISTER if cell.kind in ("ff", "latch") and not cell.is_macro else Role.MACRO


@functools.cache
def _outputs_from(cell: Cell, pin: str) -> tuple[list[str], list[str]]:
    """The outputs that follow a pin, and those that change on its edge."""
    arcs = [arc for arc in cell.arcs if arc.from_pin == pin and arc.to_pin != pin and any(arc.delay)]
    stores = cell.kind in ("ff", "latch")
    follows = [] if stores else [arc.to_pin for arc in arcs if arc.kind.startswith("combinational")]
    on_edge = [arc.to_pin for arc in arcs if arc.kind in _EDGES]
    return (follows + on_edge, []) if cell.kind == "clock_gate" else (follows, on_edge)


def _in_order(feeds: dict[str, list[tuple[Branch, Load]]]) -> list[str]:
    graph = {net: [branch.net for branch, _ in feeders] for net, feeders in feeds.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as cycle:
        raise EspalierError(
            f"The clock network has a cycle through the nets {', '.join(cycle.args[1][:-1])}. "
            "Break it in the netlist, or define a clock on one of their drivers with create_clock.",
            102,
        ) from None


def _freeze_unchosen(branches: list[Branch], only: tuple[str, ...], skipped: tuple[str, ...]) -> None:
    by_name = {plain(branch.net): branch for branch in branches}
    for name in (*only, *skipped):
        if plain(name) not in by_name:
            raise EspalierError(
                f"{name} is not a clock net. Give -clk_nets and -skip_nets nets that a clock reaches.", 103
            )
    chosen = {by_name[plain(name)] for name in only} or set(branches)
    left = {by_name[plain(name)] for name in skipped}
    for branch in branches:
        below = [load.drives for load in branch.loads if load.drives]
        if branch in chosen:
            chosen.update(below)
        if branch in left:  # a skipped net takes its buffers with it
            left.update(other for other in below if other.cell and other.cell.is_buffer)
        branch.frozen |= branch in left or branch not in chosen


def _describe_loads(branches: list[Branch], constraints: ClockConstraints) -> None:
    offsets, own_widths = constraints.wished_offsets(), constraints.pulse_widths_by_name()
    for branch in branches:
        widths = constraints.pulse_widths(branch.clocks)
        inherited = branch.gate.offset if branch.gate else offsets.get(plain(f"{branch.instance}/{branch.pin}"))
        for load in branch.loads:
            name = plain(load.name)
            load.offset = offsets.get(name, inherited)
            if load.cell is None or load.pin not in load.cell.pins:
                load.capacitance = 0.0 if load.instance else constraints.port_load(load.pin)
                continue
            pin = load.cell.pins[load.pin]
            load.capacitance, load.max_slew = pin.rise_capacitance or pin.capacitance, pin.max_transition
            load.min_pulse_width = pin.min_pulse_width
            # As in the timer, a pin's own limit comes before its cell's, its clock's and the library's.
            if (widths or own_widths) and _is_sink(load):
                given = widths | own_widths.get(plain(load.instance), {}) | own_widths.get(name, {})
                load.min_pulse_width = (
                    given.get("-high", pin.min_pulse_width[0]),
                    given.get("-low", pin.min_pulse_width[1]),
                )
