"""The integer program of a quadratic `Problem`, and what it shares with Cho's. HiGHS solves them."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from espalier.core.arrays import Array, Floats, Ints
from espalier.layers.quadratic import Problem

_MOST_BRANCHES = 50  # a limit on time would make the result depend on the machine


class Program:
    """Least cost over variables from 0 to 1, the first of which are whole."""

    def __init__(self, costs: Floats, whole_count: int) -> None:
        self.costs, self.whole_count = costs, whole_count
        self.floors = np.zeros(len(costs))
        self._constraints: list[LinearConstraint] = []

    def require(self, low: Array | float, high: Array | float, *terms: tuple[Ints, Ints, float]) -> None:
        """Keep sums between bounds. A term gives rows, the variable to add to each, and their factor."""
        rows, columns = (np.concatenate([term[side] for term in terms]) for side in range(2))
        if len(rows):
            factors = np.concatenate([np.full(len(term[0]), float(term[2])) for term in terms])
            matrix = coo_matrix((factors, (rows, columns)), (rows.max() + 1, len(self.costs)))
            self._constraints.append(LinearConstraint(matrix, low, high))

    def require_room(self, slots: Ints, room: Array, variables: Ints) -> None:
        """Each of these variables takes a track of its slot, which has that much room."""
        _, firsts, rows = np.unique(slots, return_index=True, return_inverse=True)
        self.require(-np.inf, room[firsts], (rows, variables, 1))

    def solve(self) -> Array | None:
        """Which of the whole variables are 1, or None if the search ends with no solution."""
        values = milp(
            self.costs / (self.costs.max() or 1),
            integrality=np.arange(len(self.costs)) < self.whole_count,
            bounds=Bounds(self.floors, 1),
            constraints=self._constraints,
            options={"node_limit": _MOST_BRANCHES},
        ).x
        return None if values is None else values[: self.whole_count] > 0.5


def solve_exactly(problem: Problem) -> Array:
    """The best layers: Liu's formula 3.3, with a variable for each pair of layers of a link.

    The pairs of a link must add up to the choice of each of its wires. That implies the thesis's constraints 3.3e to
    3.3g, and unlike them it is exact on a tree even in fractions, so only full layers call for branching.
    """
    allowed = np.isfinite(problem.costs)
    (wires, layers), numbers = np.nonzero(allowed), allowed.cumsum().reshape(allowed.shape) - 1
    links, *ends = np.nonzero(allowed[problem.links[:, 0], :, None] & allowed[problem.links[:, 1], None, :])
    choices, pairs = np.arange(len(wires)), len(wires) + np.arange(len(links))
    costs = problem.costs - problem.costs.min(axis=1, keepdims=True)
    program = Program(np.append(costs[allowed], problem.link_costs[(links, *ends)]), len(wires))
    program.require(1, 1, (wires, choices, 1))
    edges, count = problem.edges[wires], allowed.shape[1]
    program.require_room(edges * count + layers, problem.room[edges, layers], choices)
    for side, end in zip(problem.links.T, ends, strict=True):
        link, layer = np.nonzero(allowed[side])
        program.require(0, 0, (links * count + end, pairs, 1), (link * count + layer, numbers[side[link], layer], -1))
    chosen = program.solve()
    return problem.present if chosen is None else layers[chosen]
