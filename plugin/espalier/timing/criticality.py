"""Turn slacks into weights, so that a router can weigh a picosecond against a length of wire."""

import numpy as np

from espalier.core.arrays import Floats

# A pin's criticality falls by e for each such share of the period by which its slack is better than the worst.
_FALLOFF = 0.04
_STAGES_IN_A_PATH = 20
CRITICAL_SHARE = 4 * _FALLOFF


def delay_weights(slacks: Floats, period: float, worth: float) -> Floats:
    """The cost of a ps of delay at each sink, if the whole period is worth `worth`.

    The period falls only if every critical path gets faster, so the worth is shared among the paths that run side by
    side. A design that meets its constraints with room to spare is weighted as if its worst slack were zero.
    """
    lateness = (slacks - min(slacks.min(initial=0.0), 0.0)) / period
    criticality = np.where(lateness < CRITICAL_SHARE, np.exp(-np.minimum(lateness, 1) / _FALLOFF), 0.0)
    return criticality * worth / period / max(criticality.sum() / _STAGES_IN_A_PATH, 1.0)
