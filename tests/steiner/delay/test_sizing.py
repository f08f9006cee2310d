import dataclasses
import itertools

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import RC, dwsert, sert, size_wires, size_wires_exactly

RESISTIVE = RC(driver_resistance=5, wire_resistance=1, wire_capacitance=1, loads=40)


def random_tree(seed, pin_count):
    """A weak driver gives a deep tree, which is worth sizing under a strong one."""
    rng = np.random.default_rng(seed)
    return sert(rng.integers(0, 100, (pin_count, 2)), rc=RC(driver_resistance=1e6)), rng.random(pin_count - 1)


@pytest.mark.parametrize("seed", range(8))
def test_exact_sizing_matches_brute_force(seed):
    tree, weights = random_tree(seed, 5)
    every = itertools.product([0.5, 1, 3], repeat=len(tree.points) - 1)
    best = min(dataclasses.replace(tree, widths=np.array([1, *each])).delays(RESISTIVE)[1:] @ weights for each in every)
    sized = size_wires_exactly(tree, rc=RESISTIVE, widths=[3, 1, 0.5], weights=weights)
    assert sized.delays(RESISTIVE)[1:] @ weights == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_tapers_and_greedy_sizing_brackets_it(seed):
    tree, weights = random_tree(seed, 25)
    options = {"rc": RESISTIVE, "weights": weights, "widths": range(1, 9)}
    exact = size_wires_exactly(tree, **options).widths
    assert len(set(exact)) > 2
    assert (exact <= exact[tree.parents])[tree.parents > 0].all()
    assert (size_wires(tree, **options).widths <= exact).all()
    assert (size_wires(tree, start="wide", **options).widths >= exact).all()


@pytest.mark.parametrize("seed", range(5))
def test_no_one_change_improves_on_greedy_sizing(seed):
    tree, _ = random_tree(seed, 10)
    sized = size_wires(tree, rc=RESISTIVE)
    worst = sized.delays(RESISTIVE).max()
    assert worst < tree.delays(RESISTIVE).max()
    for point, width in itertools.product(range(len(tree.points)), [1, 2, 3, 4]):
        changed = dataclasses.replace(tree, widths=np.where(np.arange(len(tree.points)) == point, width, sized.widths))
        assert changed.delays(RESISTIVE).max() >= worst * (1 - 1e-9)


def test_dwsert_is_sert_at_one_width_and_beats_sizing_afterwards_at_several():
    rc = dataclasses.replace(RESISTIVE, driver_resistance=25)
    nets = np.random.default_rng(0).random((20, 8, 2)) * 100
    for pins in nets:
        assert dwsert(pins, rc=rc, widths=[1]).delays(rc) == pytest.approx(sert(pins, rc=rc).delays(rc))
    during = sum(dwsert(pins, rc=rc).delays(rc).max() for pins in nets)
    assert during < sum(size_wires(sert(pins, rc=rc), rc=rc).delays(rc).max() for pins in nets)


def test_widths_reach_the_graph_and_the_picture():
    sized = size_wires(random_tree(0, 10)[0], rc=RESISTIVE)
    edges = sized.to_networkx().edges.values()
    assert sum(edge["weight"] * edge["width"] for edge in edges) == sized.area > sized.length
    assert sized._repr_svg_().count('fill="none"') == len(set(sized.widths[1:]))


@pytest.mark.parametrize("widths", [[], [0, 1], [-1], [np.nan], range(1, 18), "wide"])
def test_bad_widths_are_refused(widths):
    with pytest.raises(InputError, match="widths"):
        size_wires(random_tree(0, 3)[0], widths=widths)
