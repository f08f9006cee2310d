"""Steiner arborescences: short trees in which every sink has a shortest path (Kahng and Robins, section 3.2.4).

All take sinks in any quadrant. A point lies `behind` another if some shortest path from the driver to it passes that
other.
"""

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.tree import Tree
from espalier.steiner.draft import FAR, NONE, draft_of, link
from espalier.steiner.editing import finished, within_stretch
from espalier.steiner.inputs import Lattice, as_pins, hanan_points
from espalier.steiner.shallow.salt import new_room
from espalier.steiner.shallow.sweep import join_loose_nodes


def rao(pins: ArrayLike) -> Tree:
    """Rao's arborescence: keep merging the two subtrees whose paths can part farthest from the driver.

    In one quadrant it is at most twice as long as the best arborescence. O(n log n).
    """
    lattice = Lattice(as_pins(pins, method="rao"))
    size = len(lattice.pins)
    nodes, pairs, _, ring, _ = new_room(size)
    nodes["x"][:size], nodes["y"][:size] = lattice.pins.T
    nodes["parent"][:size] = NONE
    count = join_loose_nodes(nodes, size, ring, pairs)
    link(nodes, count)
    return within_stretch(finished(lattice, nodes, size, count), 0)


def a_tree(pins: ArrayLike) -> Tree:
    """Cong, Leung and Zhou's A-tree: make the moves that cannot hurt, and Rao's merge when there is none.

    In one quadrant it is at most twice as long as the best arborescence. O(n³), up to 300 pins.
    """
    lattice = Lattice(as_pins(pins, limit=300, method="a_tree"))
    forest = _Forest(lattice.pins - lattice.pins[0])
    while len(roots := forest.roots()):
        if not any(forest.move_safely(root) for root in roots):
            forest.merge_farthest(roots)
    return _finish(lattice, forest.points, forest.parents)


def i1arb(pins: ArrayLike) -> Tree:
    """Iterated 1-arborescence: keep adding the Hanan point that most shortens the minimum spanning arborescence.

    O(n⁴), up to 200 pins.
    """
    lattice = Lattice(as_pins(pins, limit=200, method="i1arb"))
    points = lattice.pins - lattice.pins[0]
    size, candidates = len(points), hanan_points(points).astype(np.int64)
    while True:
        parents = _nearest_in_front(points)
        kept = (np.arange(len(points)) < size) | (np.bincount(parents[1:], minlength=len(points)) >= 2)
        if not kept.all():
            points = points[kept]
            continue
        gains = np.empty(len(candidates))
        _score(points, np.abs(points - points[np.maximum(parents, 0)]).sum(axis=1), candidates, gains)
        if gains.max() <= 0:
            return _finish(lattice, points, parents)
        points = np.concatenate((points, candidates[[np.argmax(gains)]]))


def _finish(lattice: Lattice, points: Ints, parents: Ints) -> Tree:
    nodes = draft_of(points + lattice.pins[0], parents)
    return within_stretch(finished(lattice, nodes, len(lattice.pins), len(points)), 0)


def _parting(a: Array, b: Array) -> Array:
    """The farthest point that shortest paths from the origin to `a` and to `b` can share."""
    return np.clip(b, np.minimum(a, 0), np.maximum(a, 0))


def _nearest_in_front(points: Ints) -> Ints:
    """The parents in a minimum spanning arborescence. Of points in one place, the earlier is in front."""
    radii, gaps = np.abs(points).sum(axis=1), np.abs(points[:, None] - points).sum(axis=2)
    behind = (radii + gaps == radii[:, None]) & ((gaps > 0) | np.tri(len(points), k=-1, dtype=bool))
    return np.concatenate(([NONE], np.where(behind, gaps, FAR).argmin(axis=1)[1:]))


@kernel(allocates=False)
def _score(points: Ints, wires: Ints, candidates: Ints, gains: Floats) -> None:
    """What each candidate saves the points behind it, less its own wire."""
    for c in range(len(candidates)):
        x, y = candidates[c, 0], candidates[c, 1]
        own = radius = abs(x) + abs(y)
        saved = 0
        for v in range(len(points)):
            gap, farther = abs(points[v, 0] - x) + abs(points[v, 1] - y), abs(points[v, 0]) + abs(points[v, 1]) - radius
            saved += max(wires[v] - gap, 0) if gap == farther > 0 else 0
            own = min(own, gap if gap == -farther else own)
        gains[c] = saved - own


class _Forest:
    """Subtrees that grow towards the driver, which is at the origin."""

    def __init__(self, pins: Ints) -> None:
        self.points, self.parents = pins, np.full(len(pins), NONE)

    def roots(self) -> Ints:
        """The tops of the subtrees that do not reach the driver yet, the farthest first."""
        roots = np.flatnonzero(self.parents == NONE)[1:]
        return roots[np.argsort(-np.abs(self.points[roots]).sum(axis=1), kind="stable")]

    def move_safely(self, root: int) -> bool:
        """Extend a root as far as no other root could want it to go another way. False if that is not at all."""
        here = self.points[root]
        edges, joins = self._nearest_wire(root)
        gap = np.abs(joins[0] - here).sum()
        others = self.points[self.parents == NONE]
        partings = _parting(here, others)
        offsets = np.abs(partings - here)[(partings != others).any(axis=1) & (partings != here).any(axis=1)]
        offsets = offsets[offsets.sum(axis=1) < gap]  # of the roots that could share wire with this one sooner
        if not len(offsets):
            self._join(root, edges[0], joins[0])
            return True
        for axis in range(2):
            step = min(offsets[:, axis].min(), np.abs(joins[:, axis] - here[axis]).max())
            if step and not offsets[:, 1 - axis].any():
                self._add(here - np.sign(here) * step * (np.arange(2) == axis), [root])
                return True
        return False

    def merge_farthest(self, roots: Ints) -> None:
        partings = _parting(self.points[roots, None], self.points[roots])
        radii = np.abs(partings).sum(axis=2)
        np.fill_diagonal(radii, -1)
        first, second = divmod(int(radii.argmax()), len(roots))
        self._add(partings[first, second], [roots[first], roots[second]])

    def _nearest_wire(self, root: int) -> tuple[Ints, Ints]:
        """The nearest points of other subtrees that a root lies behind: their edges' lower ends, and the points."""
        here = self.points[root]
        tops = np.where(self.parents[:, None] == NONE, self.points, self.points[self.parents])
        own = (tops == here).all(axis=1) & (self.parents != NONE)
        own[root] = True
        joins = _parting(here, self.points)
        gaps = np.where((_parting(here, tops) == tops).all(axis=1) & ~own, np.abs(joins - here).sum(axis=1), FAR)
        edges = np.flatnonzero(gaps == gaps.min())
        return edges, joins[edges]

    def _join(self, root: int, lower: int, place: Ints) -> None:
        if (place == self.points[lower]).all():
            self.parents[root] = lower
        else:
            above = self.parents[lower]
            self._add(place, [root, lower])
            self.parents[-1] = above

    def _add(self, place: Ints, children: list[int]) -> None:
        self.parents[children] = len(self.points)
        self.points, self.parents = np.vstack((self.points, place)), np.append(self.parents, NONE)
