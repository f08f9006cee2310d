"""The builders of zero-skew trees, and the method of means and medians, which is the papers' baseline."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.agglomeration import dim_sum_merges
from espalier.clock.embedding import Subtrees, binary_tree, dme, embedded, merge_pair, unmerged
from espalier.clock.neighbours import build_index, cheapest_partner, median_merges, pair_cost, refresh, remove
from espalier.clock.optimal import optimal_merges
from espalier.clock.tilted import tilt, untilt
from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_below
from espalier.core.inputs import as_point, as_points
from espalier.core.kernel import kernel
from espalier.core.tree import Tree


def dim_sum(sinks: ArrayLike, *, refine: bool = True, source: ArrayLike | None = None) -> Tree:
    """A short tree in which the path to every sink is half the sinks' diameter long (Chen, Algorithms 4.1 and 4.3).

    Such a tree is as long as half the sum of its clusters' diameters, plus half the whole diameter. Merging by least
    diameter comes within a constant factor of the optimum, and in practice within a few percent. O(n log n) on
    spread-out sinks.

    Args:
        sinks: n x 2 coordinates.
        refine: rebuild the top nine or ten clusters of every subtree optimally, which never adds wire.
        source: the root goes as near to this point as costs no wire. The tree does not include the wire to it.

    Returns:
        The tree: the sinks, then n - 1 merging points, of which the last is the root.
    """
    points = as_points(sinks)
    return dme(points, dim_sum_merges(points, refine=refine), source=source)


def optimal_dim_sum(sinks: ArrayLike, *, source: ArrayLike | None = None) -> Tree:
    """The shortest of all trees whose paths are of one length, for at most 24 sinks (Chen, Algorithm 4.2).

    The arguments and the result are those of `dim_sum`. The time is exponential: O(3^n) at worst.
    """
    points = as_points(sinks)
    return dme(points, optimal_merges(points), source=source)


def mmm(sinks: ArrayLike) -> Tree:
    """Halve the sinks at their median, by x and y in turn, and join each set's centre of mass to those of its halves.

    Jackson, Srinivasan and Kuh's method (Kahng and Robins, section 4.1). The depth is ceil(log2 n), and the skew is
    small but not zero: `dme(sinks, build_topology(sinks, "mmm"))` removes it. O(n log n).
    """
    points = as_points(sinks)
    merges, count = median_merges(points), len(points)
    weighted = np.zeros((2 * count - 1, 3))
    weighted[:count] = np.column_stack((points, np.ones(count)))
    parents = binary_tree(weighted[:, :2], merges).parents
    x, y, weight = (sum_below(parents, column) for column in weighted.T)
    return Tree(np.column_stack((x / weight, y / weight)), parents, count)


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

    The topology grows during the bottom-up phase, by always merging the two closest segments. So unlike Dim Sum's, it
    follows the loads and delays. The arguments and the result are those of `dme`.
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


def planar_dme(sinks: ArrayLike, *, source: ArrayLike | None = None) -> Tree:
    """A tree of equal path lengths for a single layer, by Kahng and Tsao's method (Kahng and Robins, section 4.4).

    Drawn as straight lines, edges may touch or overlap but never cross. Every path is half the sinks' diameter long,
    and no zero-skew tree of this topology is shorter. O(n log^2 n) on spread-out sinks.

    Args:
        sinks: n x 2 coordinates.
        source: the root goes as near to this point as costs no wire, and a straight wire to it would cross no edge.
    """
    points = as_points(sinks)
    count, tilted = len(points), tilt(points)
    places, radii = np.zeros((2 * count - 1, 2)), np.zeros(2 * count - 1)
    children = np.zeros((2 * count - 1, 2), np.int64)
    middle = (tilted.min(axis=0) + tilted.max(axis=0)) / 2
    above = (middle if source is None else tilt(as_point(source, "source")))[None]

    # Under path-length delay a set's merging segment is its centre, whatever its topology. So a node is placed before
    # its sinks are split, and the line from its parent through it cuts them into two convex regions that share no wire.
    # All sets of one depth are handled together, as runs of one array.
    members, sizes, nodes = np.arange(count), np.array([count]), np.array([2 * count - 2])
    while len(members) > 1:
        starts = sizes.cumsum() - sizes
        low, high = np.minimum.reduceat(tilted[members], starts), np.maximum.reduceat(tilted[members], starts)
        radii[nodes] = (high - low).max(axis=1) / 2
        places[nodes], directions = _embed(low, high, above)
        offsets = tilted[members] - places[nodes].repeat(sizes, axis=0)
        order, cuts = _split(offsets, directions.repeat(sizes, axis=0), sizes)

        members, sizes = members[order], np.column_stack((cuts, sizes - cuts)).ravel()
        inner = sizes > 1
        halves = np.where(inner, nodes.min() - inner.cumsum(), members[sizes.cumsum() - sizes])
        children[nodes], above = halves.reshape(-1, 2), places[nodes].repeat(2, axis=0)[inner]
        members, sizes, nodes = members[inner.repeat(sizes)], sizes[inner], halves[inner]

    wires = np.zeros(len(radii))
    wires[children[count:]] = radii[count:, None] - radii[children[count:]]
    return binary_tree(np.concatenate((points, untilt(places[count:]))), children[count:], wires)


def _embed(low: Floats, high: Floats, parents: Floats) -> tuple[Floats, Floats]:
    """Each set's node, given its bounding box, and the direction of the line that is to split it."""
    middles, sides = (low + high) / 2, high - low
    play = (sides.max(axis=1, keepdims=True) - sides) / 2
    reach = np.maximum(np.abs(parents - middles) - play, 0).max(axis=1, keepdims=True)
    # Of the centre segment's points that are nearest to the parent, this is the one nearest to its middle.
    places = np.clip(np.clip(middles, parents - reach, parents + reach), middles - play, middles + play)
    directions = np.where((places == middles).all(axis=1, keepdims=True), (1.0, -1.0), places - middles)
    return places, np.where((places == parents).all(axis=1, keepdims=True), directions, places - parents)


def _split(offsets: Floats, directions: Floats, sizes: Ints) -> tuple[Ints, Ints]:
    """An order that brings each run's left half to its front, and how many that half holds."""
    side = np.sign(directions[:, 0] * offsets[:, 1] - directions[:, 1] * offsets[:, 0])
    along = (directions * offsets).sum(axis=1)
    starts = sizes.cumsum() - sizes
    # Sinks on the line may go to either half. They part at the node, unless that would leave a half empty.
    cuts = sizes // 2
    for left in (side < 0, side <= 0, (side < 0) | ((side == 0) & (along < 0))):
        counts = np.add.reduceat(left.astype(np.int64), starts)
        cuts = np.where((counts > 0) & (counts < sizes), counts, cuts)
    return np.lexsort((along, side, np.arange(len(sizes)).repeat(sizes))), cuts
