"""Delivers the nets that routing one at a time could not, by letting them collide and then removing the collisions.

This is large neighbourhood search on the number of colliding pairs. It is not in Cho's work.
"""

import itertools

import numpy as np

from espalier.studies.droplets.board import Board
from espalier.studies.droplets.search import Costs

_STEP_COST = 10
_MOVE_NOISE = 30  # up to three steps' worth for a move, so that each try takes another way
_COLLISION_COST = 2000  # for each step: more than any detour on a chip within the limits is likely to cost
_GROUP = 6  # nets rerouted together; a deadlock seldom holds more
_SECOND_TRY = 4  # once some nets may be late, a quarter of the rounds is enough

Pairs = set[tuple[int, int]]


def repair(board: Board, late: list[int], rounds: int, random: np.random.Generator) -> bool:
    """Bring every net in on time or, failing that, more nets than now. Otherwise leave the board as it was."""
    before = [board.routes(net) for net in range(len(board.nets))]
    limits = list(board.due)
    if rounds and _reroute(board, late, limits, random):
        pairs = _search(board, _collisions(board, late), limits, rounds, random)
        for net in itertools.chain(*pairs):
            limits[net] = board.horizon
        pairs = _search(board, pairs, limits, rounds // _SECOND_TRY, random)
        if not pairs and len(board.late()) < len(late):
            return True
    for net, routes in enumerate(before):
        board.place(net, routes)
    return False


def _search(board: Board, pairs: Pairs, limits: list[int], rounds: int, random: np.random.Generator) -> Pairs:
    """Reroute groups of nets, unless more pairs would collide. Returns those that still do."""
    for _ in range(rounds):
        if not pairs:
            break
        group = _group(board, pairs, random)
        before = {net: board.routes(net) for net in group}
        if _reroute(board, group, limits, random):
            after = {pair for pair in pairs if before.keys().isdisjoint(pair)} | _collisions(board, group)
            if len(after) <= len(pairs):
                pairs = after
                continue
        for net, routes in before.items():
            board.place(net, routes)
    return pairs


def _collisions(board: Board, nets: list[int]) -> Pairs:
    return {(min(net, other), max(net, other)) for net in nets for other in board.colliding(net)}


def _group(board: Board, pairs: Pairs, random: np.random.Generator) -> list[int]:
    """A colliding pair and some nets that pass near a random point of their routes, in random order."""
    pair = sorted(pairs)[random.integers(len(pairs))]
    rows, columns = np.divmod(np.concatenate([board.routes(net).ravel() for net in pair]), board.stride)
    spot = random.choice(np.flatnonzero(rows))
    nearness = []
    for net in range(len(board.nets)):
        y, x = np.divmod(board.routes(net), board.stride)
        gaps = (np.abs(y - rows[spot]) + np.abs(x - columns[spot]))[y > 0]
        nearness.append(-1 if net in pair else (gaps.min() + 2) * random.random())
    return random.permutation(np.argsort(nearness, kind="stable")[: random.integers(2, _GROUP + 1)]).tolist()


def _reroute(board: Board, group: list[int], limits: list[int], random: np.random.Generator) -> bool:
    for net in group:
        board.place(net, board.waiting(net, 1))
    for net in group:
        board.place(net, None)
        entry = 1 + random.integers(_MOVE_NOISE, size=len(board.is_open), dtype=np.int32)
        costs = Costs(_STEP_COST, _COLLISION_COST, entry)
        routes = board.find(net, costs, limits[net], swap=bool(random.integers(2)))
        if routes is None:
            return False
        board.place(net, routes)
    return True
