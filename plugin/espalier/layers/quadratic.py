"""The layers of some wires as a quadratic assignment problem, while every other wire and every load stays as it is.

Each wire costs something on each layer, and two wires that meet cost something for the vias between their layers. This
is Liu's formula 2.7 and 3.3. Where a tree branches it counts each branch's vias apart, though they share one stack.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from espalier.core.arrays import Array, Floats, Ints
from espalier.layers.delay import Sensitivity
from espalier.layers.moves import edge_keys, free_tracks_at, move
from espalier.layers.release import Release


class Problem(NamedTuple):
    costs: Floats  # wires x layers; inf where a wire may not go
    links: Ints  # k x 2: a wire and the one before it
    link_costs: Floats  # k x layers x layers
    edges: Ints  # each wire's row of `room`
    room: Array  # edges x layers: the tracks for these wires
    present: Array  # layers that fit

    def cost(self, layers: Array) -> float:
        links = self.link_costs[(np.arange(len(self.links)), *layers[self.links].T)]
        return float(self.costs[np.arange(len(layers)), layers].sum() + links.sum())

    def within(self, allowed: Array) -> "Problem":
        """The problem with each wire kept to its `allowed` layers and its present one."""
        allowed = allowed | (np.arange(allowed.shape[1]) == self.present[:, None])
        return self._replace(costs=np.where(allowed, self.costs, np.inf))


def match_by_edge(problem: Problem, costs: Floats) -> Array:
    """The layers of least total `costs` that fit. Without links, the min-cost flow is one matching for each edge."""
    layers, usage = costs.argmin(axis=1), np.zeros_like(problem.room)
    np.add.at(usage, (problem.edges, layers), 1)
    order = np.argsort(problem.edges, kind="stable")
    starts = np.searchsorted(problem.edges[order], np.arange(len(usage) + 1))
    for edge in np.flatnonzero((usage > problem.room).any(axis=1)):
        rivals = order[starts[edge] : starts[edge + 1]]
        tracks = np.repeat(np.arange(costs.shape[1]), np.minimum(problem.room[edge], len(rivals)))
        layers[rivals] = tracks[linear_sum_assignment(costs[rivals][:, tracks])[1]]
    return layers


class Model:
    """Makes the problems of a release, at one set of loads and via multipliers."""

    def __init__(self, release: Release, delay: Sensitivity) -> None:
        self._part, self._via, self._delay = release.part, release.via, delay
        self._parents = release.part.wiring.trees.parents
        self._passing = release.via_room.multipliers.cumsum(axis=1)
        wires = np.flatnonzero(self._part.wires.back)
        wires = wires[np.argsort(self._parents[wires], kind="stable")]
        above = self._parents[wires]
        self._children = np.full((len(self._parents), 4), -1)
        self._children[above, np.arange(len(wires)) - np.searchsorted(above, above)] = wires

    def problem(self, nodes: Ints) -> Problem:
        """For the wires of these nodes, which are in rising order."""
        part, stack, delay = self._part, self._part.stack, self._delay
        every, present = np.arange(len(stack.vertical)), part.layers[nodes]
        move(part, nodes, -1)
        free = free_tracks_at(part, nodes)
        move(part, nodes, present)

        costs = np.outer(delay.wire_r[nodes], stack.resistance) + np.outer(delay.wire_c[nodes], stack.capacitance)
        pin_layers = np.maximum(part.wires.pin_high[nodes, None], 0)
        costs += delay.pin_r[nodes, None] * np.abs(stack.via_ladder - stack.via_ladder[pin_layers])
        ends = self._children[nodes, 0] < 0
        costs[ends] += self._stack_cost(nodes[ends, None], every, every, np.True_)
        parents, children = self._parents[nodes], self._children[nodes]
        linked = np.isin(parents, nodes)
        costs[~linked] += self._link_cost(nodes[~linked, None], every, part.layers[parents[~linked], None])
        outside = (children >= 0) & ~np.isin(children, nodes)
        fixed = children[outside][:, None]
        np.add.at(costs, np.nonzero(outside)[0], self._link_cost(fixed, part.layers[fixed], every))

        links = np.column_stack([np.flatnonzero(linked), np.searchsorted(nodes, parents[linked])])
        link_costs = self._link_cost(nodes[linked, None, None], every[:, None], every)
        _, firsts, edges = np.unique(edge_keys(part, nodes), return_index=True, return_inverse=True)
        return Problem(np.where(free > 0, costs, np.inf), links, link_costs, edges, free[firsts], present)

    def _link_cost(self, nodes: Ints, layers: Array, parent_layers: Array) -> Floats:
        """The vias at the start of these nodes' wires. The first branch also pays for those to the pins there."""
        ladder, parents = self._part.stack.via_ladder, self._parents[nodes]
        delay = self._delay.via_r[nodes] * np.abs(ladder[layers] - ladder[parent_layers])
        return delay + self._stack_cost(parents, layers, parent_layers, self._children[parents, 0] == nodes)

    def _stack_cost(self, nodes: Ints, one: Array, other: Array, with_pins: Array | np.bool_) -> Floats:
        wires, cells = self._part.wires, self._part.wiring.trees.cells[nodes]
        low, high = np.minimum(one, other), np.maximum(one, other)
        low = np.where(with_pins, np.minimum(low, wires.pin_low[nodes]), low)
        high = np.where(with_pins, np.maximum(high, wires.pin_high[nodes]), high)
        return self._via * (high - low + self._passing[cells, np.maximum(high - 1, low)] - self._passing[cells, low])
