"""Library cells as plain data, in ps, fF, kOhm, fJ, nW, V and um2 whatever units their file uses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats, Ints

RISE, FALL = 0, 1

Sense = Literal["positive_unate", "negative_unate", "non_unate"]
CellKind = Literal["logic", "ff", "latch", "clock_gate", "memory"]


@dataclass(frozen=True, eq=False)
class Table:
    """A look-up table that always has two axes; one that the file lacks has a single point.

    Delay, slew and energy tables run over (input slew, load), and constraint tables over (slew of the related pin,
    slew of the constrained pin). Slews are as the timer reports them, with no slew derate applied.
    """

    rows: Floats
    columns: Floats
    values: Floats

    def __call__(self, row: ArrayLike, column: ArrayLike = 0.0) -> Floats:
        """Interpolate, and extrapolate past the edges, as the timer does. The arguments broadcast."""
        above, below, down = _bracket(self.rows, row)
        left, right, across = _bracket(self.columns, column)
        upper = self.values[above, left] * (1 - across) + self.values[above, right] * across
        lower = self.values[below, left] * (1 - across) + self.values[below, right] * across
        return upper * (1 - down) + lower * down


def _bracket(axis: Floats, at: ArrayLike) -> tuple[Ints, Ints, Floats]:
    at = np.asarray(at, float)
    high = np.minimum(np.maximum(np.searchsorted(axis, at), 1), len(axis) - 1)
    low = np.maximum(high - 1, 0)
    span = axis[high] - axis[low]
    return low, high, (at - axis[low]) / np.where(span > 0, span, np.inf)


ByEdge = tuple[Table | None, Table | None]
"""Tables for a rising and a falling edge of the pin that owns them: index with RISE and FALL."""


@dataclass(frozen=True, eq=False)
class Arc:
    """One `timing` group, from one related pin.

    `kind` is the `timing_type`: combinational, rising_edge, setup_rising, min_pulse_width, max_clock_tree_path and so
    on. An arc with no related pin, such as a macro's clock tree path, starts where it ends. A sense that the file
    leaves out is inferred from the pin's function.
    """

    from_pin: str
    to_pin: str
    kind: str
    sense: Sense
    when: str = ""
    delay: ByEdge = (None, None)
    slew: ByEdge = (None, None)
    constraint: ByEdge = (None, None)


@dataclass(frozen=True, eq=False)
class Energy:
    """One `internal_power` group: fJ for each edge of the pin. `related_pin` is empty on most inputs."""

    related_pin: str
    when: str
    tables: ByEdge


@dataclass(frozen=True, eq=False)
class Pin:
    """A signal pin; each bit of a bus is one. A limit is infinite unless the pin or the library's default sets it.

    `min_pulse_width` is (high, low): the attribute, or the timing group at its sharpest slew, or 0. The group's whole
    table is among the cell's arcs. `gate_role` is clock, enable, test or out on an integrated clock gate.
    `capacitances` are by [early or late][edge], and differ where the file gives a range.
    """

    name: str
    direction: str
    capacitance: float = 0.0
    rise_capacitance: float = 0.0
    fall_capacitance: float = 0.0
    capacitances: tuple[tuple[float, float], tuple[float, float]] = ((0.0, 0.0), (0.0, 0.0))
    max_capacitance: float = math.inf
    max_transition: float = math.inf
    max_fanout: float = math.inf
    fanout_load: float = 0.0
    function: str = ""
    three_state: str = ""
    is_clock: bool = False
    gate_role: str = ""
    min_pulse_width: tuple[float, float] = (0.0, 0.0)
    energies: tuple[Energy, ...] = ()


@dataclass(frozen=True)
class Library:
    """What holds for all the cells of one file. Thresholds are fractions of the supply, as (rise, fall).

    A table's slew times `slew_derate` is the time between the two slew thresholds.
    """

    name: str
    voltage: float = 0.0
    default_max_transition: float = math.inf
    default_max_capacitance: float = math.inf
    default_max_fanout: float = math.inf
    default_fanout_load: float = 0.0
    slew_lower_threshold: tuple[float, float] = (0.2, 0.2)
    slew_upper_threshold: tuple[float, float] = (0.8, 0.8)
    slew_derate: float = 1.0


@dataclass(frozen=True, eq=False)
class Cell:
    """A library cell at one corner."""

    name: str
    library: Library
    kind: CellKind = "logic"
    area: float = 0.0
    leakage: float = 0.0
    footprint: str = ""
    is_macro: bool = False
    is_pad: bool = False
    is_level_shifter: bool = False
    is_isolation: bool = False
    is_always_on: bool = False
    is_buffer: bool = False
    is_inverter: bool = False
    pins: Mapping[str, Pin] = field(default_factory=dict)
    arcs: tuple[Arc, ...] = ()

    @property
    def inputs(self) -> list[Pin]:
        """The input pins, in the file's order."""
        return [pin for pin in self.pins.values() if pin.direction == "input"]

    @property
    def outputs(self) -> list[Pin]:
        """The output pins, in the file's order."""
        return [pin for pin in self.pins.values() if pin.direction == "output"]
