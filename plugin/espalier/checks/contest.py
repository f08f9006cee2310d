"""Score a result in the ISPD contests' format from its text, one tile at a time, as their own script does."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from espalier.core.errors import InputError
from espalier.formats.contest import Contest

_SEGMENT = re.compile(r"\((-?\d+),(-?\d+),(\d+)\)-\((-?\d+),(-?\d+),(\d+)\)")
_BAD_RESULT = 241

Tile = tuple[int, int, int]


class Score(NamedTuple):
    """Length is in tiles, and overflow in the problem's units of capacity."""

    length: int
    vias: int
    total_overflow: int
    max_overflow: int


def score_result(contest: Contest, text: str) -> Score:
    """Raises `InputError` unless every net is in one piece, reaches its pins and keeps to the layers' directions."""
    grid, nets = contest.grid, contest.nets
    numbers = {key: net for net, key in enumerate(zip(nets.names, map(str, contest.ids), strict=True))}
    used: Counter[Tile] = Counter()
    length, vias, seen = 0, 0, set()
    for name, number, segments in _blocks(text):
        net = numbers.get((name, number))
        if net is None or net in seen:
            raise InputError(f"Net {name} with id {number} is not in the problem, or is routed twice.", _BAD_RESULT)
        seen.add(net)
        steps = [step for segment in segments for step in _steps(contest, name, segment)]
        _check_connected(contest, net, steps)
        demand = nets.demand[net].tolist()
        for tile, other in steps:
            if tile[0] == other[0]:
                used[tile] += demand[tile[0]]
                length += 1
            else:
                vias += 1
    for net in set(range(len(nets))) - seen:
        _check_connected(contest, net, [])
    excess = np.array([max(amount - int(grid.capacity[tile]), 0) for tile, amount in used.items()], np.int64)
    return Score(length, vias, int(excess.sum()), int(excess.max(initial=0)))


def _blocks(text: str) -> Iterator[tuple[str, str, list[str]]]:
    head: list[str] = []
    segments: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if not head:
            head, segments = [*line.split(), ""], []
        elif line == "!":
            yield head[0], head[1], segments
            head = []
        else:
            segments.append(line)
    if head:
        raise InputError(f"The result ends before the `!` that closes net {head[0]}.", _BAD_RESULT)


def _steps(contest: Contest, name: str, segment: str) -> list[tuple[Tile, Tile]]:
    """A segment as moves from a tile (layer, row, column) to the next."""
    grid, match = contest.grid, _SEGMENT.fullmatch("".join(segment.split()))
    if not match:
        raise InputError(f"Net {name}: {segment!r} is not of the form (x,y,layer)-(x,y,layer).", _BAD_RESULT)
    values = list(map(int, match.groups()))
    start, end = sorted(
        (layer - 1, (y - grid.die[1]) // grid.tile[1], (x - grid.die[0]) // grid.tile[0])
        for x, y, layer in (values[:3], values[3:])
    )
    axes = [axis for axis in range(3) if start[axis] != end[axis]]
    if (
        len(axes) != 1
        or min(start) < 0
        or any(place >= size for place, size in zip(end, grid.capacity.shape, strict=True))
    ):
        raise InputError(f"Net {name}: {segment} is not a straight wire or via within the grid.", _BAD_RESULT)
    if axes[0] and grid.layers.horizontal[start[0]] != (axes[0] == 2):
        raise InputError(f"Net {name}: {segment} runs against its layer's direction.", _BAD_RESULT)
    dk, dy, dx = (int(axis in axes) for axis in range(3))
    tiles = [
        (start[0] + dk * i, start[1] + dy * i, start[2] + dx * i) for i in range(end[axes[0]] - start[axes[0]] + 1)
    ]
    return list(pairwise(tiles))


def _check_connected(contest: Contest, net: int, steps: list[tuple[Tile, Tile]]) -> None:
    nets = contest.nets
    within = slice(nets.offsets[net], nets.offsets[net + 1])
    pins = [
        (layer, *divmod(cell, contest.grid.columns))
        for layer, cell in zip(nets.pins.low[within].tolist(), nets.pins.cells[within].tolist(), strict=True)
    ]
    links: dict[Tile, list[Tile]] = {pin: [] for pin in pins}
    for tile, other in steps:
        links.setdefault(tile, []).append(other)
        links.setdefault(other, []).append(tile)
    waiting = [pins[0]]
    while waiting:
        waiting += links.pop(waiting.pop(), [])
    if links:
        fault = "does not reach all its pins" if any(pin in links for pin in pins) else "has a piece that joins nothing"
        raise InputError(f"Net {nets.names[net]} {fault}.", _BAD_RESULT)
