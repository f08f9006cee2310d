"""Trees for many nets at once, as flat arrays, with no Python object for a net."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.kernel import kernel
from espalier.core.threads import parallel_map
from espalier.core.tree import Tree
from espalier.steiner.editing import within_stretch
from espalier.steiner.inputs import MAX_PINS, MAX_SPAN, Lattice
from espalier.steiner.shallow.salt import RECIPES, make_shallow, new_room
from espalier.steiner.shortest.bottlenecks import SMALL_NET
from espalier.steiner.shortest.nets import build_small_nets, large_net_rows

_PINS_PER_TASK = 8000


class Forest(NamedTuple):
    """The tree of net i is rows offsets[i]:offsets[i + 1]: its pins in order, then its Steiner points."""

    points: Ints
    parents: Ints  # counted from the net's first row; -1 at the driver
    offsets: Ints


def build_forest(pins: Ints, offsets: Ints, eps: float | Floats = np.inf, refine: str = "full") -> Forest:
    """A tree for each net, whose pins are pins[offsets[i]:offsets[i + 1]] with the driver first.

    A net whose `eps` is infinite gets the tree of `rsmt`, and any other that of `salt`. Every Steiner point branches,
    and lies on the Hanan grid of its net. The result does not depend on the number of threads.
    """
    pins, offsets = np.ascontiguousarray(pins, np.int64), np.ascontiguousarray(offsets, np.int64)
    bounds = np.array(np.broadcast_to(eps, len(offsets) - 1), np.float64)
    sizes = np.diff(offsets)
    if pins.shape != (offsets[-1], 2) or offsets[0] or not ((sizes > 0) & (sizes <= MAX_PINS)).all():
        raise InputError(f"offsets must rise from 0 to the number of pins, by 1 to {MAX_PINS:,} for each net")
    if not (bounds >= 0).all() or pins.max(initial=0) > MAX_SPAN or pins.min(initial=0) < -MAX_SPAN:
        raise InputError(f"eps must be at least 0, and coordinates within {MAX_SPAN:,} of 0")
    rows, counts = np.empty((2 * len(pins), 3), np.int64), np.empty(len(sizes), np.int64)

    def build_large(net: int) -> None:
        tree = large_net_rows(pins[offsets[net] : offsets[net + 1]])
        rows[2 * offsets[net] :][: len(tree)], counts[net] = tree, len(tree)

    def build(nets: slice) -> None:
        ends = offsets[nets.start : nets.stop + 1]
        build_small_nets(pins, ends, rows, counts[nets])
        if np.isfinite(bounds[nets]).any():
            make_shallow(ends, bounds[nets], rows, counts[nets], RECIPES[refine], new_room(sizes[nets].max()))

    parallel_map(build_large, np.flatnonzero(sizes > SMALL_NET).tolist())
    parallel_map(build, tasks(offsets))
    starts = np.concatenate(([0], np.cumsum(counts)))
    forest = Forest(np.empty((starts[-1], 2), np.int64), np.empty(starts[-1], np.int64), starts)
    _pack(rows, offsets, *forest)
    return forest


def tasks(offsets: Ints) -> list[slice]:
    """The nets in runs that are each worth handing to a thread."""
    cuts = [0, *(np.flatnonzero(np.diff(offsets[:-1] // _PINS_PER_TASK)) + 1).tolist(), len(offsets) - 1]
    return [slice(start, stop) for start, stop in itertools.pairwise(cuts) if start < stop]


@kernel(allocates=False)
def _pack(rows: Ints, offsets: Ints, points: Ints, parents: Ints, starts: Ints) -> None:
    for net in range(len(offsets) - 1):
        for point in range(starts[net], starts[net + 1]):
            row = 2 * offsets[net] + point - starts[net]
            points[point, 0], points[point, 1], parents[point] = rows[row, 0], rows[row, 1], rows[row, 2]


class FlatTrees:
    """`build_forest` for checked pins of any size and kind. A `Tree` is made only when it is read."""

    def __init__(self, pins: Array, offsets: Ints, eps: Floats, refine: str = "full") -> None:
        self._eps, self._pin_counts = eps, np.diff(offsets)
        if pins.dtype == np.int64 and pins.min() >= -MAX_SPAN and pins.max() <= MAX_SPAN:
            self._points, self._parents, self._offsets = build_forest(pins, offsets, eps, refine)
        else:
            lattice = Lattice(pins, offsets)
            points, self._parents, self._offsets = build_forest(lattice.pins, offsets, eps, refine)
            self._points = lattice.restore(points, self._offsets, self._pin_counts)

    def __len__(self) -> int:
        return len(self._pin_counts)

    def __getitem__(self, net: int) -> Tree:
        rows = slice(self._offsets[net], self._offsets[net + 1])
        tree = Tree(self._points[rows], self._parents[rows], int(self._pin_counts[net]))
        return tree if self._eps[net] == math.inf else within_stretch(tree, self._eps[net])


class Trees(Sequence[Tree]):
    """The parts of a batch, end to end."""

    def __init__(self, parts: list[FlatTrees | list[Tree]]) -> None:
        self._parts, self._starts = parts, [0, *itertools.accumulate(map(len, parts))]

    def __len__(self) -> int:
        return self._starts[-1]

    @overload
    def __getitem__(self, index: int) -> Tree: ...
    @overload
    def __getitem__(self, index: slice) -> list[Tree]: ...
    def __getitem__(self, index: int | slice) -> Tree | list[Tree]:
        if isinstance(index, slice):
            return [self[net] for net in range(len(self))[index]]
        net = range(len(self))[index]
        part = bisect.bisect_right(self._starts, net) - 1
        return self._parts[part][net - self._starts[part]]

    def __repr__(self) -> str:
        return f"<{len(self):,} trees>"
