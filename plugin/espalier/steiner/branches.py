"""A tree that plain Python can edit."""

import numpy as np

from espalier.core.tree import Tree


class Branches:
    """A tree rooted at point 0, with children as well as parents. A Steiner point that is dropped has parent -1."""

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
