"""Routing for low wire density, which flattens polished copper and lessens coupling (Cho, section 3.2.2).

The most critical nets go first, where pins are fewest. Other wires then pay for the density of the g-cells that those
nets cross, the more so towards their sinks, and elsewhere for metal denser than a threshold.
"""

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.core.elmore import sum_below, sum_from_root
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.route.board import Board
from espalier.route.patterns import Skeletons
from espalier.route.plane import Penalties

_COUPLING, _POLISHING, _DENSE = 1.0, 1.3, 0.33  # the paper's P, Q and Td
_FULL = 0.5  # the metal density of an edge with every track in use
_CRITICAL_SHARE = 0.01  # of the nets


def set_density_costs(board: Board, skeletons: Skeletons, via: float) -> Bools:
    """Lay the critical nets, set the plane's soft capacities for the others, and say which were laid."""
    grid, nets, plane = board.grid, board.nets, board.plane
    weights = nets.delay_weights
    critical = (weights > 0) & (weights >= np.quantile(weights, 1 - _CRITICAL_SHARE))
    pins = np.bincount(nets.pins.cells, minlength=grid.cell_count)
    plane.history[:] = _on_edges(grid, pins / pins.max())
    board.embed(skeletons, Penalties(via, 0, 1, 1), board.order[critical[board.order]])
    plane.history[:] = 0
    chosen = np.flatnonzero(critical)
    sensitivity = _on_edges(grid, timing_sensitivity(grid, nets.take(chosen), board.trees().take(chosen)))
    density_of_a_wire = _FULL / np.maximum(plane.capacity, 1)
    # The paper's polishing cost jumps at the threshold. This one rises from there, to the same at a full edge.
    slopes = np.where(sensitivity > 0, _COUPLING * (1 + sensitivity), _POLISHING * _FULL / (_FULL - _DENSE))
    plane.soft_penalty[:] = slopes * density_of_a_wire
    plane.soft_capacity[:] = np.where(sensitivity > 0, 0, _DENSE / density_of_a_wire)
    return critical


def timing_sensitivity(grid: Grid, nets: Nets, trees: CellTrees) -> Floats:
    """By cell, summed over the nets: how far along the way to its dearest sink the net passes or branches to it."""
    sinks = trees.pin_nodes(grid, nets)[np.lexsort((nets.pins.delay_weights, nets.pin_nets))[nets.offsets[1:] - 1]]
    on_the_way = sum_below(trees.parents, np.bincount(sinks, minlength=len(trees.cells)).astype(float)) > 0
    along = sum_from_root(trees.parents, (on_the_way & (trees.back > 0)).astype(float))
    shares = along / np.maximum(along[sinks], 1)[trees.node_nets]
    return np.bincount(trees.cells, shares, grid.cell_count).astype(np.float64)


def _on_edges(grid: Grid, by_cell: Floats) -> Floats:
    """The mean of each edge's two cells."""
    return np.column_stack([by_cell + np.roll(by_cell, -step) for step in (1, grid.columns)]).ravel() / 2
