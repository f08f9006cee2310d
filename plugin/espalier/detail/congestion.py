"""Tell a chip that is short of tracks from one with a few boxed-in pins, since they need opposite costs.

In a congested place, history soon outweighs a conflict, and rip-up then spreads conflicts faster than it mends them.
A dearer conflict sends nets round that place. But a boxed-in net is freed only by pushing a third net aside.
"""

from espalier.core.arrays import Array
from espalier.detail import settings as tuned


def is_congested(counts: list[int]) -> bool:
    """Whether many nets are in conflict and their number has stopped falling, from that of each round."""
    recent = counts[-tuned.CONGESTED_ROUNDS - 1 :]
    return len(recent) > tuned.CONGESTED_ROUNDS and min(recent) > max(tuned.SLOW_FALL * recent[0], tuned.CONGESTED_NETS)


def places_of(markers: dict[int, Array], pitch: int) -> set[tuple[int, int, int]]:
    """Each net with about where its conflicts begin. A net that is found there twice running is boxed in."""
    step = tuned.SAME_PLACE * pitch
    return {(net, found["x0"].min() // step, found["y0"].min() // step) for net, found in markers.items()}
