"""Setup and hold checks between the nodes of a tree: their slack, and their criticality in a round of search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Floats, Ints
from espalier.cts import params
from espalier.cts.state import NONE, CheckEnd, State
from espalier.timing.crpr import common_delays
from espalier.timing.slacks import Pairs

_MAX_EXPONENT = 60.0  # so that a sum of exponentials stays finite


class Checks(NamedTuple):
    """Checks that lose slack as node `late` is clocked later or node `early` earlier. `slack` is with both at 0."""

    late: Ints
    early: Ints
    slack: Floats
    endpoint: Ints
    counts_slews: bool = False


@dataclass(frozen=True)
class Timing:
    """The checks that a search serves, the slack that each hold check must keep, and the (early, late) derates."""

    setup: Checks
    hold: Checks
    hold_goals: Floats
    derates: tuple[float, float]
    period: float


class Critical(NamedTuple):
    """The near-critical checks with their weights, and how much later and sooner the others let each node be."""

    late: Ints
    early: Ints
    weight: Floats
    later: Floats
    sooner: Floats


def setup_checks(pairs: Pairs, nodes: Ints) -> Checks:
    """Setup pairs, on the tree's node numbers."""
    return Checks(nodes[pairs.launch], nodes[pairs.capture], pairs.slack, pairs.endpoint, counts_slews=True)


def hold_checks(pairs: Pairs, nodes: Ints) -> Checks:
    """Hold pairs likewise. A slow clock edge delays launch and capture alike there, so slews are left out."""
    return Checks(nodes[pairs.capture], nodes[pairs.launch], pairs.slack, pairs.endpoint)


def slacks_on(state: State, checks: Checks, derates: tuple[float, float], *, crpr: bool = True) -> Floats:
    """Each check's slack on this tree. With `crpr`, the clock path that its pins share is not derated."""
    nodes, specs = state.nodes, state.specs
    scales = 1 + (nodes["parent"] != NONE)[:, None] * (np.array(derates) - 1)
    early = nodes["latency"] * scales[:, 0] + checks.counts_slews * specs["capture_gain"] * nodes["slew"]
    late = nodes["latency"] * scales[:, 1] + checks.counts_slews * specs["launch_gain"] * nodes["slew"]
    slacks = checks.slack + early[checks.early] - late[checks.late]
    if crpr and derates[0] != derates[1]:
        common = common_delays(nodes["parent"], nodes["latency"], nodes["out_arrival"], checks.late, checks.early)
        slacks += (derates[1] - derates[0]) * common
    return slacks


def endpoint_slacks(checks: Checks, slacks: Floats) -> Floats:
    """The worst slack at each endpoint."""
    worst = np.full(checks.endpoint.max(initial=-1) + 1, np.inf)
    np.minimum.at(worst, checks.endpoint, slacks)
    return worst


def find_critical(
    state: State, checks: Checks, slacks: Floats, wns_weight: float, tns_weight: float, tail: int = 0
) -> Critical:
    """Weigh checks whose slacks, counted from their goal, are these. The weights are for one ps.

    A check's criticality is the slope of the soft WNS and TNS in its slack: its share of each sum of exponentials.
    The mean slack of the `tail` worst endpoints, their conditional value at risk, has the WNS's weight again.
    """
    tau, count = state.settings[0].tau, len(state.nodes)
    worst_at = np.minimum(endpoint_slacks(checks, slacks), 0.0)
    margins = slacks - worst_at[checks.endpoint]
    near = np.flatnonzero(margins < params.CRITICAL_RANGE * tau)
    if len(near) > (most := params.MOST_CRITICAL[0] + params.MOST_CRITICAL[1] * count):
        near = np.sort(near[np.argpartition(margins[near], most)[:most]])
    endpoints, wns = checks.endpoint[near], slacks.min(initial=0.0)
    at_endpoint, overall = np.exp(-margins[near] / tau), np.exp((wns - slacks[near]) / tau)
    endpoint_sums = np.bincount(endpoints, at_endpoint, len(worst_at)) + np.exp(worst_at / tau)
    criticality = tns_weight * at_endpoint / endpoint_sums[endpoints]
    criticality += wns_weight * overall / (overall.sum() + np.exp(wns / tau))
    if 0 < tail < len(worst_at):
        # One endpoint that no move mends would take all of the WNS's weight, and leave none for the next worst.
        above = np.minimum((worst_at - np.partition(worst_at, tail)[tail]) / tau, _MAX_EXPONENT)
        tail_sums = np.bincount(endpoints, at_endpoint, len(worst_at)) + np.exp(above)
        criticality += wns_weight / tail * at_endpoint / tail_sums[endpoints]

    margins[near] = margins[checks.late == checks.early] = np.inf
    later, sooner = np.full((2, count), np.inf)
    np.minimum.at(later, checks.late, margins)
    np.minimum.at(sooner, checks.early, margins)
    apart = checks.late[near] != checks.early[near]
    return Critical(checks.late[near[apart]], checks.early[near[apart]], tau * criticality[apart], later, sooner)


def with_checks(state: State, kinds: list[Critical], derates: tuple[float, float], slack_budget: float) -> State:
    """The state with these checks and windows on its nodes, measured from where the nodes are now."""
    nodes, specs, count = state.nodes, state.specs, len(state.nodes)
    late, early = np.concatenate([kind.late for kind in kinds]), np.concatenate([kind.early for kind in kinds])
    weight = np.concatenate([kind.weight for kind in kinds])
    owners = np.r_[late, early]
    order = np.argsort(owners, kind="stable")
    ends = records.zeros(len(owners), CheckEnd)
    ends["other"], ends["weight"] = np.r_[early, late][order], np.tile(weight, 2)[order]
    ends["is_late_end"] = order < len(late)
    counts = np.bincount(owners, minlength=count)
    specs["last_check"] = np.cumsum(counts)
    specs["first_check"] = specs["last_check"] - counts
    specs["gradient"] = np.bincount(late, weight, count) - np.bincount(early, weight, count)

    derated = params.UNSHARED_PATH * (nodes["parent"] != NONE)
    specs["early_derate"], specs["late_derate"] = (1 + derated * (derate - 1) for derate in derates)
    specs["late_base"] = specs["late_derate"] * nodes["latency"] + specs["launch_gain"] * nodes["slew"]
    specs["early_base"] = specs["early_derate"] * nodes["latency"] + specs["capture_gain"] * nodes["slew"]
    nodes["late_factor"] = nodes["early_factor"] = 1.0

    specs["latest"] = nodes["latency"] + slack_budget * np.min([kind.later for kind in kinds], axis=0)
    specs["earliest"] = nodes["latency"] - slack_budget * np.min([kind.sooner for kind in kinds], axis=0)
    return state._replace(checks=ends)
