"""Make the router spare a net's capacitance."""

from dataclasses import replace

import numpy as np

from espalier.core.arrays import Bools
from espalier.model.grid import Grid
from espalier.model.nets import Nets

_LOAD_WEIGHT = 6.0  # of the capacitance of a g-cell of wire on the lowest layer, in g-cells of wire


def with_load_weights(grid: Grid, nets: Nets, heavy: Bools) -> Nets:
    """The nets with a weight on the load of each `heavy` one, and on nothing else of it.

    The delay at a driver's own pin is its resistance times the whole load, so that is the delay which is weighted.
    """
    delays = nets.drive * grid.layers.capacitance[nets.lowest]
    heavy = heavy & (delays > 0)
    delay_weights = np.where(heavy[nets.pin_nets], 0.0, nets.pins.delay_weights)
    delay_weights[nets.offsets[:-1][heavy]] = _LOAD_WEIGHT / delays[heavy]
    return replace(nets, pins=replace(nets.pins, delay_weights=delay_weights))
