"""Size the buffers of a whole level at once, which the search cannot: one alone would only add skew."""

import math

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.tree import sum_from_root
from espalier.cts.links import attach_all
from espalier.cts.search import refresh
from espalier.cts.settling import keep, settle, take_back
from espalier.cts.state import BUFFER, REPLACE, State

_PASSES = 2  # a level's best size depends on the next one's
_VIOLATION_PRICE = 30.0  # in registers' shares of the tree
_MOST_SIZES = 8  # that are tried for a level, so that a rich library costs no more


def size_levels(state: State) -> None:
    """Raise the least size of each level of a balanced tree, while the latency gained pays for the power."""
    nodes, settings = state.nodes, state.settings[0]
    before, settings["violation_price"] = settings["violation_price"], _VIOLATION_PRICE / max(settings["mean_count"], 1)
    refresh(state)
    depths = sum_from_root(nodes["parent"], np.ones(len(nodes)))
    free = (nodes["kind"] == BUFFER) & (state.wishes["last_size"] == 0)
    for depth in np.tile(np.unique(depths[free])[::-1], _PASSES):
        level = np.flatnonzero(free & (depths == depth))
        sizes = np.unique(np.linspace(nodes["cell"][level].min(), settings["buffers"] - 1, _MOST_SIZES + 1).round())
        costs = []
        for size in sizes:
            costs.append(_resize(state, level, int(size)))
            take_back(state)
        if min(costs) < 0:
            _resize(state, level, int(sizes[np.argmin(costs)]))
            keep(state)
    settings["violation_price"] = before
    refresh(state)


def _resize(state: State, level: Ints, size: int) -> float:
    for buffer in level[state.nodes["cell"][level] < size]:
        attach_all(state, level[:0], buffer, REPLACE)
        state.nodes["cell"][buffer] = size
    return settle(state, math.inf)
