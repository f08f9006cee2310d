"""Skew keeps the hold that a balanced tree would, where the timer checks none, and at ports that follow the tree."""

import re
import shutil
from dataclasses import replace

import pytest

from espalier.cts.schedule import Scheduler
from espalier.engine.api import run_command

from .chips import Chip, chain

# So much uncertainty leaves a short path under 45 ps of hold slack, while the long ones ask for over 55 ps of skew.
SDC = "create_clock -name clk -period 400 clk; set_clock_uncertainty -hold 65 clk\n"
FROZEN = "set_dont_touch [get_cells *_g*]"
LANES = range(4)


def lanes(last, capture="DFF_X1 b{0}_r (.D(d{0}), .CK({1}), .Q(b{0}));", clock="clk"):
    """Lanes from a to b through many gates, and straight back. `last` makes b's input from n<lane>_13."""
    body = chain("idle", "clk", 60)
    for at in LANES:
        nets = [f"a{at}", *(f"n{at}_{step}" for step in range(1, 14))]
        body += "".join(f"AND2_X1 l{at}_g{i} (.A({nets[i]}), .B(en), .Y({nets[i + 1]}));" for i in range(13))
        body += last.format(at) + capture.format(at, clock) + f"DFF_X1 a{at}_r (.D(b{at}), .CK(clk), .Q(a{at}));\n"
    return body


def chip(body, sdc=""):
    regions = {f"?{at}_*": (4, 4 + 5 * at, 40, 9 + 5 * at) for at in LANES}
    return Chip(body, SDC + sdc, regions=regions, setup=FROZEN)


def worst(host, side, where=""):
    host.call("estimate_parasitics", "-placement")
    ends = host.call_list("eval", f"find_timing_paths -path_delay {side} -sort_by_slack {where}")
    return float(host.call(ends[0], "slack")) * 1e12


MUX = "MUX2_X1 m{0}_g (.A(n{0}_13), .B(a{0}), .S(sel), .Y(d{0}));"
GATE = "ICG_X1 gate (.E(en), .CK(clk), .GCK(gated));"
HIDDEN = {
    "constant": (lanes(MUX), "set_case_analysis 0 sel", "unset_case_analysis sel"),
    "disabled arc": (lanes(MUX), "set_disable_timing [get_pins m*_g/B]", "unset_disable_timing [get_pins m*_g/B]"),
    "false path": (lanes(MUX), "set_false_path -through m*_g/B", "unset_path_exceptions -through m*_g/B"),
    "no hold": (lanes(MUX), "set_false_path -hold -to b*_r/D", "unset_path_exceptions -hold -to b*_r/D"),
    "between clocks": (
        GATE + lanes(MUX, clock="gated"),
        "create_generated_clock -name gated -source clk -combinational -divide_by 1 gate/GCK;"
        "set_clock_uncertainty -hold 65 gated; set_false_path -hold -from clk -to gated",
        "unset_path_exceptions -hold -from clk -to gated",
    ),
}


def test_the_lanes_ask_for_more_skew_than_a_short_path_could_bear(host, opened):
    opened(chip(lanes(MUX.replace(".B(a{0})", ".B(en)"))))
    assert run_command(host, "clock_tree_synthesis", {})["skew"] > 55


@pytest.mark.parametrize("kind", HIDDEN)
def test_hold_is_kept_on_a_path_that_the_timer_does_not_check(host, opened, kind):
    body, hide, show = HIDDEN[kind]
    opened(chip(body, hide))
    run_command(host, "clock_tree_synthesis", {})
    host.call("eval", show)
    assert 0 <= worst(host, "min", "-through m*_g/B") < 45


def test_a_tree_that_fails_such_a_path_all_the_same_gives_way_to_a_balanced_one(host, opened, logged, monkeypatch):
    timing = Scheduler.timing
    monkeypatch.setattr("espalier.cts.params.HOLD_MARGIN", 0.0)
    monkeypatch.setattr(Scheduler, "timing", lambda self: replace(timing(self), hold_goals=self.hold.slack - 1e3))
    body, hide, show = HIDDEN["false path"]
    slow_hold = chip(body, hide + "; unset_clock_uncertainty clk")
    slow_hold.edits = {
        'values ("4.1, 1.6, -5.4, -25.4", "7.1, 4.6, -2.4, -22.4"': 'values ("85, 85, 85, 85", "85, 85, 85, 85"'
    }
    opened(slow_hold)
    run_command(host, "clock_tree_synthesis", {})
    assert "would break hold" in logged(615)
    host.call("eval", show)
    assert worst(host, "min", "-through m*_g/B") >= 0


@pytest.fixture
def with_scan_cells(host, example, tmp_path):
    """A function that loads a `Chip` whose DFF_X2 has two more inputs like D, SI and SE."""
    kit = shutil.copytree(example, tmp_path / "kit")
    in_lef, in_liberty = r"MACRO DFF_X2.*?(  PIN D\n.*?END D\n)", r"cell \(DFF_X2\).*?(    pin \(D\).*?\n    }\n)"
    for name, pin_d in (("cells.lef", in_lef), ("typical.lib", in_liberty)):
        text = (kit / name).read_text()
        found = re.search(pin_d, text, re.DOTALL)
        more = "".join(re.sub(r"\bD\b", pin, found[1]) for pin in ("SI", "SE"))
        (kit / name).write_text(text[: found.end()] + more + text[found.end() :])
    return lambda chip: chip.load(host, kit, tmp_path)


@pytest.mark.parametrize("scan_in", ["", "low", "own"])
def test_scan_cells_that_are_not_stitched_can_be_in_any_order(host, with_scan_cells, scan_in):
    body = lanes("BUF_X1 m{0}_g (.A(n{0}_13), .Y(d{0}));") + "TIELO_X1 tie (.Y(low));"
    wire = r"\2" if scan_in == "own" else scan_in
    body = re.sub(r"DFF_X1 (\w+_r .*?\.Q\((\w+)\))", rf"DFF_X2 \1, .SE(low), .SI({wire})", body)
    with_scan_cells(chip(body, "set_clock_uncertainty -hold 35 clk"))
    run_command(host, "clock_tree_synthesis", {})
    for at in LANES:
        host.call("eval", f"[[ord::get_db_block] findITerm b{at}_r/SI] connect [[ord::get_db_block] findNet a{at}]")
    assert worst(host, "min", "-to b*_r/SI") >= 0


STROBE = "BUF_X2 send (.A(clk), .Y(clk_out));"
FOLLOWING = {
    "clock on the port": "create_generated_clock -name strobe -source clk -divide_by 1 clk_out; set by {-clock strobe}",
    "clock on a pin": "create_generated_clock -name strobe -source clk -divide_by 1 send/Y; set by {-clock strobe}",
    "reference pin": "set by {-clock clk -reference_pin clk_out}",
}


@pytest.mark.parametrize("kind", FOLLOWING)
def test_ports_are_timed_against_the_clock_that_leaves_the_chip(host, opened, kind):
    sdc = f"""create_clock -name clk -period 1000 clk; {FOLLOWING[kind]}
        set_output_delay -max 880 {{*}}$by dout; set_output_delay -min -45 {{*}}$by dout
        set_input_delay -max 920 {{*}}$by din; set_input_delay -min 45 {{*}}$by din"""
    opened(Chip(STROBE + chain("dout", "clk", 150), sdc))
    run_command(host, "clock_tree_synthesis", {})
    assert worst(host, "min") >= 0
    assert worst(host, "max") >= 0
