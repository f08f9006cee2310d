"""Skew and latency are spent only where they buy period, and within what the user allows."""

import numpy as np
import pytest

from espalier.core.errors import InputError

from .chips import Chip, chain
from .oracle import Design, build
from .test_useful_skew import TIGHT, rings, skewed


def test_a_chip_that_meets_timing_gets_a_tree_no_later_than_stocks(host, opened):
    opened(Chip(chain("a", "clk", 300), "create_clock -name clk -period 20000 clk; set_input_delay 100 -clock clk din"))
    host.call("eval", "clock_tree_synthesis -sink_clustering_enable; estimate_parasitics -placement")
    stock = max(Design(host).latencies("a"))
    ours = build(host).latencies("a")
    assert max(ours) <= stock
    assert np.ptp(ours) < 10


@pytest.mark.parametrize("repairable", [True, False])
def test_no_skew_is_spent_where_timing_repair_will_meet_timing(host, opened, repairable):
    opened(rings((14, 3, 3), "create_clock -name clk -period 530 clk", repairable))
    figures = build(host).figures
    assert figures["balanced_period"] > 540
    assert figures["skew"] < 10 if repairable else figures["skew"] > 30
    host.call("repair_timing", "-setup")
    assert float(host.call("worst_slack", "-max")) >= 0


def test_no_skew_is_spent_where_a_register_feeds_itself(host, opened):
    nets = ["q", *(f"n{at}" for at in range(16))]
    loop = "".join(f"AND2_X1 l_g{at} (.A({nets[at]}), .B(en), .Y({nets[at + 1]}));" for at in range(16))
    chip = rings((12, 3, 3))
    chip.body += loop + "DFF_X1 l_r (.D(n15), .CK(clk), .Q(q));"
    opened(chip)
    tree = build(host)
    assert tree.figures["scheduled_sinks"] == 0
    assert tree.figures["skew"] < 15


def test_a_cap_on_skew_that_cannot_be_met_is_reported_and_does_no_harm(host, opened, logged):
    opened(rings((14, 3, 3)))
    least, capped = build(host, objective="skew").figures, skewed(host, max_skew="0.01ps").figures
    assert capped["skew"] <= least["skew"] + 0.5
    assert capped["area"] < 1.5 * least["area"]
    assert f"{capped['skew'] - 0.01:.1f}" in logged(616)


def test_the_cap_on_latency_holds(host, opened):
    opened(rings((14, 3, 3)))
    cap = max(build(host).latencies("")) - 30
    assert max(skewed(host, max_latency=cap).latencies("")) <= cap


def test_a_skew_group_is_clocked_together_and_excluded_pins_are_not_counted(host, opened):
    opened(rings((14, 3, 3)))
    tree = skewed(host, skew_groups=["a0_r b0_r/CK"], exclude_pins=["idle_*"])
    assert abs(tree.latency("a0_r") - tree.latency("b0_r")) < 8
    assert tree.figures["skew"] == pytest.approx(np.ptp(tree.latencies(("a", "b", "c"))), abs=1)


@pytest.mark.parametrize(
    ("options", "number"),
    [
        ({"exclude_pins": "none*"}, 500),
        ({"skew_groups": ["a_0 a_1", "a_1"]}, 501),
        ({"skew_groups": "a_0 a_1"}, 502),
    ],
)
def test_pins_that_are_named_wrongly_are_refused(host, opened, options, number):
    opened(Chip(chain("a", "clk", 4), TIGHT))
    with pytest.raises(InputError) as refusal:
        build(host, **options)
    assert refusal.value.number == number
