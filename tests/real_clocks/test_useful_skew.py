"""What the timing objective gains, and that it is safe, by the timer's own slacks."""

import re

import numpy as np
import pytest

from espalier.host.link.session import open_openroad

from .chips import Chip, chain
from .kinds import GATE
from .oracle import Design, build, synthesise

LANES, PERIOD = 8, 400
TIGHT = f"create_clock -name clk -period {PERIOD} [get_ports clk]\n"
SLOW = "create_clock -name clk -period 750 [get_ports clk]\n"
VARIATION = "set_clock_uncertainty -hold 45 clk; set_timing_derate -early 0.95; set_timing_derate -late 1.05\n"


def stage(launch, capture, depth):
    """A register behind a chain of gates. The last gate also has a short path from the launching register."""
    nets = [launch, *(f"{capture}_n{at}" for at in range(depth))]
    sides = ["en"] * (depth - 1) + [launch]
    gates = [f"AND2_X1 {capture}_g{at} (.A({nets[at]}), .B({sides[at]}), .Y({nets[at + 1]}));" for at in range(depth)]
    return "\n".join([*gates, f"DFF_X1 {capture}_r (.D({nets[-1]}), .CK(clk), .Q({capture}));\n"])


def rings(depths, sdc=TIGHT, repairable=False, **more):
    """Lanes that each run from a to b, c and back, through these numbers of gates, among idle registers."""
    body = chain("idle", "clk", 120) + "".join(
        stage(f"{launch}{lane}", f"{capture}{lane}", depth)
        for lane in range(LANES)
        for launch, capture, depth in zip("abc", "bca", depths, strict=True)
    )
    regions = {f"?{lane}_*": (4, 4 + 5 * lane, 40, 9 + 5 * lane) for lane in range(LANES)}
    frozen = "" if repairable else "set_dont_touch [get_cells *_g*]"
    return Chip(body, sdc, regions=regions, setup=frozen, **more)


def skewed(host, **options):
    return synthesise(host, imbalance=PERIOD, **options)


def racing_hold(design):
    """The worst hold slack of the registers that gain from a later clock."""
    return min(slack for _, capture, slack in design.hold if capture.startswith("b"))


def test_the_report_gives_the_period_and_the_loop_that_the_timer_sees(host, opened, logged):
    opened(rings((12, 10, 10)))
    ideal, tree = Design(host), skewed(host)
    balanced, promised, reached = map(float, re.findall(r"[\d.]*\d", logged(142)))
    delays = {capture: PERIOD - slack for _, capture, slack in ideal.setup}
    loops = [np.mean([delays[f"{bank}{lane}_r"] for bank in "abc"]) for lane in range(LANES)]
    # An ideal clock has no slew, which is worth a few ps.
    assert balanced == pytest.approx(PERIOD - ideal.worst_setup, abs=8)
    assert promised == pytest.approx(max(loops), abs=8)
    assert reached == pytest.approx(PERIOD - tree.worst_setup, abs=2)
    assert balanced - reached > 0.6 * (balanced - promised) > 20
    assert (tree.figures["promised_period"], tree.figures["model_period"]) == pytest.approx(
        (promised, reached), abs=0.1
    )
    banks, lanes = zip(*re.findall(r"(\w)(\d)_r/CK", logged(143)), strict=True)
    assert logged(143).startswith("The period is limited by the loop ")
    assert "".join(banks) in "abcab" and len(banks) == 3
    assert set(lanes) == {str(np.argmax(loops))}


def test_hold_stops_the_skew_at_every_corner_with_derates_and_uncertainty(host, opened, logged):
    opened(rings((14, 3, 3), SLOW + VARIATION, corners=("slow", "typical")))
    balanced = synthesise(host, objective="skew")
    trees = {margin: skewed(host, hold_margin=margin) for margin in (None, 0, 22)}
    assert racing_hold(balanced) > 30
    assert racing_hold(trees[22]) > max(22, racing_hold(trees[0]))
    assert racing_hold(trees[None]) > 10
    assert trees[0].worst_setup > trees[22].worst_setup
    assert trees[None].worst_setup > balanced.worst_setup + 5
    assert "limited by a hold check" in logged(143)


def test_the_margin_covers_a_corner_that_is_not_loaded(host, opened, openroad_exe, example, tmp_path):
    opened(rings((14, 3, 3), SLOW + VARIATION, corners=("slow",)))
    assert skewed(host).figures["skew"] > 25
    host.call("write_db", "tree.odb")
    host.call("write_sdc", "tree.sdc")
    with open_openroad(openroad_exe, log=tmp_path / "other.log") as other:
        other.call("read_liberty", example / "typical.lib")
        other.call("read_db", tmp_path / "tree.odb")
        other.call("read_sdc", tmp_path / "tree.sdc")
        other.call("source", example / "setup.tcl")
        other.call("unset_clock_uncertainty", "clk")
        other.call("estimate_parasitics", "-placement")
        assert Design(other).worst_hold > 0


def test_hold_that_fails_on_a_balanced_tree_is_left_to_repair(host, opened):
    opened(rings((14, 3, 3), TIGHT + "set_clock_uncertainty -hold 120 clk"))
    balanced, tree = (build(host, objective=objective) for objective in ("skew", "timing"))
    assert 0 > tree.worst_hold > balanced.worst_hold - 0.01 * PERIOD


def test_hold_is_kept_where_a_slow_clock_is_the_critical_one(host, opened):
    sdc = "create_clock -name clk -period 2000 clk; set_clock_uncertainty -setup 1800 clk;"
    chip = rings((14, 3, 3), sdc + "create_clock -name fast -period 150 clk2")
    chip.body += chain("fast", "clk2", 1)
    opened(chip)
    assert skewed(host, max_skew=1000).worst_hold > 5


def test_the_cap_on_skew_holds_across_a_gate(host, opened):
    chip = rings((14, 3, 3))
    chip.body += GATE + chain("beyond", "gated", 30, "c0")
    opened(chip)
    assert np.ptp(skewed(host).latencies(("a", "b", "c"))) > 30
    assert np.ptp(skewed(host, max_skew=20).latencies(("a", "b", "c"))) <= 20


def test_ports_on_a_virtual_clock_count_as_clocked_at_the_mean_latency(host, opened):
    ports = "create_clock -name io -period 400; set_input_delay 395 -clock io din"
    chip = rings((5, 5, 5), TIGHT + ports)
    chip.body += "DFF_X1 in_r (.D(din), .CK(clk), .Q(dout));"
    opened(chip)
    tree = skewed(host)
    assert tree.latency("in_r") - np.mean(tree.latencies("")) > 20


def test_ports_on_the_real_clock_gain_from_early_registers(host, opened):
    chip = rings((5, 5, 5), TIGHT + "set_output_delay 320 -clock clk dout")
    chip.body += "DFF_X1 out_r (.D(din), .CK(clk), .Q(dout));"
    opened(chip)
    slacks = []
    for objective in ("skew", "timing"):
        skewed(host, objective=objective)
        slacks.append(float(host.call("worst_slack", "-max")))
    assert slacks[0] + 10 < slacks[1] < 0


def test_the_short_cuts_for_very_large_trees_still_shorten_the_period(host, opened, monkeypatch):
    monkeypatch.setattr("espalier.cts.params.MOST_TIMED_PINS", 50)
    monkeypatch.setattr("espalier.cts.params.MANY_PINS", 50)
    opened(rings((12, 10, 10)))
    ideal, tree = Design(host), skewed(host)
    assert tree.worst_setup > ideal.worst_setup + 15
    assert tree.figures["model_period"] == pytest.approx(PERIOD - tree.worst_setup, abs=4)
