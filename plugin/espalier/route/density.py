"""Routing for low wire density, which flattens polished copper and lessens coupling (Cho, section 3.2.2).

The most critical nets go first, where pins are fewest. Once all are routed, the others are searched again with a cost
for the density of the g-cells that critical nets cross, the more so towards their sinks, and a cost for copper that
polishing would thin. Each layer is polished alone, but its unevenness carries into the next, so the density of a wire's
own direction and that of both count equally.

Algorithm 10's costs jump at a threshold of density and at the border of the critical nets' g-cells. Here those left the
copper no flatter (benchmarks/README.md), so these costs are continuous.
"""

import numpy as np

from espalier.analysis.polishing import FITTED_DENSITIES
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.elmore import sum_below, sum_from_root
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.route.board import Board
from espalier.route.classes import free_tracks
from espalier.route.negotiation import FORBIDDEN
from espalier.route.patterns import Skeletons
from espalier.route.plane import Penalties, by_edge
from espalier.route.settings import Settings

_COUPLING = 1.0  # the paper's P
_POLISHING = 60.0  # g-cells of wire. On ibm01 and ibm03, more than this buys little flatness for its detours.
_FULL = 0.5  # the wire density of a g-cell with every track in use, if wires are as wide as the spaces between them
_CRITICAL_SHARE = 0.01  # of the nets
_SWEEPS = 2  # the first nets see where the later ones have gone only the second time
_BATCHES = 64  # costs are renewed this often in a sweep, so a net is blind to under 2% of the others
_MARGIN = 4  # g-cells round a branch


def lay_critical_nets(board: Board, skeletons: Skeletons, via: float) -> Bools:
    """Lay the critical nets along the fewest pins, and say which they are."""
    critical = _critical(board.nets)
    pins = np.bincount(board.nets.pins.cells, minlength=board.grid.cell_count)
    board.plane.history[:] = _on_edges(board.grid, pins / pins.max())
    board.embed(skeletons, Penalties(via, 0, 1, 1), board.order[critical[board.order]])
    board.plane.history[:] = 0
    return critical


def thin_out(board: Board, settings: Settings) -> None:
    """Move wires out of dense and timing-sensitive g-cells, but not onto a full edge.

    Critical nets, and those whose trees were chosen for delay, stay. It takes two maze searches of each other net that
    crosses such a g-cell.
    """
    grid, plane, critical = board.grid, board.plane, _critical(board.nets)
    chosen = np.flatnonzero(critical)
    sensitivity = timing_sensitivity(grid, board.nets.take(chosen), board.trees().take(chosen))
    tracks = by_edge(grid, free_tracks(grid.capacity, board.nets))
    earlier = tracks - plane.capacity  # what other classes of nets have taken
    penalties = Penalties(settings.via, settings.crowding, FORBIDDEN, 1)
    for _ in range(_SWEEPS):
        paying = board.nets_on(density_costs(grid, earlier + plane.usage, tracks, sensitivity) > 0)
        order = board.order[(paying & ~critical & ~board.shallow)[board.order]]
        for first in range(min(_BATCHES, len(order))):
            batch = order[first::_BATCHES]
            others = earlier + plane.usage - _usage_of(board, batch)
            plane.history[:] = density_costs(grid, others + 1, tracks, sensitivity)
            board.reroute(penalties, batch, _MARGIN, every_branch=True)
    plane.history[:] = 0


def density_costs(grid: Grid, wires: Array, tracks: Array, sensitivity: Floats) -> Floats:
    """By edge of the plane: the mean of the costs of its two g-cells, in its direction."""
    steps, densities, costs = (1, grid.columns), [], []
    for axis, step in enumerate(steps):
        used, room = (by_cell + np.roll(by_cell, step) for by_cell in (wires[axis::2], tracks[axis::2]))
        densities.append(_FULL * np.minimum(used / np.maximum(room, 1), 1))
    together = _unevenness(np.mean(densities, axis=0))
    for density, step in zip(densities, steps, strict=True):
        cost = _POLISHING * (_unevenness(density) + together) / 2 + _COUPLING * density * sensitivity
        costs.append((cost + np.roll(cost, -step)) / 2)
    return np.column_stack(costs).ravel()


def _unevenness(density: Floats) -> Floats:
    """But for a factor, the slope of the square of the copper that is lost, beyond the loss of a filled g-cell."""
    return density * np.maximum(density**2 - FITTED_DENSITIES[0] ** 2, 0)


def _critical(nets: Nets) -> Bools:
    weights = nets.delay_weights
    return (weights > 0) & (weights >= np.quantile(weights, 1 - _CRITICAL_SHARE))


def _usage_of(board: Board, nets: Ints) -> Ints:
    trees = board.trees(board.pool._replace(starts=board.pool.starts[nets], counts=board.pool.counts[nets]))
    return np.bincount(board.edges_of(trees)[trees.back > 0], minlength=len(board.plane.usage))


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
