"""Finishing a tree, and editing a finished one. No edit here lengthens the tree or a path, but for `within_stretch`."""

import heapq
from collections import Counter
from collections.abc import Sequence

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.core.tree import Tree
from espalier.steiner.draft import best_overlap, draft_of, move, split, tidy_rows
from espalier.steiner.inputs import Lattice, as_pins, as_plain_tree

_MAX_CHILDREN = 1000  # the pairs of edges at a point are searched again after each merge there
_ROUNDING = 1e-12

Place = tuple[float, float]


def steinerize(tree: Tree) -> Tree:
    """Let neighbouring edges share wire, which shortens a spanning tree by about 9% and lengthens no path.

    The pair that saves most is merged first, in O(n log n) for a tree of bounded degree (Kahng and Robins, 3.2.5).

    Raises:
        InputError: if the tree is not rooted at its first pin, has snaked or sized wires, or has a point with more
            than 1,000 children.
    """
    if as_plain_tree(tree, "steinerize").widths is not None:
        raise InputError("steinerize takes no sized wires; call it before size_wires")
    if np.bincount(tree.parents + 1).max() > _MAX_CHILDREN:
        raise InputError(f"steinerize takes at most {_MAX_CHILDREN:,} children at a point; use salt for so large a net")
    lattice, count = Lattice(as_pins(tree.points)), len(tree.points)
    nodes = draft_of(lattice.pins, tree.parents)
    queue = sorted((-best_overlap(nodes, v)[0], v) for v in range(count))
    while queue[0][0] and count < len(nodes):
        promised, v = heapq.heappop(queue)
        overlap, first, second, x, y = best_overlap(nodes, v)
        if overlap == -promised:  # merges nearby may have taken some of it since
            split(nodes, second, count, x, y)
            move(nodes, first, count)
            heapq.heappush(queue, (-best_overlap(nodes, count)[0], count))
            count += 1
        heapq.heappush(queue, (-best_overlap(nodes, v)[0], v))
    return finished(lattice, nodes, tree.pin_count, count)


def pruned(points: Array, parents: Ints, pin_count: int) -> Tree:
    """The tree rooted at point 0, less the Steiner points that do not branch. Those of degree 3 are centred."""
    lattice = Lattice(points)
    return finished(lattice, draft_of(lattice.pins, parents), pin_count, len(points))


def finished(lattice: Lattice, nodes: Array, pin_count: int, count: int) -> Tree:
    """A draft on a lattice, tidied, as a tree."""
    rows = tidy_rows(nodes, pin_count, count)
    return lattice.tree(rows[:, :2], rows[:, 2], pin_count)


def within_stretch(tree: Tree, eps: float) -> Tree:
    """Join straight to the driver any pin that rounding to the lattice has left with too long a path.

    That takes a net whose scales differ some billion times, such as a tight cluster with a pin far away.
    """
    while tree.points.dtype.kind == "f" and tree.stretch > (1 + eps) * (1 + _ROUNDING):
        parents = tree.parents.copy()
        parents[np.flatnonzero(tree.stretches > (1 + eps) * (1 + _ROUNDING))] = 0
        shorter = pruned(tree.points, parents, tree.pin_count)
        tree = shorter if shorter.stretch < tree.stretch else Tree(tree.points, parents, tree.pin_count)
    return tree


class Branches:
    """A tree rooted at point 0 that plain Python can edit. A Steiner point that is dropped has parent -1."""

    def __init__(self, tree: Tree) -> None:
        self._dtype, self.pin_count = tree.points.dtype, tree.pin_count
        self.points: list[list[float]] = tree.points.tolist()
        self.parents = [-1] * len(self.points)
        self.children: list[set[int]] = [set() for _ in self.points]
        for point, parent in enumerate(tree.parents.tolist()):
            self.move(point, parent)

    def move(self, point: int, parent: int) -> None:
        """Hang a point from another parent."""
        self.children[self.parents[point]].discard(point)
        self.parents[point] = parent
        if parent >= 0:
            self.children[parent].add(point)

    def add(self, place: list[float], parent: int, *children: int) -> int:
        """A new Steiner point, between a parent and children."""
        point = len(self.points)
        self.points.append(place)
        self.parents.append(-1)
        self.children.append(set())
        self.move(point, parent)
        for child in children:
            self.move(child, point)
        return point

    def tidy(self, point: int) -> None:
        """Drop a Steiner point where no branch forks, and merge a point into a parent that lies at the same place."""
        parent = self.parents[point]
        if parent < 0:
            return
        is_steiner, coincides = point >= self.pin_count, self.points[point] == self.points[parent]
        if coincides and not is_steiner and parent >= self.pin_count:
            self.move(point, self.parents[parent])
            self._pass_children(parent, point)
            self.move(parent, -1)
            self.tidy(point)
        elif coincides or (is_steiner and len(self.children[point]) < 2):
            self._pass_children(point, parent)
            if is_steiner:
                self.move(point, -1)

    def top_down(self) -> list[int]:
        """The points, parents first."""
        order = [0]
        for point in order:
            order += sorted(self.children[point])
        return order

    def tidy_all(self) -> None:
        """`tidy` until nothing changes."""
        before = None
        while before != self.parents:
            before = self.parents.copy()
            for point in reversed(self.top_down()):
                self.tidy(point)

    def tree(self) -> Tree:
        """The tidied tree."""
        self.tidy_all()
        parents = np.array(self.parents)
        kept = (parents >= 0) | (np.arange(len(parents)) < self.pin_count)
        numbers = np.append(np.cumsum(kept) - 1, -1)
        return Tree(np.array(self.points, dtype=self._dtype)[kept], numbers[parents[kept]], self.pin_count)

    def _pass_children(self, point: int, heir: int) -> None:
        for child in list(self.children[point]):
            self.move(child, heir)


# Trees whose every edge is horizontal or vertical, so that they fix where the wire runs.


def grid_nodes(pins: Array, xs: Array, ys: Array) -> Ints:
    """The number of each pin's node, counting row by row, on a grid whose lines pass through all the pins."""
    return np.searchsorted(ys, pins[:, 1]) * len(xs) + np.searchsorted(xs, pins[:, 0])


def grid_places(nodes: Ints, xs: Array, ys: Array) -> Array:
    """The coordinates of nodes, along a new last axis."""
    return np.stack([xs[nodes % len(xs)], ys[nodes // len(xs)]], axis=-1)


def tree_of_segments(pins: Array, segments: Sequence[Sequence[float]]) -> Tree:
    """The tree of straight segments x0, y0, x1, y1 that each lead away from the driver and meet only at their ends.

    Its Steiner points are the forks and the corners.
    """
    above = {(x1, y1): (x0, y0) for x0, y0, x1, y1 in segments}
    places: list[Place] = [(x, y) for x, y in pins.tolist()]
    numbers = {place: pin for pin, place in reversed(list(enumerate(places)))}
    branches = Counter(above.values())
    for (x, y), place in above.items():
        if place not in numbers and (branches[place] > 1 or (above[place][0] != x and above[place][1] != y)):
            numbers[place] = len(places)
            places.append(place)
    parents = [-1]
    for point, place in enumerate(places[1:], 1):
        if numbers[place] == point:  # otherwise it repeats a pin, and hangs from that one
            place = above[place]
            while place not in numbers:
                place = above[place]
        parents.append(numbers[place])
    return Tree(np.array(places, dtype=pins.dtype), np.array(parents), len(pins))
