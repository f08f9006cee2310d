"""Reads a case in BioViz's .bio format."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import InputError
from espalier.core.files import read_text
from espalier.studies.droplets.case import MAX_DROPLETS, MAX_SIDE, MAX_STEPS, Area, Case, Cell, Droplet, Net

_SYNTAX, _TOO_LARGE, _CONTRADICTION = 1250, 1251, 1252
_MAX_LINES = MAX_SIDE**2  # in a section that is read: enough to list every cell

_READ = ("grid", "blockages", "sinks", "nets")
_SKIPPED = (
    *("annotations", "cell actuations", "detectors", "dispensers", "droplets"),
    *("fluids", "heaters", "magnets", "pin actuations", "routes"),
)
# To skip one of these would give a sequence that fails on the chip.
_REFUSED = {
    "mixers": "Give each mixer, with a ring of one cell round it, under `blockages`",
    "pin assignments": "Every electrode must have a pin of its own",
    "meda nets": "A droplet must cover one electrode: give it under `nets`",
    "meda routes": "A droplet must cover one electrode: give it under `nets`",
}

_CELL = r"\((\d{1,9})[,;](\d{1,9})\)"
_STEP = r"(?:\[(\d{1,9})\])?"
_AREA = re.compile(rf"{_CELL},?{_CELL}(?:,?\((\d{{1,9}}|\*)[,;](\d{{1,9}}|\*)\))?")
_SINK = re.compile(rf"{_CELL}[lrudnsew]?")
_SOURCE = re.compile(rf"(\d{{1,9}}){_CELL}{_STEP}")
_NET = re.compile(rf"(?P<sources>(?:{_SOURCE.pattern}[,;]?)+)(?:->|\N{{RIGHTWARDS ARROW}})(?P<target>.*)")
_TARGET = re.compile(_CELL + _STEP)


class _Line(NamedTuple):
    place: str
    text: str

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}", _SYNTAX)

    def too_large(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}", _TOO_LARGE)

    def contradiction(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}", _CONTRADICTION)

    def match(self, pattern: re.Pattern[str], example: str, part: str | None = None) -> re.Match[str]:
        # Only a gap between two digits means anything.
        squeezed = re.sub(r"(?<!\d) | (?!\d)", "", self.text) if part is None else part
        if found := pattern.fullmatch(squeezed):
            return found
        raise self.error(f"expected a line such as `{example}`, or `end`, but found {self.text[:60]!r}.")

    def cell(self, x: str, y: str) -> Cell:
        if min(int(x), int(y)) < 1:
            raise self.error(f"there is no cell ({x},{y}). Count from (1,1).")
        if max(int(x), int(y)) > MAX_SIDE:
            raise self.too_large(f"({x},{y}) is beyond the limit of {MAX_SIDE} cells a side.")
        return int(x), int(y)

    def step(self, word: str | None) -> int | None:
        if word is None or word == "*" or int(word) == 0:  # BioViz reads 0 as "any"
            return None
        if int(word) > MAX_STEPS:
            raise self.too_large(f"step {word} is beyond the limit of {MAX_STEPS}. Split the assay.")
        return int(word)


def read_case(path: Path, deadline: int | None = None) -> Case:
    """The case in a file. `deadline` holds for every net that has no earlier one of its own."""
    return parse_case(read_text(path), str(path), deadline)


def parse_case(text: str, name: str = "the case", deadline: int | None = None) -> Case:
    sections: dict[str, list[_Line]] = {section: [] for section in _READ}
    for section, line in _lines(text, name):
        sections[section].append(line)
        if len(sections[section]) > _MAX_LINES:
            raise line.too_large(f"`{section}` is beyond the limit of {_MAX_LINES:,} lines.")
    for section in "grid", "nets":
        if not sections[section]:
            raise InputError(f"{name} has no `{section}`. A case needs the sections `grid` and `nets`.", _SYNTAX)
    sinks = {line.cell(*line.match(_SINK, "(9,1) D").groups()) for line in sections["sinks"]}
    nets = [_net(line, deadline) for line in sections["nets"]]
    # Only a drain can take several nets, and published cases mark theirs in no other way.
    sinks |= {target for target, count in Counter(net.target for net in nets).items() if count > 1}
    case = Case(
        tuple(_area(line, "(1,1) (16,16)", may_be_timed=False) for line in sections["grid"]),
        tuple(_area(line, "(3,3) (5,6) (1,20)", may_be_timed=True) for line in sections["blockages"]),
        tuple(net._replace(is_waste=net.target in sinks) for net in nets),
    )
    _check_droplets(case, sections["nets"])
    _check_ends(case, sections["nets"])
    return case


def _lines(text: str, name: str) -> Iterator[tuple[str, _Line]]:
    """Each line of the sections that are read, with its section."""
    section = ""
    for number, raw in enumerate(text.splitlines(), 1):
        line = _Line(f"{name}:{number}", " ".join(raw.partition("#")[0].lower().split()))
        if not line.text:
            continue
        if line.text in _REFUSED:
            raise line.error(f"`{line.text}` is not supported. {_REFUSED[line.text]}.")
        if line.text in _READ + _SKIPPED:
            section = line.text
        elif not section:
            raise line.error(f"expected a section ({', '.join(_READ)}) but found {line.text[:60]!r}.")
        elif line.text == "end":
            section = ""
        elif section in _READ:
            yield section, line
    if section:
        raise InputError(f"{name} ends inside `{section}`. Close it with `end`, or copy the file again.", _SYNTAX)


def _area(line: _Line, example: str, may_be_timed: bool) -> Area:
    words = line.match(_AREA, example).groups()
    xs, ys = zip(line.cell(*words[:2]), line.cell(*words[2:4]), strict=True)
    first, last = line.step(words[4]) or 1, line.step(words[5])
    if words[4] and not may_be_timed:
        raise line.error("the grid takes no steps. Give the times under `blockages`.")
    if last is not None and last < first:
        raise line.contradiction(f"the blockage ends at step {last}, before it begins at step {first}.")
    return Area(min(xs), min(ys), max(xs), max(ys), first, last)


def _net(line: _Line, deadline: int | None) -> Net:
    example = "1 (1,5), 2 (9,1) -> (6,7)"
    parts = line.match(_NET, example)
    droplets = tuple(
        Droplet(int(number), line.cell(x, y), line.step(start) or 1)
        for number, x, y, start in (source.groups() for source in _SOURCE.finditer(parts["sources"]))
    )
    if len(droplets) > 2:
        raise line.too_large("at most two droplets can merge in one net. Merge the rest in a later case.")
    x, y, due = line.match(_TARGET, example, parts["target"]).groups()
    return Net(droplets, line.cell(x, y), min(filter(None, (line.step(due), deadline)), default=None))


def _check_droplets(case: Case, lines: list[_Line]) -> None:
    droplets = [(droplet, line) for net, line in zip(case.nets, lines, strict=True) for droplet in net.droplets]
    if len(droplets) > MAX_DROPLETS:
        raise droplets[MAX_DROPLETS][1].too_large(f"beyond the limit of {MAX_DROPLETS} droplets.")
    for (one, _), (other, line) in itertools.combinations(droplets, 2):
        if one.number == other.number:
            raise line.contradiction(f"droplet {one.number} is given twice. Number each droplet once.")
        if _touch(one.source, other.source) and abs(one.start - other.start) <= 1:
            cause = f"droplets {one.number} and {other.number} start side by side, and would mix"
            raise line.contradiction(f"{cause}. Leave a cell between them, or start one later.")


def _check_ends(case: Case, lines: list[_Line]) -> None:
    for net, line in zip(case.nets, lines, strict=True):
        for (x, y), step in *((droplet.source, droplet.start) for droplet in net.droplets), (net.target, 0):
            if not any(_covers(area, x, y) for area in case.electrodes):
                raise line.contradiction(f"({x},{y}) is not on the grid.")
            over = [area for area in case.blockages if _covers(area, x, y)]
            if any(area.is_permanent or area.first <= step <= (area.last or step) for area in over):
                raise line.contradiction(f"({x},{y}) is inside a blockage. Move one of them.")
    waiting = [(net, line) for net, line in zip(case.nets, lines, strict=True) if not net.is_waste]
    for (one, _), (other, line) in itertools.combinations(waiting, 2):
        if _touch(one.target, other.target):
            cause = f"droplets {one.name} and {other.name} would end side by side, and mix"
            raise line.contradiction(f"{cause}. Leave a cell between their targets.")


def _covers(area: Area, x: int, y: int) -> bool:
    return area.left <= x <= area.right and area.bottom <= y <= area.top


def _touch(one: Cell, other: Cell) -> bool:
    return abs(one[0] - other[0]) <= 1 and abs(one[1] - other[1]) <= 1
