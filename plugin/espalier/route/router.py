"""Global routing from start to finish: trees, patterns, negotiation, layers."""

from dataclasses import replace

import numpy as np

from espalier.core.arrays import Array, Bools
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_price
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.board import Board
from espalier.route.classes import free_tracks, net_classes
from espalier.route.negotiation import negotiate
from espalier.route.plane import Prices
from espalier.route.settings import Settings
from espalier.route.topology import choose_trees


def route_nets(grid: Grid, nets: Nets, settings: Settings, taken: Array | int = 0) -> Routes:
    """A route for every net, in the capacity that is not `taken`. Overflow that cannot be removed is left."""
    room, parts = grid.capacity - taken, []
    for members in net_classes(nets):
        routes = _route_class(grid, nets.take(members), settings, room).renumbered(members)
        room = room - routes.usage(grid, nets.demand)
        parts.append(routes)
    return Routes.join(parts)


def reroute_nets(grid: Grid, nets: Nets, routes: Routes, stale: Bools, settings: Settings) -> tuple[Routes, Bools]:
    """New routes for the `stale` nets and for those that have none or miss a pin, and which nets were changed.

    Where they find no room, the nets in their way are routed again with them, and as a last resort all are.
    """
    changed = stale | ~routes.reach(grid, nets)
    hasty = replace(settings, iterations=min(settings.iterations, 3), progress=None)
    for attempt in range(3):
        chosen, kept = np.flatnonzero(changed), routes.of(~changed)
        taken = kept.usage(grid, nets.demand)
        fresh = route_nets(grid, nets.take(chosen), hasty if attempt < 2 else settings, taken).renumbered(chosen)
        result = Routes.join([kept, fresh])
        added = grid.overflow(taken + fresh.usage(grid, nets.demand)) > grid.overflow(taken)
        if not added.any() or changed.all():
            break
        segments, cells = kept.steps(grid)
        changed = changed.copy()
        changed[kept.nets[segments[added.any(axis=0).ravel()[cells]]] if attempt == 0 else slice(None)] = True
    return result, changed


def lay_trees(board: Board, settings: Settings) -> None:
    """Give every net its tree, out of the way of the others as far as that takes no detour."""
    skeletons, shallow = choose_trees(board.grid, board.nets)
    board.mark_shallow(shallow)
    prices = Prices(settings.via, settings.crowding, 1, 0)
    for _ in range(2):  # the first nets see the later ones only the second time
        board.embed(skeletons, prices, board.order)
    if board.overflow:
        board.reshape(prices)
    branching = (np.diff(board.nets.offsets) > 2) & ~board.shallow
    # Of the many shortest trees, the builder's is seldom the one with the fewest vias.
    board.reroute(prices, board.order[branching[board.order]], margin=2, every_branch=True)


def _route_class(grid: Grid, nets: Nets, settings: Settings, room: Array) -> Routes:
    tracks = free_tracks(room, nets)
    board = Board(grid, nets, tracks)
    lay_trees(board, settings)
    negotiate(board, settings)
    trees = board.trees()
    assignment = Assignment(Wiring(grid, nets, trees), tracks)
    assign_by_price(assignment, settings.via)
    return trees.to_routes(grid, nets, assignment.layers)
