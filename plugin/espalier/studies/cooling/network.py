"""Trees of channels side by side, with their roots at the inlet.

Near the inlet the coolant is cold and has little wall to cool. Further on it is warmer and has more, so the dies stay
even at a low flow. TSVs take the cells whose row and column are both even, so channels run in the odd rows, the lanes,
and cross between lanes in the odd columns.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from espalier.core.arrays import Array, Bools, Ints
from espalier.studies.cooling.stack import FLUID, INLET, OUTLET, SOLID, TSV, Stack

BRANCHES = 3  # for each tree; Chen has two, which leave larger steps in temperature
_WIDE = 6  # lanes: such a tree still uses every branch after it has lost a lane on each side
SIDES = ("west", "east", "south", "north")


class Direction(NamedTuple):
    inlet: str
    is_mirrored: bool = False


DIRECTIONS = tuple(Direction(side, is_mirrored) for is_mirrored in (False, True) for side in SIDES)


class Trees(NamedTuple):
    """`leaves` has the number of lanes of each tree, and `branches` the crossings at which it divides, from 0."""

    direction: Direction
    leaves: tuple[int, ...]
    branches: Ints

    def in_use(self) -> Bools:
        """A narrow tree has fewer branches than there is room for."""
        return np.array([np.diff(_channel_counts(leaves)) > 0 for leaves in self.leaves])

    def borders(self) -> Ints:
        """The trees that may trade a lane with the next."""
        is_wide = np.array(self.leaves) >= _WIDE
        return np.flatnonzero(is_wide[:-1] & is_wide[1:])

    def moved(self, moves: Ints) -> "Trees":
        """With each branch that is in use moved on, and then each border. Branches that pass change roles."""
        branches, leaves, in_use = self.branches.copy(), np.array(self.leaves), self.in_use()
        along, across = np.split(moves, [in_use.sum()])
        branches[in_use] += along
        leaves[self.borders()] += across
        leaves[self.borders() + 1] -= across
        for row, used in zip(branches, in_use, strict=True):
            row[used] = np.sort(row[used])
        return Trees(self.direction, tuple(leaves.tolist()), branches)


def lattice(stack: Stack, direction: Direction) -> tuple[int, int]:
    """The number of lanes, and of crossings along each."""
    rows, columns = stack.shape
    return (rows // 2, columns // 2) if direction.inlet in SIDES[:2] else (columns // 2, rows // 2)


def even_trees(stack: Stack, direction: Direction, leaves: int) -> Trees:
    """Trees of about that many leaves, which would suit uniform power. With one leaf, they are straight channels.

    A wall is warmer than the coolant by 1 / channels, and the coolant warms linearly. Each branch lies where the sum
    of the two stays level.
    """
    lanes, crossings = lattice(stack, direction)
    widths = np.diff(np.rint(np.linspace(0, lanes, max(1, round(lanes / leaves)) + 1))).astype(int)
    films = 1 / np.array([_channel_counts(width) for width in widths.tolist()])
    shares = (1 - (films[:, :-1] + films[:, 1:]) / 2) / (1 - films[:, -1:] / 2)
    return Trees(direction, tuple(widths.tolist()), (shares * crossings).astype(np.int64))


def draw(stack: Stack, trees: Trees) -> Array:
    """The kind of each cell."""
    lanes, crossings = lattice(stack, trees.direction)
    cells = np.full((2 * lanes + 1, 2 * crossings + 1), SOLID, np.int8)
    cells[::2, ::2] = TSV
    first = 0
    for leaves, branches in zip(trees.leaves, trees.branches.tolist(), strict=True):
        _draw_tree(cells[first : first + 2 * leaves], leaves, branches)
        first += 2 * leaves
    cells[1::2, 0] *= INLET
    cells[1::2, -1] *= OUTLET
    cells = cells[:: -1 if trees.direction.is_mirrored else 1, :: -1 if trees.direction.inlet in SIDES[1::2] else 1]
    cells = np.ascontiguousarray(cells if trees.direction.inlet in SIDES[:2] else cells.T)
    if stack.forbidden:
        _go_round(stack, cells)
    return cells


@functools.cache
def _channel_counts(leaves: int) -> tuple[int, ...]:
    return tuple(round(leaves ** (level / BRANCHES)) for level in range(BRANCHES + 1))


@functools.cache
def _rows(leaves: int, channels: int) -> list[int]:
    return [2 * ((2 * channel + 1) * leaves // (2 * channels)) + 1 for channel in range(channels)]


@functools.cache
def _links(leaves: int, before: int, after: int) -> list[int]:
    """The rows that join each channel to the nearest on the other side of a branch."""
    rows: set[int] = set()
    for these, those in itertools.permutations((_rows(leaves, before), _rows(leaves, after))):
        for row in these:
            gap = min(abs(row - other) for other in those)
            for other in {row - gap, row + gap} & set(those):
                rows.update(range(min(row, other), max(row, other) + 1))
    return sorted(rows)


def _draw_tree(band: Array, leaves: int, branches: list[int]) -> None:
    start = 0
    for (before, after), crossing in zip(itertools.pairwise(_channel_counts(leaves)), branches, strict=True):
        if after > before:
            column = 2 * crossing + 1
            band[_rows(leaves, before), start:column] = FLUID
            band[_links(leaves, before, after), column] = FLUID
            start = column
    band[1::2, start:] = FLUID


def _go_round(stack: Stack, cells: Array) -> None:
    """Fill each forbidden box, and ring it with a channel."""
    is_barred = np.zeros(cells.shape, bool)
    for left, bottom, right, top in stack.forbidden:
        (x0, x1), (y0, y1) = _ring(stack, 0, left, right), _ring(stack, 1, bottom, top)
        inner = cells[max(y0, 1) : min(y1 + 1, len(cells) - 1), max(x0, 1) : min(x1 + 1, cells.shape[1] - 1)]
        inner[:] = FLUID
        is_barred[y0 + 1 : y1, x0 + 1 : x1] = True
    cells[is_barred] = SOLID
    cells[::2, ::2] = TSV
    _drop_still_water(cells)


def _ring(stack: Stack, axis: int, low: float, high: float) -> tuple[int, int]:
    """The nearest odd cells that lie wholly below and above a span. Either may be just off the die."""
    edges = stack.edges(axis)
    below, above = int(np.searchsorted(edges[1:], low, "right")) - 1, int(np.searchsorted(edges[:-1], high))
    return (below - 1) | 1, above | 1


def _drop_still_water(cells: Array) -> None:
    """Remove dead ends, and parts that lack an inlet or an outlet."""
    while True:
        wet = np.pad(cells > 0, 1).astype(np.int8)
        neighbours = wet[:-2, 1:-1] + wet[2:, 1:-1] + wet[1:-1, :-2] + wet[1:-1, 2:]
        if not (is_dead := (cells == FLUID) & (neighbours < 2)).any():
            break
        cells[is_dead] = SOLID
    parts, _ = ndimage.label(cells > 0)
    through = np.intersect1d(parts[cells == INLET], parts[cells == OUTLET])
    cells[(cells > 0) & ~np.isin(parts, through)] = SOLID
