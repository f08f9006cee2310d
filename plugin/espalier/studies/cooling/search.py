"""Designs a cooling network, coarse to fine (Chen, sections 7.3.4 and 7.4).

Chen simulates every move of the annealing, for 40 minutes on 80 cores. Here a round simulates one move of each
branch by the 2RM, anneals on the sum of their effects, and simulates the outcome, which it keeps only if it is better.
In the last stages, neighbouring trees also trade lanes, so that one under more power can be narrower.
It is a heuristic: the result is never worse than straight channels, and may not be the best tree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.studies.cooling import network
from espalier.studies.cooling.annealing import Model, Pricing, anneal
from espalier.studies.cooling.flow import Flow, solve_flow
from espalier.studies.cooling.heat import Circuit, State, coarse_circuit, fine_circuit, pooled, simulate
from espalier.studies.cooling.network import DIRECTIONS, Direction, Trees
from espalier.studies.cooling.pressure import best_pressure, price
from espalier.studies.cooling.stack import Design, Stack

_NO_WAY = 1274
_LEAVES = (2, 3, 4, 5, 6, 8, 10, 12, 16)
_USUAL_LEAVES = 5  # wider and then narrower trees are tried from here, until two in a row bring no gain
_FIRST_PASCALS = 1e4
_TRIES_FOR_EACH_BRANCH = 250  # in one annealing
_MARGIN = 1e-3  # the share by which the search keeps inside each limit
_ROUGH, _CLOSE = 0.15, 3e-4  # shares of the best pressure that will do: during the search, and for a result
_FINAL_PENALTY = 1e3  # so that a result breaks a limit only if it must


class Stage(NamedTuple):
    block: int  # cells a side in the 2RM
    is_fine: bool  # the 4RM judges the outcomes
    steps: tuple[int, ...]  # for each round, the crossings by which a branch may move, of 50
    penalty: float = 5.0  # a share of any limit is usually worth under three of the objective


_SCREEN = Stage(6, False, (6, 5, 4, 3))
_REFINE = Stage(4, True, (4, 4, 3, 3, 2))
_POLISH = Stage(4, True, (3, 2, 2, 2, 1, 1), 10.0)
_RESCUE = Stage(4, True, (4, 2, 2, 1), 100.0)  # only for trees that still break a limit
_FINALISTS = 2  # directions of straight channels that the 4RM judges


class Result(NamedTuple):
    """`best` is `straight` if no trees beat it. Either may break a limit, if nothing that was tried could keep it."""

    best: Design
    straight: Design
    trees: Trees


class _Point(NamedTuple):
    cost: float
    trees: Trees
    flow: Flow
    state: State


def design_cooling(
    stack: Stack, *, effort: int = 1, seed: int = 0, progress: Callable[[str], None] = lambda _: None
) -> Result:
    search = _Search(stack, effort, np.random.default_rng(seed))
    progress("Straight channels")
    straight = search.straight()
    progress("Trees: their width")
    leaves = search.best_width(straight)
    progress("Trees: their direction")
    pascals = straight.state.pascals
    ranked = sorted((search.screen(way, leaves, pascals) for way in search.directions), key=_cost)
    progress("Trees: their branches")
    # The 2RM misses the spreading of heat to a lone channel, so it favours trees that are too narrow.
    wider = search.screen(ranked[0].trees.direction, _LEAVES[min(_LEAVES.index(leaves) + 1, len(_LEAVES) - 1)], pascals)
    point = min((search.improve(each.trees, each.state.pascals, _REFINE) for each in (ranked[0], wider)), key=_cost)
    for stage in _POLISH, _RESCUE:
        point = search.finish(search.improve(point.trees, point.state.pascals, stage))
        if _design(stack, point).meets(stack.goal):
            break
    best = min(straight, point, key=lambda each: (not _design(stack, each).meets(stack.goal), each.cost))
    baseline = _design(stack, straight)
    return Result(baseline if best is straight else _design(stack, best), baseline, best.trees)


def _cost(point: _Point) -> float:
    return point.cost


def _design(stack: Stack, point: _Point) -> Design:
    flow, state, inlet = point.flow, point.state, stack.inlet_celsius
    total = state.pumping / state.pascals
    return Design(flow.cells, flow.pressure * state.pascals, total, state.rise + inlet, state.coolant + inlet)


class _Search:
    def __init__(self, stack: Stack, effort: int, random: np.random.Generator) -> None:
        self.stack, self.effort, self.random = stack, effort, random
        self.screened: dict[tuple[Direction, tuple[int, ...]], _Point] = {}
        # A forbidden box that spans the die leaves only the directions along it.
        self.directions = [
            way for way in DIRECTIONS if network.draw(stack, network.even_trees(stack, way, 1)).max() > 0
        ]
        if not self.directions:
            raise InputError("The forbidden boxes leave no way across the die. Make them smaller.", _NO_WAY)

    def pricing(self, penalty: float) -> Pricing:
        goal = self.stack.goal
        limits = goal.max_pumping, goal.max_spread, goal.max_celsius - self.stack.inlet_celsius
        pumping, spread, peak = (limit * (1 - _MARGIN) for limit in limits)
        return Pricing(goal.objective == "pumping", pumping, spread, peak, penalty)

    def flow(self, trees: Trees) -> Flow | None:
        """None if forbidden boxes cut off every root."""
        cells = network.draw(self.stack, trees)
        return solve_flow(self.stack, cells) if cells.max() > 0 else None

    def circuit(self, flow: Flow, stage: Stage) -> Circuit:
        return fine_circuit(self.stack, flow) if stage.is_fine else coarse_circuit(self.stack, flow, stage.block)

    def judge(self, trees: Trees, pascals: float, stage: Stage) -> _Point:
        """Trees that carry no flow give way to straight channels."""
        if (flow := self.flow(trees)) is None:
            return self.judge(network.even_trees(self.stack, trees.direction, 1), pascals, stage)
        state, cost = best_pressure(self.circuit(flow, stage), self.pricing(stage.penalty), pascals, _ROUGH)
        return _Point(cost, trees, flow, state)

    def finish(self, point: _Point) -> _Point:
        """At its best pressure by the 4RM."""
        pricing = self.pricing(_FINAL_PENALTY)
        state, _ = best_pressure(fine_circuit(self.stack, point.flow), pricing, point.state.pascals, _CLOSE)
        return point._replace(cost=price(pricing, state), state=state)

    def straight(self) -> _Point:
        """A channel in every lane, in the best direction."""
        ways = [way for way in self.directions if not way.is_mirrored]
        stage = Stage(4, False, (), _FINAL_PENALTY)
        points = [self.judge(network.even_trees(self.stack, way, 1), _FIRST_PASCALS, stage) for way in ways]
        return min(map(self.finish, sorted(points, key=_cost)[:_FINALISTS]), key=_cost)

    def screen(self, direction: Direction, leaves: int, pascals: float) -> _Point:
        trees = network.even_trees(self.stack, direction, leaves)
        if (key := (direction, trees.leaves)) not in self.screened:
            self.screened[key] = self.improve(trees, pascals, _SCREEN)
        return self.screened[key]

    def best_width(self, straight: _Point) -> int:
        costs: dict[int, float] = {}
        best = first = _LEAVES.index(_USUAL_LEAVES)
        for at in *range(first, len(_LEAVES)), *reversed(range(first)):
            if abs(at - best) <= 2:
                costs[at] = self.screen(straight.trees.direction, _LEAVES[at], straight.state.pascals).cost
                best = min(costs, key=costs.__getitem__)
        return _LEAVES[best]

    def improve(self, trees: Trees, pascals: float, stage: Stage) -> _Point:
        point = self.judge(trees, pascals, stage)
        last = network.lattice(self.stack, trees.direction)[1] - 1
        for share in np.repeat(stage.steps, self.effort):
            step, places = max(1, round(share * last / 50)), point.trees.branches[point.trees.in_use()]
            if not len(places):
                break
            probes = [self.random.choice([move for move in (-step, step) if 0 <= at + move <= last]) for at in places]
            # A border's effect is far from linear, so it may only make the move that was simulated.
            lanes = self.random.choice((-1, 1), len(point.trees.borders())) * stage.is_fine
            model = self.linearise(point, stage, np.r_[probes, lanes])
            chances = self.random.random((_TRIES_FOR_EACH_BRANCH * len(model.by_branch), 4))
            least = np.r_[np.maximum(-step, -places), lanes.clip(max=0)]
            most = np.r_[np.minimum(step, last - places), lanes.clip(min=0)]
            moves, u = anneal(model, self.pricing(stage.penalty), least, most, chances)
            if moves.any():
                outcome = self.judge(point.trees.moved(moves), point.state.pascals / u, stage)
                point = min(point, outcome, key=_cost)
        return point

    def linearise(self, point: _Point, stage: Stage, probes: Ints) -> Model:
        """Temperatures by the stage's judge, and by the 2RM their change with each of these moves alone."""

        def coarse(flow: Flow) -> State:
            return simulate(coarse_circuit(self.stack, flow, stage.block), point.state.pascals)

        base = coarse(point.flow) if stage.is_fine else point.state
        by_branch, log_pumping = np.zeros((len(probes), *base.rise.shape)), np.zeros(len(probes))
        for branch in np.flatnonzero(probes):
            state = coarse(self.flow(point.trees.moved(np.diag(probes)[branch])) or point.flow)
            by_branch[branch] = (state.rise - base.rise) / probes[branch]
            log_pumping[branch] = np.log(state.pumping / base.pumping) / probes[branch]
        block, dies = stage.block if stage.is_fine else 1, len(base.rise)
        highest, lowest = (pooled(point.state.rise, block, how).reshape(dies, -1) for how in (np.maximum, np.minimum))
        by_branch = by_branch.reshape(len(probes), dies, -1)
        return Model(highest, lowest, base.slope.reshape(dies, -1), by_branch, np.log(base.pumping), log_pumping)
