"""The second-order cone program for the places and widths of ordered wires (Cho, Figure 3.18). Clarabel solves it.

The risk of an open is fitted by length / width, and that of a short by facing length / gap. Each quotient has an upper
bound among the unknowns, which a rotated cone holds up.
"""

import clarabel
import numpy as np
from scipy import sparse

from espalier.core.arrays import Bools, Floats
from espalier.core.errors import EspalierError
from espalier.manufacture.sizing import FIXED, Change, Sizing, size_greedily, too_narrow

ADDED_WIRE = 1 - 0.0453 / 0.7399  # 1 - b / a of equation 3.21
_TOLERANCE = 1e-4  # in wire widths: far finer than a manufacturing grid
_HALF = 0.49  # rounding at a half would part wires that symmetry leaves there, give or take the tolerance


def size_by_cone_program(problem: Sizing) -> Change:
    """A legal change near the optimum of equation 3.21."""
    return rounded(problem, *optimum(problem))


def optimum(problem: Sizing) -> tuple[Floats, Floats]:
    """The best shifts and growths, of any size. The time grows about as the 1.3th power of the wires."""
    gaps, unit, share = problem.gaps, problem.rules.width, problem.rules.open_share
    moves, grows, faces = problem.least_shifts < problem.most_shifts, problem.most_growths > 0, gaps.weights > 0
    if not (moves.any() or grows.any()):
        return np.zeros(len(moves)), np.zeros(len(moves))
    shift, growth, deviation, inverse_width, inverse_gap = _unknowns(moves, grows, moves, grows, faces)
    widening = shift[gaps.upper] - shift[gaps.lower]
    for wires, does_grow in ((gaps.lower, gaps.lower_grows), (gaps.upper, gaps.upper_grows)):
        widening -= sparse.diags(does_grow * 1.0) @ growth[wires]
    widening.eliminate_zeros()
    shift, growth, deviation, inverse_width, inverse_gap = (
        rows[:-1] for rows in (shift, growth, deviation, inverse_width, inverse_gap)
    )
    limits = [  # rows of the unknowns, the most that they may come to, and which of them count
        (-widening, (gaps.sizes - gaps.least) // problem.rules.grid * problem.rules.grid, widening.getnnz(axis=1) > 0),
        (shift, problem.most_shifts, moves),
        (-shift, -problem.least_shifts, moves),
        (growth, problem.most_growths, grows),
        (-growth, 0 * problem.most_growths, grows),
        (shift - deviation, -problem.offsets, moves),
        (-shift - deviation, problem.offsets, moves),
    ]
    linear = [(rows[counts], most[counts] / unit) for rows, most, counts in limits]
    cones = [
        _inverse_cones(inverse_width[grows], 2 * growth[grows], np.ones(grows.sum())),
        _inverse_cones(inverse_gap[faces], widening[faces], gaps.sizes[faces] / unit),
    ]
    added = ADDED_WIRE * unit * (deviation.T @ problem.pulls + shift.T @ problem.slopes)
    costs = share * (inverse_width.T @ problem.lengths + added) + (1 - share) * (inverse_gap.T @ gaps.weights)
    solution = _solve(costs / problem.lengths.mean(), linear, cones) * unit
    return shift @ solution, growth @ solution


def rounded(problem: Sizing, shifts: Floats, growths: Floats) -> Change:
    """Shifts go to the grid and widths down to one that is allowed. Each wire then takes up the room that is left."""
    rules, gaps = problem.rules, problem.gaps
    steps = np.floor(shifts / rules.grid + _HALF).astype(np.int64)
    steps = np.clip(steps, -(-problem.least_shifts // rules.grid), problem.most_shifts // rules.grid)
    wider = np.floor(growths / rules.step + 0.01).astype(np.int64) * rules.step
    change = Change(steps * rules.grid, np.clip(wider, 0, problem.most_growths))
    # The program knows nothing of the greater spacing that wide metal may need.
    while len(narrow := too_narrow(gaps, change)):
        wires = np.setdiff1d([gaps.lower[narrow], gaps.upper[narrow]], FIXED)
        (change.growths if change.growths[wires].any() else change.shifts)[wires] = 0
    return size_greedily(problem, change)


def _unknowns(*groups: Bools) -> list[sparse.csr_matrix]:
    """For each group, a matrix with a row for each member that picks its unknown, and an empty last row for FIXED."""
    total, matrices, first = sum(int(group.sum()) for group in groups), [], 0
    for group in groups:
        rows = np.flatnonzero(group)
        entries = (np.ones(len(rows)), (rows, first + np.arange(len(rows))))
        matrices.append(sparse.csr_matrix(entries, (len(group) + 1, total)))
        first += len(rows)
    return matrices


def _inverse_cones(
    bound: sparse.csr_matrix, change: sparse.csr_matrix, start: Floats
) -> tuple[sparse.spmatrix, Floats]:
    """That bound * size >= 1, where size = start + change: their sum is at least the norm of (difference, 2)."""
    rows = sparse.vstack([-bound - change, change - bound, sparse.csr_matrix(bound.shape)], format="csr")
    in_threes = np.arange(rows.shape[0]).reshape(3, -1).T.ravel()
    return rows[in_threes], np.concatenate([start, -start, np.full(len(start), 2.0)])[in_threes]


def _solve(
    costs: Floats, linear: list[tuple[sparse.spmatrix, Floats]], cones: list[tuple[sparse.spmatrix, Floats]]
) -> Floats:
    rows, bounds = zip(*linear, *cones, strict=True)
    linear_rows, cone_rows = (sum(len(part) for _, part in parts) for parts in (linear, cones))
    kinds = [clarabel.NonnegativeConeT(linear_rows), *[clarabel.SecondOrderConeT(3)] * (cone_rows // 3)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.iterative_refinement_enable = False, 1, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    no_squares, matrix = sparse.csc_matrix((len(costs), len(costs))), sparse.vstack(rows, format="csc")
    solution = clarabel.DefaultSolver(no_squares, costs, matrix, np.concatenate(bounds), kinds, settings).solve()
    if not np.isfinite(solution.x).all():  # an answer that is merely rough is made legal by rounding
        raise EspalierError(f"The cone program for the wires' places ended as {solution.status}.", 1300)
    return np.array(solution.x)
