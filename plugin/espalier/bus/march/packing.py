"""Give each bit of one segment a track, in the order of the bits or its reverse, as close together as they fit."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.shapes import FAR
from espalier.bus.march.space import PITCH, SHORTEST, Space, stretch_at, track_from
from espalier.core.arrays import Ints
from espalier.core.kernel import kernel

NO_ROOM, UNMOVED, MOVED = -1, 0, 1


class Lay(NamedTuple):
    """How a segment is laid.

    Attributes:
        order: 1 if its tracks rise with the bit's number, else -1.
        push: 1 if a bit whose track is taken tries the next one up, else -1.
        on_pins: whether it may take the tracks that are kept for off-track pins.
    """

    layer: int
    order: int
    push: int
    on_pins: bool


@kernel(allocates=False)
def pack(space: Space, lay: Lay, starts: Ints, ends: Ints, window: Ints, places: Ints) -> int:
    """Push `places` on until each bit has a track that is free from its start to its end, and within its window.

    Taking the first track that fits is exact: it fails only if no assignment lies that way. The bits that went first
    are then drawn up to the last, so none is left behind in a small gap. Linear in the tracks passed.
    """
    outcome = _sweep(space, lay, starts, ends, window, places)
    if outcome == MOVED:
        last = places[-1] if lay.order == lay.push else places[0]
        for bit in range(len(places)):
            places[bit] = last
        _sweep(space, Lay(lay.layer, lay.order, -lay.push, lay.on_pins), starts, ends, window, places)
    return outcome


@kernel(allocates=False)
def _sweep(space: Space, lay: Lay, starts: Ints, ends: Ints, window: Ints, places: Ints) -> int:
    push, first, stop = lay.push, space.first[lay.layer], space.first[lay.layer + 1]
    pitch, near = space.rules[lay.layer, PITCH], 0 if push > 0 else 1
    outcome, track, taken = UNMOVED, -1, -FAR  # places are multiplied by `push`, so that they always rise
    for turn in range(len(places)):
        bit = turn if lay.order == push else len(places) - 1 - turn
        least, most = max(taken + pitch, push * places[bit], push * window[near, bit]), push * window[1 - near, bit]
        if turn == 0 or least > taken + 4 * pitch:
            track = track_from(space, lay.layer, least) if push > 0 else track_from(space, lay.layer, 1 - least) - 1
        start, end = min(starts[bit], ends[bit]), max(starts[bit], ends[bit])
        while True:
            if not first <= track < stop or push * space.places[track] > most:
                return NO_ROOM
            is_allowed = push * space.places[track] >= least and (lay.on_pins or not space.for_pins[track])
            if is_allowed and stretch_at(space, track, start)[1] >= end:
                break
            track += push
        if places[bit] != space.places[track]:
            places[bit], outcome = space.places[track], MOVED
        taken = push * places[bit]
    return outcome


@kernel
def reach(space: Space, layer: int, places: Ints, starts: Ints, heading: int) -> Ints:
    """The window in which each bit may turn off its track, when it leaves its start with a heading of 1 or -1."""
    window = np.empty((2, len(places)), np.int64)
    for bit in range(len(places)):
        low, high = stretch_at(space, track_from(space, layer, places[bit]), starts[bit])
        nearest = starts[bit] + heading * space.rules[layer, SHORTEST]
        window[0, bit], window[1, bit] = (nearest, high) if heading > 0 else (low, nearest)
    return window


@kernel(allocates=False)
def narrow(window: Ints, other: Ints) -> None:
    for bit in range(window.shape[1]):
        window[0, bit], window[1, bit] = max(window[0, bit], other[0, bit]), min(window[1, bit], other[1, bit])


@kernel(allocates=False)
def copy_row(target: Ints, source: Ints) -> None:
    """Numba takes seconds to compile an assignment to a slice."""
    for place in range(len(source)):
        target[place] = source[place]
