"""Hold the routes of buses while other nets are routed round them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from espalier.bus.fitting import fitted, misfits
from espalier.core.arrays import Array, Bools
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes

_MOST_SHIFT = 3  # g-cells. Resizing and legalising move a pin by less; a buffer that splits the net takes more


@dataclass(frozen=True, eq=False)
class Held:
    """A design's grid and all its nets, with the routes of those that are held."""

    grid: Grid
    nets: Nets
    routes: Routes

    @cached_property
    def bits(self) -> Bools:
        return np.bincount(self.routes.nets, minlength=len(self.nets)) > 0

    @cached_property
    def usage(self) -> Array:
        return self.routes.usage(self.grid, self.nets.demand)

    def others(self, routes: Routes) -> Routes:
        """The routes of the nets that are not held, numbered among themselves."""
        return routes.renumbered(np.where(self.bits, -1, np.cumsum(~self.bits) - 1))

    def with_others(self, routes: Routes) -> Routes:
        """The held routes and those of the other nets, numbered among all."""
        if not len(self.routes):
            return routes
        return Routes.join([self.routes, routes.renumbered(np.flatnonzero(~self.bits))])


def hold(grid: Grid, nets: Nets, planned: Routes, wired: Bools) -> Held:
    """Those of the `planned` routes that still suit their nets, stretched to pins that have shifted a little.

    A `wired` net has tracks of its own, so an edge holds it whatever the derating. Any other is let go if it overflows
    or lies outside its net's layers.
    """
    if not len(planned):
        return Held(grid, nets, planned)
    shifted = misfits(grid, nets, planned)
    lost = np.zeros(len(nets), bool)
    if shifted.any():
        stretched, changes = fitted(grid, nets, planned, np.flatnonzero(shifted))
        lost[shifted] = changes > _MOST_SHIFT
        planned = Routes.join([planned.of(~shifted), stretched]).of(~lost)
    grid = replace(grid, capacity=np.maximum(grid.capacity, planned.of(wired).usage(grid, nets.demand)))
    layers, owners = planned.layers[:, 0], planned.nets
    lost[owners[~planned.is_via & ((layers < nets.lowest[owners]) | (layers > nets.highest[owners]))]] = True
    lost |= nets_on(grid, nets, planned, planned.usage(grid, nets.demand) > grid.capacity)
    return Held(grid, nets, planned.of(wired | ~lost))


def nets_on(grid: Grid, nets: Nets, routes: Routes, edges: Bools) -> Bools:
    """Which nets have a wire on one of the marked edges."""
    segments, cells = routes.steps(grid)
    marked = edges.reshape(len(grid.layers), -1)[routes.layers[segments, 0], cells]
    return np.bincount(routes.nets[segments[marked]], minlength=len(nets)) > 0
