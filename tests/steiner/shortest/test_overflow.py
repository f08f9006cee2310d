"""Lin and Kim's experiment, as the benchmark runs it."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from espalier.steiner import all_shortest_trees, rsmt

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/steiner_congestion.py")))


@pytest.mark.parametrize("tie_break", [bench.no_tie_break, bench.by_tracks_left, bench.by_wire_to_come])
def test_each_net_takes_its_cheapest_shortest_tree_and_overflow_falls_at_equal_wire(tie_break):
    random, tracks = np.random.default_rng(0), np.full((2, 12, 12), 5)
    nets = [np.column_stack(np.divmod(random.choice(144, random.integers(2, 5), False), 12)) for _ in range(70)]
    baseline = [bench.edges_of(rsmt(pins)) for pins in nets]
    routes, usage = bench.chosen_routes(tracks, nets, baseline, tie_break), 0 * tracks
    for pins, edges in zip(nets, routes, strict=True):
        costs = np.maximum(usage + 1 - tracks, 0)
        assert costs[edges].sum() == min(costs[bench.edges_of(tree)].sum() for tree in all_shortest_trees(pins))
        usage[edges] += 1
    blind = bench.usage_of(tracks, baseline)
    assert usage.sum() == blind.sum() == sum(rsmt(pins).length for pins in nets)
    assert np.maximum(usage - tracks, 0).sum() < 0.7 * np.maximum(blind - tracks, 0).sum()


def test_the_floor_is_the_overflow_that_no_choice_avoids():
    tracks = np.ones((2, 3, 3), int)
    for pins, floor in (([(0, 0), (2, 0)], 2), ([(0, 0), (2, 2)], 0)):
        nets = [np.array(pins)] * 2
        assert bench.least_overflow(tracks, nets, [bench.edges_of(rsmt(pins))] * 2) == floor
