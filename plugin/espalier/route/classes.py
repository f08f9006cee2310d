"""Nets with the same layer range and width form a class, within which every wire takes one track.

A class is routed as a whole in what the classes before it have left, so a plane with room always has layers with room.
"""

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.model.grid import Grid
from espalier.model.nets import Nets


def net_classes(nets: Nets) -> list[Ints]:
    """The nets of each class, those with the fewest layers and then the widest wires first."""
    if not len(nets):
        return []
    rows = np.column_stack([nets.highest - nets.lowest, -nets.demand, nets.lowest])
    usual = (rows == rows[len(rows) // 2]).all(axis=1)  # sets most nets aside, since sorting rows is slow
    distinct = np.unique(np.vstack([rows[~usual], rows[len(rows) // 2]]), axis=0)
    return [np.flatnonzero((rows == row).all(axis=1)) for row in distinct]


def feed_throughs(grid: Grid, nets: Nets) -> Bools:
    """The nets that one straight wire joins, between two pins above the cells' layer: those of ports and macros."""
    first, second = nets.offsets[:-1], nets.offsets[1:] - 1
    rows, columns = np.divmod(nets.pins.cells, grid.columns)
    in_line = (rows[first] == rows[second]) != (columns[first] == columns[second])
    return (second - first == 1) & in_line & (np.minimum(nets.pins.low[first], nets.pins.low[second]) > 0)


def free_tracks(room: Array, nets: Nets) -> Array:
    """How many wires of this class fit in `room`, which is shaped like a grid's capacity."""
    tracks = np.maximum(room, 0) // nets.demand[0][:, None, None]
    tracks[: nets.lowest[0]] = tracks[nets.highest[0] + 1 :] = 0
    return tracks.astype(np.int32)
