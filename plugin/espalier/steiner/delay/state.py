"""A tree that grows one sink at a time, and its Elmore delays: what the delay-driven searches share.

`measure` is `core.elmore` in place, with what a search needs to cost a new wire without measuring again.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree
from espalier.steiner.draft import median
from espalier.steiner.editing import Branches

ABSENT = -2


class Net(NamedTuple):
    """The electrical values, and the objective: the worst of delay + offset if `minimax`, else the weighted sum."""

    driver: float
    resistance: float
    capacitance: float
    loads: Floats  # of each point, as are the next two
    weights: Floats
    offsets: Floats  # -inf at a point that does not count
    minimax: bool


class State(NamedTuple):
    """The pins are points 0 to n - 1. While a tree grows, sink i joins it at point n + i, or else at a pin."""

    points: Floats
    parents: Ints  # ABSENT for a point that is not in the tree
    widths: Floats
    # `measure` fills in the rest.
    order: Ints  # children before parents
    waiting: Ints
    below: Floats  # the capacitance at and beyond each point
    weight: Floats  # the weights at and beyond it
    delay: Floats
    upstream: Floats  # the resistance from the driver's input to it
    sensitivity: Floats  # what a unit of capacitance there adds to the weighted sum
    worst: Floats  # the largest delay + offset at and beyond it


def scaled_rc(pins: Array, rc: RC | None, root: int = 0) -> RC:
    """The same values in units that keep delays near 1, so that no search meets overflow or underflow."""
    rc, span = as_rc(rc), float(np.ptp(pins, axis=0).sum()) or 1.0
    loads = rc.point_loads(len(pins), len(pins), root)
    driver, resistance = _scaled(np.array(rc.driver_resistance), rc.wire_resistance, span)
    loads, capacitance = _scaled(loads, rc.wire_capacitance, span)
    return RC(driver_resistance=float(driver), wire_resistance=resistance, wire_capacitance=capacitance, loads=loads)


def _scaled(lumped: Floats, per_length: float, span: float) -> tuple[Floats, float]:
    unit = max(float(lumped.max()), min(per_length * span, 1e300)) or 1.0
    return lumped / unit, per_length / unit


def net_of(pins: Array, rc: RC | None, weights: Floats, *, minimax: bool, size: int = 0) -> Net:
    """The net for a state of `size` points, or else one that grows. Under `minimax` a pin counts if it has weight."""
    rc, size = scaled_rc(pins, rc), size or 2 * len(pins)
    weights = np.pad(weights, (0, size - len(pins)))
    loads, offsets = rc.point_loads(len(pins), size), np.where(weights > 0, 0.0, -np.inf)
    return Net(rc.driver_resistance, rc.wire_resistance, rc.wire_capacitance, loads, weights, offsets, minimax)


def equal_weights(sinks: Ints, pin_count: int) -> Floats:
    """1 at each of `sinks`, and 0 at the other pins."""
    return np.bincount(sinks, minlength=pin_count).astype(np.float64)


def new_state(points: Floats, parents: Ints) -> State:
    count = len(parents)
    order, waiting = np.zeros((2, count), dtype=np.int64)
    return State(points, parents, np.ones(count), order, waiting, *np.zeros((6, count)))


def bare_driver(pins: Array) -> State:
    """The state that growth starts from."""
    parents = np.full(2 * len(pins), ABSENT)
    parents[0] = -1
    return new_state(np.tile(as_floats(pins, pins), (2, 1)), parents)


def as_floats(points: Array, pins: Array) -> Floats:
    """Points as the kernels take them. Integers are measured from the driver, which keeps large ones exact."""
    return (points - pins[0]).astype(np.float64) if pins.dtype.kind == "i" else points.astype(np.float64)


def grown_tree(pins: Array, state: State) -> Tree:
    """The tree that a state holds, without its needless Steiner points."""
    points = state.points.astype(np.int64) + pins[0] if pins.dtype.kind == "i" else state.points
    return Branches(Tree(points, np.maximum(state.parents, -1), len(pins))).tree()


@kernel(allocates=False)
def distance(points: Floats, one: int, other: int) -> float:
    return abs(points[one, 0] - points[other, 0]) + abs(points[one, 1] - points[other, 1])


@kernel(allocates=False)
def attach(state: State, sink: int, point: int, split: bool) -> None:
    """Join a sink to `point`, or if `split` to the nearest place on the edge above `point`."""
    parents, points = state.parents, state.points
    if not split or point == 0:
        parents[sink] = point
        return
    junction = len(parents) // 2 + sink
    for axis in range(2):
        points[junction, axis] = median(points[point, axis], points[parents[point], axis], points[sink, axis])
    parents[junction] = parents[point]
    parents[point] = parents[sink] = junction


@kernel(allocates=False)
def detach(state: State, sink: int, point: int) -> None:
    """Undo the last `attach`."""
    parents, junction = state.parents, len(state.parents) // 2 + sink
    if parents[junction] != ABSENT:
        parents[point] = parents[junction]
    parents[sink] = parents[junction] = ABSENT


@kernel(allocates=False)
def measure(net: Net, state: State) -> float:
    """Bring the state up to date with its points, parents and widths, and return the objective. O(n)."""
    count, parents = _gather(net, state), state.parents
    state.delay[0], state.upstream[0] = net.driver * state.below[0], net.driver
    state.sensitivity[0] = net.driver * state.weight[0]
    state.worst[0], total = state.delay[0] + net.offsets[0], net.weights[0] * state.delay[0]
    for place in range(count - 2, -1, -1):
        point = state.order[place]
        parent = parents[point]
        length = distance(state.points, point, parent)
        resistance = net.resistance * length / state.widths[point]
        half = net.capacitance * length * state.widths[point] / 2
        state.delay[point] = state.delay[parent] + resistance * (half + state.below[point])
        state.upstream[point] = state.upstream[parent] + resistance
        state.sensitivity[point] = state.sensitivity[parent] + resistance * state.weight[point]
        state.worst[point] = state.delay[point] + net.offsets[point]
        total += net.weights[point] * state.delay[point]
    for place in range(count - 1):
        point = state.order[place]
        state.worst[parents[point]] = max(state.worst[parents[point]], state.worst[point])
    return state.worst[0] if net.minimax else total


@kernel(allocates=False)
def _gather(net: Net, state: State) -> int:
    """Order the points from the leaves up, summing capacitance and weight on the way; return how many there are."""
    parents, count = state.parents, 0
    for point in range(len(parents)):
        state.waiting[point], state.below[point], state.weight[point] = 0, net.loads[point], net.weights[point]
    for point in range(len(parents)):
        if parents[point] >= 0:
            state.waiting[parents[point]] += 1
    for leaf in range(len(parents)):
        point = leaf
        while parents[point] != ABSENT and state.waiting[point] == 0:
            state.order[count], state.waiting[point] = point, -1
            count += 1
            parent = parents[point]
            if parent >= 0:
                wire = net.capacitance * distance(state.points, point, parent) * state.widths[point]
                state.below[parent] += state.below[point] + wire
                state.weight[parent] += state.weight[point]
                state.waiting[parent] -= 1
                point = parent
    return count
