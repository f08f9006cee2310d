"""rsmt, the minimum spanning tree and the 1-Steiner family, against optima found in other ways."""

import csv
import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from espalier.steiner import batch, batched_i1s, i1s, mst, piks, rsmt, steinerize


def optimum(pins):
    """Dreyfus and Wagner's recurrence on the Hanan grid."""
    grid = np.array(list(itertools.product(*map(np.unique, pins.T))))
    between = np.abs(grid[:, None] - grid).sum(axis=2)
    to_pins = np.abs(pins[:, None] - grid).sum(axis=2)
    costs = np.zeros((1 << len(pins) - 1, len(grid)), between.dtype)
    for subset in range(1, len(costs)):
        if subset & subset - 1:
            parts = np.flatnonzero(np.arange(subset) & ~subset == 0)[1:]
            costs[subset] = ((costs[parts] + costs[subset - parts]).min(axis=0) + between).min(axis=1)
        else:
            costs[subset] = to_pins[subset.bit_length()]
    return (costs[-1] + to_pins[0]).min()


def spanning_length(pins):
    distinct = np.unique(pins, axis=0)
    return minimum_spanning_tree(np.abs(distinct[:, None] - distinct).sum(axis=2)).sum()


def random_nets(count, size, side=10_000):
    return np.random.default_rng([size, side]).integers(0, side, (count, size, 2))


@pytest.mark.parametrize("side", [4, 9, 30, 10_000])
@pytest.mark.parametrize("size", range(2, 10))
def test_rsmt_is_exact_up_to_nine_pins(size, side):
    for pins in random_nets(20, size, side):
        assert rsmt(pins).length == optimum(pins), pins.tolist()


def test_rsmt_is_exact_on_fractions():
    for pins in np.random.default_rng(2).normal(size=(20, 7, 2)):
        assert rsmt(pins).length == pytest.approx(optimum(pins), rel=1e-10)


def test_rsmt_finds_a_comb_of_nine_pins():
    pins = np.array([(0, 0), *[(10 * tooth, 9 * (-1) ** tooth) for tooth in range(1, 8)], (80, 1)])
    assert rsmt(pins).length == optimum(pins) == 80 + 7 * 9 + 1


@pytest.mark.parametrize(("size", "side"), [(15, 6), (40, 10_000), (128, 30), (129, 10_000), (600, 25), (600, 10**9)])
def test_mst_is_minimal_and_rsmt_is_no_longer(size, side):
    for pins in random_nets(3, size, side):
        assert mst(pins).length == spanning_length(pins)
        assert mst(pins).length / 1.5 <= rsmt(pins).length <= mst(pins).length


def test_rsmt_keeps_its_quality_across_tiles():
    """Optimal trees of many random pins are 11.6% shorter than spanning trees."""
    pins = random_nets(1, 10_000, 10**7)[0]
    assert rsmt(pins).length < 0.888 * mst(pins).length


def test_rsmt_of_a_full_grid():
    pins = np.random.default_rng(3).permutation(list(itertools.product(range(20), range(15))))
    assert rsmt(pins * 7).length == 7 * (len(pins) - 1)


@pytest.mark.parametrize("build", [i1s, batched_i1s, piks])
def test_one_steiner_bounds(build):
    for pins in random_nets(30, 4, 20):
        assert build(pins).length == optimum(pins)
    for pins in random_nets(10, 9):
        tree = build(pins)
        assert np.ptp(pins, axis=0).sum() <= tree.length <= mst(pins).length <= 1.5 * rsmt(pins).length
        assert len(tree.points) <= 2 * len(pins) - 2


@pytest.mark.parametrize(("k", "count"), [(3, 10), (4, 1)])
def test_piks_is_exact_on_k_plus_two_pins(k, count):
    for pins in random_nets(count, k + 2):
        assert piks(pins, k=k, runs=1).length == optimum(pins)


def test_piks_beats_i1s_and_follows_its_seed():
    nets = random_nets(40, 8)
    greedy = sum(i1s(pins).length for pins in nets)
    assert sum(piks(pins).length for pins in nets) < greedy
    assert sum(piks(pins, k=1, delta=300, runs=10).length for pins in nets) < greedy
    lengths = [[piks(nets[0], k=1, delta=1e4, runs=1, seed=seed).length for seed in range(8)] for _ in range(2)]
    assert lengths[0] == lengths[1]
    assert len(set(lengths[0])) > 1


def test_overlapping_saves_what_the_book_says_and_lengthens_no_path():
    ratios = []
    for pins in random_nets(300, 10):
        before = mst(pins)
        after = steinerize(before)
        assert (after.path_lengths[:10] <= before.path_lengths).all()
        ratios.append(after.length / before.length)
    assert 1 - np.mean(ratios) == pytest.approx(0.088, abs=0.008)


def read_nets(path):
    with path.open() as file:
        rows = itertools.groupby(csv.DictReader(file), key=lambda row: row["net"])
        return {net: np.array([(int(pin["x"]), int(pin["y"])) for pin in pins]) for net, pins in rows}


@pytest.mark.parametrize(("build", "gap"), [(rsmt, 0.002), (batched_i1s, 0.007)])
def test_gap_to_the_or_library_optima(shared, build, gap):
    nets = read_nets(shared / "bench/estein/points.csv")
    with (shared / "bench/estein/optima.csv").open() as file:
        ratios = [build(nets[row["net"]]).length / int(row["optimum"]) for row in csv.DictReader(file)]
    assert min(ratios) >= 1
    assert np.mean(ratios) <= 1 + gap


@pytest.mark.parametrize("method", ["flute", "salt_0.05", "salt_0.253", "salt_1.0"])
def test_no_longer_than_flute_and_salt_at_any_size(shared, method):
    nets = read_nets(shared / "bench/nets/nets.csv")
    with (shared / "bench/nets/results.csv").open() as file:
        theirs = {row["net"]: int(row["wirelength"]) for row in csv.DictReader(file) if row["method"] == method}
    trees = batch(nets.values()) if method == "flute" else batch(nets.values(), "salt", eps=float(method[5:]))
    sizes = [len(pins) for pins in nets.values()]
    ours, reference = np.bincount(sizes, [t.length for t in trees]), np.bincount(sizes, [theirs[net] for net in nets])
    assert (ours <= reference).all()
    assert method != "flute" or (ours[32:] <= 0.995 * reference[32:]).all()
