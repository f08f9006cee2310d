"""Elmore delay where resistance varies from place to place.

A wire runs along x or along y first and bends once. What it snakes is spread evenly over that L.
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.analysis.temperature import TemperatureMap, resistance_ratio
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


class Heat(NamedTuple):
    """Hot over uniform resistance, less one, at the centres of a map's cells."""

    excess: Floats
    x: float  # of the first centre
    y: float
    width: float
    height: float


def heat_of(temperature: TemperatureMap, uniform: float, coefficient: float) -> Heat:
    """What a map does to resistance."""
    first = temperature.box[:2] + temperature.pitch / 2
    excess = resistance_ratio(temperature.celsius, uniform, coefficient) - 1
    return Heat(excess, *first.tolist(), *temperature.pitch.tolist())


def edge_excess(heat: Heat, points: Floats, parents: Ints) -> Floats:
    """`wire_excess` of each edge, which leaves its parent along x."""
    means = np.zeros((len(points), 2))
    _fill_edges(heat, points, parents, means)
    return means


@kernel(allocates=False)
def _fill_edges(heat: Heat, points: Floats, parents: Ints, means: Floats) -> None:
    for node in range(len(points)):
        if parents[node] >= 0:
            start, end = (points[parents[node], 0], points[parents[node], 1]), (points[node, 0], points[node, 1])
            means[node, 0], means[node, 1] = wire_excess(heat, start, end, node >= 0)


@kernel(allocates=False)
def wire_excess(heat: Heat, start: tuple[float, float], end: tuple[float, float], x_first: bool) -> tuple[float, float]:
    """The mean excess along a wire: plain, and weighted by the share of the wire that lies beyond.

    A wire of length e with load C is delayed by r e (C (1 + the first) + c e (1/2 + the second)).
    """
    dx, dy = abs(end[0] - start[0]), abs(end[1] - start[1])
    bend = (end[0], start[1]) if x_first else (start[0], end[1])
    share = (dx if x_first else dy) / (dx + dy) if dx + dy > 0 else 1.0
    mean_1, weighted_1 = _leg_excess(heat, start, bend)
    mean_2, weighted_2 = _leg_excess(heat, bend, end)
    rest = 1 - share
    return share * mean_1 + rest * mean_2, share * (share * weighted_1 + rest * mean_1) + rest * rest * weighted_2


@kernel(allocates=False)
def _leg_excess(heat: Heat, start: tuple[float, float], end: tuple[float, float]) -> tuple[float, float]:
    """The same two means for a straight leg. They are exact, since the excess is linear between cell centres."""
    column, row = (start[0] - heat.x) / heat.width, (start[1] - heat.y) / heat.height
    columns, rows = (end[0] - start[0]) / heat.width, (end[1] - start[1]) / heat.height
    first, step, cells = (column, columns, heat.excess.shape[1]) if columns else (row, rows, heat.excess.shape[0])
    line = max(math.floor(first) + 1, 0) if step > 0 else min(math.ceil(first) - 1, cells - 1)
    mean, weighted, done, here = 0.0, 0.0, 0.0, _excess_at(heat.excess, column, row)
    while done < 1:
        until = min((line - first) / step, 1.0) if step and 0 <= line < cells else 1.0
        there = _excess_at(heat.excess, column + until * columns, row + until * rows)
        mean += (until - done) * (here + there) / 2
        weighted += (until - done) * (here * (3 - 2 * done - until) + there * (3 - done - 2 * until)) / 6
        done, here, line = until, there, line + (1 if step > 0 else -1)
    return mean, weighted


@kernel(allocates=False)
def _excess_at(excess: Floats, column: float, row: float) -> float:
    last_row, last_column = excess.shape[0] - 1, excess.shape[1] - 1
    column, row = min(max(column, 0.0), last_column), min(max(row, 0.0), last_row)
    left, low = int(column), int(row)
    right, high = min(left + 1, last_column), min(low + 1, last_row)
    below = excess[low, left] + (column - left) * (excess[low, right] - excess[low, left])
    above = excess[high, left] + (column - left) * (excess[high, right] - excess[high, left])
    return below + (row - low) * (above - below)
