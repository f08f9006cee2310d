"""MARCH's bus-based grid graph. It only guides the search, with estimates of what is to come."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.grid import Grid
from espalier.bus.march.paths import CostWeights
from espalier.bus.march.ports import Port
from espalier.bus.march.shapes import FAR, first_from
from espalier.bus.march.space import PITCH, Space
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.kernel import kernel


class Lookahead(NamedTuple):
    """`unit` and `turn` cost a unit of length and a segment. The arrays go by layer, its line, and a line across it.

    Attributes:
        barriers: the cost of the steps with too little room, summed from the first crossing.
        to_go: the least cost from there to a goal.
    """

    grid: Grid
    unit: float
    turn: float
    barriers: Floats
    to_go: Floats

    def nearest_line(self, layers: Ints, places: Floats) -> Ints:
        return np.asarray(np.abs(self.grid.lines[self.grid.axes[layers]] - places[:, None]).argmin(axis=1))

    def cost_of_run(self, layers: Ints, lines: Ints, starts: Array, ends: Array) -> Floats:
        """Only whole steps count as barriers: what blocks the others may lie beyond the run."""
        low, high, (xs, ys) = np.minimum(starts, ends), np.maximum(starts, ends), self.grid.lines
        first = np.where(self.grid.axes[layers], xs.searchsorted(low), ys.searchsorted(low))
        last = np.where(self.grid.axes[layers], xs.searchsorted(high, "right"), ys.searchsorted(high, "right")) - 1
        last = np.maximum(last, 0)
        barriers = self.barriers[layers, lines, last] - self.barriers[layers, lines, np.minimum(first, last)]
        return np.asarray(self.unit * (high - low) + barriers)


def survey(space: Space, grid: Grid, goals: list[Port], weights: CostWeights) -> Lookahead:
    """Linear in the tracks times the lines."""
    size, span = grid.lines.shape[1], max(int(np.ptp(grid.lines, axis=1).sum()), 1)
    unit, turn = max(float(weights.lengths.sum()), 0.01 / span), max(weights.segment, 1e-6)
    barriers, to_go = np.zeros((len(grid.axes), size, size)), np.full((len(grid.axes), size, size), np.inf)
    for layer, axis in enumerate(grid.axes):
        lines, breadth = grid.lines[axis], grid.breadths[layer]
        below = np.cumsum(_capacities(space, layer, lines, grid.lines[1 - axis]), axis=0)
        room = below[lines.searchsorted(lines + breadth, "right") + 1] - below[lines.searchsorted(lines - breadth)]
        # The grid is too coarse to forbid a step, but one with no room costs more than a way round the whole chip.
        barriers[layer, :, 1:] = 2 * span * unit * np.maximum(1 - room / len(weights.lengths), 0)
    for port in goals:
        axis = grid.axes[port.layer]
        along, line = grid.lines[1 - axis], grid.lines[axis].searchsorted(int(port.places.mean()))
        is_within = (along >= port.window[0].min()) & (along <= port.window[1].max())
        ways = np.where(is_within, unit * np.abs(along - port.origins.mean()), np.inf)
        to_go[port.layer, line] = np.minimum(to_go[port.layer, line], ways)
    _spread(to_go, barriers[..., 1:] + unit * np.diff(grid.lines)[1 - grid.axes, None], grid.turns, turn)
    return Lookahead(grid, unit, turn, np.cumsum(barriers, axis=2), to_go)


@kernel
def _capacities(space: Space, layer: int, lines: Ints, crossings: Ints) -> Ints:
    """How many bits fit between two crossings. Row i + 1 is for the tracks just below line i."""
    counts, taken = np.zeros((len(lines) + 2, len(crossings) - 1), np.int64), np.full(len(crossings), -FAR)
    band, pitch = 0, space.rules[layer, PITCH]
    for track in range(space.first[layer], space.first[layer + 1]):
        place = space.places[track]
        while band < len(lines) and lines[band] <= place:
            band += 1
        cell = 0
        for stretch in range(space.offsets[track], space.offsets[track + 1]):
            cell = first_from(crossings, cell, len(crossings), space.starts[stretch])
            while cell + 1 < len(crossings) and crossings[cell + 1] <= space.ends[stretch]:
                if place >= taken[cell] + pitch:
                    taken[cell] = place
                    counts[band + 1, cell] += 1
                cell += 1
    return counts


@kernel(allocates=False)
def _spread(costs: Floats, steps: Floats, turns: Bools, turn: float) -> None:
    """Bellman and Ford's method, a whole line at a time."""
    size, has_changed = costs.shape[1], True
    while has_changed:
        has_changed = False
        for layer in range(len(costs)):
            for line in range(size):
                row = costs[layer, line]
                for cell in range(size - 1):
                    row[cell + 1] = min(row[cell + 1], row[cell] + steps[layer, line, cell])
                for cell in range(size - 2, -1, -1):
                    row[cell] = min(row[cell], row[cell + 1] + steps[layer, line, cell])
                for other in range(len(costs)):
                    for cell in range(size if turns[layer, other] else 0):
                        if row[cell] + turn < costs[other, cell, line]:
                            costs[other, cell, line], has_changed = row[cell] + turn, True
