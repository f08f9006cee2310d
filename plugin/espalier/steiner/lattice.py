"""Any coordinates as the integers that the kernels take, and back.

Integers that span at most `MAX_SPAN` are only shifted. Others are rounded to 2^-39 of their net's span. Every Steiner
point shares its x with one pin and its y with another, so it is restored from those pins with no further rounding.
"""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.tree import Tree

_BITS = 39  # a net's number shares a word with a coordinate, which leaves room for 8 million nets


class Lattice:
    """The pins of one net or of many, as `pins` from 0 to `MAX_SPAN`."""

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
