"""An undone step gives the timer back all that it had, whatever that was."""

import pytest

from espalier.host.link.session import open_openroad

from .test_transaction import EDIT_CELLS

SLACKS = """lsort [lmap end [find_timing_paths -path_delay min_max -group_path_count 100000] {
  list [get_full_name [$end pin]] [$end check_role] [format %.2f [expr {[$end slack] * 1e12}]]
}]"""
ESTIMATE, PROPAGATE = "estimate_parasitics -placement", "set_propagated_clock [all_clocks]"
# Wires far heavier than those that a step would estimate.
READ = f"""set_wire_rc -resistance 0.01 -capacitance 0.9; {PROPAGATE}
{ESTIMATE} -spef_file wires.spef; source $example/setup.tcl; read_spef wires.spef"""
STARTS = {
    "no parasitics": PROPAGATE,
    "propagated after the estimate": f"{ESTIMATE}; {PROPAGATE}",
    "routed, with an estimate from the placement": f"{PROPAGATE}; global_route; {ESTIMATE}",
    "routed": f"{PROPAGATE}; global_route; estimate_parasitics -global_routing",
    "read from a file": READ,
    "latencies, and a propagated pin": f"""set_clock_latency -source 7 clk; set_clock_latency -rise -max 40 [all_clocks]
        lassign [all_registers -clock_pins] one other; set_clock_latency -clock clk 15 $one
        set_propagated_clock $other; set sta_crpr_mode same_transition; {ESTIMATE}""",
    "a propagated port": f"set_propagated_clock [get_ports clk]; {ESTIMATE}",
    "odd names": f"""create_clock -name {{a $b [c}} -period 900 clk; set_clock_latency 33 [all_clocks]
        [sta::sta_to_db_inst [lindex [all_registers -cells] 3]] rename {{r\\[1\\]$x}}
        set_clock_latency 9 [get_pins r*x/CK]; {ESTIMATE}""",
}
STEP = f"""
unset_propagated_clock [all_clocks]; unset_propagated_clock [get_ports clk]
set_clock_latency 99 [lrange [all_registers -clock_pins] 0 9]
set sta_crpr_mode same_pin; set sta_gated_clock_checks_enabled 0
{EDIT_CELLS.replace("[get_clocks clk]", "[all_clocks]")}
"""


def timer(host):
    variables = [host.call("set", f"sta_{name}") for name in ("crpr_mode", "gated_clock_checks_enabled")]
    return variables, host.dump("write_sdc", "-no_timestamp", "-digits", 7), host.call_list("eval", SLACKS)


def undo_a_step(host):
    before = timer(host)
    host.call("espalier::transaction::begin")
    host.call("eval", STEP)
    assert timer(host) != before
    host.call("espalier::transaction::rollback")
    assert timer(host) == before


@pytest.mark.parametrize("start", STARTS)
def test_the_timer_is_as_it_was(example_host, example, tmp_path, start):
    example_host.call("set", "example", example)
    example_host.call("eval", STARTS[start])
    undo_a_step(example_host)
    assert "ESP-" not in (tmp_path / "openroad.log").read_text()


def test_parasitics_that_were_read_before_espalier(example_host, example, openroad_exe, tmp_path):
    example_host.call("set", "example", example)
    example_host.call("eval", READ)
    with open_openroad(openroad_exe, log=tmp_path / "second.log") as host:
        host.call("source", example / "load.tcl")
        host.call("read_spef", tmp_path / "wires.spef")
        host.call(
            "eval", f"{PROPAGATE}; set espalier::parasitics::source unknown; set espalier::parasitics::came_first 0"
        )
        undo_a_step(host)
