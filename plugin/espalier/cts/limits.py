"""The hard limits on a tree: the width of its pulses, and which limits it has failed to keep."""

from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.tree import sum_from_root
from espalier.cts.assembly import LIMIT_SHARE, Assembly
from espalier.cts.moves import MAX_FANOUT
from espalier.cts.search import refresh
from espalier.cts.state import BUFFER, NONE, State
from espalier.model.clock_network import Load

_SHARPENINGS = (1.0, 0.8, 0.64, 0.5)
_FIRST_DOUBT = 1.25  # of the model before the timer has corrected it


def has_narrow_pulses(state: State, doubt: float) -> bool:
    """Whether some pin's pulse would be too narrow if the tree changed pulses `doubt` times as much as it does."""
    return _shortfall(state, doubt) > 0


def grow_for_pulses(assembly: Assembly, grow: Callable[[], State]) -> State:
    """The first tree with wide enough pulses as edges get sharper, or else the nearest; later ones are grown like it.

    A sharper edge distorts a pulse less in each buffer, but may take more buffers.
    """
    trees = {}
    for share in _SHARPENINGS:
        assembly.sharpen(share)
        trees[share] = grow()
        if not has_narrow_pulses(trees[share], _FIRST_DOUBT):
            break
    best = min(trees, key=lambda share: _shortfall(trees[share], _FIRST_DOUBT))
    assembly.sharpen(best)
    return trees[best]


def calibrate_pulses(state: State, bare: State, pins: Ints, falling_delays: Floats) -> None:
    """Move the limits that `bare` has on each pin's pulse by the error in the model, once that is calibrated."""
    refresh(state)
    nodes, count = state.nodes, len(bare.nodes)
    falls, parents = nodes["arrival"] + nodes["duty"], nodes["parent"][pins]
    seen = np.nan_to_num(falling_delays - (falls[pins] - falls[parents]))
    by_net = np.bincount(parents, seen, len(nodes)) / np.maximum(np.bincount(parents, minlength=len(nodes)), 1)
    errors = np.where(nodes["parent"] != NONE, by_net[nodes["parent"]], 0.0)  # for the pins that were not timed
    errors[pins] = seen
    errors = sum_from_root(nodes["parent"], errors)
    for limit in ("least_duty", "most_duty"):
        state.wishes[limit][:count] = bare.wishes[limit] - errors[:count]


def broken_limits(assembly: Assembly, state: State) -> dict[str, list[Load]]:
    """For each kind of limit that a calibrated tree breaks, the loads at or below the breaks, but for frozen nets."""
    nodes, wishes, bare, count = state.nodes, state.wishes, assembly.bare.wishes, len(assembly.loads)
    cells, drives = state.cells[["max_load", "max_fanout"]][nodes["cell"]], nodes["fanout"] > 0
    drives &= ~np.isin(nodes["number"], [assembly.number(each) for each in assembly.network.branches if each.frozen])
    branches = assembly.network.branches
    for branch in branches:  # what the tree asks of a port with no driving cell is no limit of the user's
        if not (branch.cell or branch.drive.cell):
            given = branch.limits, assembly.network.limits
            load, fanout = min(each.load for each in given), min(each.fanout for each in given)
            cells[assembly.number(branch)] = LIMIT_SHARE * load, fanout
    slews = [min(load.max_slew, branch.max_slew) for branch in branches for load in branch.loads]
    on_buffers = np.array([branch.max_slew for branch in branches])[nodes["branch"]]
    slow_buffers = (nodes["kind"] == BUFFER) & (nodes["slew"] > on_buffers)
    # The limits in the state keep a share in reserve, which is not the user's.
    least, most = (
        wishes[limit][:count] + bare[limit][:count] * (1 / LIMIT_SHARE - 1) for limit in ("least_duty", "most_duty")
    )

    def below(drivers: np.ndarray) -> np.ndarray:
        return sum_from_root(nodes["parent"], 1.0 * (drives & drivers))[nodes["parent"][:count]] > 0

    broken = {
        "transition": (nodes["slew"][:count] > slews) | below(slow_buffers),
        "pulse width": (nodes["duty"][:count] < least) | (nodes["duty"][:count] > most),
        "capacitance": below(LIMIT_SHARE * nodes["load"] > cells["max_load"]),
        "fanout": below((nodes["fanout"] > cells["max_fanout"]) & (cells["max_fanout"] < MAX_FANOUT)),
    }
    free = np.array([not branch.frozen for branch in assembly.network.branches for _ in branch.loads], bool)
    pins = {kind: np.flatnonzero(at & free) for kind, at in broken.items()}
    return {kind: [assembly.loads[pin] for pin in found] for kind, found in pins.items() if len(found)}


def _shortfall(state: State, doubt: float) -> float:
    duty, wishes = doubt * state.nodes["duty"], state.wishes
    return float(np.maximum(wishes["least_duty"] - duty, duty - wishes["most_duty"]).max(initial=0.0))
