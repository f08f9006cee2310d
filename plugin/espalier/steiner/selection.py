"""The tree with the best slack for its wire, out of several kinds."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats
from espalier.core.errors import InputError
from espalier.core.inputs import as_number, as_numbers, per_pin
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt, salt
from espalier.steiner.delay.critical_sink import cs_steiner, remove_slack
from espalier.steiner.delay.elmore_trees import sert_c
from espalier.steiner.inputs import as_pins
from espalier.steiner.shortest.enumeration import fastest_rsmt

_SALT_EPS = (1.0, 0.5, 0.25, 0.1, 0.0)
_SLACK_WINDOWS = (0, 0.1, 0.3, 1)  # of the worst delay: the sinks within this of the worst slack are critical
_MAX_LISTED_PINS = 7  # the number of shortest trees grows exponentially with the pins
_MAX_GROWN_PINS = 200  # larger nets get only the builders that take about linear time


def best_tree(
    pins: ArrayLike, *, rc: RC | None = None, slacks: ArrayLike | None = None, wire_cost: float = 0.2
) -> Tree:
    """The candidate with the best worst slack, under Elmore delay, after a charge for its extra wire.

    Slack above 0 earns nothing, so a net that meets its timing keeps `rsmt`. The result never has a worse slack than
    that tree. The candidates are `rsmt` and `salt` at five eps; up to 200 pins also `remove_slack`, `sert_c` and
    `cs_steiner`; and up to 7 pins `fastest_rsmt`.

    Args:
        pins: the driver, then the sinks.
        rc: the driver's resistance, the wire and the loads.
        slacks: each sink's slack when the net is wired as `rsmt(pins)`, in seconds; inf if it is unconstrained. By
            default every sink has the same required time, and the worst delay is what counts.
        wire_cost: each 1% of extra wire must gain this many percent of the worst delay in `rsmt(pins)`. At 0 only
            slack counts.
    """
    points, rc, wire_cost = as_pins(pins), as_rc(rc), as_number(wire_cost, "wire_cost", maximum=1e100)
    shortest = rsmt(points)
    delays = shortest.delays(rc)
    required = required_times(delays, slacks)
    sink_slacks = required - delays
    if sink_slacks.min() >= 0 or not shortest.length or not np.isfinite(delays).all():
        return shortest

    def merit(tree: Tree) -> tuple[float, float]:
        slack = min((required - tree.delays(rc)).min(), 0.0)
        return slack - wire_cost * delays.max() * max(tree.length / shortest.length - 1, 0), -tree.length

    return max(_candidates(points, rc, shortest, sink_slacks, delays.max()), key=merit)


def required_times(delays: Floats, slacks: ArrayLike | None) -> Floats:
    """Each pin's required time, given its slack under these delays. The driver has none."""
    if slacks is None:
        required = np.zeros(len(delays))
    else:
        required = delays + per_pin(as_numbers(slacks, "slacks", largest=np.inf), "slacks", len(delays))
    required[0] = np.inf
    if np.isneginf(required).any():
        raise InputError("a slack is -inf; give a number, or inf for a sink that is unconstrained")
    return required


def _candidates(pins: Array, rc: RC, shortest: Tree, sink_slacks: Floats, worst_delay: float) -> Iterator[Tree]:
    yield shortest
    yield from (salt(pins, eps=eps) for eps in _SALT_EPS)
    if len(pins) > _MAX_GROWN_PINS:
        return
    yield remove_slack(shortest)
    worst = int(sink_slacks.argmin())
    yield from (cs_steiner(pins, rc=rc, critical=worst, variant=variant) for variant in ("h1", "hbest"))
    # Speeding up one sink can make the next the worst, so ever wider groups are tried.
    groups = (np.flatnonzero(sink_slacks <= sink_slacks[worst] + share * worst_delay) for share in _SLACK_WINDOWS)
    for critical in dict.fromkeys(tuple(group.tolist()) for group in groups):
        yield remove_slack(sert_c(pins, rc=rc, critical=critical))
        if len(pins) <= _MAX_LISTED_PINS:
            yield fastest_rsmt(pins, rc=rc, critical=critical)
