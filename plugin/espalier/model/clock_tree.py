"""What clock tree synthesis is given and what it gives back. Lengths in um, times in ps, loads in fF."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from espalier.core.arrays import Floats
from espalier.model.cells import Cell
from espalier.model.clock_network import Branch, Floor, Load, Master, Role, Wire

Driver = Branch | int
"""A branch's own driver, or a buffer by its number."""


@dataclass(frozen=True, eq=False)
class ClockKit:
    """What a tree is built from.

    Attributes:
        root_buffers: if any, each source drives one of these and nothing else.
        inverters: not built with, but measured for the speed of the process.
        heat: the factor on wire resistance at each of some (x, y) when the chip is hot.
    """

    buffers: list[Master]
    root_buffers: list[Master]
    inverters: list[Cell]
    leaf_wire: Wire
    trunk_wire: Wire
    floor: Floor
    heat: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class ClockGoals:
    """What the user and the constraints ask of a tree; the options of the command say what each means."""

    objective: str = "timing"
    topology: str = "dim_sum"
    effort: float = 1.0
    sink_slew: float | None = None
    max_cluster: float = math.inf
    max_span: float = math.inf
    max_macro_cluster: float = math.inf
    max_macro_span: float = math.inf
    max_path_length: float = math.inf
    max_skew: float | None = None
    max_latency: float | None = None
    hold_margin: float | None = None
    excluded: frozenset[Load] = frozenset()
    skew_groups: tuple[frozenset[Load], ...] = ()
    insertion_delay: bool = True
    keeps_gates: bool = False
    is_for_routed_skew: bool = False  # and not for that on estimated wires, by which a cap is judged


class Placement(NamedTuple):
    """A cell and its lower left corner, in database units."""

    cell: Cell
    x: int
    y: int
    orientation: str


@dataclass(eq=False)
class ClockTree:
    """The buffers, and the driver of every buffer and load.

    Attributes:
        placements: of each buffer, and of each branch's driver that may be resized.
        branches: the branch that each buffer is in.
        overlaps: some cell stands on others, which must be pushed aside.
    """

    parents: dict[Load | int, Driver] = field(default_factory=dict)
    placements: dict[Driver, Placement] = field(default_factory=dict)
    branches: dict[int, Branch] = field(default_factory=dict)
    overlaps: bool = False

    def trunk_levels(self) -> dict[Driver, int]:
        """For each driver whose net reaches no register, how many drivers lie above it."""
        leaves = {d for pin, d in self.parents.items() if isinstance(pin, Load) and pin.role is not Role.GATE}
        levels: dict[Driver, int] = {}
        for driver in self.parents.values():
            if driver in leaves or driver in levels or (isinstance(driver, Branch) and driver.frozen):
                continue
            levels[driver], above = 0, driver
            while (pin := above.gate if isinstance(above, Branch) else above) is not None:
                levels[driver], above = levels[driver] + 1, self.parents[pin]
        return levels


class PinSchedule(NamedTuple):
    """When one register or macro pin was to be clocked, and when it is, by the model as the timer has corrected it.

    Attributes:
        balanced: the mean latency of the pins that it is balanced with, plus a macro's own offset.
        reason: the kind of check that asked for `wanted`: "setup" or "hold", "constraint" for `set_clock_latency`,
            "excluded" for a pin that is not balanced, or "" if nothing did.
        path: the launching clock pin and the endpoint of that check. A port launches as "an input port".
        group: equal for the pins that are balanced together.
    """

    load: Load
    balanced: float
    wanted: float
    reached: float
    reason: str = ""
    path: tuple[str, ...] = ()
    group: int = 0


class Limiter(NamedTuple):
    """What keeps the period from being shorter, and the pins and ports on it in the order that data passes them.

    `kind` is "setup" for a loop of setup paths, "hold" for a loop with a hold check in it, "port" for a path from or to
    a port, and "range" for a path whose ends are as far apart as skew may put them.
    """

    kind: str
    names: list[str]
