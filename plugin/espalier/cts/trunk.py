"""Balance a large tree's trunk by itself, where a move is cheap because no register is timed below it."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.cts import params
from espalier.cts.problem import Problem
from espalier.cts.schedule import balanced_latencies
from espalier.cts.search import draw_moves, try_in_any_order
from espalier.cts.state import BUFFER, NONE, SINK, State
from espalier.cts.update import refresh


def balance_trunk(problem: Problem, state: State) -> State:
    """The tree with the mean of each leaf net nearer to its registers' targets. The leaf nets stay as they are.

    A tree is built from below, so the errors of its upper levels shift whole regions against each other. The moves are
    those of `search`, on the reweighted squares of the errors. A round takes O(m log m) for m buffers.
    """
    rng = np.random.default_rng(0)
    for _ in range(params.TRUNK_ROUNDS):
        state = state.with_room(int((state.nodes["kind"] == BUFFER).sum()) // 4)
        with _leaves_as_sinks(problem, state) as leaves:
            run, nodes = state.settings[0], state.nodes
            run.violation_weight = params.TRUNK_VIOLATION_WEIGHT / len(problem.sinks)
            run.window_weight = params.WINDOW_WEIGHT / problem.stage_delay
            refresh(state)
            is_free = (nodes["parent"] != NONE) & (state.specs["is_fixed"] == 0)
            is_buffer = is_free & (nodes["kind"] == BUFFER) & ~np.isin(nodes["number"], nodes["parent"][~is_free])
            is_leaf = is_free & np.isin(nodes["number"], leaves)
            tries = draw_moves([(is_buffer, params.BUFFER_MOVES, 1.0), (is_leaf, params.SINK_MOVES, 1.0)], rng)
            try_in_any_order(state, tries, rng)
    return state


@contextlib.contextmanager
def _leaves_as_sinks(problem: Problem, state: State) -> Iterator[Ints]:
    """Each buffer that drives only sinks stands for them, with their weight, their mean error and their limits."""
    nodes, specs, sinks, count = state.nodes, state.specs, problem.sinks, len(state.nodes)
    parents, stage = nodes["parent"][sinks], problem.stage_delay
    below = np.bincount(parents, minlength=count)
    is_leaf = (nodes["kind"] == BUFFER) & (below > 0) & (below == nodes["fanout"])
    leaves, hidden = np.flatnonzero(is_leaf), is_leaf[parents]

    def means(values: Floats) -> Floats:
        return np.bincount(parents, values, count) / np.maximum(below, 1)

    lags = (nodes["latency"] - specs["target_latency"])[sinks]
    errors = means(lags - balanced_latencies(state, sinks))
    spread = math.hypot(
        errors[parents].std(), stage * min(params.TRUNK_FINE_SKEW, params.FINE_SKEW[problem.goals.objective])
    )
    emphasis = 1 + (errors / spread) ** 2
    weights = params.SKEW_WEIGHT / (2 * spread**2) * emphasis / emphasis[parents].sum()

    given, cells = specs.copy(), nodes[["kind", "cell", "child"]][leaves]
    specs["weight"][sinks] = np.where(hidden, 0.0, weights[parents])
    specs["weight"][leaves] = (weights * below)[leaves]
    specs["group"][parents[hidden]] = specs["group"][sinks[hidden]]
    specs["target_latency"][leaves] = (nodes["latency"] - means(lags))[leaves]
    specs["is_register"][leaves], specs["is_register"][sinks[hidden]] = below[leaves], 0
    centres, half = nodes["latency"] - errors, np.maximum(np.abs(errors), params.BALANCE_WINDOW * stage)
    specs["earliest"][leaves], specs["latest"][leaves] = (centres - half)[leaves], (centres + half)[leaves]
    added = (nodes["distortion"][sinks] - nodes["distortion"][parents])[hidden]
    for limit, tightest in (("min_distortion", np.maximum), ("max_distortion", np.minimum)):
        tightest.at(specs[limit], parents[hidden], specs[limit][sinks[hidden]] - added)
    nodes["kind"][leaves], nodes["cell"][leaves], nodes["child"][leaves] = SINK, NONE, NONE
    yield leaves
    for field in ("kind", "cell", "child"):
        nodes[field][leaves] = cells[field]
    specs[:] = given
    refresh(state)
