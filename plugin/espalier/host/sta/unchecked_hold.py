"""Hold on the paths that the timer does not check: those that a constant, an exception or an open scan chain hides."""

from collections.abc import Sequence

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.host.sta.graph import NamedGraph
from espalier.host.sta.paths import Clock
from espalier.host.sta.pin_clocks import PinClocks
from espalier.timing.pairs import Paths, hold_pairs
from espalier.timing.scan_cells import unstitched_pairs
from espalier.timing.slacks import Pairs, joined

_MOST_CHECKS = 48  # against one clock pin: more than a scan flip-flop of eight bits has, and fewer than a memory
_SAME = 1.0  # ps: a checked path that is at most this much slower is the same path


class UncheckedHold:
    """The netlist's own paths to each hold check, each taken to race the clock edge that launches it."""

    def __init__(self, graph: NamedGraph, pins: Sequence[str], pin_clocks: PinClocks, clocks: dict[str, Clock]) -> None:
        self._graph, self._count, self._pin_clocks, self._clocks = graph, len(pins), pin_clocks, clocks
        self._nodes = np.full(len(graph.keys) + 1, -1)
        self._nodes[graph.vertices(pins, False)[::-1]] = np.arange(len(pins))[::-1]
        self._nodes[-1] = -1
        # A gate that passes the clock on launches no data.
        self._from_pins = np.repeat(self._nodes, np.diff(graph.wiring.first)) >= 0

    def pairs(self, ports: Paths, inputs: Ints, checked: Pairs, endpoints: Ints, skew_range: float, most: int) -> Pairs:
        """The pairs that none of `checked` stands for, with no clock uncertainty.

        `ports` are the timer's paths from input ports, counted from their clock's edge. `inputs` are the vertices of
        all input ports, and `endpoints` those of the endpoints that `checked` numbers.
        """
        wiring, count = self._graph.wiring, self._count
        starts = Paths._make(map(np.concatenate, zip(self._launches(), ports, strict=True)))
        ends, clock_falls, is_removal = self._checks()
        found = hold_pairs(wiring, starts, ends, count, skew_range, most)
        falls = np.zeros(len(self._nodes), np.int64)
        falls[ends.vertices] = clock_falls
        found = found._replace(slack=found.slack + self._head_start(found, falls[found.endpoint]))

        keys = endpoints[checked.endpoint] * (count + 2) + checked.launch
        order, wanted = np.lexsort((checked.slack, keys)), found.endpoint * (count + 2) + found.launch
        places = np.searchsorted(keys[order], wanted)
        is_checked = np.r_[keys[order], -1][places] == wanted
        is_checked &= np.r_[checked.slack[order], np.inf][places] <= found.slack + _SAME
        found = found.rows(~is_checked & (found.launch != found.capture))
        found = found._replace(endpoint=np.unique(found.endpoint, return_inverse=True)[1])
        is_flop = ~is_removal & (np.bincount(ends.nodes)[ends.nodes] <= _MOST_CHECKS)
        return joined(found, unstitched_pairs(wiring, starts, ends.rows(is_flop), inputs, count))

    def _launches(self) -> Paths:
        """A row for each edge of each register's outputs, with the least delay from its clock pin."""
        arcs = self._graph.launches
        nodes = np.repeat(self._nodes, np.diff(arcs.first))
        used = np.flatnonzero((nodes >= 0) & ~np.isin(arcs.heads, self._graph.wiring.heads[self._from_pins]))
        vertices, delays = np.repeat(arcs.heads[used], 2), arcs.delays[used].reshape(-1, arcs.delays.shape[2])
        edges = np.tile([0, 1], len(used))
        return Paths(vertices, vertices, 0 * edges, edges, np.repeat(nodes[used], 2), 0 * delays, delays, delays)

    def _checks(self) -> tuple[Paths, Bools, Bools]:
        first = self._graph.hold_times[0]
        vertices = self._graph.vertices(first.pins, False)
        nodes = self._nodes[self._graph.vertices(first.clock_pins, False)]
        times = np.repeat(np.array([corner.times for corner in self._graph.hold_times]).T, 2, axis=1)
        edges, kept = first.data_falls.astype(np.int64), nodes >= 0
        ends = Paths(vertices, vertices, 0 * edges, edges, nodes, 0 * times, times, times)
        return ends.rows(kept), first.clock_falls[kept], first.is_removal[kept]

    def _head_start(self, pairs: Pairs, check_falls: Ints) -> np.ndarray:
        """The pulse by which a launch follows a check on the other edge of the same clock, as at a lock-up latch."""
        found = self._pin_clocks
        names, codes = np.unique(np.array([*found.clocks, "", ""], str), return_inverse=True)
        pulses = np.array([self._clocks[name].shortest_pulse if name else 0.0 for name in names])
        edges, inverted = np.r_[found.edges, 0, 0], np.r_[found.edges ^ found.triggers, 0, 0]
        is_opposite = edges[pairs.launch] != check_falls ^ inverted[pairs.capture]
        return pulses[codes[pairs.launch]] * (is_opposite & (codes[pairs.launch] == codes[pairs.capture]))
