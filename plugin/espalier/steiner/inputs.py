"""Pins, sinks and trees as the builders take them: checked, and on the integers that the kernels need."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_amounts, as_number, is_real, per_pin
from espalier.core.tree import Tree, as_tree

MAX_SPAN = 1 << 40
"""The widest net that is handled in integers: a distance and a point's number then share one 64-bit word."""

MAX_PINS = 1_000_000

Critical = int | Iterable[int] | None

_BITS = 39  # a net's number shares a word with a coordinate, which leaves room for 8 million nets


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


def _as_floats(given: Array) -> Array:
    kind = given.dtype.kind
    if kind not in "iuf" and not (kind == "O" and all(is_real(value) for value in given.flat)):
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


def _way_out(limit: int) -> str:
    return "split the net" if limit == MAX_PINS else "use rsmt or salt, which take larger nets"


def as_eps(eps: float, name: str = "eps") -> float:
    """A bound on stretch, less 1. It may be infinite."""
    return as_number(eps, name, maximum=math.inf)


def as_plain_tree(tree: Tree, method: str) -> Tree:
    """A tree whose driver is its first pin, with no loops or snaking."""
    if type(as_tree(tree)) is not Tree or tree.wires is not None or tree.root != 0:
        raise InputError(f"{method} needs a signal tree: the driver first, and no loops or snaking, as from rsmt(pins)")
    return tree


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
    values = per_pin(as_amounts(weights, "weights"), "weights", pin_count)
    if pin_count > 1 and not values.any():
        raise InputError("weights are all 0; give at least one sink a weight above 0")
    return values / (values.max() or 1.0)


class Lattice:
    """The pins of one net or of many as `pins`, which are integers from 0 to `MAX_SPAN`, and the way back.

    Integers that span at most `MAX_SPAN` are only shifted. Others are rounded to 2^-39 of their net's span. A Steiner
    point shares its x with one pin and its y with another, so it is restored from those pins with no further rounding.
    """

    def __init__(self, given: Array, offsets: Ints | None = None) -> None:
        self._given = given
        self._offsets = np.array([0, len(given)]) if offsets is None else offsets
        self._corners = np.minimum.reduceat(given, self._offsets[:-1])
        self.pins = given - np.repeat(self._corners, np.diff(self._offsets), axis=0)
        self._exact = given.dtype == np.int64
        if not self._exact:
            spans = np.maximum.reduceat(self.pins, self._offsets[:-1]).max(axis=1)
            powers = np.repeat(_BITS - np.frexp(spans)[1], np.diff(self._offsets))
            self.pins = np.rint(np.ldexp(self.pins, powers[:, None])).astype(np.int64)

    def restore(self, points: Ints, offsets: Ints, pin_counts: Ints) -> Array:
        """The true places of `points`, which `offsets` divides into nets. Each net's pins come first."""
        nets = np.repeat(np.arange(len(pin_counts)), np.diff(offsets))
        if self._exact:
            return points + self._corners[nets]
        given_nets = np.repeat(np.arange(len(pin_counts)), np.diff(self._offsets))
        places = np.arange(len(points)) - offsets[nets]
        restored, steiner = np.empty(points.shape), places >= pin_counts[nets]
        restored[~steiner] = self._given[(self._offsets[nets] + places)[~steiner]]
        for axis in range(2):
            keys = given_nets << (_BITS + 1) | self.pins[:, axis]
            order = np.argsort(keys, kind="stable")
            found = np.searchsorted(keys[order], nets[steiner] << (_BITS + 1) | points[steiner, axis])
            restored[steiner, axis] = self._given[order[found], axis]
        return restored

    def tree(self, points: Ints, parents: Ints, pin_count: int | None = None) -> Tree:
        """The tree of a single net, from its form on the lattice. By default every given point is a pin."""
        pins = len(self._given) if pin_count is None else pin_count
        restored = self.restore(points, np.array([0, len(points)]), np.array([pins]))
        return Tree(restored, np.array(parents, np.int64), pins)


def relative(points: Array) -> Floats:
    """Checked points as floats, with the driver at the origin. Integers stay exact, however far out the net lies."""
    return (points - points[0]).astype(np.float64)


def hanan_points(pins: Ints) -> Floats:
    """Every point that has one pin's x and one pin's y."""
    xs, ys = np.unique(pins[:, 0]), np.unique(pins[:, 1])
    return np.column_stack((np.repeat(xs, len(ys)), np.tile(ys, len(xs)))).astype(np.float64)
