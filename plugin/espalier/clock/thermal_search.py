"""TACO's search: the merging diamond of every node, from the sinks up (Cho's dissertation, Algorithm 4).

A sink's drift is its hot delay less its uniform one. Every node goes where `hot_share` of the drift is cancelled, so
the uniform skew is that share of the spread in drift and the hot skew is the rest. The spread itself depends on which
way the wires bend and where on its merging segment each node lies, and the search chooses these.
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

# A candidate subtree is a row of numbers. DELAY, the uniform delay plus the cancelled drift, is the same to all sinks.
X, Y, LOAD, DELAY, LEAST_DRIFT, MOST_DRIFT, LENGTH, WIRE_A, WIRE_B, CHOICE_A, CHOICE_B, BENDS = range(12)
COLUMNS = 12
# Where on the merging segment to look, from the old place: in steps of the balance point's move, and of the gap.
_SIDESTEPS = np.array([[0, 0], [1, 0], [0.5, 0.05], [0.5, -0.05], [0.5, 0.25], [0.5, -0.25]])
# A node keeps the best candidate in each quadrant round its old place, and the coolest and hottest for its parent.
# The few nodes at the top cause most of the drift. They also keep the best, coolest and hottest of every sidestep.
_COOLEST, KEPT = 4, 6
KEPT_AT_TOP = KEPT + 3 * len(_SIDESTEPS)
_SECANT_STEPS = 12


class Heat(NamedTuple):
    """Hot over uniform resistance, less one, at the centres of a map's cells."""

    excess: Floats
    x: float  # of the first centre
    y: float
    width: float
    height: float


class Search(NamedTuple):
    """What the search is given, and its candidates."""

    merges: Ints
    places: Floats  # each node's old place, and then its parent's
    starts: Ints  # each node's first slot, and the end of the last
    candidates: Floats  # a row for each slot
    scores: Floats  # infinite where a slot is empty
    trial: Floats  # one candidate
    resistance: float
    capacitance: float
    hot_share: float
    wire_weight: float  # the spread in drift that a unit of wire is worth


@kernel(allocates=False)
def grow_diamonds(search: Search, heat: Heat) -> None:
    """Fill in the candidates of every node that is not a sink."""
    merges, starts, candidates, scores = search.merges, search.starts, search.candidates, search.scores
    for row in range(len(merges)):
        node, a, b = len(merges) + 1 + row, merges[row, 0], merges[row, 1]
        sidesteps = 4 if starts[node + 1] - starts[node] == KEPT else len(_SIDESTEPS)
        for choice_a in range(starts[a], starts[a + 1]):
            for choice_b in range(starts[b], starts[b + 1]):
                if scores[choice_a] < np.inf and scores[choice_b] < np.inf:
                    search.trial[CHOICE_A], search.trial[CHOICE_B] = choice_a, choice_b
                    for way in range(4 * sidesteps):  # the two low bits say how the two wires bend
                        _balance(search, heat, node, candidates[choice_a], candidates[choice_b], way)
                        _keep(search, node, way >> 2)
        _drop_repeats(search, node)


@kernel(allocates=False)
def _balance(search: Search, heat: Heat, node: int, a: Floats, b: Floats, way: int) -> None:
    """Find the trial whose two sides have the same delay, by the secant method."""
    gap = abs(a[X] - b[X]) + abs(a[Y] - b[Y])
    r, c, lead = search.resistance, search.capacitance, a[DELAY] - b[DELAY]
    # Under uniform heat the balance point is known. Outside 0 to `gap` it stands for a snake of that much more.
    load = b[LOAD] if lead > 0 else a[LOAD]
    needed = (math.sqrt(load * load + 2 * c * abs(lead) / r) - load) / c
    slope = r * (a[LOAD] + b[LOAD] + c * max(gap, needed))
    if needed >= gap:
        tap = gap - needed if lead > 0 else needed
    else:
        tap = (r * gap * (b[LOAD] + c * gap / 2) - lead) / slope
    last_tap = last_error = 0.0
    for step in range(_SECANT_STEPS):
        _place(search, node, a, b, tap, way)
        error = _join(search, heat, a, b, way)
        if abs(error) <= 1e-9 * slope * max(gap, needed):
            return
        if step and (error - last_error) * (tap - last_tap) > 0:
            slope = (error - last_error) / (tap - last_tap)
        last_tap, last_error, tap = tap, error, tap - error / slope


@kernel(allocates=False)
def _place(search: Search, node: int, a: Floats, b: Floats, tap: float, way: int) -> None:
    """Put the trial on a shortest path from a to b, at the distance `tap` from a."""
    trial, dx, dy = search.trial, abs(b[X] - a[X]), abs(b[Y] - a[Y])
    x_sign, y_sign = math.copysign(1.0, b[X] - a[X]), math.copysign(1.0, b[Y] - a[Y])
    old_x, old_y = (search.places[node, 0] - a[X]) * x_sign, (search.places[node, 1] - a[Y]) * y_sign
    along = min(max(tap, 0.0), dx + dy)
    wanted_x = old_x + _SIDESTEPS[way >> 2, 0] * (along - old_x - old_y) + _SIDESTEPS[way >> 2, 1] * (dx + dy)
    x = min(max(wanted_x, max(along - dy, 0.0)), min(along, dx))
    trial[X], trial[Y] = a[X] + x * x_sign, a[Y] + (along - x) * y_sign
    trial[WIRE_A], trial[WIRE_B], trial[BENDS] = max(tap, 0.0), max(dx + dy - tap, 0.0), way & 3


@kernel(allocates=False)
def _join(search: Search, heat: Heat, a: Floats, b: Floats, way: int) -> float:
    """Complete the trial, and return by how much the delay through a exceeds that through b."""
    trial = search.trial
    delay_a, drift_a = _through(search, heat, a, trial[WIRE_A], way & 1 == 0)
    delay_b, drift_b = _through(search, heat, b, trial[WIRE_B], way & 2 == 0)
    trial[LOAD] = a[LOAD] + b[LOAD] + search.capacitance * (trial[WIRE_A] + trial[WIRE_B])
    trial[LENGTH] = a[LENGTH] + b[LENGTH] + trial[WIRE_A] + trial[WIRE_B]
    trial[DELAY] = (delay_a + delay_b) / 2
    trial[LEAST_DRIFT] = min(a[LEAST_DRIFT] + drift_a, b[LEAST_DRIFT] + drift_b)
    trial[MOST_DRIFT] = max(a[MOST_DRIFT] + drift_a, b[MOST_DRIFT] + drift_b)
    return delay_a - delay_b


@kernel(allocates=False)
def _through(search: Search, heat: Heat, child: Floats, wire: float, x_first: bool) -> tuple[float, float]:
    """The delay from the trial to a child's sinks, and the drift that the wire to it adds."""
    mean, weighted = wire_excess(heat, (search.trial[X], search.trial[Y]), (child[X], child[Y]), x_first)
    ohms, farads = search.resistance * wire, search.capacitance * wire
    drift = ohms * (child[LOAD] * mean + farads * weighted)
    return child[DELAY] + ohms * (child[LOAD] + farads / 2) + search.hot_share * drift, drift


@kernel(allocates=False)
def _keep(search: Search, node: int, sidestep: int) -> None:
    """Let the trial replace the candidates that it beats."""
    trial, places, first = search.trial, search.places, search.starts[node]
    dx, dy = trial[X] - places[node, 0], trial[Y] - places[node, 1]
    cost = search.wire_weight * (trial[LENGTH] + abs(trial[X] - places[node, 2]) + abs(trial[Y] - places[node, 3]))
    quadrant = 2 * (dx + dy > 0) + (dx - dy > 0)
    for kind, measure in enumerate((trial[MOST_DRIFT], -trial[LEAST_DRIFT], trial[MOST_DRIFT] - trial[LEAST_DRIFT])):
        for slot in (first + (_COOLEST + kind if kind < 2 else quadrant), first + KEPT + 3 * sidestep + kind):
            if slot < search.starts[node + 1] and cost + measure < search.scores[slot]:
                search.scores[slot] = cost + measure
                for column in range(COLUMNS):
                    search.candidates[slot, column] = trial[column]


@kernel(allocates=False)
def _drop_repeats(search: Search, node: int) -> None:
    """Spare the parent from trying one candidate twice."""
    for slot in range(search.starts[node], search.starts[node + 1]):
        for other in range(search.starts[node], slot):
            same = search.scores[other] < np.inf
            for column in range(LENGTH + 1):
                same &= search.candidates[slot, column] == search.candidates[other, column]
            if same:
                search.scores[slot] = np.inf


# Elmore delay where resistance varies from place to place.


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

    The wire runs along x or along y first and bends once, and what it snakes is spread evenly over that L.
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
