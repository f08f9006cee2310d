"""Liberty's non-linear delay model: tables as arrays of one size, and their look-up. Times in ps, loads in fF."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel
from espalier.model.cells import Table

TABLE_POINTS = 8  # on each axis; the open libraries have 7


@kernel(allocates=False)
def look_up(slews: Floats, loads: Floats, values: Floats, slew: float, load: float) -> float:
    """`values[slew, load]`, interpolated, and extrapolated past the edges. Each axis needs two points or more."""
    row = column = 1
    while row < len(slews) - 1 and slews[row] < slew:
        row += 1
    while column < len(loads) - 1 and loads[column] < load:
        column += 1
    down = (slew - slews[row - 1]) / (slews[row] - slews[row - 1])
    across = (load - loads[column - 1]) / (loads[column] - loads[column - 1])
    upper = values[row - 1, column - 1] * (1 - across) + values[row - 1, column] * across
    lower = values[row, column - 1] * (1 - across) + values[row, column] * across
    return upper * (1 - down) + lower * down


def fixed_axis(points: Floats) -> Floats:
    """Exactly TABLE_POINTS points: these, thinned or continued. Continuing an axis changes no look-up."""
    if len(points) >= TABLE_POINTS:
        return points[np.linspace(0, len(points) - 1, TABLE_POINTS).round().astype(int)]
    return np.r_[points, max(points[-1], 1.0) * 2.0 ** np.arange(1, TABLE_POINTS - len(points) + 1)]


def resampled(tables: list[Table | None], slews: Floats, loads: Floats) -> list[Floats]:
    """Those of the tables that exist, on these axes."""
    return [table(slews[:, None], loads) for table in tables if table]
