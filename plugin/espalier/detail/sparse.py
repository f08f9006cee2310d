"""Large arrays of which little is ever written."""

import contextlib
import mmap

import numpy as np
from numpy.typing import DTypeLike

from espalier.core import records
from espalier.core.arrays import Array


def sparse_zeros(count: int, dtype: DTypeLike) -> Array:
    """Only the pages that are written take memory. NumPy's own would be huge pages, of 2 MB each."""
    memory = mmap.mmap(-1, max(count * np.dtype(dtype).itemsize, 1), flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(AttributeError, OSError):  # the system has no huge pages
        memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory, dtype, count)


def sparse_records(count: int, record: type) -> Array:
    return sparse_zeros(count, records.zeros(0, record).dtype)
