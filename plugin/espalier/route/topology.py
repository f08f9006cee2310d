"""Choose each net's Steiner tree: the shortest, unless a shallower one buys enough delay to pay for its wire.

Trees are built on the pins' true places and not on their g-cells, since that is the wire that detailed routing lays.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.elmore import elmore_delays, sum_from_root
from espalier.core.ragged import offsets_of, owners, spans, take_rows
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.route.patterns import Skeletons
from espalier.steiner.forest import build_forest

CLOCK_EPS = 0.3  # a clock's paths are kept short, since its tree was timed on estimated wires
_TRIAL_EPS = (1.0, 0.4, 0.1)  # for a critical net, from nearly the shortest tree to nearly the shallowest
_WORTH_TRYING = 0.02  # of a net's cost in wire: less delay than this cannot pay for another tree


class _Trees(NamedTuple):
    """Steiner trees whose parents stand before their children, and the node of each pin."""

    offsets: Ints
    points: Ints
    parents: Ints
    pin_nodes: Ints


def choose_trees(grid: Grid, nets: Nets) -> tuple[Skeletons, Bools]:
    """A tree for each net, and whether it is a shallow one.

    In a clock net no sink is more than 1.3 times as far from the driver as it need be. In a net with an alpha, none is
    more than 2 - alpha times as far, which is within the 1 / alpha of a Prim-Dijkstra tree. An alpha of 0 asks for the
    shortest tree, whatever the net.
    """
    alpha = np.full(len(nets), np.nan) if nets.alpha is None else nets.alpha
    eps = np.where(alpha == 0, np.inf, np.fmin(np.where(nets.clock, CLOCK_EPS, np.inf), 1 - alpha))
    trees = _build(nets, eps)
    critical = np.flatnonzero(~nets.clock & (alpha != 0) & (np.diff(nets.offsets) > 3) & (nets.delay_weights > 0))
    parts, chosen = [trees], np.arange(len(nets))
    if len(critical):
        wire, avoidable = _costs(grid, nets, trees)
        critical = critical[avoidable[critical] > _WORTH_TRYING * wire[critical]]
        least, few = (wire + avoidable)[critical], nets.take(critical)
        for trial_eps in _TRIAL_EPS if len(critical) else ():
            first = sum(len(part.offsets) - 1 for part in parts)
            parts.append(_build(few, np.minimum(eps[critical], trial_eps)))
            cost = np.add(*_costs(grid, few, parts[-1]))
            better = np.flatnonzero(cost < least - 1e-9)
            chosen[critical[better]], least[better] = first + better, cost[better]
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    offsets, places = take_rows(offsets_of(counts), chosen)
    points = np.concatenate([part.points for part in parts])[places]
    parents = np.concatenate([part.parents - part.offsets[owners(part.offsets)] for part in parts])[places]
    return Skeletons(offsets, grid.cell_at(points), parents), np.isfinite(eps) | (chosen >= len(nets))


def _build(nets: Nets, eps: Floats) -> _Trees:
    forest = build_forest(nets.pins.points, nets.offsets, eps)
    owner = owners(forest.offsets)
    parents = forest.offsets[owner] + np.maximum(forest.parents, 0)
    depths = sum_from_root(parents, (forest.parents >= 0).astype(np.int64))
    order = np.argsort(owner * (depths.max() + 1) + depths, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    pin_nodes = places[spans(forest.offsets[:-1], np.diff(nets.offsets))]
    return _Trees(forest.offsets, forest.points[order], places[parents[order]], pin_nodes)


def _costs(grid: Grid, nets: Nets, trees: _Trees) -> tuple[Floats, Floats]:
    """By net: the wire with the delay that it causes in the driver, and the weighted delay along it."""
    usual = slice(int(nets.lowest[0]), int(nets.lowest[0]) + 3)
    r, c = grid.layers.resistance[usual].mean(), grid.layers.capacitance[usual].mean()
    lengths = (np.abs(trees.points - trees.points[trees.parents]) / grid.tile).sum(axis=1)
    loads = np.bincount(trees.pin_nodes, nets.pins.loads, len(lengths)).astype(np.float64)
    delays = elmore_delays(trees.parents, r * lengths, c * lengths, loads)
    wire = np.bincount(owners(trees.offsets), lengths, len(nets))
    along = np.bincount(nets.pin_nets, nets.pins.delay_weights * delays[trees.pin_nodes], len(nets))
    return wire * (1 + nets.delay_weights * nets.drive * c), along.astype(np.float64)
