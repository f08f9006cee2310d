"""Shallow-light Steiner trees of a general graph's distances.

Chen, VLSI Routing: Seeing Nano Tree in Giga Forest (thesis, 2019), section 3.1; ES is Elkin and Solomon's. These trees
are abstract. No path in them is shorter than the graph's own, but their Steiner vertices lie nowhere in the graph.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import networkx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from espalier.core.arrays import Floats, Ints
from espalier.steiner.graphs.indexed import Weight, as_indexed, check_reached, spanning_tree
from espalier.steiner.inputs import as_eps


@dataclass(frozen=True)
class SteinerVertex:
    """A vertex that is not a node of the graph."""

    number: int


class _Cluster(NamedTuple):
    """A subtree of the Steiner shortest-path tree. Its `depth` is Chen's t."""

    top: int
    depth: float
    leaves: Ints


def graph_salt(
    graph: networkx.Graph, terminals: Iterable[Hashable], *, eps: float = 0.25, weight: Weight = "weight"
) -> networkx.Graph:
    """SALT: no path from the first terminal is over 1 + eps times the shortest.

    For 0 < eps <= 2 it weighs at most 2 + ceil(log2(2 / eps)) times the terminals' minimum spanning tree. One
    shortest-path search for each of k terminals, then O(k^2). `weight` is as in `kmb`.

    Returns:
        A tree whose edges have a `weight`, and whose nodes say whether they are `steiner` vertices or terminals.
        `graph["cost"]` is its weight.
    """
    return _on_distances(graph, terminals, weight, as_eps(eps), _salt)


def graph_es(
    graph: networkx.Graph, terminals: Iterable[Hashable], *, eps: float = 0.25, weight: Weight = "weight"
) -> networkx.Graph:
    """As `graph_salt`, but by its predecessor: stretch 1 + 2 eps, and weight 4 + 2 ceil(log2(2 / eps))."""
    return _on_distances(graph, terminals, weight, as_eps(eps), _es)


def _salt(distances: Floats, eps: float) -> networkx.Graph:
    """Algorithm 3.2, with ties going to the shorter edge."""
    direct, spanning = distances[0], _spanning_graph(distances)
    labels, parents, breakpoints = np.full(len(direct), np.inf), dict[int, int](), []
    labels[0] = 0
    for parent, child, way in networkx.dfs_labeled_edges(spanning, 0):
        if way == "nontree" or parent == child:
            continue
        start, end = (parent, child) if way == "forward" else (child, parent)
        offer = labels[start] + distances[start, end]
        is_tie = offer == labels[end] > labels[start] and end in parents
        if (offer < labels[end] and (way == "forward" or end in parents)) or (
            is_tie and distances[start, end] < distances[parents[end], end]
        ):
            labels[end], parents[end] = offer, start
        if way == "forward" and labels[child] > (1 + eps) * direct[child]:
            breakpoints.append(child)
            labels[child] = direct[child]
            del parents[child]
    joined = np.array([0, *breakpoints])
    tour = joined[_tour(_spanning_graph(distances[np.ix_(joined, joined)]))]
    tree = _shortest_path_tree(distances, tour.tolist(), choose_pairs=True)
    tree.add_weighted_edges_from((point, parent, distances[point, parent]) for point, parent in parents.items())
    return tree


def _es(distances: Floats, eps: float) -> networkx.Graph:
    """Algorithm 3.1."""
    spanning, breakpoints, walked = _spanning_graph(distances), [0], 0.0
    for last, point in itertools.pairwise(_tour(spanning)):
        walked += distances[last, point]
        if walked > eps * distances[0, point]:
            breakpoints.append(point)
            walked = 0.0
    union = networkx.compose(spanning, _shortest_path_tree(distances, breakpoints, choose_pairs=False))
    before, _ = networkx.dijkstra_predecessor_and_distance(union, 0)
    kept: dict[int, int] = {}
    for point in range(len(distances)):
        while point and point not in kept:
            kept[point] = before[point][0]
            point = kept[point]
    return networkx.Graph([(point, parent, union.edges[point, parent]) for point, parent in kept.items()])


def _shortest_path_tree(distances: Floats, tour: list[int], *, choose_pairs: bool) -> networkx.Graph:
    """Algorithm 3.3: merge neighbours along a tour, level by level. ES pairs them as they come."""
    tree, numbers, direct = networkx.Graph(), itertools.count(len(distances)), distances[0]
    level = [_Cluster(point, direct[point], np.array([point])) for point in tour]

    def cost(left: _Cluster, right: _Cluster) -> float:
        """Equation 3.5. A leaf lies as far below its cluster's top as it is deeper."""
        beyond = distances[np.ix_(left.leaves, right.leaves)] - direct[left.leaves, None] - direct[right.leaves]
        return max(beyond.max() + left.depth + right.depth, abs(left.depth - right.depth))

    def merged(left: _Cluster, right: _Cluster) -> _Cluster:
        upper, lower = sorted([left, right], key=lambda cluster: cluster.depth)
        rise = (cost(left, right) - (lower.depth - upper.depth)) / 2
        top, depth = upper.top, upper.depth
        if rise > 1e-12 * lower.depth and upper.top != 0:  # else the new vertex would lie on the upper one
            top, depth = next(numbers), max(upper.depth - rise, 0.0)
            tree.add_edge(top, upper.top, weight=upper.depth - depth)
        tree.add_edge(top, lower.top, weight=lower.depth - depth)
        return _Cluster(top, depth, np.concatenate([left.leaves, right.leaves]))

    while len(level) > 1:
        if choose_pairs:
            costs = np.array([cost(*pair) for pair in itertools.pairwise([*level, level[0]])] * 2)
            start = min(range(len(level)), key=lambda first: costs[first : first + len(level) - 1 : 2].sum())
            level = level[start:] + level[:start]
        level = list(map(merged, level[::2], level[1::2])) + level[len(level) // 2 * 2 :]
    return tree


def _spanning_graph(distances: Floats) -> networkx.Graph:
    order, parents = spanning_tree(distances)
    tree = networkx.empty_graph(1)
    tree.add_weighted_edges_from((int(parents[point]), point, distances[parents[point], point]) for point in order[1:])
    return tree


def _tour(spanning: networkx.Graph) -> list[int]:
    return list(networkx.dfs_preorder_nodes(spanning, 0))


def _on_distances(
    graph: networkx.Graph,
    terminals: Iterable[Hashable],
    weight: Weight,
    eps: float,
    build: Callable[[Floats, float], networkx.Graph],
) -> networkx.Graph:
    """Build on the distances between the terminals, then name the nodes as the graph does."""
    indexed = as_indexed(graph, terminals, weight)
    distances = dijkstra(indexed.costs, indices=indexed.terminals)[:, indexed.terminals]
    check_reached(indexed, distances[0])
    names = [indexed.nodes[node] for node in indexed.terminals]
    twins = (distances == 0).argmax(axis=1)  # terminals at no distance from each other count as the first of them
    distinct = np.unique(twins)
    built = build(distances[np.ix_(distinct, distinct)], eps)

    def name(point: int) -> Hashable:
        return names[distinct[point]] if point < len(distinct) else SteinerVertex(point - len(distinct))

    tree = networkx.Graph(root=names[0], cost=float(built.size("weight")))
    tree.add_nodes_from(names, steiner=False)
    tree.add_nodes_from((name(point) for point in built if point >= len(distinct)), steiner=True)
    tree.add_weighted_edges_from(
        (name(one), name(other), float(cost)) for one, other, cost in built.edges(data="weight")
    )
    tree.add_weighted_edges_from((names[twin], names[point], 0.0) for point, twin in enumerate(twins) if twin != point)
    return tree
