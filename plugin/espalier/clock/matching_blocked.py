"""CLOCK2: iterated matching where wire must go round blockages."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.detours import Detours
from espalier.clock.matching import joined, tap_distance
from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_box, as_numbers, as_points
from espalier.core.tree import Tree

MAX_SINKS = 2000
MAX_BLOCKAGES = 200


def clock2(sinks: ArrayLike, blockages: ArrayLike) -> Tree:
    """A tree of nearly equal path lengths that stays out of blockages (Kahng and Robins, section 4.2.3).

    Each of ceil(log2 n) levels matches subtrees by their shortest way round, and taps each way where the skew is
    least. Links exchange ends while that saves wire, so no two of a level share any. O(n^2 b + n b^2 + b^3).

    Args:
        sinks: at most 2,000 x 2 coordinates. A sink may lie on the edge of a blockage.
        blockages: at most 200 rows of (left, bottom, right, top). Wire may run along an edge, and so between two
            blockages that only touch: let them overlap to close the gap.

    Returns:
        The tree, whose edges are all horizontal or vertical: every bend is a point of its own.

    Raises:
        InputError: a sink is inside a blockage, or is walled off from another.
    """
    points = as_points(sinks)
    detours = _checked_detours(points, as_numbers(blockages, "blockages"))
    places, parents = list(points), [-1] * len(points)
    roots, subtrees = np.arange(len(points)), np.column_stack((points, np.zeros_like(points)))
    while len(roots) > 1:
        distances = detours.distances(subtrees[:, :2])
        if np.isinf(distances[0]).any():
            raise InputError(f"blockages wall sink {distances[0].argmax()} off from sink 0; leave a gap between them")
        pairs = _matching(distances)
        new_roots, new_subtrees = [], []
        for a, b in pairs:
            path = detours.path(subtrees[a, :2], subtrees[b, :2])
            along = np.concatenate(([0.0], np.abs(np.diff(path, axis=0)).sum(axis=1).cumsum()))
            to_a = tap_distance(subtrees[a], subtrees[b], along[-1])
            past = min(int(np.searchsorted(along, to_a, "right")), len(path) - 1)
            start, end = path[past - 1], path[past]
            tap = start + np.sign(end - start) * np.minimum(to_a - along[past - 1], np.abs(end - start))
            tap = np.clip(tap, np.minimum(start, end), np.maximum(start, end))  # rounding must not enter a blockage
            new_roots.append(len(places))
            new_subtrees.append(joined(subtrees[a], subtrees[b], tap, to_a, along[-1] - to_a))
            places.append(tap)
            parents.append(-1)
            _hang(places, parents, roots[a], path[past - 1 : 0 : -1], new_roots[-1])
            _hang(places, parents, roots[b], path[past:-1], new_roots[-1])
        odd = np.setdiff1d(np.arange(len(roots)), pairs)
        roots, subtrees = np.concatenate((roots[odd], new_roots)), np.concatenate((subtrees[odd], new_subtrees))
    return Tree(np.array(places), np.array(parents), len(points))


def _checked_detours(sinks: Floats, blockages: Floats) -> Detours:
    if blockages.size and (blockages.ndim != 2 or blockages.shape[1] != 4):
        raise InputError(f"blockages must be rows of (left, bottom, right, top), but its shape is {blockages.shape}")
    boxes = blockages.reshape(-1, 4)
    if len(sinks) > MAX_SINKS or len(boxes) > MAX_BLOCKAGES:
        raise InputError(
            f"clock2 takes at most {MAX_SINKS:,} sinks and {MAX_BLOCKAGES} blockages, not {len(sinks):,} and "
            f"{len(boxes):,}; cluster the sinks first, or leave out small blockages"
        )
    for row, box in enumerate(boxes):
        as_box(box, f"blockage {row}")
    detours = Detours(boxes)
    covered = detours.covers(sinks)
    if covered.any():
        raise InputError(f"sink {covered.argmax()} is inside a blockage; move it to the blockage's edge")
    return detours


def _matching(distances: Floats) -> Ints:
    """A greedy matching, improved until no two links gain by exchanging ends."""
    costs, free, found = distances + np.diag(np.full(len(distances), np.inf)), np.arange(len(distances)), []
    while len(free) > 1:
        choices = costs.argmin(axis=1)
        mutual = choices[choices] == np.arange(len(free))
        firsts = np.flatnonzero(mutual & (choices > np.arange(len(free))))
        found.append(np.column_stack((free[firsts], free[choices[firsts]])))
        costs, free = costs[~mutual][:, ~mutual], free[~mutual]

    pairs, rounding, unchanged = np.concatenate(found), 1e-12 * distances.max(), 0
    for link in itertools.cycle(range(len(pairs))):
        (a, b), lengths = pairs[link], distances[pairs[:, 0], pairs[:, 1]]
        gains = (lengths[link] + lengths)[:, None] - distances[a][pairs] - distances[b][pairs[:, ::-1]]
        gains[link] = 0
        other, end = np.unravel_index(gains.argmax(), gains.shape)
        unchanged += 1
        if gains[other, end] > rounding:
            pairs[link, 1], pairs[other, end], unchanged = pairs[other, end], b, 0
        if unchanged == len(pairs):
            break
    return pairs


def _hang(places: list[Floats], parents: list[int], child: int, bends: Floats, parent: int) -> None:
    """Join `parent` to `child` by way of the bends, which are listed from the parent down."""
    for bend, following in itertools.pairwise([*bends, places[child]]):
        if (places[parent] != following).all():  # else the wire runs straight on
            places.append(bend)
            parents.append(parent)
            parent = len(places) - 1
    parents[child] = parent
