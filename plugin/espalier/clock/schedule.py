"""Useful skew: when each register should be clocked, by two linear programs that are systems of differences.

Within those programs, times are departures from balance. The nodes are the pins, then the fixed node (the origin), the
mean node, and the earliest and the latest departure. The one constraint that is no difference ties the mean node to the
pins' mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.differences import UNBREAKABLE, Arcs, cheapest_times, path_to, shortest_paths
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import LARGEST, as_count, as_number, as_numbers, per_point
from espalier.timing.slacks import NO_PAIRS, Pairs

Limit = Literal["target", "setup", "hold", "bounds", "mean"]

_SLACK_WEIGHT = 1 << 26  # of one unit of negative slack at one endpoint
_MOST_SOLVES = 40  # cutting planes for the tie to the mean
_ARCS_PER_NODE = 3  # that join a solve at a time


@dataclass(frozen=True, eq=False)
class Schedule:
    """When to clock each pin, and what that promises.

    Attributes:
        arrivals: each pin's offset from the nominal latency.
        worst_slack, total_slack: the worst and the total negative setup slack at those arrivals.
        gain: how much the worst slack has improved, which is how much shorter the period can be.
        loop: the nodes that keep the worst slack from improving further, in the order that data passes them.
        limit: what closes that loop: "setup" pairs alone, a "hold" pair, the "bounds" or the skew cap, or the "mean".
            It is "target", with no loop, if the worst slack has reached the target.
    """

    arrivals: Floats
    worst_slack: float
    total_slack: float
    gain: float
    loop: Ints
    limit: Limit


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


class _Solution(NamedTuple):
    times: Floats
    cost: float
    excess: float  # of the sum of the members' times over as many times the mean node's
    multiplier: int


def schedule_skew(
    count: int,
    setup: Sequence[ArrayLike],
    hold: Sequence[ArrayLike] | None = None,
    *,
    earliest: ArrayLike | None = None,
    latest: ArrayLike | None = None,
    preferred: ArrayLike | None = None,
    max_skew: float | None = None,
    hold_margin: float = 0.0,
    hold_margin_ratio: float = 0.0,
    setup_target: float = 0.0,
    move_cost: float = 0.001,
    mean_of: ArrayLike | None = None,
    latency: float = 0.0,
) -> Schedule:
    """Clock arrivals for the best worst setup slack, then the best total, with the least departure from balance.

    Both linear programs are solved exactly, as in Fishburn, "Clock skew optimization" (1990): the first by shortest
    paths and the second as a minimum-cost flow. Both take time close to linear in the pairs on real chips.

    Args:
        count: the number of clock pins. Node `count` is fixed, and node `count + 1` moves with the pins' mean.
        setup: arrays (launch, capture, slack), where a pair has `slack + t[capture] - t[launch]` to spare. A fourth
            array numbers each pair's endpoint, of which only the worst pair counts in the total.
        hold: likewise, where a pair has `slack + t[launch] - t[capture]` to spare.
        earliest, latest: bounds on each pin's offset.
        preferred: each pin's offset in the balanced tree, moved within its bounds. Departures and gain count from here.
        max_skew: the most by which two pins' departures may differ.
        hold_margin: the hold slack to keep. A pair that has less in the balanced tree never gets worse.
        hold_margin_ratio: more to keep for each unit by which a capture moves later than its launch.
        setup_target: slack beyond this is not sought.
        move_cost: the total slack that one unit of one pin's departure must gain.
        mean_of: a mask of the pins whose mean the mean node has; by default all.
        latency: the nominal latency, so that a pin's time is `latency` plus its offset and the fixed node's is 0.

    Raises:
        InputError: if an array has the wrong shape, a pair names no node, or a pin's bounds cross.
    """
    count = as_count(count, "count", minimum=0)
    setups, holds = _as_pairs(setup, count, "setup"), NO_PAIRS if hold is None else _as_pairs(hold, count, "hold")
    low, high = _as_bounds(earliest, count, "earliest", -np.inf), _as_bounds(latest, count, "latest", np.inf)
    if (low > high).any():
        pin = np.argmax(low > high)
        raise InputError(f"pin {pin} has earliest {low[pin]:g} after latest {high[pin]:g}; swap or widen its bounds")
    members = per_point(1 if mean_of is None else mean_of, count, "mean_of") > 0
    target = as_number(setup_target, "setup_target", minimum=-LARGEST)
    nominal = as_number(latency, "latency", minimum=-LARGEST)

    def times(offsets: Floats) -> Floats:
        return np.r_[offsets, -nominal, offsets[members].mean() if members.any() else 0.0]

    balanced = np.clip(per_point(preferred, count, "preferred", signed=True), low, high)
    before = _setup_slacks(setups, times(balanced))
    hold_slack = holds.slack + times(balanced)[holds.launch] - times(balanced)[holds.capture]
    hold_slack = np.maximum(hold_slack - as_number(hold_margin, "hold_margin"), 0)
    hold_slack /= 1 + as_number(hold_margin_ratio, "hold_margin_ratio")
    cap = math.inf if max_skew is None else as_number(max_skew, "max_skew", maximum=math.inf)
    cost = min(as_number(move_cost, "move_cost"), 1e3)

    arrivals = balanced
    loop: Ints = np.zeros(0, np.int64)
    limit: Limit = "target"
    if (before < target).any():
        # No pin need move further than it takes to pass every shortfall down one chain, and make up the mean.
        shortfall = target - before.min()
        far = 4 * (count + 2) * shortfall
        problem = Problem(
            setups._replace(slack=(before - target) / shortfall),
            holds._replace(slack=hold_slack / shortfall),
            np.maximum(low - balanced, -far) / shortfall,
            np.minimum(high - balanced, far) / shortfall,
            cap / shortfall,
            members,
        )
        problem = _without_idle_pairs(problem)
        worst, loop, limit = best_worst_slack(problem)
        departures = best_departures(problem, worst, cost)
        arrivals = np.clip(balanced + shortfall * np.where(np.abs(departures) < 1e-7, 0, departures), low, high)
    after = _setup_slacks(setups, times(arrivals))
    negative = np.zeros(len(after))
    np.minimum.at(negative, setups.endpoint, after)
    gain = after.min() - before.min() if len(after) else 0.0
    return Schedule(arrivals, float(after.min(initial=np.inf)), float(negative.sum()), float(gain), loop, limit)


def _as_pairs(columns: Sequence[ArrayLike], count: int, name: str) -> Pairs:
    arrays = [as_numbers(column, name) for column in columns] if np.iterable(columns) else []
    if len(arrays) not in (3, 4) or any(array.shape != (arrays[0].size,) for array in arrays):
        raise InputError(f"{name} must be arrays of one length: (launch, capture, slack), and perhaps the endpoints")
    launch, capture, slack, *endpoint = arrays
    for nodes in (launch, capture):
        wrong = (nodes < 0) | (nodes > count + 1) | (nodes != np.floor(nodes))
        if wrong.any():
            raise InputError(f"{name} pair {wrong.argmax()} names node {nodes[wrong][0]:g}; nodes are 0 to {count + 1}")
    numbers = np.unique(endpoint[0], return_inverse=True)[1] if endpoint else np.arange(len(slack))
    return Pairs(launch.astype(np.int64), capture.astype(np.int64), slack, numbers)


def _as_bounds(values: ArrayLike | None, count: int, name: str, default: float) -> Floats:
    if values is None:
        return np.full(count, default)
    try:
        is_open = np.asarray(values, float) == default
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number, or one for each of the {count} pins") from None
    return np.where(is_open, default, per_point(np.where(is_open, 0.0, values), count, name, signed=True))


def _setup_slacks(pairs: Pairs, times: Floats) -> Floats:
    return pairs.slack + times[pairs.capture] - times[pairs.launch]


def _without_idle_pairs(problem: Problem) -> Problem:
    """Drop the pairs that no times within the bounds can break. A mean of no pins is as fixed as the fixed node."""
    count, members = len(problem.earliest), problem.mean_of
    low, high = (
        np.r_[bounds, 0, bounds[members].mean() if members.any() else 0]
        for bounds in (problem.earliest, problem.latest)
    )
    last = count + members.any()
    setup, hold = (
        pairs._replace(launch=np.minimum(pairs.launch, last), capture=np.minimum(pairs.capture, last))
        for pairs in (problem.setup, problem.hold)
    )
    return problem._replace(
        setup=setup.rows(setup.slack < (high[setup.launch] - low[setup.capture]) * (setup.launch != setup.capture)),
        hold=hold.rows(hold.slack < (high[hold.capture] - low[hold.launch]) * (hold.launch != hold.capture)),
    )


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
        tails, heads, bounds, weights = _rows(arcs, order)
        starts, ends = (heads, tails) if is_reversed else (tails, heads)
        while True:
            system = Arcs(starts, ends, bounds - slack * weights, weights)
            paths, cycle = shortest_paths(count + 4, system, root, tolerance)
            distances, steps = paths.distances[:count][problem.mean_of], paths.totals[:count][problem.mean_of]
            if len(cycle):
                slack += system.bounds[cycle].sum() / weights[cycle].sum() - tolerance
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
    move_weight = max(round(move_cost * _SLACK_WEIGHT), 1)
    nodes, arcs = _weighted_arcs(problem, worst - 100 * problem.tolerance, move_weight)
    members, soft = np.flatnonzero(problem.mean_of), np.flatnonzero(arcs.weights < UNBREAKABLE)
    # Most pairs never bind, so they join only once a solution breaks them.
    is_used = (arcs.weights < UNBREAKABLE) | (arcs.tails == fixed) | (arcs.heads == fixed)
    is_used[:nodes] = is_used[_least(arcs.bounds, 2 * _ARCS_PER_NODE * nodes)] = True

    def solve(multiplier: int) -> _Solution:
        weight, always = abs(multiplier), -problem.far  # an arc that is always broken adds a linear cost
        ties = _join(_arcs(fixed, members, always, weight), _arcs(mean, fixed, always, weight * len(members)))
        if multiplier < 0:
            ties = ties._replace(tails=ties.heads, heads=ties.tails)
        while True:
            some = _rows(arcs, is_used)
            times = cheapest_times(nodes, _join(some, ties) if multiplier else some, fixed, problem.tolerance)
            excess = np.where(is_used, 0.0, times[arcs.heads] - times[arcs.tails] - arcs.bounds)
            if excess.max() <= problem.tolerance:
                break
            is_used[np.intersect1d(_least(-excess, _ARCS_PER_NODE * nodes), np.flatnonzero(excess > 0))] = True
        broken = np.maximum(times[arcs.heads[soft]] - times[arcs.tails[soft]] - arcs.bounds[soft], 0)
        return _Solution(
            times[:count], (broken * arcs.weights[soft]).sum(), (times[members] - times[mean]).sum(), multiplier
        )

    near = solve(0)
    if not problem.is_tied or near.excess == 0:
        return near.times
    far = solve(int(np.sign(near.excess)) * max(8 * move_weight // (len(members) + 16), 1))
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


def _weighted_arcs(problem: Problem, worst: float, move_weight: int) -> tuple[int, Arcs]:
    """The number of nodes, and arcs of which the first leave each node in turn and hold at balance."""
    count, setup, hold = len(problem.earliest), problem.setup, problem.hold
    checks = setup.endpoint * (count + 2) + setup.capture
    order = np.lexsort((setup.slack, checks))
    setup, is_worst = setup.rows(order), np.diff(checks[order], prepend=-1) != 0
    needs, pins = count + 3 + np.cumsum(is_worst), np.arange(count)
    arcs = _join(
        _arcs(pins, count, 0.0, move_weight),
        _arcs(np.arange(count, count + 4), count, problem.far, UNBREAKABLE),
        _arcs(needs[is_worst], setup.launch[is_worst], setup.slack[is_worst], UNBREAKABLE),
        _arcs(needs[~is_worst], setup.launch[~is_worst], setup.slack[~is_worst], UNBREAKABLE),
        _arcs(count, pins, 0.0, move_weight),
        _arcs(setup.capture[is_worst], needs[is_worst], 0.0, _SLACK_WEIGHT),
        _arcs(setup.capture[is_worst], needs[is_worst], -worst, UNBREAKABLE),
        _arcs(hold.launch, hold.capture, hold.slack, UNBREAKABLE),
        _range_arcs(problem, UNBREAKABLE),
    )
    return count + 4 + int(is_worst.sum()), arcs


def _range_arcs(problem: Problem, weight: int) -> Arcs:
    count = len(problem.earliest)
    pins, fixed, mean, first, last = np.arange(count), *range(count, count + 4)
    parts = [
        _arcs(fixed, pins, problem.latest, weight),
        _arcs(pins, fixed, -problem.earliest, weight),
        _arcs([fixed, mean], [mean, fixed], problem.far / 2, weight),
    ]
    if problem.max_skew < problem.far:
        parts += [
            _arcs(pins, first, 0.0, weight),
            _arcs(first, last, problem.max_skew, weight),
            _arcs(last, pins, 0.0, weight),
        ]
    return _join(*parts)


def _rows(arcs: Arcs, which: Ints | Bools) -> Arcs:
    return Arcs(arcs.tails[which], arcs.heads[which], arcs.bounds[which], arcs.weights[which])


def _least(values: Floats, count: int) -> Ints:
    return np.argpartition(values, min(count, len(values) - 1))[: count + 1]


def _arcs(tails: ArrayLike, heads: ArrayLike, bounds: ArrayLike, weight: int) -> Arcs:
    return Arcs(*np.broadcast_arrays(np.atleast_1d(tails), heads, bounds, weight))


def _join(*parts: Arcs) -> Arcs:
    return Arcs(*map(np.concatenate, zip(*parts, strict=True)))
