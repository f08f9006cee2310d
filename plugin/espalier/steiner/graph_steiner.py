"""Short Steiner trees in a weighted graph.

Kahng and Robins, On Optimal Interconnections for VLSI (1995), sections 2.7 and 5.2.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import networkx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from espalier.core.arrays import Floats, Ints
from espalier.steiner.graphs import Indexed, Weight, as_indexed, check_reached, spanning_tree


class Subtree(NamedTuple):
    """A tree in a graph, rooted at the first terminal."""

    cost: float
    parents: dict[int, int]  # of every node but the root


def kmb(graph: networkx.Graph, terminals: Iterable[Hashable], *, weight: Weight = "weight") -> networkx.Graph:
    """Kou, Markowsky and Berman's tree: at most 2 (1 - 1/L) times the optimum, where that has L leaves.

    It takes one shortest-path search for each terminal.

    Args:
        graph: any undirected graph.
        terminals: the nodes to join.
        weight: an edge attribute; or several, with a factor for each, as {"length": 1, "congestion": 0.5}; or a
            function of an edge's two ends and its attributes. An edge that costs inf is never used.

    Returns:
        The tree, with copies of its nodes' and edges' attributes. `graph["cost"]` is its cost.
    """
    search, indexed = _prepared(graph, terminals, weight)
    return _subgraph(graph, indexed, search.kmb([]))


def graph_i1s(graph: networkx.Graph, terminals: Iterable[Hashable], *, weight: Weight = "weight") -> networkx.Graph:
    """Graph iterated 1-Steiner: keep adding the node that shortens the tree most. As `kmb` otherwise.

    It never costs more than `kmb`, and is optimal up to 3 terminals. For k terminals, each node added takes one
    shortest-path search and O(k V).
    """
    search, indexed = _prepared(graph, terminals, weight)
    return _subgraph(graph, indexed, search.iterated())


class SteinerSearch:
    """The trees over one set of terminals. Shortest paths from a node are found once, when first needed."""

    def __init__(self, costs: csr_matrix, terminals: Ints) -> None:
        self._costs, self._terminals = costs, terminals.tolist()
        self._paths: dict[int, tuple[Floats, Ints]] = {}

    def distances(self, nodes: list[int]) -> Floats:
        """From each of `nodes` to every node."""
        if missing := [node for node in nodes if node not in self._paths]:
            rows = zip(*dijkstra(self._costs, indices=missing, return_predecessors=True), strict=True)
            self._paths.update(zip(missing, rows, strict=True))
        return np.array([self._paths[node][0] for node in nodes])

    def kmb(self, steiner_nodes: list[int]) -> Subtree:
        """Span the terminals and `steiner_nodes` by shortest paths, break any cycles, and cut off bare branches."""
        nodes, union = self._terminals + steiner_nodes, networkx.Graph()
        order, parents = spanning_tree(self.distances(nodes)[:, nodes])
        union.add_node(nodes[0])
        for point in order[1:]:
            node, source = nodes[point], nodes[parents[point]]
            distances, previous = self._paths[source]
            while node != source:
                union.add_edge(node, int(previous[node]), weight=distances[node] - distances[previous[node]])
                node = int(previous[node])
        above, kept = dict(networkx.bfs_predecessors(networkx.minimum_spanning_tree(union), nodes[0])), {}
        for node in self._terminals:
            while node in above and node not in kept:
                kept[node] = above[node]
                node = above[node]
        return Subtree(float(self._costs[list(kept), list(kept.values())].sum()) if kept else 0.0, kept)

    def iterated(self) -> Subtree:
        """The better of two runs, from no Steiner nodes and from KMB's forks, each repeated while it gains."""
        trees = []
        for tree in (self.kmb(self._with_best_nodes([])), self.kmb([])):
            while (better := self.kmb(self._with_best_nodes(self._forks(tree)))).cost < tree.cost * (1 - 1e-12):
                tree = better
            trees.append(tree)
        return min(trees, key=lambda tree: tree.cost)

    def _forks(self, tree: Subtree) -> list[int]:
        children = Counter(tree.parents.values())
        return sorted({node for node, count in children.items() if count > 1}.difference(self._terminals))

    def _with_best_nodes(self, steiner_nodes: list[int]) -> list[int]:
        """Add the node that shortens the spanning tree of distances most, drop those that do not fork, and repeat."""
        while True:
            nodes = self._terminals + steiner_nodes
            distances = self.distances(nodes)
            order, parents = spanning_tree(distances[:, nodes])
            children = np.bincount(parents[1:], minlength=len(nodes))[len(self._terminals) :]
            if (children < 2).any():
                steiner_nodes = [node for node, count in zip(steiner_nodes, children, strict=True) if count > 1]
                continue
            edges = distances[parents, nodes]
            growth = _growth_with_each_node(distances, order, parents, edges)
            best = int(growth.argmin())
            if growth[best] >= -1e-12 * edges[1:].sum():
                return steiner_nodes
            steiner_nodes = [*steiner_nodes, best]


def _growth_with_each_node(distances: Floats, order: list[int], parents: Ints, edges: Floats) -> Floats:
    """How much a minimum spanning tree grows when each node of the graph joins it, by Chin and Houck's update.

    Join the node to every point. Each tree edge, from the leaves up, then closes one cycle, whose heaviest edge goes.
    """
    heaviest = distances.copy()  # on the path from each point to the new node
    growth = np.zeros(distances.shape[1])
    for point in order[:0:-1]:
        parent, through_child = parents[point], np.maximum(heaviest[point], edges[point])
        growth += np.minimum(heaviest[point] - edges[point], 0)
        heaviest[parent] = np.minimum(heaviest[parent], through_child)
    return growth + heaviest[0]


def _prepared(graph: networkx.Graph, terminals: Iterable[Hashable], weight: Weight) -> tuple[SteinerSearch, Indexed]:
    indexed = as_indexed(graph, terminals, weight)
    search = SteinerSearch(indexed.costs, indexed.terminals)
    check_reached(indexed, search.distances(indexed.terminals[:1].tolist())[0, indexed.terminals])
    return search, indexed


def _subgraph(graph: networkx.Graph, indexed: Indexed, tree: Subtree) -> networkx.Graph:
    nodes, root = indexed.nodes, indexed.terminals[0]
    result = networkx.Graph(cost=tree.cost, root=nodes[root])
    result.add_nodes_from((nodes[node], graph.nodes[nodes[node]]) for node in [root, *tree.parents])
    result.add_edges_from(
        (nodes[parent], nodes[node], indexed.attributes[min(node, parent), max(node, parent)])
        for node, parent in tree.parents.items()
    )
    return result
