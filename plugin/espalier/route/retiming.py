"""Route again with what a timer says of the routes, and keep a round only if it helped."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from espalier.core.arrays import Floats
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes
from espalier.route.router import route_nets
from espalier.route.settings import Settings


class Timing(NamedTuple):
    """The worst setup slack, and the price of delay that the slacks give each pin."""

    slack: float
    prices: Floats


def retime(
    grid: Grid,
    nets: Nets,
    routes: Routes,
    settings: Settings,
    time: Callable[[Routes], Timing],
    report: Callable[[int, float, bool], None],
) -> Routes:
    """The routes with the best slack in `settings.effort` rounds, of which `routes` are the first. None adds overflow.

    Prices add up from round to round like Lagrange multipliers, so a path that was mended is not given up again.
    """

    def overflow(trial: Routes) -> int:
        return int(grid.overflow(trial.usage(grid, nets.demand)).sum())

    best = latest = time(routes)
    if not latest.prices.any():
        return routes
    report(1, best.slack, True)
    for round_ in range(2, settings.effort + 1):
        nets = replace(nets, pins=replace(nets.pins, prices=nets.pins.prices + latest.prices))
        trial = route_nets(grid, nets, settings)
        latest = time(trial)
        helped = latest.slack > best.slack and overflow(trial) <= overflow(routes)
        report(round_, latest.slack, helped)
        if helped:
            best, routes = latest, trial
    return routes
