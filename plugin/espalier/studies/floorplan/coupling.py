"""The two-port model of coupling through the substrate (Cho, dissertation, Eqs. 2.2 to 2.6).

A digital block's noise reaches an analog block with the gain Z12 / Z22. Cho fits both to a process. Here they follow
from a uniform slab of thickness t on a grounded back, whose resistivity then cancels:

    1 / Z22 = area / t + K2 * perimeter
    Z12 = 8 t / pi^2 * (the mean over both blocks of (b / 2)^2 exp(-b |dx| - b |dy|)),    b = pi / (2 t)

Z12 is the slab's slowest mode, and has Cho's form: it falls as exp(-b * gap). Lengths are in um.
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

# K2. A square far smaller than t has 0.53, and one far larger has 0.27, where the area's term dominates anyway.
_EDGE_CONDUCTANCE = 0.45
_SLOWEST_MODE = 8 / math.pi**2  # its share of the slab's resistance


class Coupling(NamedTuple):
    """Which boxes disturb which."""

    sources: Ints
    victims: Ints
    injected: Floats  # sources x victims: the noise at a gain of 1
    thickness: float
    pairs: Floats  # sources x victims: the noise that `total_noise` last found
    spans: Floats  # scratch, for each box and axis: 1 - exp(-b * size)


def coupling(injected: Floats, thickness: float) -> Coupling:
    """The model for a square table of the noise from each box to each other, most of which is zero."""
    sources, victims = np.flatnonzero(injected.any(axis=1)), np.flatnonzero(injected.any(axis=0))
    table = np.ascontiguousarray(injected[np.ix_(sources, victims)])
    return Coupling(sources, victims, table, float(thickness), np.zeros_like(table), np.zeros((len(injected), 2)))


@kernel(allocates=False)
def total_noise(boxes: Floats, model: Coupling) -> float:
    """The sum over all pairs (Eq. 2.6), for boxes given as left, bottom, right, top. Linear in the pairs."""
    decay = math.pi / (2 * model.thickness)
    for box in range(len(model.spans)):
        for axis in range(2):
            model.spans[box, axis] = 1 - math.exp(-decay * (boxes[box, axis + 2] - boxes[box, axis]))
    total = 0.0
    for row, source in enumerate(model.sources):
        width, height = boxes[source, 2] - boxes[source, 0], boxes[source, 3] - boxes[source, 1]
        conductance = width * height / model.thickness + _EDGE_CONDUCTANCE * 2 * (width + height)
        scale = conductance * _SLOWEST_MODE * model.thickness / (width * height)
        for column, victim in enumerate(model.victims):
            area = (boxes[victim, 2] - boxes[victim, 0]) * (boxes[victim, 3] - boxes[victim, 1])
            across = _along_axis(boxes, model.spans, source, victim, 0, decay)
            upward = _along_axis(boxes, model.spans, source, victim, 1, decay)
            model.pairs[row, column] = model.injected[row, column] * scale * across * upward / area
            total += model.pairs[row, column]
    return total


@kernel(allocates=False)
def _along_axis(boxes: Floats, spans: Floats, one: int, other: int, axis: int, decay: float) -> float:
    """The integral of (b / 2) exp(-b |u - v|), for u across one box and v across the other."""
    low, high = boxes[one, axis], boxes[one, axis + 2]
    other_low, other_high = boxes[other, axis], boxes[other, axis + 2]
    overlap = min(high, other_high) - max(low, other_low)
    if overlap <= 0:
        return spans[one, axis] * spans[other, axis] * math.exp(decay * overlap) / (2 * decay)
    opposite_ends = math.exp(-decay * (high - other_low)) + math.exp(-decay * (other_high - low))
    like_ends = math.exp(-decay * abs(low - other_low)) + math.exp(-decay * abs(high - other_high))
    return overlap + (opposite_ends - like_ends) / (2 * decay)
