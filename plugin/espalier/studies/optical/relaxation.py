"""Selection by Lagrangian relaxation (Liu's Algorithm 9)."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.studies.optical.selection import Conflicts, Selection, all_light_or_copper

_ROUNDS = 40
_STEP = 1.0  # of the first round, in the usual saving of a net for each crossing that a path allows


def relax(conflicts: Conflicts) -> Selection:
    """A selection that is detectable, and no worse than the baseline. Time is linear in the crossings.

    Each path has a price for a crossing, which rises while it has too many. A net takes the candidate that is cheapest
    with the others' last choices. That may leave paths dark, so each round's is repaired, and the best is kept.
    """
    best = all_light_or_copper(conflicts)
    best.improve()
    savings = conflicts.energies[conflicts.firsts[:-1]] - np.minimum.reduceat(conflicts.energies, conflicts.firsts[:-1])
    floor = conflicts.energies[conflicts.firsts[:-1]].sum() - savings.sum()
    selection, prices = Selection(conflicts), np.zeros(len(conflicts.allowances))
    for done in range(_ROUNDS):
        if best.energy <= floor * (1 + 1e-12):
            break
        _choose(selection, prices)
        excess = (-selection.room / (conflicts.allowances + 1)).clip(-1, 1)
        step = _STEP * savings[savings > 0].mean() / (conflicts.allowances + 1) / np.sqrt(done + 1)
        prices = np.maximum(prices + step * excess, 0)
        repaired = Selection(conflicts, selection.chosen)
        repaired.repair()
        repaired.improve()
        best = min(best, repaired, key=lambda each: each.energy)
    return best


def _choose(selection: Selection, prices: Floats) -> None:
    conflicts, crossings = selection.conflicts, selection.conflicts.by_path
    harm = (prices * selection.is_lit) @ crossings  # what each candidate would cost the others
    for net in np.flatnonzero(np.diff(conflicts.firsts) > 1).tolist():
        first, last = conflicts.firsts[net : net + 2]
        paths = slice(conflicts.first_paths[first], conflicts.first_paths[last])
        penalties = prices[paths] * np.maximum(-selection.room[paths], 0)
        own = np.bincount(conflicts.candidate_of[paths] - first, penalties, last - first)
        cheapest, current = (
            first + np.argmin(conflicts.energies[first:last] + harm[first:last] + own),
            selection.chosen[net],
        )
        if cheapest == current:
            continue
        selection.take(cheapest)
        for candidate, sign in (current, -1), (cheapest, 1):
            for path in range(conflicts.first_paths[candidate], conflicts.first_paths[candidate + 1]):
                row = slice(crossings.indptr[path], crossings.indptr[path + 1])
                harm[crossings.indices[row]] += sign * prices[path] * crossings.data[row]
