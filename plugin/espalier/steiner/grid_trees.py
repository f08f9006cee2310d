"""Trees whose every edge is horizontal or vertical, so that they fix where the wire runs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.tree import Tree

Place = tuple[float, float]


def grid_nodes(pins: Array, xs: Array, ys: Array) -> Ints:
    """The number of each pin's node, counting row by row, on a grid whose lines pass through all the pins."""
    return np.searchsorted(ys, pins[:, 1]) * len(xs) + np.searchsorted(xs, pins[:, 0])


def grid_places(nodes: Ints, xs: Array, ys: Array) -> Array:
    """The coordinates of nodes, along a new last axis."""
    return np.stack([xs[nodes % len(xs)], ys[nodes // len(xs)]], axis=-1)


def tree_of_segments(pins: Array, segments: Sequence[Sequence[float]]) -> Tree:
    """The tree of straight segments x0, y0, x1, y1 that each lead away from the driver and meet only at their ends.

    Its Steiner points are the forks and the corners.
    """
    above = {(x1, y1): (x0, y0) for x0, y0, x1, y1 in segments}
    places: list[Place] = [(x, y) for x, y in pins.tolist()]
    numbers = {place: pin for pin, place in reversed(list(enumerate(places)))}
    branches = Counter(above.values())
    for (x, y), place in above.items():
        if place not in numbers and (branches[place] > 1 or (above[place][0] != x and above[place][1] != y)):
            numbers[place] = len(places)
            places.append(place)
    parents = [-1]
    for point, place in enumerate(places[1:], 1):
        if numbers[place] == point:  # otherwise it repeats a pin, and hangs from that one
            place = above[place]
            while place not in numbers:
                place = above[place]
        parents.append(numbers[place])
    return Tree(np.array(places, dtype=pins.dtype), np.array(parents), len(pins))
