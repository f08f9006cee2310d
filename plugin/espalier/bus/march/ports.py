"""Where a search may start and end: the ways out of a group of pins, and the segments that a branch may join."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from espalier.bus.march.packing import NO_ROOM, Lay, pack, reach
from espalier.bus.march.paths import Path
from espalier.bus.march.shapes import FAR, clashes_of_each, joined
from espalier.bus.march.space import CLEARANCE, HORIZONTAL, PITCH, WIDTH, Space, stretch_at, track_from
from espalier.bus.march.vias import landing
from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.model.bus_problem import BusProblem


class Port(NamedTuple):
    """A segment whose tracks are settled, and the `window` along them in which each bit may turn off.

    Attributes:
        origins: where its wires begin in their pins. For a segment that exists already, the middle of the window.
        clashes: that it has however short it is: between its own bits, and at the vias on its pins.
    """

    layer: int
    pin_layer: int
    places: Ints
    origins: Ints
    window: Ints
    clashes: int


class Access(NamedTuple):
    """The free space, and the lists of shapes that vias on pins must miss.

    `clean` is the part of the space that is clear even of the obstacles and pins that the bus may come too close to.
    """

    problem: BusProblem
    space: Space
    clean: Space
    shapes: list[Ints]


def pin_ports(access: Access, pins: Ints) -> list[Port]:
    """For each layer and heading, a way out of one pin of each bit."""
    ports = (_port(access, pins, layer, heading) for layer in _layers(access, pins) for heading in (1, -1))
    return [port for port in ports if port and not (port.clashes and access.problem.strict)]


def straight_paths(access: Access, pins: Ints, others: Ints) -> Iterator[tuple[Path, int]]:
    """The paths of one segment between two groups of pins that face each other, and their clashes at vias."""
    for layer in sorted(set(_layers(access, pins)) & set(_layers(access, others))):
        (along, across), (other_along, other_across) = (_sides(access.space, each, layer) for each in (pins, others))
        window = np.array([np.maximum(across[0], other_across[0]), np.minimum(across[1], other_across[1])])
        if (window[0] > window[1]).any():
            continue
        heading = 1 if along[0, 0] < other_along[0, 0] else -1
        starts, tested_starts = _origins(access.space, pins, layer, heading)
        ends, tested_ends = _origins(access.space, others, layer, -heading)
        places, crowded = _choose_tracks(access, layer, tested_starts, tested_ends, window)
        if places is not None:
            crowded += sum(
                _via_clashes(access, each, layer, places, at) for each, at in ((pins, starts), (others, ends))
            )
            yield Path(np.array([pins[0, 0], layer, others[0, 0]]), np.array([starts, places, ends])), crowded


def tree_ports(space: Space, paths: list[Path]) -> list[Port]:
    """The pieces of the segments so far, between their ends and their junctions, so that all bits branch alike."""
    ports = []
    for path in paths:
        for row in range(1, len(path.layers) - 1):
            layer, places = int(path.layers[row]), path.at[row]
            branches = [other for other in paths[1:] if other.layers[-1] == layer and (other.at[-1] == places).all()]
            stops = np.sort([path.at[row - 1], path.at[row + 1], *(other.at[-2] for other in branches)], axis=0)
            margin = space.rules[:, PITCH][max(layer - 1, 0) : layer + 2].max()
            for low, high in zip(stops + margin, stops[1:] - margin, strict=False):
                if (low <= high).all():
                    ports.append(Port(layer, layer, places, (low + high) // 2, np.array([low, high]), 0))
    return ports


def _layers(access: Access, pins: Ints) -> list[int]:
    counts, own = np.diff(access.space.first), pins[0, 0]
    if (pins[:, 0] != own).any():
        return []
    return [int(layer) for layer in np.flatnonzero(counts) if access.problem.stacked_vias or abs(layer - own) <= 1]


def _sides(space: Space, pins: Ints, layer: int) -> tuple[Ints, Ints]:
    """The pins' two sides along a layer, and across it."""
    xs, ys = np.ascontiguousarray(pins.T[[1, 3]]), np.ascontiguousarray(pins.T[[2, 4]])
    return (xs, ys) if space.rules[layer, HORIZONTAL] else (ys, xs)


def _origins(space: Space, pins: Ints, layer: int, heading: int) -> tuple[Ints, Ints]:
    """Where the wires begin, and from where their tracks must be free."""
    along = _sides(space, pins, layer)[0]
    edges, clearance = along[int(heading > 0)], space.rules[layer, CLEARANCE]
    if layer == pins[0, 0]:
        return edges, edges + heading * clearance
    origins = edges - heading * np.minimum(max(clearance, 1), (along[1] - along[0]) // 2)  # a via sits within its pin
    return origins, origins


def _port(access: Access, pins: Ints, layer: int, heading: int) -> Port | None:
    space = access.space
    origins, tested = _origins(space, pins, layer, heading)
    across, ends = _sides(space, pins, layer)[1], tested + heading * space.rules[layer, PITCH]
    places, crowded = _choose_tracks(access, layer, tested, ends, across)
    if places is None and access.problem.touching_pins and layer == pins[0, 0]:
        half = space.rules[layer, WIDTH] // 2
        places, crowded = _choose_tracks(access, layer, tested, ends, across + np.array([[-half], [half]]))
    if places is None:
        return None
    window = reach(space, layer, places, tested, heading)
    window[int(heading < 0)] = tested + heading
    clashes = crowded + _via_clashes(access, pins, layer, places, origins)
    return Port(layer, int(pins[0, 0]), places, origins, window, clashes)


def _choose_tracks(access: Access, layer: int, starts: Ints, ends: Ints, window: Ints) -> tuple[Ints | None, int]:
    """Tracks in order, near the middles of the windows, and how many neighbours are too close in spite of all."""
    space, places = access.space, _middle_tracks(access.clean, layer, starts, ends, window)
    if access.clean is not space:
        places = np.where(places == FAR, _middle_tracks(space, layer, starts, ends, window), places)
    if (places == FAR).any():
        return None, 0
    order = 1 if window[:, -1].sum() >= window[:, 0].sum() else -1
    steps = order * np.diff(places)
    crowded = int((steps < space.rules[layer, PITCH]).sum())
    packed = window[0].copy()
    if crowded and pack(space, Lay(layer, order, 1, True), starts, ends, window, packed) != NO_ROOM:
        return packed, 0
    return places if (steps > 0).all() else None, crowded


@kernel
def _middle_tracks(space: Space, layer: int, starts: Ints, ends: Ints, window: Ints) -> Ints:
    places = np.full(len(starts), FAR)
    for bit in range(len(starts)):
        middle = (window[0, bit] + window[1, bit]) // 2
        for track in range(track_from(space, layer, window[0, bit]), track_from(space, layer, window[1, bit] + 1)):
            is_free = stretch_at(space, track, min(starts[bit], ends[bit]))[1] >= max(starts[bit], ends[bit])
            if is_free and abs(space.places[track] - middle) < abs(places[bit] - middle):
                places[bit] = space.places[track]
    return places


def _via_clashes(access: Access, pins: Ints, layer: int, places: Ints, origins: Ints) -> int:
    rules, own = access.space.rules, int(pins[0, 0])
    if layer == own:
        return 0
    points = np.column_stack([origins, places] if rules[layer, HORIZONTAL] else [places, origins])
    shapes = joined([landing(rules, passed, points) for passed in range(own, layer, 1 if layer > own else -1)])
    return sum(int(clashes_of_each(others, shapes).sum()) for others in [*access.shapes, shapes])
