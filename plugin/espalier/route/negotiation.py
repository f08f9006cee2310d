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

_SWEEPS_IN_A_ROUND = 4
_PATIENCE = 10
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
                gained_at = round_ if board.overflow < 0.99 * least else gained_at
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
        board.reroute(Penalties(settings.via, settings.crowding, FORBIDDEN, 0), longer, margin=4, every_branch=True)


def _sweep(board: Board, settings: Settings, sweep: int) -> None:
    excess, history, age = board.excess, board.plane.history, min(sweep / settings.effort, _OLDEST)
    history += np.where(excess > 0, 0.2 * 1.04**age, np.where(excess < 0, -0.1 * history, 0)) / settings.effort
    present = min(0.6 * 1.08**age, 300)
    if settings.method == "boxrouter":  # Cho's equation 2.10: overflow now costs no less than any in the past
        present = max(present, history.max())
    penalties = Penalties(settings.via, settings.crowding, present, 1)
    board.reroute(penalties, board.order if sweep % 2 else board.order[::-1], margin=int(4 + age + age**2 / 50))
