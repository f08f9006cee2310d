"""After any step, kept or undone, the timer says what a new OpenROAD says of the written design."""

import pytest

from espalier.core.errors import HostError
from espalier.host.link.session import open_openroad

from .kinds import KINDS

# All that later repair could go by. The worst slacks come first, since they use the endpoints as the step left them.
OBSERVE = """
set seen [list [sta::worst_slack_cmd min] [sta::worst_slack_cmd max] [sta::total_negative_slack_cmd min]]
lappend seen [lsort [lmap pin [sta::endpoints] {get_full_name $pin}]]
lappend seen [lsort [lmap net [sta::find_all_clk_nets] {$net getName}]]
lappend seen [lsort [lmap end [find_timing_paths -path_delay min_max -group_path_count 100000] {
  list [get_full_name [$end pin]] [$end check_role] [format %.1f [expr {[$end slack] * 1e12}]] \\
    [format %.1f [expr {[$end data_required_time] * 1e12}]]
}]]
lappend seen [lsort [lmap pin [get_pins -hierarchical *] {
  list [get_full_name $pin] [lmap vertex [$pin vertices] {$vertex level}]
}]]
lappend seen [lsort [lmap pin [get_pins -hierarchical */CK] {
  list [get_full_name $pin] [format %.1e [lindex [get_property $pin activity] 0]]
}]]
"""
# With these, the enables of gates are checked.
PORTS = "foreach port {din en sel} { set_input_delay 20 -clock [lindex [all_clocks] 0] $port }"
QUICK = (
    "integrated gates, nested",
    "hand-built gates, nested",
    "dividers",
    "a mux held by case analysis",
    "a gated clock on an output port",
    "hierarchy, kept, with a clock on a module's port",
)


@pytest.fixture
def agrees(host, example, openroad_exe, tmp_path):
    """A function that checks `host` against a new OpenROAD, which estimates parasitics from `source`."""

    def check(chip, source):
        host.call("write_db", "chip.odb")
        host.call("write_sdc", "-digits", 9, "chip.sdc")
        ours = host.call_list("eval", OBSERVE)
        with open_openroad(openroad_exe, log=tmp_path / "fresh.log") as fresh:
            fresh.call("define_corners", *chip.corners)
            for corner in chip.corners:
                fresh.call("read_liberty", "-corner", corner, tmp_path / f"{corner}.lib")
            fresh.call("read_db", *["-hier"] * chip.hierarchical, tmp_path / "chip.odb")
            fresh.call("read_sdc", tmp_path / "chip.sdc")
            fresh.call("source", example / "setup.tcl")
            if source == "-global_routing":
                fresh.feed(host.dump("grt::write_segments"), "grt::read_segments")
            fresh.call("estimate_parasitics", source)
            theirs = fresh.call_list("eval", OBSERVE)
        assert [*map(float, ours[:3])] == pytest.approx([*map(float, theirs[:3])], abs=1e-13, rel=1e-3)
        for mine, wanted in zip(ours[3:], theirs[3:], strict=True):
            assert mine == wanted

    return check


@pytest.mark.parametrize(
    "kind", [kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow) for kind in KINDS]
)
def test_after_a_tree(host, opened, agrees, kind):
    opened(chip := KINDS[kind])
    host.call("eval", PORTS)
    host.call("espalier::clock_tree_synthesis", "-effort", 0)
    agrees(chip, "-placement")


def test_after_each_other_step(host, opened, agrees):
    opened(chip := KINDS["hand-built gates, nested"])
    host.call("eval", PORTS)
    host.call(
        "proc", "give_up", "args", "trace remove execution sta::set_propagated_clock_cmd leave ::give_up; error no"
    )
    host.call("trace", "add", "execution", "sta::set_propagated_clock_cmd", "leave", "::give_up")
    with pytest.raises(HostError, match="ESP-0001"):
        host.call("espalier::clock_tree_synthesis", "-effort", 0)
    agrees(chip, "-placement")
    host.call("eval", "espalier::route_buses; espalier::global_route")
    agrees(chip, "-placement")
    host.call("eval", "estimate_parasitics -global_routing; espalier::assign_layers")
    agrees(chip, "-global_routing")
