"""Sweeps from the bottom up over the rectangles of one layer. Each is a row of left, bottom, right and top."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.kernel import kernel

SWAPPED = [1, 0, 3, 2]  # the columns of a rectangle, with x and y exchanged


class Strips(NamedTuple):
    """Merged metal, cut by vertical lines into rectangles, each with the empty space above it."""

    lower: Ints  # the given rectangle that makes the strip's top edge
    upper: Ints  # the one that faces that edge, or -1
    boxes: Ints
    gaps: Ints  # how far above it is

    @property
    def lengths(self) -> Ints:
        return self.boxes[:, 2] - self.boxes[:, 0]


def strips(rects: Ints) -> Strips:
    """The strips cover the union of the rectangles once. A rectangle costs a step for each distinct x that it spans."""
    order = np.argsort(rects[:, 1], kind="stable")
    xs, columns = np.unique(rects[order][:, [0, 2]], return_inverse=True)
    ceiling = rects[:, 3].max(initial=0) + 1
    spans = np.vstack(
        [np.column_stack([columns.reshape(-1, 2), rects[order][:, [1, 3]]]), [0, len(xs) - 1, *[ceiling] * 2]]
    )
    lower, upper, first, last, bottom, top, above = np.array(_close_columns(spans, len(xs)), np.int64).reshape(-1, 7).T
    boxes = np.column_stack([xs[first], bottom, xs[last], top])
    return Strips(order[lower], np.append(order, -1)[upper], boxes, above - top)


def neighbours(rects: Ints, beside: int, above: int) -> tuple[Ints, Ints]:
    """The pairs that are at most `beside` apart in x and `above` in y. The first of each has the lower bottom."""
    order = np.argsort(rects[:, 1], kind="stable")
    pairs = order[np.array(_close_pairs(np.ascontiguousarray(rects[order]), beside, above), np.int64)]
    return pairs[::2], pairs[1::2]


@kernel
def _close_columns(spans: Ints, count: int) -> list[int]:
    """Each column holds the metal that was seen in it last, until a rectangle begins above that."""
    owners, bottoms, tops = np.full(count, -1), np.zeros(count, np.int64), np.zeros(count, np.int64)
    found = [0 for _ in range(0)]
    for rect in range(len(spans)):
        bottom, top = spans[rect, 2], spans[rect, 3]
        for column in range(spans[rect, 0], spans[rect, 1]):
            owner = owners[column]
            if owner >= 0 and tops[column] < bottom:
                goes_on = len(found) > 0 and found[-7] == owner and found[-6] == rect and found[-4] == column
                if goes_on and found[-3] == bottoms[column]:
                    found[-4] = column + 1
                else:
                    for value in (owner, rect, column, column + 1, bottoms[column], tops[column], bottom):
                        found.append(value)
            if owner < 0 or tops[column] < bottom:
                owners[column], bottoms[column], tops[column] = rect, bottom, top
            elif top > tops[column]:
                owners[column], tops[column] = rect, top
    return found


@kernel
def _close_pairs(rects: Ints, beside: int, above: int) -> list[int]:
    found = [0 for _ in range(0)]
    for first in range(len(rects)):
        for second in range(first + 1, len(rects)):
            if rects[second, 1] > rects[first, 3] + above:
                break
            if rects[second, 0] <= rects[first, 2] + beside and rects[first, 0] <= rects[second, 2] + beside:
                found.append(first)
                found.append(second)
    return found
