"""CLOCK1: subtrees are matched in pairs, level by level, and each link is tapped where the skew is least."""

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.embedding import binary_tree
from espalier.clock.linkage import greedy_matching
from espalier.clock.refinement import children_first
from espalier.core.arrays import Floats, Ints
from espalier.core.inputs import as_points
from espalier.core.kernel import kernel
from espalier.core.tree import Tree

# A subtree is a row of four numbers: its root's x and y, and its shortest and longest path to a sink.
SHORTEST, LONGEST = 2, 3
_PAIRINGS = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]])
_MAX_SWEEPS = 200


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
