"""Track assignment for bits: with a path's shape settled, move each segment to the tracks that cost least."""

from espalier.bus.march.packing import NO_ROOM, Lay, copy_row, narrow, pack, reach
from espalier.bus.march.paths import CostWeights, Path, path_cost
from espalier.bus.march.space import Space
from espalier.core.arrays import Ints
from espalier.core.kernel import kernel

_ANCHORS = 12
_PASSES = 2


def assign_tracks(space: Space, weights: CostWeights, path: Path, windows: tuple[Ints, Ints]) -> float:
    """Improve a path in place and return its cost, which never rises. `windows` are those of its two ports."""
    cost, last = path_cost(space.rules, weights, path), len(path.layers) - 2 - weights.ends_on_pins
    for _ in range(_PASSES):
        before = cost
        for row in range(2, last + 1):
            window = (windows[0] if row == 2 else _reach_of(space, path, row - 1, -1)).copy()
            narrow(window, windows[1] if row == last else _reach_of(space, path, row + 1, 1))
            cost = _slide(space, weights, path, row, window, cost)
        if cost >= before or last == 2:
            break
    return cost


def _reach_of(space: Space, path: Path, row: int, kept_end: int) -> Ints:
    """Where a segment's other end may go."""
    starts = path.at[row + kept_end]
    return reach(space, path.layers[row], path.at[row], starts, 1 if path.at[row - kept_end, 0] > starts[0] else -1)


@kernel
def _slide(space: Space, weights: CostWeights, path: Path, row: int, window: Ints, cost: float) -> float:
    """Pack a segment from anchors all over its window and around its present place, in both orders and directions."""
    places, best = path.at[row], path.at[row].copy()
    low, high = window[0].min(), window[1].max()
    middle, breadth = (best[0] + best[-1]) // 2, abs(best[-1] - best[0])
    for anchor in range(2 * _ANCHORS):
        start, end = (low, high) if anchor < _ANCHORS else (middle - 2 * breadth, middle + 2 * breadth)
        for way in range(4):
            for bit in range(len(places)):
                places[bit] = start + (end - start) * (anchor % _ANCHORS) // (_ANCHORS - 1)
            lay = Lay(path.layers[row], 1 - way // 2 * 2, 1 - way % 2 * 2, False)
            if pack(space, lay, path.at[row - 1], path.at[row + 1], window, places) != NO_ROOM:
                new_cost = path_cost(space.rules, weights, path)
                if new_cost < cost:
                    cost = new_cost
                    copy_row(best, places)
    copy_row(places, best)
    return cost
