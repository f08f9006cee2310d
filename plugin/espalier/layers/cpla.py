"""CPLA: incremental layer assignment for the delay to each critical net's worst sink.

Liu, Layer Assignment and Routing Optimization for Advanced Technologies (2018), chapter 3. The critical nets take their
layers before the donors: first each by the tree program, then together, in the regions where they compete.
"""

from collections.abc import Callable, Iterator

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.layers.delay import Sensitivity
from espalier.layers.engine import Assignment
from espalier.layers.integer_programs import solve_exactly
from espalier.layers.measures import WEIGHTED_DELAY
from espalier.layers.moves import free_tracks_at, move, place, wires_of, worst_by_net
from espalier.layers.quadratic import Model, Problem, match_by_edge
from espalier.layers.release import Release, top_nets
from espalier.layers.repair import repair

SHARE = 0.005  # of the nets, as in the thesis
_LIMIT_SHARE = 0.8  # of the fastest critical net's delay
_REGION_ROUNDS = 2
# The most wires in a semidefinite program, an integer one, and one in which each wire has only two layers left.
_RELAXED_WIRES, _EXACT_WIRES, _MATCHED_WIRES = 10, 400, 2000
_RELAXED_LAYERS = 3  # the cheapest of each wire, to keep the matrix small
_DECIDED = 0.9  # the share of a wire on one layer from which it is not matched again


def cpla(
    assignment: Assignment, via: float, share: float = SHARE, *, relaxed: bool = False, solves: bool = True
) -> None:
    """Lower the worst weighted delay of each net in the `share` where that is highest.

    The critical nets first take the tracks that are free, and by `repair` those of nets with margin. Only then are as
    many donors chosen, so that they are the ones that hold what is still wanted. Regions are solved as integer programs
    or, if `relaxed`, as semidefinite ones that are rounded and then matched; or not at all, to see what that gains.
    """
    worst = _worst_delays(assignment)
    critical = top_nets(worst, share)
    if not len(critical):
        return
    limit, solver = _LIMIT_SHARE * worst[critical[-1]], _relax_regions if relaxed else _solve_regions
    for donor_share, solve in (0, None), (share, solver if solves else None):
        _reassign(Release(assignment, critical, donor_share, _worst_sensitivity(assignment), via), solve)
        repair(assignment, critical, WEIGHTED_DELAY, limit, via, _worst_sensitivity(assignment))


def _reassign(release: Release, solve: Callable[[Release, Model, Bools], None] | None) -> None:
    part, via, slowest = release.part, release.via, _worst_delays(release.part).max()
    multipliers = _near_worst(part, 2)

    def one_by_one(number: int) -> None:
        if number:  # a sink keeps its weight for as long as it stays near the worst of its net
            multipliers[:] = _near_worst(part, 4, multipliers)
        release.reassign(WEIGHTED_DELAY.sensitivity(part.wiring, part.layers, multipliers), afresh=not number)

    def together(_: int) -> None:
        delay = WEIGHTED_DELAY.sensitivity(part.wiring, part.layers, multipliers)
        release.lift(release.donors)
        place(part, release.critical, via, delay)
        if solve:
            # Where other nets overfill a g-cell's vias, its multiplier grows for ever. One more costs a single via.
            release.via_room.multipliers = np.minimum(release.via_room.multipliers, 1)
            solve(release, Model(release, delay), _contested(release, delay))
        place(part, release.donors, via, delay)

    def timing_cost() -> float:
        """A donor that became the slowest net of all would only move the trouble."""
        worst = _worst_delays(part)
        return np.inf if (worst[release.donors] > slowest).any() else float(worst.sum())

    release.iterate(one_by_one, timing_cost)
    release.iterate(together, timing_cost, _REGION_ROUNDS)


def regions(xs: Ints, ys: Ints, most: int) -> Iterator[Ints]:
    """The leaves of a quadtree, as rising indices. Each holds at most `most` points, or those of one g-cell."""
    pending = [np.arange(len(xs))]
    while pending:
        members = pending.pop()
        x, y = xs[members], ys[members]
        if len(members) > most and np.ptp(x) + np.ptp(y):
            quarters = (2 * x > x.min() + x.max()) + 2 * (2 * y > y.min() + y.max())
            pending += [members[quarters == quarter] for quarter in range(4)]
        elif len(members):
            yield members


def _worst_delays(assignment: Assignment) -> Floats:
    return worst_by_net(assignment.wiring, WEIGHTED_DELAY.at_pins(assignment.wiring, assignment.layers))


def _worst_sensitivity(assignment: Assignment) -> Sensitivity:
    return WEIGHTED_DELAY.sensitivity(assignment.wiring, assignment.layers, _near_worst(assignment, 8))


def _near_worst(assignment: Assignment, sharpness: int, former: Floats | float = 1.0) -> Floats:
    """Weights on the sinks, 1 in each net, under which the mean of their delays is a smooth form of the worst."""
    nets, delays = assignment.wiring.nets, WEIGHTED_DELAY.at_pins(assignment.wiring, assignment.layers)
    worst = worst_by_net(assignment.wiring, delays)[nets.pin_nets]
    weights = former * np.divide(delays, worst, out=np.ones(len(delays)), where=worst > 0) ** sharpness
    return weights / np.add.reduceat(weights, nets.offsets[:-1])[nets.pin_nets]


def _regions_of(part: Assignment, nodes: Ints, most: int) -> Iterator[Ints]:
    rows, columns = np.divmod(part.wires.edges[nodes].astype(np.int64), part.wiring.grid.columns)
    return (nodes[members] for members in regions(columns, rows, most))


def _contested(release: Release, delay: Sensitivity) -> Bools:
    """Whether each node's wire would be on another layer but for the critical wires that fill it."""
    part = release.part
    nodes = wires_of(part.wiring, release.critical)
    present = part.layers[nodes]
    release.lift(release.critical)
    preferred = part.layers.copy()
    for net in release.critical[:, None]:
        place(part, net, release.via, delay)
        own = wires_of(part.wiring, net)
        preferred[own] = part.layers[own]
        move(part, own, -1)
    move(part, nodes, present)
    is_contested = np.zeros(len(preferred), bool)
    is_contested[nodes] = free_tracks_at(part, nodes)[np.arange(len(nodes)), preferred[nodes]] == 0
    return is_contested & (preferred != part.layers)


def _contested_regions(release: Release, is_contested: Bools, most: int) -> Iterator[Ints]:
    leaves = _regions_of(release.part, wires_of(release.part.wiring, release.critical), most)
    return (region for region in leaves if is_contested[region].any())


def _take_if_better(release: Release, nodes: Ints, problem: Problem, layers: Array) -> None:
    """The true cost has the last word: a problem holds the sinks' weights still, and counts a fork's vias twice."""
    part = release.part

    def true_cost() -> float:
        return float((_worst_delays(part) + release.via * part.vias())[release.critical].sum())

    if problem.cost(layers) < problem.cost(problem.present):
        before = true_cost()
        move(part, nodes, layers)
        if true_cost() >= before:
            move(part, nodes, problem.present)


def _solve_regions(release: Release, model: Model, is_contested: Bools) -> None:
    for nodes in _contested_regions(release, is_contested, _EXACT_WIRES):
        problem = model.problem(nodes)
        _take_if_better(release, nodes, problem, solve_exactly(problem))


def _relax_regions(release: Release, model: Model, is_contested: Bools) -> None:
    """Round each region's relaxation edge by edge. Then match: the wires left undecided choose together."""
    from espalier.layers.semidefinite import relax

    part = release.part
    options = np.zeros((len(part.layers), len(part.stack.vertical)), bool)
    for nodes in _contested_regions(release, is_contested, _RELAXED_WIRES):
        problem = model.problem(nodes)
        if len(nodes) > _RELAXED_WIRES:  # one crowded g-cell, too much for a matrix and easy as it stands
            _take_if_better(release, nodes, problem, solve_exactly(problem))
            continue
        problem = problem.within(_lowest(problem.costs, _RELAXED_LAYERS))
        shares, _ = relax(problem)
        rounded = match_by_edge(problem, np.where(np.isfinite(problem.costs), -shares, np.inf))
        _take_if_better(release, nodes, problem, rounded)
        options[nodes] = _lowest(-shares, 2) & (shares.max(axis=1, keepdims=True) < _DECIDED)
    for nodes in _regions_of(part, np.flatnonzero(options.any(axis=1)), _MATCHED_WIRES):
        problem = model.problem(nodes).within(options[nodes])
        _take_if_better(release, nodes, problem, solve_exactly(problem))


def _lowest(values: Floats, count: int) -> Array:
    """Whether each value is among the `count` lowest of its row."""
    return values.argsort(axis=1, kind="stable").argsort(axis=1) < count
