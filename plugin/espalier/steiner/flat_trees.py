"""The trees of `rsmt` and `salt` for many nets, kept as flat arrays. A `Tree` is made only when it is read."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.tree import Tree
from espalier.steiner.forest import build_forest
from espalier.steiner.lattice import Lattice
from espalier.steiner.pins import MAX_SPAN
from espalier.steiner.shapes import within_stretch


class FlatTrees:
    """`build_forest` for checked pins of any size and kind."""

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
