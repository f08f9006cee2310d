"""Layer assignment for the fewest vias, by the tree program and by Cho's progressive integer program.

Section 2.3.4 of Cho's dissertation, which describes BoxRouter. A straight wire takes one layer, and each point of a net
pays for the vias from its lowest layer to its highest. A blockage may leave no layer for the whole of a wire. Cho lets
the program skip such wires and cuts them afterwards by a search over the layers. Here that search, the tree program,
runs first, and a wire is cut where it changed layers: so the program always has a solution, and never returns a worse
one.
"""

from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.layers.engine import Assignment
from espalier.layers.integer_programs import Program
from espalier.layers.moves import free_tracks_at, move, place, wires_of

_PIECES_AT_ONCE = 300


def fewest_vias(assignment: Assignment) -> None:
    """Each net's best layers given the others', after negotiating who keeps a full one. It never adds vias."""
    start, order = assignment.layers.copy(), np.argsort(assignment.wiring.trees.lengths, kind="stable")
    at_first = assignment.vias().sum() if start.min() >= 0 else np.inf
    assignment.negotiate(order, 1, assignment.no_delay())
    if assignment.vias().sum() >= at_first:
        assignment.restore(start)
        place(assignment, order, 1, assignment.no_delay())


def fewest_vias_by_program(assignment: Assignment) -> None:
    """`fewest_vias`, then integer programs over the nets of ever wider rings round the most congested g-cell."""
    fewest_vias(assignment)
    starts, every = _piece_starts(assignment), np.arange(len(assignment.wiring.nets))
    settled, vias = assignment.layers.copy(), assignment.vias()
    assignment.sweep(every, 1, assignment.no_delay(), overflow=0)
    is_hindered = vias > assignment.vias()
    assignment.restore(settled)
    for nets in _rings(assignment, starts):
        if is_hindered[nets].any():
            _solve(assignment, wires_of(assignment.wiring, nets), starts)
    place(assignment, every, 1, assignment.no_delay())


def _piece_starts(assignment: Assignment) -> Bools:
    """Whether each node's wire begins a piece: at a pin, a branch, a bend or a via."""
    wires, parents = assignment.wires, assignment.wiring.trees.parents
    is_point = (wires.pin_high >= 0) | (np.bincount(parents, minlength=len(parents)) > 1)
    return (wires.back > 0) & (is_point[parents] | (wires.layers != wires.layers[parents]))


def _rings(assignment: Assignment, starts: Bools) -> Iterator[Ints]:
    """Groups of nets with few enough pieces for one program, ring after ring and round each ring."""
    grid, trees, stack = assignment.wiring.grid, assignment.wiring.trees, assignment.stack
    pieces = np.add.reduceat(starts, trees.offsets[:-1], dtype=np.int64)
    peak = (stack.usage.sum(axis=1) / (stack.capacity.sum(axis=1) + 1)).argmax()
    ys, xs = (
        np.add.reduceat(places - centre, trees.offsets[:-1]) / (trees.lengths + 1)
        for places, centre in zip(np.divmod(trees.cells, grid.columns), divmod(peak, grid.columns), strict=True)
    )
    width = np.sqrt(grid.cell_count * _PIECES_AT_ONCE / max(pieces.sum(), 1))
    order = np.lexsort((np.arctan2(ys, xs), np.maximum(np.abs(xs), np.abs(ys)) // width))
    order = order[(pieces[order] > 0) & (pieces[order] <= _PIECES_AT_ONCE)]  # a larger net keeps the tree program's
    groups = (pieces[order].cumsum() - 1) // _PIECES_AT_ONCE
    yield from np.split(order, np.flatnonzero(np.diff(groups)) + 1)


def _solve(assignment: Assignment, nodes: Ints, starts: Bools) -> None:
    """Figure 2.42, with a point's top and bottom layer written in unary, which leaves far less to branch on."""
    wires, count = assignment.wires, len(assignment.stack.vertical)
    present, firsts, pieces = assignment.layers[nodes], np.flatnonzero(starts[nodes]), starts[nodes].cumsum() - 1
    move(assignment, nodes, -1)
    free = free_tracks_at(assignment, nodes)
    allowed = np.minimum.reduceat(free, firsts) > 0
    (owners, layers), numbers = np.nonzero(allowed), allowed.cumsum().reshape(allowed.shape) - 1
    ends = np.append(assignment.wiring.trees.parents[nodes[firsts]], nodes[np.append(firsts[1:], len(nodes)) - 1])
    points, end_points = np.unique(ends, return_inverse=True)
    levels, choices = np.arange(count - 1), np.arange(len(owners))
    # For each point and via level: whether anything there is above the level, and whether anything is below.
    above, below = len(owners) + np.arange(2 * len(points) * len(levels)).reshape(2, len(points), -1)
    program = Program(np.append(np.zeros(len(owners)), np.ones(2 * above.size)), len(owners))
    program.floors[above] = wires.pin_high[points, None] > levels
    program.floors[below] = wires.pin_low[points, None] <= levels
    program.require(1, 1, (owners, choices, 1))
    node, layer = np.nonzero(allowed[pieces])
    slots = wires.edges[nodes[node]].astype(np.int64) * count + layer
    program.require_room(slots, free[node, layer], numbers[pieces[node], layer])
    for at in end_points.reshape(2, -1):
        for marks, beyond in ((above, layers[:, None] > levels), (below, layers[:, None] <= levels)):
            choice, level = np.nonzero(beyond)
            own = (np.arange(marks[at].size), marks[at].ravel(), 1)
            program.require(0, np.inf, own, (owners[choice] * len(levels) + level, choice, -1))

    def vias(by_piece: Array) -> int:
        low, high = wires.pin_low[points].astype(np.int64), wires.pin_high[points].astype(np.int64)
        np.minimum.at(low, end_points, np.tile(by_piece, 2))
        np.maximum.at(high, end_points, np.tile(by_piece, 2))
        return int((high - low).sum())

    chosen = program.solve()
    is_better = chosen is not None and vias(layers[chosen]) < vias(present[firsts])
    move(assignment, nodes, layers[chosen][pieces] if is_better else present)
