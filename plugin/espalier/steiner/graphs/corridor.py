"""The cheapest path of a prescribed width across a weighted grid, as a minimum cut.

Hu, Kahng and Robins' d-PATH, as given in Kahng and Robins, On Optimal Interconnections for VLSI (1995), section 5.3.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import binary_dilation
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_count

MAX_ARCS = 5_000_000
_UNCUT = 1 << 30  # SciPy's flows are 32-bit integers

Cell = tuple[int, int]


def prescribed_width_path(costs: ArrayLike, start: Cell, end: Cell, *, width: int = 1) -> Bools:
    """The cheapest corridor that keeps the cells on its two sides more than `width` apart, centre to centre.

    So it is `width` cells across where it runs straight, also along the border. It is optimal to about one part in
    10^8 for each of its cells. One maximum flow over 3 width^2 arcs a cell, and at most 5 million in all.

    Args:
        costs: `costs[y, x]` is the cost of covering a cell: at least 0, or inf where the corridor may not go.
        start: a cell (x, y) on the border of the grid.
        end: another.
        width: in cells.

    Returns:
        A mask like `costs`, true in the corridor.
    """
    weights = _as_costs(costs)
    width = as_count(width, "width", maximum=min(weights.shape))
    if 3 * width**2 * weights.size > MAX_ARCS:
        raise InputError(f"{weights.size:,} cells at width {width} need over {MAX_ARCS:,} arcs; use a coarser grid")
    disc = np.hypot(*np.ogrid[-width : width + 1, -width : width + 1]) <= width
    arcs, weights = _arcs(disc, _shores(weights.shape, start, end, disc)), weights.ravel()
    # Capacities are whole numbers. Each pass scales them to the last cut, so a few huge costs do not blur the rest.
    largest = weights[np.isfinite(weights)].max(initial=0) or 1.0
    weights = weights / largest
    bound = weights[np.isfinite(weights)].sum() or 1.0
    while True:
        corridor = _minimum_cut(arcs, np.rint(np.minimum(weights / bound, 2) * (_UNCUT // 8)), np.isinf(weights))
        if corridor is None:
            raise InputError(f"no corridor {width} wide joins {start} and {end}; lower the width, or clear a way")
        cost = weights[corridor].sum()
        if not 0 < cost < bound / 2:
            return corridor.reshape(np.shape(costs))
        bound = cost


def _as_costs(costs: ArrayLike) -> Floats:
    try:
        weights = np.asarray(costs, dtype=np.float64)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.ndim != 2 or not weights.size or not (weights >= 0).all():
        raise InputError("costs must be a table of numbers, indexed [y, x], each at least 0 or inf, and none NaN")
    return weights


def _shores(shape: tuple[int, ...], start: Cell, end: Cell, disc: Bools) -> list[Bools]:
    """The cells within reach of each bank: the ring around the grid, which opens beside each end of the corridor."""
    (rows, columns), width = shape, len(disc) // 2
    ring = [(x, -1) for x in range(-1, columns)] + [(columns, y) for y in range(-1, rows)]
    ring += [(columns - 1 - x, rows - 1 - y) for x, y in ring]
    first, last = (ring.index(_cell_outside(cell, columns, rows)) - width // 2 for cell in (start, end))
    ring, last = ring[first:] + ring[:first], (last - first) % len(ring)
    shores = []
    for bank in (ring[width:last], ring[last + width :]):
        if not bank:
            raise InputError(f"{start} and {end} are too close for a corridor {width} wide; move them or narrow it")
        outside = np.zeros((rows + 2, columns + 2), dtype=bool)
        outside[[y + 1 for _, y in bank], [x + 1 for x, _ in bank]] = True
        shore = binary_dilation(outside, disc)[1:-1, 1:-1]
        shore[start[1], start[0]] = shore[end[1], end[0]] = True
        shores.append(shore)
    return shores


def _cell_outside(cell: Cell, columns: int, rows: int) -> Cell:
    place = np.asarray(cell)
    if place.shape == (2,) and place.dtype.kind in "iu" and 0 <= place[0] < columns and 0 <= place[1] < rows:
        x, y = place.tolist()
        outside = (-1 if x == 0 else x + (x == columns - 1), -1 if y == 0 else y + (y == rows - 1))
        if outside != (x, y):
            return outside
    raise InputError(f"{cell!r} is not a cell (x, y) on the border of a grid of {columns} columns and {rows} rows")


def _arcs(disc: Bools, shores: list[Bools]) -> Ints:
    """The arcs that cannot be cut. Cell i is entered at node i and left at n + i; the flow runs from 2 n to 2 n + 1."""
    count, width = shores[0].size, len(disc) // 2
    cells = np.arange(count).reshape(shores[0].shape)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(cells, width, constant_values=-1), disc.shape)[..., disc]
    sources, targets = np.broadcast_arrays(cells[..., None], near)
    linked = (targets >= 0) & (targets != sources)
    left, right = cells[shores[0]], cells[shores[1]]
    tails = [sources[linked] + count, np.full(len(left), 2 * count), right + count]
    return np.array(
        [np.concatenate(tails), np.concatenate([targets[linked], left, np.full(len(right), 2 * count + 1)])]
    )


def _minimum_cut(arcs: Ints, capacities: Floats, is_barred: Bools) -> Bools | None:
    """The cheapest cells that part the banks, and of those the fewest; None if that takes a barred one."""
    count = len(capacities)
    source, sink, tap = 2 * count, 2 * count + 1, 2 * count + 2  # the tap keeps the whole flow within 32 bits
    tails, heads = np.hstack([arcs, [np.arange(count), np.arange(count) + count], [[tap], [source]]]).astype(np.int32)
    values = np.concatenate([np.full(arcs.shape[1], _UNCUT - 1), np.where(is_barred, _UNCUT - 1, capacities + 1)])
    network = csr_matrix((np.append(values, _UNCUT // 2).astype(np.int32), (tails, heads)), shape=(tap + 1, tap + 1))
    result = maximum_flow(network, tap, sink)
    if result.flow_value == _UNCUT // 2:
        return None
    reached = np.zeros(tap + 1, dtype=bool)
    reached[breadth_first_order((network - result.flow) > 0, tap, return_predecessors=False)] = True
    return reached[:count] & ~reached[count:source]
