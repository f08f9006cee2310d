"""What a design looked like at one moment: enough to draw it and to chart it, with no OpenROAD.

Places are in database units and times in picoseconds. A time that the timer does not know is NaN. A part that the
design does not have yet, such as routes before routing, is empty.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.model.buses import Bus


class Role(IntEnum):
    """What a node of the clock network is."""

    SOURCE = 0  # a port, or a pin at which a clock starts
    CELL = 1  # a buffer, inverter, gate, multiplexer or divider, which passes the clock on
    SINK = 2  # the clock pin of a register or a macro
    LOAD = 3  # any other pin: a dummy load, an output port, a clock used as data


@dataclass(frozen=True, eq=False)
class ClockNodes:
    """The clock networks as a forest. A node is a source or an input pin, and comes after its parent."""

    names: tuple[str, ...]
    masters: tuple[str, ...]  # the library cell; empty for a port
    clocks: tuple[str, ...]  # the clock that arrives; empty where the timer knows none
    roles: Ints
    points: Ints  # n x 2
    boxes: Ints  # n x 4: the outline of the cell, or of the port
    parents: Ints  # -1 at a source
    nets: Ints  # the net that leads to the node; -1 at a source
    arrivals: Floats  # of the clock's rising edge at one corner, midway between early and late

    @property
    def sinks(self) -> Bools:
        """Which nodes are the clock pins of registers and macros."""
        return self.roles == Role.SINK

    @property
    def levels(self) -> Ints:
        """How many nets lie between the source and each node."""
        levels = [0] * len(self.parents)
        for node, parent in enumerate(self.parents.tolist()):
            levels[node] = levels[parent] + 1 if parent >= 0 else 0
        return np.array(levels, np.int64)


@dataclass(frozen=True, eq=False)
class NetTable:
    """Every signal and clock net. Net `n` has the pins `pin_starts[n]:pin_starts[n + 1]`, its driver first."""

    names: tuple[str, ...]
    slacks: Floats  # the worst setup slack through the net; a clock net has none
    pin_starts: Ints
    pins: Ints  # n x 2

    def pins_of(self, net: int) -> Ints:
        """The places of a net's pins, its driver first."""
        return self.pins[self.pin_starts[net] : self.pin_starts[net + 1]]

    def critical(self, count: int) -> Ints:
        """At most `count` nets with the least slack, the worst first."""
        order = np.argsort(self.slacks, kind="stable")[:count]
        return order[np.isfinite(self.slacks[order])]


@dataclass(frozen=True, eq=False)
class Segments:
    """The global routes. A segment is a wire on one layer, or a via stack at one point."""

    nets: Ints  # in rising order
    ends: Ints  # n x 2 x 2: the two ends, which are centres of g-cells
    layers: Ints  # n x 2: the layer at each end

    @classmethod
    def from_rows(cls, rows: Ints) -> "Segments":
        """From rows of net, x, y, x, y, layer, layer, in any order."""
        rows = rows.reshape(-1, 7)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return cls(rows[:, 0], rows[:, 1:5].reshape(-1, 2, 2), rows[:, 5:])

    @property
    def lengths(self) -> Ints:
        """The length of each segment; 0 for a via."""
        return np.abs(self.ends[:, 0] - self.ends[:, 1]).sum(axis=1)

    def of_net(self, net: int) -> slice:
        """Where a net's segments are."""
        return slice(*np.searchsorted(self.nets, [net, net + 1]).tolist())


@dataclass(frozen=True, eq=False)
class Congestion:
    """Tracks that leave each g-cell to the right or upward, whichever way the layer runs, by layer, column and row."""

    xs: Ints  # the borders of the columns: one more than there are columns
    ys: Ints
    capacity: Ints
    usage: Ints

    @property
    def overflow(self) -> Ints:
        """The tracks that are used beyond capacity."""
        return np.maximum(self.usage - self.capacity, 0)

    def load(self, horizontal: Bools) -> Floats:
        """Usage over capacity by column and row, in the fuller direction; `horizontal` says how each layer runs."""
        shares = [
            self.usage[layers].sum(axis=0) / np.maximum(self.capacity[layers].sum(axis=0), 1)
            for layers in (horizontal, ~horizontal)
        ]
        return np.maximum(*shares)


@dataclass(frozen=True, eq=False)
class Endpoints:
    """The ends of the timing paths, with their worst slacks."""

    names: tuple[str, ...]
    setup: Floats
    hold: Floats


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A design as Espalier or stock OpenROAD left it."""

    design: str
    units: int  # database units per micron
    die: Ints  # left, bottom, right, top
    layers: tuple[str, ...]  # the routing layers from the bottom up, which all layer numbers index
    horizontal: Bools  # which of them run left to right
    nets: NetTable
    clock: ClockNodes
    routes: Segments
    congestion: Congestion
    endpoints: Endpoints
    layout: Mapping[str, bytes]  # the design's LEF files in reading order, and its DEF, by file name
    buses: tuple[Bus, ...] = ()

    @property
    def clock_nets(self) -> Bools:
        """Which nets carry a clock."""
        return np.isin(np.arange(len(self.nets.names)), self.clock.nets)

    def wire_by_layer(self, nets: Bools | None = None) -> Floats:
        """Microns of global route on each layer, of all nets or of the chosen ones.

        As in OpenROAD's log and ours, each wire reaches half a g-cell past its ends.
        """
        lengths = self.routes.lengths + (self.routes.lengths > 0) * np.ptp(self.congestion.xs[:2])
        lengths *= 1 if nets is None else nets[self.routes.nets]
        return np.bincount(self.routes.layers[:, 0], lengths, len(self.layers)) / self.units

    def vias_by_layer(self) -> Ints:
        """The global routes' vias from each layer to the one above it."""
        low, high = np.sort(self.routes.layers, axis=1).T
        count = len(self.layers)
        return np.cumsum(np.bincount(low, minlength=count) - np.bincount(high, minlength=count))
