"""Route all the buses of a problem, then rip up and reroute."""

from collections.abc import Callable

import numpy as np

from espalier.bus.march.board import Board, Licence
from espalier.bus.march.bus_tree import Tree
from espalier.bus.march.vias import as_wires
from espalier.model.bus_problem import BusProblem, BusWires

_BEAM = 16
_WIDE_BEAM = 96
_MOST_RIPPED = 5


def route_on_tracks(
    problem: BusProblem, *, effort: int = 1, seed: int = 0, progress: Callable[[int, float], None] | None = None
) -> list[BusWires | None]:
    board = Board(problem, seed)
    alone = [_alone(board, bus) for bus in range(len(problem.buses))]
    buses = [bus for bus, tree in enumerate(alone) if tree]
    for bus in sorted(buses, key=lambda bus: -len(problem.buses[bus].pins)):
        tree = alone[bus]
        row = board.clashes_of(bus, tree)
        if row.sum() == row[bus]:
            board.lay(bus, tree)
        else:
            _reroute(board, bus)
    least = np.zeros(len(alone))
    for bus in buses:
        least[bus] = alone[bus].cost + problem.weights.spacing * board.clashes_of(bus, alone[bus])[bus]
    for round_ in range(10 * effort):
        if progress:
            progress(round_, board)
        for _ in buses:
            excess = np.maximum(board.costs() - least, 0)[buses] + 0.02 * least[buses] + 1e-9
            _rip_up(board, int(board.random.choice(buses, p=excess**0.7 / (excess**0.7).sum())))
    return [as_wires(tree.rules, tree.paths) if tree else None for tree in board.trees]


def _alone(board: Board, bus: int) -> Tree | None:
    for licence in [Licence.NONE] if board.problem.strict else Licence:
        board.licences[bus] = licence
        for beam in (_BEAM, _WIDE_BEAM):
            if tree := board.search(bus, beam, [], board.problem.weights.spacing):
                return tree
    return None


def _reroute(board: Board, bus: int) -> None:
    clash = board.problem.weights.spacing
    tree = board.search(bus, _BEAM, [], clash) or board.search(bus, 3 * _BEAM, [], clash)
    if not tree and not board.problem.strict:
        tree = board.search(bus, _BEAM, list(range(len(board.trees))), clash)
    board.lay(bus, tree)


def _rip_up(board: Board, bus: int) -> None:
    trees, clashes, cost = list(board.trees), board.clashes.copy(), board.costs().sum()
    random = board.random
    if random.random() < 0.3:
        _reroute(board, bus)
    else:
        tree = board.search(bus, _BEAM, list(range(len(trees))), 10 ** random.uniform(-2, 0.5))
        if not tree:
            return
        board.lay(bus, tree)
        victims = [int(other) for other in random.permutation(np.flatnonzero(board.clashes[bus])) if other != bus]
        if len(victims) <= _MOST_RIPPED:
            for other in victims:
                board.lay(other, None)
            for other in victims:
                _reroute(board, other)
    if board.costs().sum() > cost:
        board.trees, board.clashes = trees, clashes
