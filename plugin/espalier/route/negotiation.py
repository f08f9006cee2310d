"""Remove overflow by negotiation, then take back the detours that were not needed.

An edge that stays overfull grows dearer, until the nets with the cheapest way round have left it (McMurchie and
Ebeling's PathFinder; Cho, section 2.3).
"""

from collections.abc import Callable

import numpy as np

from espalier.model.cell_trees import CellTrees
from espalier.route.board import Board
from espalier.route.plane import Penalties
from espalier.route.settings import Settings

_SWEEPS_IN_A_ROUND = 4  # at an effort of 1
_PATIENCE = 10  # rounds with no progress, after which the overflow is taken to be for good
_PROGRESS = 0.99  # the share of the least overflow so far that a round must get below
# Costs are in g-cells of wire. They start low, so that short detours are tried first, and grow by a factor each sweep.
_HISTORY_STEP, _HISTORY_GROWTH = 0.2, 1.04
_HISTORY_DECAY = 0.1  # the share that an edge with room forgets in a sweep, so that nets may come back to it
_PRESENT_COST, _PRESENT_GROWTH, _MOST_PRESENT_COST = 0.6, 1.08, 300
_MARGIN, _MARGIN_DOUBLING = 4, 50  # g-cells round a branch: one more each sweep, and twice that by this many sweeps
_OLDEST = 200  # penalties stop rising after this many sweeps
FORBIDDEN = 1e4


def negotiate(board: Board, settings: Settings, watch: Callable[[int, CellTrees], None] | None = None) -> None:
    """Reroute until nothing overflows, the rounds run out or ten in a row gain nothing. The best state is kept.

    `watch` is shown it after each round that leaves overflow.
    """
    start = best = board.snapshot()
    least, gained_at, sweeps = board.overflow, 0, _SWEEPS_IN_A_ROUND * settings.effort
    if not least:
        return
    for round_ in range(settings.iterations):
        for sweep in range(round_ * sweeps, (round_ + 1) * sweeps):
            _sweep(board, settings, sweep)
            if board.overflow < least:
                gained_at = round_ if board.overflow < _PROGRESS * least else gained_at
                best, least = board.snapshot(), board.overflow
            if not least:
                break
        if settings.progress:
            settings.progress(round_ + 1, least)
        if watch and least:
            watch(round_ + 1, board.trees(best))
        if not least or round_ - gained_at >= _PATIENCE:
            break
    board.restore(board.trees(best))
    longer = board.order[(best.counts > start.counts)[board.order]]
    for _ in range(2 if settings.iterations else 0):
        board.reroute(Penalties(settings.via, settings.crowding, FORBIDDEN, 0), longer, _MARGIN, every_branch=True)


def _sweep(board: Board, settings: Settings, sweep: int) -> None:
    excess, history, age = board.excess, board.plane.history, min(sweep / settings.effort, _OLDEST)
    added, forgotten = _HISTORY_STEP * _HISTORY_GROWTH**age, -_HISTORY_DECAY * history
    history += np.where(excess > 0, added, np.where(excess < 0, forgotten, 0)) / settings.effort
    present = min(_PRESENT_COST * _PRESENT_GROWTH**age, _MOST_PRESENT_COST)
    if settings.method == "boxrouter":  # Cho's equation 2.10: overflow now costs no less than any in the past
        present = max(present, history.max())
    penalties = Penalties(settings.via, settings.crowding, present, 1)
    margin = int(_MARGIN + age + age**2 / _MARGIN_DOUBLING)
    board.reroute(penalties, board.order if sweep % 2 else board.order[::-1], margin)
