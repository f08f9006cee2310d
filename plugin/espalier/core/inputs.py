"""The checks of a caller's arguments, so that no kernel sees a bad one."""

import math
import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.errors import InputError

LARGEST = 1e15  # past this, floats no longer hold whole numbers
FINITE = sys.float_info.max


def is_real(value: object) -> bool:
    """True of Decimal too, which is a number but is not registered as a real one."""
    return isinstance(value, numbers.Number) and not isinstance(value, complex)


def as_number(
    value: Any, name: str, *, minimum: float = 0.0, maximum: float = LARGEST, positive: bool = False
) -> float:
    """One float from `minimum` to `maximum`, both included. With `positive`, 0 is refused."""
    given = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    try:
        number = float(given) if is_real(given) and not isinstance(given, bool) else math.nan
    except OverflowError:
        number = math.nan
    if not minimum <= number <= maximum or (positive and number == 0):
        wanted = "above 0" if positive else f"of at least {minimum:g}"
        if maximum < LARGEST or number > maximum:
            wanted = f"above 0 and at most {maximum:g}" if positive else f"from {minimum:g} to {maximum:g}"
        raise InputError(f"{name} must be a number {wanted}, not {value!r:.80}")
    return number


def as_count(value: int, name: str, *, minimum: int = 1, maximum: float = math.inf) -> int:
    """One whole number from `minimum` to `maximum`, both included."""
    if not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r:.80}")
    as_number(value, name, minimum=minimum, maximum=maximum)
    return int(value)


def as_choice(value: str, name: str, choices: tuple[str, ...]) -> str:
    """One of `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r:.80}")
    return value


def as_numbers(values: ArrayLike, name: str, *, largest: float = LARGEST) -> Floats:
    """A fresh array of floats, with no NaN and none over `largest` in size."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers in rows of one length: {error}") from None
    bad = ~(np.abs(array) <= largest)
    if bad.any():
        wanted = "numbers" if largest == math.inf else f"finite and at most {largest:g} in size"
        place = f" in row {np.argwhere(bad)[0, 0]}" if array.ndim else ""
        raise InputError(f"{name} must be {wanted}, but found {array[bad][0]}{place}")
    return array


def as_amounts(values: ArrayLike, name: str) -> Floats:
    """One number or a flat list, all finite and none negative."""
    array = as_numbers(values, name, largest=FINITE)
    if array.ndim > 1 or np.asarray(values).dtype.kind not in "iufO":
        raise InputError(f"{name} must be one number or a flat list of numbers, not {values!r:.80}")
    if (array < 0).any():
        raise InputError(f"{name} must not be negative, but found {array.min()}")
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


def as_box(box: ArrayLike, name: str) -> Floats:
    """One rectangle with an area, as (left, bottom, right, top)."""
    array = as_numbers(box, name)
    if array.shape != (4,) or (array[2:] <= array[:2]).any():
        raise InputError(f"{name} must be (left, bottom, right, top) and have an area, but is {array.tolist()}")
    return array


def per_point(values: ArrayLike | None, count: int, name: str, *, signed: bool = False) -> Floats:
    """A number for each point, from as many numbers, from one for all, or from None for 0."""
    array = as_numbers(0.0 if values is None else values, name)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number, or one for each of {count} points, not of shape {array.shape}")
    return np.full(count, array if signed else as_amounts(array, name))


def per_pin(given: Floats, name: str, pin_count: int, root: int = 0) -> Floats:
    """A number for each pin of a net, from one for each pin, or with 0 at the root from one for each or all sinks."""
    if given.shape == (pin_count,):
        return given.copy()
    sinks = np.arange(pin_count) != root
    if given.shape not in ((), (sinks.sum(),)):
        raise InputError(
            f"{name} must be one number, or one for each of {sinks.sum()} sinks, not of shape {given.shape}"
        )
    values = np.zeros(pin_count)
    values[sinks] = given
    return values
