"""Which cells on a clock are part of the circuit, so that their delay is no tree's to change.

They are the delay cells, and whatever lies on paths that meet again or loop: pulse generators, delay lines, ring
oscillators. Clock tree synthesis keeps them, and `espalier verify` misses them.
"""

import functools
import graphlib
import itertools
import operator
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from espalier.model.cells import Cell

_TREE_CELL = re.compile(r"(^|/)((clkbuf_(leaf_|regs_|level_)?|delaybuf_)\d+_.+|clkload\d+)$")
_DELAY_CELL = re.compile(r"dly|delay|(^|_)(del|hb)\d", re.IGNORECASE)
_DELAY_RATIO = 2.2  # over the quickest buffer of the same strength: a library's plain buffers are within 2 of that
_SAME_STRENGTH = 1.1  # ratio of drive resistances
_DATA_GATES = 64  # on an arm that ends in no clock: any more is data logic, whose arms would take quadratic time
_PASSING_ARCS = ("combinational", "three_state", "clear", "preset")


def is_tree_name(instance: str) -> bool:
    """Whether an instance is named as stock's or Espalier's clock tree synthesis names its own."""
    return bool(_TREE_CELL.search(instance))


def is_delay_cell(cell: Cell, buffers: Iterable[Cell]) -> bool:
    """Whether a buffer is made to be slow: its library calls it so, or has one as strong that is far quicker."""
    if not cell.is_buffer or _DELAY_CELL.search(cell.name) or _DELAY_CELL.search(cell.footprint):
        return cell.is_buffer
    delay, resistance = _speed(cell)
    rivals = [_speed(other) for other in buffers if other.is_buffer and other.library.name == cell.library.name]
    return any(0 < _DELAY_RATIO * theirs < delay and drive <= _SAME_STRENGTH * resistance for theirs, drive in rivals)


def own_delay(cell: Cell) -> float:
    """The ps that a buffer or an inverter takes in a chain of its like, with as much wire as pin to drive."""
    load = 2 * cell.inputs[0].capacitance
    slew = max((float(table(0.0, load)) for arc in cell.arcs for table in arc.slew if table), default=0.0)
    return _mean_delay(cell, slew, load)


@functools.cache
def passes_to(cell: Cell, pin: str) -> list[str]:
    """The outputs that a pin changes without clocking a register."""
    arcs = [arc for arc in cell.arcs if arc.from_pin == pin != arc.to_pin and any(arc.delay)]
    kinds = ("",) if cell.kind == "clock_gate" else _PASSING_ARCS[2 * (cell.kind in ("ff", "latch")) :]
    return list(dict.fromkeys(arc.to_pin for arc in arcs if arc.kind.startswith(kinds)))


@dataclass(frozen=True, eq=False)
class Hop:
    """An input pin, with its net and the nets that it passes a signal on to. An earlier tree's buffer `is_wire`."""

    instance: str
    pin: str
    cell: Cell
    net: Hashable
    outputs: tuple[Hashable, ...]
    is_wire: bool = False

    @property
    def repeats(self) -> bool:
        """Whether it is a buffer's or an inverter's."""
        return self.cell.is_buffer or self.cell.is_inverter


@dataclass
class Circuits:
    """The paths that meet again or loop.

    Attributes:
        cells: the instances on them, and those at which they meet.
        inner: the pins that one of those cells drives along such a path.
        forks: each set of pins at which paths part.
        ends: the pins at which they meet.
        loops: the pins on a loop.
        delays: the instances in those arms that are nothing but a chain of buffers or inverters.
    """

    cells: set[str] = field(default_factory=set)
    inner: set[Hop] = field(default_factory=set)
    forks: list[set[Hop]] = field(default_factory=list)
    ends: set[Hop] = field(default_factory=set)
    loops: set[Hop] = field(default_factory=set)
    delays: set[str] = field(default_factory=set)


def find_circuits(hops: Sequence[Hop]) -> Circuits:
    """The circuits among these pins."""
    graph, found = _Graph(hops), Circuits()
    found.loops = {hop for hop in hops if graph.part[hop.net] in map(graph.part.get, hop.outputs)}
    found.inner = {hop for hop in graph.hops if hop in found.loops}
    found.cells = {hop.instance for hop in found.inner}
    for pair in graph.meetings():
        arms = graph.arms(*pair)
        body = [hop for arm in arms for hop in arm[1:]]
        taps_a_loop = bool(arms) and graph.part[pair[0].net] == graph.part[pair[1].net]
        if not (taps_a_loop or _is_delay(body, pair[0].cell)):
            continue
        found.ends.update(pair)
        found.cells.update(hop.instance for hop in (*pair, *body))
        starts = graph.starts(*pair, arms)
        found.forks.append(starts)
        found.inner.update(hop for arm in arms for hop in arm if hop not in starts or taps_a_loop)
        for chain in (arm[1:] for arm in arms):
            if all(hop.repeats for hop in chain) and [hop.cell.is_inverter for hop in chain] != [True]:
                found.delays.update(hop.instance for hop in chain)
    found.forks = _joined(found.forks)
    for fork in found.forks:
        if fork & found.inner:
            found.inner |= fork
    found.forks = [fork for fork in found.forks if not fork & found.inner]
    return found


def _is_delay(body: list[Hop], end: Cell) -> bool:
    """Clock gates on the way to a mux are no delay, and logic on the way to a register is an ordinary timed path."""
    if end.kind == "logic" and not end.is_macro:
        return any(hop.cell.kind == "logic" for hop in body)
    return bool(body) and all(hop.repeats for hop in body)


class _Graph:
    """The nets, in parts that are each one net or one loop. A set of parts is a mask with a bit for each."""

    def __init__(self, hops: Sequence[Hop]) -> None:
        wires = {hop for hop in hops if hop.is_wire}
        self.hops = [hop for hop in hops if hop not in wires]
        numbers = {net: at for at, net in enumerate(dict.fromkeys(n for hop in hops for n in (hop.net, *hop.outputs)))}
        edges = [(numbers[hop.net], numbers[net]) for hop in hops for net in hop.outputs]
        joins = [(numbers[net], numbers[hop.net]) for hop in hops if hop in wires for net in hop.outputs]
        self.part = dict(zip(numbers, _components(len(numbers), edges + joins, "strong"), strict=True))
        self._wire = dict(zip(numbers, _components(len(numbers), joins, "weak"), strict=True))
        self._into: dict[int, list[Hop]] = {part: [] for part in self.part.values()}
        for hop in self.hops:
            for part in {self.part[net] for net in hop.outputs} - {self.part[hop.net]}:
                self._into[part].append(hop)
        feeders = {part: [self.part[hop.net] for hop in into] for part, into in self._into.items()}
        self._above: dict[int, int] = {}
        order = list(graphlib.TopologicalSorter(feeders).static_order())
        self._clocking = {self.part[hop.net] for hop in hops if _clocks(hop.cell, hop.pin)}
        for part in reversed(order):
            self._clocking.update(feeders[part] if part in self._clocking else ())
        for part in order:
            self._above[part] = functools.reduce(operator.or_, map(self._above.__getitem__, feeders[part]), 1 << part)
        self._looped = {
            self.part[hop.net] for hop in self.hops if self.part[hop.net] in map(self.part.get, hop.outputs)
        }

    def meetings(self) -> Iterator[tuple[Hop, Hop]]:
        """Each pair of pins on two nets that belong to one cell, or to two cells that drive one net."""
        groups: dict[Hashable, list[Hop]] = defaultdict(list)
        for hop in self.hops:
            for key in (("cell", hop.instance), *(("net", net) for net in hop.outputs)):
                groups[key].append(hop)
        pairs = dict.fromkeys(pair for group in groups.values() for pair in itertools.combinations(group, 2))
        return (pair for pair in pairs if self._wire[pair[0].net] != self._wire[pair[1].net])

    def arms(self, one: Hop, other: Hop) -> list[list[Hop]]:
        """For each of two pins, itself and the pins above it as far as where their paths part, if they do."""
        common = self._common(one, other)
        arms = [[one], [other]] if common else []
        is_data = not any(self.part[net] in self._clocking for net in one.outputs)
        for arm in arms:
            seen, gates = set(arm), 0
            for hop in arm:
                gates += is_data and not hop.repeats
                if gates > _DATA_GATES:
                    return []
                if not common >> self.part[hop.net] & 1:
                    feeders = [each for each in self._into[self.part[hop.net]] if each not in seen]
                    seen.update(feeders)
                    arm += [each for each in feeders if self._above[self.part[each.net]] & common]
        return arms

    def starts(self, one: Hop, other: Hop, arms: list[list[Hop]]) -> set[Hop]:
        """The pins of two arms that are on a net which both come from, unless that is in a loop."""
        common = self._common(one, other)
        parts = {hop: self.part[hop.net] for arm in arms for hop in arm}
        return {hop for hop, part in parts.items() if common >> part & 1 and part not in self._looped}

    def _common(self, one: Hop, other: Hop) -> int:
        return self._above[self.part[one.net]] & self._above[self.part[other.net]]


@functools.cache
def _clocks(cell: Cell, pin: str) -> bool:
    return any(arc.from_pin == pin and arc.kind.startswith(("setup", "rising", "falling")) for arc in cell.arcs)


def _components(count: int, edges: list[tuple[int, int]], connection: str) -> list[int]:
    graph = coo_array((np.ones(len(edges)), tuple(np.array(edges, np.int32).reshape(-1, 2).T)), shape=(count, count))
    return list(connected_components(graph, connection=connection)[1].tolist()) if count else []


def _joined(sets: list[set[Hop]]) -> list[set[Hop]]:
    """The sets, with those that overlap made one."""
    home: dict[Hop, set[Hop]] = {}
    for members in sets:
        union = members.union(*(home.get(hop, ()) for hop in members))
        home |= dict.fromkeys(union, union)
    return list({id(union): union for union in home.values()}.values())


@functools.cache
def _speed(cell: Cell) -> tuple[float, float]:
    """A buffer's delay with no load, and how that grows with each fF."""
    load = 4 * cell.inputs[0].capacitance or 1.0
    return _mean_delay(cell, 0.0, 0.0), (_mean_delay(cell, 0.0, load) - _mean_delay(cell, 0.0, 0.0)) / load


def _mean_delay(cell: Cell, slew: float, load: float) -> float:
    delays = [float(table(slew, load)) for arc in cell.arcs for table in arc.delay if table]
    return sum(delays) / max(len(delays), 1)
