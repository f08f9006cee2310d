"""Names in the SDC that the timer writes stay text."""

import pytest

from espalier.host.link import tcl_list
from espalier.host.sta.sdc import Sdc

NAMES = [
    "div$_DFF_P_/Q",
    "core clk",
    "core",
    "a[exit 3]",
    "open{",
    "}] shut",
    'say "x',
    "back\\",
    "a;b",
    "1.50",
    "é -x",
]
CONSTRAIN = """
set clock [lsearch -inline -index 0 -exact [lmap c [all_clocks] {list [get_name $c] $c}] $name]
set_clock_latency -source $value [lindex $clock 1]
set_clock_uncertainty 1 [lindex $clock 1]
"""


def statements(host, *commands):
    return [tcl_list.split(words) for words in host.call_list("espalier::host::sdc_statements", commands or "*")]


def test_any_clock_name_comes_back(example_host):
    host = example_host
    for value, name in enumerate(NAMES, 1):
        host.call("create_clock", "-name", name, "-period", 900, "-add", "clk", "-comment", "{[exit 3]} $x")
        host.call("apply", ["name value", CONSTRAIN], name, value)
    latencies = Sdc(host).source_latencies()
    assert [latencies[name][0] for name in NAMES] == pytest.approx(range(1, len(NAMES) + 1))
    made = {words[2]: words[3:] for words in statements(host, "create_clock")}
    assert all(made[name][-1] == "get_ports clk" and len(made[name]) == 4 for name in NAMES)
    assert set(NAMES) <= {words[-1] for words in statements(host, "set_clock_uncertainty")}


def test_objects_lists_and_groups(example_host):
    host = example_host
    names = ["r[0]$x{", 'q"}]z']
    host.call("eval", "set cells [lrange [all_registers -cells] 0 1]")
    for index, name in enumerate(names):
        host.call("apply", ["i name", "[sta::sta_to_db_inst [lindex $::cells $i]] rename $name"], index, name)
    host.call("eval", "group_path -name {my [exit 3] $group} -through $cells; set_max_fanout 9 [current_design]")
    host.call("eval", "set_clock_groups -name {a [b} -asynchronous -group clk")
    found = {words[0]: words[1:] for words in statements(host)}
    assert found["group_path"][:3] == ["-name", "my [exit 3] $group", "-through"]
    assert sorted(map(tcl_list.split, tcl_list.split(found["group_path"][3]))) == [
        ["get_cells", name] for name in sorted(names)
    ]
    assert found["set_max_fanout"] == ["9.0000000", "current_design"]
    assert found["set_clock_groups"] == ["-name", "a [b", "-asynchronous", "-group", "get_clocks clk"]
