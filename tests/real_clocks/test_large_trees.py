"""Trees that are too large for the full search, on the chains of the benchmark, by the timer's own slacks."""

import runpy
from pathlib import Path

import pytest

from espalier.cts import params
from espalier.host.link.session import open_openroad

load_chip = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/buffered_tree.py"))["load_chip"]
LARGE, TIGHT, EASY = params.FULL_SEARCH_PINS + 200, 190, 400
CELLS = "lmap cell [[ord::get_db_block] getInsts] { list [[$cell getMaster] getName] [$cell getLocation] }"


def build(folder, sinks, period, *options, threads=2):
    """The step's figures, the timer's periods before and after it and its hold slack, and where the cells are."""
    with open_openroad(log=folder / "log", threads=threads) as host:

        def slack(side):
            host.call("estimate_parasitics", "-placement")
            return float(host.call("sta::worst_slack_cmd", side)) * 1e12

        load_chip(host, sinks, period, folder)
        ideal = period - slack("max")
        words = host.call_list("espalier::clock_tree_synthesis", *options)
        host.call("check_placement")
        figures = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        return figures | {"ideal": ideal, "period": period - slack("max"), "hold": slack("min")}, host.call(
            "eval", CELLS
        )


def test_a_large_tree_gains_and_is_the_same_on_any_threads(tmp_path):
    (figures, cells), (_, alone) = (build(tmp_path, LARGE, TIGHT, threads=threads) for threads in (2, 1))
    assert cells == alone
    assert figures["period"] < 0.94 * figures["balanced_period"]
    assert figures["period"] < figures["ideal"]
    assert figures["hold"] > 0


@pytest.mark.parametrize(("period", "options"), [(EASY, ()), (TIGHT, ("-objective", "skew"))])
def test_a_large_tree_with_no_useful_skew_is_balanced(tmp_path, period, options):
    figures, _ = build(tmp_path, LARGE, period, *options)
    assert figures["skew"] < 0.2 * figures["latency"]
    assert figures["hold"] > 0


@pytest.mark.slow
def test_the_gain_lasts_where_only_the_leaves_are_searched(tmp_path):
    figures, _ = build(tmp_path, params.MANY_PINS + 1000, TIGHT)
    assert figures["period"] < 0.94 * figures["balanced_period"]
    assert figures["hold"] > 0
