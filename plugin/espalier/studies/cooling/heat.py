"""Steady temperatures of a cooled stack, by Chen's two models (sections 7.1.3 and 7.1.4).

The 4RM has a node for each cell of each layer. The 2RM has one for each block of cells, and in a layer of channels one
for the block's silicon and one for its coolant. The outer faces of the stack lose no heat.

Chen takes central differences for advection, which oscillate where streams mix. Here a node of coolant has the
temperature at which it leaves, and the conductance of its walls is scaled by (e^x - 1) / x, x being its number of
transfer units. That is exact for a wall of one temperature, and cannot oscillate.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.studies.cooling.flow import Flow, factorise, film_coefficient
from espalier.studies.cooling.stack import SILICON_CONDUCTIVITY, WATER_CAPACITY, Stack

_MAX_TRANSFER_UNITS = 3.0  # beyond this the coolant leaves at the wall's temperature anyway
_LEAK = 1e-12  # W/K, so that a node that stands for nothing still has a temperature


class Links(NamedTuple):
    start: Ints
    end: Ints
    value: Floats


class Circuit(NamedTuple):
    """`dies` and `coolant` give the node of each place, by layer, row and column."""

    solids: Links  # conductances in W/K
    walls: Links  # the same, from coolant to silicon
    streams: Links  # heat capacity that flows from one node to the next, in W/K at 1 Pa
    outflow: Floats  # all that leaves each node, likewise
    power: Floats
    dies: Ints
    coolant: Ints
    flow: float  # through all layers, in m^3/s at 1 Pa


class State(NamedTuple):
    """Temperatures over the inlet's. At 1 / u of the pressure, the dies' are nearly `rise + (u - 1) * slope`."""

    pascals: float
    pumping: float
    rise: Floats
    slope: Floats
    coolant: Floats


def block_starts(count: int, block: int) -> Ints:
    """The first cell of each block. The last block takes what is left."""
    return np.arange(round(count / block)) * block


def pooled(values: Array, block: int, how: np.ufunc = np.add) -> Array:
    """One value for each block, over the last two axes."""
    for axis in -2, -1:
        values = how.reduceat(values, block_starts(values.shape[axis], block), axis=axis)
    return values


def fine_circuit(stack: Stack, flow: Flow) -> Circuit:
    """The 4RM."""
    nodes = np.arange((2 * len(stack.power) - 1) * flow.cells.size).reshape(-1, *stack.shape)
    dies, channels, is_wet = nodes[::2], nodes[1::2], flow.cells > 0
    pitch, height, thickness = stack.pitch, stack.channel_height, stack.die_thickness
    k, film = SILICON_CONDUCTIVITY, 1 / film_coefficient(stack)
    solids, walls = [], []
    for die in dies[:-1], dies[1:]:
        solids.append((channels[:, ~is_wet], die[:, ~is_wet], 2 * k * pitch**2 / (height + thickness)))
        walls.append((channels[:, is_wet], die[:, is_wet], pitch**2 / (film + thickness / (2 * k))))
    side_wall = pitch * height / (film + pitch / (2 * k))
    for near, far in (np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :]):
        solids.append((dies[near], dies[far], k * thickness))
        is_solid = ~is_wet[near] & ~is_wet[far]
        solids.append((channels[near][:, is_solid], channels[far][:, is_solid], k * height))
        for wet, dry in (near, far), (far, near):
            is_wall = is_wet[wet] & ~is_wet[dry]
            walls.append((channels[wet][:, is_wall], channels[dry][:, is_wall], side_wall))
    flows = flow.east, flow.north, flow.drained
    return _circuit(nodes.size, solids, walls, dies, channels, stack.power, *flows)


def coarse_circuit(stack: Stack, flow: Flow, block: int) -> Circuit:
    """The 2RM, with blocks of that many cells a side."""
    row_starts, column_starts = (block_starts(count, block) for count in stack.shape)
    rows, columns = np.diff(row_starts, append=stack.shape[0]), np.diff(column_starts, append=stack.shape[1])
    count = 3 * len(stack.power) - 2
    nodes = np.arange(count * len(rows) * len(columns)).reshape(count, len(rows), len(columns))
    dies, silicon, coolant, is_wet = nodes[::3], nodes[1::3], nodes[2::3], flow.cells > 0
    pitch, height, thickness, k = stack.pitch, stack.channel_height, stack.die_thickness, SILICON_CONDUCTIVITY

    dry = np.pad(~is_wet, 1).astype(np.int64)
    side_walls = pooled(is_wet * (dry[:-2, 1:-1] + dry[2:, 1:-1] + dry[1:-1, :-2] + dry[1:-1, 2:]), block)
    dry_cells, area = pooled(dry[1:-1, 1:-1], block), np.outer(rows, columns)
    wall_area = (area - dry_cells) * pitch**2 + side_walls * pitch * height / 2  # Eq. 7.9
    wall = wall_area / (1 / film_coefficient(stack) + thickness / (2 * k)) + _LEAK
    through = 2 * k * dry_cells * pitch**2 / (height + thickness) + _LEAK
    solids = [(silicon, die, through) for die in (dies[:-1], dies[1:])]
    walls = [(coolant, die, wall) for die in (dies[:-1], dies[1:])]

    across, along = (columns[:-1] + columns[1:]) / 2, (rows[:-1] + rows[1:])[:, None] / 2
    paths_across = _complete_paths(is_wet, row_starts, column_starts + columns // 2)
    paths_along = _complete_paths(is_wet.T, column_starts, row_starts + rows // 2).T
    solids += [
        (dies[..., :-1], dies[..., 1:], k * thickness * rows[:, None] / across),
        (dies[:, :-1], dies[:, 1:], k * thickness * columns / along),
        (silicon[..., :-1], silicon[..., 1:], k * height * paths_across / across),
        (silicon[:, :-1], silicon[:, 1:], k * height * paths_along / along),
    ]
    east = np.add.reduceat(flow.east[:, column_starts[1:] - 1], row_starts, axis=0)
    north = np.add.reduceat(flow.north[row_starts[1:] - 1], column_starts, axis=1)
    power, drained = pooled(stack.power, block), pooled(flow.drained, block)
    return _circuit(nodes.size, solids, walls, dies, coolant, power, east, north, drained)


def _complete_paths(is_wet: Array, row_starts: Ints, middles: Ints) -> Ints:
    """How many of a block's rows are silicon all the way from its middle to the next block's."""
    is_cut = np.logical_or.reduceat(is_wet, middles, axis=1)[:, :-1]
    return np.add.reduceat((~is_cut).astype(np.int64), row_starts, axis=0)


def _circuit(
    size: int,
    solids: list,
    walls: list,
    dies: Ints,
    coolant: Ints,
    watts: Floats,
    east: Floats,
    north: Floats,
    drained: Floats,
) -> Circuit:
    pairs = _links([(coolant[..., :-1], coolant[..., 1:], east), (coolant[:, :-1], coolant[:, 1:], north)])
    is_forward = pairs.value > 0
    start, end = np.where(is_forward, pairs.start, pairs.end), np.where(is_forward, pairs.end, pairs.start)
    streams = Links(start, end, WATER_CAPACITY * np.abs(pairs.value))
    outflow, power = np.bincount(streams.start, streams.value, size).astype(float), np.zeros(size)
    outflow[coolant] += WATER_CAPACITY * drained
    power[dies] = watts
    return Circuit(_links(solids), _links(walls), streams, outflow, power, dies, coolant, drained.sum() * len(coolant))


def _links(groups: list) -> Links:
    """One list of the links that are not zero, from groups of (starts, ends, values)."""
    starts, ends = (np.concatenate([group[side].ravel() for group in groups]) for side in (0, 1))
    values = np.concatenate([np.broadcast_to(value, start.shape).ravel() for start, _, value in groups])
    return Links(starts[values != 0], ends[values != 0], values[values != 0])


def simulate(circuit: Circuit, pascals: float) -> State:
    """One sparse factorisation gives the temperatures, and their derivative by pressure."""
    size, walls, streams = len(circuit.power), circuit.walls, circuit.streams
    outflow, carried = pascals * circuit.outflow, pascals * streams.value
    units = np.bincount(walls.start, walls.value, size)[walls.start] / (outflow[walls.start] + _LEAK)
    capped = np.minimum(units, _MAX_TRANSFER_UNITS)
    scale = np.expm1(capped) / capped

    one, other = np.concatenate([circuit.solids.start, walls.start]), np.concatenate([circuit.solids.end, walls.end])
    conductance = np.concatenate([circuit.solids.value, walls.value * scale])
    diagonal = outflow + np.bincount(one, conductance, size) + np.bincount(other, conductance, size)
    rows = np.concatenate([np.arange(size), one, other, streams.end])
    columns = np.concatenate([np.arange(size), other, one, streams.start])
    factors = factorise(rows, columns, np.concatenate([diagonal, -conductance, -conductance, -carried]), size)
    rise = factors.solve(circuit.power)

    # The heat that each node would lose for a unit step in the logarithm of pressure, at these temperatures.
    by_wall = walls.value * (scale - np.exp(capped)) * (units == capped) * (rise[walls.start] - rise[walls.end])
    lost = outflow * rise - np.bincount(streams.end, carried * rise[streams.start], size)
    lost += np.bincount(walls.start, by_wall, size) - np.bincount(walls.end, by_wall, size)
    slope = factors.solve(lost)
    return State(pascals, pascals**2 * circuit.flow, rise[circuit.dies], slope[circuit.dies], rise[circuit.coolant])
