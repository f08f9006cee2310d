"""A process as LEF describes it: layers and their rules, vias and cells. Lengths are in database units.

Layers are numbered from the lowest metal, and alternate: metal m is layer 2m, and the cuts above it are layer 2m + 1.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Ints

Rect = tuple[int, int, int, int, int]  # layer, left, bottom, right, top


class EndOfLine(NamedTuple):
    """An edge shorter than `width` keeps `space` from any edge that faces it, out to `within` on either side."""

    width: int
    space: int
    within: int
    end_to_end: int = 0  # the space to another such edge straight ahead, or 0 if it is no different


class Keepout(NamedTuple):
    """A box round each edge shorter than `width`, which other metal, or only its corners, may not enter."""

    width: int
    backward: int
    side: int
    forward: int
    corners_only: bool


class AdjacentCuts(NamedTuple):
    """A cut with `cuts` others nearer than `within` keeps `space` from them."""

    cuts: int
    within: int
    space: int


class Enclosure(NamedTuple):
    """How far metal overhangs a cut on two opposite sides, and on the other two."""

    is_above: bool
    first: int
    second: int
    cut: tuple[int, int] | None = None  # the shorter and the longer side of the only cuts that it is for


class EndEnclosure(NamedTuple):
    """How far metal overhangs a cut at each end of it that is shorter than `width`."""

    is_above: bool
    width: int
    overhang: int
    cut: tuple[int, int] | None = None


@dataclass
class Layer:
    """A metal or cut layer. A rule that is 0 or empty does not apply."""

    name: str
    is_cut: bool = False
    is_horizontal: bool = False
    width: int = 0
    min_width: int = 0
    pitch: int = 0
    spacings: list[tuple[int, int, int]] = field(default_factory=list)  # over this width and this run, this space
    area: int = 0
    enclosed_area: int = 0
    min_sizes: list[tuple[int, int]] = field(default_factory=list)
    line_ends: list[EndOfLine] = field(default_factory=list)
    keepouts: list[Keepout] = field(default_factory=list)
    corner_space: int = 0
    mask_space: int = 0  # between two polygons of one mask, if it is routed for two
    rectangles_only: bool = False
    on_track_only: bool = False
    widths: list[int] = field(default_factory=list)  # all that are allowed, up to the last
    single_cut_width: int = 0  # metal wider than this needs vias of several cuts
    adjacent_cuts: list[AdjacentCuts] = field(default_factory=list)
    enclosures: list[Enclosure] = field(default_factory=list)  # any one for each side will do
    end_enclosures: list[EndEnclosure] = field(default_factory=list)  # all of these hold too
    cut_classes: dict[str, tuple[int, int]] = field(default_factory=dict)
    other_rules: list[str] = field(default_factory=list)  # the keywords of those that are not held above

    def spacing(self, width: Array | int = 0, run: Array | int = 0) -> Ints:
        """The space beside a shape of this width, to one that faces it for the length `run`."""
        space = np.zeros(np.broadcast(width, run).shape, np.int64)
        for over_width, over_run, value in self.spacings:
            space = np.maximum(space, value * ((width > over_width) & (run > over_run)))
        return space


@dataclass
class Via:
    name: str
    rects: list[Rect]
    is_default: bool = False


@dataclass
class Macro:
    """A cell, with its lower left corner at the origin."""

    name: str
    width: int = 0
    height: int = 0
    is_standard: bool = False
    pins: dict[str, list[Rect]] = field(default_factory=dict)
    obstructions: list[Rect] = field(default_factory=list)


@dataclass
class WireRule:
    """A non-default rule: the width and the spacing on each layer that it names."""

    name: str
    widths: dict[int, int] = field(default_factory=dict)
    spacings: dict[int, int] = field(default_factory=dict)
    other_rules: list[str] = field(default_factory=list)


@dataclass
class Technology:
    units: int  # to the micron
    grid: int = 1  # the manufacturing grid
    layers: list[Layer] = field(default_factory=list)
    vias: dict[str, Via] = field(default_factory=dict)
    macros: dict[str, Macro] = field(default_factory=dict)
    wire_rules: dict[str, WireRule] = field(default_factory=dict)
    thin_obstructions: bool = True  # an obstruction needs only the least spacing, however wide it is
    other_rules: list[str] = field(default_factory=list)

    @property
    def metals(self) -> list[Layer]:
        return self.layers[::2]

    @property
    def layer_numbers(self) -> dict[str, int]:
        return {layer.name: number for number, layer in enumerate(self.layers)}

    def wire_width(self, rule: str, layer: int) -> int:
        """Under a non-default rule, or under none if `rule` is empty."""
        return max(self.wire_rules[rule].widths.get(layer, 0) if rule else 0, self.layers[layer].width)

    def wire_spacing(self, rule: str, layer: int) -> int:
        """What a non-default rule asks for, or 0."""
        return self.wire_rules[rule].spacings.get(layer, 0) if rule else 0
