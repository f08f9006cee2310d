"""Tie our timer to the host's, which alone knows what the constraints mean and where the wires run.

The host says when each tag leaves each startpoint and when it is due at each endpoint. That settles clock relations,
uncertainty, port delays and exceptions between startpoints and endpoints. Everything in between is our own, and so is
every change that an edit makes to a latency, a launch or a check.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.timing.graph import NONE
from espalier.timing.incremental import Timer
from espalier.timing.library import OFF_DELAY
from espalier.timing.propagation import WIRE_ANALYSIS


class Parasitics(NamedTuple):
    """The host's pi model (near fF, kOhm, far fF) at some drivers, and Elmore delays to the sinks where they matter."""

    drivers: Ints
    models: Floats
    sinks: Ints
    elmores: Floats


class Constraints(NamedTuple):
    """The host's times with no CRPR, by [analysis, start or end, edge, channel], signed, and infinite where absent.

    `clock_pins` are those of the endpoints, or NONE, and `are_ports` says which startpoints are input ports.
    """

    starts: Ints
    are_ports: Bools
    launched: Floats
    ends: Ints
    clock_pins: Ints
    required: Floats


def anchor_wires(timer: Timer, parasitics: Parasitics) -> None:
    """Make each net's wire the host's, and new wires like the host's on average."""
    graph, nets, pins = timer.graph, timer.nets, timer.pins
    offsets = [nets[f"{name}_offset"] for name in ("wire", "far_share", "far_resistance")]
    known = pins["net"][parasitics.drivers]
    near, resistance, far = parasitics.models.T

    def estimate() -> Floats:
        timer.invalidate()
        timer.update_wires()
        return graph.times["load"][WIRE_ANALYSIS, parasitics.drivers, 0]

    for column in (*offsets, pins["resistance_offset"]):
        column[:] = 0.0
    wires = np.maximum(near + far - estimate() + nets["wire"][known], 0.0)
    usual = ~nets["is_large"][known] & ~nets["is_clock"][known]
    if (spread := np.ptp(nets["wire"][known[usual]]) if usual.any() else 0) > 0:
        slope, fixed = np.polyfit(nets["wire"][known[usual]] / spread, wires[usual], 1)
        nets["capacitance"][~nets["is_clock"]] *= np.clip(slope / spread, 0.5, 2.0)
        estimate()
    else:
        fixed = 0.0
    wanted = np.zeros((3, len(nets["wire"])))
    wanted[:, known] = wires, far / np.maximum(near + far, 1e-9), resistance
    for offset, name, values in zip(offsets, ("wire", "far_share", "far_resistance"), wanted, strict=True):
        offset[:] = np.where(nets["driver"] == NONE, 0.0, values - nets[name])
    nets["wire_offset"][nets["driver"] == NONE] = max(fixed, 0.0)

    loads, usual_elmores = np.ones((2, len(nets["wire"]) + 1))
    usual_elmores[:] = 0.0
    loads[known], usual_elmores[known] = np.maximum(near + far, 1e-9), resistance * far
    elmores = usual_elmores[pins["net"]]
    elmores[parasitics.sinks] = parasitics.elmores
    pins["resistance_offset"][:] = elmores / loads[pins["net"]] - pins["resistance"]
    timer.invalidate()


def anchor_times(timer: Timer, constraints: Constraints) -> None:
    """Make the launches and the required times the host's, and update."""
    starts, ends = constraints.starts, constraints.ends
    timer.set_ends(starts, ends, constraints.clock_pins, constraints.launched.shape[3])
    timer.activate()
    graph = timer.graph
    graph.launches[:, :-1], graph.captures[:] = 0.0, 0.0
    timer.update()
    # The host counts the delay of a port's driver as part of its wire.
    ours = np.where(constraints.are_ports[:, None, None], 0.0, graph.arrivals[:, starts])
    graph.launches[:, :-1] = constraints.launched - np.where(np.abs(ours) < OFF_DELAY / 2, ours, 0.0)
    graph.captures[..., 1:] = constraints.required[..., 1:] - graph.required[:, ends, :, 1:]
    timer.base_captures[:] = graph.captures
    timer.invalidate()
    timer.update()


def shift_slacks(timer: Timer, shifts: Floats) -> None:
    """Add to the slack of each endpoint from now on. `shifts` broadcasts to [analysis, end]."""
    for captures in (timer.base_captures, timer.graph.captures):
        captures += shifts[..., None, None]
    timer.graph.ends["is_stale"] = True
    timer.update()
