"""Streak from start to finish."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from espalier.bus.streak.candidates import Evaluator
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.matching import longest_of_peers, path_lengths
from espalier.bus.streak.measures import group_regularity, longest_paths, trees_of
from espalier.bus.streak.program import choose
from espalier.bus.streak.router import StreakSettings, route_groups
from espalier.bus.streak.selection import Group
from espalier.checks.routes import route_faults
from espalier.core.errors import InputError
from espalier.route.classes import free_tracks
from espalier.route.router import route_nets
from espalier.route.settings import Settings

designs = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/streak_designs.py")))


def routed(grid, nets, groups=None, taken=0, **settings):
    """The result, checked for faults and added overflow. Matching is off unless it is asked for."""
    groups = np.zeros(len(nets), int) if groups is None else groups
    result = route_groups(grid, nets, groups, StreakSettings(**{"tolerance": None, **settings}), taken)
    routes = result.routes.renumbered(np.cumsum(result.routed) - 1)
    assert result.routed[result.routes.nets].all() and result.routed[result.shared].all()
    assert not route_faults(grid, nets.take(np.flatnonzero(result.routed)), routes)
    assert (result.routes.usage(grid, nets.demand) <= np.maximum(grid.capacity - taken, 0)).all()
    return result


def length(grid, routes):
    return routes.lengths(grid).sum()


def to_pins(grid, nets, routes):
    return path_lengths(grid, nets, trees_of(grid, nets, routes))


def walled_bus():
    """48 bits, six to a g-cell, with three tracks on each layer and a wall across their way."""
    grid = designs.grid_of(72, [0, 3, 3, 3, 3, 3, 3])
    designs.block(grid, 28, 14, 40, 50)
    return grid, designs.nets_of(grid, [[(4, 32 + bit // 6), (66, 33 + bit // 6)] for bit in range(48)])


@pytest.mark.parametrize(("most_pins", "least_regularity"), [(2, 0.95), (7, 0.88)])
@pytest.mark.parametrize("selection", ["greedy", "ilp"])
def test_many_groups_are_regular_for_little_more_wire(most_pins, least_regularity, selection):
    grid, nets, groups = designs.many_groups(5, 24, most_pins)
    result, alone = routed(grid, nets, groups, selection=selection), route_nets(grid, nets, Settings())
    assert result.routed.all() and result.shared.mean() > 0.9
    assert length(grid, result.routes) < 1.05 * length(grid, alone)
    assert group_regularity(grid, nets, result.routes, groups).mean() > least_regularity
    assert group_regularity(grid, nets, alone, groups).mean() < 0.7


def test_the_same_input_gives_the_same_routes():
    design = designs.many_groups(6, 8, 5)
    first, second = (routed(*design, selection="ilp", tolerance=0.1).routes for _ in range(2))
    assert all(np.array_equal(vars(first)[field], vars(second)[field]) for field in vars(first))


def test_a_wide_bus_passes_an_obstacle_on_one_side_in_one_shape_on_several_layers():
    grid, nets = walled_bus()
    result, alone = routed(grid, nets), route_nets(grid, nets, Settings())
    usage = result.routes.usage(grid, nets.demand)[:, :, 34]
    assert result.shared.all() and group_regularity(grid, nets, result.routes, np.zeros(48, int)) == 1
    assert usage[:, 51:].sum() == 48 and usage.any(axis=1).sum() > 1
    assert np.ptp(longest_paths(grid, nets, result.routes)) <= np.ptp(longest_paths(grid, nets, alone)) / 2
    assert length(grid, result.routes) <= 1.05 * length(grid, alone)


def test_a_bus_that_no_one_backbone_holds_splits_in_two():
    grid = designs.grid_of(30, [0, 4, 4])
    designs.block(grid, 12, 2, 17, 27)
    nets = designs.nets_of(grid, [[(2, 13 + bit // 3), (27, 13 + bit // 3)] for bit in range(12)])
    result = routed(grid, nets)
    assert result.shared.all() and group_regularity(grid, nets, result.routes, np.zeros(12, int)) < 1


def test_bits_with_no_room_are_left_unrouted():
    grid = designs.grid_of(16, [0, 4, 4])
    designs.block(grid, 7, 0, 8, 14)
    nets = designs.nets_of(grid, [[(2, 5 + bit // 2), (13, 5 + bit // 2)] for bit in range(7)])
    assert routed(grid, nets, tolerance=0).routed.sum() == 4
    assert not routed(grid, nets, taken=grid.capacity + 1, tolerance=0, selection="ilp").routed.any()


def test_pins_that_differ_by_a_cell_share_a_backbone():
    grid = designs.grid_of(30, [0, 4, 4])
    nets = designs.nets_of(grid, [[(2, 10 + bit // 2), (25, 9 + bit // 2 + bit % 3)] for bit in range(12)])
    result = routed(grid, nets)
    assert result.shared.all() and group_regularity(grid, nets, result.routes, np.zeros(12, int)) == 1


@pytest.mark.parametrize("tolerance", [None, 0])
def test_layer_ranges_wide_wires_high_pins_local_nets_and_taken_tracks(tolerance):
    grid, nets, groups = designs.many_groups(7, 12, 4, tracks=6)
    nets.lowest[::5], nets.highest[1::7], nets.demand[2::9] = 3, 4, 2
    nets.pins.low[::9], nets.pins.high[::9] = 2, 4
    for net in 3, 4:
        nets.pins.cells[nets.offsets[net] : nets.offsets[net + 1]] = nets.pins.cells[nets.offsets[net]]
    taken = np.random.default_rng(0).integers(0, 3, grid.capacity.shape)
    result = routed(grid, nets, groups, taken, tolerance=tolerance)
    assert result.routed.mean() > 0.98 and result.routed[3:5].all() and not result.shared[3:5].any()


def test_scattered_bits_cost_next_to_nothing():
    grid, nets, groups = designs.scattered_buses(0)
    result, alone = routed(grid, nets, groups), route_nets(grid, nets, Settings())
    assert result.routed.all() and not result.shared.all()
    assert length(grid, result.routes) < 1.01 * length(grid, alone) and result.routes.via_count < 1.03 * alone.via_count


def test_critical_bits_get_fast_layers_and_keep_shallow_trees():
    grid = designs.grid_of(30, [0, 4, 4, 4, 4])
    horseshoe = [(0, 0), (10, 0), (20, 0), (28, 0), (28, 10), (28, 20), (20, 20), (10, 20), (0, 20)]
    nets = designs.nets_of(grid, [[(0, 25), (28, 27)]] * 2 + [horseshoe])
    plain = routed(grid, nets)
    nets.pins.delay_weights[[1, -1]] = 10.0
    fast = routed(grid, nets)
    assert plain.routes.layers.max() == 2 and fast.shared.tolist() == [True, True, False]
    assert [fast.routes.layers[fast.routes.nets == net].max() > 2 for net in range(3)] == [True, False, True]
    assert to_pins(grid, nets, fast.routes)[-1] == 20 < to_pins(grid, nets, plain.routes)[-1]


@pytest.mark.parametrize("tolerance", [0, 0.1, 0.5])
def test_short_bits_are_lengthened_to_the_tolerance_and_no_further(tolerance):
    grid = designs.grid_of(60, [0, 4, 4, 4, 4])
    nets = designs.nets_of(grid, [[(2, 20 + bit // 3), (12 + 3 * bit, 25)] for bit in range(15)])
    before, after = (longest_paths(grid, nets, routed(grid, nets, tolerance=each).routes) for each in (None, tolerance))
    floor = (1 - tolerance) * before.max()
    assert before.min() < floor - 2 and after.max() == before.max() and after.min() >= min(floor, before.max() - 1)
    assert (after == before)[before >= floor].all() and (after < floor + 2)[before < floor].all()


def test_a_detour_leaves_the_other_sinks_alone():
    grid = designs.grid_of(40, [0, 4, 4])
    nets = designs.nets_of(grid, [[(2, 20), (20, 20), (30, 20), (20, y)] for y in (26, 36)])
    assert to_pins(grid, nets, routed(grid, nets, tolerance=0).routes).tolist() == [0, 18, 28, 34] * 2


def test_detours_match_peers_and_offer_no_short_cut():
    grid, nets, groups = designs.many_groups(8, 15, 4, tracks=8)
    shortfalls, touches = [], []
    for tolerance in None, 0:
        routes = routed(grid, nets, groups, tolerance=tolerance).routes
        trees, lengths = trees_of(grid, nets, routes), to_pins(grid, nets, routes)
        assert trees.lengths.sum() == length(grid, routes)
        shortfalls.append((longest_of_peers(grid, nets, groups, lengths) - lengths > 1).mean())
        places = trees.node_nets * 2 * grid.cell_count + trees.cells
        beside = np.isin(places + grid.columns, places) + 1 * np.isin(places + 1, places)
        touches.append(np.bincount(trees.node_nets, beside) - trees.lengths)
    assert shortfalls[1] < 0.03 < 0.2 < shortfalls[0] and (touches[1] <= touches[0]).all()


def test_the_program_gives_a_gap_to_the_bundle_that_gains_most():
    grid, wide, closed = (designs.grid_of(30, [0, tracks, tracks]) for tracks in (2, 9, 9))
    for each, top in (grid, 9), (wide, 9), (closed, 10):
        designs.block(each, 10, 0, 20, top)
        designs.block(each, 10, 11, 20, 16)
    nets = designs.nets_of(grid, [[(2, 13), (28, 13)]] * 2 + [[(4, 10), (26, 10)]] * 2)
    layout, options = Layout(grid, nets, free_tracks(grid.capacity, nets), 0.6), []
    layout.lift(np.arange(4))
    for bits in np.arange(4).reshape(2, 2):
        evaluator, own = Evaluator(layout, Group(layout, bits).bundles[0], 2), nets.take(bits)
        ways = [trees_of(grid, own, route_nets(each, own, Settings(crowding=0))) for each in (closed, wide)]
        options.append([[evaluator.candidate(way, np.ones(2, bool), None) for way in ways]])
    assert [[way.trees.lengths[0] for way in each] for (each,) in options] == [[34, 32], [36, 22]]
    assert [chosen.trees.lengths[0] for chosen in choose(layout, options)] == [34, 22]


def test_no_nets_and_bad_input():
    grid, nets = walled_bus()
    assert not len(routed(grid, nets.take(np.zeros(0, int)), tolerance=0.5).routes)
    for groups in np.zeros(3, int), np.full(48, -1):
        with pytest.raises(InputError, match="needs a group"):
            routed(grid, nets, groups)
    for setting in {"selection": "best"}, {"via": -1}, {"tolerance": 1.5}:
        with pytest.raises(InputError):
            StreakSettings(**setting)
