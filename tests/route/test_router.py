import itertools
from dataclasses import replace

import numpy as np
import pytest

from espalier.checks.routes import route_faults
from espalier.core import threads
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment, assign_by_cost
from espalier.model import regions
from espalier.route.flatten import flatten
from espalier.route.improvement import with_better_layers, with_better_trees
from espalier.route.pin_density import busy_cells, expected_wire, soft_capacities
from espalier.route.router import reroute_nets, route_nets
from espalier.route.settings import Settings
from espalier.route.timing_rounds import Timing, reroute_for_timing


def overflow(grid, nets, routes):
    return grid.overflow(routes.usage(grid, nets.demand)).sum()


def same(first, second):
    return all(map(np.array_equal, vars(first).values(), vars(second).values()))


def delays(grid, nets, routes):
    trees, layers = flatten(grid, nets, routes)
    return Wiring(grid, nets, trees).delays(layers)


def stretch(grid, nets, routes):
    """The longest path to a sink of the first net, over its distance from the driver."""
    trees = flatten(grid, nets, routes)[0]
    depths = np.zeros(len(trees.cells))
    for node in np.flatnonzero(trees.back):
        depths[node] = depths[trees.parents[node]] + 1
    points = nets.pins.points[: nets.offsets[1]] // grid.tile
    return (depths[trees.pin_nodes(grid, nets)[1 : len(points)]] / np.abs(points[1:] - points[0]).sum(axis=1)).max()


@pytest.mark.parametrize("method", ["patterns", "boxrouter"])
@pytest.mark.parametrize("seed", range(2))
def test_negotiation_removes_the_overflow_that_the_first_trees_leave(make_chip, method, seed):
    grid, nets = make_chip(seed)
    grid.capacity[1:3, 5:11, 5:11] = 1
    first, routes = (route_nets(grid, nets, Settings(method=method, iterations=rounds)) for rounds in (0, 50))
    assert not route_faults(grid, nets, first) and not route_faults(grid, nets, routes)
    assert overflow(grid, nets, first) > 0 == overflow(grid, nets, routes)


def test_the_thread_count_changes_nothing(make_chip, monkeypatch):
    grid, nets = make_chip(0, count=2000, side=56)
    nets.pins.delay_weights[::7] = 1.0
    results = []
    for count in (1, 4):
        monkeypatch.setattr(threads, "_count", count)
        monkeypatch.setattr(threads, "_pool", None)
        results.append(route_nets(grid, nets, Settings()))
    assert same(*results)


def test_a_chip_of_several_regions(make_chip, monkeypatch):
    grid, nets = make_chip(0)
    whole = route_nets(grid, nets, Settings())
    monkeypatch.setattr(regions, "_SIDE", 6)
    routes = route_nets(grid, nets, Settings())
    assert not route_faults(grid, nets, routes) and not overflow(grid, nets, routes) and not same(routes, whole)
    assert routes.lengths(grid).sum() < 1.03 * whole.lengths(grid).sum()


def test_small_nets_get_the_least_wire_and_vias(make_grid, make_nets):
    grid = make_grid(8)
    nets = make_nets(grid, [[(0, 0), (0, 5)], [(1, 1), (6, 4)], [(0, 7), (6, 7), (3, 4)], [(7, 7), (7, 7)], [(5, 0)]])
    routes = route_nets(grid, nets, Settings())
    assert np.bincount(routes.nets, routes.lengths(grid), 5).tolist() == [5, 8, 9, 0, 0]
    assert np.bincount(routes.nets, routes.is_via, 5).tolist() == [2, 4, 6, 0, 0]


@pytest.mark.parametrize("method", ["patterns", "boxrouter"])
def test_a_wall_is_passed_at_its_gap_and_one_without_a_gap_overflows(make_grid, make_nets, method):
    grid = make_grid(30)
    nets = make_nets(grid, [[(2, 1), (9, 1)]])
    grid.capacity[:, :25, 5] = 0
    routes = route_nets(grid, nets, Settings(method=method))
    assert (overflow(grid, nets, routes), routes.lengths(grid).sum()) == (0, 7 + 2 * 24)
    grid.capacity[:, :, 5] = 0
    routes = route_nets(grid, nets, Settings(method=method))
    assert not route_faults(grid, nets, routes)
    assert (overflow(grid, nets, routes), routes.lengths(grid).sum()) == (1, 7)


def test_layer_ranges_wide_wires_and_high_pins(make_chip):
    grid, nets = make_chip(1, count=70)
    nets.lowest[:10], nets.highest[10:20], nets.demand[20:30] = 3, 2, 2
    nets.pins.low[::9] = nets.pins.high[::9] = 4
    routes = route_nets(grid, nets, Settings())
    assert not route_faults(grid, nets, routes) and not overflow(grid, nets, routes)


def test_a_net_of_twenty_thousand_pins(make_grid, make_nets):
    grid = make_grid(300)
    nets = make_nets(grid, [np.random.default_rng(0).integers(0, 300, (20_000, 2))])
    routes = route_nets(grid, nets, Settings())
    assert not route_faults(grid, nets, routes)
    assert routes.lengths(grid).sum() < 0.76 * (20_000 * 300**2) ** 0.5  # a spanning tree has about 0.81


def test_a_critical_net_gets_a_shallow_tree_on_faster_layers(make_grid, make_nets):
    grid = make_grid(30)
    horseshoe = [(0, 0), (10, 0), (20, 0), (28, 0), (28, 10), (28, 20), (20, 20), (10, 20), (0, 20)]
    nets = make_nets(grid, [horseshoe])
    plain = route_nets(grid, nets, Settings())
    nets.pins.delay_weights[-1] = 10.0
    fast = route_nets(grid, nets, Settings())
    assert plain.layers.max() == 2 < fast.layers.max()
    assert stretch(grid, nets, fast) < 2 < stretch(grid, nets, plain)
    assert delays(grid, nets, fast)[-1] < 0.3 * delays(grid, nets, plain)[-1]


def test_clock_nets_keep_their_length_while_others_detour(make_chip):
    grid, nets = make_chip(2)
    grid.capacity[1:3, 5:11, 5:11] = 1
    nets = nets.take(np.argsort(-np.diff(nets.offsets), kind="stable"))
    nets.clock[:12] = True
    alone, crowded = route_nets(grid, nets.take(np.arange(12)), Settings()), route_nets(grid, nets, Settings())
    assert not overflow(grid, nets, crowded)
    assert crowded.of(nets.clock).lengths(grid).sum() <= alone.lengths(grid).sum() + 2


def test_a_long_wire_leaves_dense_pins_and_short_ones_stay(make_grid, make_nets):
    grid = make_grid(24, tracks=(0, 8, 8, 8, 8))
    nets = make_nets(grid, [[(0, 5), (23, 5)]] + [[(column, 5), (column + 1, 5)] for column in range(23)] * 3)
    for soft_capacity, wires in [(None, 4), (soft_capacities(grid, nets, grid.capacity), 3)]:
        routes = route_nets(grid, nets, Settings(soft_capacity=soft_capacity))
        assert (routes.usage(grid, nets.demand)[2, 5, 2:21] == wires).all()
        assert routes.layers[routes.nets > 0].max() == 2


def test_a_rerouted_net_pays_for_the_wires_that_are_there_already(make_grid, make_nets):
    grid = make_grid(8, tracks=(0, 9, 9, 9, 9))
    grid.capacity[2::2, [2, 4]] = 0  # no way round, only over
    nets = make_nets(grid, [[(2, 3), (5, 3)]] * 7)
    routes, soft_capacity = route_nets(grid, nets, Settings()), grid.capacity.astype(np.float32)
    assert routes.layers.max() == 2
    soft_capacity[2] = 0
    again, _ = reroute_nets(grid, nets, routes, np.arange(7) == 0, Settings(soft_capacity=soft_capacity))
    assert again.layers[again.nets == 0].max() == 4


def test_pins_count_for_more_only_where_much_wire_passes(make_grid, make_nets):
    grid = make_grid(24, tracks=(0, 20, 20))
    local = [[(12, row), (12, row)] for row in (4, 20)] * 3
    nets = make_nets(grid, local + [[(0, 4), (23, 4)]] * 130)
    assert expected_wire(grid, nets).sum() == pytest.approx(130 * 23)
    busy, soft_capacity = busy_cells(grid, nets, grid.capacity), soft_capacities(grid, nets, grid.capacity)
    assert np.flatnonzero(busy[:, 12]).tolist() == [2, 3, 4, 5, 6]
    assert soft_capacity[1, 4, 12] < soft_capacity[1, 20, 12] < soft_capacity[1, 20, 6] == soft_capacity[1, 4, 6]


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_program_finds_the_fewest_vias(make_grid, make_nets, seed):
    grid, random = make_grid(4), np.random.default_rng(seed)
    nets = make_nets(grid, [[(0, 0), (3, 1), (1, 3), (2, 2)]])
    trees = flatten(grid, nets, route_nets(grid, nets, Settings()))[0]
    tracks = grid.capacity.copy()
    for low in (1, 2):  # each edge loses one of its two layers, or neither
        lost = random.integers(0, 4, (4, 4))
        tracks[low][lost < 2], tracks[low + 2][lost == 2] = 0, 0
    assignment = Assignment(Wiring(grid, nets, trees), tracks)
    assign_by_cost(assignment, 1.0)
    found, (cells, vertical) = assignment.vias()[0], trees.edges(grid)
    choices = [
        [layer for layer in ((1, 3) if up else (2, 4)) if tracks[layer].flat[cell]]
        for cell, up in zip(cells[1:], vertical[1:], strict=True)
    ]
    every = (trees.to_routes(grid, nets, np.array([0, *layers], np.int8)) for layers in itertools.product(*choices))
    assert found == min(routes.via_count for routes in every)


def test_rerouting_keeps_the_other_nets_where_there_is_room(make_chip):
    grid, nets = make_chip(0, count=50)
    routes, stale = route_nets(grid, nets, Settings()), np.arange(50) == 3
    moved = nets.offsets[10]
    nets.pins.cells[moved], nets.pins.points[moved] = 0, 50
    again, changed = reroute_nets(grid, nets, routes, stale, Settings())
    assert np.flatnonzero(changed).tolist() == [3, 10] and same(again.of(~changed), routes.of(~changed))
    assert not route_faults(grid, nets, again) and not overflow(grid, nets, again)


def test_rerouting_moves_a_net_that_is_in_the_way(make_grid, make_nets):
    grid = make_grid(6, tracks=(0, 1, 1))
    nets = make_nets(grid, [[(0, 2), (5, 2)], [(2, 2), (3, 2)], [(0, 5), (5, 5)]])
    grid.capacity[1, :, 2:4] = 0  # the second net has no way but the first one's track
    routes = route_nets(grid, nets.take(np.array([0, 2])), Settings()).renumbered(np.array([0, 2]))
    again, changed = reroute_nets(grid, nets, routes, np.zeros(3, bool), Settings())
    assert changed.tolist() == [True, True, False]
    assert not route_faults(grid, nets, again) and not overflow(grid, nets, again)


def test_rerouting_looks_further_round_before_it_moves_every_net(make_grid, make_nets):
    grid = make_grid(12, tracks=(0, 1, 1))
    nets = make_nets(grid, [[(0, 0), (11, 0)], [(1, 1), (3, 1)], [(0, 11), (11, 11)], [(5, 0), (6, 0)]])
    routes = route_nets(grid, nets.take(np.arange(3)), Settings())
    # The last net needs row 0, whose net can only leave for row 1, whose net can only leave for row 2.
    grid.capacity[1] = 0
    grid.capacity[1, 0, [2, 9]] = grid.capacity[1, 1, [1, 3]] = 1
    again, changed = reroute_nets(grid, nets, routes, np.zeros(4, bool), Settings())
    assert changed.tolist() == [True, True, False, True]
    assert not route_faults(grid, nets, again) and not overflow(grid, nets, again)


@pytest.mark.parametrize("what", ["trees", "layers"])
def test_improvement_adds_no_overflow_and_leaves_fixed_nets(make_chip, what):
    grid, nets = make_chip(1, count=100)
    blocked = replace(grid, capacity=grid.capacity.copy())
    blocked.capacity[1:3, 6:10, 6:10] = 0
    poor, movable = route_nets(blocked, nets, Settings()), np.arange(100) % 5 > 0
    if what == "trees":
        better, changed = with_better_trees(grid, nets, poor, movable, Settings())
        assert better.lengths(grid).sum() < poor.lengths(grid).sum()
    else:
        better, changed = with_better_layers(grid, nets, poor, movable, lambda each: assign_by_cost(each, 0.6))
        assert better.via_count < poor.via_count
        assert np.array_equal(*(flatten(grid, nets, routes)[0].cells for routes in (poor, better)))
    assert not changed[~movable].any() and same(better.of(~changed), poor.of(~changed))
    assert not route_faults(grid, nets, better) and overflow(grid, nets, better) <= overflow(grid, nets, poor)


def test_a_tree_that_ties_in_g_cells_gives_way_to_the_one_for_the_true_pins(make_grid, make_nets):
    grid = make_grid(6)
    corners = [(1, 1), (1, 4), (4, 1), (4, 4)]
    tall, wide, movable = make_nets(grid, [corners]), make_nets(grid, [corners]), np.ones(1, bool)
    inward = np.where(np.array(corners) == 1, 45, -45)
    tall.pins.points[:] += inward * [1, -1]
    wide.pins.points[:] += inward * [-1, 1]
    settings = Settings(via=0)
    mine, other = (route_nets(grid, nets, settings) for nets in (tall, wide))
    assert mine.lengths(grid).sum() == other.lengths(grid).sum() and not same(mine, other)
    assert same(with_better_trees(grid, tall, other, movable, settings)[0], mine)
    assert not with_better_trees(grid, tall, mine, movable, settings)[1].any()


def test_only_the_timing_rounds_that_help_are_kept(make_chip):
    grid, nets = make_chip(0, count=80)
    first, rounds, trials = route_nets(grid, nets, Settings()), [], []

    def time(routes):
        """Each sink is due at once, but the last round is reported a nanosecond late."""
        trials.append(routes)
        late = delays(grid, nets, routes)
        return Timing(-late.max() - 1e3 * (len(trials) == 3), 1.0 * (late > 0.6 * late.max()))

    best = reroute_for_timing(grid, nets, first, Settings(effort=3), time, lambda *round_: rounds.append(round_))
    assert [kept for _, _, kept in rounds] == [True, True, False] and best is trials[1]
    assert delays(grid, nets, best).max() < 0.8 * delays(grid, nets, first).max()
