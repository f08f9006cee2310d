"""The two linear programs of a skew schedule, solved as systems of differences.

Times here are departures from balance. The nodes are the pins, then the fixed node (the origin), the mean node, and
the earliest and the latest departure. The one constraint that is no difference ties the mean node to the pins' mean.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.differences import UNBREAKABLE, Arcs, cheapest_times, path_to, shortest_paths
from espalier.core.arrays import Bools, Floats, Ints
from espalier.timing.slacks import Pairs

Limit = Literal["target", "setup", "hold", "bounds", "mean"]

_SLACK_PRICE = 1 << 26  # of one unit of negative slack at one endpoint
_MOST_SOLVES = 40
_ARCS_PER_NODE = 3  # that join a solve at a time


class Problem(NamedTuple):
    """`setup` has slacks less the target, and `hold` how much later than its launch each capture may move."""

    setup: Pairs
    hold: Pairs
    earliest: Floats
    latest: Floats
    max_skew: float
    mean_of: Bools

    @property
    def far(self) -> float:
        """More than any node can move."""
        return 2 * max(-self.earliest.min(initial=0), self.latest.max(initial=0)) + 1

    @property
    def tolerance(self) -> float:
        """Well above the rounding error in a time."""
        return 1e-13 * self.far

    @property
    def is_tied(self) -> bool:
        """Whether any pair depends on the mean."""
        mean = len(self.earliest) + 1
        return any(mean in nodes for pairs in (self.setup, self.hold) for nodes in (pairs.launch, pairs.capture))


def best_worst_slack(problem: Problem) -> tuple[float, Ints, Limit]:
    """The greatest worst slack, up to 0, with the nodes that limit it and how.

    Newton's method on the slack w: while the constraints at w have a negative cycle, lower w until that cycle is tight.
    The mean can be met if the latest solution's mean is no earlier than the mean node and the earliest's no later,
    since the solutions are convex. Each is a set of shortest paths, and their sum is concave in w.
    """
    count, setup, hold = len(problem.earliest), problem.setup, problem.hold
    arcs = _join(
        _arcs(setup.capture, setup.launch, setup.slack, 1),
        _arcs(hold.launch, hold.capture, hold.slack, 0),
        _range_arcs(problem, 0),
    )
    root, slack, tolerance = count + problem.is_tied, 0.0, problem.tolerance
    loop: Ints = np.zeros(0, np.int64)
    limit: Limit = "target"
    for is_reversed in (False, True)[: 1 + problem.is_tied]:
        order = np.argsort(arcs.heads if is_reversed else arcs.tails, kind="stable")
        tails, heads, bounds, prices = _rows(arcs, order)
        starts, ends = (heads, tails) if is_reversed else (tails, heads)
        while True:
            system = Arcs(starts, ends, bounds - slack * prices, prices)
            paths, cycle = shortest_paths(count + 4, system, root, tolerance)
            distances, steps = paths.distances[:count][problem.mean_of], paths.totals[:count][problem.mean_of]
            if len(cycle):
                slack += system.bounds[cycle].sum() / prices[cycle].sum() - tolerance
                last = order[cycle].max() - len(setup.slack)
                limit = "setup" if last < 0 else "hold" if last < len(hold.slack) else "bounds"
            elif problem.is_tied and distances.sum() < -tolerance * len(distances):
                slack += distances.sum() / steps.sum() - tolerance
                cycle, limit = path_to(system, paths, np.flatnonzero(problem.mean_of)[distances.argmin()]), "mean"
            else:
                break
            cycle = order[cycle[::-1] if is_reversed else cycle]
            cycle = cycle[cycle < len(setup.slack) + len(hold.slack)]
            loop = np.array([*dict.fromkeys(np.c_[arcs.heads[cycle], arcs.tails[cycle]].ravel())], np.int64)
    return slack, loop, limit


def best_departures(problem: Problem, worst: float, move_cost: float) -> Floats:
    """The departures that keep the `worst` slack with the least negative slack plus `move_cost` times their sizes.

    A node for each endpoint holds the capture time that it needs. The tie to the mean gets a Lagrange multiplier,
    found by cutting planes; the two solutions on either side of it are then mixed so that the tie holds exactly.
    """
    count, fixed, mean = len(problem.earliest), len(problem.earliest), len(problem.earliest) + 1
    move_price = max(round(move_cost * _SLACK_PRICE), 1)
    nodes, arcs = _priced_arcs(problem, worst - 100 * problem.tolerance, move_price)
    members, soft = np.flatnonzero(problem.mean_of), np.flatnonzero(arcs.prices < UNBREAKABLE)
    # Most pairs never bind, so they join only once a solution breaks them.
    is_used = (arcs.prices < UNBREAKABLE) | (arcs.tails == fixed) | (arcs.heads == fixed)
    is_used[:nodes] = is_used[_least(arcs.bounds, 2 * _ARCS_PER_NODE * nodes)] = True

    def solve(multiplier: int) -> _Solution:
        price, always = abs(multiplier), -problem.far  # an arc that is always broken adds a linear cost
        pulls = _join(_arcs(fixed, members, always, price), _arcs(mean, fixed, always, price * len(members)))
        if multiplier < 0:
            pulls = pulls._replace(tails=pulls.heads, heads=pulls.tails)
        while True:
            some = _rows(arcs, is_used)
            times = cheapest_times(nodes, _join(some, pulls) if multiplier else some, fixed, problem.tolerance)
            excess = np.where(is_used, 0.0, times[arcs.heads] - times[arcs.tails] - arcs.bounds)
            if excess.max() <= problem.tolerance:
                break
            is_used[np.intersect1d(_least(-excess, _ARCS_PER_NODE * nodes), np.flatnonzero(excess > 0))] = True
        broken = np.maximum(times[arcs.heads[soft]] - times[arcs.tails[soft]] - arcs.bounds[soft], 0)
        return _Solution(
            times[:count], (broken * arcs.prices[soft]).sum(), (times[members] - times[mean]).sum(), multiplier
        )

    near = solve(0)
    if not problem.is_tied or near.excess == 0:
        return near.times
    far = solve(int(np.sign(near.excess)) * max(8 * move_price // (len(members) + 16), 1))
    while far.excess * near.excess > 0 and abs(far.multiplier) * len(members) < UNBREAKABLE >> 8:
        near, far = far, solve(far.multiplier * 8)
    if far.excess * near.excess >= 0:
        return far.times
    for _ in range(_MOST_SOLVES):
        low, high = sorted((near.multiplier, far.multiplier))
        if high - low < 2:
            break
        trial = solve(min(max(round((far.cost - near.cost) / (near.excess - far.excess)), low + 1), high - 1))
        mixed = (near.cost * far.excess - far.cost * near.excess) / (far.excess - near.excess)
        is_close = mixed - (trial.cost + trial.multiplier * trial.excess) <= 1e-6 * mixed
        near, far = (trial, far) if trial.excess * near.excess > 0 else (near, trial)
        if is_close:
            break
    return near.times + (far.times - near.times) * near.excess / (near.excess - far.excess)


class _Solution(NamedTuple):
    times: Floats
    cost: float
    excess: float  # of the sum of the members' times over as many times the mean node's
    multiplier: int


def _priced_arcs(problem: Problem, worst: float, move_price: int) -> tuple[int, Arcs]:
    """The number of nodes, and arcs of which the first leave each node in turn and hold at balance."""
    count, setup, hold = len(problem.earliest), problem.setup, problem.hold
    checks = setup.endpoint * (count + 2) + setup.capture
    order = np.lexsort((setup.slack, checks))
    setup, is_worst = setup.rows(order), np.diff(checks[order], prepend=-1) != 0
    needs, pins = count + 3 + np.cumsum(is_worst), np.arange(count)
    arcs = _join(
        _arcs(pins, count, 0.0, move_price),
        _arcs(np.arange(count, count + 4), count, problem.far, UNBREAKABLE),
        _arcs(needs[is_worst], setup.launch[is_worst], setup.slack[is_worst], UNBREAKABLE),
        _arcs(needs[~is_worst], setup.launch[~is_worst], setup.slack[~is_worst], UNBREAKABLE),
        _arcs(count, pins, 0.0, move_price),
        _arcs(setup.capture[is_worst], needs[is_worst], 0.0, _SLACK_PRICE),
        _arcs(setup.capture[is_worst], needs[is_worst], -worst, UNBREAKABLE),
        _arcs(hold.launch, hold.capture, hold.slack, UNBREAKABLE),
        _range_arcs(problem, UNBREAKABLE),
    )
    return count + 4 + int(is_worst.sum()), arcs


def _range_arcs(problem: Problem, price: int) -> Arcs:
    count = len(problem.earliest)
    pins, fixed, mean, first, last = np.arange(count), *range(count, count + 4)
    parts = [
        _arcs(fixed, pins, problem.latest, price),
        _arcs(pins, fixed, -problem.earliest, price),
        _arcs([fixed, mean], [mean, fixed], problem.far / 2, price),
    ]
    if problem.max_skew < problem.far:
        parts += [
            _arcs(pins, first, 0.0, price),
            _arcs(first, last, problem.max_skew, price),
            _arcs(last, pins, 0.0, price),
        ]
    return _join(*parts)


def _rows(arcs: Arcs, which: Ints | Bools) -> Arcs:
    return Arcs(arcs.tails[which], arcs.heads[which], arcs.bounds[which], arcs.prices[which])


def _least(values: Floats, count: int) -> Ints:
    return np.argpartition(values, min(count, len(values) - 1))[: count + 1]


def _arcs(tails: ArrayLike, heads: ArrayLike, bounds: ArrayLike, price: int) -> Arcs:
    return Arcs(*np.broadcast_arrays(np.atleast_1d(tails), heads, bounds, price))


def _join(*parts: Arcs) -> Arcs:
    return Arcs(*map(np.concatenate, zip(*parts, strict=True)))
