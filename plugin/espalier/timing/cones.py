"""Sweeps over frozen delays, for questions that would take the host's timer one search a register.

Sweeps know only "later is worse". Hold analysis runs through the same ones with every time negated.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.kernel import kernel


class DelayGraph(NamedTuple):
    """Edges from pin to pin, sorted by their tails.

    Attributes:
        first: the edges from vertex v are `first[v]:first[v + 1]`.
        heads: where each edge leads.
        joins: whether an edge carries [rise or fall at its tail, to rise or fall at its head].
        delays: indexed [edge, rise or fall at its head, analysis]. Analysis 2c is corner c early, and 2c + 1 late.
    """

    first: Ints
    heads: Ints
    joins: Bools
    delays: Floats


class Cone(NamedTuple):
    """What some vertices reach, renumbered so that every edge leads to a higher number.

    Attributes:
        vertices: each vertex's number in the graph.
        first: the edges into vertex v are `first[v]:first[v + 1]`.
        tails: where each edge starts.
        edges: each edge's number in the graph.
    """

    vertices: Ints
    first: Ints
    tails: Ints
    edges: Ints


def build_graph(vertex_count: int, tails: Ints, heads: Ints, joins: Bools, delays: Floats) -> DelayGraph:
    """The graph of these edges."""
    order = np.argsort(tails, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(tails, minlength=vertex_count))]
    return DelayGraph(first, heads[order], joins[order], delays[order])


def cone_from(graph: DelayGraph, sources: Ints) -> tuple[Cone, Ints]:
    """The cone of `sources`, and each vertex's number in it or -1. An edge that would close a loop is left out."""
    count = len(graph.first) - 1
    finished = np.empty(count, np.int64)
    vertices = finished[: _depth_first(graph.first, graph.heads, sources, np.zeros((2, count), np.int64), finished)]
    vertices = vertices[::-1].copy()
    local = np.full(count, -1)
    local[vertices] = np.arange(len(vertices))
    fanouts = graph.first[vertices + 1] - graph.first[vertices]
    tails = np.repeat(np.arange(len(vertices)), fanouts)
    edges = np.arange(len(tails)) + (graph.first[vertices] - np.cumsum(fanouts) + fanouts)[tails]
    heads = local[graph.heads[edges]]
    forward = np.flatnonzero(heads > tails)
    forward = forward[np.argsort(heads[forward], kind="stable")]
    first = np.r_[0, np.cumsum(np.bincount(heads[forward], minlength=len(vertices)))]
    return Cone(vertices, first, tails[forward], edges[forward]), local


@kernel(allocates=False)
def _depth_first(first: Ints, heads: Ints, sources: Ints, work: Array, finished: Ints) -> int:
    """List the vertices that `sources` reach, each after all that it leads to; return how many there are."""
    stack, visits = work[0], work[1]  # a vertex's visits are one more than the edges that it has tried
    count = 0
    for source in sources:
        if visits[source]:
            continue
        stack[0], visits[source], depth = source, 1, 0
        while depth >= 0:
            vertex = stack[depth]
            edge = first[vertex] + visits[vertex] - 1
            if edge == first[vertex + 1]:
                finished[count] = vertex
                count, depth = count + 1, depth - 1
                continue
            visits[vertex] += 1
            if not visits[heads[edge]]:
                depth += 1
                stack[depth], visits[heads[edge]] = heads[edge], 1
    return count


@kernel(allocates=False)
def propagate_arrivals(cone: Cone, steps: Floats, times: Floats) -> None:
    """Raise `times` [vertex, edge] to the latest arrivals. `steps` [edge, from, to] is -inf where no arc is."""
    for vertex in range(len(cone.vertices)):
        for edge in range(cone.first[vertex], cone.first[vertex + 1]):
            rise, fall = times[cone.tails[edge], 0], times[cone.tails[edge], 1]
            for to in range(2):
                times[vertex, to] = max(times[vertex, to], rise + steps[edge, 0, to], fall + steps[edge, 1, to])


@kernel(allocates=False)
def propagate_required(cone: Cone, steps: Floats, times: Floats, owners: Ints) -> None:
    """Lower `times` [vertex, edge] to the earliest required times, and pass their `owners` back with them."""
    for vertex in range(len(cone.vertices) - 1, -1, -1):
        for edge in range(cone.first[vertex], cone.first[vertex + 1]):
            tail = cone.tails[edge]
            for start in range(2):
                for to in range(2):
                    if times[vertex, to] - steps[edge, start, to] < times[tail, start]:
                        times[tail, start] = times[vertex, to] - steps[edge, start, to]
                        owners[tail, start] = owners[vertex, to]
