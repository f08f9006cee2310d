import itertools

import networkx
import numpy as np
import pytest

from espalier import clock, steiner
from espalier.clock.pieces import Cutter, roots_of
from espalier.core.tree import Tree


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 10])
def test_awkward_sinks_keep_the_bound(share, awkward_sinks, check_tree, elmore):
    span = np.ptp(awkward_sinks, axis=0).sum()
    tree = clock.bounded_skew(awkward_sinks, share * span)
    check_tree(tree, awkward_sinks)
    assert np.ptp(tree.path_lengths[: tree.pin_count]) <= (share + 1e-9) * span

    circuit = {"resistance": 1, "capacitance": 1, "loads": 2}
    tree = clock.bounded_skew(awkward_sinks, share * span**2, **circuit)
    check_tree(tree, awkward_sinks)
    assert np.ptp(elmore(tree, **circuit)) <= (share + 1e-7) * span**2


def test_wire_falls_from_the_zero_skew_tree_to_the_steiner_tree(nets, check_tree):
    sinks, bounds = nets(400)[0], (0, 300, 1000, 3000, 10_000, np.inf)
    trees = [clock.bounded_skew(sinks, bound) for bound in bounds]
    for tree, bound in zip(trees, bounds, strict=True):
        check_tree(tree, sinks)
        assert np.ptp(tree.path_lengths[:400]) <= bound + 1e-9
    lengths = [tree.length for tree in trees]
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[0] == clock.dim_sum(sinks).length
    assert lengths[-1] == pytest.approx(steiner.rsmt(sinks).length)


def test_an_elmore_bound_holds_and_saves_wire(nets, check_tree, elmore):
    sinks = nets(300)[0]
    circuit = {"resistance": 0.1, "capacitance": 2e-16, "loads": np.random.default_rng(1).uniform(0, 5e-14, 300)}
    lengths = []
    for bound in (0, 1e-11, 1e-10, 1e-9, np.inf):
        tree = clock.bounded_skew(sinks, bound, **circuit)
        check_tree(tree, sinks)
        assert np.ptp(elmore(tree, **circuit)) <= bound + 1e-18
        lengths.append(tree.length)
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] == pytest.approx(steiner.rsmt(sinks).length)


def test_every_bound_holds_on_small_nets(nets, check_tree, elmore):
    circuit = {"resistance": 1, "capacitance": 1, "loads": 3}
    for sinks, share in itertools.product(nets(9, 9, 25, 25, 60, 60), (0.03, 0.2, 0.6)):
        span = np.ptp(sinks)
        by_length = clock.bounded_skew(sinks, share * span, source=(0, 0))
        by_delay = clock.bounded_skew(sinks, share * span**2, **circuit)
        check_tree(by_length, sinks)
        check_tree(by_delay, sinks)
        assert np.ptp(by_length.path_lengths[: len(sinks)]) <= (share + 1e-9) * span
        assert np.ptp(elmore(by_delay, **circuit)) <= (share + 1e-9) * span**2


def test_a_bound_too_small_for_pieces_still_saves_wire():
    """The pair's tap slides by half the bound towards the far sink."""
    sinks = [(0, 0), (10, 0), (100, 30)]
    assert clock.bounded_skew(sinks, 4).length == clock.dim_sum(sinks).length - 2


def test_the_pieces_are_the_fewest_that_any_cuts_give():
    random = np.random.default_rng(1)
    for _ in range(60):
        names, pins, diameter = random.permutation(8), random.integers(3, 9), random.integers(0, 25)
        parents = np.full(8, -1)
        parents[names[1:]] = names[random.integers(0, np.arange(1, 8))]
        tree = Tree(random.integers(0, 10, (8, 2)), parents, pins)
        too_far = networkx.floyd_warshall_numpy(tree.to_networkx())[:pins, :pins] > diameter

        def pieces(cut, pins=pins, too_far=too_far):
            tops = roots_of(cut)[:pins]
            return np.inf if (too_far & (tops == tops[:, None])).any() else len(set(tops))

        fewest = min(pieces(np.where(cuts, -1, parents)) for cuts in itertools.product((0, 1), repeat=8))
        assert pieces(Cutter(tree).cut(diameter, parents)) == fewest


def test_a_centre_may_fall_in_the_middle_of_an_edge():
    tree = clock.bounded_skew([(0, 0), (1, 0), (10, 0)], 5)
    assert (tree.points[tree.root].tolist(), tree.length) == ([5, 0], 10)
