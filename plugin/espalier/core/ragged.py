"""Rows of unequal length, stored end to end: row i is `values[offsets[i]:offsets[i + 1]]`."""

import numpy as np

from espalier.core.arrays import Array, Ints


def offsets_of(counts: Array | list[int]) -> Ints:
    """Where each row starts, and last the total."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def owners(offsets: Ints) -> Ints:
    """The row of each value."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def spans(starts: Array, counts: Array) -> Ints:
    """`start, start + 1, ...`, `count` long, for each start in turn."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def take_rows(offsets: Ints, rows: Array) -> tuple[Ints, Ints]:
    """The offsets of these rows alone, and the places of their values."""
    counts = offsets[rows + 1] - offsets[rows]
    return offsets_of(counts), spans(offsets[rows], counts)
