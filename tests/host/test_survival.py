"""States of OpenROAD in which a step could take it down."""

import resource as limits

import pytest

from espalier.core.errors import HostError
from espalier.core.resources import resource

BUILD_IN_TCL = """
set db [ord::get_db]
set block [odb::dbBlock_create [odb::dbChip_create $db [$db getTech]] top]
$block setDefUnits 1000
set clock [odb::dbNet_create $block clk]
odb::dbBTerm_create $clock clk
for {set i 0} {$i < 30} {incr i} {
  set cell [odb::dbInst_create $block [$db findMaster DFF_X1] r$i]
  [$cell findITerm CK] connect $clock
  $cell setLocation [expr {4000 + $i % 5 * 8000}] [expr {4000 + $i / 5 * 6400}]
  $cell setPlacementStatus PLACED
}
sta::db_network_defined
initialize_floorplan -die_area {0 0 54.4 54.4} -core_area {3.2 3.2 51.2 51.2} -site core
make_tracks
place_pin -pin_name clk -layer M3 -location {0.5 20.1}
create_clock -period 1000 clk
"""


@pytest.mark.parametrize(("constraint", "engine"), [("", "ours"), ("set_load 1 clk", "stock")])
def test_a_design_built_in_tcl_gets_a_tree(host, example, constraint, engine):
    for name in ("tech.lef", "cells.lef"):
        host.call("read_lef", example / name)
    host.call("read_liberty", example / "typical.lib")
    host.call("eval", BUILD_IN_TCL + constraint)
    host.call("source", example / "setup.tcl")
    host.call("array", "set", "env", ["ESPALIER_STEPS", "cts"])
    host.call("source", resource("tcl/hook.tcl"))
    host.call("clock_tree_synthesis", "-effort", 0)
    assert host.call("get_cells", "clkbuf*") and host.dump("write_sdc")
    assert bool(host.call("set", "espalier::figures")) == (engine == "ours")


@pytest.mark.parametrize("step", ["clock_tree_synthesis", "global_route"])
def test_no_room_for_temporary_files(example_host, state, step):
    host = example_host
    original, pid = state(host), int(host.call("pid"))
    usual = limits.prlimit(pid, limits.RLIMIT_FSIZE)
    host.call("espalier::report", "-help")  # so that the engine has no limit
    limits.prlimit(pid, limits.RLIMIT_FSIZE, (30_000, usual[1]))
    with pytest.raises(HostError, match="ESP-0551: No room for temporary files"):
        host.call(f"espalier::{step}")
    limits.prlimit(pid, limits.RLIMIT_FSIZE, usual)
    assert state(host) == original


def test_the_room_that_is_asked_for_holds_the_layout(example_host):
    assert int(example_host.call("espalier::scratch::layout_size")) > len(example_host.dump("write_def"))


def test_routing_inside_an_incremental_run(example_host):
    example_host.call("eval", "global_route; global_route -start_incremental; espalier::global_route")
    example_host.call("eval", "global_route -end_incremental; estimate_parasitics -global_routing")
    assert example_host.call("grt::have_routes") == "1"
