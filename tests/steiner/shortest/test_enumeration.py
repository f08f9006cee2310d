import itertools

import networkx as nx
import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import RC, all_shortest_trees, fastest_rsmt, least_congested_rsmt, shallowest_rsmt
from espalier.steiner.shortest.enumeration import _edge_sets
from espalier.steiner.shortest.hanan import Grid


def unit_edges(tree):
    """The edges of the unit grid that a tree covers, each as (x, y, is_vertical) of its lower left end."""
    edges = []
    for point, parent in zip(tree.points[1:], tree.parents[1:], strict=True):
        (x0, y0), (x1, y1) = sorted([point.tolist(), tree.points[parent].tolist()])
        assert x0 == x1 or y0 == y1
        edges += [(x, y0, 0) for x in range(x0, x1)] + [(x0, y, 1) for y in range(y0, y1)]
    assert len(set(edges)) == len(edges)
    return frozenset(edges)


def brute_force(pins):
    """Every spanning tree of the Hanan grid with its bare branches cut off; the shortest of those."""
    xs, ys = (sorted(set(axis)) for axis in zip(*pins, strict=True))
    grid = nx.relabel_nodes(nx.grid_2d_graph(len(xs), len(ys)), lambda node: (xs[node[0]], ys[node[1]]))
    found = set()
    for spanning in nx.SpanningTreeIterator(grid):
        paths = nx.shortest_path(spanning, pins[0])
        steps = [sorted(step) for pin in pins for step in itertools.pairwise(paths[pin])]
        across = {(x, y0, 0) for (x0, y0), (x1, _) in steps for x in range(x0, x1)}
        found.add(frozenset(across | {(x0, y, 1) for (x0, y0), (_, y1) in steps for y in range(y0, y1)}))
    return {edges for edges in found if len(edges) == min(map(len, found))}


@pytest.mark.parametrize("seed", range(8))
def test_the_trees_are_those_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    xs, ys = rng.integers(1, 4, (2, 3)).cumsum(axis=1).tolist()
    pins = [(xs[i], ys[j]) for i, j in rng.integers(0, 3, (3 + seed // 2, 2))]
    trees = [unit_edges(tree) for tree in all_shortest_trees(pins)]
    assert len(set(trees)) == len(trees)
    assert set(trees) == brute_force(pins)


def symmetry_classes(pin_count):
    """One order of the pins from each set that the square's symmetries map onto each other, and the set's size."""
    classes = {}
    for order in itertools.permutations(range(pin_count)):
        images = [order, tuple(np.argsort(order).tolist())]
        images += [image[::-1] for image in images]
        images += [tuple(pin_count - 1 - rank for rank in image) for image in images]
        classes[min(images)] = len(set(images))
    return classes


@pytest.mark.parametrize(("pin_count", "total"), [(2, 4), (3, 16), (4, 284), (5, 4_260), (6, 120_212)])
def test_counts_match_table_one_of_lin_and_kim(pin_count, total):
    """The table counts each tree that is shortest for some spacing of the grid, over all orders of the pins."""
    inner = max(pin_count - 3, 0)  # the outermost gaps are crossed once by any shortest tree
    spacings = [np.cumsum([0, 1, *gaps, 1])[:pin_count] for gaps in itertools.product([1, 4], repeat=inner)]
    free, count = np.zeros(pin_count**2), 0
    for order, size in symmetry_classes(pin_count).items():
        nodes = np.arange(pin_count) * pin_count + order
        grids = (Grid(xs, ys, free, free) for xs, ys in itertools.product(spacings, repeat=2))
        count += size * len(set().union(*(_edge_sets(grid, nodes) for grid in grids)))
    assert count == total


def test_the_papers_example():
    assert {tree.length for tree in all_shortest_trees([(1, 2), (3, 4), (5, 1), (8, 3)])} == {11}


def test_decimal_fractions_keep_their_ties():
    pins = np.array([(1, 2), (2, 4), (3, 1), (4, 3), (7, 6)])
    assert len(all_shortest_trees(pins / 10)) == len(all_shortest_trees(pins))


@pytest.mark.parametrize("seed", range(12))
def test_each_choice_is_the_best_of_all_the_trees(seed):
    rng = np.random.default_rng(seed)
    pins = rng.integers(2, 14, (4 + seed // 2, 2))
    trees, costs = all_shortest_trees(pins), rng.integers(-1, 9, (2, 14, 14))
    rc = RC(wire_resistance=30, loads=rng.random(len(pins) - 1) * 1e-15)

    def congestion(tree):
        return sum(costs[is_vertical, y, x] for x, y, is_vertical in unit_edges(tree))

    for chosen, cost in [
        (shallowest_rsmt(pins), lambda tree: tree.radius),
        (shallowest_rsmt(pins, critical=2), lambda tree: tree.path_lengths[2]),
        (fastest_rsmt(pins, rc=rc), lambda tree: tree.delays(rc).max() * 1e15),
        (fastest_rsmt(pins, rc=rc, critical=[1, 3]), lambda tree: tree.delays(rc)[[1, 3]].max() * 1e15),
        (least_congested_rsmt(pins, horizontal=costs[0], vertical=costs[1]), congestion),
    ]:
        assert unit_edges(chosen) in map(unit_edges, trees)
        assert cost(chosen) == pytest.approx(min(map(cost, trees)))


def test_an_edge_of_infinite_cost_is_avoided():
    tree = least_congested_rsmt([(0, 0), (1, 1)], horizontal=[[np.inf], [5]], vertical=[[5, 0]])
    assert tree.points[2].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("pins", "costs", "message"),
    [
        ([(0, 0), (3, 1)], np.zeros((2, 2)), "needs 2 rows and 3 columns"),
        ([(0, 0), (1.5, 1)], np.zeros((2, 2)), "whole numbers"),
        ([(0, 0), (-1, 1)], np.zeros((2, 2)), "counted from 0"),
        ([(0, 0), (1, 1)], np.full((2, 2), np.nan), "NaN"),
        ([(0, 0), (1, 1)], [[1], [1, 2]], "table of numbers"),
    ],
)
def test_a_map_that_does_not_fit_is_refused(pins, costs, message):
    with pytest.raises(InputError, match=message):
        least_congested_rsmt(pins, horizontal=costs, vertical=costs)
