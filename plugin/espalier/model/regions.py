"""Squares of g-cells small enough for the processor's cache.

Taking the nets one region after another keeps the time for each from growing with the chip.
"""

from espalier.core.arrays import Ints
from espalier.model.grid import Grid
from espalier.model.nets import Nets

_SIDE = 192


def regions_of(grid: Grid, nets: Nets) -> Ints:
    """The region of each net's driver."""
    rows, columns = divmod(nets.pins.cells[nets.offsets[:-1]], grid.columns)
    return rows // _SIDE * grid.columns + columns // _SIDE
