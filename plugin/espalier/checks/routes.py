"""Check global routes against their nets and grid, from the segments alone."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from espalier.core.arrays import Array, Bools, Ints
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes

_NETS_AT_ONCE = 100_000


def route_faults(grid: Grid, nets: Nets, routes: Routes) -> dict[str, Ints]:
    """What is wrong, with the nets that it is wrong with. Empty if every net is one tree that reaches all its pins.

    Segments count as joined only where their ends meet, as they do in OpenROAD's parasitics.
    """
    found: dict[str, list[Ints]] = {}
    for first in range(0, len(nets), _NETS_AT_ONCE):
        last = min(first + _NETS_AT_ONCE, len(nets))
        within = slice(*np.searchsorted(routes.nets, [first, last]))
        part = Routes(routes.nets[within], routes.cells[within], routes.layers[within])
        for fault, culprits in (_shape_faults(grid, nets, part) | _tree_faults(grid, nets, part, first, last)).items():
            if len(culprits):
                found.setdefault(fault, []).append(np.unique(culprits))
    return {fault: np.concatenate(culprits) for fault, culprits in found.items()}


def describe_faults(nets: Nets, faults: dict[str, Ints]) -> str:
    """One line that names a net for each fault."""
    return "; ".join(
        f"net {nets.names[culprits[0]]}{f' and {len(culprits) - 1} more' * (len(culprits) > 1)}: {fault}"
        for fault, culprits in faults.items()
    )


def _shape_faults(grid: Grid, nets: Nets, routes: Routes) -> dict[str, Ints]:
    rows, columns = np.divmod(routes.cells, grid.columns)
    moves = np.column_stack([ends[:, 0] != ends[:, 1] for ends in (columns, rows, routes.layers)])
    layer, is_wire = routes.layers[:, 0], moves[:, :2].any(axis=1)
    inside = _all((routes.cells >= 0) & (routes.cells < grid.cell_count))
    inside &= _all((routes.layers >= 0) & (routes.layers < len(grid.layers)))
    horizontal = grid.layers.horizontal[np.where(inside, layer, 0)]
    wrong = {
        "a segment is off the grid": ~inside,
        "a segment is not one straight wire or via": (moves.sum(axis=1) != 1)
        | (np.abs(routes.layers[:, 1] - layer) > 1),
        "a wire runs against its layer's direction": is_wire & (moves[:, 0] != horizontal),
        "a wire is outside the net's layers": is_wire
        & ((layer < nets.lowest[routes.nets]) | (layer > nets.highest[routes.nets])),
    }
    return {fault: routes.nets[where].astype(np.int64) for fault, where in wrong.items()}


def _tree_faults(grid: Grid, nets: Nets, routes: Routes, first: int, last: int) -> dict[str, Ints]:
    def key(net: Array, cell: Array, layer: Array) -> Ints:
        return (net.astype(np.int64) * grid.cell_count + cell) * len(grid.layers) + layer

    pins = slice(nets.offsets[first], nets.offsets[last])
    pin_nets, cells, low, high = nets.pin_nets[pins], nets.pins.cells[pins], nets.pins.low[pins], nets.pins.high[pins]
    # A net needs no segment if its pins are all in one place, so each driver counts as a point too.
    drivers = nets.offsets[first:last] - nets.offsets[first]
    bare = drivers[np.isin(np.arange(first, last), routes.nets, invert=True)]
    ends = key(routes.nets[:, None], routes.cells, routes.layers).ravel()
    points, numbers = np.unique(np.append(ends, key(pin_nets, cells, high)[bare]), return_inverse=True)
    links = numbers[: len(ends)].reshape(-1, 2)
    graph = coo_array((np.ones(len(links), bool), (links[:, 0], links[:, 1])), shape=(len(points), len(points)))
    pieces = connected_components(graph, directed=False)[1]
    point_nets = np.clip(points // (grid.cell_count * len(grid.layers)), first, last - 1) - first
    piece_counts = np.bincount(point_nets[np.unique(pieces, return_index=True)[1]], minlength=last - first)
    loops = np.bincount(routes.nets - first, minlength=last - first) + piece_counts
    loops -= np.bincount(point_nets, minlength=last - first)
    reached = np.searchsorted(points, key(pin_nets, cells, high), "right") > np.searchsorted(
        points, key(pin_nets, cells, low)
    )
    return {
        "a pin is not reached": pin_nets[~reached],
        "the route is in pieces": first + np.flatnonzero(piece_counts > 1),
        "the route has a loop": first + np.flatnonzero(loops > 0),
    }


def _all(pairs: Bools) -> Bools:
    return pairs[:, 0] & pairs[:, 1]
