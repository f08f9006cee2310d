"""A biochip case as plain data. Cells are (x, y) from (1, 1), and steps count from 1, as in BioViz's files."""

from dataclasses import dataclass
from typing import NamedTuple

Cell = tuple[int, int]

MAX_SIDE = 100
MAX_STEPS = 1000
MAX_DROPLETS = 200


class Area(NamedTuple):
    """A rectangle of cells from step `first` to step `last`, all bounds included."""

    left: int
    bottom: int
    right: int
    top: int
    first: int = 1
    last: int | None = None

    @property
    def is_permanent(self) -> bool:
        return self.first == 1 and self.last is None


class Droplet(NamedTuple):
    number: int
    source: Cell
    start: int = 1  # the step at which it appears


class Net(NamedTuple):
    """One droplet, or two that merge on the way, and where they go."""

    droplets: tuple[Droplet, ...]
    target: Cell
    deadline: int | None = None  # the last step at which it may arrive
    is_waste: bool = False  # it leaves the chip on arrival, where any other waits on its target

    @property
    def name(self) -> str:
        return "+".join(str(droplet.number) for droplet in self.droplets)


@dataclass(frozen=True)
class Case:
    electrodes: tuple[Area, ...]
    blockages: tuple[Area, ...]
    nets: tuple[Net, ...]

    @property
    def width(self) -> int:
        return max(area.right for area in self.electrodes)

    @property
    def height(self) -> int:
        return max(area.top for area in self.electrodes)
