"""Follow the clocks from their sources to the registers, and tell the circuits on the way from mere distribution."""

import collections
import functools
import graphlib
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from espalier.core.errors import Declined
from espalier.host.db.clock_nets import ClockNets, outputs_from
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.clock_circuits import Circuits, Hop, find_circuits, passes_to
from espalier.model.clock_network import Branch, Load, Role
from espalier.model.names import plain

_LEAST_SINKS = 2  # behind a net with no clock: a stage of a ripple counter needs no tree


class Source(NamedTuple):
    """A pin or port on which a clock is defined. Times are in ps."""

    clock: str
    period: float
    high: float
    generated: bool
    net: str
    instance: str
    pin: str


def read_sources(host: Host) -> list[Source]:
    """Where the real clocks are defined."""
    sources = [
        Source(clock, float(period), float(high) % float(period), generated == "1", net, instance, pin)
        for clock, period, high, generated, net, instance, pin in map(
            tcl_list.split, host.call_list("espalier::host::clock_sources")
        )
    ]
    if not sources:
        raise Declined("The design has no clock on a port or pin. Define one with create_clock or read_sdc.", 100)
    return sources


class Tracer:
    """The nets that the clocks reach, and those that clock registers with no clock defined on them.

    Attributes:
        feeds: for each such net, the loads on others that pass a clock on to it.
        defined: by net, the clocks that start there.
        circuits: the paths among them that meet again or loop.
        needed: the buffers whose delay may matter: those of circuits, and those that send a clock to a data pin.
    """

    def __init__(self, host: Host, nets: ClockNets, sources: list[Source], named: Sequence[str]) -> None:
        """The nets that are `named` are followed whether or not they have a clock."""
        self._host, self._nets, self._sources = host, nets, sources
        # A clock that is defined on a cell's output hides whatever reaches that cell.
        self._closed = {source.net for source in sources if not source.generated and self._drives(source)}
        self._divided = {net for source in sources if source.generated for net in nets.upstream(source.net)}
        self.defined: dict[str, list[Source]] = {}
        for source in sources:
            for net in self._start_nets(source):
                self.defined.setdefault(net, []).append(source)
        self.feeds: dict[str, list[Load]] = {}
        self._follow(self.defined)
        self._clocked = set(self.feeds)
        self._closed |= self._clocked  # where a clock meets a signal that has none, that is an enable
        self._starts = {*self.defined, *(undefined := self._undefined_clocks(named))}
        self._follow(undefined)

        self._loads = {self._hop(load): load for net in self.feeds for load in nets.branch(net).loads if load.cell}
        self.circuits = find_circuits(list(self._loads))
        # A path through a divider is not timed finely enough to be tied to another, but it keeps its buffers.
        hops = [self._hop(load, divided=True) for load in self._loads.values()] if self._divided else []
        wider = find_circuits(hops) if hops else self.circuits
        self.needed = wider.cells | self.circuits.cells | self._senders_of_data()
        self._looped = {(hop.instance, hop.pin) for hop in wider.loops}
        self._mark(self.circuits)

    def branches(self, references: Collection[str]) -> list[Branch]:
        """The branches that lead to a register, and an earlier tree's others, each after those that feed it.

        The pins and ports that others are timed against, `references`, count as registers do.
        """
        branch_of = self._nets.branch
        feeds = {net: self._inputs(net) for net in self.feeds}
        useful = [net for net in feeds if net in self._starts or any(load.is_sink for load in branch_of(net).loads)]
        useful += [
            net for net in feeds if references and any(plain(x.name) in references for x in branch_of(net).loads)
        ]
        seen = set(useful)
        for net in useful:
            feeders = dict.fromkeys(load.net for load in feeds[net] if load.net not in seen)
            useful += feeders
            seen.update(feeders)
        for net, loads in feeds.items():
            if net not in seen and loads[0].net in seen and self._is_left_over(branch_of(net)):
                seen.add(net)
        graph = {net: [load.net for load in self.feeds[net] if load in feeds[net]] for net in feeds if net in seen}
        branches = [branch_of(net) for net in graphlib.TopologicalSorter(graph).static_order()]
        arriving: dict[str, list[Source]] = {}
        for branch in branches:
            inherited = {source for load in feeds[branch.net] for source in arriving[load.net]}
            arriving[branch.net] = self.defined.get(branch.net) or sorted(inherited)
            self._describe_clocks(branch, arriving[branch.net])
            self._hang(branch, feeds[branch.net])
        return branches

    def _describe_clocks(self, branch: Branch, arriving: list[Source]) -> None:
        branch.clocks = list(dict.fromkeys(source.clock for source in arriving))
        branch.period = min(source.period for source in arriving or self._sources)
        if arriving:
            branch.pulses = min(each.high for each in arriving), min(each.period - each.high for each in arriving)
            return
        for load in branch.loads:  # the net is a signal too, whose timed paths must not get longer
            load.stays |= not load.is_sink and load not in self._clocking

    def _hang(self, branch: Branch, inputs: list[Load]) -> None:
        """Make a branch the one that these loads drive."""
        for driver in self._nets.drivers[branch.net][1:]:
            if inputs and driver.instance == inputs[0].instance:
                branch.instance, branch.pin, branch.cell = driver.instance, driver.pin, driver.cell
                branch.x, branch.y = driver.x, driver.y
        for load in inputs:
            if load.drives is None:
                load.role, load.drives, branch.gate = Role.GATE, branch, branch.gate or load
            elif branch.gate is None:
                first = load.drives
                place = first.instance, first.pin, first.cell, first.x, first.y, first.net
                branch.gate = Load(*place, Role.GATE, branch, stands_for=load)
                first.loads.append(branch.gate)

    def _follow(self, starts: Iterable[str]) -> None:
        queue = list(starts)
        self.feeds |= {net: [] for net in queue}
        for net in queue:
            for load in self._nets.branch(net).loads:
                for reached in self._nets_beyond(load):
                    if reached not in self.feeds:
                        queue.append(reached)
                    self.feeds.setdefault(reached, []).append(load)

    def _inputs(self, net: str) -> list[Load]:
        """The loads that a net is balanced from, the one that counts first. A loop is entered once, as is a circuit."""
        found = self.feeds[net]
        entry = [] if net in self._starts else found[:1]
        loads = [load for load in found if load in entry or (load.instance, load.pin) not in self._looped]
        if len(loads) > 1:
            loads.sort(key=lambda load: self._is_shut(load, net))
        return loads[:1] + [load for load in loads[1:] if load not in self._ends]

    def _is_shut(self, load: Load, net: str) -> bool:
        """Whether a constant or a constraint closes a mux to this input, so that another should count as its first."""
        output = next((driver for driver in self._nets.drivers[net] if driver.instance == load.instance), None)
        if output is None or load.cell is None or load.cell.kind != "logic" or len(load.cell.inputs) < 2:
            return False
        return self._host.call("espalier::host::is_shut", load.name, output.name) == "1"

    def _mark(self, circuits: Circuits) -> None:
        self._ends = {self._loads[hop] for hop in circuits.ends}
        for hop in circuits.inner:
            self._loads[hop].stays = True
        for number, fork in enumerate(circuits.forks):
            for hop in fork:
                self._loads[hop].tie = number

    def _hop(self, load: Load, *, divided: bool = False) -> Hop:
        assert load.cell
        pins = passes_to(load.cell, load.pin)
        if divided and load.instance in self._dividers:
            pins = pins + outputs_from(load.cell, load.pin)[1]
        # A register leads on only where its output has been followed, and most have not.
        leads_on = pins and (load.cell.kind not in ("ff", "latch") or load.instance in self._drivers)
        nets = [self._nets.instance(load.instance).nets.get(pin) for pin in pins] if leads_on else []
        outputs = tuple(net for net in nets if net in self.feeds)
        is_wire = load.cell.is_buffer and self._nets.is_of_a_tree(load.instance)
        return Hop(load.instance, load.pin, load.cell, load.net, outputs, is_wire)

    def _senders_of_data(self) -> set[str]:
        """The buffers from which a data pin takes a clock through nothing but buffers and inverters."""
        found = set()
        for net in self.feeds:
            if any(map(self._is_data, self._nets.branch(net).loads)):
                found |= {self._nets.branch(above).instance for above in self._nets.upstream(net)[:-1]}
        return {name for name in found if not self._nets.is_of_a_tree(name)}

    def _is_data(self, load: Load) -> bool:
        cell = load.cell
        if cell is None or load.is_sink or not cell.outputs or cell.is_buffer or cell.is_inverter:
            return False
        is_gated = cell.kind == "clock_gate" and outputs_from(cell, load.pin)[0]
        return not (is_gated or load in self._clocking)

    @functools.cached_property
    def _clocking(self) -> set[Load]:
        """The loads that pass a clock on to a register."""
        nets = [net for net in self.feeds if any(load.is_sink for load in self._nets.branch(net).loads)]
        found: set[Load] = set()
        for net in nets:
            fresh = [load for load in self.feeds[net] if load not in found]
            found.update(fresh)
            nets += [load.net for load in fresh]
        return found

    def _undefined_clocks(self, named: Sequence[str]) -> list[str]:
        """The nets that a register drives, or logic behind one, and that clock others with no clock defined."""
        sinks: collections.Counter[str] = collections.Counter()
        for net in self._host.call_list("espalier::host::register_clock_nets"):
            if net not in self.feeds:
                root = self._nets.upstream(net, past_gates=True)[-1]
                sinks[root] += sum(load.is_sink for load in self._nets.branch(net).loads)
        roots = [net for net, count in sinks.items() if count >= _LEAST_SINKS and self._comes_from_a_register(net)]
        reaching = [net for net in named if net not in self.feeds and self._reaches_sinks(net)]
        return [
            net for net in dict.fromkeys(sorted(roots) + reaching) if net not in self.feeds and self._nets.drivers[net]
        ]

    def _comes_from_a_register(self, net: str) -> bool:
        nets = [net]
        for each in nets:
            if (cell := (branch := self._nets.branch(each)).cell) is None or cell.is_macro:
                continue
            if cell.kind in ("ff", "latch"):
                return True
            nets += [other for other in self._nets.instance(branch.instance).nets.values() if other not in nets]
        return False

    def _reaches_sinks(self, net: str) -> bool:
        nets = [net]
        for each in nets:
            loads = self._nets.branch(each).loads
            if any(load.is_sink for load in loads):
                return True
            nets += [other for load in loads for other in self._nets_beyond(load) if other not in nets]
        return False

    def _is_left_over(self, branch: Branch) -> bool:
        """Whether a branch that reaches no register is just a buffer of an earlier tree."""
        if branch.cell is None or not branch.cell.is_buffer or branch.frozen:
            return False
        return self._nets.is_of_a_tree(branch.instance) and not self._nets.instance(branch.instance).locked

    def _drives(self, source: Source) -> bool:
        branch = self._nets.branch(source.net)
        return not any((load.instance, load.pin) == (source.instance, source.pin) for load in branch.loads)

    def _start_nets(self, source: Source) -> list[str]:
        if self._drives(source) or source.generated:
            return [source.net]
        loads = self._nets.branch(source.net).loads
        return self._nets_beyond(next(x for x in loads if (x.instance, x.pin) == (source.instance, source.pin)))

    def _nets_beyond(self, load: Load) -> list[str]:
        if load.cell is None:
            return []
        through, divided = outputs_from(load.cell, load.pin)
        if not through and not (divided and load.instance in self._dividers):
            return []
        nets = self._nets.instance(load.instance).nets
        found = [nets[pin] for pin in through if pin in nets]
        found += [nets[pin] for pin in divided if nets.get(pin) in self._divided]
        return [net for net in dict.fromkeys(found) if net not in self._closed]

    @functools.cached_property
    def _dividers(self) -> set[str]:
        return {self._nets.branch(net).instance for net in self._divided}

    @functools.cached_property
    def _drivers(self) -> set[str]:
        return {self._nets.branch(net).instance for net in self.feeds}
