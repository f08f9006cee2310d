"""How hot the die is, place by place, and what that does to wire."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.inputs import as_box, as_number, as_numbers, as_points, per_point

UNIFORM_CELSIUS = 80.0
RESISTANCE_COEFFICIENT = 0.0068  # per degree, as in Cho's dissertation
COLDEST, HOTTEST = -273.15, 1000.0
MAX_CELLS = 2048
_METRE = 1e6  # in micrometres


@dataclass(frozen=True, eq=False, init=False)
class TemperatureMap:
    """Temperatures at the centres of equal cells: linear between the centres, and level beyond the outermost.

    Attributes:
        celsius: a row of cells for each y, the lowest first.
        box: what the cells cover, as (left, bottom, right, top).
    """

    celsius: Floats
    box: Floats

    def __init__(self, celsius: ArrayLike, box: ArrayLike) -> None:
        grid = as_numbers(celsius, "celsius")
        if grid.ndim != 2 or not grid.size:
            raise InputError(f"celsius must be rows of temperatures, but its shape is {grid.shape}")
        if grid.min() < COLDEST or grid.max() > HOTTEST:
            raise InputError(
                f"the temperatures run from {grid.min():g} to {grid.max():g} C, which no chip survives; check the units"
            )
        object.__setattr__(self, "celsius", grid)
        object.__setattr__(self, "box", as_box(box, "box"))

    @property
    def pitch(self) -> Floats:
        """A cell's width and height."""
        return (self.box[2:] - self.box[:2]) / self.celsius.shape[::-1]

    def at(self, points: ArrayLike) -> Floats:
        """The temperature at each (x, y)."""
        from scipy.ndimage import map_coordinates

        cells = (as_points(points, "points", allow_none=True) - self.box[:2]) / self.pitch - 0.5
        inside = np.clip(cells.T[::-1], 0, np.array(self.celsius.shape)[:, None] - 1)
        return map_coordinates(self.celsius, inside, order=1, mode="nearest")

    def scaled(self, factor: float) -> "TemperatureMap":
        """The same map where every length is `factor` times as large, as from micrometres to database units."""
        return TemperatureMap(self.celsius, self.box * as_number(factor, "factor", positive=True))


def resistance_ratio(
    celsius: ArrayLike, reference: float = UNIFORM_CELSIUS, coefficient: float = RESISTANCE_COEFFICIENT
) -> Floats:
    """Wire resistance at `celsius` over that at `reference`, where resistance goes as 1 + coefficient * celsius."""
    slope = as_number(coefficient, "coefficient")
    hot, usual = 1 + slope * as_numbers(celsius, "celsius"), 1 + slope * as_numbers(reference, "reference temperature")
    if (hot <= 0).any() or (usual <= 0).any():
        raise InputError(f"wire would have no resistance at {-1 / slope:.0f} C or below; give a smaller coefficient")
    return hot / usual


def solve_temperature(
    points: ArrayLike,
    watts: ArrayLike,
    box: ArrayLike,
    *,
    ambient: float = 45.0,
    cooling: float = 2e4,
    thickness: float = 300.0,
    conductivity: float = 120.0,
    cells: int = 64,
) -> TemperatureMap:
    """The steady temperature of a die's face, from the power of the cells on it.

    Heat spreads through the substrate and leaves by its back alone. The equations are finite differences across the
    die and exact through its depth, and a cosine transform solves them in O(cells^2 log cells).

    Args:
        points: where the power is drawn, in micrometres. Power outside the box counts at its edge.
        watts: at each point, or one number for all.
        box: the die in micrometres, as (left, bottom, right, top).
        ambient: the coolant's temperature in Celsius.
        cooling: the heat transfer coefficient of the back, in W/(m^2 K).
        thickness: of the substrate, in micrometres.
        conductivity: of the substrate, in W/(m K).
        cells: along the die's longer side.
    """
    from scipy.fft import dctn, idctn

    places, die = as_points(points, "points", allow_none=True), as_box(box, "box")
    power = per_point(watts, len(places), "watts")
    h, k = as_number(cooling, "cooling", positive=True), as_number(conductivity, "conductivity", positive=True)
    depth = as_number(thickness, "thickness", positive=True) / _METRE
    as_number(cells, "cells", minimum=1, maximum=MAX_CELLS)

    size = die[2:] - die[:2]
    columns, rows = np.maximum(np.rint(cells * size / size.max()), 1).astype(int)
    width, height = size / (columns, rows) / _METRE
    x, y = np.clip(places, die[:2], die[2:]).T
    flux = np.histogram2d(y, x, (rows, columns), (die[1::2], die[::2]), weights=power)[0] / (width * height)

    across = 2 / width * np.sin(np.pi / 2 * np.arange(columns) / columns)
    along = 2 / height * np.sin(np.pi / 2 * np.arange(rows) / rows)
    wave = np.hypot(across, along[:, None])
    wave[0, 0] = 1e-9 / depth  # the mean is the limit of long waves
    fade = np.tanh(wave * depth)
    rise_per_flux = (k * wave + h * fade) / (k * wave * (k * wave * fade + h))
    celsius = as_numbers(ambient, "ambient") + idctn(dctn(flux) * rise_per_flux)
    if celsius.max() > HOTTEST:
        raise InputError(
            f"{power.sum():g} W on {size[0]:g} x {size[1]:g} um would reach {celsius.max():.0f} C; "
            "check the units, or give more cooling"
        )
    return TemperatureMap(celsius, die)
