import functools
import itertools

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.optimize import linprog

from espalier import clock
from espalier.core.errors import InputError

BUILDERS = ["dim_sum", "optimal_dim_sum", "dme", "greedy_dme", "planar_dme"]


def diameter(points):
    return np.abs(points[:, None] - points).sum(axis=2).max()


def clusters(tree):
    members = [[] for _ in tree.parents]
    for sink in range(tree.pin_count):
        node = sink
        while (node := tree.parents[node]) >= 0:
            members[node].append(sink)
    return {tuple(sinks) for sinks in members if len(sinks) > 1}


@pytest.mark.parametrize("name", BUILDERS)
def test_every_path_is_half_the_diameter(name, awkward_sinks, check_tree):
    tree = getattr(clock, name)(awkward_sinks)
    check_tree(tree, awkward_sinks)
    assert tree.path_lengths[: tree.pin_count] == pytest.approx(diameter(awkward_sinks) / 2)


@pytest.mark.parametrize("method", clock.TOPOLOGIES)
def test_length_is_half_the_sum_of_diameters_for_any_topology(method, nets, check_tree):
    for sinks in nets(2, 3, 40, 41, 150, 150):
        tree = clock.dme(sinks, clock.build_topology(sinks, method))
        check_tree(tree, sinks)
        assert tree.length == (sum(diameter(sinks[list(each)]) for each in clusters(tree)) + diameter(sinks)) / 2


def test_chens_collinear_example():
    sinks = [(x, 0) for x in (0, 4, 9, 13, 21)]
    assert clock.dim_sum(sinks, refine=False).length == 31
    assert clock.greedy_dme(sinks).length == 31.5


def test_unrefined_dim_sum_is_complete_linkage():
    sinks = np.random.default_rng(2).random((500, 2))
    merges = linkage(sinks, "complete", "cityblock")[:, :2]
    assert clusters(clock.dim_sum(sinks, refine=False)) == clusters(clock.dme(sinks, merges))


def test_optimal_dim_sum_matches_the_plain_recurrence(nets):
    for sinks in nets(4, 4, 6, 6, 8, 8, 9, 9):

        @functools.cache
        def cost(members, sinks=sinks):
            halves = (half for size in range(1, len(members)) for half in itertools.combinations(members[1:], size))
            rests = (cost(half) + cost(tuple(sorted(set(members) - set(half)))) for half in halves)
            return diameter(sinks[list(members)]) + min(rests, default=0)

        assert clock.optimal_dim_sum(sinks).length == (cost(tuple(range(len(sinks)))) + diameter(sinks)) / 2


def test_refinement_lies_between_the_optimum_and_plain_merging(nets):
    lengths = np.array(
        [
            [clock.optimal_dim_sum(net).length, clock.dim_sum(net).length, clock.dim_sum(net, refine=False).length]
            for net in nets(*[10] * 30, *[16] * 30)
        ]
    )
    assert (np.diff(lengths) >= 0).all()
    assert lengths[:, 1].sum() < lengths[:, 2].sum()
    assert (lengths[:30, 0] == lengths[:30, 1]).all()  # ten sinks fit one window


def test_optimal_dim_sum_refuses_a_large_net():
    with pytest.raises(InputError, match="at most 24 sinks"):
        clock.optimal_dim_sum(np.zeros((25, 2)))


def test_greedy_dme_always_merges_the_closest_segments():
    sinks = np.random.default_rng(3).random((40, 2))
    tilted, left, expected = sinks @ [[1, 1], [1, -1]], [(sink,) for sink in range(40)], set()

    def gap(pair):
        ends = []
        for members in pair:
            low, high = tilted[list(members)].min(axis=0), tilted[list(members)].max(axis=0)
            radius = (high - low).max() / 2
            ends.append((high - radius, low + radius))
        return max(0, *(ends[0][0] - ends[1][1]), *(ends[1][0] - ends[0][1]))

    while len(left) > 1:
        a, b = min(itertools.combinations(left, 2), key=gap)
        left = [each for each in left if each not in (a, b)] + [tuple(sorted(a + b))]
        expected.add(left[-1])
    assert clusters(clock.greedy_dme(sinks)) == expected


def test_dme_is_as_short_as_a_linear_program_finds(nets):
    for sinks in nets(7, 7, 12, 12):
        count, delays = len(sinks), np.random.default_rng(4).uniform(0, sinks.max(), len(sinks))
        merges = clock.build_topology(np.random.default_rng(5).random((count, 2)))  # unrelated, so wires snake
        tree = clock.dme(sinks, merges, delays=delays)
        # The unknowns are every node's x, y and delay to its sinks; an edge's wire is the difference of two delays.
        size = 2 * count - 1
        steps = np.eye(size)[tree.parents[:-1]] - np.eye(size)[:-1]
        spans = np.vstack([np.hstack((x * steps, y * steps, -steps)) for x in (1, -1) for y in (1, -1)])
        bounds = [
            bound
            for given in (*sinks.T, delays)
            for bound in [*zip(given, given, strict=True)] + [(None, None)] * (count - 1)
        ]
        best = linprog(np.append(np.zeros(2 * size), steps.sum(axis=0)), spans, np.zeros(len(spans)), bounds=bounds)
        assert tree.length == pytest.approx(best.fun)


@pytest.mark.parametrize("name", ["dme", "greedy_dme"])
@pytest.mark.parametrize("spread", [0, 1e-13, 1e-9])
def test_elmore_arrivals_follow_the_prescribed_delays(name, spread, awkward_sinks, check_tree, elmore):
    random, count = np.random.default_rng(6), len(awkward_sinks)
    circuit = {"resistance": 2.0, "capacitance": 1e-16, "loads": random.integers(0, 3, count) * 1e-15}
    delays = random.uniform(-spread, spread, count)
    tree = getattr(clock, name)(awkward_sinks, delays=delays, **circuit)
    check_tree(tree, awkward_sinks)
    arrivals = elmore(tree, **circuit)
    assert np.ptp(arrivals + delays) <= 1e-7 * arrivals.max()


def test_the_tap_moves_towards_the_heavier_sink():
    # 4 (4/2 + 7) = 6 (6/2 + 3)
    tree = clock.dme([(0, 0), (10, 0)], resistance=1, capacitance=1, loads=[7, 3])
    assert tree.points[2].tolist() == [4, 0]


@pytest.mark.parametrize("name", BUILDERS)
def test_the_root_leans_towards_the_source_for_free(name):
    tree = getattr(clock, name)([(0, 0), (10, 10)], source=(30, -5))
    assert (tree.points[tree.root].tolist(), tree.length) == ([10, 0], 20)


def test_planar_dme_has_no_crossings_and_is_the_best_embedding(nets, crossings):
    lattice = np.array([(x, y) for x in range(12) for y in range(9)])
    for sinks in [*nets(5, 5, 20, 20, 200, 200), lattice]:
        for source in (None, (-3, 2)):
            tree = clock.planar_dme(sinks, source=source)
            ends = np.vstack((tree.points[tree.parents[:-1]], source or tree.points[-1]))
            assert crossings(tree.points, ends) == 0
            assert tree.length == clock.dme(sinks, np.argsort(tree.parents)[1:].reshape(-1, 2)).length
    tangled = clock.dim_sum(nets(200)[0])
    assert crossings(tangled.points[:-1], tangled.points[tangled.parents[:-1]]) > 0


@pytest.mark.parametrize("method", ["dim_sum", "matching", "mmm"])
def test_ties_leave_a_topology_within_twice_the_least_depth(method):
    for sinks in (np.zeros((256, 2)), np.indices((16, 16)).reshape(2, -1).T):
        depths = np.zeros(511)
        for row, pair in enumerate(clock.build_topology(sinks, method)):
            depths[256 + row] = depths[pair].max() + 1
        assert depths[-1] <= 16
