import math

import numpy as np
import pytest

from espalier.steiner import Tree, comb, density, peel


def unit_square_nets():
    rng = np.random.default_rng(0)
    for count in (2, 3, 5, 8, 13, 18, 32, 50, 99, 200):
        yield rng.random((count, 2))
        yield rng.integers(0, 5, (count, 2)) / 4
        yield np.column_stack([rng.random(count), np.arange(count) % 2])


def test_density_counts_the_edges_that_a_line_crosses():
    rng = np.random.default_rng(0)
    for _ in range(30):
        tree = Tree(rng.integers(0, 6, (9, 2)), np.array([-1, *rng.integers(np.arange(1, 9))]), 9)
        lines = np.arange(0, 6, 0.5)[:, None, None]
        crossed = (tree.points[1:] - lines) * (tree.points[tree.parents[1:]] - lines) < 0
        assert density(tree) == crossed.sum(axis=1).max()


@pytest.mark.parametrize("variant", ["spanning", "serpentine", "steiner"])
def test_combs_keep_their_bounds(variant):
    for pins in unit_square_nets():
        strips = math.ceil(math.sqrt(len(pins) / 2))
        size, tree = math.ceil(len(pins) / strips), comb(pins, variant=variant)
        if variant == "steiner":
            assert density(tree) <= strips + 1
            assert tree.length <= 2 * strips + 1
        else:
            assert len(tree.points) == len(pins)
            assert density(tree) <= max(size + 1, 2 * strips)
            assert tree.length <= 2 * strips + size


def test_the_serpentine_is_one_path():
    assert (
        max(dict(comb(np.random.default_rng(0).random((50, 2)), variant="serpentine").to_networkx().degree).values())
        == 2
    )


def test_peel_keeps_its_bounds():
    for pins in unit_square_nets():
        tree = peel(pins)
        assert density(tree) <= 2 * math.sqrt(len(pins))
        assert tree.length <= 4 * math.sqrt(len(pins))


def test_peel_follows_a_cross_that_defeats_the_combs():
    steps = np.arange(100)
    pins = np.vstack([np.column_stack([steps, steps]), np.column_stack([steps, 99 - steps])])
    assert density(peel(pins)) <= 3 < 8 <= density(comb(pins))
