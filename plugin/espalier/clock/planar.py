"""Planar-DME: a zero-skew tree built from the top down, in which no two edges cross.

Under path-length delay a set's merging segment is its centre, whatever its topology. So a node can be placed before
its sinks are split, and the line from its parent through it splits them into two convex regions that share no wire.
All sets of one depth are handled together, as runs of one array.
"""

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.embedding import binary_tree
from espalier.clock.tilted import tilt, untilt
from espalier.core.arrays import Floats, Ints
from espalier.core.inputs import as_point, as_points
from espalier.core.tree import Tree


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
