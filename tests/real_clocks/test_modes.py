"""A design with a functional and a test mode, on an OpenROAD that has modes."""

import numpy as np
import pytest

from espalier.core.errors import HostError
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad
from espalier.host.sta.modes import in_every_mode
from espalier.host.sta.sdc import Sdc
from espalier.host.sta.slacks import read_slacks

from .chips import Chip, chain

SLOW_LOGIC = "".join(f"XOR2_X1 x{at} (.A(n{at}), .B(en), .Y(n{at + 1}));\n" for at in range(14))
BODY = (
    "MUX2_X1 choice (.A(clk), .B(clk2), .S(sel), .Y(chosen));\n"
    + chain("n0", "clk", 24)
    + SLOW_LOGIC
    + "MUX2_X1 scan (.A(n14), .B(n0), .S(sel), .Y(scanned));\n"
    + chain("b", "clk", 24, "scanned")
    + chain("c", "chosen", 24, "b")
    + chain("dout", "clk2", 24, "c")
)
DRIVE = "set_driving_cell -lib_cell BUF_X4 [all_inputs]\n"
MODES = {
    "work": "create_clock -name clk -period 400 [get_ports clk]\nset_case_analysis 0 sel\n",
    "test": """
        create_clock -name clk -period 3000 [get_ports clk]
        create_clock -name shift -period 3000 [get_ports clk2]
        set_case_analysis 1 sel
    """,
}


@pytest.fixture(params=[("work", "test"), ("test", "work")], ids="-then-".join)
def two_modes(request, host, example, openroad_exe, tmp_path):
    if not host.call("info", "commands", "define_scene"):
        pytest.skip("needs an OpenROAD of March 2026 or later")
    with open_openroad(openroad_exe, log=tmp_path / "placing.log") as placer:
        Chip(BODY).load(placer, example, tmp_path)
        placer.call("write_db", tmp_path / "placed.odb")
    host.call("read_liberty", example / "typical.lib")
    host.call("read_db", "placed.odb")
    for mode in request.param:
        host.feed((MODES[mode] + DRIVE).encode(), "read_sdc", "-mode", mode)
    for mode in request.param:
        host.call("define_scene", f"{mode}_scene", "-mode", mode, "-liberty", example / "typical.lib")
    host.call("source", example / "setup.tcl")
    host.call("estimate_parasitics", "-placement")
    return host


def worst_slack(host, mode, side):
    return float(host.call("sta::worst_slack_scene", host.call("sta::find_scene", f"{mode}_scene"), side)) * 1e12


def propagated(host):
    clocks = "lmap clock [sta::get_scene_clocks [sta::scenes]] {$clock is_propagated}"
    return host.call_list("eval", clocks)


def test_the_slacks_are_the_worst_of_every_mode(two_modes):
    pins = two_modes.call_list("eval", "lmap pin [get_pins */CK] {get_full_name $pin}")
    slacks = in_every_mode(two_modes, Sdc(two_modes), lambda sdc: read_slacks(two_modes, pins, sdc=sdc))
    for pairs, side in ((slacks.setup, "max"), (slacks.hold, "min")):
        ours = np.full(len(slacks.endpoints), np.inf)
        np.minimum.at(ours, pairs.endpoint, pairs.slack)
        ends = f"find_timing_paths -path_delay {side} -group_path_count 999"
        script = f"lmap end [{ends}] {{list [get_full_name [$end pin]] [$end slack]}}"
        theirs = {}
        for name, slack in map(str.split, two_modes.call_list("eval", script)):
            theirs[name] = min(theirs.get(name, np.inf), float(slack) * 1e12)
        assert len(theirs) > 90
        assert {name: ours[slacks.endpoints.index(name)] for name in theirs} == pytest.approx(theirs, abs=0.5)


def test_every_modes_clocks_get_a_tree_that_keeps_setup_and_hold(two_modes):
    host, mode = two_modes, two_modes.call("sta::cmd_mode_name")
    ideal = worst_slack(host, "work", "max")
    host.call("espalier::clock_tree_synthesis")
    assert (host.call("sta::cmd_mode_name"), propagated(host)) == (mode, ["1"] * 3)
    assert "clknet" in host.call("eval", "get_full_name [get_nets -of_objects [get_pins dout_0/CK]]")
    assert worst_slack(host, "work", "max") > ideal
    assert min(worst_slack(host, each, "min") for each in MODES) > 0
    assert worst_slack(host, "test", "max") > 0
    host.call("espalier::global_route")
    host.call("espalier::report")
    host.call("espalier::write_result")


def test_a_failed_step_leaves_every_mode_ideal(two_modes):
    two_modes.call("eval", "proc espalier::host::destroy_cells args {error {out of luck}}")
    with pytest.raises(HostError, match="out of luck"):
        two_modes.call("espalier::clock_tree_synthesis", "-effort", 0)
    assert propagated(two_modes) == ["0"] * 3


def test_timing_repair_serves_both_modes(two_modes):
    for mode, uncertainty in (("work", 0), ("test", 90)):
        two_modes.call("eval", f"set_mode {mode}; set_propagated_clock [all_clocks]")
        two_modes.call("eval", f"set_clock_uncertainty -hold {uncertainty} [all_clocks]")
    before = [float(two_modes.call("sta::worst_slack", side)) for side in ("-max", "-min")]
    figures = run_command(two_modes, "repair_timing", {"max_buffer_percent": 100, "hold_margin": before[1] + 40})
    after = [float(two_modes.call("sta::worst_slack", side)) for side in ("-max", "-min")]
    assert after[0] > before[0] + 20 and after[1] >= before[1] + 40
    assert figures["timer_agreement"] > 0.9
