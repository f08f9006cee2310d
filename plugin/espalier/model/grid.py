"""The routing grid: g-cells, layers, and how many wires fit between neighbouring cells."""

from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Layers:
    """The routing layers, lowest first.

    Attributes:
        horizontal: whether each layer's wires run along x.
        resistance, capacitance: of a wire one g-cell long, in kOhm and fF.
        via_resistance: from each layer to the next.
    """

    names: tuple[str, ...]
    horizontal: Bools
    resistance: Floats
    capacitance: Floats
    via_resistance: Floats

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Grid:
    """G-cells, numbered row by row from the lower left. The last row and column reach to the edge of the die.

    Attributes:
        die: left, bottom, right and top, in database units.
        tile: a cell's width and height.
        capacity: layers x rows x columns. What may cross from a cell to the next in the layer's direction.
        units: database units in a micron.
    """

    die: tuple[int, int, int, int]
    tile: tuple[int, int]
    layers: Layers
    capacity: Array
    units: int = 1

    @property
    def rows(self) -> int:
        return self.capacity.shape[1]

    @property
    def columns(self) -> int:
        return self.capacity.shape[2]

    @property
    def cell_count(self) -> int:
        return self.rows * self.columns

    @property
    def xs(self) -> Ints:
        """The borders of the columns."""
        return np.append(self.die[0] + self.tile[0] * np.arange(self.columns), self.die[2])

    @property
    def ys(self) -> Ints:
        """The borders of the rows."""
        return np.append(self.die[1] + self.tile[1] * np.arange(self.rows), self.die[3])

    def column_at(self, x: Array) -> Ints:
        return np.clip((x - self.die[0]) // self.tile[0], 0, self.columns - 1).astype(np.int64)

    def row_at(self, y: Array) -> Ints:
        return np.clip((y - self.die[1]) // self.tile[1], 0, self.rows - 1).astype(np.int64)

    def cell_at(self, points: Array) -> Ints:
        """The cell of each of n x 2 points, or the nearest to one outside the die."""
        return self.row_at(points[:, 1]) * self.columns + self.column_at(points[:, 0])

    def centre_of(self, cells: Array) -> Ints:
        """n x 2 points, half a tile from each cell's lower left corner."""
        rows, columns = np.divmod(cells.astype(np.int64), self.columns)
        return np.column_stack([columns, rows]) * self.tile + np.array(self.tile) // 2 + self.die[:2]

    def overflow(self, usage: Array) -> Array:
        """How far `usage` passes the capacity of each edge."""
        return np.maximum(usage - self.capacity, 0)
