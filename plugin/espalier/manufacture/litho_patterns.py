"""Seeded test patterns for one metal: short routes on its tracks, with every weak shape beside every other."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Ints

_COVERS = (0.04, 0.12, 0.22, 0.35)  # the shares of the area that tries are drawn for, from sparse to crowded
_TRIES = 3  # for each route that would fit if none collided
_ROUTE_PITCHES = 5  # the mean length of a route
_LEGS = (0.2, 0.5, 0.16, 0.1, 0.04)  # how often a route has no straight wires, one, two and so on
_STARTS_ALONG = 0.7  # the share of routes whose first leg follows the tracks
_SHORT, _LONG = 0.6, 0.12  # the chance that a leg ends at each stop
_OFF_GRID = 0.4  # the share of legs along the tracks that end between stops, as at a pin
_OFF_TRACK = 0.1  # likewise, of those across them
_FAT = 0.01  # the share of shapes that are blocks of fixed metal
_FAT_WIDTHS = (2, 12)  # their sides, in widths of a wire
_CELLS_A_SPACE = 7  # of the map that keeps routes apart


class Rules(NamedTuple):
    """In database units, with x along the tracks."""

    width: int
    space: int
    pitch: int
    stop: int  # the pitch of the tracks that cross these
    pad: tuple[int, int]  # half the sides of a via's


class Pattern(NamedTuple):
    rects: Ints  # all the metal
    legs: Ints  # net, x0, y0, x1, y1: centre lines. Each end of a route is a leg of no length, with a via.
    blocks: Ints


def make_pattern(rules: Rules, side: int, seed: int) -> Pattern:
    """A square of routes that keep their spacing. The seed also chooses how crowded it is. It may be empty."""
    random, cell = np.random.default_rng(seed), max(rules.space // _CELLS_A_SPACE, 1)
    taken = np.zeros((side // cell + 1,) * 2, bool)
    routes = _COVERS[seed % len(_COVERS)] * side**2 / (_ROUTE_PITCHES * rules.pitch * rules.width)
    rects, legs, blocks = [], [], []
    for net in range(int(routes * (_TRIES if seed % len(_COVERS) > 1 else 1))):
        x, y = (int(random.integers(max(side // pitch, 1))) * pitch for pitch in (rules.stop, rules.pitch))
        if random.random() < _FAT:
            along, across = (random.integers(*_FAT_WIDTHS, 2) * rules.width).tolist()
            lines, boxes = [], [(x, y, x + along, y + across)]
        else:
            lines = _walk(rules, random, x, y)
            boxes = [_drawn(rules, line) for line in lines]
        if _claim(taken, boxes, cell, rules.space):
            rects += boxes
            legs += [(net, *line) for line in lines]
            blocks += [] if lines else boxes
    return Pattern(np.array(rects), np.array(legs), np.array(blocks, np.int64).reshape(-1, 4))


def _walk(rules: Rules, random: np.random.Generator, x: int, y: int) -> list[tuple[int, int, int, int]]:
    """Legs that take turns along and across the tracks, and never turn back."""
    lines, is_along = [(x, y, x, y)], random.random() < _STARTS_ALONG
    forward, upward = random.choice((-1, 1), 2).tolist()
    for _ in range(random.choice(len(_LEGS), p=_LEGS)):
        if is_along:
            length = int(random.geometric(random.choice((_SHORT, _LONG)))) * rules.stop
            length -= int(random.integers(rules.stop)) * (random.random() < _OFF_GRID)
            to_x, to_y = x + forward * length, y
        else:
            length = int(random.geometric(_SHORT)) * rules.pitch
            length -= int(random.integers(rules.pitch)) * (random.random() < _OFF_TRACK)
            to_x, to_y = x, y + upward * length
        lines.append((min(x, to_x), min(y, to_y), max(x, to_x), max(y, to_y)))
        x, y, is_along = to_x, to_y, not is_along
    return [*lines, (x, y, x, y)]


def _drawn(rules: Rules, line: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    x0, y0, x1, y1 = line
    along, across = rules.pad if (x0, y0) == (x1, y1) else (rules.width // 2,) * 2
    return x0 - along, y0 - across, x1 + along, y1 + across


def _claim(taken: Bools, boxes: list[tuple[int, int, int, int]], cell: int, space: int) -> bool:
    """Take the cells under some boxes, if they are inside the square and nothing is too near."""
    reach = space - cell
    for x0, y0, x1, y1 in boxes:
        if min(x0, y0) < reach or max(x1, y1) >= (len(taken) - 1) * cell:
            return False
        if taken[(x0 - reach) // cell : (x1 + reach) // cell, (y0 - reach) // cell : (y1 + reach) // cell].any():
            return False
    for x0, y0, x1, y1 in boxes:
        taken[x0 // cell : -(-x1 // cell), y0 // cell : -(-y1 // cell)] = True
    return True
