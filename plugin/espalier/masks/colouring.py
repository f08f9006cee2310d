"""Two colours for the nodes of a weighted graph, so that the edges that do not get their wish weigh least.

An edge of positive weight wishes its ends alike, and one of negative weight wishes them to differ. This is maximum cut,
which is NP-hard, but a layout's graph is sparse. As in Chaitin's register allocator, nodes are taken off the graph
while that loses nothing, and coloured last. Where he would spill a node, what is left goes to an integer program, and
only a part too large for that is guessed at. Time is about linear in the edges, plus the programs.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

Graph = dict[int, dict[int, float]]

MOST_EXACT_NODES = 50  # in one integer program. With 150, a triangular mesh takes over ten seconds.
_MOST_BRANCHES = 200  # of a program. A limit of time would make the result depend on the machine.
_NOTHING = 1e-9


class Colouring(NamedTuple):
    colours: list[int]  # 0 or 1
    is_optimal: bool


def two_colour(count: int, edges: Iterable[tuple[int, int, float]]) -> Colouring:
    """Nodes are numbered from 0. Edges between the same two add up."""
    solver = _Solver(count, edges)
    solver.simplify(range(count))
    for part in solver.parts():
        if not solver.settle_if_easy(part):
            solver.shrink(part)
    for part in solver.parts():
        solver.settle_exactly(part)
    return Colouring(solver.colours(), solver.is_optimal)


class _Solver:
    """A node's side is 1 or -1. Once off the graph, it takes the side that the edges that it left with vote for."""

    def __init__(self, count: int, edges: Iterable[tuple[int, int, float]]) -> None:
        self.graph: Graph = {node: {} for node in range(count)}
        self.sides, self.is_optimal = [1] * count, True
        self._removed: list[tuple[int, dict[int, float]]] = []
        for first, second, weight in edges:
            self._add(first, second, weight)

    def colours(self) -> list[int]:
        for node, votes in reversed(self._removed):
            self.sides[node] = 1 if sum(weight * self.sides[other] for other, weight in votes.items()) >= 0 else -1
        return [int(side < 0) for side in self.sides]

    def parts(self) -> list[list[int]]:
        return [sorted(part) for part in nx.connected_components(nx.from_dict_of_lists(self.graph))]

    def simplify(self, nodes: Iterable[int]) -> set[int]:
        """Take off nodes with three edges or fewer, or with one that outweighs the rest. Returns those looked at."""
        waiting = deque(nodes)
        is_waiting, seen = set(waiting), set(waiting)
        while waiting:
            is_waiting.remove(node := waiting.popleft())
            if (edges := self.graph.get(node)) is None:
                continue
            if len(edges) <= 3:
                changed = self._eliminate(node)
            elif self._lead(node) >= 0:
                changed = self._contract(node)
            else:
                continue
            waiting += [other for other in changed if other not in is_waiting]
            is_waiting.update(changed)
            seen.update(changed)
        return seen

    def settle_if_easy(self, part: list[int]) -> bool:
        """Colour a part in which every edge can have its wish, if this is one."""
        sides, reached = {part[0]: 1}, [part[0]]
        for node in reached:
            for other, weight in self.graph[node].items():
                wish = sides[node] if weight > 0 else -sides[node]
                if other not in sides:
                    reached.append(other)
                if sides.setdefault(other, wish) != wish:
                    return False
        self._settle(sides)
        return True

    def shrink(self, part: list[int]) -> None:
        """Grant the wishes that come nearest to outweighing their rivals, until a program can take the rest."""
        others = len(self.graph) - len(part)
        heap = sorted((-self._lead(node), node) for node in part)
        while len(self.graph) - others > MOST_EXACT_NODES:
            lag, node = heapq.heappop(heap)
            if node in self.graph and lag == -self._lead(node):
                self.is_optimal = False
                for other in self.simplify(self._contract(node)) & self.graph.keys():
                    heapq.heappush(heap, (-self._lead(other), other))

    def settle_exactly(self, part: list[int]) -> None:
        """A variable for each node's colour, and one for each edge that is 1 if its wish is denied."""
        places = {node: place for place, node in enumerate(part)}
        edges = [(places[a], places[b], weight) for a in part for b, weight in self.graph[a].items() if a < b]
        first, second, weights = map(np.array, zip(*edges, strict=True))
        count, differ = len(edges), weights < 0
        rows, denied = np.tile(np.arange(count), 3), len(part) + np.arange(count)
        constraints = []
        for sign in (1, -1):  # denied >= |a - b| for alike, and |a + b - 1| for differing
            values = np.concatenate([np.full(count, sign), np.where(differ, sign, -sign), np.ones(count)])
            matrix = coo_array((values, (rows, np.concatenate([first, second, denied]))))
            constraints.append(LinearConstraint(matrix, lb=sign * differ))
        upper = np.append(0, np.ones(len(part) + count - 1))  # the two colours can be exchanged
        result = milp(
            np.append(np.zeros(len(part)), np.abs(weights)),
            constraints=constraints,
            integrality=np.arange(len(upper)) < len(part),
            bounds=Bounds(0, upper),
            options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0},
        )
        self.is_optimal &= result.success
        self._settle({node: 1 if result.x[place] < 0.5 else -1 for node, place in places.items()})

    def _settle(self, sides: dict[int, int]) -> None:
        for node, side in sides.items():
            self.sides[node] = side
            del self.graph[node]

    def _lead(self, node: int) -> float:
        """How far a node's heaviest edge outweighs all its others, as a share of their sum."""
        weights = list(map(abs, self.graph[node].values()))
        return 2 * max(weights) / sum(weights) - 1

    def _add(self, first: int, second: int, weight: float) -> None:
        if first != second:
            total = self.graph[first].pop(second, 0) + weight
            self.graph[second].pop(first, None)
            if abs(total) > _NOTHING:
                self.graph[first][second] = self.graph[second][first] = total

    def _detach(self, node: int) -> dict[int, float]:
        edges = self.graph.pop(node)
        for other in edges:
            del self.graph[other][node]
        return edges

    def _eliminate(self, node: int) -> list[int]:
        """Whatever sides up to three neighbours take, edges between them can stand for the node's best reply."""
        edges = self._detach(node)
        self._removed.append((node, edges))
        total = sum(edges.values())
        for (first, a), (second, b) in itertools.combinations(edges.items(), 2):
            c = total - a - b
            self._add(first, second, (abs(a + b + c) + abs(a + b - c) - abs(a - b + c) - abs(a - b - c)) / 4)
        return list(edges)

    def _contract(self, node: int) -> list[int]:
        """Grant the wish of a node's heaviest edge, by making its ends one."""
        kept, weight = max(self.graph[node].items(), key=lambda edge: abs(edge[1]))
        if len(self.graph[kept]) < len(self.graph[node]):
            node, kept = kept, node
        edges = self._detach(node)
        self._removed.append((node, {kept: weight}))
        for other, own in edges.items():
            self._add(kept, other, own if weight > 0 else -own)
        return list(edges)
