"""Which rectangles are near which. Each is a row of layer, left, bottom, right and top."""

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.ragged import spans

_MOST_BINS = 2000  # on a side, so that a block's shapes do not fill millions


def gaps(a: Ints, b: Ints) -> Ints:
    """Row by row, the gap in x and in y. Where it is negative, they overlap by that much."""
    return np.maximum(a[:, 1:3], b[:, 1:3]) - np.minimum(a[:, 3:], b[:, 3:])


def between(a: Ints, b: Ints) -> Ints:
    """Row by row, the box between two rectangles, or their overlap."""
    first, second = np.maximum(a[:, 1:3], b[:, 1:3]), np.minimum(a[:, 3:], b[:, 3:])
    return np.column_stack([a[:, 0], np.minimum(first, second), np.maximum(first, second)])


def near_pairs(a: Ints, b: Ints, distance: int = 0) -> tuple[Ints, Ints]:
    """The rows of `a` and of `b` that share a layer and are at most `distance` apart in x and in y, each pair once."""
    firsts, seconds = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for layer in np.intersect1d(a[:, 0], b[:, 0]):
        in_a, in_b = np.flatnonzero(a[:, 0] == layer), np.flatnonzero(b[:, 0] == layer)
        first, second = _touching(a[in_a] + np.array([0, -1, -1, 1, 1]) * distance, b[in_b])
        firsts.append(in_a[first])
        seconds.append(in_b[second])
    return np.concatenate(firsts), np.concatenate(seconds)


def _touching(a: Ints, b: Ints) -> tuple[Ints, Ints]:
    both = np.concatenate([a, b])
    origin, extent = both[:, 1:3].min(axis=0), both[:, 3:].max(axis=0)
    usual = np.median(both[:, 3:] - both[:, 1:3], axis=0).astype(np.int64)
    size = np.maximum(2 * usual, (extent - origin) // min(_MOST_BINS, 2 * int(len(both) ** 0.5)) + 1)
    (rows_a, bins_a), (rows_b, bins_b) = _binned(a, origin, size), _binned(b, origin, size)
    order = np.argsort(bins_b, kind="stable")
    starts, ends = (np.searchsorted(bins_b[order], bins_a, side) for side in ("left", "right"))
    first, second = np.repeat(rows_a, ends - starts), rows_b[order[spans(starts, ends - starts)]]
    corner = np.maximum(a[first, 1:3], b[second, 1:3])
    is_kept = (corner <= np.minimum(a[first, 3:], b[second, 3:])).all(axis=1)
    is_kept &= (corner - origin) // size @ (1, _MOST_BINS + 1) == np.repeat(bins_a, ends - starts)  # in one bin only
    return first[is_kept], second[is_kept]


def _binned(rects: Ints, origin: Ints, size: Ints) -> tuple[Ints, Ints]:
    low = (rects[:, 1:3] - origin) // size
    across, up = ((rects[:, 3:] - origin) // size - low + 1).T
    rows = np.repeat(np.arange(len(rects)), across * up)
    row, column = np.divmod(spans(np.zeros(len(rects), np.int64), across * up), across[rows])
    return rows, low[rows, 0] + column + (low[rows, 1] + row) * (_MOST_BINS + 1)
