"""The order of SALT's passes, as data. That also keeps the kernels' calls shallow, and so quick to compile.

The full recipe begins as Chen's does. Then it squeezes: it lets substitution shorten the tree under a looser bound,
breaks the paths that have grown too long, and substitutes again. That leaves many a local optimum for a better one.
"""

import math

import numpy as np

from espalier.core.arrays import Array

# The passes: SALT itself, its four refinements, and one more of ours.
BREAK, CANCEL, FLIP, SHIFT, SUBSTITUTE, EXCHANGE = range(6)
# KEEP takes the draft as the result if it is within the bound and the best yet, and RESUME goes back to that result.
# RESTART goes back to the draft as it was at MARK.
KEEP, RESUME, MARK, RESTART = range(6, 10)

_Step = tuple[int, float, float]  # an action, and its bound as times * eps + plus
_STEP = np.dtype(
    (np.record, [("action", "i8"), ("times", "f8"), ("plus", "f8"), ("fewest_pins", "f8"), ("most_pins", "f8")]),
    align=True,
)

_EXCHANGED_PINS = 16
_SQUEEZED_PINS = 5000  # a larger net is not squeezed, which would triple its time


def _plain(*actions: int) -> list[_Step]:
    return [(action, 1.0, 0.0) for action in actions]


def _squeeze(times: float, plus: float, *, afresh: bool = False) -> list[_Step]:
    start = [*_plain(RESTART), (BREAK, times, plus)] if afresh else _plain(RESUME)
    return [*start, (SUBSTITUTE, times, plus), *_plain(BREAK, SUBSTITUTE, KEEP)]


def _for_nets(steps: list[_Step], fewest_pins: float = 0, most_pins: float = math.inf) -> Array:
    return np.array([(*step, fewest_pins, most_pins) for step in steps], _STEP)


_SAFE = _plain(MARK, KEEP, BREAK, CANCEL, FLIP, SHIFT)
_FULL = [
    _for_nets(_plain(FLIP, SHIFT)),
    _for_nets(_plain(EXCHANGE), 0, _EXCHANGED_PINS),
    _for_nets(_SAFE + _plain(SUBSTITUTE, KEEP)),
    _for_nets(_squeeze(2, 0.1, afresh=True), 0, _SQUEEZED_PINS),
    _for_nets(_squeeze(2, 0.3), 10, _SQUEEZED_PINS),
    _for_nets(_squeeze(3, 0.5, afresh=True) + _squeeze(1.5, 0.05) + _squeeze(2, 0.2), 48, _SQUEEZED_PINS),
    _for_nets(_plain(RESUME, FLIP, SHIFT, SUBSTITUTE, KEEP), 0, _SQUEEZED_PINS),
    _for_nets(_plain(EXCHANGE, KEEP), 0, _EXCHANGED_PINS),
]

RECIPES = {
    "none": _for_nets(_plain(BREAK, KEEP)),
    "safe": _for_nets(_plain(FLIP, SHIFT) + _SAFE + _plain(KEEP)),
    "full": np.concatenate(_FULL).astype(_STEP),
}
