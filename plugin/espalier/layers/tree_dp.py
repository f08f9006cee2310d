"""The cheapest layers for one net after another, by dynamic programming over its tree.

A node needs a stack of vias from the lowest to the highest of its wires and pins. Given the layer on which the tree
arrives, trying each stack and letting each child take its best layer within it is exact, at O(layers^4) a junction and
O(layers^2) elsewhere. A wire pays for delay, for its edge's history, and for passing its soft and its hard capacity.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.layers.delay import Sensitivity

_NEVER = 1e30
_SOFT_PENALTY = 0.25  # in g-cells of wire


class Wires(NamedTuple):
    """`CellTrees`, with what each node's wire needs. `layers` is -1 until it has one, and the driver's at a root."""

    offsets: Ints
    back: Array
    edges: Array
    vertical: Bools
    pin_low: Array
    pin_high: Array
    layers: Array


class Stack(NamedTuple):
    """The layers. Arrays of two dimensions are cells x layers."""

    lowest: int
    highest: int
    vertical: Bools
    resistance: Floats
    capacitance: Floats
    via_ladder: Floats
    capacity: Array
    usage: Array
    history: Array
    soft_capacity: Array  # each wire past this number costs _SOFT_PENALTY more than the one before


class Costs(NamedTuple):
    via: float
    overflow: float
    history_weight: float
    delay: Sensitivity


class Tables(NamedTuple):
    below: Floats  # nodes x layers: the cost of a node's subtree and wire, with the wire on that layer
    picks: Array  # nodes x layers: the node's best layer when its parent's wire is on that one
    children: Ints  # nodes x 5: how many, then which


def new_tables(wires: Wires, stack: Stack) -> Tables:
    shape = (int(np.diff(wires.offsets).max(initial=0)), len(stack.vertical))
    return Tables(np.zeros(shape), np.zeros(shape, np.int8), np.zeros((shape[0], 5), np.int64))


@kernel(allocates=False)
def _best_within(stack: Stack, below: Floats, per_r: float, arrival: int, low: int, high: int) -> tuple[float, int]:
    best, pick = _NEVER, low
    for layer in range(max(low, stack.lowest), min(high, stack.highest) + 1):
        cost = below[layer] + per_r * abs(stack.via_ladder[layer] - stack.via_ladder[arrival])
        if cost < best:
            best, pick = cost, layer
    return best, pick


@kernel(allocates=False)
def _junction_cost(
    stack: Stack, costs: Costs, tables: Tables, at: tuple[int, int], span: tuple[int, int, int]
) -> float:
    """The cost of the vias at a node and all below it. `span` is the arriving layer and the least stack."""
    (first, node), (arrival, least_low, least_high) = at, span
    best, best_low, best_high = _NEVER, least_low, least_high
    count = tables.children[node, 0]
    for low in range(least_low, min(least_low, stack.lowest) - 1, -1):
        for high in range(least_high, max(least_high, stack.highest) + 1):
            cost = costs.via * (high - low)
            for child in tables.children[node, 1 : count + 1]:
                per_r = costs.delay.via_r[first + child]
                cost += _best_within(stack, tables.below[child], per_r, arrival, low, high)[0]
            if cost < best:
                best, best_low, best_high = cost, low, high
    for child in tables.children[node, 1 : count + 1]:
        per_r = costs.delay.via_r[first + child]
        tables.picks[child, arrival] = _best_within(stack, tables.below[child], per_r, arrival, best_low, best_high)[1]
    return best


@kernel(allocates=False)
def _node_cost(wires: Wires, stack: Stack, costs: Costs, tables: Tables, at: tuple[int, int], arrival: int) -> float:
    """`_junction_cost`, with a short cut for a node that has at most one child."""
    first, node = at
    pin_high = wide(wires.pin_high[first + node])
    low, high = min(arrival, wide(wires.pin_low[first + node])), max(arrival, pin_high)
    to_pins = costs.delay.pin_r[first + node] * abs(stack.via_ladder[arrival] - stack.via_ladder[max(pin_high, 0)])
    if tables.children[node, 0] == 0:
        return to_pins + costs.via * (high - low)
    if tables.children[node, 0] > 1:
        return to_pins + _junction_cost(stack, costs, tables, at, (arrival, low, high))
    child, best = tables.children[node, 1], _NEVER
    per_r = costs.delay.via_r[first + child]
    for layer in range(stack.lowest, stack.highest + 1):
        cost = tables.below[child, layer] + per_r * abs(stack.via_ladder[layer] - stack.via_ladder[arrival])
        cost += costs.via * (max(high, layer) - min(low, layer))
        if cost < best:
            best, tables.picks[child, arrival] = cost, layer
    return to_pins + best


@kernel(allocates=False)
def _wire_cost(stack: Stack, costs: Costs, node: int, edge: int, layer: int) -> float:
    excess = max(stack.usage[edge, layer] + 1 - stack.capacity[edge, layer], 0)
    delay = costs.delay.wire_r[node] * stack.resistance[layer] + costs.delay.wire_c[node] * stack.capacitance[layer]
    soft = _SOFT_PENALTY * max(stack.usage[edge, layer] + 1 - stack.soft_capacity[edge, layer], 0.0)
    return delay + soft + costs.history_weight * stack.history[edge, layer] + costs.overflow * excess


@kernel(allocates=False)
def assign_nets(wires: Wires, stack: Stack, costs: Costs, tables: Tables, order: Ints) -> None:
    """Give these nets their cheapest layers in turn, keeping `stack.usage` true."""
    for net in order:
        first, count = wires.offsets[net], wires.offsets[net + 1] - wires.offsets[net]
        for node in range(count):
            tables.children[node, 0] = 0
            if node:
                parent = node - wires.back[first + node]
                tables.children[parent, 0] += 1
                tables.children[parent, tables.children[parent, 0]] = node
                if wires.layers[first + node] >= 0:
                    stack.usage[wires.edges[first + node], wires.layers[first + node]] -= 1
        for node in range(count - 1, 0, -1):
            for layer in range(stack.lowest, stack.highest + 1):
                tables.below[node, layer] = _NEVER
                if stack.vertical[layer] == wires.vertical[first + node]:
                    wire = _wire_cost(stack, costs, first + node, wires.edges[first + node], layer)
                    tables.below[node, layer] = wire + _node_cost(wires, stack, costs, tables, (first, node), layer)
        _node_cost(wires, stack, costs, tables, (first, wide(0)), wide(wires.layers[first]))
        for node in range(first + 1, first + count):
            wires.layers[node] = tables.picks[node - first, wires.layers[node - wires.back[node]]]
            stack.usage[wires.edges[node], wires.layers[node]] += 1
