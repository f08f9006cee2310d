"""The slews that a tree is built for, measured from the library so that they suit any process. Times are in ps."""

import math

import numpy as np

from espalier.core.errors import EspalierError
from espalier.cts import params
from espalier.cts.library import load_at_slew, resistance
from espalier.cts.state import RISE_DELAY, SLEW, DriverCell, table_value
from espalier.model.cells import Cell
from espalier.model.clock_network import Branch
from espalier.model.clock_tree import ClockGoals

_SETTLING_STAGES = 3  # after this many like stages, a slew no longer depends on the first


class SlewTargets:
    """A sharper edge costs buffers and so power, and a slower one costs delay in every register.

    Attributes:
        sharpest: the least slew that any buffer keeps up in a tree.
        usual: the slew that most registers are built for.
        usual_load: what a buffer of middling size drives at that slew, in fF.
        stage_delay: the least delay of a buffer that is loaded so: the *stage* of `params`.
    """

    def __init__(
        self, buffers: list[DriverCell], repeaters: list[Cell], branches: list[Branch], goals: ClockGoals
    ) -> None:
        self.sharpest = min(map(_slew_of_fork, buffers))
        added = max(_slew_at_fanout(repeaters, params.SINK_SLEW_FANOUT[goals.objective]), self.sharpest)
        self._wanted = goals.sink_slew or self.sharpest + added
        if self._wanted < self.sharpest:
            raise EspalierError(
                f"No buffer can drive two others within a slew of {self._wanted:.3g} ps. Give -max_slew "
                f"{math.ceil(self.sharpest)} or more, or allow other buffers.",
                121,
            )
        by_load = np.repeat([*map(self.at_sinks, branches)], [max(len(branch.loads), 1) for branch in branches])
        self.usual = float(np.sort(by_load)[len(by_load) // 2])
        middling = buffers[len(buffers) // 2]
        self.usual_load = load_at_slew(middling, self.usual)
        self.stage_delay = min(
            table_value(buffer, RISE_DELAY, self.usual, self.usual_load * (resistance(middling) / resistance(buffer)))
            for buffer in buffers
        )

    def under(self, limit: float) -> float:
        """The slew to build for under a limit. If no buffer can keep that, a sharp one at a sane cost."""
        if limit > self.sharpest:
            return max(params.LIMIT_SHARE * limit, self.sharpest)
        return params.HOPELESS_SLEW * self.sharpest

    def at_sinks(self, branch: Branch) -> float:
        """The slew for the registers and macros of a branch."""
        return min(self._wanted, self.under(branch.max_slew))

    def on_trunk(self, branch: Branch) -> float:
        """The slew for its buffers, gates and other loads."""
        return min(params.TRUNK_SLEW * self.at_sinks(branch), self.under(branch.max_slew))


def _slew_of_fork(buffer: DriverCell) -> float:
    slew = 0.0
    for _ in range(_SETTLING_STAGES):
        slew = table_value(buffer, SLEW, slew, params.FORK_FANOUT * buffer.capacitance)
    return slew if math.isfinite(slew) else math.inf


def _slew_at_fanout(repeaters: list[Cell], fanout: float) -> float:
    """The slew of the sharpest of these when a step drives it and `fanout` of itself load it."""
    slews = []
    for cell in repeaters:
        load = fanout * cell.inputs[0].capacitance * (params.BUFFER_GAIN if cell.is_buffer else 1)
        slews += [max(float(table(0.0, load)) for table in arc.slew if table) for arc in cell.arcs if any(arc.slew)]
    return min(slew for slew in slews if slew >= params.MULTISTAGE_SLEW * np.median(slews))
