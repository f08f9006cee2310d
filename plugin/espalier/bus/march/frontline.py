"""Topology-aware path planning: a beam search that moves the frontline of all the bits, one segment at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.bus.march.grid import Grid
from espalier.bus.march.lookahead import survey
from espalier.bus.march.moves import Chooser
from espalier.bus.march.paths import CostWeights, Path, path_cost
from espalier.bus.march.ports import Port
from espalier.bus.march.space import Space
from espalier.bus.march.turns import FRONT, GOAL, Fronts, Goals, empty_fronts, try_moves
from espalier.core.arrays import Floats, Ints

MOST_SEGMENTS = 14
_LOOK_FURTHER = 2  # segments beyond the fewest that work: a jog may save wire or a clash, or even the bits out
_TRIES = 12  # moves tried for each that is wanted


class Found(NamedTuple):
    """A path, the cost of its ports' own clashes, and their windows."""

    path: Path
    access_cost: float
    windows: tuple[Ints, Ints]


@dataclass
class Search:
    """One search from `sources` to `goals`, keeping `beam` frontlines for each number of segments."""

    space: Space
    weights: CostWeights
    grid: Grid
    sources: list[Port]
    goals: list[Port]
    beam: int
    random: np.random.Generator

    def paths(self) -> Iterator[Found]:
        """The best path found for each number of segments. None crosses a hard shape."""
        kept = 1 + self.weights.ends_on_pins
        goals = Goals(
            np.array([(port.layer, port.pin_layer)[:kept] for port in self.goals]),
            np.array([(port.places, port.origins)[:kept] for port in self.goals]),
            np.array([port.window for port in self.goals]),
        )
        chooser = Chooser(survey(self.space, self.grid, self.goals, self.weights), _TRIES * self.beam, self.random)
        fronts, source, last = self._first_fronts(), np.arange(len(self.sources)), MOST_SEGMENTS
        access_costs, goal_costs = self._access_costs(self.sources), self._access_costs(self.goals)
        for corner in self._corners(goals):
            last = 2 + _LOOK_FURTHER if corner.access_cost == 0 else last
            yield corner
        for segments in range(3, MOST_SEGMENTS + 1):
            ended = self._advance(fronts, goals, chooser.last_moves(fronts, goals, goal_costs), kept)
            if len(ended.costs):
                first, goal = source[ended.moves[:, FRONT]], ended.moves[:, GOAL]
                paid = access_costs[first] + goal_costs[goal]
                best = np.argmin(ended.costs + paid)
                last = min(last, segments + _LOOK_FURTHER * (1 + (paid[best] > 0)))
                windows = self.sources[first[best]].window, self.goals[goal[best]].window
                yield Found(Path(ended.layers[best].copy(), ended.at[best].copy()), paid[best], windows)
            if segments >= last:
                return
            fronts = self._advance(fronts, goals, chooser.open_moves(fronts), 0)
            if not len(fronts.costs):
                return
            source = source[fronts.moves[:, FRONT]]
            fronts.costs[:] += access_costs[source]

    def _access_costs(self, ports: list[Port]) -> Floats:
        return np.array([port.clashes * self.weights.clash if port.clashes else 0.0 for port in ports])

    def _first_fronts(self) -> Fronts:
        fronts = empty_fronts(len(self.sources), 2, len(self.weights.lengths))
        for front, port in enumerate(self.sources):
            fronts.layers[front], fronts.windows[front] = (port.pin_layer, port.layer), port.window
            fronts.at[front] = port.origins, port.places
        fronts.costs[:] = self._access_costs(self.sources)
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
                    if path_cost(self.space.rules, self.weights, path) < np.inf:
                        yield Found(path, self._access_costs([source, goal]).sum(), (source.window, goal.window))

    def _advance(self, fronts: Fronts, goals: Goals, moves: Ints, goal_rows: int) -> Fronts:
        made = empty_fronts(self.beam, fronts.at.shape[1] + 1 + goal_rows, fronts.at.shape[2])
        weights = self.weights if goal_rows else self.weights._replace(skew=0.0)  # a later turn may even the bits out
        count = try_moves(self.space, weights, fronts, goals, moves, made)
        return Fronts._make(column[:count] for column in made)


def _reaches(port: Port, other: Port) -> bool:
    return bool(((port.window[0] <= other.places) & (other.places <= port.window[1])).all())
