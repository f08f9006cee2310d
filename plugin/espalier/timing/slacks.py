"""How timing depends on when each register is clocked. Times are in ps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints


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
    """Setup and hold slack between clock pins, worst over the corners, as if every pin had arrival 0.

    The nodes are the pins in the order given, then `fixed` and `mean`. An arrival counts from the clock's edge, as the
    timer reports it, so it includes source latency. No clock derate is in the slacks, since none applies to zero.

    Attributes:
        setup, hold: the pairs.
        endpoints: the name of each endpoint that the pairs number.
        periods: the shortest period of the clocks at each pin; infinite where there is none.
        edges: which edge of the source, RISE or FALL, each pin's arrival is that of: the one that triggers it.
        latencies: each pin's arrival now, midway between early and late at the first corner.
        derates: the factors on (early, late) clock delays.
        repaired: the setup pairs as timing repair is likely to leave them, if it was asked for and would gain any.
        has_real_inputs: whether an input is timed against a clock that is not virtual, and so races the whole latency.
        unchecked: hold pairs that the timer does not check, so that no repair will mend them. They number endpoints of
            their own, and their slack leaves out `hold_uncertainty`, the most that any clock has.
    """

    setup: Pairs
    hold: Pairs
    endpoints: list[str]
    periods: Floats
    edges: Ints
    latencies: Floats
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

    def endpoint_slacks(self, arrivals: Floats, mean: float) -> tuple[Floats, Floats]:
        """Each endpoint's setup and hold slack, with the pins clocked at `arrivals` and the `mean` node at `mean`."""
        times = np.r_[arrivals, 0.0, mean]
        setup, hold = np.full((2, len(self.endpoints)), np.inf)
        for worst, pairs, sign in ((setup, self.setup, 1), (hold, self.hold, -1)):
            np.minimum.at(worst, pairs.endpoint, pairs.slack + sign * (times[pairs.capture] - times[pairs.launch]))
        return setup, hold
