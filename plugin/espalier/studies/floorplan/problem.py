"""A floorplanning problem as plain data. Lengths are in um, and a box is left, bottom, right, top."""

from dataclasses import dataclass, field

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.core.errors import InputError

MOST_BLOCKS = 500  # annealing takes time in the square of their number
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Block:
    """A macro or a module.

    Attributes:
        aspects: the least and the greatest width over height of a soft block, which keeps its area.
        power: of its switching, in mW.
        halo: the space on each side that it shares with no other block's halo.
        fixed_at: its lower left corner, if it may not move.
        cell_area: that of the standard cells, if it stands for them. They take any shape in the end.
    """

    name: str
    width: float
    height: float
    aspects: tuple[float, float] | None = None
    rotates: bool = False
    is_analog: bool = False
    power: float = 0.0
    halo: float = 0.0
    fixed_at: tuple[float, float] | None = None
    cell_area: float = 0.0

    @property
    def area(self) -> float:
        return self.width * self.height


@dataclass(frozen=True)
class Problem:
    """Blocks to place.

    Attributes:
        nets: how many nets join each set of pins. A pin is a block, or after those a terminal.
        outline: the box to fill. Without one, the blocks are packed from the origin.
        obstacles: boxes that no block may cover.
        injected: blocks x blocks, the noise in uV that one would cause in the other at a coupling gain of 1.
        thickness: of the substrate, down to where it is grounded.
        guard: the least space between an analog block and a digital one.
    """

    blocks: tuple[Block, ...]
    nets: dict[tuple[int, ...], int] = field(default_factory=dict)
    terminals: tuple[tuple[float, float], ...] = ()
    outline: Box | None = None
    obstacles: tuple[Box, ...] = ()
    injected: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    thickness: float = 250.0
    guard: float = 0.0

    def __post_init__(self) -> None:
        if len(self.blocks) > MOST_BLOCKS:
            raise InputError(
                f"There are {len(self.blocks):,} blocks, and the limit is {MOST_BLOCKS}. Merge some.", 1200
            )

    @property
    def is_analog(self) -> Bools:
        return np.array([block.is_analog for block in self.blocks], bool)

    @property
    def movable(self) -> list[int]:
        return [index for index, block in enumerate(self.blocks) if block.fixed_at is None]

    @property
    def cells(self) -> int | None:
        """Which block stands for the standard cells."""
        return next((index for index, block in enumerate(self.blocks) if block.cell_area), None)

    def starting_boxes(self) -> Floats:
        """A box for each pin: fixed blocks and terminals where they are, and the other blocks at the origin."""
        corners = np.array([*(block.fixed_at or (0, 0) for block in self.blocks), *self.terminals], float)
        sizes = [(block.width, block.height) for block in self.blocks] + [(0, 0)] * len(self.terminals)
        return np.hstack([corners, corners + sizes])

    def spacing(self) -> Floats:
        """Blocks x blocks: the least space between them."""
        halos, analog = np.array([block.halo for block in self.blocks]), self.is_analog
        return np.maximum(halos[:, None] + halos, self.guard * (analog[:, None] != analog))


@dataclass(frozen=True)
class Floorplan:
    """The boxes of each block: one, but for the standard cells."""

    boxes: list[Floats]
    outline: Box
    wire: float


def grown(boxes: Floats, margin: float | Floats) -> Floats:
    """Boxes with a margin added on every side: one for all, or one each."""
    return boxes + np.multiply.outer(margin, [-1.0, -1.0, 1.0, 1.0])
