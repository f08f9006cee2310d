"""Checks of the arrays that the clock tree functions take, so that no kernel sees a bad one."""

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats, Ints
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
            raise InputError(f"{name} is empty; a tree needs at least one point")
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


def as_amount(value: ArrayLike | None, name: str, *, positive: bool = False) -> float:
    """One number that is not negative."""
    array = as_numbers(np.nan if value is None else value, name)
    if array.ndim or array < 0 or (positive and array == 0):
        raise InputError(f"{name} must be one number, {'above 0' if positive else '0 or more'}, but is {value}")
    return float(array)


def per_sink(values: ArrayLike | None, count: int, name: str, *, signed: bool = False) -> Floats:
    """A number for each sink, from as many numbers, from one for all, or from None for 0."""
    array = as_numbers(0.0 if values is None else values, name)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number, or one for each of the {count} sinks, not of shape {array.shape}")
    if not signed and (array < 0).any():
        raise InputError(f"{name} must not be negative, but found {array.min()}")
    return np.full(count, array)


def as_merges(merges: ArrayLike, count: int) -> Ints:
    """A binary topology over `count` sinks: row i joins two earlier nodes into node `count + i`."""
    array = as_numbers(merges, "merges")
    array = array.reshape(0, 2) if array.size == 0 else array
    if array.shape != (count - 1, 2):
        raise InputError(f"merges must be {count - 1} rows of two nodes for {count} sinks, not of shape {array.shape}")
    nodes = array.astype(np.int64)
    wrong = (nodes != array) | (nodes < 0) | (nodes >= np.arange(count, 2 * count - 1)[:, None])
    if wrong.any():
        row = np.argwhere(wrong)[0, 0]
        raise InputError(f"row {row} of merges must name two nodes from 0 to {count + row - 1}, not {array[row]}")
    uses = np.bincount(nodes.ravel(), minlength=1)
    if uses.max() > 1:
        raise InputError(f"merges uses node {uses.argmax()} more than once; each node has one parent")
    return nodes
