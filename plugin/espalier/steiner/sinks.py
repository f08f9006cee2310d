"""The options that say which sinks matter."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.rc import amounts, per_pin

Critical = int | Iterable[int] | None


def as_critical(critical: Critical, pin_count: int) -> Ints:
    """The different sinks that `critical` names by their place in the pins; all the sinks for None."""
    if critical is None:
        return np.arange(1, pin_count)
    given = list(critical) if isinstance(critical, Iterable) else [critical]
    is_whole = all(isinstance(pin, int | np.integer) and not isinstance(pin, bool) for pin in given)
    if not given or not is_whole or not all(0 < pin < pin_count for pin in given):
        raise InputError(f"critical must name sinks by number, from 1 to {pin_count - 1} (0 drives), not {critical!r}")
    return np.unique(given).astype(np.int64)


def critical_or_farthest(critical: Critical, pins: Array) -> Ints:
    """As `as_critical`, but None stands for the sink farthest from the driver."""
    if critical is None and len(pins) > 1:
        return np.array([1 + np.abs(pins[1:] - pins[0]).sum(axis=1).argmax()])
    return as_critical(critical, len(pins))


def as_weights(weights: ArrayLike, pin_count: int) -> Floats:
    """How much each pin's delay counts, scaled so that the largest is 1."""
    values = per_pin(amounts(weights, "weights"), "weights", pin_count)
    if pin_count > 1 and not values.any():
        raise InputError("weights are all 0; give at least one sink a weight above 0")
    return values / (values.max() or 1.0)
