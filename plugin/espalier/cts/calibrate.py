"""Put a tree before the host's timer, and bias the model until it agrees on the tree as it stands."""

import contextlib
from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_from_root
from espalier.cts import params
from espalier.cts.limits import pulse_shortfall
from espalier.cts.problem import Problem
from espalier.cts.schedule import Scheduler
from espalier.cts.state import BUFFER, NONE, SINK, State
from espalier.cts.update import refresh
from espalier.model.cells import FALL, RISE
from espalier.model.clock_tree import ClockTree
from espalier.timing.slacks import ClockTimer


class Calibrator:
    """The timer's corrections to the trees of one problem."""

    def __init__(self, problem: Problem, timer: ClockTimer) -> None:
        self._problem, self._timer = problem, timer
        self._sharpened: set[int] = set()

    def correct_delays(self, state: State, *, pulses: bool = True) -> float:
        """Write the tree, and correct its delays, slews and pulses. Returns the spread of the errors in arrival."""
        with _timed_afresh(state):
            pins = np.flatnonzero(state.nodes["parent"] != NONE)
            is_sampled = len(pins) > params.MOST_TIMED_PINS
            asked = _sample(state, pins, both_ends=True) if is_sampled else pins
            tree = self._problem.tree(state)
            error = _set_biases(state, asked, *self._time(state, tree, asked, RISE))
            if pulses and pulse_shortfall(state, params.PULSE_GUARD) > 0:
                self._correct_pulses(state, tree, _sample(state, pins, both_ends=False) if is_sampled else pins)
        return error

    def correct_slacks(self, state: State, scheduler: Scheduler) -> None:
        """Correct the checks on the tree as last written. This updates the timing of the whole design."""
        with _timed_afresh(state):
            scheduler.correct(state, *self._timer.endpoint_slacks(scheduler.endpoints))

    def sharpen_violators(self, state: State, pins: Ints) -> bool:
        """Ask once for a sharper clock where a pin's cell has an output just over its slew limit. Says if one has."""
        loads = [self._problem.loads[pin] for pin in sorted({*pins.tolist()} - self._sharpened)]
        violators = [*map(self._problem.number, self._timer.slew_violators(loads))]
        state.nodes["max_slew"][violators] *= params.VIOLATOR_SLEW
        self._sharpened.update(violators)
        return bool(violators)

    def _correct_pulses(self, state: State, tree: ClockTree, pins: Ints) -> None:
        """Move the limits on each pin's distortion by the model's error on the falling edge."""
        delays, _ = self._time(state, tree, pins, FALL)
        refresh(state)
        nodes, given = state.nodes, self._problem.unbuffered.specs
        falls, parents = nodes["arrival"] + nodes["distortion"], nodes["parent"][pins]
        seen = np.nan_to_num(delays - (falls[pins] - falls[parents]))
        errors = np.where(nodes["parent"] != NONE, _net_means(state, pins, seen)[nodes["parent"]], 0.0)
        errors[pins] = seen
        errors = sum_from_root(nodes["parent"], errors)
        for limit in ("min_distortion", "max_distortion"):
            state.specs[limit][: len(given)] = given[limit] - errors[: len(given)]

    def _time(self, state: State, tree: ClockTree, pins: Ints, edge: int) -> tuple[Floats, Floats]:
        """For one edge of the sources, the timer's delay to each pin from its driver's input, and its slew."""
        problem, nodes = self._problem, state.nodes
        gates, edges = pins[nodes["kind"][pins] > SINK], state.branches["inverted"][nodes["branch"]] ^ edge
        seen = self._timer.delays(
            tree,
            dict(zip(map(problem.pin, pins.tolist()), edges[nodes["parent"][pins]], strict=True)),
            dict(zip(map(problem.driver, gates.tolist()), edges[gates], strict=True)),
        )
        cell_delays = np.zeros(len(nodes))
        cell_delays[gates] = seen.cells
        return cell_delays[nodes["parent"][pins]] + seen.wires, seen.slews


def _set_biases(state: State, pins: Ints, delays: Floats, slews: Floats) -> float:
    """What all the pins of a net share goes to its driver, so it still holds when pins come and go. NaN is unknown."""
    nodes, count = state.nodes, len(state.nodes)
    known = np.isfinite(delays) & np.isfinite(slews)
    if not known.any():
        return 0.0
    pins, delays, slews = pins[known], delays[known], slews[known]
    parents, errors = nodes["parent"][pins], np.zeros(count)
    errors[pins] = delays - (nodes["arrival"][pins] - nodes["arrival"][parents])
    spread = float(np.ptp(sum_from_root(nodes["parent"], errors)[pins]))

    theirs, ours = np.zeros((2, count))
    np.maximum.at(theirs, parents, slews)
    np.maximum.at(ours, parents, nodes["slew"][pins])
    ratios = np.divide(theirs, ours, out=np.ones(count), where=theirs * ours > 0)
    nodes["slew_scale"] *= np.clip(ratios, *params.SLEW_RATIOS)
    refresh(state)

    left = delays - (nodes["arrival"][pins] - nodes["arrival"][parents])
    shared = _net_means(state, pins, left)
    nodes["delay_bias"] += shared
    nodes["wire_bias"][pins] += left - shared[parents]
    if len(buffers := nodes[nodes["kind"] == BUFFER]):
        for field in ("delay_bias", "slew_scale"):
            state.settings[field] = np.median(buffers[field])
    return spread


def _net_means(state: State, pins: Ints, values: Floats) -> Floats:
    """For each driver, the mean of the values at those of the pins that are on its net."""
    parents, count = state.nodes["parent"][pins], len(state.nodes)
    return np.bincount(parents, values, count) / np.maximum(np.bincount(parents, minlength=count), 1)


@contextlib.contextmanager
def _timed_afresh(state: State) -> Iterator[None]:
    """Wire and time the whole tree before a correction, and again after it."""
    refresh(state, rewire=True)
    yield
    refresh(state, rewire=True)


def _sample(state: State, pins: Ints, *, both_ends: bool) -> Ints:
    """The pins that are no register's, and the farthest of each net, with the nearest for `both_ends`."""
    nodes = state.nodes
    pins = pins[np.lexsort((nodes["wire_delay"][pins], nodes["parent"][pins]))]
    edges = np.diff(nodes["parent"][pins], prepend=NONE, append=NONE) != 0
    is_end = edges[1:] | (edges[:-1] & both_ends)
    return pins[is_end | (state.specs["is_register"][pins] == 0) | (nodes["kind"][pins] > SINK)]
