"""Global routing from start to finish: trees, patterns, negotiation, layers."""

from dataclasses import replace

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_cost
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.regions import regions_of
from espalier.model.routes import Routes
from espalier.route.board import Board
from espalier.route.classes import feed_throughs, free_tracks, net_classes
from espalier.route.density import lay_critical_nets, thin_out
from espalier.route.negotiation import negotiate
from espalier.route.patterns import Skeletons
from espalier.route.plane import Penalties
from espalier.route.settings import Settings
from espalier.route.topology import choose_trees

_CELLS_A_PIN = 2.5  # of tree, above which a net's pins are far enough apart for a search on g-cells
_HIGH_SOFT_PENALTY = 0.25  # g-cells of wire: a net on an edge that costs more than this is worth a search
_HASTY_ROUNDS = 8  # by then overflow costs more than a detour of some g-cells


def route_nets(grid: Grid, nets: Nets, settings: Settings, taken: Array | int = 0) -> Routes:
    """A route for every net, in the capacity that is not `taken`. Overflow that cannot be removed is left."""
    room = grid.capacity - taken
    parts: list[Routes] = []
    regions, straight = regions_of(grid, nets), feed_throughs(grid, nets)
    # Wires that run straight through give the detailed router no trouble, however close they lie.
    packed = replace(settings, soft_capacity=None)
    for members in net_classes(nets):
        for part, own in ((members[straight[members]], packed), (members[~straight[members]], settings)):
            if len(part):
                ordered = part[np.argsort(regions[part], kind="stable")]
                parts.append(_route_class(grid, nets, ordered, own, room, parts))
                room = room - parts[-1].usage(grid, nets.demand)
    return Routes.join(parts)


def reroute_nets(grid: Grid, nets: Nets, routes: Routes, stale: Bools, settings: Settings) -> tuple[Routes, Bools]:
    """New routes for the `stale` nets and for those that have none or miss a pin, and which nets were changed.

    Where they find no room, the nets in their way are routed again with them, then those ever further round, up to all.
    """
    changed, radius = stale | ~routes.reach(grid, nets), 0
    hasty = replace(settings, iterations=min(settings.iterations, _HASTY_ROUNDS), effort=1, progress=None)
    while True:
        chosen, kept = np.flatnonzero(changed), routes.of(~changed)
        taken = kept.usage(grid, nets.demand)
        fresh = route_nets(grid, nets.take(chosen), settings if changed.all() else hasty, taken).renumbered(chosen)
        added = grid.overflow(taken + fresh.usage(grid, nets.demand)) > grid.overflow(taken)
        if not added.any() or changed.all():
            return Routes.join([kept, fresh]), changed
        segments, cells = kept.steps(grid)
        changed = changed | (radius > max(grid.rows, grid.columns))
        changed[kept.nets[segments[_around(added, radius).ravel()[cells]]]] = True
        radius = 3 * radius + 1


def _around(marked: Bools, radius: int) -> Bools:
    """The g-cells, by row and column, that are within `radius` of one that is marked on any layer."""
    near = np.zeros(marked.shape[1:], bool)
    for _, row, column in np.argwhere(marked).tolist():
        near[max(row - radius, 0) : row + radius + 1, max(column - radius, 0) : column + radius + 1] = True
    return near


def lay_trees(board: Board, settings: Settings) -> None:
    """Give every net its first tree."""
    skeletons, shallow = choose_trees(board.grid, board.nets)
    board.mark_shallow(shallow)
    order = board.order
    if settings.wire_density:
        order = order[~lay_critical_nets(board, skeletons, settings.via)[order]]
    if settings.method == "boxrouter":
        from espalier.route.boxes import route_in_boxes  # SciPy's solvers are slow to import

        route_in_boxes(board, skeletons, order)
    else:
        _lay_patterns(board, skeletons, order, Penalties(settings.via, settings.crowding, 1, 0))


def _lay_patterns(board: Board, skeletons: Skeletons, order: Ints, penalties: Penalties) -> None:
    """Each net keeps out of the way of the others, as far as that takes no detour to speak of."""
    for _ in range(2):  # the first nets see the later ones only the second time
        board.embed(skeletons, penalties, order)
    board.reshape(penalties, order)
    # A search finds trees with fewer vias, but knows only g-cells, so it would lengthen those whose pins are close.
    sizes, plane = np.diff(board.nets.offsets), board.plane
    sparse = (sizes > 2) & (board.pool.counts > _CELLS_A_PIN * sizes)
    congested = board.nets_on(plane.soft_penalty * (plane.usage - plane.soft_capacity) > _HIGH_SOFT_PENALTY)
    board.reroute(penalties, order[((sparse | congested) & ~board.shallow)[order]], margin=2, every_branch=True)


def _route_class(
    grid: Grid, everything: Nets, members: Ints, settings: Settings, room: Array, earlier: list[Routes]
) -> Routes:
    nets = everything.take(members)
    tracks = free_tracks(room, nets)
    soft_capacity = None
    if settings.soft_capacity is not None:
        soft_capacity = (settings.soft_capacity - (grid.capacity - room)) / nets.demand[0][:, None, None]

    def on_layers(trees: CellTrees) -> Routes:
        assignment = Assignment(Wiring(grid, nets, trees), tracks, soft_capacity=soft_capacity)
        assign_by_cost(assignment, settings.via)
        return trees.to_routes(grid, nets, assignment.layers).renumbered(members)

    def watch(round_: int, trees: CellTrees) -> None:
        if settings.watch:
            settings.watch(round_, lambda: Routes.join([*earlier, on_layers(trees)]))

    board = Board(grid, nets, tracks, soft_capacity)
    lay_trees(board, settings)
    negotiate(board, settings, watch if settings.watch else None)
    if settings.wire_density:
        thin_out(board, settings)
    return on_layers(board.trees())
