"""Greedy-DME: the topology grows during the bottom-up phase, by always merging the two closest segments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.embedding import Subtrees, embedded, merge_pair, unmerged
from espalier.clock.nearest import build_index, cheapest_partner, pair_cost, refresh, remove
from espalier.core.arrays import Floats, Ints
from espalier.core.inputs import as_points
from espalier.core.kernel import kernel
from espalier.core.tree import Tree


class Offers(NamedTuple):
    """Each leaf of the index offers to merge with the segment that was closest when it last looked."""

    nodes: Ints  # the subtree at each leaf, or -1
    partners: Ints  # the leaf that it chose
    partner_nodes: Ints  # and the subtree that was there
    gaps: Floats  # a tournament in the shape of the index: each inner row is the least of its two children


def greedy_dme(
    sinks: ArrayLike,
    *,
    resistance: float | None = None,
    capacitance: float | None = None,
    loads: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    source: ArrayLike | None = None,
) -> Tree:
    """A zero-skew tree by Edahiro's Greedy-DME (Kahng and Robins, section 4.3). O(n log n) on spread-out sinks.

    The arguments and the result are those of `dme`. Unlike Dim Sum's, the topology follows the loads and delays.
    """
    points = as_points(sinks)
    subtrees = unmerged(points, resistance, capacitance, loads, delays)
    return embedded(points, greedy_merges(points, subtrees), subtrees, source)


def greedy_merges(sinks: Floats, subtrees: Subtrees | None = None) -> Ints:
    """The topology. `subtrees` is filled in on the way; without it, delay is path length."""
    index, leaves = build_index(sinks, by_gap=True)
    offers = Offers(leaves, np.zeros_like(leaves), np.zeros_like(leaves), np.full(len(index), np.inf))
    merges = np.empty((len(sinks) - 1, 2), np.int64)
    _merge_closest(index, offers, subtrees or unmerged(sinks), merges, np.empty(64, np.int64))
    return merges


@kernel(allocates=False)
def _merge_closest(index: Floats, offers: Offers, subtrees: Subtrees, merges: Ints, stack: Ints) -> None:
    """Of the closest two segments, the one that looked last saw the other. So the best live offer is the best pair."""
    nodes, width, made = offers.nodes, len(offers.nodes), 0
    for leaf in range(width):
        _offer(index, offers, leaf, stack)
    while made < len(merges):
        row = 1
        while row < width:
            row = 2 * row + (offers.gaps[2 * row + 1] < offers.gaps[2 * row])
        leaf, partner = row - width, offers.partners[row - width]
        if nodes[partner] == offers.partner_nodes[leaf]:
            parent = len(merges) + 1 + made
            merges[made, 0], merges[made, 1] = nodes[leaf], nodes[partner]
            merge_pair(subtrees, nodes[leaf], nodes[partner], parent)
            nodes[leaf], nodes[partner], made = parent, -1, made + 1
            for side in range(4):
                index[row, side] = -subtrees.segments[parent, side]
            refresh(index, row)
            remove(index, width + partner)
            _offer(index, offers, partner, stack)
        _offer(index, offers, leaf, stack)


@kernel(allocates=False)
def _offer(index: Floats, offers: Offers, leaf: int, stack: Ints) -> None:
    """Renew a leaf's offer, or withdraw it if the leaf is empty."""
    width, gaps = len(offers.nodes), offers.gaps
    row = width + leaf
    partner = cheapest_partner(index, row, np.inf, True, stack) if offers.nodes[leaf] >= 0 else -1
    gaps[row] = np.inf
    if partner >= 0:
        offers.partners[leaf], offers.partner_nodes[leaf] = partner - width, offers.nodes[partner - width]
        gaps[row] = pair_cost(index, row, partner, True)
    while row > 1:
        row >>= 1
        gaps[row] = min(gaps[2 * row], gaps[2 * row + 1])
