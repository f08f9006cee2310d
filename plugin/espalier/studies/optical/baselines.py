"""Trees at any angle, on which light and copper are then chosen (Liu, section 5.3.2)."""

import cmath
import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import networkx as nx

from espalier.studies.optical.geometry import Point, nearest

_LEAST_GAIN = 1e-3  # of a pair of edges' length, for a Steiner point to be worth having
_LEAST_ANGLE = math.radians(5)  # between the arms of a star
_MOST_PIECES = 4  # of an edge


class Baseline(NamedTuple):
    """A tree from node 0, with each parent before its children."""

    points: list[Point]
    parents: list[int]
    is_sink: list[bool]
    is_cut: list[bool]  # the node only divides a straight edge


def baselines(pins: Sequence[Point], piece: float) -> list[Baseline]:
    """The Steiner tree; and where they differ, the spanning tree, which has fewer splits, and the star, which has one.

    Long edges are cut in pieces of `piece` or more, so that light may cover part of one, or be regenerated on it.
    """
    star = nx.Graph([(pins[0], pin) for pin in pins[1:]])
    if len(pins) == 2:
        return [_rooted(star, pins, piece)]
    complete = nx.Graph([(one, other, {"weight": math.dist(one, other)}) for one, other in combinations(pins, 2)])
    spanning = nx.minimum_spanning_tree(complete)
    trees = [_with_steiner_points(spanning.copy()), spanning]
    if all(_angle(pins[0], one, other) > _LEAST_ANGLE for one, other in combinations(pins[1:], 2)):
        trees.append(star)
    different = {frozenset(map(frozenset, tree.edges)): tree for tree in trees}
    return [_rooted(tree, pins, piece) for tree in different.values()]


def _with_steiner_points(tree: nx.Graph) -> nx.Graph:
    """Iterated 1-Steiner in the plane: add the Fermat point of two adjacent edges that saves most, while any does."""
    while True:
        corners = [(node, *pair) for node in tree for pair in combinations(tree[node], 2)]
        gain, point, (node, one, other) = max((*_fermat_point(corner), corner) for corner in corners)
        if gain <= 0 or point in tree:
            return tree
        tree.remove_edges_from([(node, one), (node, other)])
        tree.add_edges_from((point, end) for end in (node, one, other))


def _fermat_point(corner: Sequence[Point]) -> tuple[float, Point]:
    """What the point nearest to three others saves over the first one's edges to the other two, and that point."""
    a, b, c = corner
    triples = (a, b, c), (b, c, a), (c, a, b)
    angles = [_angle(*triple) for triple in triples]
    if max(angles) >= 2 * math.pi / 3 - 1e-9:
        return 0.0, a
    weights = [
        math.dist(*each[1:]) / math.sin(angle + math.pi / 3) for each, angle in zip(triples, angles, strict=True)
    ]
    mean = sum(weight * complex(*point) for weight, point in zip(weights, corner, strict=True)) / sum(weights)
    point, before = nearest(mean.real, mean.imag), math.dist(a, b) + math.dist(a, c)
    return before * (1 - _LEAST_GAIN) - sum(math.dist(point, end) for end in corner), point


def _angle(apex: Point, one: Point, other: Point) -> float:
    return abs(cmath.phase((complex(*one) - complex(*apex)) / (complex(*other) - complex(*apex))))


def _rooted(tree: nx.Graph, pins: Sequence[Point], piece: float) -> Baseline:
    rooted, numbers = Baseline([pins[0]], [-1], [False], [False]), {pins[0]: 0}
    for start, end in nx.dfs_edges(tree, pins[0]):
        pieces, parent = min(max(int(math.dist(start, end) / piece), 1), _MOST_PIECES), numbers[start]
        for at in range(1, pieces + 1):
            rooted.points.append(nearest(*(a + (b - a) * at / pieces for a, b in zip(start, end, strict=True))))
            rooted.parents.append(parent)
            rooted.is_sink.append(at == pieces and end in pins)
            rooted.is_cut.append(at < pieces)
            parent = len(rooted.points) - 1
        numbers[end] = parent
    return rooted
