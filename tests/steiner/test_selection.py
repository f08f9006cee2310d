import itertools
import math

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.steiner import RC, best_tree, rsmt, salt

RESISTIVE = RC(driver_resistance=30, wire_resistance=1, wire_capacitance=1, loads=10)


def random_pins(seed, count=12):
    return np.random.default_rng(seed).integers(0, 100, (count, 2))


@pytest.mark.parametrize("seed", range(12))
def test_best_tree_trades_wire_for_slack_as_its_cost_falls(seed):
    pins = random_pins(seed, [6, 15, 30][seed % 3])
    delays = rsmt(pins).delays(RESISTIVE)[1:]
    slacks = np.random.default_rng(seed).uniform(-0.5, 0.5, len(delays)) * delays.max()
    slacks[0] = math.inf

    def slack(tree):
        return min((slacks + delays - tree.delays(RESISTIVE)[1:]).min(), 0)

    trees = [best_tree(pins, rc=RESISTIVE, slacks=slacks, wire_cost=cost) for cost in (1e9, 1, 0.2, 0)]
    assert trees[0].length <= rsmt(pins).length
    assert slack(trees[0]) >= slack(rsmt(pins))
    for dearer, cheaper in itertools.pairwise(trees):
        assert slack(dearer) <= slack(cheaper)
        assert dearer.length <= cheaper.length
    assert slack(trees[-1]) >= slack(salt(pins, eps=0.25))


def test_best_tree_spends_wire_only_where_it_pays():
    pins = random_pins(1, 20)
    shortest = rsmt(pins)
    assert best_tree(pins, rc=RESISTIVE, slacks=0).parents.tolist() == shortest.parents.tolist()
    assert best_tree(pins, rc=RC(driver_resistance=1e6)).length <= shortest.length
    strong = RC(driver_resistance=1, wire_resistance=1, wire_capacitance=1, loads=10)
    assert best_tree(pins, rc=strong).delays(strong).max() < 0.8 * shortest.delays(strong).max()


@pytest.mark.parametrize("slacks", [[1, 2], math.nan, -math.inf, "late"])
def test_bad_slacks_are_refused(slacks):
    with pytest.raises(InputError, match="slack"):
        best_tree(random_pins(0), slacks=slacks)
