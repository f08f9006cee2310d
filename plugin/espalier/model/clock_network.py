"""The clock network as the designer wrote it, less its buffers. Lengths in um, times in ps, loads in fF."""

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from espalier.core.arrays import Array
from espalier.model.cells import Cell


class Role(enum.Enum):
    """What a pin does with the clock."""

    REGISTER = enum.auto()  # a flip-flop or latch
    MACRO = enum.auto()
    GATE = enum.auto()  # passes it on to another branch: a gate, mux, inverter, divider, pad or kept buffer
    DATA = enum.auto()  # uses it as a signal
    PORT = enum.auto()


OUTSIDE = 0
"""The domain of all that lies in no fence."""


@dataclass(frozen=True)
class Limits:
    """The most that a driver's net may have."""

    slew: float = math.inf
    load: float = math.inf
    fanout: float = math.inf


@dataclass(frozen=True, eq=False)
class Domain:
    """Cells that share a fence or a supply.

    Attributes:
        group, region: what its cells are members of in the database, if anything.
        supplies: the net on each supply pin of its cells, where that is known.
    """

    group: str = ""
    region: str = ""
    supplies: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Master:
    """A library cell with its outline, and where the middle of each pin lies from its left edge."""

    cell: Cell
    width: float
    height: float
    pin_offsets: dict[str, float]


@dataclass(eq=False)
class Load:
    """A pin that a branch must reach. A port has no instance and no cell.

    Attributes:
        net: the net that it is on now.
        drives: for a gate, the branch on its output.
        offset: how much later than the rest the user wants it clocked, if they said.
        stands_for: a cell's second clock output hangs on its first, as a load there that stands for this input.
        stays: it must remain on the net of its branch's driver.
        tie: the loads of a branch with the same number start paths that meet again, and so must be clocked together.
        domain: where the buffers that drive it belong.
        is_guest: buffers of the outside domain may drive those, since they have power whenever it needs its clock.
    """

    instance: str
    pin: str
    cell: Cell | None
    x: float
    y: float
    net: str
    role: Role
    drives: "Branch | None" = None
    offset: float | None = None
    capacitance: float = 0.0
    max_slew: float = math.inf
    min_pulse_width: tuple[float, float] = (0.0, 0.0)
    stands_for: "Load | None" = None
    stays: bool = False
    tie: int | None = None
    domain: int = OUTSIDE
    is_guest: bool = False

    @property
    def is_sink(self) -> bool:
        """Whether it is a register's or a macro's."""
        return self.role in (Role.REGISTER, Role.MACRO)

    @property
    def name(self) -> str:
        """The name of the pin or port in the database."""
        return f"{self.instance}/{self.pin}" if self.instance else self.pin


@dataclass(frozen=True)
class PortDrive:
    """What stands outside a clock port: a cell, a resistance in kOhm, or just an edge of some slew."""

    cell: Cell | None = None
    resistance: float = 0.0
    slew: float = 0.0


@dataclass(frozen=True)
class Enable:
    """The inputs of a clock gate other than its clock. Slacks are for setup, under ideal clocks.

    Attributes:
        nets: each pin with its net.
        slack, net_slack: the worst at those pins, and at any pin of their nets.
        resistance: the ps that each fF adds to the weakest of their drivers.
        may_clone: the gate may be cloned, or merged with others that have the same inputs.
    """

    nets: tuple[tuple[str, str], ...]
    slack: float
    net_slack: float
    resistance: float
    may_clone: bool


@dataclass(eq=False)
class Branch:
    """A driver and all that it clocks through buffers alone.

    Attributes:
        net: the net on the driver, which stays.
        instance, pin, cell, x, y: the driver. A port has no instance and no cell.
        gate: the input from which the driver takes the clock; None at a source. A mux has others besides.
        frozen: the net must stay as it is.
        sizes: the masters that the driver may take, its own first; empty if it must stay as and where it is.
        corner: the lower left of the driver, where it has `sizes`.
        enable: of an integrated clock gate that may move.
        is_shared: other three-state cells drive its net too.
        clocks, period: the clocks that reach it, and the shortest of their periods. Behind a divider for which no
            clock is defined there are none, and the period is the design's shortest.
        activity: how often it switches, as a share of the design's fastest clock.
        pulses: the shortest (high, low) times of those clocks, where they are defined.
        latency: at a source, the delay outside the chip.
        max_slew: the limit that the design and its clocks put on all its pins.
        limits: those that constraints put on its driver alone.
    """

    net: str
    instance: str
    pin: str
    cell: Cell | None
    x: float
    y: float
    loads: list[Load] = field(default_factory=list)
    gate: Load | None = None
    frozen: bool = False
    sizes: list[Master] = field(default_factory=list)
    corner: tuple[float, float] = (0.0, 0.0)
    enable: Enable | None = None
    drive: PortDrive = field(default_factory=PortDrive)
    clocks: list[str] = field(default_factory=list)
    period: float = math.inf
    activity: float = 1.0
    pulses: tuple[float, float] = (math.inf, math.inf)
    latency: float = 0.0
    is_shared: bool = False
    max_slew: float = math.inf
    limits: Limits = Limits()

    @property
    def driver_name(self) -> str:
        """The name of its driver's pin or port in the database."""
        return f"{self.instance}/{self.pin}" if self.instance else self.pin


@dataclass(frozen=True)
class OldBuffer:
    """A buffer that the new tree replaces, or a merged gate: its input pin, and any net that it drives."""

    instance: str
    pin: str
    net: str


@dataclass(eq=False)
class ClockNetwork:
    """Every branch, each after those that feed it, and the clocks that they carry.

    Attributes:
        is_hierarchical: the design keeps its modules, so a net needs ports to pass between them.
        limits, cell_limits: on every net, and by name on those that a library cell drives.
        zones: left, bottom, right, top and domain of each box that is not of the outside domain, in database units.
            Where boxes overlap, the last counts. A negative domain is an empty fence.
    """

    branches: list[Branch]
    old_buffers: list[OldBuffer]
    clocks: list[str]
    is_hierarchical: bool = False
    limits: Limits = Limits()
    cell_limits: dict[str, Limits] = field(default_factory=dict)
    domains: list[Domain] = field(default_factory=lambda: [Domain()])
    zones: Array = field(default_factory=lambda: np.zeros((0, 5), np.int64))

    def domain_at(self, x: int, y: int) -> int:
        """The domain of a cell with this lower left corner."""
        left, bottom, right, top, domains = self.zones.T
        return int(np.r_[OUTSIDE, domains[(left <= x) & (x < right) & (bottom <= y) & (y < top)]][-1])

    @property
    def loads(self) -> list[Load]:
        """Every load, branch by branch."""
        return [load for branch in self.branches for load in branch.loads]


@dataclass(frozen=True)
class Wire:
    """kOhm and fF in one um."""

    resistance: float
    capacitance: float


@dataclass(frozen=True, eq=False)
class Floor:
    """Where cells may stand, in database units.

    Attributes:
        rows: x, y, sites, site width and height of each row.
        boxes: left, bottom, right, top of each cell and blockage, then 1 if it cannot be pushed aside.
    """

    units: int
    rows: Array
    orientations: list[str]
    boxes: Array
