"""Short Steiner trees in a weighted graph, and round obstacles on the grid of lines through their sides and the pins.

Kahng and Robins, On Optimal Interconnections for VLSI (1995), sections 2.7 and 5.2.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import networkx
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_choice
from espalier.core.tree import Tree
from espalier.steiner.editing import grid_nodes, grid_places, tree_of_segments
from espalier.steiner.graphs.indexed import (
    Indexed,
    Weight,
    as_indexed,
    check_reached,
    check_size,
    cost_matrix,
    spanning_tree,
)
from espalier.steiner.inputs import as_pins

MAX_OBSTACLE_PINS = 200
MAX_GRID_NODES = 1_000_000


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


def obstacle_avoiding(pins: ArrayLike, *, obstacles: ArrayLike = (), method: str = "i1s") -> Tree:
    """A tree under twice as long as the shortest that enters no obstacle. Every edge is horizontal or vertical.

    A wire may run along an obstacle's side, but not between two that touch. For n pins and m obstacles the grid has
    up to (n + 2 m)^2 nodes, and is searched once for each pin and Steiner point.

    Args:
        pins: at most 200, the driver first.
        obstacles: m x 4, two opposite corners of each rectangle as x0, y0, x1, y1. They may overlap.
        method: "i1s" for `graph_i1s`, which is optimal up to 3 pins, or the quicker "kmb".
    """
    points = as_pins(pins, limit=MAX_OBSTACLE_PINS, method="obstacle_avoiding")
    method = as_choice(method, "method", ("i1s", "kmb"))
    everything = as_pins(np.vstack([points, _corners(obstacles, points)]))
    points, boxes = everything[: len(points)], np.sort(everything[len(points) :].reshape(-1, 2, 2), axis=1)
    xs, ys = np.unique(everything[:, 0]), np.unique(everything[:, 1])
    if len(xs) * len(ys) > MAX_GRID_NODES:
        raise InputError(
            f"the pins and obstacles make a grid of {len(xs):,} x {len(ys):,} lines, over {MAX_GRID_NODES:,} nodes; "
            "leave out the obstacles far from the net"
        )
    check_size(len(points), len(xs) * len(ys))
    nodes = grid_nodes(points, xs, ys)
    search = SteinerSearch(_free_edges(xs, ys, _blocked_cells(xs, ys, boxes)), np.array(list(dict.fromkeys(nodes))))
    cut_off = np.isinf(search.distances([int(nodes[0])])[0, nodes])
    if cut_off.any():
        pin = int(cut_off.argmax())
        raise InputError(
            f"no wire can join the driver to pin {pin} at {tuple(points[pin].tolist())}: "
            "one of them is inside an obstacle or walled in; move it to the obstacle's side"
        )
    parents = (search.iterated() if method == "i1s" else search.kmb([])).parents
    edges = np.array([list(parents.values()), list(parents)], dtype=np.int64).T
    return tree_of_segments(points, grid_places(edges, xs, ys).reshape(-1, 4).tolist())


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


def _corners(obstacles: ArrayLike, pins: Array) -> Array:
    try:
        boxes = np.asarray(obstacles)
    except ValueError:
        boxes = np.asarray(None)
    if not boxes.size:
        return pins[:0]
    if boxes.ndim != 2 or boxes.shape[1] != 4 or boxes.dtype.kind not in "iuf" or not np.isfinite(boxes).all():
        raise InputError(f"obstacles must be a list of (x0, y0, x1, y1), all finite numbers, not {obstacles!r:.80}")
    return boxes.reshape(-1, 2)


def _blocked_cells(xs: Array, ys: Array, boxes: Array) -> Bools:
    """Whether an obstacle covers each cell. Cell [row, column] lies below and to the left of that node."""
    blocked = np.zeros((len(ys) + 1, len(xs) + 1), dtype=bool)
    columns, rows = xs.searchsorted(boxes[..., 0]), ys.searchsorted(boxes[..., 1])
    for (left, right), (bottom, top) in zip(columns, rows, strict=True):
        blocked[bottom + 1 : top + 1, left + 1 : right + 1] = True
    return blocked


def _free_edges(xs: Array, ys: Array, blocked: Bools) -> csr_matrix:
    """The grid's edges that have a free cell on at least one side."""
    nodes = np.arange(len(xs) * len(ys)).reshape(len(ys), len(xs))
    across = nodes[:, :-1][~(blocked[:-1, 1:-1] & blocked[1:, 1:-1])]
    up = nodes[:-1][~(blocked[1:-1, :-1] & blocked[1:-1, 1:])]
    pairs = np.column_stack([np.append(across, up), np.append(across + 1, up + len(xs))])
    lengths = np.append(np.diff(xs)[across % len(xs)], np.diff(ys)[up // len(xs)])
    return cost_matrix(pairs, lengths.astype(np.float64), nodes.size)
