"""Wire sizing: a width for each edge, which divides its resistance and multiplies its capacitance.

Cong, Leung and Zhou (SGW and the optimum) and Hodes, McCoy and Robins (DWSERT), as given in Kahng and Robins,
On Optimal Interconnections for VLSI (1995), section 3.4.1.
"""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.elmore import sum_below
from espalier.core.errors import InputError
from espalier.core.inputs import as_amounts, as_choice
from espalier.core.kernel import kernel
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.steiner.delay.state import (
    ABSENT,
    Net,
    State,
    as_floats,
    attach,
    bare_driver,
    detach,
    distance,
    grown_tree,
    measure,
    net_of,
    new_state,
)
from espalier.steiner.editing import Branches
from espalier.steiner.inputs import as_pins, as_plain_tree, as_weights

WIDTHS = (1.0, 2.0, 3.0, 4.0)
MAX_WIDTHS = 16
MAX_POINTS = 2_000
MAX_DWSERT_PINS = 32

_GAIN = 1 - 1e-12  # less than this is rounding


def size_wires(
    tree: Tree,
    *,
    rc: RC | None = None,
    widths: ArrayLike = WIDTHS,
    weights: ArrayLike | None = None,
    start: str = "narrow",
) -> Tree:
    """Static greedy wire sizing (SGW): change one edge's width at a time while the Elmore delay falls.

    With `weights`, no edge ends wider than in `size_wires_exactly` from a narrow start, or narrower from a wide one.
    O(n^2 r) a sweep for r widths, and a few sweeps, for at most 2,000 points.

    Args:
        tree: what to size.
        rc: the driver, wire and loads.
        widths: the widths allowed, at most 16.
        weights: lower the sum of the sinks' delays with these weights, and not the worst delay.
        start: "narrow" or "wide".
    """
    net, allowed = _net_to_size(tree, rc, weights, "size_wires"), _as_widths(widths)
    state = new_state(as_floats(tree.points, tree.points), tree.parents.astype(np.int64))
    is_wide = as_choice(start, "start", ("narrow", "wide")) == "wide"
    state.widths[:] = np.where(is_wide & (tree.edge_lengths > 0), allowed[-1], allowed[0])
    size_greedily(net, state, allowed)
    return dataclasses.replace(tree, widths=state.widths)


def size_wires_exactly(
    tree: Tree, *, rc: RC | None = None, widths: ArrayLike = WIDTHS, weights: ArrayLike = 1.0
) -> Tree:
    """The widths with the least weighted sum of the sinks' Elmore delays. They never grow away from the driver.

    A subtree costs `own + slope * capacitance`, where the slope depends only on the edges above it. So only the lower
    convex hull of its (capacitance, own) pairs matters, which takes O(n^2 r^2) where the paper's search takes
    O(n^(r - 1)). For at most 2,000 points.
    """
    net, allowed = _net_to_size(tree, rc, weights, "size_wires_exactly"), _as_widths(widths)
    capacitance = net.capacitance * tree.edge_lengths[:, None] * allowed
    slope = (net.resistance * tree.edge_lengths * sum_below(tree.parents, net.weights))[:, None] / allowed
    order, hulls = Branches(tree).top_down(), [np.array([[load, 0.0]]) for load in net.loads]

    def with_edge(point: int) -> tuple[Floats, Floats]:
        """Capacitance and own cost for each width (rows) of a point's edge and each sizing (columns) beyond it."""
        (below, own), wire = hulls[point].T, capacitance[point, :, None]
        return below + wire, own + slope[point, :, None] * (wire / 2 + below)

    for point in order[:0:-1]:
        parent = tree.parents[point]
        hulls[parent] = _sum_of_hulls(hulls[parent], _lower_hull(*with_edge(point)))
    choices, slopes = np.zeros(len(order), dtype=int), np.full(len(order), net.driver * net.weights.sum())
    for point in order[1:]:
        above, (total, own) = slopes[tree.parents[point]], with_edge(point)
        choices[point] = (own + above * total).min(axis=1).argmin()
        slopes[point] = above + slope[point, choices[point]]
    return dataclasses.replace(tree, widths=allowed[choices])


def dwsert(pins: ArrayLike, *, rc: RC | None = None, widths: ArrayLike = WIDTHS) -> Tree:
    """`sert` that judges each connection by the worst delay after `size_wires`. O(n^5 r), for at most 32 pins."""
    points, allowed = as_pins(pins, limit=MAX_DWSERT_PINS, method="dwsert"), _as_widths(widths)
    state = bare_driver(points)
    grow_sized(net_of(points, rc, np.ones(len(points)), minimax=True), state, allowed)
    return size_wires(grown_tree(points, state), rc=rc, widths=allowed)


def _net_to_size(tree: Tree, rc: RC | None, weights: ArrayLike | None, method: str) -> Net:
    size = len(as_plain_tree(tree, method).points)
    if size > MAX_POINTS:
        raise InputError(f"{method} takes at most {MAX_POINTS:,} points, and this tree has {size:,}; split the net")
    values = as_weights(1.0 if weights is None else weights, tree.pin_count)
    return net_of(tree.points[: tree.pin_count], rc, values, minimax=weights is None, size=size)


def _as_widths(widths: ArrayLike) -> Floats:
    allowed = np.unique(as_amounts(widths, "widths"))
    if not 1 <= len(allowed) <= MAX_WIDTHS or allowed[0] == 0:
        raise InputError(f"widths must be 1 to {MAX_WIDTHS} numbers above 0, not {widths!r:.80}")
    return allowed


def _lower_hull(xs: Floats, ys: Floats) -> Floats:
    """The points that minimise y + a x for some a >= 0, by rising x."""
    hull: list[tuple[float, float]] = []
    for x, y in sorted(zip(xs.ravel().tolist(), ys.ravel().tolist(), strict=True)):
        if hull and y >= hull[-1][1]:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return np.array(hull)


def _sum_of_hulls(one: Floats, other: Floats) -> Floats:
    """The lower hull of all sums of a point from each: their sides, merged by slope."""
    sides = np.vstack([np.diff(one, axis=0), np.diff(other, axis=0)])
    return np.vstack([one[0] + other[0], sides[np.argsort(np.arctan2(sides[:, 1], sides[:, 0]))]]).cumsum(axis=0)


@kernel(allocates=False)
def size_greedily(net: Net, state: State, allowed: Floats) -> float:
    """From the leaves up, give each edge its best width, until no one change lowers the objective; return that."""
    best, improved = measure(net, state), True
    while improved:
        improved = False
        for point in state.order:
            if point == 0:
                break
            if distance(state.points, point, state.parents[point]) > 0:
                first = kept = state.widths[point]
                for width in allowed:
                    if width != first:
                        state.widths[point] = width
                        value = measure(net, state)
                        if value < best * _GAIN:
                            best, kept, improved = value, width, True
                state.widths[point] = kept
    return best


@kernel(allocates=False)
def grow_sized(net: Net, state: State, allowed: Floats) -> None:
    """Add every sink, each time by the connection that is fastest once the tree has been sized."""
    size = len(state.parents)
    for _ in range(1, size // 2):
        best, chosen, place = np.inf, 0, 0
        for sink in range(1, size // 2):
            for point in range(size):
                if state.parents[sink] == ABSENT and state.parents[point] != ABSENT:
                    attach(state, sink, point, True)
                    for edge in range(size):
                        state.widths[edge] = allowed[0]
                    value = size_greedily(net, state, allowed)
                    if chosen == 0 or value < best * _GAIN:
                        best, chosen, place = value, sink, point
                    detach(state, sink, point)
        attach(state, chosen, place, True)
