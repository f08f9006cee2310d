"""Soft capacity, from pin density: how many wires an edge takes before the detailed router starts to struggle there.

A derating is the same all over a layer, but the detailed router's trouble is local: it is short of tracks where pins
are dense, since each needs a via and a stub on the layers just above it. Wires past the soft capacity pay a rising
penalty, which sends long ones round such places or over them. That costs vias, so a pin counts for more only where so
much wire is about that the detailed router has no way round of its own.
"""

import numpy as np

from espalier.core.arrays import Array, Bools, Floats
from espalier.model.grid import Grid
from espalier.model.nets import Nets

_SOFT_SHARE = 0.7  # of the free tracks, where there are no pins
# The tracks that a pin takes on the lowest routing layer and on the next, in a quiet place and in a busy one.
_TRACKS_FOR_A_PIN = ((0.3, 1.0), (0.2, 0.3))
_QUIET_AND_BUSY = (0.35, 0.55)  # wires for each track of those two layers
_LEAST_SOFT_CAPACITY = -1.25  # below zero even the first wire pays more, which lifts short wires off the densest pins
_MARGIN = 2  # g-cells round a net's box over which its wire is spread


def soft_capacities(grid: Grid, nets: Nets, free: Array) -> Array:
    """Shaped like the grid's capacity, as is `free`: the tracks that nothing blocks, before derating."""
    tracks = (_SOFT_SHARE * free - 1).astype(np.float32)  # a layer with few tracks has large vias, so it gets none
    lowest = int(nets.lowest.min(initial=len(grid.layers)))
    cells = nets.pins.cells[nets.pins.low <= lowest]
    pins = np.bincount(cells, minlength=grid.cell_count).reshape(grid.rows, grid.columns)
    load = _load(grid, nets, free)
    for layer, weights in zip(range(lowest, len(grid.layers)), _TRACKS_FOR_A_PIN, strict=False):
        near = (pins + np.roll(pins, -1, int(grid.layers.horizontal[layer]))) / 2
        tracks[layer] -= np.interp(load, _QUIET_AND_BUSY, weights) * near
    return np.maximum(tracks, _LEAST_SOFT_CAPACITY)


def busy_cells(grid: Grid, nets: Nets, free: Array) -> Bools:
    """By row and column, whether a place is nearer to busy than to quiet."""
    return _load(grid, nets, free) > np.mean(_QUIET_AND_BUSY)


def _load(grid: Grid, nets: Nets, free: Array) -> Floats:
    lowest = int(nets.lowest.min(initial=len(grid.layers)))
    tracks = free[lowest : lowest + 2].sum(axis=0)
    return expected_wire(grid, nets) / np.median(tracks[tracks > 0] if tracks.any() else 1)


def expected_wire(grid: Grid, nets: Nets) -> Floats:
    """By row and column, the g-cells of wire if each net's were spread evenly about its box (Spindler's RUDY)."""
    places, firsts = np.column_stack(np.divmod(nets.pins.cells, grid.columns)), nets.offsets[:-1]
    low, high = np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)
    # A tree on n random points is about 0.7 sqrt(n area) long, and never shorter than half the box's perimeter.
    lengths = np.maximum((high - low).sum(axis=1), 0.7 * np.sqrt(np.diff(nets.offsets) * (high - low).prod(axis=1)))
    low, high = np.maximum(low - _MARGIN, 0), np.minimum(high + _MARGIN + 1, (grid.rows, grid.columns))
    density, steps = lengths / (high - low).prod(axis=1), np.zeros((grid.rows + 1, grid.columns + 1))
    for rows, columns, sign in ((low, low, 1), (low, high, -1), (high, low, -1), (high, high, 1)):
        np.add.at(steps, (rows[:, 0], columns[:, 1]), sign * density)
    return steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]
