"""The semidefinite relaxation of a quadratic `Problem`: Liu (2018), section 3.3.3. Clarabel solves it.

The matrix X stands for the products of the choices x, two by two. The thesis asks only that X be positive semidefinite,
which lets a wire spread over two layers and pay for no via. Here X - x x' must be, and X also keeps the products of the
capacity constraints with the choices. A wire's last choice is 1 less the others, so it needs no row of the matrix.
"""

import clarabel
import numpy as np
from scipy.sparse import csc_matrix, diags, vstack

from espalier.core.arrays import Array, Floats, Ints
from espalier.layers.quadratic import Problem


def relax(problem: Problem) -> tuple[Floats, float]:
    """The share of each wire (rows) on each layer, and a cost that no assignment can beat.

    The time grows as the sixth power of the wires, so a dozen is about the most.
    """
    allowed = np.isfinite(problem.costs)
    (wires, layers), numbers = np.nonzero(allowed), allowed.cumsum().reshape(allowed.shape) - 1
    matrix, choices = _Matrix(wires), np.arange(len(wires))
    unit = np.full(len(wires), len(wires))
    shares = matrix.products(choices, unit)
    links, one, other = np.nonzero(allowed[problem.links[:, 0], :, None] & allowed[problem.links[:, 1], None, :])
    pairs = matrix.products(numbers[problem.links[links, 0], one], numbers[problem.links[links, 1], other])
    floors = problem.costs.min(axis=1)
    costs = (problem.costs - floors[:, None])[allowed] @ shares + problem.link_costs[links, one, other] @ pairs

    limits, slots = [-pairs], problem.edges[wires] * allowed.shape[1] + layers
    for slot in np.unique(slots):
        rivals, room = np.flatnonzero(slots == slot), problem.room.ravel()[slot]
        if len(rivals) > room:
            for factor in (*rivals, len(wires)):
                factors = np.full(len(rivals), factor)
                taken = matrix.products(rivals, factors).sum(axis=0)
                limits.append(taken - room * matrix.products(factors[:1], unit[:1]))
    entries = matrix.least(costs, np.vstack(limits))
    values = np.zeros(allowed.shape)
    if entries is None:
        values[np.arange(len(values)), problem.present] = 1
        return values, -np.inf
    values[allowed] = shares @ entries
    return values, float(floors.sum() + costs @ entries)


class _Matrix:
    """The products of 1 and of every choice but each wire's last. The unknowns are the entries of one triangle."""

    def __init__(self, wires: Ints) -> None:
        is_kept = np.append(wires[1:] == wires[:-1], False)
        self._owners = np.append(-1, wires[is_kept])
        # Each choice, and after them the number 1, as a sum over the rows of the matrix.
        self._sums = np.zeros((len(wires) + 1, len(self._owners)))
        self._sums[np.flatnonzero(is_kept), np.arange(1, len(self._owners))] = 1
        self._sums[np.flatnonzero(~is_kept), 1:] -= wires[~is_kept, None] == self._owners[1:]
        self._sums[np.append(~is_kept, True), 0] = 1
        self._rows, self._columns = np.tril_indices(len(self._owners))

    def products(self, ones: Ints, others: Ints) -> Floats:
        """Each product of two choices, as a sum over the unknowns."""
        one, other, rows, columns = self._sums[ones], self._sums[others], self._rows, self._columns
        return one[:, rows] * other[:, columns] + one[:, columns] * other[:, rows] * (rows != columns)

    def least(self, costs: Floats, limits: Floats) -> Array | None:
        """The unknowns of least cost with no row of `limits` above 0, or None if the solver fails."""
        rows, columns, count = self._rows, self._columns, len(self._rows)
        # The corner is 1, a choice is its own square, and two choices of one wire exclude each other.
        own = np.flatnonzero(self._owners[rows] == self._owners[columns])
        identities = np.zeros((len(own), count))
        identities[np.arange(len(own)), own] = 1
        identities[np.flatnonzero((rows == columns)[own])[1:], np.flatnonzero(columns == 0)[1:]] = -1
        scaled = diags(np.where(rows == columns, -1.0, -np.sqrt(2)))
        constraints = vstack([csc_matrix(identities), csc_matrix(limits), scaled], format="csc")
        cones = [
            clarabel.ZeroConeT(len(own)),
            clarabel.NonnegativeConeT(len(limits)),
            clarabel.PSDTriangleConeT(len(self._owners)),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-5
        bounds, scale = np.eye(1, constraints.shape[0])[0], np.abs(costs).max() or 1
        no_squares = csc_matrix((count, count))
        solution = clarabel.DefaultSolver(no_squares, costs / scale, constraints, bounds, cones, settings).solve()
        is_solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(solution.x) if is_solved else None
