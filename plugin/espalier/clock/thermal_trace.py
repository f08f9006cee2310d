"""From a tree to TACO's search, and from the best candidate at the root back down to a tree."""

import numpy as np

from espalier.clock import thermal_diamonds as diamonds
from espalier.clock.embedding import binary_tree
from espalier.clock.refinement import children_first
from espalier.clock.thermal_wire import Heat
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.tree import Tree, sum_below

_TOP_NODES = 15


class Adjuster:
    """Moves the nodes of one tree, as often as asked."""

    def __init__(self, tree: Tree, resistance: float, capacitance: float, loads: Floats, delays: Floats) -> None:
        self._wire, self._loads, self._delays = (resistance, capacitance), loads, delays
        self._merges, self._places = _topology(tree)
        count, parents = tree.pin_count, binary_tree(self._places[:, :2], self._merges).parents
        slots = np.where(np.arange(len(parents)) < count, 1, diamonds.KEPT)
        sizes = sum_below(parents, np.ones(len(parents)))[count:]
        slots[count + np.argsort(sizes, kind="stable")[-_TOP_NODES:]] = diamonds.KEPT_AT_TOP
        self._starts = np.append(0, slots.cumsum())

    def best(self, heat: Heat, hot_share: float, price: float, limit: float) -> Tree | None:
        """The tree with the least spread in drift whose wire, with the way to the old root, is within `limit`."""
        count, starts = len(self._loads), self._starts
        candidates, scores = np.zeros((starts[-1], diamonds.COLUMNS)), np.full(starts[-1], np.inf)
        candidates[:count, :2], scores[:count] = self._places[:count, :2], 0
        candidates[:count, diamonds.LOAD], candidates[:count, diamonds.DELAY] = self._loads, self._delays
        arrays = self._merges, self._places, starts, candidates, scores, np.zeros(diamonds.COLUMNS)
        diamonds.grow_diamonds(diamonds.Search(*arrays, *self._wire, float(hot_share), float(price)), heat)

        roots = candidates[starts[-2] :]
        wire = roots[:, diamonds.LENGTH] + np.abs(roots[:, :2] - self._places[-1, :2]).sum(axis=1)
        roots = roots[(wire <= limit) & (scores[starts[-2] :] < np.inf)]
        if not len(roots):
            return None
        return self._traced(
            candidates, roots[np.argmin(roots[:, diamonds.MOST_DRIFT] - roots[:, diamonds.LEAST_DRIFT])]
        )

    def _traced(self, candidates: Floats, root: Floats) -> Tree:
        merges, count, size = self._merges, len(self._loads), len(self._places)
        chosen = np.tile(root, (size, 1))
        for node in range(size - 1, count - 1, -1):
            choices = chosen[node, [diamonds.CHOICE_A, diamonds.CHOICE_B]]
            chosen[merges[node - count]] = candidates[choices.astype(np.int64)]
        wires, x_first = np.zeros(size), np.zeros(size, bool)
        wires[merges] = chosen[count:, [diamonds.WIRE_A, diamonds.WIRE_B]]
        x_first[merges] = chosen[count:, diamonds.BENDS, None].astype(np.int64) & (1, 2) == 0
        return _with_bends(binary_tree(chosen[:, :2], merges, wires), x_first)


def _topology(tree: Tree) -> tuple[Ints, Floats]:
    """A tree's merges without its bends, and the place of each node beside that of its parent."""
    count, size = tree.pin_count, len(tree.parents)
    fanouts = np.bincount(tree.parents[tree.parents >= 0], minlength=size)
    if fanouts[:count].any() or not np.isin(fanouts[count:], (1, 2)).all() or fanouts[tree.root] == 1:
        raise InputError("taco needs a binary tree whose leaves are its sinks; build one with dme or greedy_dme")
    above = np.where(tree.parents < 0, tree.root, tree.parents)
    while (bent := fanouts[above] == 1).any():
        above[bent] = above[above[bent]]
    nodes = np.flatnonzero(fanouts != 1)
    nodes = np.append(nodes[nodes != tree.root], tree.root)
    names = np.zeros(size, np.int64)
    names[nodes] = np.arange(len(nodes))
    merges, rows = children_first(np.argsort(names[above[nodes[:-1]]], kind="stable").reshape(-1, 2))
    nodes[count:] = nodes[count + rows]
    return merges, np.hstack((tree.points[nodes], tree.points[above[nodes]])).astype(np.float64)


def _with_bends(tree: Tree, x_first: Bools) -> Tree:
    """The tree with a point at the corner of each slanted edge. The two legs share what the edge snakes."""
    slanted = np.flatnonzero((tree.points != tree.points[tree.parents]).all(axis=1) & (tree.parents >= 0))
    starts, ends = tree.points[tree.parents[slanted]], tree.points[slanted]
    bends = np.where(np.column_stack((x_first[slanted], ~x_first[slanted])), ends, starts)
    first_legs = tree.edge_lengths[slanted] * np.abs(bends - starts).sum(axis=1) / np.abs(ends - starts).sum(axis=1)
    parents, wires = np.append(tree.parents, tree.parents[slanted]), np.append(tree.edge_lengths, first_legs)
    parents[slanted] = len(tree.points) + np.arange(len(slanted))
    wires[slanted] -= first_legs
    straight = Tree(np.concatenate((tree.points, bends)), parents, tree.pin_count)
    return Tree(straight.points, parents, tree.pin_count, np.maximum(wires, straight.edge_lengths))
