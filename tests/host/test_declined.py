"""A design that a step declines goes to the stock command, if it came through the hook."""

import re
import sys

import pytest

from espalier.core.errors import HostError
from espalier.core.resources import resource

# The real engine, whose steps make an edit and then decline.
ENGINE = f"""#!{sys.executable}
from espalier.core.errors import Declined
from espalier.engine import commands
from espalier.engine import server as engine

def decline(self, host, options):
    host.call("odb::dbNet_create", host.call("ord::get_db_block"), "left_behind")
    raise Declined("It is odd.", 599)

commands.Command.perform = decline
engine.serve()
"""
WATCH_STOCK = """
foreach command {clock_tree_synthesis global_route} {
  trace add execution ::espalier_stock_$command enter {apply {{call -} {lappend ::calls [lrange $call 1 end]}}}
}
"""


@pytest.fixture
def declining(example_host, tmp_path):
    (engine := tmp_path / "engine").write_text(ENGINE)
    engine.chmod(0o755)
    example_host.call("array", "set", "env", ["ESPALIER_PYTHON", engine, "ESPALIER_STEPS", ""])
    example_host.call("source", resource("tcl/hook.tcl"))
    example_host.call("eval", WATCH_STOCK)
    return example_host


def test_the_stock_command_takes_over(declining, tmp_path):
    host = declining
    host.call("eval", "clock_tree_synthesis -objective skew -buf_list {BUF_X4 BUF_X8} -sink_clustering_enable")
    host.call("eval", "detailed_placement; report_cts; global_route -congestion_it 7")
    host.call("eval", "global_route -start_inc; global_route -end")
    assert host.call_list("set", "calls") == [
        "-buf_list {BUF_X4 BUF_X8} -sink_clustering_enable",
        "-congestion_iterations 7",
        "-start_incremental",
        "-end_incremental",
    ]
    assert host.call("grt::have_routes") == "1" and host.call("get_cells", "clkbuf*")
    assert host.call("eval", "[ord::get_db_block] findNet left_behind") == "NULL"
    assert re.findall(r"^\[\w+ ESP-0[45].*", (tmp_path / "openroad.log").read_text(), re.MULTILINE) == [
        "[WARNING ESP-0550] Handing this step to the stock clock_tree_synthesis, without -objective. It is odd.",
        "[WARNING ESP-0550] Handing this step to the stock global_route. It is odd.",
    ]


def test_stock_does_not_run_twice(declining):
    declining.call("eval", "set env(ESPALIER_STEPS) layers; global_route")
    assert declining.call_list("set", "calls") == [""]


def test_our_own_command_fails(declining):
    with pytest.raises(HostError, match="ESP-0599: It is odd"):
        declining.call("espalier::global_route")
