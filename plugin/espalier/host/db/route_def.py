"""Cells, net properties and existing wires, from the DEF that OpenROAD writes. That is far faster than asking."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Ints

ORIENTATIONS = ("N", "S", "FN", "FS", "W", "E", "FW", "FE")

_COMPONENT = re.compile(r"^ +- (\S+) (\S+)(?:[^;]*? \+ (?:PLACED|FIXED|COVER) \( (\S+) (\S+) \) (\w+))?", re.MULTILINE)
_NET_TRAIT = re.compile(r"\+ (USE CLOCK|NONDEFAULTRULE \S+|ROUTED|FIXED |COVER|NOSHIELD)")
_PATH = re.compile(r"(?:\+ (?:ROUTED|FIXED|COVER|NOSHIELD|SHIELD \S+)|\sNEW) (.*?)(?=\sNEW |\n +\+ |;)", re.DOTALL)
_STEP = re.compile(r"RECT \([^)]*\)|(?:MASK|STYLE|TAPERRULE|\+ SHAPE) \S+|TAPER|\( (\S+) (\S+)[^)]*\)|(\S+)")
_WIRE = re.compile(r"\( (\* -?\d+|-?\d+ \*)")
_PATCH = re.compile(r"\+ RECT (\S+)[^(]*\( (\S+) (\S+) \) \( (\S+) (\S+) \)")


@dataclass(frozen=True, eq=False)
class Placement:
    """Cells by number. `corners` are their lower left, and `orientations` index ORIENTATIONS, or are -1 if unplaced."""

    names: list[str]
    master_names: list[str]
    masters: Ints
    corners: Ints
    orientations: Ints


class Def:
    """One DEF file. Shapes are rows of layer, left, bottom, right and top, in database units."""

    def __init__(self, text: str, units: int) -> None:
        self._text = text
        stated = re.search(r"UNITS DISTANCE MICRONS (\d+)", text)
        self._scale = units // int(stated[1]) if stated else 1
        self.clock_nets: set[str] = set()
        self.rules: dict[str, str] = {}
        self._wiring: dict[str, str] = {}
        self._read_nets(self._section("NETS"))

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
        rows = _COMPONENT.findall(self._section("COMPONENTS"))
        master_names = sorted({row[1] for row in rows})
        masters = {name: number for number, name in enumerate(master_names)}
        orientations = {name: number for number, name in enumerate(ORIENTATIONS)}
        return Placement(
            [row[0] for row in rows],
            master_names,
            np.array([masters[row[1]] for row in rows], np.int64),
            np.array([(int(row[2] or 0), int(row[3] or 0)) for row in rows], np.int64).reshape(-1, 2) * self._scale,
            np.array([orientations.get(row[4], -1) for row in rows], np.int64),
        )

    def wire_shapes(self, layers: Sequence[str], widths: Ints, via_shapes: Callable[[str], Ints]) -> Ints:
        """Of the power grid and of every net that is routed already."""
        numbers = {name: number for number, name in enumerate(layers)}
        special = self._section("SPECIALNETS")
        via_shapes = functools.cache(via_shapes)

        def beyond(via: str, layer: int) -> int:
            return next((int(other) for other in via_shapes(via)[:, 0] if other != layer), layer)

        shapes = [
            (numbers[layer], *(int(value) * self._scale for value in box))
            for layer, *box in _PATCH.findall(special)
            if layer in numbers
        ]
        vias: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for path in _PATH.findall(special):
            layer, width, steps = path.split(maxsplit=2)
            if layer in numbers:
                shapes += self._follow(steps, numbers[layer], [int(width) * self._scale] * len(layers), vias, beyond)
        for path in _PATH.findall("".join(self._wiring.values())):
            layer, steps = path.split(maxsplit=1)
            shapes += self._follow(steps, numbers[layer], widths.tolist(), vias, beyond)
        parts = [np.array(shapes, np.int64).reshape(-1, 5)]
        for name, points in vias.items():
            shifts = np.column_stack([np.zeros(len(points), np.int64), points, points])
            parts.append((shifts[:, None] + via_shapes(name)).reshape(-1, 5))
        return np.concatenate(parts)

    def _follow(
        self,
        path: str,
        layer: int,
        widths: list[int],
        vias: dict[str, list[tuple[int, int]]],
        beyond: Callable[[str, int], int],
    ) -> list[tuple[int, ...]]:
        """A path's wires. Its vias are added to `vias`, and it goes on from each on the layer `beyond` it."""
        shapes: list[tuple[int, ...]] = []
        at, jump = None, False
        for x, y, via in _STEP.findall(path):
            if x:
                start = at or (0, 0)
                end = (start[0] if x == "*" else int(x) * self._scale, start[1] if y == "*" else int(y) * self._scale)
                if at and not jump:
                    (left, right), (bottom, top) = sorted((at[0], end[0])), sorted((at[1], end[1]))
                    dx, dy = (widths[layer] // 2, 0) if left == right else (0, widths[layer] // 2)
                    shapes.append((layer, left - dx, bottom - dy, right + dx, top + dy))
                at, jump = end, False
            elif via == "VIRTUAL":
                jump = True
            elif via and at and via not in ORIENTATIONS:
                vias[via].append(at)
                layer = beyond(via, layer)
        return shapes

    def _section(self, name: str) -> str:
        start = self._text.find(f"\n{name} ")
        return "" if start < 0 else self._text[start : self._text.find(f"\nEND {name}", start)]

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
