"""When a clock tree was to clock each register, and what that costs. Times are in ps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats

CHECKS = ("setup_in", "setup_out", "hold_in", "hold_out")
"""The paths that a register's latency bears on: those into it and those out of it."""


class ScheduledPin(NamedTuple):
    """A `PinSchedule` that outlives its step: at the corner that the tree was built for, under the database's name."""

    name: str
    clock: str
    group: int
    is_macro: bool
    balanced: float
    wanted: float
    reached: float
    reason: str
    path: tuple[str, ...]


@dataclass(frozen=True)
class Schedule:
    """`latencies` are each clock's balanced latency from its source, and `is_skewed` says that skew is on purpose.

    `is_free` says that no option bounded the tree, so that timing repair may go on moving its pins.
    """

    pins: list[ScheduledPin]
    latencies: dict[str, float]
    is_skewed: bool
    is_free: bool = False

    def group_means(self, values: Floats) -> Floats:
        """For each pin, the mean over its group of a value by pin. Registers that are balanced count, if it has any."""
        groups = np.unique([pin.group for pin in self.pins], return_inverse=True)[1]
        counts: Bools = np.array([not pin.is_macro and pin.reason != "excluded" for pin in self.pins], bool)
        counts |= np.bincount(groups, counts)[groups] == 0
        return (np.bincount(groups, values * counts) / np.bincount(groups, counts))[groups]


class RegisterRow(NamedTuple):
    """One pin at one corner, as the timer sees the design now. What it does not know is NaN.

    Attributes:
        shift: how much later than its group's balanced latency the pin is clocked.
        slacks, spent: for each of `CHECKS`, the worst slack, and how much more it would be with no pin shifted.
    """

    pin: ScheduledPin
    corner: str
    latency: float
    shift: float
    slacks: list[float]
    spent: list[float]
