"""MARCH's bus-based grid graph. It only guides the search, with an estimate of the cost from anywhere to the goal."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.ports import Port
from espalier.bus.march.shapes import FAR, first_from
from espalier.bus.march.space import HORIZONTAL, PITCH, Space
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel

_CROWDED = 6.0  # how much dearer it is to go where the bus does not seem to fit. The grid is too coarse to forbid it


class Grid(NamedTuple):
    """Attributes:
    lines: the places where a segment may be laid: the xs, then as many ys. A layer's are `lines[horizontal]`.
    breadths: of the bus on each layer, if nothing is in the way.
    turns: whether a segment on one layer may be followed by one on another.
    """

    lines: Ints
    breadths: Ints
    turns: Bools


def possible_turns(space: Space, stacked_vias: bool) -> Bools:
    """To a layer that runs the other way, with no usable layer of the first direction between them."""
    horizontal, is_used = space.rules[:, HORIZONTAL], np.diff(space.first) > 0
    turns = np.zeros((len(is_used), len(is_used)), bool)
    for one in np.flatnonzero(is_used):
        for other in np.flatnonzero(is_used & (horizontal != horizontal[one])):
            between = slice(min(one, other) + 1, max(one, other))
            is_nearest = not (is_used & (horizontal == horizontal[one]))[between].any()
            turns[one, other] = abs(one - other) == 1 or (stacked_vias and is_nearest)
    return turns | turns.T


@kernel
def usable_pitches(space: Space) -> Floats:
    """The mean distance between neighbouring bits on each layer, leaving out wide gaps between tracks."""
    pitches = np.empty(len(space.rules))
    for layer in range(len(pitches)):
        pitch, taken = space.rules[layer, PITCH], -FAR
        total, count = pitch, 1
        for track in range(space.first[layer], space.first[layer + 1]):
            step = space.places[track] - taken
            if step >= pitch and not space.for_pins[track]:
                taken = space.places[track]
                if step < 16 * pitch:
                    total, count = total + step, count + 1
        pitches[layer] = total / count
    return pitches


def draw_lines(space: Space, ports: list[Port], breadth: int, count: int, random: np.random.Generator) -> Ints:
    """Lines through the ports and at the ends of their windows, and others that thin out away from the ports."""
    marks: list[list[int]] = [[], []]
    spans: list[list[int]] = [[], []]
    for port in ports:
        across = space.rules[port.layer, HORIZONTAL]
        marks[across].append(int(port.places.mean()))
        marks[1 - across] += [port.window[0].min(), port.window[1].max()]
        spans[across] += [port.places.min(), port.places.max()]
        spans[1 - across] += [port.origins.min(), port.origins.max()]
    size = max(len(set(each)) for each in marks) + count
    lines = []
    for axis in (0, 1):
        low, high = min(spans[axis]), max(spans[axis])
        places = [
            space.places[space.first[k] : space.first[k + 1]]
            for k in np.flatnonzero(space.rules[:, HORIZONTAL] == axis)
        ]
        ends = [low, high, *(place for each in places for place in (*each[:1], *each[-1:]))]
        margin = 2 * breadth + (high - low) // 8
        near = max(low - margin, min(ends)), min(high + margin, max(ends))
        known = sorted(set(marks[axis]))
        bands = (
            (low, high, size - len(known) - 2 * (count // 4)),
            (*near, count // 4),
            (min(ends), max(ends), count // 4),
        )
        drawn = [start + (np.arange(some) + random.random(some)) * (end - start) / some for start, end, some in bands]
        lines.append(np.sort(np.concatenate([known, *drawn]).astype(np.int64)))
    return np.array(lines)


def costs_to_go(space: Space, grid: Grid, goals: list[Port], bits: int, unit: float, turn: float) -> Floats:
    """By layer, line of that layer, and line across it, for a price of a `unit` of length and of a `turn`."""
    size = grid.lines.shape[1]
    steps, costs = np.empty((len(space.rules), size, size - 1)), np.full((len(space.rules), size, size), np.inf)
    for layer, across in enumerate(space.rules[:, HORIZONTAL]):
        lines, breadth = grid.lines[across], grid.breadths[layer]
        room = np.cumsum(_capacities(space, layer, lines, grid.lines[1 - across]), axis=0)
        room = (
            room[np.searchsorted(lines, lines + breadth, "right") + 1] - room[np.searchsorted(lines, lines - breadth)]
        )
        steps[layer] = unit * np.diff(grid.lines[1 - across]) * np.where(room >= bits, 1, _CROWDED)
    for port in goals:
        across = space.rules[port.layer, HORIZONTAL]
        along, line = grid.lines[1 - across], np.searchsorted(grid.lines[across], int(port.places.mean()))
        is_within = (along >= port.window[0].min()) & (along <= port.window[1].max())
        ways = np.where(is_within, unit * np.abs(along - port.origins.mean()), np.inf)
        costs[port.layer, line] = np.minimum(costs[port.layer, line], ways)
    _spread(costs, steps, grid.turns, turn)
    return costs


@kernel
def _capacities(space: Space, layer: int, lines: Ints, crossings: Ints) -> Ints:
    """How many bits fit between two crossings. Row i + 1 is for the tracks just below line i."""
    counts, taken = np.zeros((len(lines) + 2, len(crossings) - 1), np.int64), np.full(len(crossings), -FAR)
    band, pitch = 0, space.rules[layer, PITCH]
    for track in range(space.first[layer], space.first[layer + 1]):
        place = space.places[track]
        while band < len(lines) and lines[band] <= place:
            band += 1
        cell = 0
        for stretch in range(space.offsets[track], space.offsets[track + 1]):
            cell = first_from(crossings, cell, len(crossings), space.starts[stretch])
            while cell + 1 < len(crossings) and crossings[cell + 1] <= space.ends[stretch]:
                if place >= taken[cell] + pitch:
                    taken[cell] = place
                    counts[band + 1, cell] += 1
                cell += 1
    return counts


@kernel(allocates=False)
def _spread(costs: Floats, steps: Floats, turns: Bools, turn: float) -> None:
    """Bellman and Ford's method, a whole line at a time."""
    size, has_changed = costs.shape[1], True
    while has_changed:
        has_changed = False
        for layer in range(len(costs)):
            for line in range(size):
                row = costs[layer, line]
                for cell in range(size - 1):
                    row[cell + 1] = min(row[cell + 1], row[cell] + steps[layer, line, cell])
                for cell in range(size - 2, -1, -1):
                    row[cell] = min(row[cell], row[cell + 1] + steps[layer, line, cell])
                for other in range(len(costs)):
                    for cell in range(size if turns[layer, other] else 0):
                        if row[cell] + turn < costs[other, cell, line]:
                            costs[other, cell, line], has_changed = row[cell] + turn, True
