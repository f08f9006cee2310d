"""What clock tree synthesis asks of the sign-off timer. Times are in ps."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from espalier.core.arrays import Floats
from espalier.model.clock_network import Load
from espalier.model.clock_tree import ClockTree, Driver
from espalier.timing.slacks import Slacks


class Reference(NamedTuple):
    """A point of the tree that ports may be timed against: a load, or the output of the cell behind it."""

    name: str
    load: Load
    is_output: bool


class ClockDelays(NamedTuple):
    """The delay of the wire into each pin and the slew there, and each driver's own delay; NaN where there is none."""

    wires: Floats
    slews: Floats
    cells: Floats


class ClockTimer(Protocol):
    """The sign-off timer, which the tree's own model answers to."""

    def references(self) -> list[Reference]:
        """The sources of generated clocks, and the reference pins of input and output delays."""

    def slacks(self, pins: Sequence[str], reach: float, repaired_below: float) -> Slacks:
        """The checks between these pins that can become critical when arrivals differ by at most `reach`.

        Timing repair is taken to work on the gates whose slack, under ideal clocks, is below `repaired_below`.
        """

    def input_port(self, endpoint: str, *, hold: bool) -> str:
        """The input port with the worst setup or hold path to an endpoint; empty if none has one."""

    def delays(self, tree: ClockTree, pins: Mapping[Load | int, int], drivers: Mapping[Driver, int]) -> ClockDelays:
        """Put the tree in the design and time it. The mappings give the edge wanted at each pin and driver's output."""

    def endpoint_slacks(self, endpoints: Sequence[str]) -> tuple[Floats, Floats]:
        """Setup and hold slack on the tree as last timed, with no credit for shared clock paths and the mean at 0."""

    def slew_violators(self, loads: Sequence[Load]) -> list[Load]:
        """Those of the loads whose cell has an output just over its slew limit, which a sharper clock may mend."""
