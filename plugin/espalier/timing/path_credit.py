"""The exact CRPR credit at every endpoint, in one sweep of the graph for each level of the clock tree.

At each level, every pin keeps its latest arrival, and the latest from another subtree. An endpoint takes the one from
outside its own subtree, credited with the clock path above that level (Guo, Huang and Lin, "A provably good and
practically efficient algorithm for common path pessimism removal in large designs", 2021).
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.timing.graph import CLOCK, NONE, Graph


class Edges(NamedTuple):
    """The arcs and wires of one analysis, in topological order, between nodes numbered 2 * pin + edge."""

    tails: Ints
    heads: Ints
    delays: Floats
    are_launches: Bools

    def rows(self, which: Bools) -> "Edges":
        """Those where the mask is set."""
        return Edges(self.tails[which], self.heads[which], self.delays[which], self.are_launches[which])


def list_edges(graph: Graph, order: Ints, analysis: int) -> Edges:
    """The edges of these instances, which are in order of level, and of the nets that they drive."""
    room = graph.delays.shape[1] + 2 * len(graph.pins)
    edges = Edges(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.zeros(room, bool))
    return edges.rows(np.arange(room) < _list_edges(graph, order, analysis, edges))


def path_credits(graph: Graph, order: Ints, analysis: int) -> Floats:
    """By [end, edge, channel], what CRPR adds to the slack. The graph must be up to date."""
    edges, ends = list_edges(graph, order, analysis), graph.ends
    arrivals = graph.arrivals[analysis].reshape(-1, graph.arrivals.shape[3])
    launches, data = edges.rows(edges.are_launches), edges.rows(~edges.are_launches)
    with np.errstate(invalid="ignore"):
        spreads = graph.arrivals[analysis, :, :, CLOCK] + graph.arrivals[analysis ^ 1, :, :, CLOCK]  # late less early
    spreads = np.r_[np.where(np.isfinite(spreads), spreads, 0.0).ravel().clip(0), 0.0]
    captures = np.where(ends["clock_pin"] == NONE, NONE, 2 * ends["clock_pin"] + ends["clock_edge"])
    chains = _clock_paths(graph, edges, arrivals[:, CLOCK], np.r_[launches.tails, captures])
    nodes, count = (2 * ends["pin"][:, None] + [0, 1]), len(launches.tails)
    credits = np.zeros((*nodes.shape, arrivals.shape[1]))
    for channel in range(1, arrivals.shape[1]):
        starts, latest = arrivals[launches.heads, channel], np.full(nodes.shape, -np.inf)
        if not spreads[chains[-1, :count]][starts > -np.inf].any():
            continue
        for level in range(len(chains) + 1):
            shared = spreads[chains[level - 1, :count]] if level else 0.0
            subtrees = chains[min(level, len(chains) - 1)] >> 1
            times, owners = np.full((len(arrivals), 2), -np.inf), np.full(len(arrivals), NONE)
            _two_latest(data, launches.heads, starts - shared, subtrees[:count], times, owners)
            is_own = (
                (owners[nodes] == subtrees[count:, None]) & (subtrees[count:, None] != NONE) & (level < len(chains))
            )
            latest = np.maximum(latest, times[nodes, is_own.astype(np.int64)])
        reached = latest > -np.inf
        credits[reached, channel] = arrivals[nodes[reached], channel] - latest[reached]
    return credits


def _clock_paths(graph: Graph, edges: Edges, latencies: Floats, nodes: Ints) -> Ints:
    """By [level, node], the drivers from its clock's source down, and from there on itself. NONE with no clock."""
    clocked = edges.rows((latencies[edges.tails] > -np.inf) & (latencies[edges.heads] > -np.inf))
    parents = np.full(len(latencies) + 1, NONE)
    parents[clocked.heads] = clocked.tails
    upward = [np.where((nodes != NONE) & (latencies[nodes] > -np.inf), nodes, NONE)]
    above = parents[upward[0]]
    while (above != NONE).any():
        upward.append(above)
        above = parents[parents[above]]
    paths = np.array(upward)
    heights = np.maximum((paths != NONE).sum(axis=0) - 1 - np.arange(len(paths))[:, None], 0)
    return np.take_along_axis(paths, heights, axis=0)


@kernel(allocates=False)
def _two_latest(edges: Edges, starts: Ints, launched: Floats, subtrees: Ints, times: Floats, owners: Ints) -> None:
    """`times` has each node's latest arrival, from the subtree in `owners`, and the latest from any other."""
    for at in range(len(starts)):
        _offer(times, owners, starts[at], launched[at], subtrees[at])
    for at in range(len(edges.tails)):
        tail, head, delay = edges.tails[at], edges.heads[at], edges.delays[at]
        _offer(times, owners, head, times[tail, 0] + delay, owners[tail])
        times[head, 1] = max(times[head, 1], times[tail, 1] + delay)


@subroutine
def _offer(times: Floats, owners: Ints, node: int, time: float, subtree: int) -> None:
    if time == -math.inf:
        return
    if subtree != owners[node]:
        times[node, 1] = max(times[node, 1], min(times[node, 0], time))
    if time > times[node, 0]:
        times[node, 0], owners[node] = time, subtree


@kernel(allocates=False)
def _list_edges(graph: Graph, order: Ints, analysis: int, edges: Edges) -> int:
    count, pins = 0, graph.pins
    for index in order:
        instance = graph.instances[index]
        cell = graph.cells[instance.cell]
        for pin in range(instance.first_pin, instance.first_pin + cell.pins):
            port = graph.ports[pins[pin].port]
            if not port.is_output:
                continue
            for number in range(port.first_arc, port.end_arc):
                arc = graph.arcs[analysis, number]
                edges.tails[count] = 2 * (instance.first_pin + arc.source) + arc.from_edge
                edges.heads[count], edges.are_launches[count] = 2 * pin + arc.to_edge, arc.is_launch
                edges.delays[count] = graph.delays[analysis, instance.first_delay + number - cell.first_arc]
                count += 1
            sink = graph.nets[pins[pin].net].first_sink
            while sink != NONE:
                for edge in range(2):
                    edges.tails[count], edges.heads[count] = 2 * pin + edge, 2 * sink + edge
                    edges.delays[count] = graph.times[analysis, sink, edge].wire_delay
                    count += 1
                sink = pins[sink].next
    return count
