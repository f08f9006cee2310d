"""The proven bounds of the trees that trade length against path length."""

import functools
import math

import numpy as np
import pytest

from espalier.steiner import a_tree, bprim, brbc, i1arb, kry, mst, prim_dijkstra, prim_dijkstra_norm, rao, rsmt, salt
from espalier.steiner.draft import draft_of, flip_edges, merge_overlaps, shift_edges, survey, tidy_rows
from espalier.steiner.shallow.salt import new_room
from espalier.steiner.shallow.substitution import exchange, set_allowances, substitute

ROUNDING = 1 + 1e-12


def some_nets(count=40, largest=60):
    """Crowded and sparse ones, with the driver anywhere."""
    random = np.random.default_rng(count)
    return [random.integers(-s, s, (random.integers(2, largest), 2)) for s in random.choice([3, 12, 5000], count)]


def distances(pins):
    return np.abs(pins - pins[0]).sum(axis=1)


@pytest.mark.parametrize("refine", ["none", "safe", "full"])
@pytest.mark.parametrize("eps", [0, 0.05, 0.3, 1, 1e30])
def test_salt_keeps_its_bounds(eps, refine):
    for pins in [*some_nets(100), *some_nets(4, 900)]:
        tree = salt(pins, eps, refine=refine)
        assert tree.stretch <= 1 + eps
        if eps:
            assert tree.length <= (2 + math.ceil(math.log2(2 / eps)) if eps <= 2 else 1) * rsmt(pins).length


def test_salt_finds_the_shallow_one_of_two_shortest_trees():
    """It takes sliding a wire past the pins that hang on it."""
    pins = [(9238, 8688), (8410, 981), (2290, 8712), (224, 9197), (6111, 4539), (2103, 5518)]
    assert rsmt(pins).stretch > 2
    assert salt(pins, 1).length == rsmt(pins).length


def test_salt_on_fractions_of_very_different_sizes():
    random = np.random.default_rng(5)
    for far in (1, 1e6, 1e11, 1e14):
        pins = np.vstack((random.normal(size=(40, 2)), [(far, far)]))
        for eps in (0, 0.1):
            assert salt(pins, eps).stretch <= (1 + eps) * ROUNDING
            assert kry(pins, eps).stretch <= (1 + eps) * ROUNDING
        assert rao(pins).stretch <= ROUNDING


def test_salt_follows_the_trend_of_chens_table():
    nets = np.random.default_rng(6).integers(0, 10_000, (60, 20, 2))
    table = [
        [sum(salt(pins, eps, refine=refine).length for pins in nets) for refine in ("none", "safe", "full")]
        for eps in (0, 0.253, 1.922)
    ]
    assert (np.diff(table, axis=0) < 0).all()
    assert (np.diff(table, axis=1) < 0).all()
    assert all(salt(pins, math.inf).length == rsmt(pins).length for pins in nets)


def cancel(nodes, pins, eps=-1.0):
    room = new_room(pins)
    set_allowances(nodes, pins, pins, eps)
    return substitute(nodes, pins, pins, eps < 0, room.boxes, room.pairs)


def flip(nodes, pins):
    return merge_overlaps(nodes, flip_edges(nodes, pins, new_room(pins).pairs))


def refined(refinement, points, parents):
    """The length and the pins' paths, before and after one pass."""
    nodes, pins = draft_of(np.array(points), np.array(parents)), len(points)
    before = survey(nodes), nodes["path"][:pins].copy()
    tidy_rows(nodes, pins, refinement(nodes, pins))
    return before, (survey(nodes), nodes["path"][:pins])


@pytest.mark.parametrize(
    ("refinement", "points", "parents", "lengths", "last_path"),
    [
        (cancel, [(0, 5), (10, 5), (5, 0), (5, 10)], [-1, 0, 0, 2], (30, 20), 10),
        (flip, [(0, 0), (4, 4), (8, 0)], [-1, 0, 1], (16, 12), 8),
        (shift_edges, [(0, 5), (0, 0), (6, 0), (6, 5)], [-1, 0, 1, 2], (16, 16), 6),
        (functools.partial(cancel, eps=0.4), [(0, 0), (10, 2), (9, -1)], [-1, 0, 0], (22, 13), 10),
    ],
    ids=["cancel", "flip", "shift", "substitute"],
)
def test_each_refinement_on_a_case_by_hand(refinement, points, parents, lengths, last_path):
    (length, _), (new_length, paths) = refined(refinement, points, parents)
    assert (length, new_length, paths[-1]) == (*lengths, last_path)


@pytest.mark.parametrize("refinement", [cancel, flip, shift_edges])
def test_safe_refinements_lengthen_nothing(refinement):
    random = np.random.default_rng(7)
    for pins in some_nets(200, 25):
        parents = [-1, *random.integers(np.arange(1, len(pins)))]
        (length, paths), (new_length, new_paths) = refined(refinement, pins, parents)
        assert new_length <= length
        assert (new_paths <= paths).all()


def test_an_exchange_adds_no_wire_and_no_overrun_and_lowers_one():
    def once(nodes, pins):
        set_allowances(nodes, pins, pins, 0.5)
        counts.append(exchange(nodes, pins, pins, 0.5, new_room(pins).pairs) - pins)
        return pins + counts[-1]

    random, counts = np.random.default_rng(14), []
    for pins in some_nets(200, 16):
        parents = [-1, *random.integers(np.arange(1, len(pins)))]
        before, after = (
            (length, np.maximum(paths - distances(pins) * 3 // 2, 0).sum())
            for length, paths in refined(once, pins, parents)
        )
        assert after[0] <= before[0]
        assert after[1] <= before[1]
        assert (after != before) == bool(counts[-1])
    assert np.count_nonzero(counts) > 100


def test_prim_dijkstra_bounds():
    for pins in some_nets():
        assert prim_dijkstra(pins, alpha=0).length == prim_dijkstra_norm(pins, p=math.inf).length == mst(pins).length
        assert prim_dijkstra(pins, alpha=1).stretch == prim_dijkstra_norm(pins, p=1).stretch == 1
        for alpha in (0.1, 0.5, 0.9):
            assert prim_dijkstra(pins, alpha=alpha).stretch <= 1 / alpha * ROUNDING
        for p in (1.1, 2, 500):
            assert prim_dijkstra_norm(pins, p=p).stretch <= len(pins) ** (1 - 1 / p) * ROUNDING


def test_prim_dijkstra_on_a_case_by_hand():
    """The last pin is 7 from the second, whose path is 6, and 9 from the driver."""
    pins = [(0, 0), (6, 0), (4, 5)]
    assert [prim_dijkstra(pins, alpha=alpha).parents[2] for alpha in (0.33, 0.34)] == [1, 0]
    assert [prim_dijkstra_norm(pins, p=p).parents[2] for p in (2.2, 2.1)] == [1, 0]


@pytest.mark.parametrize("eps", [0, 1e-9, 0.1, 0.5, 3, math.inf])
def test_kry_and_brbc_bounds(eps):
    slope = 1 / eps if eps else 1e30
    for pins in some_nets():
        radius, spanning = (1 + min(eps, 1e30)) * distances(pins).max() * ROUNDING, mst(pins).length
        tree = kry(pins, eps)
        assert tree.stretch <= 1 + eps
        assert tree.length <= (1 + 2 * slope) * spanning
        for variant, start in (("spanning", spanning), ("steiner", rsmt(pins).length)):
            tree = brbc(pins, eps, variant=variant)
            assert tree.radius <= radius
            assert tree.stretch <= 1 + 2 * eps
            assert tree.length <= (1 + 2 * slope) * start
        tree = brbc(pins, eps, variant="geometric")
        assert tree.radius <= radius
        assert tree.length <= (1 + slope) * spanning * ROUNDING


def test_brbc_with_an_eps_for_each_sink():
    random = np.random.default_rng(8)
    for pins in some_nets():
        eps = random.choice([0, 0.2, 5], len(pins) - 1)
        paths = brbc(pins, eps).path_lengths[1:]
        assert (paths <= (1 + eps) * distances(pins).max()).all()
        assert (paths == distances(pins)[1:])[eps == 0].all()


@pytest.mark.parametrize("variant", ["first", "h1", "h2", "h3"])
def test_bprim_bounds(variant):
    for pins in some_nets():
        for eps in (0, 0.1, 0.6):
            assert bprim(pins, eps, variant=variant).radius <= (1 + eps) * distances(pins).max()
        assert bprim(pins, math.inf, variant=variant).length == mst(pins).length


def test_bprims_variants_gain_from_their_freedom():
    nets = np.random.default_rng(9).integers(0, 10_000, (60, 30, 2))
    lengths = [sum(bprim(pins, 0.1, variant=v).length for pins in nets) for v in ("first", "h1", "h2", "h3")]
    assert lengths[0] >= lengths[1] > lengths[2] > lengths[3]


def best_arborescence(sinks):
    """In the first quadrant, by trying every way to split every set."""

    @functools.cache
    def best(subset):
        corner = sinks[[i for i in range(len(sinks)) if subset >> i & 1]].min(axis=0).sum()
        splits = [(best(part), best(subset - part)) for part in range(1, subset) if part & subset == part]
        return min((a[0] + a[1] + b[0] + b[1] - 2 * corner for a, b in splits), default=0), corner

    return sum(best((1 << len(sinks)) - 1))


@pytest.mark.parametrize("build", [rao, a_tree, i1arb])
def test_arborescences(build):
    for pins in some_nets(30, 30):
        assert build(pins).stretch == 1
    nets = np.random.default_rng(10).integers(0, 1000, (30, 7, 2))
    ratios = [build(np.vstack(((0, 0), sinks))).length / best_arborescence(sinks) for sinks in nets]
    assert 1 <= min(ratios) <= max(ratios) <= 2
    assert np.mean(ratios) < 1.04


def test_rao_merges_the_farthest_pair_in_every_quadrant():
    for pins in np.random.default_rng(11).integers(-(10**9), 10**9, (30, 25, 2)):
        roots, length = list(pins[1:] - pins[0]), 0
        while len(roots) > 1:
            partings = {
                (i, j): np.clip(a, np.minimum(b, 0), np.maximum(b, 0))
                for i, a in enumerate(roots)
                for j, b in enumerate(roots[:i])
            }
            (i, j), parting = max(partings.items(), key=lambda item: np.abs(item[1]).sum())
            length += np.abs(roots.pop(i) - parting).sum() + np.abs(roots.pop(j) - parting).sum()
            roots.append(parting)
        assert rao(pins).length == length + np.abs(roots[0]).sum()
