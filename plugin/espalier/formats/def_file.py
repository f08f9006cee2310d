"""Cells, net properties and existing wires, from the DEF that OpenROAD writes. That is far faster than asking."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Ints
from espalier.model.snapshot import Segments

ORIENTATIONS = ("N", "S", "FN", "FS", "W", "E", "FW", "FE")

_COMPONENT = re.compile(r"^ +- (\S+) (\S+)(?:[^;]*? \+ (?:PLACED|FIXED|COVER) \( (\S+) (\S+) \) (\w+))?", re.MULTILINE)
_NET_TRAIT = re.compile(r"\+ (USE CLOCK|NONDEFAULTRULE \S+|ROUTED|FIXED |COVER|NOSHIELD)")
_PATH = re.compile(r"(?:\+ (?:ROUTED|FIXED|COVER|NOSHIELD|SHIELD \S+)|\sNEW) (.*?)(?=\sNEW |\n +\+ |;)", re.DOTALL)
_STEP = re.compile(
    r"RECT \(([^)]*)\)|DO (\d+ BY \d+ STEP \S+ \S+)|(?:\+ )?(?:MASK|STYLE|TAPERRULE|SHAPE) \S+"
    r"|\( (\S+) (\S+) (?:(-?\d+) )?\)|(\S+)(?: (F?[NSEW])(?!\S))?"
)
_OWN_RULE = re.compile(r"TAPERRULE (\S+)")
_WIRE = re.compile(r"\( (\* -?\d+|-?\d+ \*)")
_PATCH = re.compile(r"\+ RECT (\S+)[^(]*\( (\S+) (\S+) \) \( (\S+) (\S+) \)")
_LEF_VIA = re.compile(r"^ *VIA (\S+)(.*?)^ *END \1\s", re.MULTILINE | re.DOTALL)
_DEF_VIA = re.compile(r"^ +- (\S+)([^;]*);", re.MULTILINE)

ViaLayers = Callable[[str], Iterable[str]]
"""The routing layers that a via joins, by its name."""


class Wire(NamedTuple):
    """A centre line. Only a special wire states its `width`; that of any other is 0."""

    layer: str
    width: int
    x0: int
    y0: int
    x1: int
    y1: int
    is_tapered: bool = False
    extensions: tuple[int | None, int | None] = (None, None)  # past each end, where the file gives one
    rule: str = ""  # a non-default rule for this wire alone


class Patch(NamedTuple):
    layer: str
    x0: int
    y0: int
    x1: int
    y1: int


class Via(NamedTuple):
    """A via, and the layer on which its path came to it."""

    layer: str
    name: str
    x: int
    y: int
    orientation: str = "N"
    is_tapered: bool = False


@dataclass(frozen=True, eq=False)
class Placement:
    """Cells by number. `corners` are their lower left, and `orientations` index ORIENTATIONS, or are -1 if unplaced."""

    names: list[str]
    master_names: list[str]
    masters: Ints
    corners: Ints
    orientations: Ints


class Def:
    """One DEF file. All that it gives is in database units, `units` to the micron, which is `scale` times its own."""

    def __init__(self, text: str, units: int) -> None:
        self._text = text
        stated = re.search(r"UNITS DISTANCE MICRONS (\d+)", text)
        self.scale = units // int(stated[1]) if stated else 1
        self.clock_nets: set[str] = set()
        self.rules: dict[str, str] = {}
        self._wiring: dict[str, str] = {}
        self._read_nets(self.section("NETS"))

    @property
    def wired_nets(self) -> set[str]:
        """Those that have wires. Vias alone, as under a pin above the routing layers, do not make a route."""
        return {name for name, text in self._wiring.items() if _WIRE.search(text)}

    @property
    def via_nets(self) -> set[str]:
        """Those that have vias and no wire."""
        return self._wiring.keys() - self.wired_nets

    def forget_wires(self, nets: set[str]) -> None:
        """Take these nets to be as they were before detailed routing."""
        self._wiring = {name: text for name, text in self._wiring.items() if name not in nets}

    def placement(self) -> Placement:
        rows = _COMPONENT.findall(self.section("COMPONENTS"))
        master_names = sorted({row[1] for row in rows})
        masters = {name: number for number, name in enumerate(master_names)}
        orientations = {name: number for number, name in enumerate(ORIENTATIONS)}
        return Placement(
            [row[0] for row in rows],
            master_names,
            np.array([masters[row[1]] for row in rows], np.int64),
            np.array([(int(row[2] or 0), int(row[3] or 0)) for row in rows], np.int64).reshape(-1, 2) * self.scale,
            np.array([orientations.get(row[4], -1) for row in rows], np.int64),
        )

    def section(self, name: str) -> str:
        """The text of a section such as PINS, or nothing if the file has none."""
        start = self._text.find(f"\n{name} ")
        return "" if start < 0 else self._text[start : self._text.find(f"\nEND {name}", start)]

    def net_wiring(self, via_layers: ViaLayers) -> Iterator[tuple[str, Wire | Via]]:
        """Each wire and via of the NETS section, with its net."""
        for name, text in self._wiring.items():
            for piece in self.walk(text, via_layers):
                if not isinstance(piece, Patch):
                    yield name, piece

    def walk(self, wiring: str, via_layers: ViaLayers, *, special: bool = False) -> Iterator[Wire | Via | Patch]:
        """The pieces of the paths in some text. After a via, a path goes on on the via's other layer."""
        for path in _PATH.findall(wiring):
            layer, *stated, steps = path.split(maxsplit=2 if special else 1)
            width = int(stated[0]) * self.scale if special else 0
            rule = own[1] if (own := _OWN_RULE.match(steps)) else ""
            at, past, is_drawing, is_tapered, via = (0, 0), None, False, False, Via("", "", 0, 0)
            for patch, array, x, y, extension, word, orientation in _STEP.findall(steps):
                if x:
                    end = (at[0] if x == "*" else int(x) * self.scale, at[1] if y == "*" else int(y) * self.scale)
                    past_end = int(extension) * self.scale if extension else None
                    if is_drawing:
                        yield Wire(layer, width, *at, *end, is_tapered, (past, past_end), rule)
                    at, past, is_drawing = end, past_end, True
                elif patch:
                    x0, y0, x1, y1 = (int(offset) * self.scale for offset in patch.split())
                    yield Patch(layer, at[0] + x0, at[1] + y0, at[0] + x1, at[1] + y1)
                elif array:
                    yield from self._repeats(via, array)
                elif word == "VIRTUAL":
                    is_drawing = False
                elif word == "TAPER":
                    is_tapered = True
                elif word:
                    yield (via := Via(layer, word, *at, orientation or "N", is_tapered))
                    layer = next((other for other in via_layers(word) if other != layer), layer)

    def _repeats(self, via: Via, array: str) -> list[Via]:
        """The rest of an array of vias, from the words after DO."""
        columns, _, rows, _, step_x, step_y = array.split()
        xs = [via.x + column * int(step_x) * self.scale for column in range(int(columns))]
        ys = [via.y + row * int(step_y) * self.scale for row in range(int(rows))]
        return [via._replace(x=x, y=y) for x in xs for y in ys][1:]

    def wire_shapes(self, layers: Sequence[str], widths: Ints, via_shapes: Callable[[str], Ints]) -> Ints:
        """Rows of layer, left, bottom, right and top, of the power grid and of every net that is routed already."""
        numbers, usual = {name: number for number, name in enumerate(layers)}, widths.tolist()
        via_shapes = functools.cache(via_shapes)
        via_layers = functools.cache(lambda via: [layers[number] for number in via_shapes(via)[:, 0]])
        power, signals = self.section("SPECIALNETS"), "".join(self._wiring.values())
        shapes = [
            (numbers[layer], *(int(value) * self.scale for value in box))
            for layer, *box in _PATCH.findall(power)
            if layer in numbers
        ]
        vias: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for wiring, special in ((power, True), (signals, False)):
            for piece in self.walk(wiring, via_layers, special=special):
                if (layer := numbers.get(piece.layer)) is None:
                    continue
                if isinstance(piece, Via):
                    vias[piece.name].append((piece.x, piece.y))
                elif isinstance(piece, Wire):
                    shapes.append((layer, *_outline(piece, piece.width if special else usual[layer])))
        parts = [np.array(shapes, np.int64).reshape(-1, 5)]
        for name, points in vias.items():
            shifts = np.column_stack([np.zeros(len(points), np.int64), points, points])
            parts.append((shifts[:, None] + via_shapes(name)).reshape(-1, 5))
        return np.concatenate(parts)

    def _read_nets(self, section: str) -> None:
        for trait in _NET_TRAIT.finditer(section):
            start = section.rfind("\n    - ", 0, trait.start()) + len("\n    - ")
            name = section[start : section.index(" ", start)].strip()
            if trait[1] == "USE CLOCK":
                self.clock_nets.add(name)
            elif trait[1].startswith("NONDEFAULTRULE"):
                self.rules[name] = trait[1].split()[1]
            elif name not in self._wiring:
                self._wiring[name] = section[trait.start() : section.index(";", trait.end()) + 1]


def _outline(wire: Wire, width: int) -> tuple[int, int, int, int]:
    (left, right), (bottom, top) = sorted((wire.x0, wire.x1)), sorted((wire.y0, wire.y1))
    dx, dy = (width // 2, 0) if left == right else (0, width // 2)
    return left - dx, bottom - dy, right + dx, top + dy


def read_wires(files: Mapping[str, bytes], nets: Sequence[str], layers: Sequence[str], units: int) -> Segments:
    """The centre lines of the detailed routes in LEF and DEF files, with nets and layers numbered by their places."""
    lef, text = (
        b"\n".join(content for name, content in files.items() if name.endswith(suffix)).decode(errors="replace")
        for suffix in (".lef", ".def")
    )
    design = Def(text, units)
    net_numbers, layer_numbers = ({name: number for number, name in enumerate(names)} for names in (nets, layers))
    vias = {
        name: [word for word in body.split() if word in layer_numbers]
        for name, body in _LEF_VIA.findall(lef) + _DEF_VIA.findall(design.section("VIAS"))
    }
    rows = []
    for net, piece in design.net_wiring(lambda via: vias.get(via, ())):
        if isinstance(piece, Wire) and net in net_numbers and (piece.x0, piece.y0) != (piece.x1, piece.y1):
            layer = layer_numbers.get(piece.layer, 0)
            rows.append((net_numbers[net], piece.x0, piece.y0, piece.x1, piece.y1, layer, layer))
    return Segments.from_rows(np.array(rows, np.int64).reshape(-1, 7))
