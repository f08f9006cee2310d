"""Checks that turn what a caller gives into arrays of floats, so that no kernel sees a bad one."""

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.errors import InputError

LARGEST = 1e15  # past this, floats no longer hold whole numbers


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """A fresh array of finite floats."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers in rows of one length: {error}") from None
    bad = ~(np.abs(array) <= LARGEST)
    if bad.any():
        place = f" in row {np.argwhere(bad)[0, 0]}" if array.ndim else ""
        raise InputError(f"{name} must be finite and at most {LARGEST:g} in size, but found {array[bad][0]}{place}")
    return array


def as_points(points: ArrayLike, name: str = "sinks", *, allow_none: bool = False) -> Floats:
    """An n x 2 array of coordinates."""
    array = as_numbers(points, name)
    if array.size == 0:
        if not allow_none:
            raise InputError(f"{name} is empty; give at least one (x, y)")
        return array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} must be rows of (x, y), but its shape is {array.shape}")
    return array


def as_point(point: ArrayLike, name: str) -> Floats:
    """One (x, y)."""
    array = as_numbers(point, name)
    if array.shape != (2,):
        raise InputError(f"{name} must be one (x, y), but its shape is {array.shape}")
    return array


def as_amount(value: ArrayLike, name: str, *, positive: bool = False) -> float:
    """One number that is not negative."""
    array = as_numbers(value, name)
    if array.ndim or array < 0 or (positive and array == 0):
        raise InputError(f"{name} must be one number, {'above 0' if positive else '0 or more'}, but is {value!s}")
    return float(array)


def per_point(values: ArrayLike | None, count: int, name: str, *, signed: bool = False) -> Floats:
    """A number for each point, from as many numbers, from one for all, or from None for 0."""
    array = as_numbers(0.0 if values is None else values, name)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number, or one for each of {count} points, not of shape {array.shape}")
    if not signed and (array < 0).any():
        raise InputError(f"{name} must not be negative, but found {array.min()}")
    return np.full(count, array)


def as_box(box: ArrayLike, name: str) -> Floats:
    """One rectangle with an area, as (left, bottom, right, top)."""
    array = as_numbers(box, name)
    if array.shape != (4,) or (array[2:] <= array[:2]).any():
        raise InputError(f"{name} must be (left, bottom, right, top) and have an area, but is {array.tolist()}")
    return array
