"""A path of all the bits of a bus, and its cost."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.shapes import (
    BIT,
    COLUMNS,
    END,
    GAP,
    HIGH,
    LAYER,
    LOW,
    START,
    Filed,
    count_clashes,
    count_filed_clashes,
)
from espalier.bus.march.space import CLEARANCE, PITCH, SHORTEST, SPACING, WIDTH
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


class Path(NamedTuple):
    """Row k is a segment on `layers[k]`. Bit b has the track `at[k, b]`, from `at[k - 1, b]` to `at[k + 1, b]`.

    The first and last rows are no segments, but where the path ends: in pins, or on the tracks of another segment.
    So the bits share their layers and their number of wires by construction.
    """

    layers: Ints
    at: Ints


class CostWeights(NamedTuple):
    """The contest's cost, for one bus.

    Attributes:
        lengths: of a unit of each bit's wire.
        skew: of a unit of difference between the longest bit and the shortest.
        clash: of one with the bus's `pins` or with the `soft` shapes, which are those that the search may cross.
        ends_on_pins: False for a branch, which ends on another segment.
    """

    lengths: Floats
    segment: float
    compactness: float
    skew: float
    clash: float
    pins: Ints
    soft: Filed
    ends_on_pins: bool


@kernel
def path_cost(rules: Ints, weights: CostWeights, path: Path) -> float:
    """Infinite if the bits differ in heading, a wire is too short, or two segments clash."""
    segments, bits = len(path.layers) - 2, path.at.shape[1]
    total, widths, lengths = segments * weights.segment, 0.0, np.zeros(bits, np.int64)
    for row in range(1, segments + 1):
        layer, heading = path.layers[row], 1 if path.at[row + 1, 0] > path.at[row - 1, 0] else -1
        least = 1 if row == 1 or (row == segments and weights.ends_on_pins) else rules[layer, SHORTEST]
        for bit in range(bits):
            length = heading * (path.at[row + 1, bit] - path.at[row - 1, bit])
            if length < least:
                return np.inf
            lengths[bit] += length
            total += length * weights.lengths[bit]
        width = abs(path.at[row, -1] - path.at[row, 0]) + rules[layer, WIDTH]
        widths += width / ((bits - 1) * rules[layer, PITCH] + rules[layer, WIDTH])
    shapes, no_counts, clashes = wire_shapes(rules, path), lengths[:0], 0
    for row in range(segments):
        segment = shapes[row * bits : (row + 1) * bits]
        if count_clashes(segment, shapes[: max(row - 1, 0) * bits], False, no_counts):
            return np.inf
        clashes += count_clashes(segment, weights.pins, row in (0, segments - 1), no_counts)
        clashes += count_filed_clashes(segment, weights.soft, no_counts)
    total += weights.compactness * widths / segments + weights.skew * (lengths.max() - lengths.min())
    return total + weights.clash * clashes if clashes else total


@kernel
def wire_shapes(rules: Ints, path: Path) -> Ints:
    """The metal of each segment in turn, each from its lowest track up."""
    bits = path.at.shape[1]
    shapes = np.empty(((len(path.layers) - 2) * bits, COLUMNS), np.int64)
    for row in range(1, len(path.layers) - 1):
        layer = path.layers[row]
        half, heading = (rules[layer, WIDTH] + 1) // 2, 1 if path.at[row + 1, 0] > path.at[row - 1, 0] else -1
        behind = heading * rules[layer, CLEARANCE] * (path.layers[row - 1] != layer)
        ahead = heading * rules[layer, CLEARANCE] * (path.layers[row + 1] != layer)
        for rank in range(bits):
            bit, shape = rank if path.at[row, 0] < path.at[row, -1] else bits - 1 - rank, (row - 1) * bits + rank
            tail, head = path.at[row - 1, bit] - behind, path.at[row + 1, bit] + ahead
            shapes[shape, LAYER], shapes[shape, GAP], shapes[shape, BIT] = layer, rules[layer, SPACING], bit
            shapes[shape, START], shapes[shape, END] = min(tail, head), max(tail, head)
            shapes[shape, LOW], shapes[shape, HIGH] = path.at[row, bit] - half, path.at[row, bit] + half
    return shapes
