"""Points and segments in whole nanometres, so that whether two cross is exact."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from espalier.core.arrays import Floats, Ints

Point = tuple[int, int]
Segment = tuple[Point, Point]
MOST_NM = 500_000_000  # from the origin: products of two differences then fit 64 bits
ASKEW = np.array([math.cos(1), math.sin(1)])  # a direction in which to move a tree that no grid of pins has
_ROWS_AT_ONCE = 512


def nearest(x: float, y: float) -> Point:
    return round(x), round(y)


def wire_length(wires: Iterable[Segment]) -> int:
    """Copper runs along the axes."""
    return sum(abs(x1 - x0) + abs(y1 - y0) for (x0, y0), (x1, y1) in wires)


def as_array(segments: Sequence[Segment]) -> Ints:
    return np.array(segments, np.int64).reshape(-1, 2, 2)


def crossings(some: Ints, others: Ints, owners: Ints, other_owners: Ints) -> sparse.csr_array:
    """A 1 for each pair of segments that cross and have different owners. To touch is not to cross."""
    low, high = others.min(axis=1).T.copy(), others.max(axis=1).T.copy()
    rows, columns = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for start in range(0, len(some), _ROWS_AT_ONCE):
        chunk = some[start : start + _ROWS_AT_ONCE]
        least, most = chunk.min(axis=1).T[:, :, None], chunk.max(axis=1).T[:, :, None]
        row, column = np.nonzero(
            (least[0] <= high[0]) & (least[1] <= high[1]) & (most[0] >= low[0]) & (most[1] >= low[1])
        )
        one, other = chunk[row], others[column]
        cross = _straddles(one, other) & _straddles(other, one) & (owners[start + row] != other_owners[column])
        rows.append(start + row[cross])
        columns.append(column[cross])
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(places[0]), np.int64), places), shape=(len(some), len(others)))


def _straddles(segments: Ints, lines: Ints) -> Ints:
    along, ends = lines[:, 1] - lines[:, 0], segments - lines[:, :1]
    sides = np.sign(along[:, :1] * ends[:, :, 1] - along[:, 1:] * ends[:, :, 0])
    return sides[:, 0] * sides[:, 1] < 0


def direction(line: Segment) -> Floats:
    return np.subtract(line[1], line[0]) / math.dist(*line)


def seen_from(line: Segment, segments: Ints) -> tuple[Floats, Floats]:
    """How far each end of each segment lies along a line from its start, and how far to its left."""
    (cos, sin), ends = direction(line), segments - line[0]
    return ends[:, :, 0] * cos + ends[:, :, 1] * sin, ends[:, :, 1] * cos - ends[:, :, 0] * sin
