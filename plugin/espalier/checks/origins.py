"""Where each net's signal comes from, once buffers and inverters are looked through."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import networkx as nx

from espalier.checks.circuit import Circuit, Part, behaviour, computes, repeats


@dataclass(frozen=True, order=True)
class Origin:
    """A signal. Two origins are equal when they are the same signal, though one may come from a copy of a gate."""

    signal: int
    inverted: bool = False
    label: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.label + (", inverted" if self.inverted else "")


class Origins:
    """The origin of every net, by structural hashing in time linear in the circuit.

    A port, a constant and the output of an ordinary cell or a delay are known by name. A clock gate is known by its
    behaviour and the origins of its inputs, so its name and size do not matter, and its enable does.
    """

    def __init__(self, circuit: Circuit, gates: set[str], delays: set[str], signals: dict[Hashable, int]) -> None:
        """`signals` numbers what has been met so far. Circuits that share it have origins that can be compared."""
        self._circuit, self._signals = circuit, signals
        self._origins: dict[int, Origin] = {}
        self._outside: dict[int, list[str]] = defaultdict(list)
        for name, (direction, net) in circuit.netlist.ports.items():
            if direction != "output":
                self._outside[net].append(f"port {name}")
        for value, net in circuit.netlist.constants.items():
            self._outside[net].append(f"constant {value}")
        self._seen_through = {
            name: part
            for name, part in circuit.parts.items()
            if name in gates or (repeats(part.cell) and name not in delays)
        }
        graph = self._graph()
        for suspects in (gates, circuit.parts):  # a loop, such as a ring oscillator, is cut at cells known by name
            if looped := self._in_loops(graph).intersection(suspects):
                self._seen_through = {name: part for name, part in self._seen_through.items() if name not in looped}
                graph = self._graph()
        for net in nx.topological_sort(graph):  # so that no chain, however long, is followed by recursion
            self.of(net)

    def of(self, net: int | None) -> Origin:
        """The origin of a net; None stands for an open pin."""
        if net is None:
            return self._named("nothing")
        if net not in self._origins:
            drivers = [self._output(name, pin) for name, pin in self._circuit.drivers.get(net, ())]
            drivers = sorted(drivers + [self._named(label) for label in self._outside.get(net, ())])
            if len(drivers) > 1:
                drivers = [self._origin(("joined", *drivers), " joined to ".join(map(str, drivers)))]
            self._origins[net] = drivers[0] if drivers else self.of(None)
        return self._origins[net]

    def identity(self, gate: Part) -> Hashable:
        """What a gate has in common with its copies, its other sizes and its like with equivalent inputs swapped."""
        inputs = self.inputs(gate)
        signals = sorted({*inputs.values()})
        wiring = frozenset((pin, signals.index(origin)) for pin, origin in inputs.items())
        return behaviour(gate.cell), tuple(signals), computes(gate.cell, wiring)

    def inputs(self, part: Part) -> dict[str, Origin]:
        """The origin at each of a cell's inputs."""
        return {pin: self.of(net) for pin, net in part.inputs.items()}

    def _output(self, name: str, pin: str) -> Origin:
        part = self._seen_through.get(name)
        if part is None:
            return self._origin(("pin", name, pin), f"{name}/{pin}")
        if repeats(part.cell):
            origin = self.of(part.inputs.get(part.cell.inputs[0].name))
            return replace(origin, inverted=not origin.inverted) if part.cell.is_inverter else origin
        return self._origin(("gate", self.identity(part), pin), f"{name}/{pin}")

    def _named(self, label: str) -> Origin:
        return self._origin(label, label)

    def _origin(self, key: Hashable, label: str) -> Origin:
        return Origin(self._signals.setdefault(key, len(self._signals)), False, label)

    def _graph(self) -> nx.DiGraph:
        parts = self._seen_through.values()
        return nx.DiGraph(
            (start, end) for part in parts for start in part.inputs.values() for end in part.outputs.values()
        )

    def _in_loops(self, graph: nx.DiGraph) -> set[str]:
        loop = {net: number for number, nets in enumerate(nx.strongly_connected_components(graph)) for net in nets}
        return {
            name
            for name, part in self._seen_through.items()
            if any(loop[start] == loop[end] for start in part.inputs.values() for end in part.outputs.values())
        }
