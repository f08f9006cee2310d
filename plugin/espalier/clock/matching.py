"""Iterated matching: subtrees are paired level by level, and each link is tapped where the skew is least.

CLOCK1 works in the open plane, and CLOCK2 where wire must go round blockages.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.agglomeration import children_first, greedy_matching
from espalier.clock.embedding import binary_tree
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_box, as_numbers, as_points
from espalier.core.kernel import kernel
from espalier.core.tree import Tree

# A subtree is a row of four numbers: its root's x and y, and its shortest and longest path to a sink.
SHORTEST, LONGEST = 2, 3
_PAIRINGS = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]])
_MAX_SWEEPS = 200

MAX_SINKS = 2000
MAX_BLOCKAGES = 200


def clock1(sinks: ArrayLike, *, uncross: bool = True, flip: bool = True) -> Tree:
    """A tree of nearly equal path lengths and no snaking, by iterated greedy matching (Kahng and Robins, section 4.2).

    There are ceil(log2 n) levels. With `flip`, four sinks or fewer get zero skew, and more nearly always do.
    O(n log n), and O(n^1.5) with `uncross` on spread-out sinks.

    Args:
        sinks: n x 2 coordinates.
        uncross: exchange the ends of two links wherever they cross or that saves wire.
        flip: try the other two ways to pair each node's four grandchildren; take the least skew, then the least wire.
    """
    merges, subtrees = _matched(as_points(sinks), uncross, flip)
    return binary_tree(np.ascontiguousarray(subtrees[:, :2]), merges)


def matching_merges(sinks: Floats) -> Ints:
    """The topology of `clock1`."""
    return _matched(sinks, True, True)[0]


def tap_distance(a: Floats, b: Floats, lengths: Floats) -> Floats:
    """How far from subtree `a` to tap a link of this length to `b`, so that the skew is least."""
    lead = (b[..., SHORTEST] + b[..., LONGEST] - a[..., SHORTEST] - a[..., LONGEST]) / 2
    return np.clip((lengths + lead) / 2, 0, lengths)


def joined(a: Floats, b: Floats, taps: Floats, to_a: Floats, to_b: Floats) -> Floats:
    """The subtrees whose roots are at `taps`, at these distances from their two children."""
    shortest = np.minimum(a[..., SHORTEST] + to_a, b[..., SHORTEST] + to_b)
    longest = np.maximum(a[..., LONGEST] + to_a, b[..., LONGEST] + to_b)
    return np.concatenate((taps, shortest[..., None], longest[..., None]), axis=-1)


def _matched(sinks: Floats, uncross: bool, flip: bool) -> tuple[Ints, Floats]:
    count = made = len(sinks)
    subtrees, children = np.zeros((2 * count - 1, 4)), np.zeros((2 * count - 1, 2), np.int64)
    subtrees[:count, :2] = sinks
    roots = np.arange(count)
    while len(roots) > 1:
        pairs = roots[greedy_matching(subtrees[roots, :2])]
        if uncross:
            _uncross(subtrees, pairs)
        if flip:
            _flip(subtrees, children, pairs[pairs.min(axis=1) >= count])
        parents = made + np.arange(len(pairs))
        children[parents], subtrees[parents] = pairs, _tapped(subtrees[pairs])[0]
        roots, made = np.concatenate((np.setdiff1d(roots, pairs), parents)), made + len(pairs)
    merges, rows = children_first(children[count:])
    return merges, np.concatenate((subtrees[:count], subtrees[count + rows]))


def _tapped(pairs: Floats) -> tuple[Floats, Floats]:
    """Pairs of subtrees joined by straight links, and the links' lengths."""
    a, b = pairs[..., 0, :], pairs[..., 1, :]
    steps = b[..., :2] - a[..., :2]
    lengths = np.abs(steps).sum(axis=-1)
    to_a = tap_distance(a, b, lengths)
    shares = np.divide(to_a, lengths, out=np.zeros_like(to_a), where=lengths > 0)
    return joined(a, b, a[..., :2] + shares[..., None] * steps, to_a, lengths - to_a), lengths


def _flip(subtrees: Floats, children: Ints, pairs: Ints) -> None:
    """Give each pair of nodes the best of the three Hs over their four children."""
    options = children[pairs].reshape(-1, 4)[:, _PAIRINGS].reshape(-1, 3, 2, 2)
    halves, legs = _tapped(subtrees[options])
    wholes, bars = _tapped(halves)
    skews = wholes[..., LONGEST] - wholes[..., SHORTEST]
    rounding = 1e-12 * np.abs(wholes).max(axis=(1, 2))
    least_skewed = skews <= (skews.min(axis=1) + rounding)[:, None]
    best = np.arange(len(pairs)), np.where(least_skewed, legs.sum(axis=2) + bars, np.inf).argmin(axis=1)
    children[pairs], subtrees[pairs] = options[best], halves[best]


def _uncross(points: Floats, pairs: Ints) -> None:
    """Exchange ends until no links cross and no two can save wire. Only rounding could make that cycle."""
    rounding = 1e-12 * np.abs(points).max()
    for _ in range(_MAX_SWEEPS):
        # Two links gain by an exchange only if they are closer together than the longer is long.
        ends = points[pairs, :2]
        lengths = np.abs(ends[:, 0] - ends[:, 1]).sum(axis=1, keepdims=True)
        reaches = np.hstack((ends.min(axis=1) - lengths, ends.max(axis=1) + lengths))
        order = np.argsort(reaches[:, 0], kind="stable")
        pairs[:] = pairs[order]
        if not _sweep(points, pairs, reaches[order], rounding):
            return


@kernel(allocates=False)
def _sweep(points: Floats, pairs: Ints, reaches: Floats, rounding: float) -> bool:
    """One pass from left to right, which says whether it changed anything. The reaches go stale meanwhile."""
    changed = False
    for first in range(len(pairs)):
        for second in range(first + 1, len(pairs)):
            if reaches[second, 0] >= reaches[first, 2]:
                break
            if max(reaches[first, 1], reaches[second, 1]) >= min(reaches[first, 3], reaches[second, 3]):
                continue
            a, b, c, d = pairs[first, 0], pairs[first, 1], pairs[second, 0], pairs[second, 1]
            if _span(points, a, d) + _span(points, b, c) < _span(points, a, c) + _span(points, b, d):
                c, d = d, c
            gain = _span(points, a, b) + _span(points, c, d) - _span(points, a, c) - _span(points, b, d)
            if gain > rounding or (_parts(points, a, b, c, d) and _parts(points, c, d, a, b)):
                pairs[first, 1], pairs[second, 0], pairs[second, 1] = c, b, d
                changed = True
    return changed


@kernel(allocates=False)
def _parts(points: Floats, a: int, b: int, c: int, d: int) -> bool:
    """Whether the line through a and b has c on one side and d on the other."""
    x, y, dx, dy = points[a, 0], points[a, 1], points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    side_of_c = dx * (points[c, 1] - y) - dy * (points[c, 0] - x)
    return side_of_c * (dx * (points[d, 1] - y) - dy * (points[d, 0] - x)) < 0


@kernel(allocates=False)
def _span(points: Floats, a: int, b: int) -> float:
    return abs(points[a, 0] - points[b, 0]) + abs(points[a, 1] - points[b, 1])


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


class Detours:
    """Shortest rectilinear paths that may run along the edge of a blockage, but not through it.

    A shortest path can be slid aside until each of its turns back is at a rectangle's corner. So it is a chain of
    L shapes between corners, and the corners are the only graph that is needed.
    """

    def __init__(self, blockages: Floats) -> None:
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        self.blockages = blockages
        corners = np.unique(blockages[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2), axis=0)
        self.corners = corners[~self.covers(corners)]
        graph = csgraph_from_dense(self._direct(self.corners, self.corners), null_value=np.inf)
        self._between, self._previous = shortest_path(graph, return_predecessors=True)

    def covers(self, points: Floats) -> Bools:
        """Whether each point is strictly inside a blockage."""
        within = (self.blockages[:, :2] < points[:, None]) & (points[:, None] < self.blockages[:, 2:])
        return np.asarray((within[..., 0] & within[..., 1]).any(axis=1))

    def distances(self, points: Floats) -> Floats:
        """From each point to each; infinite where there is no way."""
        last_legs = self._direct(self.corners, points)
        to_corners = np.full(last_legs.shape, np.inf)
        for corner, first_legs in enumerate(last_legs):
            np.minimum(to_corners, self._between[corner][:, None] + first_legs, out=to_corners)
        distances = self._direct(points, points)
        for to_corner, from_corner in zip(to_corners, last_legs, strict=True):
            np.minimum(distances, to_corner[:, None] + from_corner, out=distances)
        return np.minimum(distances, distances.T)

    def path(self, start: Floats, end: Floats) -> Floats:
        """The ends and bends of a shortest path, which must exist."""
        stops = np.array([start, end])
        if self._direct(stops[:1], stops[1:])[0, 0] == np.inf:
            first_legs, last_legs = self._direct(stops, self.corners)
            lengths = first_legs[:, None] + self._between + last_legs
            first, last = np.unravel_index(lengths.argmin(), lengths.shape)
            passed = [last]
            while passed[-1] != first:
                passed.append(self._previous[first, passed[-1]])
            stops = np.concatenate((stops[:1], self.corners[passed[::-1]], stops[1:]))
        across_first = self._clear(stops[:-1], stops[1:]).diagonal()
        bends = np.where(np.column_stack((across_first, ~across_first)), stops[1:], stops[:-1])
        return np.insert(stops, np.arange(1, len(stops)), bends, axis=0)

    def _direct(self, starts: Floats, ends: Floats) -> Floats:
        """From each start to each end by a single L; infinite where both are blocked."""
        lengths = np.abs(starts[:, :1] - ends[:, 0]) + np.abs(starts[:, 1:] - ends[:, 1])
        return np.where(self._clear(starts, ends) | self._clear(ends, starts).T, lengths, np.inf)

    def _clear(self, starts: Floats, ends: Floats) -> Bools:
        """Whether the L from each start to each end is free that runs along x first."""
        left, right = self._reach(starts, 0)
        bottom, top = self._reach(ends, 1)
        x, y = ends[:, 0], starts[:, 1:]
        return (left[:, None] <= x) & (x <= right[:, None]) & (bottom <= y) & (y <= top)

    def _reach(self, points: Floats, axis: int) -> tuple[Floats, Floats]:
        """How far a wire can run from each point, down and up an axis."""
        along, across = points[:, axis, None], points[:, 1 - axis, None]
        low, high = self.blockages[:, axis], self.blockages[:, axis + 2]
        in_line = (self.blockages[:, 1 - axis] < across) & (across < self.blockages[:, 3 - axis])
        below = np.where(in_line & (low < along), high, -np.inf).max(axis=1, initial=-np.inf)
        return below, np.where(in_line & (high > along), low, np.inf).min(axis=1, initial=np.inf)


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
