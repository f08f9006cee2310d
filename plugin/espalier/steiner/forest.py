"""Trees for many nets at once, as flat arrays, with no Python object for a net."""

import itertools
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.kernel import kernel
from espalier.core.threads import parallel_map
from espalier.steiner.bottlenecks import SMALL_NET
from espalier.steiner.large_nets import large_net_rows
from espalier.steiner.pins import MAX_PINS, MAX_SPAN
from espalier.steiner.recipes import RECIPES
from espalier.steiner.shallow_nets import make_shallow, new_room
from espalier.steiner.small_nets import build_small_nets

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
