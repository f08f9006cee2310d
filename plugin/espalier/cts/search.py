"""One round of local search: which moves to try on which nodes."""

import numpy as np
from scipy.spatial import cKDTree

from espalier.core.arrays import Bools, Floats, Ints
from espalier.cts import moves
from espalier.cts.links import attach_all
from espalier.cts.settling import keep, settle
from espalier.cts.state import BUFFER, GATE, NONE, REWIRE, SINK, SOURCE, State, with_room

_NEIGHBOURS = 6
_SLEW_TOLERANCE = 1.02
_URGENT = 48  # the nodes with the strongest pull get every move in every round

# How often each move is tried in a round.
_ON_BUFFERS = {
    moves.RESIZE_CELL: 2.0,
    moves.SHIFT: 2.0,
    moves.ADOPT_ABOVE: 0.7,
    moves.ADOPT: 0.2,
    moves.DISSOLVE: 0.6,
    moves.BYPASS: 0.2,
    moves.SPLIT: 0.4,
    moves.DELAY: 0.1,
}
_ON_OTHER_DRIVERS = {
    moves.RESIZE_CELL: 2.0,
    moves.ADOPT: 0.5,
    moves.ADOPT_ABOVE: 0.5,
    moves.SPLIT: 0.5,
    moves.DELAY: 0.3,
}
_ON_SLOW_BUFFERS = {moves.RESIZE_CELL: 2.0, moves.SPLIT: 2.0}
_ON_SINKS = {moves.ADOPT: 0.5, moves.SWAP: 0.08}
_ON_URGENT = {moves.ADOPT: 4.0, moves.ADOPT_ABOVE: 2.0, moves.SWAP: 1.0, moves.DELAY: 2.0, moves.DETACH: 3.0}


def search_once(
    state: State, urgency: Floats, rng: np.random.Generator, thoroughness: float, negligible: float
) -> State:
    """Try a random sample of moves, and many more where `urgency` is greatest. Groups and costs must be current.

    Changes of less than `negligible` ps do not spread down the tree, so refresh it afterwards.
    """
    nodes, free = state.nodes, state.wishes["stays"] == 0
    live = nodes["parent"] != NONE
    urgent = np.zeros(len(nodes), bool)
    urgent[np.argsort(-urgency * (live & free), kind="stable")[:_URGENT]] = True
    urgent &= live & free & (urgency > 0)
    is_buffer = live & (nodes["kind"] == BUFFER)
    above_urgent = np.isin(nodes["number"], nodes["parent"][urgent])
    pinned = np.isin(nodes["number"], nodes["parent"][live & ~free])
    tries = np.concatenate(
        [
            *_sample(is_buffer & free & ~pinned, _ON_BUFFERS, thoroughness, rng),
            *_sample(is_buffer & free & ~pinned & above_urgent, _ON_BUFFERS, 2.0, rng),
            *_sample(is_buffer & free & ~pinned & too_slow(state), _ON_SLOW_BUFFERS, 1.0, rng),
            *_sample(is_buffer & (~free | pinned), {moves.RESIZE_CELL: 2.0, moves.SHIFT: 2.0}, thoroughness, rng),
            *_sample(live & (nodes["kind"] == GATE), _ON_OTHER_DRIVERS, thoroughness, rng),
            *_sample(live & free & (nodes["kind"] == SINK), _ON_SINKS, thoroughness, rng),
            *_sample(urgent, _ON_URGENT, 1.0, rng),
        ]
    )
    if not len(tries):
        return state
    tried, rows = np.unique(tries[:, 0], return_inverse=True)
    neighbours = _nearest_drivers(state, tried)
    state = with_room(state, int(np.isin(tries[:, 1], (moves.SPLIT, moves.DELAY, moves.DETACH)).sum()) // 2 + 8)
    state.settings["negligible"] = negligible
    moves.try_moves(state, rng.permutation(np.c_[tries, rows]), neighbours)
    state.settings["negligible"] = 0.0
    return state


def drop_idle_buffers(state: State) -> None:
    """Remove the buffers that drive nothing, unless their load is worth its power as a delay."""
    nodes = state.nodes
    idle = np.flatnonzero((nodes["kind"] == BUFFER) & (nodes["fanout"] == 0) & (state.wishes["stays"] == 0))
    if len(idle):
        tries = np.c_[idle, np.full(len(idle), moves.BYPASS), np.arange(len(idle))]
        moves.try_moves(state, tries, _nearest_drivers(state, idle))


def too_slow(state: State) -> Bools:
    """Which nodes drive a pin whose slew is well over its limit."""
    nodes = state.nodes
    return np.isin(nodes["number"], nodes["parent"][nodes["routed_slew"] > _SLEW_TOLERANCE * nodes["max_slew"]])


def refresh(state: State, drivers: Ints | None = None) -> None:
    """Time and price the whole tree again, rewiring these drivers' nets, and sum up the groups and the mean."""
    nodes, wishes, settings = state.nodes, state.wishes, state.settings[0]
    sources = np.flatnonzero(nodes["kind"] == SOURCE)
    for driver in np.r_[sources, sources[:0] if drivers is None else drivers]:
        attach_all(state, sources[:0], driver, REWIRE)
    settle(state, np.inf)
    keep(state)
    nodes["time"][settings["mean_node"]] = nodes["time"] @ wishes["in_mean"] / max(settings["mean_count"], 1)
    groups, weights = wishes["group"], wishes["weight"]
    state.groups["weight"] = np.bincount(groups, weights, len(state.groups))
    state.groups["moment"] = np.bincount(groups, weights * (nodes["time"] - wishes["target"]), len(state.groups))


def _sample(chosen: Bools, rates: dict[int, float], scale: float, rng: np.random.Generator) -> list[Ints]:
    numbers = np.flatnonzero(chosen)
    repeated = {
        move: np.repeat(numbers, (rate * scale + rng.random(len(numbers))).astype(int)) for move, rate in rates.items()
    }
    return [np.c_[nodes, np.full(len(nodes), move)] for move, nodes in repeated.items()]


def _nearest_drivers(state: State, numbers: Ints) -> Ints:
    """For each node, the drivers nearest to it in the branch that it is a load of; its parent where those run out."""
    nodes = state.nodes
    drivers = np.flatnonzero(nodes["kind"] > SINK)
    apart = 2 * (np.ptp(nodes["out_x"]) + np.ptp(nodes["out_y"]) + np.ptp(nodes["x"]) + np.ptp(nodes["y"])) + 1
    index = cKDTree(np.c_[nodes["out_x"][drivers], nodes["out_y"][drivers], apart * nodes["branch"][drivers]])
    parents = nodes["parent"][numbers].astype(np.int64)
    places = np.c_[nodes["x"][numbers], nodes["y"][numbers], apart * nodes["branch"][parents]]
    distances, found = index.query(places, _NEIGHBOURS + 1, p=1, distance_upper_bound=apart)
    near = np.where(np.isfinite(distances), np.r_[drivers, NONE][found], parents[:, None])
    # Moving a node to itself or to its own parent is no move, so those come last.
    idle = (near == numbers[:, None]) | (near == parents[:, None])
    return np.ascontiguousarray(
        np.take_along_axis(near, np.argsort(idle, axis=1, kind="stable"), axis=1)[:, :_NEIGHBOURS]
    )
