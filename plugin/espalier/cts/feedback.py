"""Put a tree before the timer, and correct the model by its answers."""

import contextlib
from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.cts.assembly import Assembly
from espalier.cts.calibration import calibrate
from espalier.cts.limits import calibrate_pulses, has_narrow_pulses
from espalier.cts.scheduling import Scheduler
from espalier.cts.search import refresh
from espalier.cts.state import NONE, SINK, State
from espalier.model.cells import FALL, RISE
from espalier.timing.clock_timer import ClockTimer

_MOST_PINS = 5000  # in a larger tree, two registers of each net stand for the rest


class Feedback:
    """The timer's corrections to one network's trees."""

    def __init__(self, assembly: Assembly, timer: ClockTimer) -> None:
        self._assembly, self._timer = assembly, timer

    def learn_delays(self, state: State) -> float:
        """Write the tree and correct its delays and slews. Returns the spread of the errors in arrival."""
        with _without_heat(state):
            pins = np.flatnonzero(state.nodes["parent"] != NONE)
            asked = pins if len(pins) <= _MOST_PINS else _sample(state, pins)
            error = calibrate(state, asked, *self._time(state, asked, RISE))
            if has_narrow_pulses(state, doubt=2.0):
                calibrate_pulses(state, self._assembly.bare, asked, self._time(state, asked, FALL)[0])
        return error

    def learn_slacks(self, state: State, scheduler: Scheduler) -> None:
        """Correct the checks on the tree as last written. This retimes the whole design."""
        with _without_heat(state):
            scheduler.learn(state, *self._timer.endpoint_slacks(scheduler.endpoints))

    def sharpen_strained(self, state: State, pins: Ints) -> None:
        """Ask for a sharper clock at those of the pins whose cell's output is just too slow."""
        strained = self._timer.strained([self._assembly.loads[pin] for pin in pins])
        state.nodes["max_slew"][[*map(self._assembly.number, strained)]] /= 2

    def _time(self, state: State, pins: Ints, edge: int) -> tuple[Floats, Floats]:
        """For one edge of the sources, the timer's delay to each pin from its driver's input, and its slew."""
        assembly, nodes = self._assembly, state.nodes
        gates, edges = pins[nodes["kind"][pins] > SINK], state.branches["inverted"][nodes["branch"]] ^ edge
        seen = self._timer.delays(
            assembly.tree(state),
            dict(zip(map(assembly.pin, pins.tolist()), edges[nodes["parent"][pins]], strict=True)),
            dict(zip(map(assembly.driver, gates.tolist()), edges[gates], strict=True)),
        )
        own = np.zeros(len(nodes))
        own[gates] = seen.cells
        return own[nodes["parent"][pins]] + seen.wires, seen.slews


@contextlib.contextmanager
def _without_heat(state: State) -> Iterator[None]:
    """Time the tree afresh as the timer sees it, which knows no temperature."""
    nodes = state.nodes
    heat, drivers = nodes["heat"].copy(), np.flatnonzero(nodes["kind"] > SINK)
    nodes["heat"] = 1.0
    refresh(state, drivers)
    yield
    nodes["heat"] = heat
    refresh(state, drivers)


def _sample(state: State, pins: Ints) -> Ints:
    """The pins that are no register's, and the nearest and the farthest of each net."""
    nodes = state.nodes
    pins = pins[np.lexsort((nodes["wire_delay"][pins], nodes["parent"][pins]))]
    edges = np.diff(nodes["parent"][pins], prepend=NONE, append=NONE) != 0
    return pins[edges[:-1] | edges[1:] | (state.wishes["in_mean"][pins] == 0) | (nodes["kind"][pins] > SINK)]
