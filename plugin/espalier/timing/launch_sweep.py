"""The arrival from every launching register at every endpoint, in one sweep of bounded cost.

Each vertex holds a list of (launch, rising arrival, falling arrival), merged from the lists before it. Entries that
are too early to matter downstream are dropped. If more than `most` remain, the least critical are folded into one
entry that stands for the rest, so the sweep takes O(edges x most) time. A list's memory is reused after its last use.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.timing.cones import Cone

_BISECTIONS = 16


class Marks(NamedTuple):
    """What the sweep needs to know of each vertex. Times are indexed [vertex, edge].

    Attributes:
        launches, starts: the launch that starts here, or -1, and when.
        at_endpoints: the required time, finite only at endpoints.
        required, owners: the earliest required time downstream, less the delay to it, and the endpoint that sets it.
        cutoffs: an arrival before this is of no interest.
    """

    launches: Ints
    starts: Floats
    at_endpoints: Floats
    required: Floats
    owners: Ints
    cutoffs: Floats


class Found(NamedTuple):
    """Rows of (launch, vertex, slack), where the last launch stands for the rest.

    For each launch that was folded into the rest somewhere, `folded_slacks` is the worst slack of the paths concerned
    and `folded_owners` their endpoint.
    """

    launches: Ints
    vertices: Ints
    slacks: Floats
    folded_slacks: Floats
    folded_owners: Ints


class _Lists(NamedTuple):
    slots: Ints  # by vertex; the others are by slot
    sizes: Ints
    launches: Ints
    times: Floats


class _Merged(NamedTuple):
    places: Ints  # by launch, and -1 if absent; the others are by place
    launches: Ints
    times: Floats
    slacks: Floats


def sweep_launches(cone: Cone, steps: Floats, marks: Marks, rest: int, most: int) -> Found:
    """The slack from each launch below `rest` to each endpoint, with at most `most` launches and the rest for each."""
    count, most = len(cone.vertices), min(most, rest)
    last_use = np.arange(count)
    last_use[cone.tails] = np.repeat(np.arange(count), np.diff(cone.first))
    slots = np.empty(count, np.int64)
    used = _assign_slots(cone, last_use, slots, np.empty(count, np.int64))
    lists = _Lists(slots, np.zeros(used, np.int64), np.empty((used, most + 1), np.int64), np.empty((used, most + 1, 2)))
    merged = _Merged(np.full(rest + 1, -1), np.empty(rest + 1, np.int64), np.empty((rest + 1, 2)), np.empty(rest + 1))
    room = np.count_nonzero(np.isfinite(marks.at_endpoints).any(axis=1)) * (most + 1)
    found = Found(
        np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.full(rest, np.inf), np.full(rest, -1)
    )
    rows = _sweep(cone, steps, marks, lists, merged, found)
    return found._replace(launches=found.launches[:rows], vertices=found.vertices[:rows], slacks=found.slacks[:rows])


@kernel(allocates=False)
def _assign_slots(cone: Cone, last_use: Ints, slots: Ints, free: Ints) -> int:
    used = spare = 0
    for vertex in range(len(slots)):
        for edge in range(cone.first[vertex], cone.first[vertex + 1]):
            if last_use[cone.tails[edge]] == vertex:
                last_use[cone.tails[edge]] = -1
                free[spare] = slots[cone.tails[edge]]
                spare += 1
        if spare == 0:
            free[0], spare, used = used, 1, used + 1
        slots[vertex] = free[spare - 1]
        if last_use[vertex] != vertex:
            spare -= 1
    return used


@kernel(allocates=False)
def _sweep(cone: Cone, steps: Floats, marks: Marks, lists: _Lists, merged: _Merged, found: Found) -> int:
    rows = 0
    for vertex in range(len(cone.vertices)):
        size = _gather(cone, steps, marks, lists, merged, vertex)
        slot = lists.slots[vertex]
        if size > lists.launches.shape[1] - (merged.places[-1] < 0):
            size = _fold(marks, merged, found, vertex, size, lists.launches.shape[1] - 1)
        lists.sizes[slot] = size
        for place in range(size):
            launch, rise, fall = merged.launches[place], merged.times[place, 0], merged.times[place, 1]
            merged.places[launch] = -1
            lists.launches[slot, place], lists.times[slot, place, 0], lists.times[slot, place, 1] = launch, rise, fall
            slack = min(marks.at_endpoints[vertex, 0] - rise, marks.at_endpoints[vertex, 1] - fall)
            if slack < np.inf:
                found.launches[rows], found.vertices[rows], found.slacks[rows] = launch, vertex, slack
                rows += 1
    return rows


@kernel(allocates=False)
def _gather(cone: Cone, steps: Floats, marks: Marks, lists: _Lists, merged: _Merged, vertex: int) -> int:
    size = 0
    if marks.launches[vertex] >= 0:
        size = _add(merged, size, marks.launches[vertex], marks.starts[vertex, 0], marks.starts[vertex, 1])
    for edge in range(cone.first[vertex], cone.first[vertex + 1]):
        slot = lists.slots[cone.tails[edge]]
        for place in range(lists.sizes[slot]):
            was_rise, was_fall = lists.times[slot, place, 0], lists.times[slot, place, 1]
            rise = max(was_rise + steps[edge, 0, 0], was_fall + steps[edge, 1, 0])
            fall = max(was_rise + steps[edge, 0, 1], was_fall + steps[edge, 1, 1])
            if rise > marks.cutoffs[vertex, 0] or fall > marks.cutoffs[vertex, 1]:
                size = _add(merged, size, lists.launches[slot, place], rise, fall)
    return size


@kernel(allocates=False)
def _add(merged: _Merged, size: int, launch: int, rise: float, fall: float) -> int:
    place = merged.places[launch]
    if place < 0:
        merged.places[launch], merged.launches[size], merged.times[size, 0], merged.times[size, 1] = (
            size,
            launch,
            rise,
            fall,
        )
        return size + 1
    merged.times[place, 0], merged.times[place, 1] = (
        max(merged.times[place, 0], rise),
        max(merged.times[place, 1], fall),
    )
    return size


@kernel(allocates=False)
def _fold(marks: Marks, merged: _Merged, found: Found, vertex: int, size: int, most: int) -> int:
    """Keep the `most` critical entries, and replace the others with one for the rest; return the new size."""
    rest, required_rise, required_fall = len(merged.places) - 1, marks.required[vertex, 0], marks.required[vertex, 1]
    for place in range(size):
        merged.slacks[place] = min(required_rise - merged.times[place, 0], required_fall - merged.times[place, 1])
    low, high, ties = _threshold(merged.slacks, size, most)
    kept, rest_rise, rest_fall = 0, -np.inf, -np.inf
    for place in range(size):
        launch, slack = merged.launches[place], merged.slacks[place]
        rise, fall = merged.times[place, 0], merged.times[place, 1]
        merged.places[launch] = -1
        if launch != rest and (slack < low or (slack <= high and ties > 0)):
            ties -= slack >= low
            kept = _add(merged, kept, launch, rise, fall)
            continue
        rest_rise, rest_fall = max(rest_rise, rise), max(rest_fall, fall)
        if launch != rest and slack < found.folded_slacks[launch]:
            found.folded_slacks[launch] = slack
            found.folded_owners[launch] = marks.owners[vertex, 0 if slack == required_rise - rise else 1]
    return _add(merged, kept, rest, rest_rise, rest_fall)


@kernel(allocates=False)
def _threshold(slacks: Floats, size: int, most: int) -> tuple[float, float, int]:
    """A narrow range such that the slacks below it, and the returned number within it, are the `most` smallest."""
    low, high, below = np.inf, -np.inf, 0
    for place in range(size):
        if slacks[place] < np.inf:
            low, high = min(low, slacks[place]), max(high, slacks[place])
    for _ in range(_BISECTIONS):
        middle, count = (low + high) / 2, 0
        for place in range(size):
            count += slacks[place] < middle
        if count == most:
            return middle, middle, 0
        if count < most:
            low, below = middle, count
        else:
            high = middle
    return low, high, most - below
