import pytest

from espalier.core.errors import HostError

SLACKS = """
estimate_parasitics -placement
sta::find_requireds
join [lmap pin [lrange [get_pins *] 0 300] {
  if {[set vertex [lindex [$pin vertices] 0]] in {"" NULL}} continue
  list [espalier::host::vertex_slack $vertex max] [espalier::host::worst_path_slack $vertex max]
}]
"""
TIGHT_ROW = """
set width [[[ord::get_db] findMaster DFF_X1] getWidth]
set row [list 0 0 [expr {2.8 * $width / 1000}] [expr {[[[ord::get_db] findMaster DFF_X1] getHeight] / 1000.0}]]
initialize_floorplan -die_area $row -core_area $row -site core
foreach name {one two fixed} x [list 0 0 [expr {$width * 3 / 4}]] status {PLACED PLACED FIRM} {
  [[ord::get_db_block] findInst $name] setLocation $x 0
  [[ord::get_db_block] findInst $name] setPlacementStatus $status
}
"""


def test_the_slack_for_a_newer_timer_is_the_same(example_host):
    slacks = [min(float(slack), 1) * 1e12 for slack in example_host.call_list("eval", SLACKS)]
    assert len(set(slacks)) > 20
    assert slacks[::2] == pytest.approx(slacks[1::2], abs=0.01)


@pytest.mark.parametrize(
    ("tag", "parsed"),
    [
        ("7 ^ max/1 clk ^ (clock prop) clk_src clk crpr_pin null", ["1", "clk", "rise", "clock prop", ""]),
        ("7 {corner} v min clk v clk_src clk crpr_pin null", ["0", "clk", "fall", "", ""]),
        ("7 {corner} ^max my clk ^ clk_src v crpr_pin b/Z min input v False", ["1", "my clk", "rise", "", " False"]),
        ("7 {corner} ^min unclocked crpr_pin null", ["0", "", "rise", "", ""]),
    ],
)
def test_every_timers_tags_are_read(example_host, tag, parsed):
    corner = example_host.call_list("espalier::host::corner_names")[0]
    assert example_host.call_list("espalier::host::parse_tag", tag.format(corner=corner)) == parsed


def test_a_load_that_is_barely_over_its_limit_is_a_breach(example_host):
    example_host.call("eval", "estimate_parasitics -placement; set_max_capacitance 3 [current_design]")
    loads = "lmap net [get_nets *] {expr {[$net capacitance [espalier::host::current_corner] max] * 1e15}}"
    barely = sum(3.01 < float(load) < 3.99 for load in example_host.call_list("eval", loads))
    found = [float(load) for load in example_host.call_list("espalier::host::breach_rows", "-max_capacitance")[2::3]]
    assert len(found) > 64
    assert sum(3.01 < load < 3.99 for load in found) == pytest.approx(barely, rel=0.1)


def test_cells_that_cannot_be_parted_are_an_error(host, example):
    """One row has room for both registers, but not on either side of a fixed cell."""
    for name in "tech.lef", "cells.lef":
        host.call("read_lef", example / name)
    host.call("read_liberty", example / "typical.lib")
    host.feed(b"module top (); DFF_X1 one (); DFF_X1 two (); INV_X1 fixed (); endmodule", "read_verilog")
    host.call("link_design", "top")
    host.call("eval", TIGHT_ROW)
    with pytest.raises(HostError, match="DPL-0036"):
        host.call("espalier::host::legalise")
