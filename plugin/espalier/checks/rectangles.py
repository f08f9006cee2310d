"""Which rectangles are near which. Each is a row of layer, left, bottom, right and top."""

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.ragged import offsets_of, spans

_MOST_BINS = 2000  # on a side, so that a block's shapes do not fill millions
_ROWS_AT_ONCE = 1 << 13  # so that the pairs which are tried stay in the processor's cache
_LEFT, _BOTTOM = 1, 2


def gaps(a: Ints, b: Ints) -> Ints:
    """Row by row, the gap in x and in y. Where it is negative, they overlap by that much."""
    return np.maximum(a[:, 1:3], b[:, 1:3]) - np.minimum(a[:, 3:], b[:, 3:])


def between(a: Ints, b: Ints) -> Ints:
    """Row by row, the box between two rectangles, or their overlap."""
    first, second = np.maximum(a[:, 1:3], b[:, 1:3]), np.minimum(a[:, 3:], b[:, 3:])
    return np.column_stack([a[:, 0], np.minimum(first, second), np.maximum(first, second)])


def near_pairs(a: Ints, b: Ints, distance: int = 0) -> tuple[Ints, Ints]:
    """The rows of `a` and of `b` that share a layer and are at most `distance` apart in x and in y, each pair once."""
    if len(a) < len(b):
        return near_pairs(b, a, distance)[::-1]
    pairs = [np.zeros((2, 0), np.int64)]
    for layer in np.unique(b[:, 0]):
        in_a, in_b = np.flatnonzero(a[:, 0] == layer), np.flatnonzero(b[:, 0] == layer)
        if len(in_a):
            bins = _Bins(b[in_b, 1:] + np.array([-1, -1, 1, 1]) * distance, in_b, len(in_a))
            pairs += [bins.touching(a, rows) for rows in np.array_split(in_a, len(in_a) // _ROWS_AT_ONCE + 1)]
    first, second = np.concatenate(pairs, axis=1)
    return first, second


class _Bins:
    """Boxes, each listed in every bin of a grid that it reaches into."""

    def __init__(self, boxes: Ints, rows: Ints, queries: int) -> None:
        self._sides, self._rows = boxes.T.copy(), rows
        self._origin, self._end = self._sides[:2].min(axis=1), self._sides[2:].max(axis=1)
        usual = np.median(self._sides[2:] - self._sides[:2], axis=1).astype(np.int64)
        most = min(_MOST_BINS, int((len(boxes) + queries) ** 0.5))
        self._size = np.maximum(2 * usual, (self._end - self._origin) // most + 1)
        self._columns, lines = (self._end - self._origin) // self._size + 1
        members, bins, edges = self._binned(self._sides)
        order = np.sort(bins * len(bins) + np.arange(len(bins))) % len(bins)  # far quicker than a stable argsort
        self._members, self._edges = members[order], edges[order]
        self._starts = offsets_of(np.bincount(bins, minlength=self._columns * lines))

    def touching(self, rects: Ints, rows: Ints) -> Ints:
        """Some of these rows of `rects`, over the rows of the boxes that they touch."""
        sides = rects[rows, 1:].T.copy()
        members, bins, edges = self._binned(sides)
        counts = self._starts[bins + 1] - self._starts[bins]
        entries = spans(self._starts[bins], counts)
        # A pair counts only in the bin that has the lower left corner of its overlap.
        is_first = np.repeat(edges, counts) | self._edges[entries] == _LEFT | _BOTTOM
        first, second = np.repeat(members, counts)[is_first], self._members[entries[is_first]]
        for low, high in ((0, 2), (1, 3)):
            meets = (sides[low][first] <= self._sides[high][second]) & (self._sides[low][second] <= sides[high][first])
            first, second = first[meets], second[meets]
        return np.stack([rows[first], self._rows[second]])

    def _binned(self, sides: Ints) -> tuple[Ints, Ints, Array]:
        """Each box with each of its bins, and which of its _LEFT and _BOTTOM edges lie in that."""
        left, bottom, right, top = (
            (np.clip(side, self._origin[axis], self._end[axis]) - self._origin[axis]) // self._size[axis]
            for side, axis in zip(sides, (0, 1, 0, 1), strict=True)
        )
        across, up = right - left + 1, top - bottom + 1
        members = np.repeat(np.arange(len(left)), across * up)
        line, column = np.divmod(spans(np.zeros(len(left), np.int64), across * up), across[members])
        edges = (_LEFT * (column == 0) + _BOTTOM * (line == 0)).astype(np.int8)
        return members, (left + bottom * self._columns)[members] + column + line * self._columns, edges
