"""The lines near which one search may lay its segments. They are drawn afresh each time, so searches differ."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.ports import Port
from espalier.bus.march.shapes import FAR
from espalier.bus.march.space import HORIZONTAL, PITCH, Space
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel


class Grid(NamedTuple):
    """`lines` has a row of xs and a row of as many ys. A layer's segments lie along those in row `axes[layer]`.

    Attributes:
        breadths: of the bus on each layer, if nothing is in the way.
        turns: whether a segment on one layer may be followed by one on another.
    """

    lines: Ints
    axes: Ints
    breadths: Ints
    turns: Bools


def draw_grid(space: Space, ports: list[Port], count: int, stacked_vias: bool, random: np.random.Generator) -> Grid:
    """Lines through the ports and at the ends of their windows, and `count` more that thin out away from the ports."""
    axes, breadths = space.rules[:, HORIZONTAL], (_usable_pitches(space) * len(ports[0].places)).astype(np.int64)
    marks: list[set[int]] = [set(), set()]
    spans: list[list[int]] = [[], []]
    for port in ports:
        across = axes[port.layer]
        marks[across].add(int(port.places.mean()))
        marks[1 - across] |= {port.window[0].min(), port.window[1].max()}
        spans[across] += [port.places.min(), port.places.max()]
        spans[1 - across] += [port.origins.min(), port.origins.max()]
    size, track_axes, lines = max(map(len, marks)) + count, np.repeat(axes, np.diff(space.first)), []
    for axis in (0, 1):
        low, high, places = min(spans[axis]), max(spans[axis]), space.places[track_axes == axis]
        lowest, highest = places.min(initial=low), places.max(initial=high)
        margin = 2 * max(breadths[port.layer] for port in ports) + (high - low) // 8
        bands = (
            (low, high, size - len(marks[axis]) - 2 * (count // 4)),
            (max(low - margin, lowest), min(high + margin, highest), count // 4),
            (lowest, highest, count // 4),
        )
        drawn = [start + (np.arange(some) + random.random(some)) * (end - start) / some for start, end, some in bands]
        lines.append(np.sort(np.concatenate([list(marks[axis]), *drawn]).astype(np.int64)))
    return Grid(np.array(lines), axes, breadths, _possible_turns(space, stacked_vias))


def _possible_turns(space: Space, stacked_vias: bool) -> Bools:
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
def _usable_pitches(space: Space) -> Floats:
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
