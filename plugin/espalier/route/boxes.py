"""BoxRouter (Cho, section 2.3.3): route the most congested place first, and work outward.

Steiner trees are cut into two-pin wires. Straight ones that fit are laid at once, and show where the congestion is. A
box then grows from there. The wires that it newly holds get L shapes from an integer program that never overflows an
edge, and any left over are found a way by maze search. Each program is solved to within a stated gap; the whole is a
heuristic.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, vstack
from scipy.sparse.csgraph import minimum_spanning_tree

from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import offsets_of, owners, spans
from espalier.route.board import Board
from espalier.route.box_wires import Laid, lay_by_search, lay_paths, store_nets
from espalier.route.maze import new_search
from espalier.route.patterns import Skeletons
from espalier.route.plane import Penalties, Plane

_WIRES_IN_A_PROGRAM = 400  # the solver's time grows faster than its size
_TIE_BREAK = 0.01  # the weight of congestion, against 1 for a g-cell of wire that is laid
_SOLVER = {"mip_rel_gap": 0.005, "node_limit": 20}  # a time limit would make the result depend on the machine
_INSIDE = Penalties(via=0.0, crowding=0.0, overflow=6.0, history=0.0)
_OUTSIDE = _INSIDE._replace(crowding=1.0)


def route_in_boxes(board: Board, skeletons: Skeletons, order: Ints) -> None:
    """Give these nets, which have no trees yet, their first ones."""
    plane, before = board.plane, board.plane.usage.copy()
    wires = _wires_of(skeletons, order)
    sizes = _extents(plane, wires)
    flat = np.flatnonzero(sizes.min(axis=1) == 0)
    flat = flat[np.argsort(sizes[flat].sum(axis=1), kind="stable")]
    laid, done = _lay(plane, Laid.nothing(plane), wires[flat], np.zeros(len(flat), np.int64))
    search = new_search(plane)
    for box, new in _growing_boxes(plane, np.delete(wires, flat[done], axis=0)):
        axes = best_shapes(plane, new)
        laid, _ = _lay(plane, laid, new[axes >= 0], axes[axes >= 0])
        search.boxes[0], left = box, new[axes < 0]
        while len(left):
            laid = laid.with_room(len(plane.canvas))
            left = left[lay_by_search(plane, laid, search, (_INSIDE, _OUTSIDE), left) :]
    plane.usage[:] = before
    board.run(store_nets, _INSIDE, _without_loops(plane, laid, len(board.nets)), order)


def best_shapes(plane: Plane, wires: Ints) -> Ints:
    """The most wire that fits as L shapes (Cho's N-ILP): the axis along which each starts, or -1 if it is left out."""
    bent = np.flatnonzero(_extents(plane, wires).min(axis=1) > 0)
    wire, axes = np.append(np.arange(len(wires)), bent), np.repeat([0, 1], [len(wires), len(bent)])
    offsets, edges = shape_paths(plane, wires[wire], axes)
    used, rows = np.unique(edges, return_inverse=True)
    crossings = coo_array((np.ones(len(edges)), (rows, owners(offsets)))).tocsr()
    room = np.maximum(plane.capacity[used] - plane.usage[used], 0)
    tight = np.flatnonzero(np.bincount(rows) > room)
    one_each = coo_array((np.ones(len(wire)), (wire, np.arange(len(wire)))))
    limits = LinearConstraint(vstack([one_each, crossings[tight]]), ub=np.append(np.ones(len(wires)), room[tight]))
    # Of two shapes that both fit, the paper takes either. This takes the emptier.
    over = plane.soft_penalty[used] * np.maximum(plane.usage[used] + 1 - plane.soft_capacity[used], 0)
    congestion = plane.usage[used] / (plane.capacity[used] + 1) + over
    costs = _TIE_BREAK * (crossings.T @ np.minimum(congestion, 2)) - np.diff(offsets)
    solution = milp(
        costs, constraints=limits, integrality=np.ones(len(wire)), bounds=Bounds(0, 1), options=dict(_SOLVER)
    )
    chosen = np.full(len(wires), -1)
    if solution.x is not None:
        chosen[wire[solution.x > 0.5]] = axes[solution.x > 0.5]
    return chosen


def shape_paths(plane: Plane, wires: Ints, axes: Ints) -> tuple[Ints, Ints]:
    """The edges of each wire's L shape, as offsets and values."""
    rows, columns = np.divmod(wires[:, 1:], plane.columns)
    across = np.where(axes, rows[:, 1], rows[:, 0]) * plane.columns + columns.min(axis=1)
    up = rows.min(axis=1) * plane.columns + np.where(axes, columns[:, 0], columns[:, 1])
    firsts, lengths = np.column_stack([2 * across, 2 * up + 1]).ravel(), _extents(plane, wires).ravel()
    strides = np.tile([2, 2 * plane.columns], len(wires))
    edges = np.repeat(firsts, lengths) + np.repeat(strides, lengths) * spans(np.zeros_like(lengths), lengths)
    return offsets_of(lengths)[::2].copy(), edges


def _wires_of(skeletons: Skeletons, nets: Ints) -> Ints:
    owner = owners(skeletons.offsets)
    wires = np.column_stack([owner, skeletons.cells, skeletons.cells[skeletons.offsets[owner] + skeletons.parents]])
    return wires[np.isin(owner, nets) & (wires[:, 1] != wires[:, 2])]


def _extents(plane: Plane, wires: Ints) -> Ints:
    rows, columns = np.divmod(wires[:, 1:], plane.columns)
    return np.abs(np.column_stack([columns[:, 1] - columns[:, 0], rows[:, 1] - rows[:, 0]]))


def _lay(plane: Plane, laid: Laid, wires: Ints, axes: Ints) -> tuple[Laid, Bools]:
    paths, done = shape_paths(plane, wires, axes), np.zeros(len(wires), bool)
    laid = laid.with_room(len(paths[1]))
    lay_paths(plane, laid, wires[:, 0].copy(), paths, done)
    return laid, done


def _growing_boxes(plane: Plane, wires: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each box as left, bottom, right and top, with the wires that no box before it held."""
    load = (plane.usage / np.maximum(plane.capacity, 1)).reshape(plane.rows, plane.columns, 2)
    # The four edges that join a cell to those east, north and north-east of it.
    load = load.sum(axis=2) + np.roll(load[..., 0], -1, axis=0) + np.roll(load[..., 1], -1, axis=1)
    peaks = np.argwhere(load == load.max())[:, ::-1]
    x, y = peaks[np.abs(2 * peaks - (plane.columns, plane.rows)).sum(axis=1).argmin()]
    rows, columns = np.divmod(wires[:, 1:], plane.columns)
    rings = np.maximum.reduce([x - columns, columns - x - 1, y - rows, rows - y - 1]).max(axis=1)
    order = np.argsort(rings, kind="stable")
    for first in range(0, len(wires), _WIRES_IN_A_PROGRAM):
        new = order[first : first + _WIRES_IN_A_PROGRAM]
        ring = rings[new[-1]]
        yield np.array([x - ring, y - ring, x + 1 + ring, y + 1 + ring]), wires[new]


def _without_loops(plane: Plane, laid: Laid, net_count: int) -> tuple[Ints, Ints]:
    """Each net's edges, as offsets and values, less the last laid of any that form a loop."""
    nets, edges = laid.nets[1 : laid.last[0] + 1], laid.edges[1 : laid.last[0] + 1]
    starts = nets * len(plane.canvas) + (edges >> 1)
    points, ends = np.unique(np.append(starts, starts + np.where(edges & 1, plane.columns, 1)), return_inverse=True)
    graph = coo_array((np.arange(1.0, len(edges) + 1), ends.reshape(2, -1).astype(np.int32)), shape=[len(points)] * 2)
    kept = minimum_spanning_tree(graph).data.astype(np.int64) - 1 if len(edges) else edges
    kept = kept[np.argsort(nets[kept], kind="stable")]
    return offsets_of(np.bincount(nets[kept], minlength=net_count)), edges[kept]
