"""Metal as rectangles that are measured along and across their layer, and the clashes between them."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel
from espalier.model.bus_problem import BusProblem

# A shape is a row. It runs from START to END along its layer and from LOW to HIGH across it. Two shapes clash if they
# are nearer than the lesser GAP, so a GAP of 1 forbids only touching.
LAYER, START, END, LOW, HIGH, GAP, BIT = range(7)
COLUMNS = 7
NO_BIT = -1
FAR = 2**50
_BLOCK = 128


class Filed(NamedTuple):
    """Shapes in blocks of neighbours across one layer. A block is a row of (layer, low, high, first shape, stop)."""

    shapes: Ints
    blocks: Ints


def as_shapes(problem: BusProblem, boxes: Ints) -> Ints:
    """From rows of (layer, left, bottom, right, top)."""
    layer = boxes[:, 0]
    horizontal = np.array([each.horizontal for each in problem.layers])[layer]
    gaps = np.array([max(each.spacing, 1) for each in problem.layers])[layer]
    sides = np.where(horizontal[:, None], boxes[:, [1, 3, 2, 4]], boxes[:, [2, 4, 1, 3]])
    return np.column_stack([layer, sides, gaps, np.full(len(boxes), NO_BIT)]).astype(np.int64)


def fixed_shapes(problem: BusProblem) -> Ints:
    """The obstacles, and the four sides of the boundary on each layer, in the order of their starts."""
    left, bottom, right, top = problem.boundary
    sides = (
        (left, bottom, left, top),
        (right, bottom, right, top),
        (left, bottom, right, bottom),
        (left, top, right, top),
    )
    walls = np.array([(layer, *side) for layer in range(len(problem.layers)) for side in sides])
    return by_start(as_shapes(problem, np.vstack([problem.obstacles.reshape(-1, 5).astype(np.int64), walls])))


def joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.empty((0, COLUMNS), np.int64), *parts])


def by_start(shapes: Ints) -> Ints:
    return shapes[np.argsort(shapes[:, START], kind="stable")]


def filed(shapes: Ints) -> Filed:
    shapes = shapes[np.argsort(shapes[:, LAYER] * FAR + shapes[:, LOW])]
    firsts = np.flatnonzero((np.arange(len(shapes)) % _BLOCK == 0) | (np.diff(shapes[:, LAYER], prepend=-1) > 0))
    lows = np.minimum.reduceat(shapes[:, LOW] - shapes[:, GAP], firsts)
    highs = np.maximum.reduceat(shapes[:, HIGH] + shapes[:, GAP], firsts)
    stops = np.append(firsts, len(shapes))[1:]
    return Filed(shapes, np.column_stack([shapes[firsts, LAYER], lows, highs, firsts, stops]))


@kernel(allocates=False)
def count_filed_clashes(row: Ints, others: Filed, no_counts: Ints) -> int:
    """As `count_clashes`, for a row of one thickness, passing over the blocks that lie to its side."""
    total = 0
    for layer, low, high, first, stop in others.blocks:
        if layer == row[0, LAYER] and low < row[-1, HIGH] and high > row[0, LOW]:
            total += count_clashes(row, others.shapes[first:stop], False, no_counts)
    return total


def clashes_of_each(others: Ints, shapes: Ints) -> Ints:
    """For each of `others`, how many of `shapes` it clashes with. A bit never clashes with itself."""
    counts = np.zeros(len(others), np.int64)
    for layer in np.unique(shapes[:, LAYER]):
        row = shapes[shapes[:, LAYER] == layer]
        count_clashes(row[np.argsort(row[:, LOW], kind="stable")], others, True, counts)
    return counts


@kernel(allocates=False)
def count_clashes(row: Ints, others: Ints, spare_own_bit: bool, counts: Ints) -> int:
    """The pairs that clash between `others` and a row of shapes on one layer, in the order of their low sides.

    Adds each of the others' share to `counts`, unless that is empty.
    """
    start, end, thickest = FAR, -FAR, 0
    for shape in range(len(row)):
        start, end = min(start, row[shape, START]), max(end, row[shape, END])
        thickest = max(thickest, row[shape, HIGH] - row[shape, LOW])
    total = 0
    for other in range(len(others)):
        gap = others[other, GAP]
        if (
            others[other, LAYER] != row[0, LAYER]
            or others[other, START] >= end + gap
            or others[other, END] <= start - gap
        ):
            continue
        low, high = others[other, LOW] - gap - thickest, others[other, HIGH] + gap
        if high <= row[0, LOW] or low >= row[-1, LOW]:
            continue
        for shape in range(first_from(row[:, LOW], 0, len(row), low), len(row)):
            if row[shape, LOW] >= high:
                break
            along = max(row[shape, START] - others[other, END], others[other, START] - row[shape, END])
            across = max(row[shape, LOW] - others[other, HIGH], others[other, LOW] - row[shape, HIGH])
            is_spared = spare_own_bit and row[shape, BIT] == others[other, BIT] != NO_BIT
            if max(along, across) < min(gap, row[shape, GAP]) and not is_spared:
                total += 1
                if len(counts):
                    counts[other] += 1
    return total


@kernel(allocates=False)
def first_from(values: Ints, first: int, stop: int, least: int) -> int:
    """The first place from `first` where the sorted values are at least `least`, or else `stop`."""
    while first < stop:
        middle = (first + stop) >> 1
        if values[middle] < least:
            first = middle + 1
        else:
            stop = middle
    return first
