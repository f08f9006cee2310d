"""The problems and results of the ICCAD 2018 contest on bus routing."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.core.files import read_text
from espalier.formats.contest import MOST_LAYERS
from espalier.model.bus_problem import BusProblem, BusWeights, BusWires, TrackBus, TrackLayer

MOST_SHAPES = 5_000_000
MOST_BUSES = 2000
MOST_BITS = 4096
MOST_PINS = 64
_LARGEST = 2**32
_BAD_PROBLEM, _BAD_RESULT = 270, 271
_WEIGHTS = ("ALPHA", "BETA", "GAMMA", "DELTA", "EPSILON")
_REMARK = re.compile(r"(?:^|\s)(?:#|//).*")
_PUNCTUATION = str.maketrans("(),", "   ")

Paths = list[tuple[int, ...]]  # wires as (layer, left, bottom, right, top), and vias as (layer, x, y)
BusResult = dict[tuple[int, int], Paths]  # by the numbers of the bus and the bit


def read_bus_problem(path: Path) -> BusProblem:
    """A problem, with each bus's pins sorted into groups that lie side by side."""
    reader = _Reader(read_text(path))
    try:
        return reader.problem()
    except InputError as error:
        raise InputError(f"{path}, line {max(reader.line, 1)}: {error}.", _BAD_PROBLEM) from None


def parse_bus_result(problem: BusProblem, text: str, source: object = "the result") -> BusResult:
    reader = _Reader(text)
    try:
        return reader.result(problem)
    except InputError as error:
        raise InputError(f"{source}, line {max(reader.line, 1)}: {error}.", _BAD_RESULT) from None


def format_bus_result(problem: BusProblem, results: Sequence[BusWires | None]) -> Iterator[str]:
    """The wires and vias of each bit. A bus that failed is left out."""
    names = [layer.name for layer in problem.layers]
    for bus, result in zip(problem.buses, results, strict=True):
        if result is None:
            continue
        yield f"BUS {bus.name}\n"
        for bit, wires, vias in zip(bit_names(bus), result.wires.tolist(), result.vias.tolist(), strict=True):
            yield f"BIT {bit}\nPATH {len(wires) + len(vias)}\n"
            yield from (f"{names[layer]} ({x0} {y0}) ({x1} {y1})\n" for layer, x0, y0, x1, y1 in wires)
            yield from (f"{names[layer]} ({x} {y})\n" for layer, x, y in vias)
            yield "ENDPATH\nENDBIT\n"
        yield "ENDBUS\n"


def bit_names(bus: TrackBus) -> tuple[str, ...]:
    return bus.bit_names or tuple(map(str, range(len(bus.pins))))


def _grouped(pins: Ints) -> Ints:
    """A file may list each bit's pins in any order. Match them to the last bit's: in line, on one layer, and near."""
    for before, bit in pairwise(pins):
        apart = np.abs(before[:, None] - bit[None])
        misfits = (apart[..., 0] > 0) * 1 + (apart[..., 1:].min(axis=2) > 0)
        bit[:] = bit[linear_sum_assignment(misfits * 8 * _LARGEST + apart[..., 1:].sum(axis=2))[1]]
    return pins


class _Reader:
    def __init__(self, text: str) -> None:
        self.line = 0
        self._layers: dict[str, int] = {}
        self._lines = self._split(text)

    def _split(self, text: str) -> Iterator[list[str]]:
        has_remarks = "#" in text or "//" in text
        for number, line in enumerate(text.splitlines(), 1):
            name, *rest = (_REMARK.sub("", line) if has_remarks else line).split(None, 1) or [""]
            if name:
                self.line = number
                # The names of buses and bits may hold brackets and commas.
                is_named = name.upper() in ("BUS", "BIT")
                yield [name, *(rest if is_named else "".join(rest).translate(_PUNCTUATION).split())]

    def problem(self) -> BusProblem:
        weights = self._weights()
        left, bottom, right, top = self._numbers(self._keyed("DESIGN_BOUNDARY"), "the boundary's two corners", 4)
        if left >= right or bottom >= top:
            raise InputError("the boundary has no area; give its lower left corner, then its upper right")
        layers = tuple(self._layer() for _ in self._section("LAYERS", 1, MOST_LAYERS))
        tracks = [self._track(layers) for _ in self._section("TRACKS", 0, MOST_SHAPES)]
        names: set[str] = set()
        buses = tuple(self._bus(names) for _ in self._section("BUSES", 0, MOST_BUSES))
        obstacles = [self._shape("an obstacle", 4) for _ in self._section("OBSTACLES", 0, MOST_SHAPES)]
        if next(self._lines, None):
            raise InputError("there is more text after ENDOBSTACLES; remove it")
        tables = np.array(tracks, np.int64).reshape(-1, 6), np.array(obstacles, np.int64).reshape(-1, 5)
        return BusProblem((left, bottom, right, top), layers, *tables, buses, weights, touching_pins=True)

    def result(self, problem: BusProblem) -> BusResult:
        self._layers = {layer.name: number for number, layer in enumerate(problem.layers)}
        buses = {bus.name: number for number, bus in enumerate(problem.buses)}
        result: BusResult = {}
        for words in self._lines:
            name = self._name(words, "BUS")
            if name not in buses:
                raise InputError(f"the problem has no bus {name}; check that this result belongs to it")
            bits = {bit: number for number, bit in enumerate(bit_names(problem.buses[buses[name]]))}
            while (words := self._next("`ENDBUS`"))[0].upper() != "ENDBUS":
                bit = self._name(words, "BIT")
                if bit not in bits or (buses[name], bits[bit]) in result:
                    raise InputError(f"bus {name} has no bit {bit}, or it is routed twice")
                paths = [self._shape("a wire or a via", 2, 4) for _ in self._section("PATH", 0, MOST_SHAPES)]
                result[buses[name], bits[bit]] = paths
                self._keyed("ENDBIT")
        return result

    def _weights(self) -> BusWeights:
        self._keyed("RUNTIME")
        weights = []
        for key in _WEIGHTS:
            try:
                (weight,) = map(float, self._keyed(key))
            except InputError:
                raise
            except ValueError:
                weight = math.nan
            if not 0 <= weight < _LARGEST:
                raise InputError(f"{key} must be one number from 0 to {_LARGEST - 1:,}")
            weights.append(weight)
        contest = BusWeights(*weights)
        return replace(contest, mismatch=contest.failure / 20)  # a risk of failing, but far from a certainty

    def _layer(self) -> TrackLayer:
        name, *words = self._next("a layer")
        if name in self._layers or not words or words[0].lower() not in ("horizontal", "vertical"):
            raise InputError("expected a new layer's name, `horizontal` or `vertical`, and its spacing")
        self._layers[name] = len(self._layers)
        return TrackLayer(name, words[0].lower() == "horizontal", *self._numbers(words[1:], "the layer's spacing", 1))

    def _track(self, layers: tuple[TrackLayer, ...]) -> tuple[int, ...]:
        layer, left, bottom, right, top, _ = track = self._shape("a track with its width", 5)
        if (bottom != top) if layers[layer].horizontal else (left != right):
            raise InputError(f"this track does not run in the direction of {layers[layer].name}; correct its ends")
        return track

    def _bus(self, names: set[str]) -> TrackBus:
        name = self._name(self._next("a bus"), "BUS")
        if name in names:
            raise InputError(f"there are two buses called {name}; rename one")
        names.add(name)
        bit_count = self._count(self._next("the number of bits"), "the number of bits", 1, MOST_BITS)
        pin_count = self._count(self._next("the number of pins"), "the number of pins of a bit", 2, MOST_PINS)
        count = len(self._layers)
        widths = [
            self._count(self._next("a width"), "a width", 1, _LARGEST - 1) for _ in self._section("WIDTH", count, count)
        ]
        bits: dict[str, Paths] = {}
        for _ in range(bit_count):
            bit = self._name(self._next("a bit"), "BIT")
            if bit in bits:
                raise InputError(f"bus {name} has two bits called {bit}; rename one")
            bits[bit] = [self._shape(f"one of the bit's {pin_count} pins", 4) for _ in range(pin_count)]
            self._keyed("ENDBIT")
        self._keyed("ENDBUS")
        return TrackBus(name, np.array(widths, np.int64), _grouped(np.array([*bits.values()], np.int64)), tuple(bits))

    def _shape(self, what: str, *counts: int) -> tuple[int, ...]:
        """A layer and its numbers, of which the first four are put in the order left, bottom, right, top."""
        name, *words = self._next(what)
        layer = self._layers.get(name)
        if layer is None:
            layer = self._layer_in_other_case(name, what)
        x0, y0, *rest = self._numbers(words, f"{what}: a layer and coordinates", *counts)
        if not rest:
            return layer, x0, y0
        x1, y1, *width = rest
        return layer, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1), *width

    def _layer_in_other_case(self, name: str, what: str) -> int:
        alike = [number for known, number in self._layers.items() if known.lower() == name.lower()]
        if len(alike) != 1:
            raise InputError(f"expected {what}, but `{name[:40]}` is not a layer; check it and the count above")
        return alike[0]

    def _section(self, key: str, least: int, most: int) -> Iterator[int]:
        count = self._count(self._keyed(key), f"the count after {key}", least, most)
        yield from range(count)
        if self._next(f"`END{key}`")[0].upper() != f"END{key}":
            raise InputError(f"expected `END{key}` after {count} entries; correct the count after {key}")

    def _next(self, what: str) -> list[str]:
        words = next(self._lines, None)
        if words is None:
            raise InputError(f"the file ends where there should be {what}; it may be cut short")
        return words

    def _keyed(self, key: str) -> list[str]:
        first, *words = self._next(f"`{key}`")
        if first.upper() != key:
            raise InputError(f"expected `{key}`, as in the ICCAD 2018 bus format, but found `{first[:40]}`")
        return words

    @staticmethod
    def _name(words: list[str], key: str) -> str:
        if words[0].upper() != key or len(words) != 2:
            raise InputError(f"expected `{key}` and a name, but found `{words[0][:40]}`; check the counts above")
        return words[1].strip()

    def _count(self, words: list[str], what: str, least: int, most: int) -> int:
        (count,) = self._numbers(words, what, 1)
        if not least <= count <= most:
            raise InputError(f"{what} must be {least}" + f" to {most:,}" * (least < most) + f", but is {count:,}")
        return count

    @staticmethod
    def _numbers(words: list[str], what: str, *counts: int) -> list[int]:
        try:
            numbers = [int(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) not in counts or max(numbers) >= _LARGEST or min(numbers) < 0:
            raise InputError(f"expected {what}, in whole numbers from 0 to {_LARGEST - 1:,}")
        return numbers
