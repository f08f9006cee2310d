"""`-worst_paths`, and the move `reroute` of repair_timing that it stands in for."""

import re

import pytest

from espalier.core.resources import resource

# Routes that ignore timing, on low layers so resistive that it matters.
SLOW_ROUTES = """
foreach layer {M2 M3} { set_layer_rc -layer $layer -resistance 0.2 -capacitance 0.15 }
espalier::global_route -timing_weight 0
estimate_parasitics -global_routing
"""
ONE_PATH = """
set path [lindex [find_timing_paths -sort_by_slack -from [all_registers -clock_pins] -to [all_registers -data_pins]] 0]
set ends [list [file dirname [get_full_name [get_property $path startpoint]]]/CK [get_full_name [$path pin]]]
foreach {side pins} [list -from [all_registers -clock_pins] -to [all_registers -data_pins]] {
  foreach pin $pins { if {[get_full_name $pin] ni $ends} { set_false_path $side $pin } }
}
set_false_path -from io_clk
set_false_path -to io_clk
"""


def slack(host, side="-max"):
    return float(host.call("sta::worst_slack", side))


def routes(host):
    return dict(re.findall(r"(\S+)\n\(\n(.*?)\)\n", host.dump("grt::write_segments").decode(), re.DOTALL))


def test_a_few_nets_move_and_the_worst_slack_improves(example_host):
    host = example_host
    host.call("eval", SLOW_ROUTES)
    before, setup, hold = routes(host), slack(host), slack(host, "-min")
    host.call("espalier::global_route", "-worst_paths")
    moved = {net for net, route in routes(host).items() if route != before[net]}
    assert 0 < len(moved) < len(before) / 4 and "clk" not in moved
    assert slack(host) > setup + 5 and slack(host, "-min") >= min(hold, 0)


def test_a_gain_that_would_break_hold_is_dropped(example_host):
    """Only the paths between two pins are timed, and they are both too slow for setup and too fast for hold."""
    host = example_host
    host.call("eval", SLOW_ROUTES + ONE_PATH + "set_clock_uncertainty -hold 1000 [all_clocks]")
    slacks = slack(host), slack(host, "-min")
    host.call("espalier::global_route", "-worst_paths")
    assert max(slacks) < 0 and (slack(host), slack(host, "-min")) == pytest.approx(slacks, abs=0.01)
    host.call("eval", "set_clock_uncertainty -hold 0 [all_clocks]; espalier::global_route -worst_paths")
    assert slack(host) > slacks[0] + 1


def test_nothing_moves_where_timing_is_met(example_host):
    example_host.call(
        "eval", SLOW_ROUTES + "create_clock -name clk -period 9000 clk; create_clock -name io_clk -period 9000"
    )
    before = routes(example_host)
    assert example_host.call("espalier::global_route", "-worst_paths") == ""
    assert routes(example_host) == before


def test_repair_timing_reroutes_our_routes_if_asked(example_host):
    host = example_host
    if "-reroute" not in host.call("set", "sta::cmd_args(repair_design)"):
        pytest.skip("needs an OpenROAD whose repair can reroute")
    host.call("source", resource("tcl/hook.tcl"))
    host.call("eval", SLOW_ROUTES)
    before, words = slack(host), ["repair_timing", "-setup", "-skip_last_gasp", "-repair_tns", 0, "-sequence"]
    host.call(*words, "vt_swap")
    assert slack(host) == pytest.approx(before, abs=0.01)
    host.call(*words, "vt_swap reroute")
    assert slack(host) > before + 5
