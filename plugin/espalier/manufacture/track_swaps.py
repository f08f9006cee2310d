"""Better an order of wires by simulated annealing, in which two tracks of a panel exchange a stretch of their wires.

Cho's path orders whole rows, and counts only the overlap of rows that touch. But a wire can be widened or moved only
where spare tracks are near, so here every two wires that run side by side repel each other, less with distance.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

_EMPTY = -1


class Tracks(NamedTuple):
    """A layer, cut into columns at every end of a wire. Tracks are numbered from the bottom of the lowest panel."""

    per_panel: int
    lengths: Floats  # of each column
    firsts: Ints  # by wire: its first column,
    stops: Ints  # the column after its last,
    wanted: Floats  # and the track that is nearest to its pins
    pull: float  # the cost of each track by which it misses that
    repulsion: Floats  # the cost of a unit of length side by side, by the distance in tracks. The first is 0.


def anneal(layer: Tracks, start: Ints, temperatures: Floats) -> Ints:
    """The track of each wire, in the panel where it starts. No two overlap, if none did.

    At each temperature every wire tries one exchange, in time that grows with the length of the stretch.
    """
    reach, chosen = len(layer.repulsion), start.copy()
    height = (start.max(initial=0) // layer.per_panel + 1) * layer.per_panel
    owners, field = np.full((height, len(layer.lengths)), _EMPTY), np.zeros((height + reach, len(layer.lengths)))
    for wire, track in enumerate(start):
        owners[track, layer.firsts[wire] : layer.stops[wire]] = wire
    for distance in range(1, min(reach, height)):
        field[distance:height] += layer.repulsion[distance] * (owners[:-distance] != _EMPTY)
        field[: height - distance] += layer.repulsion[distance] * (owners[distance:] != _EMPTY)
    random = np.random.default_rng(0)
    for temperature in temperatures:
        others = start - start % layer.per_panel + random.integers(layer.per_panel, size=len(start))
        _sweep(layer, owners, field, chosen, others, random.exponential(temperature, len(start)))
    return chosen


@kernel(allocates=False)
def _sweep(layer: Tracks, owners: Ints, field: Floats, chosen: Ints, others: Ints, allowed: Floats) -> None:
    """`field` is the repulsion that a wire would feel on each track, in each column."""
    for wire in range(len(chosen)):
        one, other = chosen[wire], others[wire]
        if one != other:
            first, stop = _stretch(layer, owners, wire, one, other)
            added = _moving_cost(layer, owners, field, one, other, first, stop)
            if added + _moving_cost(layer, owners, field, other, one, first, stop) < allowed[wire]:
                for column in range(first, stop):
                    _exchange(layer, owners, field, chosen, one, other, column)


@kernel(allocates=False)
def _stretch(layer: Tracks, owners: Ints, wire: int, one: int, other: int) -> tuple[int, int]:
    """The fewest columns that hold this wire, and cut none on either track."""
    first, stop = layer.firsts[wire], layer.stops[wire]
    while True:
        before = first, stop
        for track in (one, other):
            if owners[track, first] != _EMPTY:
                first = layer.firsts[owners[track, first]]
            if owners[track, stop - 1] != _EMPTY:
                stop = layer.stops[owners[track, stop - 1]]
        if (first, stop) == before:
            return first, stop


@kernel(allocates=False)
def _moving_cost(layer: Tracks, owners: Ints, field: Floats, old: int, new: int, first: int, stop: int) -> float:
    """Of one half of an exchange. Where both tracks have a wire, the metal stays as it is."""
    own = layer.repulsion[abs(new - old)] if abs(new - old) < len(layer.repulsion) else 0.0
    cost = 0.0
    for column in range(first, stop):
        wire = owners[old, column]
        if wire != _EMPTY:
            if owners[new, column] == _EMPTY:
                cost += layer.lengths[column] * (field[new, column] - own - field[old, column])
            if layer.firsts[wire] == column:
                cost += layer.pull * (abs(new - layer.wanted[wire]) - abs(old - layer.wanted[wire]))
    return cost


@kernel(allocates=False)
def _exchange(layer: Tracks, owners: Ints, field: Floats, chosen: Ints, one: int, other: int, column: int) -> None:
    owners[one, column], owners[other, column] = owners[other, column], owners[one, column]
    for track, opposite in ((one, other), (other, one)):
        if owners[track, column] != _EMPTY:
            chosen[owners[track, column]] = track
        gained = int(owners[track, column] != _EMPTY) - int(owners[opposite, column] != _EMPTY)
        if gained:
            for distance in range(1, len(layer.repulsion)):  # what falls below track 0 lands in the spare rows on top
                field[track + distance, column] += gained * layer.repulsion[distance]
                field[track - distance, column] += gained * layer.repulsion[distance]
