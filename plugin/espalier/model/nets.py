"""The nets to route, as flat arrays."""

from collections.abc import Container
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.ragged import owners, take_rows


@dataclass(frozen=True, eq=False)
class Pins:
    """Pins, net after net, each net's driver first.

    Attributes:
        cells: the g-cell in which a route must reach the pin.
        points: n x 2, where in that cell it is, in database units.
        low, high: the layers on which it has shapes.
        loads: fF.
        delay_weights: what a ps of delay to the pin costs, in g-cells of wire. 0 where timing does not matter.
    """

    cells: Ints
    points: Ints
    low: Array
    high: Array
    loads: Floats
    delay_weights: Floats

    def take(self, places: Ints) -> "Pins":
        return Pins(*(getattr(self, field.name)[places] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Nets:
    """Net i has `pins[offsets[i]:offsets[i + 1]]`, and at least one.

    Attributes:
        names: an array of str objects.
        lowest, highest: the layers that its wires may use. Vias go beyond them to reach pins.
        demand: nets x layers, the capacity that one of its wires takes.
        clock: whether it carries a clock.
        drive: its driver's resistance, in kOhm.
        alpha: from 0 for the shortest tree to 1 for the shortest paths from its driver. NaN leaves that to the router.
    """

    offsets: Ints
    pins: Pins
    names: Array
    lowest: Array
    highest: Array
    demand: Array
    clock: Bools
    drive: Floats
    alpha: Floats | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def pin_nets(self) -> Ints:
        """The net of each pin."""
        return owners(self.offsets)

    @property
    def delay_weights(self) -> Floats:
        """What a ps of delay to all of its pins costs each net."""
        return np.bincount(self.pin_nets, self.pins.delay_weights, len(self)).astype(np.float64)

    def named(self, names: Container[str]) -> Bools:
        """Which nets have one of these names."""
        return np.array([name in names for name in self.names], bool)

    def take(self, chosen: Ints) -> "Nets":
        """These nets alone, in this order."""
        offsets, places = take_rows(self.offsets, chosen)
        rows = {
            field.name: values[chosen]
            for field in fields(self)[2:]
            if (values := getattr(self, field.name)) is not None
        }
        return Nets(offsets, self.pins.take(places), **rows)
