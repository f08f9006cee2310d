"""Spends the time to spare on using fewer electrodes, since any of them may be defective.

First come the greedy passes of Cho's Algorithm 21. They stop where no net gains alone, so annealing follows, on groups:
some nets at random, or all that cross one cell, which none of them could give up alone.
"""

import numpy as np

from espalier.core.arrays import Array
from espalier.studies.droplets.board import Board
from espalier.studies.droplets.search import NEVER, Costs

_NEW_CELL_COST = 1000  # against 1 for a step, so that any wait is worth a cell
_NEW_CELL_NOISE = 400  # varies the choice among routes of nearly as many new cells
_TRUNK_DISCOUNT = 3  # a cell of a proposed trunk costs what it would if this many nets shared it
_MAX_PASSES = 5  # the greedy passes seldom gain after three
_GROUP = 4  # nets rerouted together, to move a trunk that none would leave alone
_CLOSING = 0.5  # the share of rounds that close a cell
_CLOSED_COST = 3 * _NEW_CELL_COST  # not barred, since it may be the only way
_MOST_EVICTED = 6  # nets. More would seldom all find a way again, and each takes a search.
_REMEMBERING = 0.7  # the share of rounds in which a group's old cells stay cheap, so that only a part of it changes
_OLD_DISCOUNTS = (2, 6)
_TEMPERATURE = 1.0  # in cells, at the start


def share_cells(board: Board, rounds: int, random: np.random.Generator) -> None:
    """Never uses more cells or misses a deadline. A net that has none arrives no later than the last does now."""
    nets = range(len(board.nets))
    finish = max(board.arrival(net) for net in nets)
    limits = [net.deadline or finish for net in board.nets]
    for _ in range(_MAX_PASSES):
        count = board.used().sum()
        for net in sorted(nets, key=lambda net: -board.arrival(net)):
            _reroute(board, [net], limits, _new_cell_costs(board, random), 0, random)
        if board.used().sum() == count:
            break
    fewest, best = board.used().sum(), [board.routes(net) for net in nets]
    for temperature in np.linspace(_TEMPERATURE, 0, rounds):
        group = random.permutation(len(nets))[: random.integers(1, _GROUP + 1)].tolist()
        costs = _with_trunk(board, _new_cell_costs(board, random), random)
        if random.random() < _REMEMBERING:
            costs[board.used()] //= random.integers(*_OLD_DISCOUNTS)
        closed = 0
        if random.random() < _CLOSING:
            closed = random.choice(np.flatnonzero(board.used()))
            if len(evicted := board.crossing(closed)) <= _MOST_EVICTED:
                group = random.permutation(sorted({group[0], *evicted})).tolist()
        _reroute(board, group, limits, costs, random.exponential(temperature), random, closed)
        if board.used().sum() < fewest:
            fewest, best = board.used().sum(), [board.routes(net) for net in nets]
    for net in nets:
        board.place(net, best[net])
    _drop_needless_waits(board)


def _new_cell_costs(board: Board, random: np.random.Generator) -> Array:
    return _NEW_CELL_COST + random.integers(_NEW_CELL_NOISE, size=len(board.is_open), dtype=np.int32)


def _with_trunk(board: Board, costs: Array, random: np.random.Generator) -> Array:
    """Cheapen a random row and column, for routes that only pay once a later net shares them."""
    grid = costs.reshape(-1, board.stride)
    grid[random.integers(len(grid))] //= _TRUNK_DISCOUNT
    grid[:, random.integers(board.stride)] //= _TRUNK_DISCOUNT
    return costs


def _reroute(
    board: Board,
    group: list[int],
    limits: list[int],
    new_cell: Array,
    allowance: float,
    random: np.random.Generator,
    closed: int = 0,
) -> None:
    """Reroute some nets in turn, unless that adds more than `allowance` cells. They shun the cell `closed`."""
    count = board.used().sum()
    before = {net: board.place(net, board.waiting(net, 1)) for net in group}
    for net in group:
        board.place(net, None)
        costs = Costs(1, NEVER, np.where(board.used(), np.int32(1), new_cell))
        costs.entry[closed] = _CLOSED_COST
        routes = board.find(net, costs, limits[net], swap=bool(random.integers(2)))
        board.place(net, routes)
        if routes is None:
            break
    if routes is None or board.used().sum() > count + allowance:
        for net, old in before.items():
            board.place(net, old)


def _drop_needless_waits(board: Board) -> None:
    """Some were made for routes that have since changed. The cells in use stay the same."""
    for net in sorted(range(len(board.nets)), key=board.arrival):
        costs, arrival = board.by_time(), board.arrival(net)
        costs.entry[~board.used()] = NEVER
        before = board.place(net, None)
        routes = board.find(net, costs, arrival)
        board.place(net, before if routes is None else routes)
