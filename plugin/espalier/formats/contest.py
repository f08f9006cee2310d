"""The ISPD98 and ISPD 2007/2008 global routing problems, and the contests' result format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.errors import InputError
from espalier.core.files import read_text
from espalier.core.ragged import offsets_of
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins
from espalier.model.routes import Routes

MOST_EDGES = 200_000_000
MOST_LAYERS = 64
_BAD_FILE = 240
_LARGEST = 2**30
_REMARK = re.compile(r"(?:^|\s)(?:#|//).*")


@dataclass(frozen=True, eq=False)
class Contest:
    """A problem. One with no layers, as in ISPD98, gets a horizontal and a vertical one, and its vias are free."""

    grid: Grid
    nets: Nets
    ids: list[int]
    counts_vias: bool


def read_contest(path: Path) -> Contest:
    text = read_text(path)
    reader = _Reader(text)
    try:
        return reader.contest()
    except InputError as error:
        raise InputError(f"{path}, line {max(reader.line, 1)}: {error}.", _BAD_FILE) from None


def format_result(contest: Contest, routes: Routes) -> Iterator[str]:
    """Each net's name, id and segment count, its segments between the centres of tiles, and `!`."""
    places = [f"({x},{y}," for x, y in contest.grid.centre_of(np.arange(contest.grid.cell_count)).tolist()]
    offsets = offsets_of(np.bincount(routes.nets, minlength=len(contest.nets))).tolist()
    table = np.column_stack([routes.cells, routes.layers + 1])
    for name, number, start, end in zip(contest.nets.names, contest.ids, offsets, offsets[1:], strict=False):
        segments = "".join(f"{places[a]}{k})-{places[b]}{m})\n" for a, b, k, m in table[start:end].tolist())
        yield f"{name} {number} {end - start}\n{segments}!\n"


class _Reader:
    def __init__(self, text: str) -> None:
        self.line = 0
        lines = (_REMARK.sub("", line) for line in text.splitlines()) if re.search("#|//", text) else text.splitlines()
        self._lines = ((number, words) for number, line in enumerate(lines, 1) if (words := line.split()))

    def contest(self) -> Contest:
        size = self._keyed("grid", 2, 3)
        columns, rows, count = (*size, 1)[:3]
        if min(columns, rows, count) < 1 or count > MOST_LAYERS or columns * rows * max(count, 2) > MOST_EDGES:
            raise InputError(f"a grid has 1 to {MOST_LAYERS} layers and 1 to {MOST_EDGES:,} tiles in all of them")
        vertical, horizontal = (np.array(self._keyed(f"{way} capacity", count)) for way in ("vertical", "horizontal"))
        if count == 1:
            vertical, horizontal = np.append(0, vertical), np.append(horizontal, 0)
        is_horizontal = _directions(vertical, horizontal)
        widths, spacings, frame = np.ones(1, np.int64), np.zeros(1, np.int64), [0, 0, 1, 1]
        if len(size) == 3:
            # BoxRouter's own files give the spacing under the title "minimum width".
            widths, spacings = (np.array(self._keyed("minimum", count)) for _ in range(2))
            self._keyed("via", count)
            frame = self._numbers(self._next("the origin and tile size"), "the origin and tile size", 4, signed=True)
            if min(frame[2:]) < 1:
                raise InputError("a tile must be at least 1 wide and high")
        nothing = np.zeros(len(vertical))
        layers = Layers(tuple(f"M{i + 1}" for i in range(len(vertical))), is_horizontal, nothing, nothing, nothing[1:])
        capacity = np.tile((vertical + horizontal).astype(np.int32)[:, None, None], (1, rows, columns))
        capacity[is_horizontal, :, -1] = capacity[~is_horizontal, -1] = 0
        die = (frame[0], frame[1], frame[0] + columns * frame[2], frame[1] + rows * frame[3])
        grid = Grid(die, (frame[2], frame[3]), layers, capacity)
        nets, ids, has_layers = self._nets(grid, widths, spacings)
        self._adjust(grid, layered=count > 1)
        return Contest(grid, nets, ids, has_layers and count > 1)

    def _nets(self, grid: Grid, widths: Ints, spacings: Ints) -> tuple[Nets, list[int], bool]:
        (left, bottom, right, top), layer_count = grid.die, len(grid.layers)
        names, heads, has_layers = [], [], False
        values: list[int] = []
        for _ in range(self._keyed("num net", 1)[0]):
            name, *words = self._next("a net; the file has fewer than `num net` says")
            head = self._numbers(words, "a net's name, id, number of pins and perhaps its width", 2, 3)
            if head[1] < 1:
                raise InputError(f"net {name} has no pins")
            names.append(name)
            heads.append((*head, 1)[:3])
            for _ in range(head[1]):
                pin = self._numbers(self._next(f"a pin of net {name}"), "a pin's x, y and layer", 2, 3, signed=True)
                x, y, layer = (*pin, 1)[:3]
                if not (left <= x < right and bottom <= y < top and 1 <= layer <= layer_count):
                    raise InputError(f"this pin of net {name} is outside the grid")
                values += (x, y, layer - 1)
                has_layers |= len(pin) == 3
        table, pins = np.array(heads, np.int64).reshape(-1, 3), np.array(values, np.int64).reshape(-1, 3)
        cells, on = grid.cell_at(pins), pins[:, 2].astype(np.int8)
        demand = np.maximum(np.maximum(table[:, 2:], widths) + spacings, 1) * np.ones(layer_count, np.int64)
        nets = Nets(
            offsets_of(table[:, 1]),
            Pins(cells, grid.centre_of(cells), on, on, np.zeros(len(on)), np.zeros(len(on))),
            np.array(names, object),
            np.zeros(len(names), np.int8),
            np.full(len(names), layer_count - 1, np.int8),
            demand.astype(np.int32),
            np.zeros(len(names), bool),
            np.zeros(len(names)),
        )
        return nets, table[:, 0].tolist(), has_layers

    def _adjust(self, grid: Grid, layered: bool) -> None:
        self.line, words = next(self._lines, (self.line, ["0"]))
        what = "the number of capacity adjustments; the file may have more nets than `num net` says"
        for _ in range(self._numbers(words, what, 1)[0]):
            x0, y0, k0, x1, y1, k1, capacity = self._numbers(self._next("an adjustment"), "an adjustment", 7)
            inside = max(x0, x1) < grid.columns and max(y0, y1) < grid.rows and 1 <= k0 <= len(grid.layers)
            if not inside or k0 != k1 or abs(x1 - x0) + abs(y1 - y0) != 1:
                raise InputError("an adjustment must name two neighbouring tiles of the grid on one layer")
            layer = k0 - 1 if layered else int(y0 != y1)
            if grid.layers.horizontal[layer] == (y0 == y1):
                grid.capacity[layer, min(y0, y1), min(x0, x1)] = capacity
        self.line, words = next(self._lines, (self.line, []))
        if words:
            raise InputError("there is more text after the last adjustment")

    def _next(self, what: str) -> list[str]:
        self.line, words = next(self._lines, (self.line, []))
        if not words:
            raise InputError(f"the file ends where there should be {what}")
        return words

    def _keyed(self, key: str, *counts: int) -> list[int]:
        words = self._next(f"`{key}`")
        if not " ".join(words).lower().startswith(key):
            raise InputError(f"expected `{key}`, as in an ISPD global routing problem")
        return self._numbers([word for word in words if not word.isalpha()], f"`{key}` and its numbers", *counts)

    @staticmethod
    def _numbers(words: list[str], what: str, *counts: int, signed: bool = False) -> list[int]:
        try:
            numbers = [int(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) not in counts or max(numbers) >= _LARGEST or min(numbers) < -_LARGEST * signed:
            raise InputError(f"expected {what}, as whole numbers below {_LARGEST:,}")
        return numbers


def _directions(vertical: Array, horizontal: Array) -> Array:
    """Whether each layer is horizontal. One with no capacity takes its turn among the others."""
    if (both := np.flatnonzero((vertical > 0) & (horizontal > 0))).size:
        raise InputError(f"layer {both[0] + 1} has capacity in both directions; give each layer one")
    known = np.flatnonzero(vertical + horizontal)
    first = known[0] + int(vertical[known[0]] > 0) if len(known) else 0
    is_horizontal = np.where(vertical + horizontal > 0, horizontal > 0, (np.arange(len(vertical)) - first) % 2 == 0)
    if len(set(is_horizontal)) < 2:
        raise InputError("the layers must include a horizontal and a vertical one")
    return is_horizontal
