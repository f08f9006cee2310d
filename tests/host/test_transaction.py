"""What Tcl undoes, for each kind of edit that a step makes."""

import pytest

from espalier.core.errors import HostError
from espalier.host.link.session import open_openroad

EDIT_CELLS = """
set block [ord::get_db_block]
set register [sta::sta_to_db_inst [lindex [all_registers -cells] 0]]
set old [[$register findITerm CK] getNet]
set buffer [odb::dbInst_create $block [[ord::get_db] findMaster BUF_X4] new_buffer]
$buffer setLocation 4000 4800
$buffer setPlacementStatus PLACED
set new [odb::dbNet_create $block new_net]
[$buffer findITerm A] connect $old
[$buffer findITerm Y] connect $new
[$register findITerm CK] connect $new
global_connect
$old setSigType CLOCK
$register swapMaster [[ord::get_db] findMaster DFF_X2]
$register setOrient MY
$register setLocation 8000 8000
$register setPlacementStatus LOCKED
set_propagated_clock [get_clocks clk]
set sta_crpr_enabled 0
estimate_parasitics -placement
"""


def replace_routes(host, segments):
    host.feed(segments, "grt::read_segments")
    host.call("eval", "global_route -start_incremental; global_route -end_incremental")
    host.call("estimate_parasitics", "-global_routing")


@pytest.mark.parametrize(
    "before",
    [
        "",
        "set_propagated_clock [get_clocks clk]",
        "set_clock_latency 55.5 [get_clocks clk]; set_clock_latency -min 20 [lindex [all_registers -clock_pins] 0]",
    ],
    ids=["ideal", "propagated", "latencies"],
)
def test_cell_and_clock_edits_are_undone(example_host, state, before):
    host = example_host
    host.call("eval", f"{before}; estimate_parasitics -placement")
    original = state(host)
    host.call("espalier::transaction::begin")
    host.call("eval", EDIT_CELLS + "set_propagated_clock [lrange [all_registers -clock_pins] 0 1]")
    assert state(host) != original
    host.call("espalier::transaction::rollback")
    assert state(host) == original
    assert host.call("set", "sta_crpr_enabled") == "1"


def test_a_commit_keeps_each_edit_once(example_host, state):
    example_host.call("espalier::transaction::begin")
    example_host.call("eval", EDIT_CELLS)
    edited = state(example_host)
    example_host.call("espalier::transaction::commit")
    example_host.call("espalier::transaction::rollback")
    assert state(example_host) == edited


@pytest.mark.parametrize("start", ["unrouted", "routed", "read from a file"])
def test_routes_are_put_back(example_host, state, example, openroad_exe, tmp_path, start):
    example_host.call("write_db", "unrouted.odb")
    example_host.call("global_route")
    first = example_host.dump("grt::write_segments")
    example_host.call("write_db", "routed.odb")
    example_host.call("eval", "set_routing_layers -signal M3-M6; global_route")
    other = example_host.dump("grt::write_segments")

    with open_openroad(openroad_exe, log=tmp_path / "second.log") as host:
        host.call("read_liberty", example / "typical.lib")
        host.call("read_db", tmp_path / ("routed.odb" if start == "read from a file" else "unrouted.odb"))
        host.call("read_sdc", example / "constraints.sdc")
        host.call("source", example / "setup.tcl")
        if start == "routed":
            replace_routes(host, first)
        host.call("estimate_parasitics", "-placement" if start == "unrouted" else "-global_routing")
        original = state(host)
        host.call("espalier::transaction::begin")
        replace_routes(host, other)
        assert state(host)["guides"] != original["guides"]
        host.call("espalier::transaction::rollback")
        assert state(host) == original


def test_a_first_route_that_is_undone_leaves_no_grid(example_host):
    """A grid that stayed would keep its old g-cells after a change of the routing layers or of the die."""
    host = example_host
    grid = "[ord::get_db_block] getGCellGrid"
    host.call("espalier::transaction::begin")
    host.call("eval", "espalier::host::route_begin; espalier::host::route_empty_run")
    assert host.call("eval", f"[{grid}] getGridX")
    host.call("espalier::transaction::rollback")
    assert (
        host.call("eval", grid) == "NULL" or host.call("eval", f"concat [[{grid}] getGridX] [[{grid}] getGridY]") == ""
    )
    host.call("global_route")
    assert host.call("eval", f"[{grid}] getGridX") and host.call("grt::have_routes") == "1"


def test_undo_scripts_run_last_first_and_only_on_failure(example_host):
    for ending, expected in (("rollback", "second first"), ("commit", "kept")):
        example_host.call("set", "calls", "")
        example_host.call("espalier::transaction::begin")
        example_host.call("espalier::on_undo", "lappend", "calls", "first")
        example_host.call("espalier::on_undo", "lappend", "calls", "second")
        example_host.on_commit("lappend", "calls", "kept")
        assert example_host.call("set", "calls") == ""
        example_host.call(f"espalier::transaction::{ending}")
        assert example_host.call("set", "calls") == expected


def test_a_failing_commit_script_undoes_the_step(example_host, state):
    example_host.call("estimate_parasitics", "-placement")
    original = state(example_host)
    example_host.call("espalier::transaction::begin")
    example_host.call("eval", EDIT_CELLS)
    example_host.on_commit("error", "too late")
    with pytest.raises(HostError, match="too late"):
        example_host.call("espalier::transaction::commit")
    assert state(example_host) == original


def test_a_late_failure_does_not_undo_into_a_net_that_is_gone(example_host):
    host = example_host
    host.call("espalier::transaction::begin")
    host.call("eval", EDIT_CELLS)
    host.on_commit("odb::dbNet_destroy", host.call("set", "new"))
    host.on_commit("error", "too late")
    with pytest.raises(HostError, match=r"ESP-0553: .* too late"):
        host.call("espalier::transaction::commit")
    assert host.call("set", "espalier::transaction::block") == "" and b"new_buffer" in host.dump("write_verilog")


def test_a_cell_that_was_locked_again_is_still_undone(example_host, state):
    host = example_host
    original = state(host)
    host.call("espalier::transaction::begin")
    host.call("eval", EDIT_CELLS)
    host.on_commit(host.call("set", "register"), "setDoNotTouch", 1)
    host.on_commit("error", "too late")
    with pytest.raises(HostError, match=r"^too late"):
        host.call("espalier::transaction::commit")
    assert state(host) == original
