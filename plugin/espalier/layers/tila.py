"""TILA and TILA-S: incremental layer assignment for delay and for slew.

Liu, Layer Assignment and Routing Optimization for Advanced Technologies (2018), chapter 2. A round freezes the loads,
relaxes via capacity with Lagrange multipliers, and solves a min-cost flow in which each wire sees its neighbours' last
layers. No single g-cell of wire gains enough to pay for its own vias, so the flow alone cannot lift a net: each round
first gives whole nets their layers by the tree program.
"""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.layers.delay import Sensitivity, Wiring
from espalier.layers.engine import Assignment
from espalier.layers.measures import SLEW, Measure, added
from espalier.layers.moves import move, nodes_of, part_of
from espalier.layers.quadratic import Model, match_by_edge
from espalier.layers.release import Release, top_nets
from espalier.layers.repair import MARGIN, repair

SHARE = 0.01  # of the nets, as in the thesis
_LIMIT_IN_MEAN_DELAYS = 5
_VIAS_FOR_A_LIMIT = 30


def tila(assignment: Assignment, via: float, share: float = SHARE, critical: Ints | None = None) -> None:
    """Lower the sum of the segments' delays in the `critical` nets, by default the slowest `share`, and their donors.

    A segment counts at the highest weight of the sinks that it leads to, so equal weights give the thesis's objective.
    The result costs no more than the start, in weighted delay and vias. O(wires x layers^2) a round.
    """
    if critical is None:
        critical = top_nets(_net_delays(assignment.wiring, assignment.layers, weighted=True), share)
    if not len(critical):
        return
    release = Release(assignment, critical, share, _delay_sensitivity(assignment), via)
    part = release.part
    release.iterate(
        lambda number: _solve_subproblem(release, _delay_sensitivity(part), afresh=not number),
        lambda: _net_delays(part.wiring, part.layers, weighted=True).sum(),
    )


def tila_s(
    assignment: Assignment, via: float, share: float = SHARE, limit: float | None = None, slew: Measure = SLEW
) -> None:
    """`tila`, then the same rounds for the nets with most slew over `limit`, then `repair` for all that are left.

    Nets that no layers could cure, as when the driver is too weak, are passed over.
    No more sinks pass the limit than after `tila`. By default it is `usual_slew_limit`.
    """
    limit = usual_slew_limit(assignment) if limit is None else limit
    tila(assignment, via, share)
    if limit <= 0:
        return
    excess = _curable_excess(assignment, slew, limit)
    if len(critical := top_nets(excess, share)):
        _sharpen(assignment, critical, share, slew, limit, via)
    repair(assignment, np.flatnonzero(excess), slew, limit, via, _delay_sensitivity(assignment))


def usual_slew_limit(assignment: Assignment) -> float:
    """The thesis's: five times the mean over the nets of the sum of their segments' delays."""
    return _LIMIT_IN_MEAN_DELAYS * float(_net_delays(assignment.wiring, assignment.layers, weighted=False).mean())


def _curable_excess(whole: Assignment, slew: Measure, limit: float) -> Floats:
    """By net: the slew over the limit, summed over the sinks that would be within it if the net had every track."""
    wiring, total = whole.wiring, np.zeros(len(whole.wiring.nets))
    late = np.unique(wiring.nets.pin_nets[slew.at_pins(wiring, whole.layers) > limit])
    if len(late):
        part = Assignment(part_of(wiring, late), whole.stack.capacity.T, whole.layers[nodes_of(wiring, late)])
        excess = np.maximum(slew.at_pins(part.wiring, part.layers) - limit, 0)
        part.sweep(np.arange(len(late)), 0, slew.sensitivity(part.wiring, part.layers, 1e6 / limit * (excess > 0)), 0)
        excess[slew.at_pins(part.wiring, part.layers) > limit] = 0
        total[late] = np.add.reduceat(excess, part.wiring.nets.offsets[:-1])
    return total


def _sharpen(whole: Assignment, critical: Ints, share: float, slew: Measure, limit: float, via: float) -> None:
    """Section 2.3.6. A sink's multiplier grows by the root of its slew over the limit, round after round."""
    unit = _VIAS_FOR_A_LIMIT * via / limit
    is_late = slew.at_pins(whole.wiring, whole.layers) > limit
    release = Release(whole, critical, share, slew.sensitivity(whole.wiring, whole.layers, unit * is_late), via)
    part = release.part
    at_first = slew.at_pins(part.wiring, part.layers)
    multipliers = np.zeros(len(at_first))

    def step(number: int) -> None:
        ratios = slew.at_pins(part.wiring, part.layers) / (MARGIN * limit)
        multipliers[:] = np.where((multipliers == 0) & (ratios > 1), 1, multipliers * np.sqrt(ratios))
        delay = added(_delay_sensitivity(part), slew.sensitivity(part.wiring, part.layers, unit * multipliers))
        _solve_subproblem(release, delay, afresh=not number)

    def cost() -> float:
        slews = slew.at_pins(part.wiring, part.layers)
        if (slews > limit).sum() > (at_first > limit).sum():
            return np.inf
        return unit * (slews * (slews > limit)).sum() + _net_delays(part.wiring, part.layers, weighted=True).sum()

    release.iterate(step, cost)


def _solve_subproblem(release: Release, delay: Sensitivity, *, afresh: bool) -> None:
    """The flow takes edges that share no g-cell together. Their neighbours then stand still, and it cannot swing."""
    release.reassign(delay, afresh=afresh)
    model, wires = Model(release, delay), release.part.wires
    rows, columns = np.divmod(wires.edges, release.part.wiring.grid.columns)
    turns = np.where(wires.vertical, 2 + rows % 2, columns % 2)
    for turn in range(4):
        nodes = np.flatnonzero((turns == turn) & (wires.back > 0))
        problem = model.problem(nodes)
        move(release.part, nodes, match_by_edge(problem, problem.costs))


def _net_delays(wiring: Wiring, layers: Array, *, weighted: bool) -> Floats:
    delays = wiring.segment_delays(layers) * (_segment_weights(wiring) if weighted else 1)
    return np.add.reduceat(delays, wiring.trees.offsets[:-1])


def _delay_sensitivity(assignment: Assignment) -> Sensitivity:
    wiring = assignment.wiring
    return wiring.sensitivity(assignment.layers, np.zeros(len(wiring.pin_nodes)), _segment_weights(wiring))


def _segment_weights(wiring: Wiring) -> Floats:
    weights = np.zeros(len(wiring.trees.cells))
    np.maximum.at(weights, wiring.pin_nodes, wiring.nets.pins.delay_weights)
    _raise_to_most_below(wiring.trees.parents, weights)
    return weights


@kernel(allocates=False)
def _raise_to_most_below(parents: Ints, values: Floats) -> None:
    for node in range(len(parents) - 1, -1, -1):
        values[parents[node]] = max(values[parents[node]], values[node])
