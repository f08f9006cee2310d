"""The stretches of track where the centre line of one bus's wires may lie: MARCH's track occupancy."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.shapes import END, FAR, GAP, HIGH, LAYER, LOW, START, as_shapes, first_from, joined
from espalier.core.arrays import Bools, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of
from espalier.model.bus_problem import BusProblem

# The columns of `Space.rules`, which has a row for each layer. PITCH is the least distance between two bits' tracks.
WIDTH, SPACING, PITCH, CLEARANCE, SHORTEST, HORIZONTAL = range(6)


class Space(NamedTuple):
    """Layer k has the tracks `first[k]` to `first[k + 1]`, and track t the stretches `offsets[t]` to `offsets[t + 1]`.

    Attributes:
        places: of the tracks across their layers, rising within a layer.
        for_pins: whether a track exists only to leave an off-track pin.
    """

    rules: Ints
    first: Ints
    places: Ints
    for_pins: Bools
    offsets: Ints
    starts: Ints
    ends: Ints


def open_space(problem: BusProblem, widths: Ints) -> Space:
    """The tracks that are wide enough, with nothing in the way."""
    rules = np.array(
        [
            (width, gap, width + width % 2 + gap, layer.end_clearance, max(layer.shortest, 1), layer.horizontal)
            for width, layer in zip(widths, problem.layers, strict=True)
            for gap in [max(layer.spacing, 1)]
        ],
        np.int64,
    )
    rows = problem.tracks.reshape(-1, 6).astype(np.int64)
    tracks = as_shapes(problem, rows[rows[:, 5] >= widths[rows[:, 0]], :5])
    extra = _pin_tracks(problem, tracks, widths) if problem.off_track_pins else tracks[:0]
    every = joined([tracks, extra])
    order = np.lexsort((every[:, START], every[:, LOW], every[:, LAYER]))
    every = every[order]
    is_new = np.ones(len(every), bool)
    is_new[1:] = (every[1:, [LAYER, LOW]] != every[:-1, [LAYER, LOW]]).any(axis=1)
    first = offsets_of(np.bincount(every[is_new, LAYER], minlength=len(rules)))
    stretches = _merge(np.append(np.flatnonzero(is_new), len(every)), every)
    return Space(rules, first, every[is_new, LOW], order[is_new] >= len(tracks), *stretches)


def _pin_tracks(problem: BusProblem, tracks: Ints, widths: Ints) -> Ints:
    """A track through the middle of each pin that a wire on any other would stick out of, if its layer has tracks."""
    pins = as_shapes(problem, np.vstack([bus.pins.reshape(-1, 5) for bus in problem.buses]))
    missed = []
    for layer in np.unique(tracks[:, LAYER]):
        places, here = np.unique(tracks[tracks[:, LAYER] == layer, LOW]), pins[pins[:, LAYER] == layer]
        inset = np.minimum(widths[layer], here[:, HIGH] - here[:, LOW]) // 2
        lowest, highest = here[:, LOW] + inset, here[:, HIGH] - inset
        missed.append(here[np.searchsorted(places, lowest) == np.searchsorted(places, highest, "right")])
    extra = joined(missed)
    extra[:, LOW] = (extra[:, LOW] + extra[:, HIGH]) // 2
    extra[:, START], extra[:, END] = min(problem.boundary), max(problem.boundary)
    return extra


@kernel
def _merge(offsets: Ints, tracks: Ints) -> tuple[Ints, Ints, Ints]:
    """Join the pieces of a track that overlap or meet."""
    merged, starts, ends = np.zeros_like(offsets), np.empty(len(tracks), np.int64), np.empty(len(tracks), np.int64)
    count = 0
    for track in range(len(offsets) - 1):
        for piece in range(offsets[track], offsets[track + 1]):
            if piece > offsets[track] and tracks[piece, START] <= ends[count - 1]:
                ends[count - 1] = max(ends[count - 1], tracks[piece, END])
            else:
                starts[count], ends[count] = tracks[piece, START], tracks[piece, END]
                count += 1
        merged[track + 1] = count
    return merged, starts[:count], ends[:count]


def without(space: Space, shapes: Ints) -> Space:
    """What is left once wires keep their distance from some shapes, which are in the order of their starts."""
    offsets, starts, ends = _carve(space, shapes, *_shapes_by_track(space, shapes))
    return space._replace(offsets=offsets, starts=starts, ends=ends)


@kernel
def _shapes_by_track(space: Space, shapes: Ints) -> tuple[Ints, Ints]:
    covered, offsets = np.empty((len(shapes), 2), np.int64), np.zeros(len(space.places) + 2, np.int64)
    for shape in range(len(shapes)):
        layer = shapes[shape, LAYER]
        margin = (space.rules[layer, WIDTH] + 1) // 2 + shapes[shape, GAP]
        stop = space.first[layer + 1]
        track = covered[shape, 0] = first_from(space.places, space.first[layer], stop, shapes[shape, LOW] - margin + 1)
        while track < stop and space.places[track] < shapes[shape, HIGH] + margin:
            offsets[track + 2] += 1
            track += 1
        covered[shape, 1] = track
    for track in range(1, len(offsets)):
        offsets[track] += offsets[track - 1]
    members = np.empty(offsets[-1], np.int64)
    for shape in range(len(shapes)):
        for track in range(covered[shape, 0], covered[shape, 1]):
            members[offsets[track + 1]] = shape
            offsets[track + 1] += 1
    return offsets, members


@kernel
def _carve(space: Space, shapes: Ints, shape_offsets: Ints, members: Ints) -> tuple[Ints, Ints, Ints]:
    most = len(space.starts) + len(members)
    offsets, starts, ends = np.zeros_like(space.offsets), np.empty(most, np.int64), np.empty(most, np.int64)
    count = 0
    for track in range(len(space.places)):
        member, start = shape_offsets[track], -FAR
        for stretch in range(space.offsets[track], space.offsets[track + 1]):
            start, end = max(start, space.starts[stretch]), space.ends[stretch]
            while member < shape_offsets[track + 1]:
                shape = members[member]
                # The full spacing even from a bare via, so that the margin is one for all and keeps them in order.
                margin = space.rules[shapes[shape, LAYER], SPACING] + space.rules[shapes[shape, LAYER], CLEARANCE]
                if shapes[shape, START] - margin >= end:
                    break
                if start <= shapes[shape, START] - margin:
                    starts[count], ends[count] = start, shapes[shape, START] - margin
                    count += 1
                start = max(start, shapes[shape, END] + margin)
                member += 1
            if start <= end:
                starts[count], ends[count] = start, end
                count += 1
        offsets[track + 1] = count
    return offsets, starts[:count], ends[:count]


@kernel(allocates=False)
def stretch_at(space: Space, track: int, point: int) -> tuple[int, int]:
    """The ends of the free stretch that holds a point. If there is none, the start lies beyond the end."""
    stretch = first_from(space.ends, space.offsets[track], space.offsets[track + 1], point)
    if stretch == space.offsets[track + 1] or space.starts[stretch] > point:
        return FAR, -FAR
    return space.starts[stretch], space.ends[stretch]


@kernel(allocates=False)
def track_from(space: Space, layer: int, place: int) -> int:
    """The layer's first track at or above a place."""
    return first_from(space.places, space.first[layer], space.first[layer + 1], place)
