"""Slack, how it depends on when each register is clocked, and what a clock tree asks of the host's timer. In ps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.model.clock_network import Load
from espalier.model.clock_tree import ClockTree, Driver


class Pairs(NamedTuple):
    """One row for each launching node and endpoint that a timed path joins.

    With clock arrivals `t`, a setup row has `slack + t[capture] - t[launch]` to spare, and a hold row
    `slack + t[launch] - t[capture]`. An endpoint's slack is that of its worst row.
    """

    launch: Ints
    capture: Ints
    slack: Floats
    endpoint: Ints

    def rows(self, which: Ints | np.ndarray) -> "Pairs":
        """The rows with these indices, or where this mask is set."""
        return Pairs(self.launch[which], self.capture[which], self.slack[which], self.endpoint[which])


NO_PAIRS = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


def joined(first: Pairs, second: Pairs) -> Pairs:
    """The rows of both, with the endpoints of the second numbered after those of the first."""
    second = second._replace(endpoint=second.endpoint + first.endpoint.max(initial=-1) + 1)
    return Pairs._make(map(np.concatenate, zip(first, second, strict=True)))


@dataclass(frozen=True, eq=False)
class Slacks:
    """The setup slack at critical pins, or the pairs between clock pins, worst over the corners.

    Pairs are as if every clock pin had arrival 0. Their nodes are the pins in the order given, then `fixed` and `mean`.
    An arrival counts from the clock's edge, as the timer reports it, so it includes source latency. No clock derate is
    in the pairs, since none applies to zero.

    Attributes:
        period: the shortest of any clock.
        worst, by_pin: the worst setup slack, and that of each critical pin by the database's name.
        setup, hold: the pairs.
        endpoints: the name of each endpoint that the pairs number.
        periods: the shortest period of the clocks at each pin; infinite where there is none.
        derates: the factors on (early, late) clock delays.
        repaired: the setup pairs as timing repair is likely to leave them, if it was asked for and would gain any.
        has_real_inputs: whether an input is timed against a clock that is not virtual, and so races the whole latency.
        unchecked: hold pairs that the timer does not check, so that no repair will mend them. They number endpoints of
            their own, and their slack leaves out `hold_uncertainty`, the most that any clock has.
    """

    period: float
    worst: float = np.inf
    by_pin: Mapping[str, float] = field(default_factory=dict)
    setup: Pairs = NO_PAIRS
    hold: Pairs = NO_PAIRS
    endpoints: Sequence[str] = ()
    periods: Floats = field(default_factory=lambda: np.zeros(0))
    derates: tuple[float, float] = (1.0, 1.0)
    unchecked: Pairs = NO_PAIRS
    hold_uncertainty: float = 0.0
    repaired: Pairs = NO_PAIRS
    has_real_inputs: bool = False

    @property
    def fixed(self) -> int:
        """The node at time 0: ports with a latency of their own, and registers that are not among the pins."""
        return len(self.periods)

    @property
    def mean(self) -> int:
        """The node of ports on a virtual clock with no latency, which count as clocked at the tree's mean latency."""
        return len(self.periods) + 1


class Reference(NamedTuple):
    """A point of the tree that ports may be timed against: a load, or the output of the cell behind it."""

    name: str
    load: Load
    is_output: bool


class ClockDelays(NamedTuple):
    """The delay of the wire into each pin and the slew there, and each driver's own delay; NaN where there is none."""

    wires: Floats
    slews: Floats
    cells: Floats


class ClockTimer(Protocol):
    """The sign-off timer, which the tree's own model answers to."""

    def references(self) -> list[Reference]:
        """The sources of generated clocks, and the reference pins of input and output delays."""

    def slacks(self, pins: Sequence[str], skew_range: Callable[[], float], repaired_below: float) -> Slacks:
        """The checks between these pins that can become critical when arrivals differ by at most `skew_range()`.

        Timing repair is taken to work on the gates whose slack, under ideal clocks, is below `repaired_below`.
        """

    def input_port(self, endpoint: str, *, hold: bool) -> str:
        """The input port with the worst setup or hold path to an endpoint; empty if none has one."""

    def delays(self, tree: ClockTree, pins: Mapping[Load | int, int], drivers: Mapping[Driver, int]) -> ClockDelays:
        """Put the tree in the design and time it. The mappings give the edge wanted at each pin and driver's output."""

    def endpoint_slacks(self, endpoints: Sequence[str]) -> tuple[Floats, Floats]:
        """Setup and hold slack on the tree as last timed, with no credit for shared clock paths and the mean at 0."""

    def slew_violators(self, loads: Sequence[Load]) -> list[Load]:
        """Those of the loads whose cell has an output just over its slew limit, which a sharper clock may mend."""
