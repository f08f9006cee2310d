"""Trees built by their Elmore delay: greedy for any net, and optimal for a small one.

Boese, Kahng, McCoy and Robins, as given in Kahng and Robins, On Optimal Interconnections for VLSI (1995), section 3.3.
"""

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array
from espalier.core.errors import InputError
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.steiner.elmore_nets import bare_driver, equal_weights, grown_tree, net_of
from espalier.steiner.elmore_search import branch_and_bound, grow
from espalier.steiner.elmore_state import Net, State
from espalier.steiner.pins import as_pins
from espalier.steiner.sinks import Critical, as_weights, critical_or_farthest

MAX_GREEDY_PINS = 1_000
MAX_EXACT_PINS = 9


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
