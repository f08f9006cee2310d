"""A user's NetworkX graph as arrays, and the spanning trees of its distances."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import networkx
import numpy as np
from scipy.sparse import csr_matrix

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_number

Weight = str | Mapping[str, float] | Callable[[Any, Any, dict[str, Any]], float | None]

MAX_DISTANCES = 25_000_000
"""Terminals times nodes: the table of distances then takes 200 MB."""


class Indexed(NamedTuple):
    """A graph whose nodes are numbered by their place in `nodes`."""

    nodes: list[Hashable]
    costs: csr_matrix  # symmetric; a stored 0 is an edge
    terminals: Ints  # all different, in the order given
    attributes: dict[tuple[int, int], dict[str, Any]]  # of each edge, by its ends in rising order


def as_indexed(graph: networkx.Graph, terminals: Iterable[Hashable], weight: Weight) -> Indexed:
    """Check and number a graph. Of parallel edges the cheapest is kept; an edge that costs inf or None is left out."""
    if not isinstance(graph, networkx.Graph) or graph.is_directed():
        raise InputError(f"graph must be an undirected NetworkX graph, not a {type(graph).__name__}")
    nodes = list(graph)
    number = {node: index for index, node in enumerate(nodes)}
    wanted = list(terminals) if isinstance(terminals, Iterable) else []
    if not wanted:
        raise InputError(f"terminals must list at least one node of the graph, not {terminals!r}")
    for node in wanted:
        if node not in graph:
            raise InputError(f"the terminal {node!r} is not a node of the graph")
    chosen = np.array([number[node] for node in dict.fromkeys(wanted)])
    check_size(len(chosen), len(nodes))
    cost_of, costs, attributes = _cost_function(graph, weight), dict[tuple[int, int], float](), {}
    for one, other, data in graph.edges(data=True):
        cost, ends = cost_of(one, other, data), (min(number[one], number[other]), max(number[one], number[other]))
        if cost is not None and _checked(cost, one, other) < costs.get(ends, math.inf) and one != other:
            costs[ends], attributes[ends] = cost, data
    pairs = np.array(list(costs), dtype=np.int64).reshape(-1, 2)
    return Indexed(nodes, cost_matrix(pairs, np.array(list(costs.values()), float), len(nodes)), chosen, attributes)


def check_size(terminal_count: int, node_count: int) -> None:
    """Refuse a problem whose table of distances would not fit in memory."""
    if terminal_count * node_count > MAX_DISTANCES:
        raise InputError(
            f"{terminal_count:,} terminals on {node_count:,} nodes need more than {MAX_DISTANCES:,} distances; "
            "keep only the part near the terminals, or split them"
        )


def cost_matrix(pairs: Ints, costs: Floats, node_count: int) -> csr_matrix:
    """The symmetric matrix of the edges between k x 2 `pairs`."""
    rows, columns = np.vstack([pairs, pairs[:, ::-1]]).T.astype(np.int32)
    return csr_matrix((np.tile(costs, 2), (rows, columns)), shape=(node_count, node_count))


def check_reached(indexed: Indexed, distances: Floats) -> None:
    """Refuse terminals that `distances`, from the first one to each, show to be cut off."""
    if np.isinf(distances).any():
        first, lost = (indexed.nodes[node] for node in indexed.terminals[[0, int(distances.argmax())]])
        raise InputError(f"no path joins the terminals {first!r} and {lost!r}; add edges, or route each part alone")


def spanning_tree(distances: Floats) -> tuple[list[int], Ints]:
    """Prim's minimum spanning tree of a full matrix, from point 0: the points with parents first, and their parents.

    SciPy's takes a distance of 0 for a missing edge.
    """
    order, parents = [0], np.zeros(len(distances), dtype=np.int64)
    nearest, outside = distances[0].copy(), np.arange(len(distances)) > 0
    for _ in range(1, len(distances)):
        point = int(np.where(outside, nearest, np.inf).argmin())
        order.append(point)
        outside[point] = False
        closer = outside & (distances[point] < nearest)
        nearest[closer], parents[closer] = distances[point, closer], point
    parents[0] = -1
    return order, parents


def _cost_function(graph: networkx.Graph, weight: Weight) -> Callable[[Any, Any, dict[str, Any]], float | None]:
    if callable(weight):
        return weight
    if not isinstance(weight, str | Mapping) or not weight:
        raise InputError(f"weight must be an edge attribute, a mapping from them to factors, or a function: {weight!r}")
    factors = {weight: 1.0} if isinstance(weight, str) else weight
    for name, factor in factors.items():
        as_number(factor, f"the factor of {name!r}", maximum=1e300)
        is_used = any(name in data for *_, data in graph.edges(data=True))
        if not is_used and name != "weight" and graph.number_of_edges():
            raise InputError(f"no edge has the attribute {name!r}; check the spelling in weight")
    missing = 1 if isinstance(weight, str) else 0  # NetworkX counts an edge without its one weight as 1
    return lambda one, other, data: sum(
        factor * _checked(data.get(name, missing), one, other) for name, factor in factors.items() if factor
    )


def _checked(cost: Any, one: Hashable, other: Hashable) -> float:
    if not isinstance(cost, numbers.Real) or not float(cost) >= 0:
        raise InputError(f"the edge from {one!r} to {other!r} weighs {cost!r}; a weight must be a number of at least 0")
    return float(cost)
