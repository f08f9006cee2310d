"""Improve routes that exist: better trees where they fit, or better layers for the same trees."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_cost
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.board import Board
from espalier.route.classes import free_tracks, net_classes
from espalier.route.flatten import are_flat, flatten
from espalier.route.router import lay_trees
from espalier.route.settings import Settings

Improver = Callable[[Wiring, Array, Array], tuple[Bools, Routes]]

# Costs are counted between the centres of g-cells, which hides what a tree built on the pins' true places saves. It is
# favoured by this much, in g-cells, for each pin past the second.
_NEW_TREE_BIAS = 0.2


def with_better_layers(
    grid: Grid, nets: Nets, routes: Routes, movable: Bools, objective: Callable[[Assignment], None]
) -> tuple[Routes, Bools]:
    """The same paths on the layers that `objective` gives them, and which nets changed. No overflow is added."""

    def improve(wiring: Wiring, layers: Array, tracks: Array) -> tuple[Bools, Routes]:
        assignment = Assignment(wiring, tracks, layers)
        objective(assignment)
        moved = np.bincount(wiring.trees.node_nets[assignment.layers != layers], minlength=len(wiring.nets)) > 0
        return moved, wiring.trees.to_routes(grid, wiring.nets, assignment.layers).of(moved)

    return _improve(grid, nets, routes, movable, improve)


def with_better_trees(
    grid: Grid, nets: Nets, routes: Routes, movable: Bools, settings: Settings
) -> tuple[Routes, Bools]:
    """Each net on a new tree that should cost less in wire, vias and delay and adds no overflow, and which changed."""
    return _improve(grid, nets, routes, movable, partial(_replace_trees, settings=settings))


def _improve(grid: Grid, nets: Nets, routes: Routes, movable: Bools, improve: Improver) -> tuple[Routes, Bools]:
    changed = np.zeros(len(nets), bool)
    for members in _classes(nets, movable & are_flat(grid, nets, routes)):
        numbers = np.full(len(nets), -1)
        numbers[members] = np.arange(len(members))
        few, theirs = nets.take(members), routes.renumbered(numbers)
        others = routes.of(numbers < 0).usage(grid, nets.demand)
        tracks = free_tracks(np.maximum(grid.capacity - others, theirs.usage(grid, few.demand)), few)
        trees, layers = flatten(grid, few, theirs)
        moved, better = improve(Wiring(grid, few, trees), layers, tracks)
        changed[members] = moved
        routes = Routes.join([routes.of(~(changed & (numbers >= 0))), better.renumbered(members)])
    return routes, changed


def _classes(nets: Nets, movable: Bools) -> Iterator[Ints]:
    return (members[movable[members]] for members in net_classes(nets) if movable[members].any())


def _replace_trees(old: Wiring, layers: Array, tracks: Array, settings: Settings) -> tuple[Bools, Routes]:
    grid, nets = old.grid, old.nets
    board = Board(grid, nets, tracks)
    board.restore(old.trees)
    lay_trees(board, settings)
    new = board.trees()
    bias = _NEW_TREE_BIAS * np.maximum(np.diff(nets.offsets) - 2, 0) * _differ(board, old.trees, new)
    better = _cost(Wiring(grid, nets, new), tracks, settings) < _cost(old, tracks, settings) + bias - 1e-6
    if nets.alpha is not None:  # the user has asked for this shape, whatever it costs
        better |= (nets.alpha > 0) & _differ(board, old.trees, new)
    while True:  # a net that goes back to its old tree may need the room that another's new one has taken
        board.restore(_mixed(old.trees, new, better))
        crowded = (board.excess[board.edges_of(new)] > 0) & (new.back > 0) & better[new.node_nets]
        if not crowded.any():
            break
        better[new.node_nets[crowded]] = False
    chosen = np.flatnonzero(better)
    if not len(chosen):
        return better, Routes.join([])
    staying = old.trees.to_routes(grid, nets, layers).of(~better).usage(grid, np.ones_like(nets.demand))
    wiring = Wiring(grid, nets.take(chosen), new.take(chosen))
    assignment = Assignment(wiring, tracks - staying)
    assign_by_cost(assignment, settings.via)
    return better, wiring.trees.to_routes(grid, wiring.nets, assignment.layers).renumbered(chosen)


def _differ(board: Board, first: CellTrees, second: CellTrees) -> Bools:
    """Whether each net's two trees have other edges."""
    edges = len(board.plane.usage)
    one, other = [(trees.node_nets * edges + board.edges_of(trees))[trees.back > 0] for trees in (first, second)]
    return np.bincount(np.setxor1d(one, other, assume_unique=True) // edges, minlength=len(board.nets)) > 0


def _cost(wiring: Wiring, tracks: Array, settings: Settings) -> Floats:
    """Of each net's tree on the layers that suit it best, so that only trees are compared."""
    assignment, nets = Assignment(wiring, tracks), wiring.nets
    lowest = np.where(assignment.layers < 0, nets.lowest[0], assignment.layers)
    assignment.sweep(
        np.arange(len(nets)), settings.via or 1e-3, wiring.sensitivity(lowest, nets.pins.delay_weights), overflow=0
    )
    delay = np.bincount(nets.pin_nets, nets.pins.delay_weights * wiring.delays(assignment.layers), len(nets))
    return wiring.trees.lengths + settings.via * assignment.vias() + delay


def _mixed(old: CellTrees, new: CellTrees, take_new: Bools) -> CellTrees:
    both = CellTrees(
        np.append(old.offsets, old.offsets[-1] + new.offsets[1:]),
        np.append(old.cells, new.cells),
        np.append(old.back, new.back),
    )
    return both.take(np.arange(len(take_new)) + len(take_new) * take_new)
