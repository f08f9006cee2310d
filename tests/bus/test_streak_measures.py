"""Similarity vectors, regularity and path lengths, on routes that are drawn by hand."""

import itertools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from espalier.bus.streak.bundles import bundles_of
from espalier.bus.streak.measures import group_regularity, longest_paths, trees_of
from espalier.bus.streak.shapes import DRIVER_WEIGHT, PIN, VECTOR, shapes_of
from espalier.model.routes import Routes
from espalier.route.router import route_nets
from espalier.route.settings import Settings

designs = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/streak_designs.py")))
GRID = designs.grid_of(20, [0, 4, 4])


def drawn(*paths):
    """Nets with a pin at each end of a path, and routes along those paths that have no vias."""
    wires = [(net, *ends) for net, path in enumerate(paths) for ends in itertools.pairwise(path)]
    cells = np.array([sorted(y * GRID.columns + x for x, y in ends) for _, *ends in wires], np.int32)
    layers = np.array([[1, 1] if start[0] == end[0] else [2, 2] for _, start, end in wires], np.int8)
    nets = designs.nets_of(GRID, [[path[0], path[-1]] for path in paths])
    return nets, Routes(np.array([wire[0] for wire in wires], np.int32), cells, layers)


def regularity(*paths, by_bit=False):
    return group_regularity(GRID, *drawn(*paths), np.zeros(len(paths), int), by_bit)[0]


STRAIGHT, EAST_FIRST, NORTH_FIRST = [(0, 5), (9, 5)], [(0, 5), (9, 5), (9, 8)], [(0, 5), (0, 8), (9, 8)]
OVER, UNDER = ([(0, 5), (2, 5), (2, y), (7, y), (7, 5), (9, 5)] for y in (9, 1))


@pytest.mark.parametrize(
    ("one", "other", "ratio"),
    [
        (EAST_FIRST, [(3, 1), (5, 1), (5, 19)], 1),
        (STRAIGHT, EAST_FIRST, 1),  # Liu's figure 4.3
        (EAST_FIRST, NORTH_FIRST, 0),
        (STRAIGHT, [(5, 0), (5, 9)], 0),
        (OVER, UNDER, 2 / 5),
        ([(0, 5), (4, 5), (4, 6), (9, 6)], [(0, 5), (4, 5), (4, 4), (9, 4)], 1),
    ],
)
def test_the_ratio_of_two_routes(one, other, ratio):
    assert regularity(one, other) == regularity(other, one) == pytest.approx(ratio)


def test_a_stray_bit_counts_as_an_object_unless_the_mean_is_by_bit():
    paths = [EAST_FIRST] * 3 + [NORTH_FIRST]
    assert (regularity(*paths), regularity(*paths, by_bit=True)) == (0, 0.5)


def test_nets_without_wire_and_groups_without_nets_are_regular():
    nets, routes = drawn(EAST_FIRST, NORTH_FIRST, OVER)
    routes = routes.of(np.array([True, False, True]))
    assert group_regularity(GRID, nets, routes, np.array([0, 0, 2])).tolist() == [1, 1, 1]
    assert longest_paths(GRID, nets, routes).tolist() == [12, 0, 17]


def test_paths_ignore_loops_stubs_and_loose_pieces():
    nets, routes = drawn([(0, 5), (12, 5), (12, 9), (3, 9), (3, 2), (6, 2)], [(14, 5), (15, 5)], [(14, 3), (14, 8)])
    nets, routes = nets.take(np.array([0, 2])), routes.renumbered(np.array([0, 0, 1]))
    assert longest_paths(GRID, nets, routes).tolist() == [9, 5]
    assert trees_of(GRID, nets, routes).lengths.tolist() == [9, 5]


def test_vectors_count_the_other_pins_and_survive_translation():
    pins = np.array([(5, 5), (9, 5), (8, 7), (9, 9), (5, 8), (1, 2), (6, 0)])
    nets = designs.nets_of(GRID, [pins, pins + np.array([7, 3])])
    trees = trees_of(GRID, nets, route_nets(GRID, nets, Settings()))
    shapes = shapes_of(GRID.columns, trees, nets.offsets, nets.pins.cells)
    here, there = (
        {point[PIN]: point[VECTOR:].tolist() for point in shapes.of(net) if point[PIN] >= 0} for net in (0, 1)
    )
    assert here == there and here[0] == [1, 2, 1, 0, 0, 1, 0, 1]
    assert all(sum(here[pin]) == DRIVER_WEIGHT + len(pins) - 2 for pin in range(1, len(pins)))


def test_bundles_join_equal_vectors_and_near_pins_and_line_up_their_peers():
    places = [
        [(0, 0), (9, 1), (9, 7)],
        [(0, 1), (8, 8), (9, 1)],  # near the first, but with its sinks in another order
        [(10, 10), (19, 19), (19, 12)],  # far from the first, with the same vectors
        [(0, 2), (9, 2)],
        [(9, 9), (1, 9), (5, 18)],
        [(3, 3), (3, 3)],
    ]
    bundles = bundles_of(GRID.columns, designs.nets_of(GRID, places), np.arange(6))
    assert [bundle.bits.tolist() for bundle in bundles] == [[0, 1, 2], [3], [4]]
    assert sorted(bundles[0].pins[:, 1:, 1].T.tolist()) == [[1, 1, 12], [7, 8, 19]]
