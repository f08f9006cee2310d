"""Backbones: the shapes that a bundle's bits may follow (Liu, section 4.3.2.1)."""

from typing import NamedTuple

import numpy as np

from espalier.bus.streak.shapes import CELL, DIRECTION, PARENT, PIN
from espalier.core.arrays import Ints

OPTIONAL = 4


class Backbone(NamedTuple):
    """A tree of straight connections for one model bit. Each point stands after its parent."""

    places: Ints  # points x 2: column and row
    parents: Ints
    directions: Ints  # from the parent; or `OPTIONAL` plus the axis, for a jog that a bit makes only if it must
    pins: Ints  # the pin at each point, or -1
    model: Ints  # pins x 2: where the model's are
    reach: int  # how far a bit's connections may lie to either side of those of a parallel copy

    @property
    def is_loose(self) -> bool:
        return bool(self.directions.max() >= OPTIONAL)

    def key(self, grain: int) -> bytes:
        """The same for backbones of one shape that swing out from their pins by about as much."""
        low, high = self.places.min(axis=0) - self.model.min(axis=0), self.places.max(axis=0) - self.model.max(axis=0)
        return np.concatenate([self.parents, self.directions, self.pins, -low // grain, high // grain]).tobytes()


def from_shape(columns: int, points: Ints, model: Ints, reach: int) -> Backbone:
    """The backbone that follows one bit's route, given as one of `Shapes`."""
    places = np.column_stack(np.divmod(points[:, CELL], columns)[::-1])
    return Backbone(places, points[:, PARENT].copy(), points[:, DIRECTION].copy(), points[:, PIN].copy(), model, reach)


def patterns(model: Ints) -> list[Backbone]:
    """For two pins: both L shapes, and both Z shapes with their middles free to go anywhere between the pins."""
    found, (start, end) = [], model.tolist()
    for axis in range(2):
        along, across = axis + 2 * (end[axis] < start[axis]), 1 - axis + 2 * (end[1 - axis] < start[1 - axis])
        span = abs(end[axis] - start[axis])
        for turn, directions in (end[axis], [along, across]), ((start[axis] + end[axis]) // 2, [along, across, along]):
            places = np.array([start, start, end, end][: len(directions) + 1])
            places[1:3, axis] = turn
            parents, pins = np.maximum(np.arange(len(places)) - 1, 0), np.array([0, *[-1] * (len(places) - 2), 1])
            if span:
                found.append(Backbone(places, parents, np.array([0, *directions]), pins, model, span // 2 + 1))
    return found


def loosened(backbone: Backbone) -> Backbone:
    """The same backbone, from which each pin hangs by two optional jogs, so that no connection is tied to a pin."""
    held = np.flatnonzero(backbone.pins >= 0)
    axes, count = backbone.directions[np.maximum(held, 1)] & 1, len(backbone.pins)
    return backbone._replace(
        places=np.vstack([backbone.places, backbone.places[held], backbone.places[held]]),
        parents=np.concatenate([backbone.parents, held, count + np.arange(len(held))]),
        directions=np.concatenate([backbone.directions, OPTIONAL + 1 - axes, OPTIONAL + axes]),
        pins=np.concatenate([np.full(count + len(held), -1), backbone.pins[held]]),
    )


def agreed(backbone: Backbone, copies: Ints) -> Backbone:
    """The backbone that covers these copies of it, which are bits x points x 2 with the model's first.

    Each connection that any copy has is kept, and runs the way that most of them do. The others go.
    """
    moves = np.sign(copies - copies[:, backbone.parents]).sum(axis=2)
    directions = (backbone.directions & 1) + 2 * (moves.sum(axis=0) < 0)
    kept = moves.any(axis=0)
    kept[0] = True
    numbers = np.cumsum(kept) - 1
    for point in np.flatnonzero(~kept):
        numbers[point] = numbers[backbone.parents[point]]
    pins, held = np.full(kept.sum(), -1), np.flatnonzero(backbone.pins >= 0)
    pins[numbers[held]] = backbone.pins[held]
    model = copies[0, held[np.argsort(backbone.pins[held])]]
    return Backbone(copies[0, kept], numbers[backbone.parents[kept]], directions[kept], pins, model, backbone.reach)
