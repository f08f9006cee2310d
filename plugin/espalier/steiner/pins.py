"""The checks that every builder makes of its input."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array
from espalier.core.errors import InputError

MAX_SPAN = 1 << 40
"""The widest net that is handled in integers: a distance and a point's number then share one 64-bit word."""

MAX_PINS = 1_000_000


def as_pins(pins: ArrayLike, *, limit: int = MAX_PINS, method: str = "this method") -> Array:
    """A fresh n x 2 array of the pins: int64 for integers that span at most `MAX_SPAN`, float64 otherwise.

    Raises:
        InputError: if the pins are not 1 to `limit` pairs of finite numbers.
    """
    try:
        given = np.asarray(pins)
    except ValueError:
        raise InputError("pins must be an n x 2 array or list of (x, y), but the rows differ in length") from None
    if given.ndim and not len(given):
        raise InputError("there are no pins; give at least the driver, as [(x, y)]")
    if given.ndim != 2 or given.shape[1] != 2:
        raise InputError(f"pins must be an n x 2 array or list of (x, y), not one of shape {given.shape}")
    if len(given) > limit:
        raise InputError(f"{method} takes at most {limit:,} pins, and this net has {len(given):,}; {_way_out(limit)}")
    if given.dtype.kind == "i" or (given.dtype.kind == "u" and given.max() < 1 << 63):
        whole = np.array(given, dtype=np.int64, order="C")
        if int(whole.max()) - int(whole.min()) <= MAX_SPAN:  # quicker than looking at each axis
            return whole
        if all(int(axis.max()) - int(axis.min()) <= MAX_SPAN for axis in whole.T):
            return whole
    return _as_floats(given)


def as_number(value: float, name: str, *, minimum: float = 0.0, maximum: float = math.inf) -> float:
    """An option as a float, refused unless it lies from `minimum` to `maximum`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not minimum <= float(value) <= maximum:
        wanted = f"of at least {minimum:g}" if maximum == math.inf else f"from {minimum:g} to {maximum:g}"
        raise InputError(f"{name} must be a number {wanted}, not {value!r}")
    return float(value)


def as_count(value: int, name: str, *, minimum: int = 1, maximum: float = math.inf) -> int:
    """An option as an int, refused unless it is whole and lies from `minimum` to `maximum`, both included."""
    if not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    as_number(value, name, minimum=minimum, maximum=maximum)
    return int(value)


def as_choice(value: str, name: str, choices: tuple[str, ...]) -> str:
    """An option, refused unless it is one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def _as_floats(given: Array) -> Array:
    kind = given.dtype.kind
    if kind not in "iuf" and not (kind == "O" and all(_is_real(value) for value in given.flat)):
        raise InputError(f"pins must be real numbers, but the first is {given[0].tolist()!r} of type {given.dtype}")
    try:
        points = np.array(given, dtype=np.float64, order="C")
    except OverflowError:
        raise InputError("a coordinate is too large for a 64-bit float; use a larger unit") from None
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        pin = int(np.argmin(finite))
        raise InputError(f"pin {pin} is at {tuple(points[pin].tolist())}; coordinates must be finite, not NaN or inf")
    if not math.isfinite(len(points) * sum(float(axis.max()) - float(axis.min()) for axis in points.T)):
        raise InputError("the pins lie so far apart that their wire could overflow a 64-bit float; use a larger unit")
    return points


def _is_real(value: object) -> bool:
    """True of Decimal too, which is a number but is not registered as a real one."""
    return isinstance(value, numbers.Number) and not isinstance(value, complex)


def _way_out(limit: int) -> str:
    return "split the net" if limit == MAX_PINS else "use rsmt or salt, which take larger nets"
