"""A placed design down to its shapes and tracks, with its wires and guides. Lengths are in database units."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.model.technology import Macro, Rect, Technology

# What each orientation makes of (x, y), as a matrix by rows.
TURNS = {
    "N": (1, 0, 0, 1),
    "W": (0, -1, 1, 0),
    "S": (-1, 0, 0, -1),
    "E": (0, 1, -1, 0),
    "FN": (-1, 0, 0, 1),
    "FW": (0, 1, 1, 0),
    "FS": (1, 0, 0, -1),
    "FE": (0, -1, -1, 0),
}
NO_NET = -1


def table(rows: object, columns: int) -> Ints:
    """Rows of integers as an array, which has its columns even if there are no rows."""
    return np.array(rows, np.int64).reshape(-1, columns)


def turned(rects: Array | list[Rect], orientation: str, x: int = 0, y: int = 0) -> Ints:
    """Rectangles turned about the origin, and then moved by (x, y)."""
    rows = table(rects, 5)
    corners = rows[:, 1:].reshape(-1, 2, 2) @ np.reshape(TURNS[orientation], (2, 2)).T + (x, y)
    return np.column_stack([rows[:, 0], corners.min(axis=1), corners.max(axis=1)])


class Cell(NamedTuple):
    """A macro, turned and with its origin moved to (x, y). A port is a cell of one pin, with no name."""

    name: str
    macro: str
    orientation: str
    x: int
    y: int


@dataclass
class Net:
    name: str
    pins: list[tuple[int, str]] = field(default_factory=list)  # the number of a cell, and the name of its pin
    rule: str = ""
    is_clock: bool = False
    is_fixed: bool = False  # its wires may not be changed


class Wiring(NamedTuple):
    """Routed metal. The first column is the net. A piece that is `tapered` is free of its net's non-default rule."""

    wires: Ints  # net, layer, x0, y0, x1, y1, tapered: centre lines, which reach half a width past their ends
    vias: Ints  # net, the via's place in `Technology.vias`, x, y, tapered
    patches: Ints  # net, layer, left, bottom, right, top

    @staticmethod
    def empty() -> "Wiring":
        return Wiring(table([], 7), table([], 5), table([], 6))

    def of_nets(self, chosen: Bools) -> "Wiring":
        return Wiring(*(rows[chosen[rows[:, 0]]] for rows in self))

    def joined(self, other: "Wiring") -> "Wiring":
        return Wiring(*(np.concatenate(both) for both in zip(self, other, strict=True)))

    def has(self, net_count: int) -> Bools:
        """Whether each net has any metal."""
        return np.bincount(np.concatenate([rows[:, 0] for rows in self]), minlength=net_count) > 0

    @property
    def length(self) -> int:
        return int(np.abs(self.wires[:, 4:6] - self.wires[:, 2:4]).sum())


class FixedShapes(NamedTuple):
    rects: Ints
    nets: Ints
    pins: Ints  # counted through the pins of every net in turn, or -1
    is_thin: Bools  # needs only the least spacing


class Metal(NamedTuple):
    """The rectangles of a wiring: its wires, then its patches, then its vias."""

    rects: Ints
    nets: Ints
    spacings: Ints  # that a non-default rule asks for, or 0


@dataclass
class Layout:
    technology: Technology
    die: tuple[int, int, int, int]
    tracks: list[Ints] = field(default_factory=list)  # of each metal, along its own direction
    cells: list[Cell] = field(default_factory=list)
    nets: list[Net] = field(default_factory=list)
    obstacles: Ints = field(default_factory=lambda: table([], 5))  # special wires and fill
    blockages: Ints = field(default_factory=lambda: table([], 5))
    wiring: Wiring = field(default_factory=Wiring.empty)
    guides: Ints = field(default_factory=lambda: table([], 6))  # net, layer, left, bottom, right, top

    def with_mask_spaces(self, spaces: Mapping[int, int]) -> "Layout":
        """The same, with two masks on the layers of these numbers."""
        layers = [replace(layer, mask_space=spaces.get(n, 0)) for n, layer in enumerate(self.technology.layers)]
        return replace(self, technology=replace(self.technology, layers=layers))

    def pin_nets(self) -> Ints:
        """The net of each pin."""
        return np.repeat(np.arange(len(self.nets)), [len(net.pins) for net in self.nets]).astype(np.int64)

    def metal(self, wiring: Wiring) -> Metal:
        technology, (wires, vias, patches) = self.technology, wiring
        names, layers = sorted({"", *(net.rule for net in self.nets)}), range(len(technology.layers))
        rules = np.array([names.index(net.rule) for net in self.nets], np.int64)
        widths = np.array([[technology.wire_width(name, layer) for layer in layers] for name in names])
        spacings = np.array([[technology.wire_spacing(name, layer) for layer in layers] for name in names])
        wire_rules = rules[wires[:, 0]] * (1 - wires[:, 6])
        half = widths[wire_rules, wires[:, 1]] // 2
        parts = [(wires[:, 1:6] + half[:, None] * (0, -1, -1, 1, 1), wires[:, 0], wire_rules)]
        parts.append((patches[:, 1:], patches[:, 0], np.zeros(len(patches), np.int64)))
        for number, via in enumerate(technology.vias.values()):
            placed = vias[vias[:, 1] == number]
            shifts = placed[:, [0, 2, 3, 2, 3]] * (0, 1, 1, 1, 1)
            parts += [(shifts + rect, placed[:, 0], rules[placed[:, 0]] * (1 - placed[:, 4])) for rect in via.rects]
        rects, nets, used = (np.concatenate(column) for column in zip(*parts, strict=True))
        return Metal(rects, nets, spacings[used, rects[:, 0]])

    def fixed_shapes(self) -> FixedShapes:
        """Every rectangle that is not a net's wiring."""
        macros = self.technology.macros
        places = {name: {pin: place for place, pin in enumerate(macro.pins)} for name, macro in macros.items()}
        # Each cell has a slot for each pin of its macro, after one for its obstructions.
        slots = np.cumsum([1, *(len(places[cell.macro]) + 1 for cell in self.cells)])
        joints = [(cell, places[self.cells[cell].macro][pin]) for net in self.nets for cell, pin in net.pins]
        numbers, (on_cells, on_pins) = np.full(slots[-1], -1), table(joints, 2).T
        numbers[slots[on_cells] + on_pins] = np.arange(len(joints))
        shifts = np.array([[cell.x for cell in self.cells], [cell.y for cell in self.cells]], np.int64).T
        alike = defaultdict(list)
        for number, cell in enumerate(self.cells):
            alike[cell.macro, cell.orientation].append(number)
        is_thin = self.technology.thin_obstructions
        parts = [
            (rects, np.full(len(rects), -1), np.full(len(rects), thin))
            for rects, thin in ((self.obstacles, False), (self.blockages, is_thin))
        ]
        for (name, orientation), cells in alike.items():
            rects, owners = macro_shapes(macros[name], orientation)
            placed = (shifts[cells][:, None, [0, 0, 1, 0, 1]] * (0, 1, 1, 1, 1) + rects).reshape(-1, 5)
            pins = numbers[slots[cells, None] + owners].ravel()
            parts.append((placed, pins, np.tile((owners < 0) & is_thin, len(cells))))
        rects, pins, thin = (np.concatenate(column) for column in zip(*parts, strict=True))
        return FixedShapes(rects, np.append(self.pin_nets(), NO_NET)[pins], pins, thin)


def macro_shapes(macro: Macro, orientation: str) -> tuple[Ints, Ints]:
    """A macro's rectangles, turned, and the place of each one's pin among the macro's, or -1 for an obstruction."""
    groups = [*macro.pins.values(), macro.obstructions]
    owners = np.repeat([*range(len(macro.pins)), -1], [len(group) for group in groups])
    return turned([rect for group in groups for rect in group], orientation), owners
