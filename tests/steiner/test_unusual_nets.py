"""What the delay-driven, all-shortest and low-density builders make of degenerate and bad nets."""

import functools

import networkx as nx
import numpy as np
import pytest

from espalier import steiner
from espalier.core.errors import InputError

LIMITS = {
    "all_shortest_trees": 9,
    "shallowest_rsmt": 9,
    "fastest_rsmt": 9,
    "bbort": 9,
    "bb_sort_c": 9,
    "dwsert": 32,
    "ldrg": 100,
    "obstacle_avoiding": 200,
    "ert": 1000,
    "sert": 1000,
    "sert_c": 1000,
    "peel": 20_000,
}
BUILDERS = {
    **{name: getattr(steiner, name) for name in [*LIMITS, "best_tree"]},
    "all_shortest_trees": lambda pins: steiner.all_shortest_trees(pins)[-1],
    "size_wires_exactly": lambda pins: steiner.size_wires_exactly(steiner.remove_slack(steiner.ert(pins))),
    **{each: functools.partial(steiner.cs_steiner, variant=each) for each in ("h0", "h1", "hbest")},
    **{each: functools.partial(steiner.comb, variant=each) for each in ("steiner", "spanning", "serpentine")},
}
USUAL = np.array([(3, 4), (0, 0), (9, 1), (5, 8), (1, 7), (8, 6)])
NETS = {
    "one pin": [(3, 4)],
    "two pins": [(3, 4), (-1, 7)],
    "one place": [(2, 2)] * 4,
    "duplicates": [(0, 0), (5, 5), (0, 0), (5, 5), (5, 0), (5, 5)],
    "a row": [(4, 1), (9, 1), (-3, 1), (6, 1)],
    "a column": [(0.5, 4), (0.5, 9), (0.5, -3)],
    "a diagonal": [(2, 2), (0, 0), (4, 4), (3, 3)],
    "fractions": USUAL / -7,
    "far from the origin": USUAL + 2**62,
    "wide": USUAL * 10**17,
    "huge": USUAL * 1e120,
    "tiny": USUAL * 1e-300,
    "unsigned": USUAL.astype(np.uint8),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", BUILDERS)
def test_every_net_gets_a_tree_over_its_pins(name):
    for case, pins in NETS.items():
        tree, given = BUILDERS[name](pins), np.asarray(pins)
        assert isinstance(tree, steiner.Tree), case
        assert (tree.pin_count, tree.parents[0]) == (len(pins), -1), case
        assert (tree.points[: len(pins)] == given).all(), case
        assert nx.is_connected(tree.to_networkx()), case
        half_perimeter = float(np.ptp(given, axis=0).sum())
        assert half_perimeter * (1 - 1e-12) <= tree.length <= 2 * len(pins) * half_perimeter, case
        assert np.isfinite(tree.delays()).all(), case


@pytest.mark.parametrize("name", ["ert", "sert", "sert_c", "bbort", "bb_sort_c", "dwsert", "cs_steiner", "ldrg"])
def test_electrical_values_may_be_zero(name):
    values = ["driver_resistance", "wire_resistance", "wire_capacitance", "loads"]
    for zero in [*([each] for each in values), values]:
        tree = getattr(steiner, name)(USUAL, rc=steiner.RC(**dict.fromkeys(zero, 0)))
        assert nx.is_connected(tree.to_networkx())


@pytest.mark.parametrize("name", BUILDERS)
def test_bad_pins_are_refused(name):
    for pins, message in [([(0, 0), (1, np.nan)], "NaN"), ([(0, 0, 0)], "n x 2"), ([], "no pins")]:
        with pytest.raises(InputError, match=message):
            BUILDERS[name](pins)


@pytest.mark.parametrize("name", LIMITS)
def test_a_net_past_the_limit_is_refused(name):
    with pytest.raises(InputError, match=f"{name} takes at most {LIMITS[name]:,} pins"):
        BUILDERS[name](np.zeros((LIMITS[name] + 1, 2)))
