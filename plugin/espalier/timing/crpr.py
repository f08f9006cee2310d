"""Clock reconvergence pessimism removal (CRPR): a path that two clock pins share cannot be both early and late."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

_NONE = -1
_CACHE_SLOTS = 32_749  # a prime, so that pairs of drivers spread over them


def common_delays(parents: Ints, latencies: Floats, outputs: Floats, ones: Ints, others: Ints) -> Floats:
    """For each pair of clock pins, the delay that their paths share: the CRPR credit, once scaled by the derates.

    The tree has a node for each pin, with the cell behind it. `parents` is -1 at a root, `latencies` is the arrival at
    each pin, and `outputs` that at its cell's output. Each new pair of drivers costs the tree's depth.
    """
    depths, above = np.zeros(len(parents), np.int64), parents
    while (live := above != _NONE).any():
        depths += live
        above = np.where(live, parents[above], _NONE)
    # A pin that drives nothing shares what its driver does, and far fewer pairs of drivers occur than of pins.
    drivers = np.where(np.isin(np.arange(len(parents)), parents), np.arange(len(parents)), parents)
    return _common_delays(np.c_[parents, depths, drivers], np.c_[latencies, outputs], ones, others)


@kernel
def _common_delays(tree: Ints, times: Floats, ones: Ints, others: Ints) -> Floats:
    parents, depths, drivers = tree[:, 0], tree[:, 1], tree[:, 2]
    delays, cached_pairs, cached_delays = np.zeros(len(ones)), np.full(_CACHE_SLOTS, _NONE), np.zeros(_CACHE_SLOTS)
    for index in range(len(delays)):
        one, other = ones[index], others[index]
        if depths[one] == 0 or depths[other] == 0:
            continue
        if one == other:
            delays[index] = times[one, 0]
            continue
        one, other = drivers[one], drivers[other]
        pair = one * len(tree) + other
        slot = pair % _CACHE_SLOTS
        if cached_pairs[slot] != pair:
            while one != other and one != _NONE:  # climb to their common clock pin
                if depths[one] < depths[other]:
                    one, other = other, one
                one = parents[one]
            cached_pairs[slot], cached_delays[slot] = pair, 0.0 if one == _NONE else times[one, 1]
        delays[index] = cached_delays[slot]
    return delays
