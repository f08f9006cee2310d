"""Read the clock network: trace it, take out its buffers, and note what the constraints ask of each part."""

import collections
import math

from espalier.core.errors import Declined, EspalierError
from espalier.host.db.clock_cells import ClockCells
from espalier.host.db.clock_domains import assign_domains
from espalier.host.db.clock_nets import ClockNets
from espalier.host.db.clock_tracer import Tracer, read_sources
from espalier.host.link.connection import Host
from espalier.host.sta.power import read_activities
from espalier.host.sta.sdc import Sdc
from espalier.model.clock_circuits import own_delay
from espalier.model.clock_network import Branch, ClockNetwork, Limits, Load, OldBuffer, Role
from espalier.model.names import plain

_NO_LIMITS = Limits()


def read_clock_network(
    host: Host,
    cells: ClockCells,
    constraints: Sdc,
    only: tuple[str, ...],
    skipped: tuple[str, ...],
    limits: Limits = _NO_LIMITS,
) -> ClockNetwork:
    """The network below every real clock, or below the nets in `only`. Nets in `skipped` are frozen.

    `limits` hold on every net, along with those of the constraints.
    """
    sources = read_sources(host)
    chosen, left = _find_nets(host, only), _find_nets(host, skipped)
    nets = ClockNets(host, cells, {(source.instance, source.pin) for source in sources})
    tracer = Tracer(host, nets, sources, chosen)
    branches = tracer.branches({*constraints.reference_pins().values()})
    _freeze_unchosen(branches, chosen, left)
    stripper = _Stripper(host, cells, constraints, nets, tracer)
    old_buffers = stripper.strip_buffers(branches) + stripper.strip_dummies(branches)
    clocks = list(dict.fromkeys(source.clock for source in sources))
    network = ClockNetwork(branches, old_buffers, clocks, stripper.is_hierarchical)
    for branch in branches:
        for source in tracer.defined.get(branch.net, ()):
            pin = f"{source.instance}/{source.pin}" if source.instance else source.pin
            branch.latency = constraints.source_latency(source.clock, pin)
        if not branch.instance:
            branch.drive = constraints.port_drive(branch.pin, cells.libraries, cells.corner)
        branch.max_slew = min(constraints.max_slew(branch.clocks), limits.slew)
        branch.limits = constraints.driver_limits(branch.instance, branch.pin)
    network.limits = Limits(
        load=min(constraints.max_load(), limits.load), fanout=min(constraints.max_fanout(), limits.fanout)
    )
    _describe_loads(branches, constraints)
    read_activities(host, branches)
    _keep_delays(branches, {branch for branch in branches if stripper.is_delay(branch)})
    for load in network.loads:  # a delay that leads to no register counts from when the registers are clocked
        if load.role is Role.DATA and load.offset is None and load.tie is None and stripper.starts_a_delay(load):
            load.offset = 0.0
    assign_domains(host, network, cells.supply_pins)
    return network


class _Stripper:
    """Takes out what only distributes the clock."""

    def __init__(self, host: Host, cells: ClockCells, constraints: Sdc, nets: ClockNets, tracer: Tracer) -> None:
        self._host, self._cells, self._named, self._nets, self._tracer = host, cells, constraints.named, nets, tracer
        self.is_hierarchical = host.call("espalier::host::keeps_hierarchy") == "1"

    def strip_buffers(self, branches: list[Branch]) -> list[OldBuffer]:
        """Merge each branch that a plain buffer drives into the one above, and say which drivers may be resized."""
        above = {load: branch for branch in branches for load in branch.loads}
        inputs = collections.Counter(load.drives for load in above)
        stripped: dict[Branch, OldBuffer] = {}
        for branch in reversed(branches):
            gate, cell = branch.gate, branch.cell
            if gate is None or cell is None:
                continue
            instance = self._nets.instance(branch.instance)
            if instance.locked or branch.frozen or above[gate].frozen or self._is_circuit(branch):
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

    def is_delay(self, branch: Branch) -> bool:
        """Whether the designer put a branch's driver there to make it late."""
        if not branch.gate or not branch.cell or self._nets.is_of_a_tree(branch.instance):
            return False
        is_slow = self._cells.is_delay(branch.cell) and not self._nets.instance(branch.instance).by_tool
        return is_slow or branch.instance in self._tracer.circuits.delays

    def starts_a_delay(self, load: Load) -> bool:
        """Whether a load is the input of a designer's delay cell, and free to move."""
        is_slow = bool(load.cell and load.cell.is_buffer and self._cells.is_delay(load.cell))
        return is_slow and not load.stays and not self._nets.instance(load.instance).by_tool

    def _is_circuit(self, branch: Branch) -> bool:
        """Whether a driver must keep its cell and its place, for its delay or for its supplies."""
        assert branch.cell
        if branch.is_shared or self._cells.is_special(branch.cell):
            return True
        if self._nets.is_of_a_tree(branch.instance):
            return False
        is_needed = branch.cell.is_buffer and branch.instance in self._tracer.needed
        return is_needed or branch.instance in self._tracer.circuits.cells or self._cells.is_delay(branch.cell)

    def _is_dummy(self, load: Load) -> bool:
        if load.cell is None or not (load.cell.is_buffer or load.cell.is_inverter):
            return False
        instance = self._nets.instance(load.instance)
        is_free = not instance.locked and plain(load.instance) not in self._named
        return is_free and instance.by_tool and len(instance.nets) == 1

    def _may_remove(self, buffer: Branch) -> bool:
        """Not if a constraint mentions it, or if a port of the chip or of its module depends on its net."""
        if {plain(buffer.instance), plain(buffer.net)} & self._named:
            return False
        if any(load.role is Role.PORT for load in buffer.loads) or buffer.net in self._tracer.defined:
            return False
        return (
            not self.is_hierarchical
            or self._host.call("espalier::host::leaves_module", buffer.instance, buffer.net) == "0"
        )


def _find_nets(host: Host, names: tuple[str, ...]) -> list[str]:
    """The database's names for nets that the user names."""
    found = host.call_list("espalier::host::database_net_names", names) if names else []
    for name, net in zip(names, found, strict=True):
        if not net:
            raise EspalierError(f"{name} is not a clock net, nor any net. Check -clk_nets and -skip_nets.", 103)
    return found


def _freeze_unchosen(branches: list[Branch], only: list[str], skipped: list[str]) -> None:
    by_name = {branch.net: branch for branch in branches}
    for name in only:
        if name not in by_name:
            raise Declined(f"{name} is not a clock net. Give -clk_nets nets that lead to registers.", 103)
    chosen = {by_name[name] for name in only} or set(branches)
    left = {by_name[name] for name in skipped if name in by_name}
    for branch in branches:
        below = [load.drives for load in branch.loads if load.drives]
        if branch in chosen:
            chosen.update(below)
        if branch in left:  # a skipped net takes its buffers with it
            left.update(other for other in below if other.cell and other.cell.is_buffer)
        branch.frozen |= branch in left or branch not in chosen


def _describe_loads(branches: list[Branch], constraints: Sdc) -> None:
    offsets, own_widths = constraints.pin_offsets(), constraints.pulse_widths_by_name()
    for branch in branches:
        widths = constraints.pulse_widths(branch.clocks)
        inherited = branch.gate.offset if branch.gate else offsets.get(plain(f"{branch.instance}/{branch.pin}"))
        for load in branch.loads:
            name = plain(load.name)
            load.offset = offsets.get(name, inherited)
            if not load.instance:
                load.capacitance, load.max_slew = constraints.port_load(load.pin), constraints.port_slew(load.pin)
            if load.cell is None or load.pin not in load.cell.pins:
                continue
            pin = load.cell.pins[load.pin]
            load.capacitance, load.max_slew = pin.rise_capacitance or pin.capacitance, pin.max_transition
            load.min_pulse_width = pin.min_pulse_width
            # As in the timer, a pin's own limit comes before its cell's, its clock's and the library's.
            if (widths or own_widths) and load.is_sink:
                given = widths | own_widths.get(plain(load.instance), {}) | own_widths.get(name, {})
                load.min_pulse_width = (
                    given.get("-high", pin.min_pulse_width[0]),
                    given.get("-low", pin.min_pulse_width[1]),
                )


def _keep_delays(branches: list[Branch], delayed: set[Branch]) -> None:
    """Make the sinks behind delay cells later by as much, unless a constraint sets their latency."""
    lags: dict[Load, float] = {}
    for branch in branches if delayed else ():
        lag = lags[branch.gate] if branch.gate else 0.0
        lags |= dict.fromkeys(branch.loads, lag + (own_delay(branch.cell) if branch.cell and branch in delayed else 0))
    least = min((lag for load, lag in lags.items() if load.is_sink), default=math.inf)
    for load, lag in lags.items():
        if load.offset is None and lag > least:
            load.offset = lag - least
