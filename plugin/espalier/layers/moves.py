"""Small operations on an `Assignment` that the objectives share. Each keeps its count of used tracks true."""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.ragged import take_rows
from espalier.layers.delay import Sensitivity, Wiring
from espalier.layers.engine import Assignment

_NO_OVERFLOW = 1e20


def move(assignment: Assignment, nodes: Ints, layers: Array | int) -> None:
    """Put these nodes' wires on these layers. At -1 a wire is lifted, and takes no track."""
    edges, before = assignment.wires.edges[nodes], assignment.layers[nodes]
    assignment.layers[nodes] = layers
    for on, change in ((before, -1), (assignment.layers[nodes], 1)):
        np.add.at(assignment.stack.usage, (edges[on >= 0], on[on >= 0]), change)


def place(assignment: Assignment, nets: Ints, via: float, delay: Sensitivity, history_weight: float = 0) -> None:
    """Give these nets their cheapest layers in turn. No weight on delay buys overflow."""
    assignment.sweep(nets, via, delay, overflow=_NO_OVERFLOW, history_weight=history_weight)


def nodes_of(wiring: Wiring, nets: Ints) -> Ints:
    return take_rows(wiring.trees.offsets, nets)[1]


def wires_of(wiring: Wiring, nets: Ints) -> Ints:
    """The nodes of these nets that have a wire: all but the roots."""
    nodes = nodes_of(wiring, nets)
    return nodes[wiring.trees.back[nodes] > 0]


def part_of(wiring: Wiring, nets: Ints) -> Wiring:
    return Wiring(wiring.grid, wiring.nets.take(nets), wiring.trees.take(nets))


def worst_by_net(wiring: Wiring, by_pin: Floats) -> Floats:
    return np.maximum.reduceat(by_pin, wiring.nets.offsets[:-1])


def free_tracks_at(assignment: Assignment, nodes: Ints) -> Array:
    """Nodes x layers: the tracks that are free to each node's wire; 0 on layers of the wrong way or out of range."""
    stack, edges = assignment.stack, assignment.wires.edges[nodes]
    return np.maximum(stack.capacity[edges] - stack.usage[edges], 0) * open_layers(assignment, nodes)


def open_layers(assignment: Assignment, nodes: Ints) -> Array:
    """Nodes x layers: whether the layer runs the way of each node's wire, and is one that the nets may use."""
    stack = assignment.stack
    numbers = np.arange(len(stack.vertical))
    in_range = (numbers >= stack.lowest) & (numbers <= stack.highest)
    return (stack.vertical == assignment.wires.vertical[nodes, None]) & in_range


def edge_keys(assignment: Assignment, nodes: Ints) -> Ints:
    """A number for the edge of the plane that each node's wire crosses."""
    return 2 * assignment.wires.edges[nodes].astype(np.int64) + assignment.wires.vertical[nodes]
