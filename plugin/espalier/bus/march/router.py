"""MARCH, after chapter 6 of Gengjie Chen's dissertation, on the routing of buses."""

from collections.abc import Callable

from espalier.bus.march.board import Board
from espalier.bus.march.rip_up import Negotiation
from espalier.bus.march.validation import validated
from espalier.bus.march.vias import as_wires
from espalier.model.bus_problem import BusProblem, BusWires

_ROUNDS = 16
_WORTHWHILE = 0.003  # the share of the cost that a round must save
_PATIENCE = 8  # rounds that may save less, while buses are in each other's way


def route_on_tracks(
    problem: BusProblem, *, effort: int = 1, seed: int = 0, progress: Callable[[int, int, int], None] | None = None
) -> list[BusWires | None]:
    """The wires of each bus, or None for one that failed.

    In a routed bus, every bit joins its pins on tracks that are wide enough. All bits have the same layers and
    headings, and each segment keeps or reverses their order. If the problem is strict, nothing is too close.
    The search is a heuristic: it may fail a bus that has a route. The same problem and seed give the same result.

    One search is linear in the tracks, the obstacles and the wires so far, and in the bits times the frontlines kept.
    A round takes a few searches for each bus, and `effort` multiplies the rounds. `progress` is told the round, the
    buses that have failed and the clashes.

    Raises:
        InputError: if the problem's arrays do not have the shapes and ranges that `BusProblem` gives.
    """
    board = Board(validated(problem), seed)
    negotiation = Negotiation(board)
    negotiation.lay_all()
    idle = 0
    for round_ in range(_ROUNDS * effort):
        if progress:
            progress(round_, board.trees.count(None), int(board.clashes.sum() + board.clashes.trace()) // 2)
        saved = negotiation.improve()
        idle = 0 if saved > _WORTHWHILE * negotiation.least.sum() else idle + 1
        if idle >= effort * (_PATIENCE if negotiation.is_contested() else 1):
            break
    return [as_wires(tree.rules, tree.paths) if tree else None for tree in negotiation.best]
