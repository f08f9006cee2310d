"""The shapes and pins of the library cells that a design uses, and where its cells put them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.formats.def_file import Placement
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host

# For each of ORIENTATIONS: whether x and y change places, and then whether each is mirrored.
_TURNS = np.array([(0, 0, 0), (0, 1, 1), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (1, 0, 0), (1, 1, 1)], bool)


class MasterPin(NamedTuple):
    name: str
    direction: str
    shapes: Ints
    load: float
    drive: float
    ends_clock: bool


class Master(NamedTuple):
    """Shapes are rows of layer, left, bottom, right and top, measured from the cell's lower left corner."""

    size: tuple[int, int]
    is_macro: bool
    obstructions: Ints
    pins: list[MasterPin]


def shapes_of(text: str) -> Ints:
    """A flat Tcl list of layers and corners, as rows."""
    return np.array(text.split(), np.int64).reshape(-1, 5)


def read_master(host: Host, name: str) -> Master:
    width, height, origin, is_macro, obstructions, pins = host.call_list("espalier::host::route_master", name)
    shift = np.array([0, *origin.split(), *origin.split()], np.int64)
    return Master(
        (int(width), int(height)),
        is_macro == "1",
        shapes_of(obstructions) + shift,
        [
            MasterPin(
                pin, direction, shapes_of(shapes) + shift, float(load) * 1e15, float(drive) / 1e3, ends_clock == "1"
            )
            for pin, direction, shapes, load, drive, ends_clock in map(tcl_list.split, tcl_list.split(pins))
        ],
    )


@dataclass(frozen=True, eq=False)
class Cells:
    """A placement with its masters."""

    placement: Placement
    masters: list[Master]

    def locate(self, cells: Ints, points: Ints) -> Ints:
        """Where each of these cells puts the point of its master that is beside it in `points`."""
        sizes = np.array([master.size for master in self.masters], np.int64).reshape(-1, 2)
        sizes, turns = sizes[self.placement.masters[cells]], _TURNS[self.placement.orientations[cells]]
        points, sizes = (np.where(turns[:, :1], values[:, ::-1], values) for values in (points, sizes))
        return np.where(turns[:, 1:], sizes - points, points) + self.placement.corners[cells]

    def spread(self, master: int, shapes: Ints) -> Ints:
        """These shapes of a master, once for each placed cell of it."""
        cells = np.flatnonzero((self.placement.masters == master) & (self.placement.orientations >= 0))
        return self.place(np.repeat(cells, len(shapes)), np.tile(shapes, (len(cells), 1)))

    def place(self, cells: Ints, shapes: Ints) -> Ints:
        """Where each of these cells puts the shape of its master that is beside it in `shapes`."""
        first, second = self.locate(cells, shapes[:, 1:3]), self.locate(cells, shapes[:, 3:])
        return np.column_stack([shapes[:, 0], np.minimum(first, second), np.maximum(first, second)])
