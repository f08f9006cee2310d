"""Selection by an integer linear program (Liu's Formula 5.3)."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from espalier.core.arrays import Ints
from espalier.studies.optical.selection import Selection

_WINDOW = 16  # nets in one program. Liu did not solve most of his whole ones in 3,000 s.
_NETS_PER_WINDOW = 4  # at an effort of 1
_MOST_NODES = 50  # of branch and bound, which unlike a time limit gives the same result everywhere


def refine(selection: Selection, effort: float) -> None:
    """Solve the program for windows of nets that cross, with the rest held. The energy never rises.

    If one window holds all nets that have a choice, the result is optimal, unless the solver runs out of nodes.
    """
    conflicts = selection.conflicts
    free = np.flatnonzero(np.diff(conflicts.firsts) > 1)
    cheapest = np.minimum.reduceat(conflicts.energies, conflicts.firsts[:-1])
    rng, tried = np.random.default_rng(0), np.zeros(len(cheapest))
    for _ in range(1 if len(free) <= _WINDOW else round(effort * len(free) / _NETS_PER_WINDOW)):
        regrets = conflicts.energies[selection.chosen] - cheapest
        if not regrets.any():
            return
        nets = free if len(free) <= _WINDOW else _window(selection, int(np.argmax(regrets / 2**tried)), rng)
        tried[nets] += 1
        _solve(selection, nets)


def _window(selection: Selection, net: int, rng: np.random.Generator) -> Ints:
    """A net, and those that are most in the way of its candidates, or that they would leave dark."""
    conflicts = selection.conflicts
    first, last = conflicts.firsts[net : net + 2]
    paths = slice(conflicts.first_paths[first], conflicts.first_paths[last])
    scores = np.bincount(conflicts.net_of, conflicts.by_path[paths].sum(axis=0) > 0).clip(max=1).astype(float)
    for candidate in range(first, last):
        crossed, counts = conflicts.crossed_by(candidate)
        tight = crossed[selection.is_lit[crossed] & (selection.room[crossed] < counts)]
        scores[conflicts.net_of[conflicts.candidate_of[tight]]] = 2
    scores[net] = 3
    scores = np.where(np.diff(conflicts.firsts) > 1, scores + rng.random(len(scores)), -1)
    return np.sort(np.argsort(-scores)[:_WINDOW])


def _solve(selection: Selection, nets: Ints) -> None:
    """A path's row is `crossings <= room`. For a path in the window, a term in its own candidate lifts that unless it
    is chosen, which stands for Liu's products of two choices."""
    conflicts, before = selection.conflicts, selection.chosen[nets].copy()
    columns = np.flatnonzero(np.isin(conflicts.net_of, nets))
    starts = np.searchsorted(columns, conflicts.firsts[nets])
    crossed = conflicts.by_candidate[:, columns].tocsr()
    room = selection.room + crossed @ np.isin(columns, before).astype(np.int64)
    is_inside = np.isin(conflicts.candidate_of, columns)
    rows = np.flatnonzero(is_inside | (selection.is_lit & (np.diff(crossed.indptr) > 0)))
    matrix, room, inside = crossed[rows].toarray(), room[rows], np.flatnonzero(is_inside[rows])
    excess = np.maximum.reduceat(matrix, starts, axis=1).sum(axis=1) - room
    own, is_possible = np.searchsorted(columns, conflicts.candidate_of[rows[inside]]), np.ones(len(columns))
    is_possible[own[room[inside] < 0]] = 0
    matrix[inside, own] = excess[inside]
    room[inside] += excess[inside]
    one_each = conflicts.net_of[columns] == nets[:, None]
    rules = LinearConstraint(
        sparse.csr_array(np.vstack([one_each, matrix[excess > 0]]).astype(float)),
        np.concatenate([np.ones(len(nets)), np.full((excess > 0).sum(), -np.inf)]),
        np.concatenate([np.ones(len(nets)), room[excess > 0]]),
    )
    costs = conflicts.energies[columns]
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 1e-6}
    result = milp(costs, integrality=1, bounds=Bounds(0, is_possible), constraints=rules, options=options)
    if result.x is not None and costs[result.x > 0.5].sum() < conflicts.energies[before].sum():
        for candidate in columns[result.x > 0.5]:
            selection.take(candidate)
