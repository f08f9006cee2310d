"""A tree in the chip's two states: *uniform*, as the timer sees it, and *hot*, with wires at their mapped temperatures.

A node's *drift* is its hot latency less its uniform one.
"""

import math
from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_below, sum_from_root
from espalier.cts import params
from espalier.cts.limits import broken_limits, missed_caps
from espalier.cts.problem import Problem
from espalier.cts.schedule import Scheduler
from espalier.cts.state import BUFFER, NEEDS_PLACE, NONE, SINK, State
from espalier.cts.update import evaluate, mark, refresh

HeatAt = Callable[[Floats], Floats]
"""The factor on wire resistance at each of some (x, y)."""

HOT_SHARE = 0.5  # of the drift, which is cancelled: both states are then left with as much
_EXTRA_WIRE = 0.01  # of the whole tree's, as in `taco`


def set_heat(state: State, heat: HeatAt) -> None:
    """Give the wires the resistances of a map, and time the tree again."""
    state.nodes["resistance_scale"] = heat(np.c_[state.nodes["x"], state.nodes["y"]])
    refresh(state, rewire=True)


def heated(tree: State, heat: HeatAt) -> State:
    """A copy of the tree under a map."""
    hot = tree.copy()
    set_heat(hot, heat)
    return hot


class BothStates:
    """One tree in both states. Skew is the spread, within a group, of the sinks' latencies less their `aims`."""

    def __init__(self, problem: Problem, uniform: State, heat: HeatAt, aims: Floats, built: Floats) -> None:
        """`built` are the latencies that the search saw, before any drift."""
        self.uniform, self.hot, self.heat, self.sinks = uniform, heated(uniform, heat), heat, problem.sinks
        self.both = self.uniform, self.hot
        self.aims, self.built = aims, built
        groups = uniform.specs["group"][self.sinks]
        self._groups = [self.sinks[groups == group] for group in np.unique(groups)]

    def skews(self) -> list[float]:
        """The uniform and the hot."""
        return [float(max(np.ptp(self._errors(state, sinks)) for sinks in self._groups)) for state in self.both]

    def worse_skew(self) -> float:
        return max(self.skews())

    def drift(self) -> Floats:
        return np.asarray(self.hot.nodes["latency"] - self.uniform.nodes["latency"])

    def buffers_above_extremes(self) -> Ints:
        """The forks on the way to each group's earliest and latest sink in either state, the deepest first."""
        nodes = self.uniform.nodes
        is_extreme = np.zeros(len(nodes))
        for state in self.both:
            for sinks in self._groups:
                errors = self._errors(state, sinks)
                is_extreme[sinks[[errors.argmin(), errors.argmax()]]] = 1
        is_fork = (nodes["kind"] == BUFFER) & (nodes["fanout"] > 1)
        buffers = np.flatnonzero(is_fork & (sum_below(nodes["parent"], is_extreme) > 0))
        return buffers[np.argsort(-sum_from_root(nodes["parent"], np.ones(len(nodes)))[buffers], kind="stable")]

    def uncancelled(self, pins: Ints) -> Floats:
        """By how much the sinks below each pin are late, on average, for want of cancelling their share of drift."""
        nodes = self.uniform.nodes
        late = nodes["latency"] + HOT_SHARE * self.drift() - self.built
        counts = np.full(len(nodes), 1e-9)  # a pin with no sink below it stands for itself
        counts[self.sinks] = 1
        return sum_below(nodes["parent"], counts * late)[pins] / sum_below(nodes["parent"], counts)[pins]

    def shift(self, buffer: int, place: Floats) -> bool:
        """Begin the move in both states, and say whether the buffer found sites."""
        rises = []
        for state, scale in zip(self.both, (1.0, self.heat(place[None])[0]), strict=True):
            mark(state, buffer, NEEDS_PLACE)
            node = state.nodes[buffer]
            node.out_x, node.out_y, node.resistance_scale = *place, scale
            rises.append(evaluate(state, math.inf))
        return max(rises) < math.inf

    def _errors(self, state: State, sinks: Ints) -> Floats:
        return np.asarray(state.nodes["latency"][sinks] - self.aims[sinks])


class Guard:
    """What no gain in skew may pay for: limits, caps, skew groups, slack in either state, or other cells' places."""

    def __init__(self, problem: Problem, scheduler: Scheduler | None, first: BothStates) -> None:
        self._problem, self._scheduler = problem, scheduler
        self._hold_goals = scheduler.timing().hold_goals if scheduler else np.zeros(0)
        self._skew_groups = [np.sort([*map(problem.number, group)]) for group in problem.goals.skew_groups]
        self._most_wire = (1 + _EXTRA_WIRE) * _wire_capacitance(first.uniform)
        self._allowed, self._ratios = self._faults(first), _limit_ratios(first.uniform)

    def allows(self, states: BothStates) -> bool:
        return bool((self._faults(states) <= self._allowed + 1e-9).all())

    def allows_move(self, states: BothStates) -> bool:
        """A move that no cost has judged must also keep the limits' reserves, and add little wire."""
        is_short = _wire_capacitance(states.uniform) <= self._most_wire
        return is_short and bool((_limit_ratios(states.uniform) <= self._ratios + 1e-9).all()) and self.allows(states)

    def _faults(self, states: BothStates) -> Floats:
        """Amounts that may not grow."""
        problem, tree = self._problem, states.uniform
        faults = [
            tree.nodes["overlaps"].sum(),
            sum(map(len, broken_limits(problem, tree).values())),
            sum(missed_caps(problem, tree).values()),
        ]
        window = 2 * params.PIN_LATENCY_WINDOW * problem.stage_delay
        for pins in self._skew_groups:
            faults.append(max(np.ptp(tree.nodes["latency"][pins] - problem.pin_latencies[pins]), window))
        if scheduler := self._scheduler:
            setup, hold = (
                np.minimum(*(scheduler.slack_on(state, checks) for state in states.both))
                for checks in (scheduler.setup.checks, scheduler.hold.checks)
            )
            faults += [-setup.min(initial=0), np.maximum(self._hold_goals - hold, 0).sum()]
            faults.append(len(scheduler.failing_hold(tree)))
        return np.array(faults, np.float64)


def _limit_ratios(tree: State) -> Floats:
    """The worst slew, length of a path and load, each over its limit; 1 where that is kept."""
    pins = tree.nodes[tree.nodes["parent"] != NONE]
    drivers = tree.nodes[(tree.nodes["kind"] > SINK) & (tree.nodes["cell"] != NONE)]
    ratios = (
        pins["routed_slew"] / pins["max_slew"],
        pins["path_length"] / tree.settings[0].max_path_length,
        drivers["load"] / tree.cells["max_load"][drivers["cell"]],
    )
    return np.array([each.max(initial=1.0) for each in ratios])


def _wire_capacitance(tree: State) -> float:
    nodes = tree.nodes
    return float(nodes["load"][nodes["kind"] > SINK].sum() - nodes["capacitance"][nodes["parent"] != NONE].sum())
