"""Record arrays that are declared as classes, with one typed field a line.

A kernel takes a row and reads or writes its fields as attributes. NumPy code takes a column as `array["field"]`.
"""

import functools
import typing
from typing import Annotated, Any

import numpy as np

from espalier.core.arrays import Array


def zeros(count: int, record: type) -> Array:
    """An array of `count` records, with every field 0."""
    return np.zeros(count, _dtype(record))


def concatenate(arrays: list[Array]) -> Array:
    """The records of these arrays in one, whose rows still have attributes."""
    return np.concatenate(arrays, dtype=arrays[0].dtype)


def stack(rows: list[Any]) -> Array:
    """These records as an array."""
    return np.array(rows, dtype=rows[0].dtype)


@functools.cache
def _dtype(record: type) -> np.dtype[Any]:
    """An `int` field has 32 bits, and an `Annotated[Floats, shape]` is an array of that shape."""
    fields: list[tuple[Any, ...]] = []
    for name, kind in typing.get_type_hints(record, include_extras=True).items():
        assert not hasattr(np.void, name), f"NumPy's own `{name}` would hide this field"
        is_array = typing.get_origin(kind) is Annotated
        fields.append((name, np.float64, *kind.__metadata__) if is_array else (name, np.int32 if kind is int else kind))
    fields.sort(key=lambda field: field[1] is not np.int32)  # no padding between them
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)
