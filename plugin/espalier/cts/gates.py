"""How many copies of each integrated clock gate a tree should have.

A gate is clocked before its registers, by its own delay and that of the buffers below it, and its enable loses that
much setup slack. Clones that share its loads need fewer buffers below them. But more of the tree then lies above the
gates and never stops, so the fewest are best whose enable is not critical. Useful skew often mends an enable for
less, so clones are tried only after it, and kept only if the tree that is built with them is better.
"""

import collections
import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.cts import params
from espalier.cts.library import load_at_slew
from espalier.cts.outcome import Outcome
from espalier.cts.problem import Problem
from espalier.cts.state import RISE_DELAY, table_value
from espalier.model.clock_network import Branch, Load


class Regrouping(NamedTuple):
    """Gates that give the same clock, and the loads that each is to have. Further parts need clones."""

    gates: list[Branch]
    parts: list[list[Load]]


def merges(problem: Problem) -> list[Regrouping]:
    """Fewer gates in place of those with the same inputs, where their enable would still meet timing."""
    found = []
    for gates in _twins(problem):
        slack = min(gate.enable.slack for gate in gates if gate.enable) - params.MERGE_MARGIN * problem.stage_delay
        enough = np.flatnonzero(_lost_slack(problem, gates)[: len(gates) - 1] < slack)
        found += [_regrouping(gates, at + 1) for at in enough[:1].tolist()]
    return found


def clones(problem: Problem, outcome: Outcome) -> list[Regrouping]:
    """More gates in place of those whose enable limits a tree's period: the fewest that come nearest to mending it."""
    found = []
    for gates in _twins(problem):
        shortfall = -min(outcome.critical_gates.get(gate, 0.0) for gate in gates)
        lost = _lost_slack(problem, gates)[len(gates) - 1 :]
        if more := int(np.argmax(np.minimum(lost[0] - lost, shortfall))):
            found.append(_regrouping(gates, len(gates) + more))
    return found


def is_better(cloned: Outcome, plain: Outcome) -> bool:
    """Whether clones have won enough period for their energy, and broken nothing."""
    period, energy = (cloned.figures[name] / plain.figures[name] - 1 for name in ("model_period", "energy"))
    is_worth = period < -params.LEAST_GAIN and params.WNS_WEIGHT["timing"] * period + params.CLONE_ENERGY * energy < 0
    return is_worth and cloned.shortfalls <= plain.shortfalls


def _twins(problem: Problem) -> list[list[Branch]]:
    """The gates that may be cloned, in groups that give the same clock."""
    groups = collections.defaultdict(list)
    for branch in [] if problem.goals.keeps_gates else problem.network.branches:
        if branch.gate and branch.loads and branch.enable and branch.enable.may_clone:
            number, sizes = problem.number(branch.gate), frozenset(size.cell.name for size in branch.sizes)
            if problem.unbuffered.specs[number].last_size:
                groups[problem.branch_of[number], sizes, branch.enable.nets, branch.gate.offset].append(branch)
    return list(groups.values())


def _lost_slack(problem: Problem, gates: list[Branch]) -> Floats:
    """About what the enable loses with 1, 2 or more gates in place of these, up to one for each net of loads."""
    wire, enable, loads = problem.kit.leaf_wire, gates[0].enable, [load for gate in gates for load in gate.loads]
    assert enable
    state, spec = problem.unbuffered, problem.unbuffered.specs[problem.number(gates[0])]
    weakest, strongest = state.cells[spec.first_size], state.cells[spec.last_size - 1]
    drivable = load_at_slew(strongest, problem.slews.usual)
    own_delay = table_value(strongest, RISE_DELAY, problem.slews.usual, drivable)
    points = np.array([(load.x, load.y) for load in loads])
    total = sum(load.capacitance for load in loads) + wire.capacitance * _wire_length(points, len(points))

    counts = np.arange(1, max(min(math.ceil(total / max(drivable, 1e-9)), len(points)), len(gates)) + 1)
    levels = np.ceil(np.log(np.maximum(total / counts / max(drivable, 1e-9), 1)) / math.log(params.LEVEL_FANOUT))
    added = np.maximum(counts - len(gates), 0)
    added_load = added * weakest.capacitance + wire.capacitance * _wire_length(points, added)
    # Buffers on the enable would take back what the clock has shed, so its own driver must bear the clones.
    resistance = enable.resistance + params.ELMORE_SHARE * wire.resistance * np.ptp(points, axis=0).sum() / 2
    return own_delay + problem.stage_delay * levels + params.ENABLE_SLEW_COST * resistance * added_load


def _regrouping(gates: list[Branch], count: int) -> Regrouping:
    loads = [load for gate in gates for load in gate.loads]
    points = np.array([(load.x, load.y) for load in loads])
    parts = _equal_parts(points, np.arange(len(loads)), count)
    for place, gate in enumerate(gates[:count]):  # each takes the nearest part that is left
        parts[place:] = sorted(parts[place:], key=lambda part: math.dist(points[part].mean(axis=0), (gate.x, gate.y)))
    return Regrouping(gates, [sorted((loads[at] for at in part), key=lambda load: load.name) for part in parts])


def _wire_length(points: Floats, pins: Floats | int) -> Floats:
    """That of a Steiner tree over so many pins, spread over the points' bounding box."""
    return params.STEINER_CONSTANT * np.sqrt(pins * np.ptp(points, axis=0).prod())


def _equal_parts(points: Floats, among: Ints, count: int) -> list[Ints]:
    """Compact groups of about one size, by cutting across the longer side."""
    if count == 1:
        return [among]
    order = among[np.argsort(points[among, np.ptp(points[among], axis=0).argmax()], kind="stable")]
    cut = round(len(among) * (count // 2) / count)
    return _equal_parts(points, order[:cut], count // 2) + _equal_parts(points, order[cut:], count - count // 2)
