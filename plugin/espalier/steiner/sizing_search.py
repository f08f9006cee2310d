"""Greedy wire sizing, alone and as the guide of a growing tree."""

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel
from espalier.steiner.elmore_state import ABSENT, Net, State, attach, detach, distance, measure

_GAIN = 1 - 1e-12  # less than this is rounding


@kernel(allocates=False)
def size_greedily(net: Net, state: State, allowed: Floats) -> float:
    """From the leaves up, give each edge its best width, until no one change lowers the objective; return that."""
    best, improved = measure(net, state), True
    while improved:
        improved = False
        for point in state.order:
            if point == 0:
                break
            if distance(state.points, point, state.parents[point]) > 0:
                first = kept = state.widths[point]
                for width in allowed:
                    if width != first:
                        state.widths[point] = width
                        value = measure(net, state)
                        if value < best * _GAIN:
                            best, kept, improved = value, width, True
                state.widths[point] = kept
    return best


@kernel(allocates=False)
def grow_sized(net: Net, state: State, allowed: Floats) -> None:
    """Add every sink, each time by the connection that is fastest once the tree has been sized."""
    size = len(state.parents)
    for _ in range(1, size // 2):
        best, chosen, place = np.inf, 0, 0
        for sink in range(1, size // 2):
            for point in range(size):
                if state.parents[sink] == ABSENT and state.parents[point] != ABSENT:
                    attach(state, sink, point, True)
                    for edge in range(size):
                        state.widths[edge] = allowed[0]
                    value = size_greedily(net, state, allowed)
                    if chosen == 0 or value < best * _GAIN:
                        best, chosen, place = value, sink, point
                    detach(state, sink, point)
        attach(state, chosen, place, True)
