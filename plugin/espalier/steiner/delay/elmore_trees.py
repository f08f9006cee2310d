"""Trees built by their Elmore delay: greedy for any net, and optimal for a small one.

Boese, Kahng, McCoy and Robins, as given in Kahng and Robins, On Optimal Interconnections for VLSI (1995), section 3.3.
"""

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.core.kernel import kernel
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.steiner.delay.state import (
    ABSENT,
    Net,
    State,
    attach,
    bare_driver,
    detach,
    distance,
    equal_weights,
    grown_tree,
    measure,
    net_of,
)
from espalier.steiner.draft import median
from espalier.steiner.inputs import Critical, as_pins, as_weights, critical_or_farthest

MAX_GREEDY_PINS = 1_000
MAX_EXACT_PINS = 9

_TIE = 1e-12


def ert(pins: ArrayLike, *, rc: RC | None = None) -> Tree:
    """The Elmore routing tree: a spanning tree that grows by the edge that leaves the least worst delay.

    It has no guarantee, but averages within 3% of `bbort`. O(n^3) connections are tried, for at most 1,000 pins.
    """
    points = as_pins(pins, limit=MAX_GREEDY_PINS, method="ert")
    return grown_tree(points, _greedy(points, _worst_delay(points, rc), split=False))


def sert(pins: ArrayLike, *, rc: RC | None = None) -> Tree:
    """The Steiner Elmore routing tree: as `ert`, but a sink joins the driver or the nearest place on an edge."""
    points = as_pins(pins, limit=MAX_GREEDY_PINS, method="sert")
    return grown_tree(points, _greedy(points, _worst_delay(points, rc), split=True))


def sert_c(pins: ArrayLike, *, rc: RC | None = None, critical: Critical = None) -> Tree:
    """`sert` over the `critical` sinks (by default the farthest); the others join where they delay those least.

    The path to a lone critical sink is a shortest one. O(n^3), for at most 1,000 pins.
    """
    points = as_pins(pins, limit=MAX_GREEDY_PINS, method="sert_c")
    sinks, state = critical_or_farthest(critical, points), bare_driver(points)
    net = net_of(points, rc, equal_weights(sinks, len(points)), minimax=True)
    grow(net, state, sinks, True)
    grow(net._replace(minimax=False), state, np.setdiff1d(np.arange(1, len(points)), sinks), True)
    return grown_tree(points, state)


def bbort(pins: ArrayLike, *, rc: RC | None = None) -> Tree:
    """The spanning tree with the least worst Elmore delay, by branch and bound. Exponential, for at most 9 pins."""
    points = as_pins(pins, limit=MAX_EXACT_PINS, method="bbort")
    return _optimal(points, _worst_delay(points, rc), split=False)


def bb_sort_c(
    pins: ArrayLike, *, rc: RC | None = None, critical: Critical = None, weights: ArrayLike | None = None
) -> Tree:
    """The Steiner tree with the least weighted sum of Elmore delays. Exponential, for at most 9 pins.

    Args:
        pins: the driver, then the sinks.
        rc: the driver, wire and loads.
        critical: the sinks whose delays are summed; by default the farthest.
        weights: in place of `critical`, how much each sink's delay counts.
    """
    points = as_pins(pins, limit=MAX_EXACT_PINS, method="bb_sort_c")
    if weights is None:
        weights = equal_weights(critical_or_farthest(critical, points), len(points))
    elif critical is not None:
        raise InputError("give either critical or weights, not both")
    return _optimal(points, net_of(points, rc, as_weights(weights, len(points)), minimax=False), split=True)


def _worst_delay(pins: Array, rc: RC | None) -> Net:
    return net_of(pins, rc, np.ones(len(pins)), minimax=True)


def _greedy(pins: Array, net: Net, *, split: bool) -> State:
    state = bare_driver(pins)
    grow(net, state, np.arange(1, len(pins)), split)
    return state


def _optimal(pins: Array, net: Net, *, split: bool) -> Tree:
    best = _greedy(pins, net, split=split)
    branch_and_bound(net, bare_driver(pins), best, split)
    return grown_tree(pins, best)


@kernel(allocates=False)
def grow(net: Net, state: State, sinks: Ints, split: bool) -> None:
    """Add `sinks`, each time by the connection that leaves the least objective, and of those by the shortest."""
    for _ in range(len(sinks)):
        objective = measure(net, state)
        best, shortest, chosen, place = np.inf, np.inf, 0, 0
        for point in range(len(state.parents)):
            if state.parents[point] == ABSENT:
                continue
            for sink in sinks:
                if state.parents[sink] == ABSENT:
                    wire, along = _connection(state, sink, point, split)
                    if net.minimax:
                        value = _worst_with(net, state, sink, point, (wire, along), best + _TIE * abs(best))
                    else:
                        value = objective + _added_to_sum(net, state, sink, point, wire, along)
                    margin = _TIE * abs(value)
                    if chosen == 0 or value < best - margin or (value <= best + margin and wire < shortest):
                        best, shortest, chosen, place = value, wire, sink, point
        attach(state, chosen, place, split)


@kernel(allocates=False)
def _connection(state: State, sink: int, point: int, split: bool) -> tuple[float, float]:
    """The new wire that `attach` would lay, and how far above `point` it would start."""
    points, parent = state.points, state.parents[point]
    if not split or point == 0:
        return distance(points, sink, point), 0.0
    x = median(points[point, 0], points[parent, 0], points[sink, 0])
    y = median(points[point, 1], points[parent, 1], points[sink, 1])
    return abs(x - points[sink, 0]) + abs(y - points[sink, 1]), abs(x - points[point, 0]) + abs(y - points[point, 1])


@kernel(allocates=False)
def _own_delay(net: Net, state: State, sink: int, point: int, wire: float, along: float) -> float:
    at_junction = state.delay[point] - net.resistance * along * (net.capacitance * along / 2 + state.below[point])
    upstream, half = state.upstream[point] - net.resistance * along, net.capacitance * wire / 2
    return at_junction + upstream * (2 * half + net.loads[sink]) + net.resistance * wire * (half + net.loads[sink])


@kernel(allocates=False)
def _added_to_sum(net: Net, state: State, sink: int, point: int, wire: float, along: float) -> float:
    sensitivity = state.sensitivity[point] - net.resistance * along * state.weight[point]
    own = net.weights[sink] * _own_delay(net, state, sink, point, wire, along)
    return own + sensitivity * (net.capacitance * wire + net.loads[sink])


@kernel(allocates=False)
def _worst_with(net: Net, state: State, sink: int, point: int, connection: tuple[float, float], enough: float) -> float:
    """The worst delay with the sink added, or some value above `enough`.

    The new capacitance slows each sink by the resistance that their paths share, so only ancestors need a look.
    """
    wire, along = connection
    added = net.capacitance * wire + net.loads[sink]
    worst = _own_delay(net, state, sink, point, wire, along) + net.offsets[sink]
    worst = max(worst, state.worst[0] + net.driver * added)
    worst = max(worst, state.worst[point] + (state.upstream[point] - net.resistance * along) * added)
    while point > 0 and worst <= enough:
        point = state.parents[point]
        worst = max(worst, state.worst[point] + state.upstream[point] * added)
    return worst


@kernel
def branch_and_bound(net: Net, state: State, best: State, split: bool) -> None:
    """From a `state` that holds only the driver, overwrite the complete tree `best` with each better one."""
    pins, size = len(state.parents) // 2, len(state.parents)
    limit, depth = measure(net, best) * (1 - _TIE), 1
    # Step d joins sinks[d] at places[d]. Step 0 is the driver.
    sinks, places, moves = np.zeros(pins, np.int64), np.zeros(pins, np.int64), np.full(pins, size)
    while 0 < depth < pins:
        sink, point = moves[depth] // size, moves[depth] % size
        moves[depth] += 1
        if sink == pins:
            depth -= 1
            if depth:
                detach(state, sinks[depth], places[depth])
        elif state.parents[sink] != ABSENT:
            moves[depth] = (sink + 1) * size
        elif state.parents[point] != ABSENT and _is_first_order(sinks, places, depth, sink, point, split):
            if split and _is_offered_above(state, sink, point):
                continue
            attach(state, sink, point, split)
            sinks[depth], places[depth] = sink, point
            value = _lower_bound(net, state, split)
            if value < limit and depth + 1 < pins:
                depth += 1
                moves[depth] = size
                continue
            if value < limit:
                limit = value * (1 - _TIE)
                _copy_tree(state, best)
            detach(state, sink, point)


@kernel(allocates=False)
def _is_first_order(sinks: Ints, places: Ints, depth: int, sink: int, point: int, split: bool) -> bool:
    """Steps that do not build on each other give the same tree in any order, so they must come by rising sink."""
    for step in range(depth - 1, 0, -1):
        if point % len(sinks) == sinks[step] or (split and point == places[step] and point != 0):
            break
        if sinks[step] > sink:
            return False
    return True


@kernel(allocates=False)
def _is_offered_above(state: State, sink: int, point: int) -> bool:
    """Whether the sink would join the top of this edge, where the edge above or the driver would take it too."""
    top = state.parents[point]
    if point == 0 or _connection(state, sink, point, True)[0] < distance(state.points, sink, top):
        return False
    while top != 0 and distance(state.points, top, state.parents[top]) == 0:
        top = state.parents[top]
    return _connection(state, sink, top, True)[1] == 0


@kernel(allocates=False)
def _lower_bound(net: Net, state: State, split: bool) -> float:
    """No completion of the tree has a lower objective than this."""
    objective = measure(net, state)
    loads, reach, weight, direct, slowest = 0.0, 0.0, 0.0, 0.0, -np.inf
    for sink in range(1, len(state.parents) // 2):
        if state.parents[sink] == ABSENT:
            nearest = length = distance(state.points, sink, 0)
            for point in range(1, len(state.parents)):
                if state.parents[point] != ABSENT:
                    nearest = min(nearest, _connection(state, sink, point, split)[0])
            own = state.delay[0] + net.resistance * length * (net.capacitance * length / 2 + net.loads[sink])
            loads, reach, weight = loads + net.loads[sink], max(reach, nearest), weight + net.weights[sink]
            direct, slowest = direct + net.weights[sink] * own, max(slowest, own + net.offsets[sink])
    at_driver = net.driver * (loads + net.capacitance * reach)
    if net.minimax:
        return max(objective, slowest) + at_driver
    return objective + direct + (state.weight[0] + weight) * at_driver


@kernel(allocates=False)
def _copy_tree(source: State, target: State) -> None:
    for point in range(len(source.parents)):
        target.parents[point] = source.parents[point]
        target.points[point, 0], target.points[point, 1] = source.points[point, 0], source.points[point, 1]
