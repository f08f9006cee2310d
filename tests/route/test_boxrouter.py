import itertools

import numpy as np
import pytest

from espalier.analysis.polishing import Polishing
from espalier.checks.routes import route_faults
from espalier.route.boxes import best_shapes, shape_paths
from espalier.route.density import timing_sensitivity
from espalier.route.flatten import flatten
from espalier.route.plane import by_edge, new_plane
from espalier.route.router import route_nets
from espalier.route.settings import Settings


@pytest.mark.parametrize("seed", range(4))
def test_the_program_lays_as_much_wire_as_brute_force(make_grid, seed):
    grid, random = make_grid(4, tracks=(0, 1, 1)), np.random.default_rng(seed)
    plane = new_plane(grid, grid.capacity, 1)
    wires = np.array([(net, *random.choice(16, 2, replace=False)) for net in range(6)])

    def laid(axes):
        edges = shape_paths(plane, wires[axes >= 0], axes[axes >= 0])[1]
        return len(edges) if (np.bincount(edges, minlength=32) <= plane.capacity).all() else -1

    assert laid(best_shapes(plane, wires)) == max(
        laid(np.array(axes)) for axes in itertools.product([-1, 0, 1], repeat=6)
    )


def test_sensitivity_rises_to_the_critical_sink_and_is_level_on_a_side_branch(make_grid, make_nets):
    grid = make_grid(5)
    nets = make_nets(grid, [[(0, 0), (4, 0), (3, 2)]])
    trees = flatten(grid, nets, route_nets(grid, nets, Settings()))[0]
    nets.pins.delay_weights[1] = 1
    sensitivity = timing_sensitivity(grid, nets, trees).reshape(5, 5)
    assert sensitivity[0].tolist() == [0, 0.25, 0.5, 0.75, 1] and sensitivity[1:, 3].tolist() == [0.75, 0.75, 0, 0]
    assert sensitivity.sum() == 4


@pytest.mark.parametrize("method", ["patterns", "boxrouter"])
def test_wire_density_keeps_others_away_from_a_critical_net(make_grid, make_nets, method):
    grid = make_grid(12, tracks=(0, 9, 9))
    nets = make_nets(grid, [[(0, 6), (11, 6)]] + [[(0, 7), (11, 7)]] * 2 + [[(1, 6), (10, 7)]])
    nets.pins.delay_weights[1] = 1
    beside = []
    for wanted in (False, True):
        routes = route_nets(grid, nets, Settings(method=method, wire_density=wanted, via=0))
        assert not route_faults(grid, nets, routes)
        beside.append(routes.usage(grid, nets.demand)[2, 6].sum() - 11)
    assert beside[1] < beside[0]


def test_wire_density_needs_no_critical_net(make_chip):
    grid, nets = make_chip(0)
    plain, flat = (route_nets(grid, nets, Settings(crowding=0, wire_density=wanted)) for wanted in (False, True))
    assert not route_faults(grid, nets, flat)
    full = [(routes.usage(grid, nets.demand).sum(axis=0) >= 8).sum() for routes in (plain, flat)]
    assert full[1] < full[0]


@pytest.mark.parametrize("seed", range(3))
def test_wire_density_flattens_the_copper_and_adds_no_overflow(make_chip, seed):
    grid, nets = make_chip(seed)
    variations, overflows = [], []
    for wanted in (False, True):
        usage = route_nets(grid, nets, Settings(wire_density=wanted)).usage(grid, nets.demand)
        wires, tracks = by_edge(grid, usage), by_edge(grid, grid.capacity)
        variations.append(Polishing().variation(wires[tracks > 0] / tracks[tracks > 0] / 2))
        overflows.append(grid.overflow(usage).sum())
    assert variations[1] < 0.925 * variations[0] and overflows[1] <= overflows[0]
