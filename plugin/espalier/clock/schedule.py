"""Useful skew: when each register should be clocked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.schedule_solver import Limit, Problem, best_departures, best_worst_slack
from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_amount, as_numbers, per_point
from espalier.timing.slacks import NO_PAIRS, Pairs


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
    if not isinstance(count, int | np.integer) or count < 0:
        raise InputError(f"count must be the number of clock pins, but is {count!r}")
    setups, holds = _as_pairs(setup, count, "setup"), NO_PAIRS if hold is None else _as_pairs(hold, count, "hold")
    low, high = _as_bounds(earliest, count, "earliest", -np.inf), _as_bounds(latest, count, "latest", np.inf)
    if (low > high).any():
        pin = np.argmax(low > high)
        raise InputError(f"pin {pin} has earliest {low[pin]:g} after latest {high[pin]:g}; swap or widen its bounds")
    members = per_point(1 if mean_of is None else mean_of, count, "mean_of") > 0
    target = per_point(setup_target, 1, "setup_target", signed=True)[0]
    nominal = per_point(latency, 1, "latency", signed=True)[0]

    def times(offsets: Floats) -> Floats:
        return np.r_[offsets, -nominal, offsets[members].mean() if members.any() else 0.0]

    balanced = np.clip(per_point(preferred, count, "preferred", signed=True), low, high)
    before = _setup_slacks(setups, times(balanced))
    spare = holds.slack + times(balanced)[holds.launch] - times(balanced)[holds.capture]
    spare = np.maximum(spare - as_amount(hold_margin, "hold_margin"), 0)
    spare /= 1 + as_amount(hold_margin_ratio, "hold_margin_ratio")
    cap = math.inf if max_skew is None or max_skew == math.inf else as_amount(max_skew, "max_skew")
    cost = min(as_amount(move_cost, "move_cost"), 1e3)

    arrivals = balanced
    loop: Ints = np.zeros(0, np.int64)
    limit: Limit = "target"
    if (before < target).any():
        # No pin need move further than it takes to pass every shortfall down one chain, and make up the mean.
        shortfall = target - before.min()
        far = 4 * (count + 2) * shortfall
        problem = Problem(
            setups._replace(slack=(before - target) / shortfall),
            holds._replace(slack=spare / shortfall),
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
