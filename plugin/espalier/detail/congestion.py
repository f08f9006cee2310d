"""Why rip-up has stopped gaining: too few tracks, or a few boxed-in nets. The two need opposite remedies.

In a congested place, history soon outweighs a conflict, and rip-up then spreads conflicts faster than it mends them.
A dearer conflict sends nets round that place. But a boxed-in net is freed only by pushing a third net aside.
"""

from espalier.core import records
from espalier.core.arrays import Array
from espalier.detail import settings as tuned
from espalier.detail.arrays import Problem, Shape


def is_congested(counts: list[int]) -> bool:
    """Whether many nets are in conflict and their number has stopped falling, from that of each round."""
    recent = counts[-tuned.CONGESTED_ROUNDS - 1 :]
    return len(recent) > tuned.CONGESTED_ROUNDS and min(recent) > max(tuned.SLOW_FALL * recent[0], tuned.CONGESTED_NETS)


def is_deadlocked(counts: list[int]) -> bool:
    """Whether a few nets have gone through another spell of rounds with no gain."""
    since_best = len(_since_best(counts))
    return counts[-1] <= tuned.CONGESTED_NETS and since_best > 0 and since_best % tuned.ROUNDS_TO_CLEAR == 0


def has_stalled(counts: list[int], nets: int) -> bool:
    """Whether to give up, from the number of nets that were in conflict in each round.

    A boxed-in net can dodge between its neighbours for dozens of rounds, until history makes one of them push a third
    aside. Such rounds cost little beside routing a large chip again, so patience grows with the chip.
    """
    since_best = _since_best(counts)
    return len(since_best) >= tuned.PATIENCE and sum(since_best) >= tuned.STALLED_SHARE * nets


def _since_best(counts: list[int]) -> list[int]:
    return counts[counts.index(min(counts)) + 1 :]


def surroundings(problem: Problem, net: int, marker: Shape) -> Array:
    """Shapes of a net that cover a marker and some pitches round it, on its metal and those beside it."""
    rules, reach = problem.store.rules, tuned.CLEARED * problem.costs[0].pitch
    layers = [layer for layer in range(0, len(rules), 2) if abs(layer - marker.layer) <= 2]
    shapes = records.zeros(len(layers), Shape)
    shapes["layer"], shapes["net"], shapes["reach"] = layers, net, rules["reach"][layers]
    shapes["x0"], shapes["y0"] = marker.x0 - reach, marker.y0 - reach
    shapes["x1"], shapes["y1"] = marker.x1 + reach, marker.y1 + reach
    return shapes


def places_of(markers: dict[int, Array], pitch: int) -> set[tuple[int, int, int]]:
    """Each net with about where its conflicts begin. A net that is found there twice running is boxed in."""
    step = tuned.SAME_PLACE * pitch
    return {(net, found["x0"].min() // step, found["y0"].min() // step) for net, found in markers.items()}
