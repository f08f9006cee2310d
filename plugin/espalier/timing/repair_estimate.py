"""How much faster timing repair can make a gate, by logical effort (Sutherland, Sproull and Harris, 1999)."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.model.cells import Cell
from espalier.timing.cones import DelayGraph

_SLEW_DELAY = 0.2  # ps by which the next gate is slower for each ps of slew
# These two were fitted to what OpenROAD's repair_timing gains on ten chips of four processes.
_UPSTREAM_GROWTH = 0.6  # how far, in ratio, the gate before has gone towards its own strongest size
_LEAST_GAIN = 0.3  # of the fastest buffer's intrinsic delay: less is lost to legalisation and to other paths
_USUAL_SIZE = 2.0  # in weakest buffers, of a gate before that is not known


class Drive(NamedTuple):
    """A cell's delay as a straight line in its load, in ps and kOhm, and the load of one of its inputs in fF."""

    intrinsic: float
    resistance: float
    capacitance: float


class Gates(NamedTuple):
    """Outputs of one kind of cell, their loads in fF, and the sizes that the cell may take, its own first."""

    vertices: Ints
    loads: Floats
    sizes: list[Drive]
    are_buffers: bool


@functools.cache
def drive_of(cell: Cell, output: str) -> Drive | None:
    """The mean of the arcs to an output, with what their slews cost the next gate. None if it has no tables."""
    arcs = [arc for arc in cell.arcs if arc.to_pin == output and arc.from_pin in cell.pins]
    lines = []
    for arc in arcs:
        for delay, slew in zip(arc.delay, arc.slew, strict=True):
            if delay and slew and len(delay.columns) > 2:
                row, loads = delay.rows[len(delay.rows) // 3], delay.columns[[len(delay.columns) // 3, -2]]
                light, heavy = delay(row, loads) + _SLEW_DELAY * slew(row, loads)
                slope = (heavy - light) / (np.ptp(loads) or np.inf)
                lines.append((light - slope * loads[0], slope, cell.pins[arc.from_pin].capacitance))
    return Drive(*np.mean(lines, axis=0)) if lines else None


def repair_gains(graph: DelayGraph, kinds: Sequence[Gates], buffers: Sequence[Drive]) -> Floats:
    """The ps that each vertex's gate gains from another size, from one buffer after it, or from being taken out.

    Each gate is taken alone, and pays for any load that it adds to the one before it. The cost is linear in the graph.
    """
    count = len(graph.first) - 1
    gains, upstream = np.zeros((2, count))
    if not buffers:
        return gains
    for kind in kinds:
        own, least = kind.sizes[0].resistance, min(size.resistance for size in kind.sizes)
        upstream[kind.vertices] = own ** (1 - _UPSTREAM_GROWTH) * max(least, 0.0) ** _UPSTREAM_GROWTH if own > 0 else 0
    tails, before = np.repeat(np.arange(count), np.diff(graph.first)), np.zeros(count, np.int64)
    for _ in ("wire", "gate"):
        upstream, passed = np.zeros(count), upstream
        np.maximum.at(upstream, graph.heads, passed[tails])
    before[graph.heads] = tails
    # Repair keeps a buffer that shields other loads of its driver.
    is_only_load = (np.diff(graph.first)[before[before]] == 1) & (upstream > 0)
    upstream[upstream == 0] = max(buffer.resistance for buffer in buffers) / _USUAL_SIZE
    for kind in kinds:
        gains[kind.vertices] = _gains(kind, buffers, upstream[kind.vertices], is_only_load[kind.vertices])
    return np.where(gains > _LEAST_GAIN * min(buffer.intrinsic for buffer in buffers), gains, 0.0)


def _gains(gates: Gates, buffers: Sequence[Drive], upstream: Floats, is_only_load: Bools) -> Floats:
    intrinsic, resistance, capacitance = np.array(gates.sizes).T[:, :, None]
    delay, strength, load = np.array(buffers).T[:, :, None]
    unloaded = intrinsic + upstream * np.maximum(capacitance - capacitance[0], 0.0)
    alone = unloaded + resistance * gates.loads
    after = (resistance[:, None] * load + delay + strength * gates.loads).min(axis=1)
    removed = np.where(is_only_load & gates.are_buffers, upstream * (gates.loads - capacitance[0]), np.inf)
    return alone[0] - np.minimum(np.minimum(alone, unloaded + after).min(axis=0), removed)
