"""Share one level's pins among buffers: how many, and which pins each one drives."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from espalier.clock.embedding import dme
from espalier.clock.topology import build_topology
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.elmore import sum_below
from espalier.cts import params
from espalier.cts.cost import cell_cost
from espalier.cts.route_error import shape_error
from espalier.cts.state import RISE_DELAY, SLEW, DriverCell, State, table_value
from espalier.cts.update import slowest_driver_slew


class Level(NamedTuple):
    """The pins of one level. `lags` are their targets as lengths, so that early and late ones cluster apart.

    `other_skew` is what routing adds on the other levels, in ps, or 0 if the tree is not built for routed skew.
    """

    points: Floats
    lags: Floats
    loads: Floats
    max_slew: float
    max_fanout: float
    resistance: float
    capacitance: float
    sinks_below: float
    activity: float
    is_leaf: bool
    other_skew: float


def cluster(state: State, level: Level, topology: str) -> tuple[list[Ints], int | None]:
    """Indices of the pins for each buffer, by cutting a topology and evening out the pieces' loads, and their cell."""
    count = len(level.points)
    if count == 1:
        return [np.zeros(1, np.int64)], None
    tree = dme(level.points, build_topology(level.points, topology))
    wires = params.STEINER_SHARE * tree.edge_lengths
    own = np.r_[level.loads, np.zeros(count - 1)] + level.capacitance * wires
    below = sum_below(tree.parents, own) - level.capacitance * wires
    # Removing the k - 1 heaviest forks leaves k subtrees. A later fork is never lighter than its children.
    forks = count + np.lexsort((-np.arange(count - 1), -below[count:].round(9)))
    cut_wire = np.r_[0, np.cumsum(np.bincount(tree.parents[:-1], wires[:-1])[forks])]
    radii = tree.path_lengths.max() - tree.path_lengths
    widest = np.maximum.accumulate(radii[forks][::-1])[::-1]
    radii = np.r_[widest * params.WIDEST_SHARE + radii[forks] * (1 - params.WIDEST_SHARE), 0]
    pieces, cell = _choose_count(state, level, wires.sum() - cut_wire, radii)

    is_cut = np.zeros(len(own) + 1, bool)
    is_cut[forks[: pieces - 1]] = is_cut[-1] = True
    labels = np.where(is_cut[tree.parents], np.arange(len(own)), tree.parents)
    for _ in range(len(own).bit_length()):
        labels = labels[labels]
    labels = np.unique(labels[:count], return_inverse=True)[1]
    if 1 < pieces < count / 2:
        inner = wires.sum() - cut_wire[pieces - 1]
        labels = _even_out(level, labels, level.loads + level.capacitance * inner * _spacing(level.points))
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), cell


def drivable_load(state: State, cell: int, slew: Floats) -> Floats:
    """The load at which a buffer's output reaches each slew; negative if it never is that sharp."""
    row = state.cells[cell]
    loads = np.r_[0.0, row.loads[row.loads > 0]]
    slews = [table_value(row, SLEW, state.settings[0].usual_slew, load) for load in loads]
    return np.minimum(np.interp(slew, slews, loads, left=-1.0), row.max_load)


def _choose_count(state: State, level: Level, wire: Floats, radii: Floats) -> tuple[int, int | None]:
    """The cheapest number of buffers and their cell, given the clusters' wire and radius at each number from 1."""
    run, pins = state.settings[0], len(level.points)
    counts = np.arange(1, pins + 1)
    loads = (level.loads.sum() + level.capacitance * wire) / counts
    elmore = params.ELMORE_SHARE * level.resistance * radii * loads
    room = slowest_driver_slew(level.max_slew, elmore, run.slew_factor)
    small = (2 * radii <= run.max_span) & (radii <= run.max_path_length)
    best: tuple[int, int | None] = pins, None
    least = np.inf
    for index, cell in enumerate(state.cells[: run.buffers]):
        fanout = min(cell.max_fanout, level.max_fanout)
        enough = (
            small
            & (loads <= drivable_load(state, index, room))
            & (pins <= counts * max(params.FANOUT_FILL * fanout, 2))
        )
        for at in _counts_to_try(enough, level):
            # The level above drives the inputs, and about half of the wire that was cut.
            cut = 0.5 * level.capacitance * (wire[0] - wire[at]) / counts[at]
            above = params.UPSTREAM_LOAD * (cell.capacitance + cut)
            cost = counts[at] * cell_cost(cell, run.usual_slew, loads[at] + above, level.activity, run)
            delay = table_value(cell, RISE_DELAY, run.usual_slew, loads[at])
            # A level that gathers few pins leaves more levels to come.
            levels = min(np.log(pins) / np.log(max(pins / counts[at], 1.1)), params.MOST_LEVELS_ABOVE)
            cost += run.latency_weight * level.sinks_below * (delay + elmore[at]) * levels
            if level.other_skew:
                cost += _skew_cost(state, level, cell, at + 1, loads[at], radii[at])
            if cost < least:
                best, least = (at + 1, index), cost
    return best


def _counts_to_try(enough: Bools, level: Level) -> list[int]:
    """Indices of the fewest buffers that are enough, and for routed skew of more, as smaller nets are more certain."""
    fewest, (factor, steps) = int(np.argmax(enough)) + 1, params.MORE_BUFFERS
    counts = np.ceil(fewest * factor ** np.arange(steps if level.other_skew else 1)).astype(int)
    tried = np.unique(np.minimum(counts, max(len(enough) // 2, fewest))) - 1
    return [int(at) for at in tried[enough[tried]]]


def _skew_cost(state: State, level: Level, cell: DriverCell, count: int, load: float, radius: float) -> float:
    """The cost of the skew that routing is expected to add on a level of `count` like nets."""
    run = state.settings[0]
    loaded, bare = (table_value(cell, RISE_DELAY, run.usual_slew, each) for each in (load, level.loads.sum() / count))
    delay = level.resistance * params.MEAN_RADIUS * radius * load
    variance = shape_error(len(level.points) / count, delay, level.is_leaf) ** 2
    variance += (1 - 1 / count) * (params.LEVEL_LOAD_SIGMA * (loaded - bare)) ** 2
    share = level.sinks_below / max(run.registers, 1)
    return float(params.LEVEL_SKEW_WEIGHT * share / 2 * math.log1p(variance / level.other_skew**2))


def _spacing(points: Floats) -> Floats:
    """Each pin's share of the wire that joins them all."""
    distances = cKDTree(points).query(points, min(params.CLUSTER_NEIGHBOURS, len(points)), p=1)[0].sum(axis=1) + 1e-9
    return distances / distances.sum()


def _even_out(level: Level, labels: Ints, weights: Floats) -> Ints:
    """Lloyd's method with a penalty on each cluster, which rises while the cluster is heavier than the rest."""
    places = np.c_[level.points, level.lags]
    pieces = labels.max() + 1
    penalties, centres = np.zeros(pieces), np.zeros((pieces, 3))
    for _ in range(params.BALANCING_PASSES):
        sizes = np.bincount(labels, minlength=pieces)
        sums = np.stack([np.bincount(labels, axis, pieces) for axis in places.T], axis=1)
        centres = np.where(sizes[:, None] > 0, sums / np.maximum(sizes, 1)[:, None], centres)
        spread = np.bincount(labels, np.abs(places - centres[labels]).sum(axis=1), pieces) / np.maximum(sizes, 1)
        fullness = np.maximum(np.bincount(labels, weights, pieces) / weights.sum() * pieces, sizes / level.max_fanout)
        excess = np.clip(fullness - 1, -params.BALANCING_CLIP, params.BALANCING_CLIP)
        penalties += params.BALANCING_STEP * np.maximum(spread, spread.mean() / 2) * excess
        distances, near = cKDTree(centres).query(places, min(params.CLUSTER_NEIGHBOURS, pieces), p=1)
        labels = near[np.arange(len(places)), np.argmin(distances + penalties[near], axis=1)]
    return labels
