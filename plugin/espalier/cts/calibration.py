"""Bias the timing model so that it agrees with the timer on the tree as it stands."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.tree import sum_from_root
from espalier.cts.search import refresh
from espalier.cts.state import BUFFER, State

_SLEW_RATIOS = (0.7, 1.4)  # a larger disagreement is the timer's answer to another question, such as an ideal slew


def calibrate(state: State, pins: Ints, delays: Floats, slews: Floats) -> float:
    """Take the timer's delay to each pin from its driver's input, and its slew. Returns how far the model erred.

    The error is the spread, over the pins, of the difference in arrival. What all the pins of a net share goes to its
    driver, so it still holds when pins come and go. A NaN teaches nothing.
    """
    nodes, count = state.nodes, len(state.nodes)
    known = np.isfinite(delays) & np.isfinite(slews)
    if not known.any():
        return 0.0
    pins, delays, slews = pins[known], delays[known], slews[known]
    parents, errors = nodes["parent"][pins], np.zeros(count)
    errors[pins] = delays - (nodes["arrival"][pins] - nodes["arrival"][parents])
    spread = float(np.ptp(sum_from_root(nodes["parent"], errors)[pins]))

    theirs, ours = np.zeros((2, count))
    np.maximum.at(theirs, parents, slews)
    np.maximum.at(ours, parents, nodes["slew"][pins])
    nodes["slew_scale"] *= np.clip(np.divide(theirs, ours, out=np.ones(count), where=theirs * ours > 0), *_SLEW_RATIOS)
    refresh(state)

    steps = delays - (nodes["arrival"][pins] - nodes["arrival"][parents])
    shared = np.bincount(parents, steps, count) / np.maximum(np.bincount(parents, minlength=count), 1)
    nodes["delay_bias"] += shared
    nodes["wire_bias"][pins] += steps - shared[parents]
    if len(buffers := nodes[nodes["kind"] == BUFFER]):
        for field in ("delay_bias", "slew_scale"):
            state.settings[field] = np.median(buffers[field])
    return spread
