"""The flow, the integer program and the semidefinite relaxation against brute force."""

import itertools

import numpy as np
import pytest

from espalier.layers.integer_programs import solve_exactly
from espalier.layers.moves import move
from espalier.layers.quadratic import Model, Problem, match_by_edge
from espalier.layers.release import Release
from espalier.layers.semidefinite import relax
from espalier.layers.via_room import passing_vias


def fits(problem, layers):
    usage = np.zeros_like(problem.room)
    np.add.at(usage, (problem.edges, np.array(layers)), 1)
    return (usage <= problem.room).all()


def all_that_fit(problem):
    choices = itertools.product(*map(np.flatnonzero, np.isfinite(problem.costs)))
    return [np.array(layers) for layers in choices if fits(problem, layers)]


def release_all(assignment):
    wiring = assignment.wiring
    delay = wiring.sensitivity(assignment.layers, wiring.nets.pins.delay_weights)
    return Release(assignment, np.arange(len(wiring.nets)), 0, delay, via=5), delay


@pytest.mark.parametrize("seed", range(12))
def test_each_solver_against_brute_force(crowded, seed):
    release, delay = release_all(crowded(seed, count=4, side=2, longest=3, spare=0.3))
    problem = Model(release, delay).problem(np.flatnonzero(release.part.wires.back)[:7])
    options, wires = all_that_fit(problem), np.arange(len(problem.costs))
    least = min(map(problem.cost, options))
    exact, flow, (shares, bound) = solve_exactly(problem), match_by_edge(problem, problem.costs), relax(problem)
    rounded = match_by_edge(problem, np.where(np.isfinite(problem.costs), -shares, np.inf))
    assert fits(problem, exact) and fits(problem, flow) and fits(problem, rounded)
    assert problem.cost(exact) == pytest.approx(least, rel=1e-4)
    assert problem.costs[wires, flow].sum() == pytest.approx(min(problem.costs[wires, each].sum() for each in options))
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert 0.98 * least <= bound <= 1.0001 * least <= 1.0001 * problem.cost(rounded)


def test_the_example_of_the_thesis():
    """Figure 3.6: M1 or M3 for the first wire, M2 or M4 for the second."""
    costs = np.array([[35.2, np.inf, 15.6, np.inf], [np.inf, 47.8, np.inf, 23.9]])
    vias = np.zeros((1, 4, 4))
    vias[0, 1::2, ::2] = [[5.8, 2.3], [6.7, 3.5]]
    problem = Problem(costs, np.array([[1, 0]]), vias, np.arange(2), np.ones((2, 4), int), np.array([0, 1]))
    shares, bound = relax(problem)
    assert solve_exactly(problem).tolist() == shares.argmax(axis=1).tolist() == [2, 3]
    assert bound == pytest.approx(43.0, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_on_unbranched_nets_the_problem_costs_a_move_as_the_engine_does(crowded, seed):
    release, _ = release_all(crowded(seed, count=8, side=4, longest=5, spare=1))
    part, rng = release.part, np.random.default_rng(seed)
    parents = part.wiring.trees.parents
    forks = np.bincount(parents[part.wires.back > 0], minlength=len(parents)) > 1
    nodes = np.flatnonzero((part.wires.back > 0) & ~forks & ~forks[parents] & (rng.random(len(parents)) < 0.7))
    release.via_room.multipliers[:] = rng.random(release.via_room.multipliers.shape)
    problem = Model(release, part.no_delay()).problem(nodes)
    costs = []
    for layers in (problem.present, np.where(np.isfinite(problem.costs), rng.random(problem.costs.shape), 2).argmin(1)):
        move(part, nodes, layers)
        true = part.vias().sum() + (passing_vias(part) * release.via_room.multipliers).sum()
        costs.append((problem.cost(layers), release.via * true))
    modelled, true = np.subtract(*costs)
    assert modelled == pytest.approx(true) != 0
