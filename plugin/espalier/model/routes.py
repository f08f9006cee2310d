"""Global routes as straight segments: the form in which they are read, checked, counted and written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.ragged import spans
from espalier.model.grid import Grid
from espalier.model.nets import Nets


@dataclass(frozen=True, eq=False)
class Routes:
    """Wires and vias, sorted by net. A wire has one layer and two cells; a via has one cell and two adjacent layers.

    Segments meet only at their ends, and each after a net's first touches an earlier one.

    Attributes:
        nets: the net of each segment.
        cells, layers: n x 2, at each end, the lesser first.
    """

    nets: Array
    cells: Array
    layers: Array

    def __len__(self) -> int:
        return len(self.nets)

    @staticmethod
    def join(parts: Sequence["Routes"]) -> "Routes":
        """The segments of all the parts, which number their nets alike."""
        parts = [*parts, Routes(np.zeros(0, np.int32), np.zeros((0, 2), np.int32), np.zeros((0, 2), np.int8))]
        nets, cells, layers = (np.concatenate(field) for field in zip(*(vars(p).values() for p in parts), strict=True))
        order = np.argsort(nets, kind="stable")
        return Routes(nets[order], cells[order], layers[order])

    def of(self, wanted: Bools) -> "Routes":
        """The segments of the nets that are marked."""
        kept = wanted[self.nets]
        return Routes(self.nets[kept], self.cells[kept], self.layers[kept])

    def renumbered(self, numbers: Ints) -> "Routes":
        """The same segments, with net i called `numbers[i]`; those of a net called -1 are dropped."""
        nets = numbers[self.nets]
        kept = nets >= 0
        return Routes.join([Routes(nets[kept].astype(np.int32), self.cells[kept], self.layers[kept])])

    @property
    def is_via(self) -> Bools:
        return self.layers[:, 0] != self.layers[:, 1]

    @property
    def via_count(self) -> int:
        return int((self.layers[:, 1] - self.layers[:, 0]).sum(dtype=np.int64))

    def lengths(self, grid: Grid) -> Ints:
        """Of each segment, in g-cells."""
        rows, columns = np.divmod(self.cells.astype(np.int64), grid.columns)
        return np.abs(rows[:, 1] - rows[:, 0]) + np.abs(columns[:, 1] - columns[:, 0])

    def steps(self, grid: Grid) -> tuple[Ints, Ints]:
        """For each g-cell border that a wire crosses: the segment, and the cell before the border."""
        lengths = self.lengths(grid)
        segments = np.repeat(np.arange(len(self)), lengths)
        stride = np.where(self.cells[:, 1] - self.cells[:, 0] < grid.columns, 1, grid.columns)
        return segments, self.cells[segments, 0] + stride[segments] * spans(np.zeros_like(lengths), lengths)

    def usage(self, grid: Grid, demand: Array) -> Array:
        """What the wires take of `grid.capacity`, given each net's `demand` on each layer."""
        segments, cells = self.steps(grid)
        layers = self.layers[segments, 0].astype(np.int64)
        taken = np.bincount(layers * grid.cell_count + cells, demand[self.nets[segments], layers], grid.capacity.size)
        return taken.astype(np.int32).reshape(grid.capacity.shape)

    def reach(self, grid: Grid, nets: Nets) -> Bools:
        """Whether each net has the end of a segment at every pin."""
        count = len(grid.layers)
        ends = np.sort(
            ((self.nets[:, None].astype(np.int64) * grid.cell_count + self.cells) * count + self.layers).ravel()
        )
        places = (nets.pin_nets * grid.cell_count + nets.pins.cells) * count
        missed = np.searchsorted(ends, places + nets.pins.high, "right") == np.searchsorted(
            ends, places + nets.pins.low
        )
        return np.bincount(nets.pin_nets[missed], minlength=len(nets)) == 0
