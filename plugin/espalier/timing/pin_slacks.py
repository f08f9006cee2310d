"""The worst slack into and out of each clock pin, if the pins were clocked at other times."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.timing.graph import cone_from, spread_arrivals, spread_deadlines
from espalier.timing.pairs import Paths, Sweep, TimedDesign, variants


def pin_slacks(design: TimedDesign, delays: Floats) -> Floats:
    """[into or out of, pin, analysis], with each pin clocked `delays` [pin, analysis] later; infinite with no path.

    Two sweeps of the graph for each tag and analysis. Shared clock paths get no credit.
    """
    count = design.pin_count
    delays = np.r_[delays, np.zeros((2, delays.shape[1]))]  # ports stay as they are
    worst = np.full((2, *delays.shape), np.inf)
    for tag in np.unique(design.starts.tags):
        starts = design.starts.rows(design.starts.tags == tag)
        cone, local = cone_from(design.graph, starts.vertices)
        for ends, blocked, _ in variants(design, tag, local):
            for analysis, delay in enumerate(delays.T):
                sweep = Sweep(design, cone, local, analysis, blocked)
                launched = sweep.sign * (starts.arrivals[:, analysis] + delay[starts.nodes])
                due = sweep.sign * (ends.required[:, analysis] + delay[ends.nodes])
                arrivals, deadlines = (np.full((len(cone.vertices), 2), time) for time in (-np.inf, np.inf))
                np.fmax.at(arrivals, _places(starts, local), launched)
                np.fmin.at(deadlines, _places(ends, local), due)
                spread_arrivals(cone, sweep.steps, arrivals)
                spread_deadlines(cone, sweep.steps, deadlines, np.zeros(deadlines.shape, np.int64))
                np.fmin.at(worst[0, :, analysis], ends.nodes, due - arrivals[_places(ends, local)])
                np.fmin.at(worst[1, :, analysis], starts.nodes, deadlines[_places(starts, local)] - launched)
    return worst[:, :count]


def _places(paths: Paths, local: Ints) -> tuple[Ints, Ints]:
    return local[paths.vertices], paths.edges
