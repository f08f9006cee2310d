"""Which turns are worth trying next. Trying one costs far more than estimating them all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.bus.march.lookahead import Lookahead
from espalier.bus.march.turns import KEY, OPEN, Fronts, Goals
from espalier.core.arrays import Floats, Ints

_WAYS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])  # of order and push
_NOISE = 0.03  # as a share of the least cost


class _Turns(NamedTuple):
    """Frontlines, each with a layer to turn onto and the number and place of a line."""

    front: Ints
    layer: Ints
    line: Ints
    place: Ints

    def take(self, chosen: Ints) -> "_Turns":
        return _Turns(*(column[chosen] for column in self))


@dataclass
class Chooser:
    """Gives about `most` moves, the most promising first."""

    lookahead: Lookahead
    most: int
    random: np.random.Generator

    def open_moves(self, fronts: Fronts) -> Ints:
        """Those that make a new frontline."""
        turns, costs = self._turns(fronts)
        crossing = self.lookahead.nearest_line(fronts.layers[:, -1], fronts.at[:, -1].mean(axis=1))
        chosen, ways = self._choose(costs + self.lookahead.to_go[turns.layer, turns.line, crossing[turns.front]])
        turns = turns.take(chosen)
        moves = self._moves(fronts, turns, ways, np.full(len(chosen), OPEN))
        moves[:, KEY] = (turns.layer * self.lookahead.grid.lines.shape[1] + turns.line) * 2 + ways // 2
        return moves

    def last_moves(self, fronts: Fronts, goals: Goals, access_costs: Floats) -> Ints:
        """Those that run on to a goal."""
        turns, costs = self._turns(fronts)
        place, lookahead = turns.place[:, None], self.lookahead
        is_within = (place >= goals.windows[:, 0].min(axis=1)) & (place <= goals.windows[:, 1].max(axis=1))
        apart = goals.at[None, :, 0] - fronts.at[:, None, -1]
        heads_one_way = (apart.min(axis=2) > 0) | (apart.max(axis=2) < 0)
        can_turn = lookahead.grid.turns[:, goals.layers[:, 0]][turns.layer]
        turn, goal = np.nonzero(is_within & can_turn & heads_one_way[turns.front])
        turns = turns.take(turn)
        starts, ends = fronts.at[:, -1].mean(axis=1)[turns.front], goals.at[:, 0].mean(axis=1)[goal]
        costs = costs[turn] + access_costs[goal] + lookahead.cost_of_run(turns.layer, turns.line, starts, ends)
        if goals.at.shape[1] > 1:
            costs += lookahead.unit * np.abs(turns.place - goals.at[:, 1].mean(axis=1)[goal])
        chosen, ways = self._choose(costs)
        return self._moves(fronts, turns.take(chosen), ways, goal[chosen])

    def _turns(self, fronts: Fronts) -> tuple[_Turns, Floats]:
        """All of them, with the estimated cost up to the turn."""
        lookahead, grid = self.lookahead, self.lookahead.grid
        size, old_layer = grid.lines.shape[1], fronts.layers[:, -1]
        front, layer = (np.repeat(each, size) for each in np.nonzero(grid.turns[old_layer]))
        line = np.tile(np.arange(size), len(front) // size)
        place, starts = grid.lines[grid.axes[layer], line], fronts.at[:, -2].mean(axis=1)[front]
        if fronts.at.shape[1] == 2:  # a port, whose reach is known exactly
            lowest, highest = fronts.windows[:, 0].min(axis=1)[front], fronts.windows[:, 1].max(axis=1)[front]
            runs = np.where((lowest <= place) & (place <= highest), lookahead.unit * np.abs(place - starts), np.inf)
        else:
            old_line = lookahead.nearest_line(old_layer, fronts.at[:, -1].mean(axis=1))
            runs = lookahead.cost_of_run(old_layer[front], old_line[front], starts, place)
        return _Turns(front, layer, line, place), fronts.costs[front] + runs

    def _choose(self, costs: Floats) -> tuple[Ints, Ints]:
        """Turns, each with a way to lay it. Noise spreads the choice over those that nearly tie."""
        usable = np.flatnonzero(costs < np.inf)
        least = costs[usable].min(initial=np.inf)
        scale = self.lookahead.turn + _NOISE * min(least, self.lookahead.unit * np.ptp(self.lookahead.grid.lines) * 2)
        noisy = (costs[usable, None] + scale * self.random.exponential(size=(len(usable), len(_WAYS)))).ravel()
        limit = np.partition(noisy, self.most)[self.most] if len(noisy) > self.most else np.inf
        best = np.flatnonzero(noisy <= limit)
        best = best[np.argsort(noisy[best], kind="stable")]
        return usable[best // len(_WAYS)], best % len(_WAYS)

    def _moves(self, fronts: Fronts, turns: _Turns, ways: Ints, goal: Ints) -> Ints:
        grid, (order, push) = self.lookahead.grid, _WAYS[ways].T
        beyond = turns.place - fronts.at[:, -2].mean(axis=1)[turns.front]
        heading = np.where(beyond == 0, push, np.sign(beyond)).astype(np.int64)
        slack = 4 * grid.breadths[turns.layer] + np.diff(grid.lines).max(axis=1)[grid.axes[turns.layer]]
        key = np.arange(len(ways))
        return np.column_stack([turns.front, heading, turns.place, turns.layer, order, push, slack, goal, key])
