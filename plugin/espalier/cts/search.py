"""Local search: which moves to try on which nodes, and for how many rounds. A round takes O(n log n) for n pins."""

import math

import numpy as np
from scipy.spatial import cKDTree

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.elmore import sum_from_root
from espalier.cts import moves, params
from espalier.cts.heat import HeatAt, set_heat
from espalier.cts.problem import Problem
from espalier.cts.state import BUFFER, GATE, NEEDS_PLACE, NONE, SINK, State
from espalier.cts.update import commit, evaluate, mark, refresh, undo
from espalier.cts.weights import Weights

_ADDING_MOVES = (moves.SPLIT, moves.INSERT, moves.BRANCH_OFF)


class Search:
    """Rounds of random moves on the trees of one problem, always in the same sequence."""

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self._problem, self._weights, self._rng = problem, weights, np.random.default_rng(0)
        pins, goals = max(len(problem.loads), 1), problem.goals
        share = min(params.FULL_SEARCH_PINS / pins, 1.0) ** params.MOVES_EXPONENT
        of_rounds = max(share, params.LEAST_ROUNDS)
        self._rounds = params.ROUNDS[goals.objective] * of_rounds * goals.effort
        self._thoroughness = float(np.clip(params.THOROUGH_PINS / pins, *params.THOROUGHNESS)) * share / of_rounds
        self._priority_nodes = params.PRIORITY_NODES + int(
            params.PRIORITY_SHARE * max(pins - params.FULL_SEARCH_PINS, 0)
        )
        self.is_large = pins > params.MANY_PINS
        self._span = 1.0 if self.is_large else min(self._rounds / params.FEW_ROUNDS, of_rounds)

    def run(self, state: State, start: float, end: float, share: float, heat: HeatAt | None = None) -> State:
        """Spend a share of all rounds between two points of progress. At the end of 1, mend slews and tidy up.

        With `heat`, the wires' resistances follow that map as the cells move.
        """
        for progress in np.linspace(start, end, max(round(share * self._rounds), 1) + 1)[1:]:
            state = self._round(state, 1 - self._span * (1 - progress), self._thoroughness, heat)
        return self._tidy(state, heat) if end == 1 else state

    def run_on_worst(self, state: State, start: float, end: float, share: float) -> State:
        """Like `run`, with moves only round the most critical pins. In a large tree those few set the period."""
        for progress in np.linspace(start, end, max(round(share * self._rounds), 1)):
            state = self._round(state, progress, 0.0, None, only_steepest=True)
        return self._tidy(state, None)

    def _tidy(self, state: State, heat: HeatAt | None) -> State:
        slow, share_left = math.inf, params.MENDING_SHARE if self.is_large else 1.0
        while 0 < (left := _too_slow(state).sum()) < share_left * slow:
            state, slow = self._round(state, 1.0, 0.0 if self.is_large else self._thoroughness, heat), left
        _drop_idle_buffers(state)
        return state

    def _round(
        self, state: State, progress: float, thoroughness: float, heat: HeatAt | None, *, only_steepest: bool = False
    ) -> State:
        state, priorities = self._weights.prepare(state, progress)
        refresh(state)
        tries = self._choose_moves(state, priorities, thoroughness, only_steepest)
        if len(tries):
            state = state.with_room(int(np.isin(tries[:, 1], _ADDING_MOVES).sum()) // 2 + 8)
            first, none_at = params.PROPAGATION_THRESHOLD
            first *= params.ROUTED_THRESHOLD if state.settings[0].route_weight else 1.0
            state.settings["propagation_threshold"] = first * (none_at - progress) * self._problem.stage_delay
            try_in_any_order(state, tries, self._rng, to_leaves=self.is_large)
            state.settings["propagation_threshold"] = 0.0
        refresh(state)
        if heat:
            set_heat(state, heat)
        return state

    def _choose_moves(self, state: State, priorities: Floats, thoroughness: float, only_steepest: bool) -> Ints:
        """Rows of (node, move): a random sample, and many more for the nodes of highest priority."""
        nodes, is_live = state.nodes, state.nodes["parent"] != NONE
        is_free = is_live & (state.specs["is_fixed"] == 0)
        ranks = np.argsort(np.argsort(-priorities * is_free, kind="stable"))
        most = params.PRIORITY_NODES if only_steepest else self._priority_nodes
        has_priority = (ranks < most) & is_free & (priorities > 0)
        is_steepest = has_priority & (ranks < params.PRIORITY_NODES)
        is_slow_sink = (
            is_free & (nodes["kind"] == SINK) & (nodes["routed_slew"] > params.STRAY_SLEW * nodes["max_slew"])
        )
        is_buffer = is_live & (nodes["kind"] == BUFFER)
        is_free_buffer = is_buffer & is_free & ~_drives_any(state, is_live & ~is_free)
        is_free_sink, is_slow = is_free & (nodes["kind"] == SINK), is_free_buffer & _too_slow(state)
        drives_priority, drives_steepest = _drives_any(state, has_priority), _drives_any(state, is_steepest)
        usual = (is_free_buffer, params.BUFFER_MOVES, thoroughness)
        others = [
            (is_slow, params.SLOW_BUFFER_MOVES, 1.0),
            (is_buffer & ~is_free_buffer, params.FIXED_BUFFER_MOVES, thoroughness),
            (is_live & (nodes["kind"] == GATE), params.GATE_MOVES, thoroughness),
            (is_free_sink, params.SINK_MOVES, thoroughness),
        ]
        if not self.is_large:
            choices = [
                usual,
                (is_free_buffer & drives_priority, params.BUFFER_MOVES, params.PRIORITY_BUFFER_RATE),
                *others,
                (has_priority | is_slow_sink, params.PRIORITY_MOVES, 1.0),
            ]
        else:  # a move on the trunk retimes all below it, and `trunk` has made those that pay
            is_leaf = is_free_buffer & (nodes["sinks"] == nodes["fanout"])
            choices = [
                *others,
                (is_leaf, params.LEAF_MOVES, thoroughness),
                (is_leaf & drives_priority, params.PRIORITY_LEAF_MOVES, 1.0),
                (is_free_sink & drives_priority[nodes["parent"]], params.SIBLING_MOVES, 1.0),
                (is_free_sink & drives_steepest[nodes["parent"]], params.SIBLING_MOVES, 2 * params.STEEPEST_RATE),
                (has_priority, params.LOCAL_PRIORITY_MOVES, 1.0),
                (is_slow_sink, params.PRIORITY_MOVES, 1.0),
            ]
        if self._priority_nodes > params.PRIORITY_NODES:
            choices += [
                (is_free_buffer & drives_steepest, params.BUFFER_MOVES, params.STEEPEST_RATE),
                (is_steepest, params.PRIORITY_MOVES, params.STEEPEST_RATE),
            ]
        return draw_moves(choices, self._rng)


def draw_moves(choices: list[tuple[Bools, dict[str, float], float]], rng: np.random.Generator) -> Ints:
    """Rows of (node, move). A choice is some nodes, how often each move is tried on one, and a factor on that."""
    tries = []
    for chosen, rates, scale in choices:
        numbers = np.flatnonzero(chosen)
        for move, rate in rates.items():
            repeated = np.repeat(numbers, (rate * scale + rng.random(len(numbers))).astype(int))
            tries.append(np.c_[repeated, np.full(len(repeated), moves.MOVES.index(move))])
    return np.concatenate(tries)


def try_in_any_order(state: State, tries: Ints, rng: np.random.Generator, *, to_leaves: bool = False) -> None:
    """Keep those of these (node, move) that lower the cost. With `to_leaves`, a sink joins only nets that have one."""
    if not len(tries):
        return
    nodes, (tried, rows) = state.nodes, np.unique(tries[:, 0], return_inverse=True)
    near = nearest_drivers(state, tried)
    if to_leaves:
        is_barred = (nodes["kind"][tried] == SINK)[:, None] & (nodes["sinks"][near] == 0)
        near = np.where(is_barred, nodes["parent"][tried][:, None], near)
        near = np.take_along_axis(near, np.argsort(is_barred, axis=1, kind="stable"), axis=1)
    moves.try_moves(state, rng.permutation(np.c_[tries, rows]), near)


def size_levels(state: State) -> None:
    """Raise the least size of each level of a balanced tree, while the latency gained pays for the power.

    No move can do this, since one larger buffer alone would only add skew.
    """
    nodes, run = state.nodes, state.settings[0]
    before, run.violation_weight = run.violation_weight, params.LEVEL_VIOLATION_WEIGHT / max(run.registers, 1)
    refresh(state)
    depths = sum_from_root(nodes["parent"], np.ones(len(nodes)))
    is_free = (nodes["kind"] == BUFFER) & (state.specs["last_size"] == 0)
    for depth in np.tile(np.unique(depths[is_free])[::-1], params.LEVEL_SIZING_PASSES):
        level = np.flatnonzero(is_free & (depths == depth))
        sizes = np.unique(np.linspace(nodes["cell"][level].min(), run.buffers - 1, params.LEVEL_SIZES + 1).round())
        changes = []
        for size in sizes:
            changes.append(_upsize(state, level, int(size)))
            undo(state)
        if min(changes) < 0:
            _upsize(state, level, int(sizes[np.argmin(changes)]))
            commit(state)
    run.violation_weight = before
    refresh(state)


def nearest_drivers(state: State, numbers: Ints) -> Ints:
    """For each node, the drivers nearest to it in the branch that it is a load of; its parent where those run out."""
    nodes = state.nodes
    drivers = np.flatnonzero(nodes["kind"] > SINK)
    apart = 2 * (np.ptp(nodes["out_x"]) + np.ptp(nodes["out_y"]) + np.ptp(nodes["x"]) + np.ptp(nodes["y"])) + 1
    index = cKDTree(np.c_[nodes["out_x"][drivers], nodes["out_y"][drivers], apart * nodes["branch"][drivers]])
    parents = nodes["parent"][numbers].astype(np.int64)
    places = np.c_[nodes["x"][numbers], nodes["y"][numbers], apart * nodes["branch"][parents]]
    distances, found = index.query(places, params.NEIGHBOURS + 1, p=1, distance_upper_bound=apart)
    near = np.where(np.isfinite(distances), np.r_[drivers, NONE][found], parents[:, None])
    # Moving a node to itself or to its own parent is no move, so those come last.
    is_idle = (near == numbers[:, None]) | (near == parents[:, None])
    order = np.argsort(is_idle, axis=1, kind="stable")[:, : params.NEIGHBOURS]
    return np.ascontiguousarray(np.take_along_axis(near, order, axis=1))


def _upsize(state: State, level: Ints, size: int) -> float:
    for buffer in level[state.nodes["cell"][level] < size]:
        mark(state, buffer, NEEDS_PLACE)
        state.nodes["cell"][buffer] = size
    return evaluate(state, math.inf)


def _drop_idle_buffers(state: State) -> None:
    """Remove the buffers that drive nothing, unless their load is worth its power as a delay."""
    nodes = state.nodes
    idle = np.flatnonzero((nodes["kind"] == BUFFER) & (nodes["fanout"] == 0) & (state.specs["is_fixed"] == 0))
    if len(idle):
        tries = np.c_[idle, np.full(len(idle), moves.REMOVE), np.arange(len(idle))]
        moves.try_moves(state, tries, nearest_drivers(state, idle))


def _too_slow(state: State) -> Bools:
    """Which nodes drive a pin whose slew is well over its limit."""
    return _drives_any(state, state.nodes["routed_slew"] > params.SLEW_TOLERANCE * state.nodes["max_slew"])


def _drives_any(state: State, pins: Bools) -> Bools:
    return np.isin(state.nodes["number"], state.nodes["parent"][pins])
