"""Topology-aware path planning: a beam search that moves the frontline of all the bits, one segment at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.bus.march.outlook import Grid, costs_to_go
from espalier.bus.march.paths import Path, Prices, price
from espalier.bus.march.ports import Port
from espalier.bus.march.space import HORIZONTAL, Space
from espalier.bus.march.turns import FRONT, GOAL, KEY, OPEN, Fronts, Goals, empty_fronts, try_moves
from espalier.core.arrays import Floats, Ints

MOST_SEGMENTS = 14
_SPARE_SEGMENTS = 2  # beyond the fewest that work
_TRIES = 12  # moves tried for each that is wanted
_WAYS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])  # of order and push


class Found(NamedTuple):
    """A path, the price of its ports' own clashes, and their windows."""

    path: Path
    toll: float
    windows: tuple[Ints, Ints]


@dataclass
class Search:
    """One search from `sources` to `goals`, keeping `beam` frontlines for each number of segments."""

    space: Space
    prices: Prices
    grid: Grid
    sources: list[Port]
    goals: list[Port]
    beam: int
    random: np.random.Generator

    def paths(self) -> Iterator[Found]:
        """The best path found for each number of segments. None crosses a hard shape."""
        kept, bits = 1 + self.prices.ends_on_pins, len(self.prices.lengths)
        goals = Goals(
            np.array([(port.layer, port.pin_layer)[:kept] for port in self.goals]),
            np.array([(port.places, port.origins)[:kept] for port in self.goals]),
            np.array([port.window for port in self.goals]),
        )
        unit = float(self.prices.lengths.sum())
        to_go = costs_to_go(self.space, self.grid, self.goals, bits, unit, self.prices.segment + 1e-9)
        fronts, source, tolls = self._first_fronts(), np.arange(len(self.sources)), self._tolls(self.sources)
        goal_tolls, last = self._tolls(self.goals), MOST_SEGMENTS
        for corner in self._corners(goals):
            last = 2 + _SPARE_SEGMENTS if corner.toll == 0 else last
            yield corner
        for segments in range(3, MOST_SEGMENTS + 1):
            ended = self._advance(fronts, goals, self._last_moves(fronts, goals, unit, goal_tolls), kept)
            if len(ended.costs):
                first, goal = source[ended.moves[:, FRONT]], ended.moves[:, GOAL]
                paid = tolls[first] + goal_tolls[goal]
                best = np.argmin(ended.costs + paid)
                last = min(last, segments + _SPARE_SEGMENTS * (1 + (paid[best] > 0)))
                windows = self.sources[first[best]].window, self.goals[goal[best]].window
                yield Found(Path(ended.layers[best].copy(), ended.at[best].copy()), paid[best], windows)
            if segments >= last:
                return
            fronts = self._advance(fronts, goals, self._open_moves(fronts, to_go, unit), 0)
            if not len(fronts.costs):
                return
            source = source[fronts.moves[:, FRONT]]
            fronts.costs[:] += tolls[source]

    def _tolls(self, ports: list[Port]) -> Floats:
        return np.array([port.clashes * self.prices.clash if port.clashes else 0.0 for port in ports])

    def _first_fronts(self) -> Fronts:
        fronts = empty_fronts(len(self.sources), 2, len(self.prices.lengths))
        for front, port in enumerate(self.sources):
            fronts.layers[front], fronts.windows[front] = (port.pin_layer, port.layer), port.window
            fronts.at[front] = port.origins, port.places
        fronts.costs[:] = self._tolls(self.sources)
        return fronts

    def _corners(self, goals: Goals) -> Iterator[Found]:
        """The paths where one port turns straight onto the other."""
        for source in self.sources:
            for goal, layers, at in zip(self.goals, goals.layers, goals.at, strict=True):
                if self.grid.turns[source.layer, goal.layer] and _reaches(source, goal) and _reaches(goal, source):
                    path = Path(
                        np.array([source.pin_layer, source.layer, *layers]),
                        np.array([source.origins, source.places, *at]),
                    )
                    if price(self.space.rules, self.prices, path) < np.inf:
                        yield Found(path, self._tolls([source, goal]).sum(), (source.window, goal.window))

    def _advance(self, fronts: Fronts, goals: Goals, moves: Ints, goal_rows: int) -> Fronts:
        made = empty_fronts(self.beam, fronts.at.shape[1] + 1 + goal_rows, fronts.at.shape[2])
        count = try_moves(self.space, self.prices, fronts, goals, moves, made)
        return Fronts(*(column[:count] for column in made))

    def _turns(self, fronts: Fronts, unit: float) -> tuple[Ints, Ints, Ints, Ints, Floats]:
        """Every frontline, layer and line: the line's number and place, and the cost of getting there."""
        size = self.grid.lines.shape[1]
        front, layer = (np.repeat(each, size) for each in np.nonzero(self.grid.turns[fronts.layers[:, -1]]))
        line = np.tile(np.arange(size), len(front) // size)
        place = self.grid.lines[self.space.rules[layer, HORIZONTAL], line]
        costs = fronts.costs[front] + unit * np.abs(place - fronts.at[:, -2].mean(axis=1)[front])
        if fronts.at.shape[1] == 2:
            costs[
                (place < fronts.windows[:, 0].min(axis=1)[front]) | (place > fronts.windows[:, 1].max(axis=1)[front])
            ] = np.inf
        return front, layer, line, place, costs

    def _open_moves(self, fronts: Fronts, to_go: Floats, unit: float) -> Ints:
        front, layer, line, place, costs = self._turns(fronts, unit)
        lines = self.grid.lines[self.space.rules[fronts.layers[:, -1], HORIZONTAL]]
        crossing = np.abs(lines - fronts.at[:, -1].mean(axis=1)[:, None]).argmin(axis=1)
        chosen, ways = self._choose(costs + to_go[layer, line, crossing[front]])
        moves = self._moves(fronts, front[chosen], layer[chosen], place[chosen], ways, np.full(len(chosen), OPEN))
        moves[:, KEY] = (layer[chosen] * self.grid.lines.shape[1] + line[chosen]) * len(_WAYS) + ways // 2
        return moves

    def _last_moves(self, fronts: Fronts, goals: Goals, unit: float, tolls: Floats) -> Ints:
        front, layer, _, place, costs = self._turns(fronts, unit)
        is_within = (place[:, None] >= goals.windows[:, 0].min(axis=1)) & (
            place[:, None] <= goals.windows[:, 1].max(axis=1)
        )
        turn, goal = np.nonzero(is_within & self.grid.turns[:, goals.layers[:, 0]][layer])
        # All bits must head one way on the last segment but one.
        apart = goals.at[None, :, 0] - fronts.at[:, None, -1]
        is_mixed = (apart.min(axis=2) <= 0) & (apart.max(axis=2) >= 0)
        lengths = np.abs(apart.mean(axis=2))[front[turn], goal]
        if self.prices.ends_on_pins:
            lengths += np.abs(place[turn] - goals.at[:, 1].mean(axis=1)[goal])
        chosen, ways = self._choose(
            costs[turn] + unit * lengths + tolls[goal] + np.where(is_mixed, np.inf, 0)[front[turn], goal]
        )
        turn = turn[chosen]
        return self._moves(fronts, front[turn], layer[turn], place[turn], ways, goal[chosen])

    def _choose(self, costs: Floats) -> tuple[Ints, Ints]:
        """The most promising turns, each with a way to lay it. Noise spreads the choice over those that nearly tie."""
        usable = np.flatnonzero(costs < np.inf)
        scale = self.prices.segment + 0.03 * costs[usable].min(initial=np.inf) if len(usable) else 0.0
        noisy = (costs[usable, None] + scale * self.random.exponential(size=(len(usable), len(_WAYS)))).ravel()
        most = _TRIES * self.beam
        best = np.flatnonzero(noisy <= np.partition(noisy, most)[most]) if len(noisy) > most else np.arange(len(noisy))
        best = best[np.argsort(noisy[best], kind="stable")]
        return usable[best // len(_WAYS)], best % len(_WAYS)

    def _moves(self, fronts: Fronts, front: Ints, layer: Ints, place: Ints, ways: Ints, goal: Ints) -> Ints:
        order, push = _WAYS[ways].T
        beyond = place - fronts.at[:, -2].mean(axis=1)[front]
        heading = np.where(beyond == 0, push, np.sign(beyond)).astype(np.int64)
        slack = (
            4 * self.grid.breadths[layer] + np.diff(self.grid.lines).max(axis=1)[self.space.rules[layer, HORIZONTAL]]
        )
        return np.column_stack([front, heading, place, layer, order, push, slack, goal, np.arange(len(front))])


def _reaches(port: Port, other: Port) -> bool:
    return bool(((port.window[0] <= other.places) & (other.places <= port.window[1])).all())
