"""What any layer assignment could reach on given routes, to tell a method's shortfall from the case's."""

import math

import numpy as np

from espalier.core.elmore import sum_below, sum_from_root
from espalier.layers.cpla import cpla
from espalier.layers.engine import Assignment
from espalier.layers.moves import nodes_of, open_layers, part_of, worst_by_net


def least_slews(assignment):
    """A lower bound on each pin's slew by the thesis's model.

    Each sink has the best layers for its own path, with no limit on tracks or vias, and every load is the least that
    any layer gives.
    """
    wiring, stack, parents = assignment.wiring, assignment.stack, assignment.wiring.trees.parents
    is_wire, roots = wiring.trees.back > 0, wiring.trees.offsets[:-1]
    is_open = open_layers(assignment, np.arange(len(parents)))
    own = np.where(is_open, stack.capacitance, np.inf).min(axis=1) * is_wire
    loads = sum_below(parents, own + wiring.at_nodes(wiring.nets.pins.loads))
    ladder = np.append(0, np.cumsum(wiring.grid.layers.via_resistance**2))
    stacks = np.abs(ladder[:, None] - ladder)
    squares = np.full((len(parents), len(ladder)), np.inf)
    squares[roots, assignment.layers[roots]] = (wiring.nets.drive * loads[roots]) ** 2
    depths = sum_from_root(parents, 1.0 * is_wire).astype(int)
    for nodes in np.split(np.argsort(depths), np.cumsum(np.bincount(depths)))[1:-1]:
        arriving = (squares[parents[nodes], :, None] + stacks * loads[nodes, None, None] ** 2).min(axis=1)
        wires = np.outer(loads[nodes] - own[nodes] / 2, stack.resistance) ** 2
        squares[nodes] = np.where(is_open[nodes], arriving + wires, np.inf)
    slews = math.log(9) * np.sqrt(squares.min(axis=1))[wiring.pin_nodes]
    slews[wiring.nets.offsets[:-1]] = 0
    return slews


def critical_paths_alone(assignment, critical, via, factor):
    """The mean that CPLA reaches with no solver, where the `critical` nets have `factor` times all the tracks."""
    wiring, layers = part_of(assignment.wiring, critical), assignment.layers[nodes_of(assignment.wiring, critical)]
    alone = Assignment(wiring, factor * assignment.stack.capacity.T, layers)
    cpla(alone, via, share=1, solves=False)
    return worst_by_net(wiring, wiring.delays(alone.layers)).mean()
