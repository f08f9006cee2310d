"""Edits to a finished tree that lengthen neither it nor any path in it."""

import heapq

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.core.tree import Tree
from espalier.steiner.draft import draft_of, move, split, tidy_rows
from espalier.steiner.lattice import Lattice
from espalier.steiner.pins import as_pins
from espalier.steiner.refinement import best_overlap

_MAX_CHILDREN = 1000  # the pairs of edges at a point are searched again after each merge there
_ROUNDING = 1e-12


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


def steinerize(tree: Tree) -> Tree:
    """Let neighbouring edges share wire, which shortens a spanning tree by about 9% and lengthens no path.

    The pair that saves most is merged first, in O(n log n) for a tree of bounded degree (Kahng and Robins, 3.2.5).

    Raises:
        InputError: if the tree is not rooted at its first pin, has snaked or sized wires, or has a point with more
            than 1,000 children.
    """
    if type(tree) is not Tree or tree.root or tree.wires is not None or tree.widths is not None:
        raise InputError(
            "steinerize takes a Tree rooted at its first pin, with no snaked or sized wire; build one first"
        )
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
