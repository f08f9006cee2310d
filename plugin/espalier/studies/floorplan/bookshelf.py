"""Floorplans in the GSRC Bookshelf format: NAME.blocks, and beside it any of NAME.nets, NAME.pl and NAME.power."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import InputError
from espalier.core.files import read_text
from espalier.studies.floorplan.problem import Block, Floorplan, Problem

SUFFIXES = (".blocks", ".nets", ".pl", ".power")
_BAD_FILE = 1203
_SOFTENED = (0.5, 2.0)
_POWER_DENSITY = 1.0  # uW per um2, where no file gives it
_WORDS = re.compile(r"[^\s,()=:]+")
_PLAIN = 1e9  # no length or area in these files comes near it


class _Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {problem}.", _BAD_FILE)

    def numbers(self, start: int, stop: int) -> list[float]:
        try:
            values = [float(word) for word in self.words[start:stop]]
        except ValueError:
            values = []
        if len(values) != stop - start or not all(abs(value) < _PLAIN**2 for value in values):
            raise self.error(f"expected {stop - start} plain numbers after {' '.join(self.words[:start])!r}")
        return values


def read_bookshelf(path: Path, scale: float = 1.0, *, soften: bool = False) -> Problem:
    """The blocks and nets. `scale` is the files' unit in um, and `soften` lets hard blocks change their shape."""
    blocks, terminals = _read_blocks(path, scale, soften)
    places = _read_places(path.with_suffix(".pl"), blocks, terminals, scale)
    _read_power(path.with_suffix(".power"), blocks)
    pins = {name: at for at, name in enumerate([*blocks, *places])}
    nets = _read_nets(path.with_suffix(".nets"), pins, terminals)
    return Problem(tuple(blocks.values()), nets, tuple(places.values()))


def format_placement(problem: Problem, plan: Floorplan, scale: float) -> str:
    """A .pl file of the blocks that were placed, in the input's unit. A hard block that was turned faces east."""
    lines = ["UCLA pl 1.0", ""]
    for index in problem.movable:
        block, (left, bottom, right, top) = problem.blocks[index], (plan.boxes[index][0] / scale).tolist()
        size = f" DIMS = ({right - left:.10g}, {top - bottom:.10g})" if block.aspects else ""
        is_turned = block.rotates and not math.isclose((right - left) * scale, block.width, rel_tol=1e-6)
        lines.append(f"{block.name} {left:.10g} {bottom:.10g}{size} : {'E' if is_turned else 'N'}")
    return "\n".join([*lines, ""])


def _lines(path: Path) -> Iterator[_Line]:
    for number, text in enumerate(read_text(path).splitlines(), 1):
        words = _WORDS.findall(re.sub(r"(^|\s)#.*", "", text))
        if words and words[0].upper() not in ("UCSC", "UCLA"):
            yield _Line(path, number, words)


def _read_blocks(path: Path, scale: float, soften: bool) -> tuple[dict[str, Block], set[str]]:
    blocks: dict[str, Block] = {}
    terminals: set[str] = set()
    promised = 0.0
    for line in _lines(path):
        name, kind = line.words[0], "".join(line.words[1:2]).lower()
        if name in blocks or name in terminals:
            raise line.error(f"{name} is there twice; rename one")
        if name.lower() in ("numsoftrectangularblocks", "numhardrectilinearblocks"):
            promised += line.numbers(1, 2)[0]
        elif kind == "terminal":
            terminals.add(name)
        elif kind == "softrectangular":
            blocks[name] = _soft_block(line, scale)
        elif kind == "hardrectilinear":
            blocks[name] = _hard_block(line, scale, soften)
        elif name.lower() != "numterminals":
            raise line.error("expected a name, and then hardrectilinear, softrectangular or terminal")
    if not blocks or promised not in (0, len(blocks)):
        problem = f"holds {len(blocks)} blocks and announces {promised:g}"
        raise InputError(f"{path} {problem}. Check that it is whole, and a Bookshelf .blocks file.", _BAD_FILE)
    return blocks, terminals


def _soft_block(line: _Line, scale: float) -> Block:
    area, *limits = line.numbers(2, 5)
    if min(area, *limits) < 1 / _PLAIN:
        raise line.error("the area and the aspect ratios must be positive")
    least, most = sorted(limits)
    width = math.sqrt(area * min(max(1.0, least), most))
    return Block(line.words[0], width * scale, area / width * scale, (least, most))


def _hard_block(line: _Line, scale: float, soften: bool) -> Block:
    if line.numbers(2, 3) != [4]:
        raise line.error("only rectangles are supported; give the block's bounding box")
    corners = line.numbers(3, 11)
    width, height = ((max(corners[axis::2]) - min(corners[axis::2])) * scale for axis in range(2))
    if min(width, height) < 1 / _PLAIN or len(set(zip(corners[::2], corners[1::2], strict=True))) != 4:
        raise line.error("the corners enclose no rectangle")
    if soften:
        side = math.sqrt(width * height)
        return Block(line.words[0], side, side, _SOFTENED)
    return Block(line.words[0], width, height, rotates=True)


def _read_places(
    path: Path, blocks: dict[str, Block], terminals: set[str], scale: float
) -> dict[str, tuple[float, float]]:
    """Where the terminals are. Blocks that are marked /FIXED are changed in `blocks`."""
    places = {}
    for line in _lines(path) if path.exists() else ():
        name, marks = line.words[0], [word.upper() for word in line.words]
        x, y = (value * scale for value in line.numbers(1, 3))
        if name in terminals:
            places[name] = (x, y)
        elif name not in blocks:
            raise line.error(f"{name} is not in the .blocks file; correct the name")
        elif "/FIXED" in marks[3:]:
            block = replace(blocks[name], rotates=False, fixed_at=(x, y))
            if marks[3] == "DIMS":
                width, height = (value * scale for value in line.numbers(4, 6))
                block = replace(block, width=width, height=height)
            elif {"E", "W", "FE", "FW"} & set(marks[3:]):
                block = replace(block, width=block.height, height=block.width)
            blocks[name] = block
    return places


def _read_power(path: Path, blocks: dict[str, Block]) -> None:
    """Corblivar's addition to the format: each block's power density in uW per um2, in their order."""
    densities = [line.numbers(0, 1)[0] for line in _lines(path)] if path.exists() else [_POWER_DENSITY] * len(blocks)
    if len(densities) != len(blocks) or min(densities) < 0:
        raise InputError(f"{path} must give {len(blocks)} power densities of 0 or more, one a line.", _BAD_FILE)
    for (name, block), density in zip(blocks.items(), densities, strict=True):
        blocks[name] = replace(block, power=density * block.area / 1000)


def _read_nets(path: Path, pins: dict[str, int], terminals: set[str]) -> dict[tuple[int, ...], int]:
    """Terminals with no place are left out."""
    nets: list[tuple[_Line, list[str]]] = []
    for line in _lines(path) if path.exists() else ():
        name = line.words[0]
        if name.lower() == "netdegree":
            nets.append((line, []))
        elif nets and (name in pins or name in terminals):
            nets[-1][1].append(name)
        elif name.lower() not in ("numnets", "numpins"):
            raise line.error(f"expected NetDegree, or a name from the .blocks file, and not {name}")
    joined: Counter[tuple[int, ...]] = Counter()
    for line, names in nets:
        if line.numbers(1, 2) != [len(names)]:
            raise line.error(f"the net has {len(names)} pins, which is not its degree; check that the file is whole")
        if len(members := {pins[name] for name in names if name in pins}) > 1:
            joined[tuple(sorted(members))] += 1
    return dict(joined)
