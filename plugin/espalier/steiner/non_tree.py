"""The low-delay routing graph. McCoy and Robins, as given in Kahng and Robins (1995), section 3.4.2."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from espalier.analysis.wire_delay import elmore, voltages
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt
from espalier.steiner.elmore_nets import scaled_rc
from espalier.steiner.networks import LoopedTree, as_plain_tree, network_of
from espalier.steiner.pins import as_count, as_pins
from espalier.steiner.sinks import Critical, as_critical

MAX_PINS = 100


def ldrg(
    pins: ArrayLike,
    *,
    rc: RC | None = None,
    critical: Critical = None,
    max_links: int = 100,
    base: Callable[[Array], Tree] = rsmt,
) -> LoopedTree:
    """A short tree, and then the further wires that each lower its worst Elmore delay most, until none does.

    O(n^3) a link, for at most 100 pins. Most routers and extractors expect trees, so check that yours takes loops.

    Args:
        pins: the driver, then the sinks.
        rc: the driver, wire and loads.
        critical: the sinks whose delay counts; by default all.
        max_links: stop after this many wires.
        base: what builds the tree. The paper uses `i1s`.
    """
    points = as_pins(pins, limit=MAX_PINS, method="ldrg")
    sinks, rc = as_critical(critical, len(points)), scaled_rc(points, rc)
    max_links, tree = as_count(max_links, "max_links", minimum=0), as_plain_tree(base(points), "ldrg")
    tree = Tree(tree.points, tree.parents, tree.pin_count)
    network, count = network_of(tree, rc), len(tree.points)
    shared = np.array([voltages(network, current) for current in np.eye(count)])
    delays, links = elmore(network), list[tuple[int, int]]()
    lengths = np.abs(tree.points[:, None] - tree.points).sum(axis=2)
    is_free = lengths > 0
    is_free[np.arange(1, count), tree.parents[1:]] = False
    starts, ends = np.nonzero(np.triu(is_free & is_free.T))
    while len(starts) and rc.wire_resistance > 0 and len(links) < max_links:
        trials = _delays_with(shared, delays, (starts, ends), lengths[starts, ends], rc)
        worst = trials[:, sinks].max(axis=1)
        best = int(worst.argmin())
        if worst[best] >= delays[sinks].max() * (1 - 1e-9):
            break
        start, end, delays = starts[best], ends[best], trials[best]
        across = shared[start] - shared[end]
        shared -= np.outer(across, across) / (rc.wire_resistance * lengths[start, end] + across[start] - across[end])
        links.append((start, end))
        starts, ends = np.delete(starts, best), np.delete(ends, best)
    return LoopedTree(tree.points, tree.parents, tree.pin_count, links=np.array(links, dtype=np.int64).reshape(-1, 2))


def _delays_with(shared: Floats, delays: Floats, pairs: tuple[Ints, Ints], lengths: Array, rc: RC) -> Floats:
    """Every point's delay (columns) with each one wire (rows) added.

    `shared[i, j]` is the voltage at j for a unit current into i. A wire changes that matrix by one of rank one.
    """
    (starts, ends), rows = pairs, np.arange(len(lengths))
    loaded = delays + (rc.wire_capacitance * lengths / 2)[:, None] * (shared[starts] + shared[ends])
    across = shared[starts] - shared[ends]
    loop = rc.wire_resistance * lengths + across[rows, starts] - across[rows, ends]
    return loaded - across * ((loaded[rows, starts] - loaded[rows, ends]) / loop)[:, None]
