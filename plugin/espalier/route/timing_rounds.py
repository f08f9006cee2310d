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
    """The worst setup slack, and the delay weight that the slacks give each pin."""

    slack: float
    delay_weights: Floats


def reroute_for_timing(
    grid: Grid,
    nets: Nets,
    routes: Routes,
    settings: Settings,
    time: Callable[[Routes], Timing],
    report: Callable[[int, float, bool], None],
) -> Routes:
    """The routes with the best slack in `settings.effort` rounds, of which `routes` are the first. None adds overflow.

    Weights add up from round to round like Lagrange multipliers, so a path that was mended is not given up again.
    """

    def overflow(trial: Routes) -> int:
        return int(grid.overflow(trial.usage(grid, nets.demand)).sum())

    best = latest = time(routes)
    if not latest.delay_weights.any():
        return routes
    report(1, best.slack, True)
    for round_ in range(2, settings.effort + 1):
        nets = replace(nets, pins=replace(nets.pins, delay_weights=nets.pins.delay_weights + latest.delay_weights))
        trial = route_nets(grid, nets, settings)
        latest = time(trial)
        helped = latest.slack > best.slack and overflow(trial) <= overflow(routes)
        report(round_, latest.slack, helped)
        if helped:
            best, routes = latest, trial
    return routes
