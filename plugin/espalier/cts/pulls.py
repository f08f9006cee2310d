"""The setup and hold checks that a tree must meet, and the pull that each has on its two clock pins.

The cost of timing is a soft worst slack plus a soft total slack. Both are logarithms of sums of exponentials, so their
tangents, which are plain sums of exponentials, lie above them: a move that lowers the sum lowers the cost.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.cts.state import NONE, PULL, State, records
from espalier.timing.slacks import Pairs

_BAND = 5.0  # in softnesses: a check with more to spare than this only bounds its pins
_UNSHARED = 0.8  # of a change in a clock path, about this much is not common to both pins of a check, and so is derated
_PULLS_PER_NODE, _LEAST_PULLS = 6, 10_000
_REMEMBERED_PAIRS = 32_749  # a prime, so that pairs spread over the slots


class Checks(NamedTuple):
    """Checks that lose slack as node `late` is clocked later or node `early` earlier. `slew_share` is 1 or 0."""

    late: Ints
    early: Ints
    slack: Floats
    endpoint: Ints
    slew_share: float


class Pulls(NamedTuple):
    """What some checks cost as the tree stands, and how far the others let each node move."""

    late: Ints
    early: Ints
    weight: Floats
    later: Floats
    sooner: Floats


def setup_checks(pairs: Pairs, nodes: Ints) -> Checks:
    """Setup pairs, on the tree's node numbers."""
    return Checks(nodes[pairs.launch], nodes[pairs.capture], pairs.slack, pairs.endpoint, 1.0)


def hold_checks(pairs: Pairs, nodes: Ints) -> Checks:
    """Hold pairs likewise. A slow clock edge delays launch and capture alike there, so slews are left out."""
    return Checks(nodes[pairs.capture], nodes[pairs.launch], pairs.slack, pairs.endpoint, 0.0)


def slacks_now(state: State, checks: Checks, derates: tuple[float, float], *, credit: bool = True) -> Floats:
    """Each check's slack on this tree, with the clock derates charged on the paths that its pins do not share."""
    nodes, wishes = state.nodes, state.wishes
    scale = (nodes["parent"] != NONE)[:, None] * (np.array(derates) - 1)
    times = nodes["time"][:, None] * (1 + scale)
    early = times[:, 0] + checks.slew_share * wishes["capture_gain"] * nodes["slew"]
    late = times[:, 1] + checks.slew_share * wishes["launch_gain"] * nodes["slew"]
    slacks = checks.slack + early[checks.early] - late[checks.late]
    if credit and derates[0] != derates[1]:
        shared = _shared_delays(nodes, np.c_[nodes["parent"], _depths(nodes["parent"])], checks)
        slacks += (derates[1] - derates[0]) * shared
    return slacks


def endpoint_slacks(checks: Checks, slacks: Floats) -> Floats:
    """The worst slack at each endpoint."""
    worst = np.full(checks.endpoint.max(initial=-1) + 1, np.inf)
    np.minimum.at(worst, checks.endpoint, slacks)
    return worst


def pulls_of(state: State, checks: Checks, spare: Floats, worst_price: float, total_price: float) -> Pulls:
    """The pulls of checks that have this much to spare, at these prices for a ps of worst and of total slack."""
    softness, count = state.settings[0]["softness"], len(state.nodes)
    floors = np.minimum(endpoint_slacks(checks, spare), 0.0)
    room = spare - floors[checks.endpoint]
    near = np.flatnonzero(room < _BAND * softness)
    if len(near) > (most := _LEAST_PULLS + _PULLS_PER_NODE * count):
        near = np.sort(near[np.argpartition(room[near], most)[:most]])
    endpoints, worst = checks.endpoint[near], spare.min(initial=0.0)
    own, overall = np.exp(-room[near] / softness), np.exp((worst - spare[near]) / softness)
    weight = total_price * own / (np.bincount(endpoints, own, len(floors)) + np.exp(floors / softness))[endpoints]
    weight += worst_price * overall / (overall.sum() + np.exp(worst / softness))

    room[near] = room[checks.late == checks.early] = np.inf
    later, sooner = np.full((2, count), np.inf)
    np.minimum.at(later, checks.late, room)
    np.minimum.at(sooner, checks.early, room)
    moves = checks.late[near] != checks.early[near]
    return Pulls(checks.late[near[moves]], checks.early[near[moves]], softness * weight[moves], later, sooner)


def with_pulls(state: State, all_pulls: list[Pulls], derates: tuple[float, float], boldness: float) -> State:
    """The state with these pulls and bounds on its nodes, measured from where the nodes are now.

    A node may use the share `boldness` of a check's room. At a half no check can fail, even if both its nodes move.
    """
    nodes, wishes = state.nodes, state.wishes
    derated = _UNSHARED * (nodes["parent"] != NONE)
    wishes["early_rate"], wishes["late_rate"] = (1 + derated * (derate - 1) for derate in derates)
    late, early, weight = (np.concatenate([pulls[field] for pulls in all_pulls]) for field in range(3))
    owners = np.r_[late, early]
    order = np.argsort(owners, kind="stable")
    rows = records(len(owners), PULL)
    rows["other"], rows["as_late"], rows["weight"] = (
        np.r_[early, late][order],
        order < len(late),
        np.tile(weight, 2)[order],
    )
    counts = np.bincount(owners, minlength=len(nodes))
    wishes["last_pull"] = np.cumsum(counts)
    wishes["first_pull"] = wishes["last_pull"] - counts
    wishes["late_base"] = wishes["late_rate"] * nodes["time"] + wishes["launch_gain"] * nodes["slew"]
    wishes["early_base"] = wishes["early_rate"] * nodes["time"] + wishes["capture_gain"] * nodes["slew"]
    nodes["late"] = nodes["early"] = 1.0
    wishes["latest"] = nodes["time"] + boldness * np.min([pulls.later for pulls in all_pulls], axis=0)
    wishes["earliest"] = nodes["time"] - boldness * np.min([pulls.sooner for pulls in all_pulls], axis=0)
    wishes["net_pull"] = np.bincount(late, weight, len(nodes)) - np.bincount(early, weight, len(nodes))
    return state._replace(pulls=rows)


def _depths(parents: Array) -> Ints:
    depths, above = np.zeros(len(parents), np.int64), parents
    while (live := above != NONE).any():
        depths += live
        above = np.where(live, parents[above], NONE)
    return depths


@kernel
def _shared_delays(nodes: Array, ancestry: Ints, checks: Checks) -> Floats:
    """For each check, the arrival at the last output that both clock paths pass. `ancestry` is (parent, depth)."""
    shared, count = np.zeros(len(checks.slack)), len(nodes)
    # A pin that drives nothing shares what its driver does, and far fewer pairs of drivers occur than of pins.
    heads = np.array([ancestry[at, 0] if nodes[at]["child"] == NONE else at for at in range(count)])
    pairs, arrivals = np.full(_REMEMBERED_PAIRS, NONE), np.zeros(_REMEMBERED_PAIRS)
    for index in range(len(shared)):
        late, early = checks.late[index], checks.early[index]
        if ancestry[late, 1] == 0 or ancestry[early, 1] == 0:
            continue
        if late == early:
            shared[index] = nodes[late]["time"]
            continue
        pair = heads[late] * count + heads[early]
        slot = pair % _REMEMBERED_PAIRS
        if pairs[slot] != pair:
            fork = _fork(ancestry, heads[late], heads[early])
            pairs[slot], arrivals[slot] = pair, 0.0 if fork == NONE else nodes[fork]["out_arrival"]
        shared[index] = arrivals[slot]
    return shared


@kernel(allocates=False)
def _fork(ancestry: Ints, one: int, other: int) -> int:
    """The lowest node that is at or above both, or NONE."""
    while one != other and one != NONE:
        if ancestry[one, 1] < ancestry[other, 1]:
            one, other = other, one
        one = ancestry[one, 0]
    return one
