"""What each objective promises, on random nets that compete for their layers."""

import itertools
import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from espalier.checks.routes import route_faults
from espalier.layers import cpla as cpla_module
from espalier.layers.cpla import cpla, regions
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment
from espalier.layers.fewest_vias import fewest_vias, fewest_vias_by_program
from espalier.layers.measures import SLEW, STEPWISE_SLEW, WEIGHTED_DELAY
from espalier.layers.moves import move, open_layers, worst_by_net
from espalier.layers.objectives import INCREMENTAL, objective_named
from espalier.layers.release import top_nets
from espalier.layers.repair import repair
from espalier.layers.tila import tila, tila_s
from espalier.layers.via_room import ViaRoom, passing_vias
from espalier.steps.options import ASSIGN_LAYERS

NAMES = ASSIGN_LAYERS[0].choices


def routes_of(assignment):
    wiring = assignment.wiring
    return wiring.trees.to_routes(wiring.grid, wiring.nets, assignment.layers)


def moved_nets(assignment, start):
    return set(assignment.wiring.trees.node_nets[assignment.layers != start].tolist())


def assert_legal(assignment):
    grid, nets, routes = assignment.wiring.grid, assignment.wiring.nets, routes_of(assignment)
    usage = routes.usage(grid, nets.demand)
    assert not route_faults(grid, nets, routes)
    assert not grid.overflow(usage).any()
    assert (assignment.stack.usage == usage.reshape(len(usage), -1).T).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("lowest", "spare"), [(0, 0.4), (2, 0)])
def test_every_objective_moves_wires_and_adds_no_overflow(crowded, name, lowest, spare):
    results = []
    for _ in range(2):
        assignment = crowded(lowest, count=30, side=6, lowest=lowest, spare=spare)
        start = assignment.layers.copy()
        objective_named(name, via=1, share=0.2, max_slew=1500)(assignment)
        assert_legal(assignment)
        assert moved_nets(assignment, start)
        results.append(assignment.layers.tolist())
    assert results[0] == results[1]


@pytest.mark.parametrize("name", NAMES)
def test_a_net_without_wire_is_left_alone(crowded, name):
    assignment = crowded(0, count=1)
    objective_named(name, via=0, share=1, max_slew=1e-9)(assignment)
    assert_legal(assignment)


@pytest.mark.parametrize("name", INCREMENTAL)
def test_no_net_is_critical_where_no_sink_has_a_weight(crowded, name):
    weighted = crowded(0)
    grid, nets = weighted.wiring.grid, weighted.wiring.nets
    free = replace(nets, pins=replace(nets.pins, delay_weights=0 * nets.pins.delay_weights))
    assignment = Assignment(Wiring(grid, free, weighted.wiring.trees), grid.capacity, weighted.layers)
    objective_named(name, via=1, max_slew=1e9)(assignment)
    assert not moved_nets(assignment, weighted.layers)


@pytest.mark.parametrize("seed", range(4))
def test_tila_speeds_up_its_nets_and_moves_only_them_and_as_many_donors(crowded, seed):
    assignment = crowded(seed)
    fewest_vias(assignment)
    wiring, start = assignment.wiring, assignment.layers.copy()
    critical = np.argsort(wiring.trees.lengths)[-6:]
    tila(assignment, via=1, share=0.1, critical=critical)
    before, after = (wiring.segment_delays(layers) for layers in (start, assignment.layers))
    own = np.isin(wiring.trees.node_nets, critical)
    assert after[own].sum() < 0.9 * before[own].sum()
    assert 0 < len(moved_nets(assignment, start) - set(critical.tolist())) <= 6


@pytest.mark.parametrize("slew", [SLEW, STEPWISE_SLEW])
def test_tila_s_leaves_fewer_slow_sinks_than_tila(crowded, slew):
    counts = []
    for seed in range(3):
        assignment = crowded(seed)
        fewest_vias(assignment)
        start = assignment.layers.copy()
        limit = np.quantile(slew.at_pins(assignment.wiring, start), 0.85)
        for method, options in ((tila, {}), (tila_s, {"limit": limit, "slew": slew})):
            assignment.restore(start)
            method(assignment, 1, 0.05, **options)
            counts.append((slew.at_pins(assignment.wiring, assignment.layers) > limit).sum())
    assert (np.array(counts[1::2]) <= counts[::2]).all()
    assert sum(counts[1::2]) < 0.7 * sum(counts[::2])


def test_the_stepwise_slew_follows_the_thesis(crowded):
    assignment = crowded(3, count=4)
    wiring, layers = assignment.wiring, assignment.layers
    stack, parents, roots = wiring.grid.layers, wiring.trees.parents, wiring.trees.offsets[:-1]
    farads = stack.capacitance[layers] * (wiring.trees.back > 0)
    loads = farads + wiring.at_nodes(wiring.nets.pins.loads)
    for node in np.flatnonzero(wiring.trees.back)[::-1]:
        loads[parents[node]] += loads[node]
    slews = dict(zip(roots, math.log(9) * wiring.nets.drive * loads[roots], strict=True))
    for node in np.flatnonzero(wiring.trees.back):
        vias = stack.via_resistance[slice(*sorted(layers[[node, parents[node]]]))] * loads[node]
        wire = stack.resistance[layers[node]] * (loads[node] - farads[node] / 2)
        slews[node] = math.hypot(slews[parents[node]], *(math.log(9) * delay for delay in (*vias, wire)))
    expected = [0 if node in roots else slews[node] for node in wiring.pin_nodes]
    assert STEPWISE_SLEW.at_pins(wiring, layers) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_repair_trades_full_layers_and_makes_no_new_violation(crowded, seed):
    assignment = crowded(seed, spare=0)
    wiring = assignment.wiring
    before = SLEW.at_pins(wiring, assignment.layers)
    limit = np.quantile(before, 0.8)
    repair(assignment, np.arange(len(wiring.nets)), SLEW, limit, 1, assignment.no_delay())
    after = SLEW.at_pins(wiring, assignment.layers)
    assert_legal(assignment)
    assert set(np.flatnonzero(after > limit)) < set(np.flatnonzero(before > limit))


@pytest.mark.parametrize("relaxed", [False, True])
def test_cpla_gains_by_solving_regions(crowded, relaxed):
    def total(solves):
        assignment = crowded(1, count=24, side=5, longest=8, layer_count=4, spare=0)
        cpla(assignment, via=0.01, share=1, relaxed=relaxed, solves=solves)
        return worst_delays(assignment).sum()

    assert total(solves=True) < total(solves=False)


def worst_delays(assignment):
    return worst_by_net(assignment.wiring, WEIGHTED_DELAY.at_pins(assignment.wiring, assignment.layers))


@pytest.mark.parametrize("seed", range(3))
def test_no_region_is_taken_that_only_its_own_model_finds_better(crowded, seed, monkeypatch):
    def cost(release):
        return (worst_delays(release.part) + release.via * release.part.vias())[release.critical].sum()

    def checked(release, *more):
        before = cost(release)
        take(release, *more)
        changes.append(cost(release) - before)

    changes, take = [], cpla_module._take_if_better
    monkeypatch.setattr(cpla_module, "_take_if_better", checked)
    monkeypatch.setattr(cpla_module, "_EXACT_WIRES", 30)
    cpla(crowded(seed, count=24, side=5, longest=12, layer_count=4, spare=0), via=30, share=0.8)
    assert min(changes) < 0 and max(changes) <= 0


@pytest.mark.parametrize("seed", range(4))
def test_cpla_makes_no_donor_the_slowest_net(crowded, seed):
    assignment = crowded(seed, spare=0)
    before = worst_delays(assignment)
    critical = top_nets(before, 0.2)
    cpla(assignment, via=1, share=0.2, solves=False)
    after = worst_delays(assignment)
    assert after[critical].sum() < before[critical].sum() and np.delete(after, critical).max() <= before.max()


@pytest.mark.parametrize("seed", range(3))
def test_the_benchmarks_floor_on_slew_holds_and_is_nearly_reached_with_every_track(crowded, seed):
    least_slews = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/layer_bounds.py"))["least_slews"]
    tight = crowded(seed, count=12)
    wiring, free = tight.wiring, Assignment(tight.wiring, 99 + tight.stack.capacity.T, tight.layers)
    free.sweep(np.arange(12), 0, STEPWISE_SLEW.sensitivity(wiring, free.layers, np.ones(len(wiring.pin_nodes))))
    floors, reached = least_slews(tight), STEPWISE_SLEW.at_pins(wiring, free.layers)
    assert (floors <= np.minimum(reached, STEPWISE_SLEW.at_pins(wiring, tight.layers)) + 1e-9).all()
    assert floors.sum() > 0.85 * reached.sum()


def test_the_leaves_of_the_quadtree_part_the_wires():
    xs, ys = np.append(np.random.default_rng(0).integers(0, 9, (2, 200)), np.full((2, 15), 4), axis=1)
    leaves = list(regions(xs, ys, 10))
    assert sorted(np.concatenate(leaves)) == list(range(215))
    assert all(len(leaf) <= 10 or np.ptp(xs[leaf]) == np.ptp(ys[leaf]) == 0 for leaf in leaves)


def test_the_top_nets_are_a_share_rounded_up():
    assert top_nets(np.array([1.0, 0, 3, 2]), 0.3).tolist() == [2, 3]
    assert top_nets(np.array([1.0, 0, 3, 2]), 1).tolist() == [2, 3, 0]


def test_chos_program_beats_the_tree_program_where_nets_compete(crowded):
    counts = []
    for seed, method in itertools.product(range(3), (fewest_vias, fewest_vias_by_program)):
        assignment = crowded(seed, count=25, side=6, longest=8, spare=0.1)
        method(assignment)
        assert_legal(assignment)
        counts.append(assignment.vias().sum())
    assert (np.array(counts[1::2]) <= counts[::2]).all()
    assert sum(counts[1::2]) < sum(counts[::2])


@pytest.mark.parametrize("seed", range(8))
def test_chos_program_matches_brute_force_on_wires_of_one_cell(crowded, seed, monkeypatch):
    monkeypatch.setattr("espalier.layers.fewest_vias.fewest_vias", lambda assignment: None)
    monkeypatch.setattr("espalier.layers.fewest_vias._piece_starts", lambda assignment: assignment.wires.back > 0)
    assignment = crowded(2 * seed + 1, count=3, side=2, longest=3, layer_count=4, spare=0.2)
    start, nodes, counts = assignment.layers.copy(), np.flatnonzero(assignment.wires.back), []
    for layers in itertools.product(*map(np.flatnonzero, open_layers(assignment, nodes))):
        move(assignment, nodes, layers)
        if (assignment.stack.usage <= assignment.stack.capacity).all():
            counts.append(assignment.vias().sum())
    assignment.restore(start)
    fewest_vias_by_program(assignment)
    assert assignment.vias().sum() == min(counts)


def test_via_overflow_counts_the_stacks_that_pass_a_layer_beyond_its_room(crowded):
    assignment = crowded(0, spare=0.1)
    routes, stack, columns = routes_of(assignment), assignment.stack, assignment.wiring.grid.columns
    vias = {
        (net, cell, low)
        for net, (cell, _), (low, high) in zip(routes.nets, routes.cells, routes.layers, strict=True)
        if high > low
    }
    passing, room = np.zeros((2, *stack.usage.shape), int)
    for net, cell, layer in vias:
        passing[cell, layer] += (net, cell, layer - 1) in vias
    free = stack.capacity - stack.usage
    for cell, layer in np.ndindex(*room.shape):
        behind = cell - (columns if layer % 2 else 1)
        room[cell, layer] = stack.capacity[:, layer].max() * (free[cell, layer] + free[behind, layer]) // 2
    assert (passing_vias(assignment) == passing).all()
    assert ViaRoom(assignment, assignment).overflow() == np.maximum(passing - room, 0).sum() > 0
