"""A stack of dies, what is asked of its cooling, and a design that answers, as plain data.

Between each two dies lies a layer of channels, and all such layers are alike. Arrays of cells have a row for each y,
the lowest first. Units are SI, but for places on the die, which are in um.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats

TSV, SOLID, FLUID, INLET, OUTLET = -1, 0, 1, 2, 3  # as HotSpot numbers them

# Silicon, and water at room temperature, as in HotSpot's examples.
SILICON_CONDUCTIVITY = 130.0  # W/(m K)
WATER_CONDUCTIVITY = 0.6069  # W/(m K)
WATER_CAPACITY = 4_172_638.0  # J/(m^3 K)
WATER_VISCOSITY = 8.89e-4  # Pa s
WATER_DENSITY = 997.0  # kg/m^3

Box = tuple[float, float, float, float]  # left, bottom, right, top


class Goal(NamedTuple):
    """What to minimise, within three limits. The spread is the widest range of temperature within one die."""

    objective: Literal["pumping", "spread"]
    max_pumping: float  # W
    max_spread: float  # K
    max_celsius: float


@dataclass(frozen=True, eq=False)
class Stack:
    """The cells are as wide as a channel, odd in number each way, and centred on the die.

    Attributes:
        power: watts, by die, row and column.
        size: of the die, in um.
        forbidden: where no channel may go.
    """

    power: Floats
    size: tuple[float, float]
    goal: Goal
    pitch: float = 100e-6
    channel_height: float = 200e-6
    die_thickness: float = 100e-6
    inlet_celsius: float = 27.0
    forbidden: tuple[Box, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.power.shape[1], self.power.shape[2]

    @property
    def channel_layers(self) -> int:
        return len(self.power) - 1

    def edges(self, axis: int) -> Floats:
        """Where the cells meet along x (0) or y (1), in um."""
        return cell_edges(self.size[axis], self.shape[1 - axis], self.pitch * 1e6)


def cell_edges(length: float, count: int, pitch: float) -> Floats:
    return np.round(length / 2 + (np.arange(count + 1) - count / 2) * pitch, 6)


@dataclass(frozen=True, eq=False)
class Design:
    """A network at work.

    Attributes:
        cells: TSV, SOLID, FLUID, INLET or OUTLET.
        pressure: in each cell over that at the outlets.
        flow: through all layers, in m^3/s.
        celsius: by die, row and column.
        coolant: the temperature at which it leaves each cell, by layer, row and column.
    """

    cells: Array
    pressure: Floats
    flow: float
    celsius: Floats
    coolant: Floats

    @property
    def pascals(self) -> float:
        return float(self.pressure.max())

    @property
    def pumping(self) -> float:
        return self.pascals * self.flow

    @property
    def spread(self) -> float:
        return float(np.ptp(self.celsius, axis=(1, 2)).max())

    @property
    def peak(self) -> float:
        return float(self.celsius.max())

    def meets(self, goal: Goal) -> bool:
        return self.pumping <= goal.max_pumping and self.spread <= goal.max_spread and self.peak <= goal.max_celsius
