"""How many wires an edge takes before the detailed router starts to struggle there.

A derating is the same all over a layer, but the detailed router's trouble is local: it is short of tracks where pins
are dense, since each needs a via and a stub on the layers just above it. Wires past the easy number pay a rising
price, which sends long ones round such places or over them, and leaves sparse designs alone.
"""

import numpy as np

from espalier.core.arrays import Array
from espalier.model.grid import Grid
from espalier.model.nets import Nets

_EASY_SHARE = 0.7
_TRACKS_FOR_A_PIN = (0.3, 0.2)  # on the lowest routing layer, and on the next


def easy_tracks(grid: Grid, nets: Nets, free: Array) -> Array:
    """Shaped like the grid's capacity, as is `free`: the tracks that nothing blocks, before derating."""
    ease = (_EASY_SHARE * free - 1).astype(np.float32)  # a layer with few tracks has large vias, and is never easy
    lowest = int(nets.lowest.min(initial=len(grid.layers)))
    cells = nets.pins.cells[nets.pins.low <= lowest]
    pins = np.bincount(cells, minlength=grid.cell_count).reshape(grid.rows, grid.columns)
    for layer, tracks in zip(range(lowest, len(grid.layers)), _TRACKS_FOR_A_PIN, strict=False):
        ease[layer] -= tracks * (pins + np.roll(pins, -1, int(grid.layers.horizontal[layer]))) / 2
    return np.maximum(ease, 0)
