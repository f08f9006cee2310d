"""Maps of a die: equal windows, and how much of some rectangles falls in each."""

import itertools
from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError

MOST_WINDOWS = 1_000_000


@dataclass(frozen=True)
class Windows:
    """The die is left, bottom, right and top, in database units. A map is by column and row."""

    die: tuple[int, int, int, int]
    counts: tuple[int, int]

    @staticmethod
    def about(size: float, die: tuple[int, int, int, int]) -> "Windows":
        """Those nearest to this size that tile the die."""
        columns, rows = (max(round((die[axis + 2] - die[axis]) / size), 1) for axis in range(2))
        if columns * rows > MOST_WINDOWS:
            raise InputError(f"The die would have over {MOST_WINDOWS:,} windows. Give a larger -window, in um.", 1311)
        return Windows(die, (columns, rows))

    @property
    def sides(self) -> Floats:
        return np.subtract(self.die[2:], self.die[:2]) / self.counts

    @property
    def area(self) -> float:
        return float(self.sides.prod())

    def box(self, column: int, row: int) -> Floats:
        corner = self.die[:2] + self.sides * (column, row)
        return np.append(corner, corner + self.sides)

    def cover(self, rects: Ints, weights: Floats | float = 1.0) -> Floats:
        """The share of each window that the rectangles cover, with each counted `weights` times."""
        corners = np.clip((rects.reshape(-1, 2, 2) - self.die[:2]) / self.sides, 0, self.counts)
        cells, parts = np.floor(corners).astype(np.int64), corners % 1
        steps = np.zeros(np.add(self.counts, 2))
        # A rectangle is a signed sum of four quadrants, and a quadrant is the running sum of four steps at its corner.
        for x_end, y_end, right, up in itertools.product(range(2), repeat=4):
            shares = np.abs(1 - right - parts[:, x_end, 0]) * np.abs(1 - up - parts[:, y_end, 1])
            places = (cells[:, x_end, 0] + right, cells[:, y_end, 1] + up)
            np.add.at(steps, places, (-1) ** (x_end + y_end) * shares * weights)
        return np.maximum(steps.cumsum(axis=0).cumsum(axis=1)[:-2, :-2], 0)
