"""Turn a whole frontline onto another layer, with its bits in the same order or the reverse."""

from typing import NamedTuple

import numpy as np

from espalier.bus.march.packing import NO_ROOM, UNMOVED, Lay, copy_row, narrow, pack, reach
from espalier.bus.march.paths import CostWeights, Path, path_cost
from espalier.bus.march.space import SHORTEST, Space
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

# A move is a row. Frontline FRONT runs with HEADING to near the place LINE and turns onto the layer ONTO. It may slide
# SLACK from there, the way of PUSH. It then runs to the port GOAL, unless that is OPEN. Of the moves with one KEY, only
# the first that works is kept.
FRONT, HEADING, LINE, ONTO, ORDER, PUSH, SLACK, GOAL, KEY = range(9)
OPEN = -1
_MOST_PUSHES = 6


class Fronts(NamedTuple):
    """Paths with one number of rows. Each one's last row is a frontline, whose tracks may still be pushed on.

    Attributes:
        windows: in which those tracks must stay. For a port, whose tracks are settled, where it may turn.
        moves: that made them.
    """

    layers: Ints
    at: Ints
    windows: Ints
    moves: Ints
    costs: Floats


class Goals(NamedTuple):
    """The ports to end on. `layers` and `at` have the rows that end a path: a port's tracks, and its pins if any."""

    layers: Ints
    at: Ints
    windows: Ints


def empty_fronts(count: int, rows: int, bits: int) -> Fronts:
    shapes = (count, rows), (count, rows, bits), (count, 2, bits), (count, KEY + 1)
    layers, at, windows, moves = (np.zeros(shape, np.int64) for shape in shapes)
    return Fronts(layers, at, windows, moves, np.zeros(count))


@kernel
def try_moves(space: Space, weights: CostWeights, fronts: Fronts, goals: Goals, moves: Ints, made: Fronts) -> int:
    """Fill `made` with the first moves that work, and return their number."""
    count, rows = 0, fronts.layers.shape[1]
    for move in moves:
        is_known = False
        for earlier in range(count):
            is_known |= made.moves[earlier, KEY] == move[KEY]
        if is_known:
            continue
        path = Path(made.layers[count], made.at[count])
        copy_row(path.layers, fronts.layers[move[FRONT]])
        copy_row(path.at.reshape(-1), fronts.at[move[FRONT]].reshape(-1))
        path.layers[rows] = move[ONTO]
        window = _window(space, fronts, move)
        if move[GOAL] != OPEN:
            copy_row(path.layers[rows + 1 :], goals.layers[move[GOAL]])
            copy_row(path.at[rows + 1 :].reshape(-1), goals.at[move[GOAL]].reshape(-1))
            narrow(window, goals.windows[move[GOAL]])
        if not _turn(space, fronts, move, path, window):
            continue
        made.costs[count] = path_cost(space.rules, weights, path)
        if made.costs[count] < np.inf:
            if rows > 2:
                narrow(window, reach(space, path.layers[rows - 1], path.at[rows - 1], path.at[rows - 2], move[HEADING]))
            copy_row(made.windows[count].reshape(-1), window.reshape(-1))
            copy_row(made.moves[count], move)
            count += 1
            if count == len(made.costs):
                break
    return count


@kernel
def _window(space: Space, fronts: Fronts, move: Ints) -> Ints:
    """Where the new segment's tracks may lie: near the line, and far enough on from the last turn."""
    front = move[FRONT]
    window = np.empty((2, fronts.at.shape[2]), np.int64)
    for bit in range(window.shape[1]):
        low, high = move[LINE] - move[SLACK], move[LINE] + move[SLACK]
        if fronts.at.shape[1] > 2:
            nearest = fronts.at[front, -2, bit] + move[HEADING] * space.rules[fronts.layers[front, -1], SHORTEST]
            low, high = (max(low, nearest), high) if move[HEADING] > 0 else (low, min(high, nearest))
        window[0, bit], window[1, bit] = low, high
    if fronts.at.shape[1] == 2:
        narrow(window, fronts.windows[front])
    return window


@kernel(allocates=False)
def _turn(space: Space, fronts: Fronts, move: Ints, path: Path, window: Ints) -> bool:
    """Each of the two segments sets how far the other must run, so pack them in turn until neither moves."""
    new, earlier = fronts.layers.shape[1], fronts.moves[move[FRONT]]
    lay, old_lay = (
        Lay(move[ONTO], move[ORDER], move[PUSH], False),
        Lay(earlier[ONTO], earlier[ORDER], earlier[PUSH], False),
    )
    at = path.at
    for bit in range(at.shape[1]):
        at[new, bit] = move[LINE]
    for _ in range(_MOST_PUSHES):
        if pack(space, lay, at[new - 1], at[new - 1 if move[GOAL] == OPEN else new + 1], window, at[new]) == NO_ROOM:
            return False
        if new == 2:
            return True
        outcome = pack(space, old_lay, at[new - 2], at[new], fronts.windows[move[FRONT]], at[new - 1])
        if outcome in (NO_ROOM, UNMOVED):
            return outcome == UNMOVED
    return False
