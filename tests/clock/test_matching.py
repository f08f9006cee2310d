import itertools
import math

import networkx
import numpy as np
import pytest

from espalier import clock
from espalier.clock.agglomeration import greedy_matching
from espalier.clock.matching import Detours
from espalier.core.elmore import sum_from_root
from espalier.core.errors import InputError


def skew(tree):
    return np.ptp(tree.path_lengths[: tree.pin_count])


def levels(tree):
    forks = np.bincount(tree.parents[tree.parents >= 0], minlength=len(tree.parents)) == 2
    return sum_from_root(tree.parents, forks.astype(float)).max()


def blocked_layout(seed, sinks):
    """Overlapping blockages in a grid of 30, and sinks that are not inside them."""
    random = np.random.default_rng(seed)
    corners = random.integers(0, 24, (7, 2))
    blockages = np.hstack((corners, corners + random.integers(1, 8, (7, 2)))).astype(float)
    points = random.integers(0, 31, (200, 2)).astype(float)
    return points[~Detours(blockages).covers(points)][:sinks], blockages


def enters(starts, ends, blockages):
    low, high = np.minimum(starts, ends)[:, None], np.maximum(starts, ends)[:, None]
    return ((low < blockages[:, 2:]) & (high > blockages[:, :2])).all(axis=2).any(axis=1)


@pytest.mark.parametrize("build", [clock.clock1, clock.mmm, lambda sinks: clock.clock2(sinks, [])])
def test_there_are_log_n_levels(build, awkward_sinks, check_tree):
    tree = build(awkward_sinks)
    check_tree(tree, awkward_sinks)
    assert levels(tree) == math.ceil(math.log2(len(awkward_sinks)))


def test_greedy_matching_takes_the_closest_pair_first():
    points = np.random.default_rng(1).random((61, 2))
    expected = []
    for pair in sorted(itertools.combinations(range(61), 2), key=lambda pair: np.ptp(points[[*pair]], axis=0).sum()):
        if not set(pair) & set(itertools.chain(*expected)):
            expected.append(pair)
    assert sorted(map(tuple, np.sort(greedy_matching(points)).tolist())) == sorted(expected)


def test_four_sinks_have_no_skew(nets):
    assert max(skew(clock.clock1(sinks)) for sinks in nets(*[4] * 200, *[3] * 20)) < 1e-9


def test_uncrossing_leaves_no_links_that_cross(nets, crossings):
    def crossed_links(sinks, **options):
        links = np.argsort(clock.clock1(sinks, flip=False, **options).parents[: len(sinks)]).reshape(-1, 2)
        return crossings(sinks[links[:, 0]], sinks[links[:, 1]])

    assert [crossed_links(sinks) for sinks in nets(300, 100)] == [0, 0]
    assert crossed_links(nets(300)[0], uncross=False) > 0


def test_each_refinement_lowers_skew_and_both_beat_mmm():
    sinks = np.random.default_rng(1).integers(0, 1000, (8, 256, 2))

    def mean(build, **options):
        return np.mean([(tree.length, skew(tree)) for tree in (build(net, **options) for net in sinks)], axis=0)

    plain, both = mean(clock.clock1, uncross=False, flip=False), mean(clock.clock1)
    assert mean(clock.clock1, uncross=False)[1] < plain[1] / 2
    assert (mean(clock.clock1, flip=False) < plain).all()
    assert (both < mean(clock.mmm)).all()
    assert np.median([skew(clock.clock1(net)) for net in sinks]) < 1e-9


def test_mmm_makes_an_h_of_a_square():
    tree = clock.mmm([(0, 0), (0, 2), (2, 0), (2, 2)])
    assert tree.points[tree.parents[:4]].tolist() == [[0, 1], [0, 1], [2, 1], [2, 1]]
    assert (tree.points[tree.root].tolist(), tree.length) == ([1, 1], 6)


@pytest.mark.parametrize("seed", range(4))
def test_detours_are_as_short_as_a_maze_search_finds(seed):
    sinks, blockages = blocked_layout(seed, 12)
    grid = networkx.grid_2d_graph(32, 32)
    edges = list(grid.edges)
    grid.remove_edges_from(itertools.compress(edges, enters(*np.array(edges).swapaxes(0, 1), blockages)))
    detours = Detours(blockages)
    for start, distances in zip(sinks, detours.distances(sinks), strict=True):
        found = networkx.shortest_path_length(grid, tuple(start))
        assert distances.tolist() == [found[tuple(end)] for end in sinks]
        assert np.abs(np.diff(detours.path(start, sinks[0]), axis=0)).sum() == distances[0]


@pytest.mark.parametrize("seed", range(12))
def test_clock2_stays_out_of_blockages(seed, check_tree):
    sinks, blockages = (values * (0.1 if seed % 2 else 1) for values in blocked_layout(seed, 16 + seed))
    tree = clock.clock2(sinks, blockages)
    check_tree(tree, sinks)
    starts, ends = tree.points[tree.parents >= 0], tree.points[tree.parents[tree.parents >= 0]]
    assert (starts == ends).any(axis=1).all()
    assert not enters(starts, ends, blockages).any()
    assert tree.length <= 2 * len(sinks) * np.ptp(tree.points)
    assert skew(tree) < 0.25 * tree.radius


def test_clock2_taps_the_middle_of_the_way_round():
    tree = clock.clock2([(0, 0), (10, 0)], [(2, -3, 4, 5)])
    assert (tree.length, skew(tree), tree.points[tree.root].tolist()) == (16, 0, [5, -3])


@pytest.mark.parametrize(
    ("blockages", "message"),
    [
        ([(-1, -1, 1, 1)], "sink 0 is inside"),
        ([(-3, -3, 3, -1), (-3, 1, 3, 3), (-3, -3, -1, 3), (1, -3, 3, 3)], "wall sink 1 off"),
        ([(4, 4, 2, 5)], "blockage 0 must be"),
        ([1, 2, 3], "rows of"),
        ([(1, 1, 2, 2)] * 201, "at most"),
    ],
)
def test_clock2_names_what_is_wrong(blockages, message):
    with pytest.raises(InputError, match=message):
        clock.clock2([(0, 0), (10, 0)], blockages)
