"""A tree on a chip that is filled or routed already, or whose wires are only half described."""

import pytest

from espalier.core.errors import EspalierError
from espalier.host.link.tcl_list import split
from espalier.steps import clock_tree

from .chips import Chip, chain
from .kinds import GATE, relay
from .oracle import Design, build
from .test_refusals import refuses, state_of

SMALL = relay(("a", "clk"), count=40)
OFF_ITS_SITE = """set cell [[ord::get_db_block] findInst a_7]
lassign [$cell getLocation] x y
$cell setLocation [expr {$x + 20}] $y"""
WIRE_EVERY_NET = """foreach net [[ord::get_db_block] getNets] {
  if {[$net getGuides] eq ""} continue
  set wire [odb::dbWireEncoder]
  $wire begin [odb::dbWire_create $net]
  $wire newPath [[ord::get_db_tech] findLayer M3] ROUTED
  $wire addPoint 1000 1000
  $wire addPoint [expr {1000 + 100 * [incr length]}] 1000
  $wire end
}"""


def routes(host):
    """For each net that has any: whether it has a wire, and how many guides."""
    script = """lmap net [[ord::get_db_block] getNets] {
        list [$net getName] [expr {[$net getWire] ne "NULL"}] [llength [$net getGuides]] }"""
    return {name: rest for name, *rest in map(split, host.call_list("eval", script)) if rest != ["0", "0"]}


def pins_of(design, net):
    pins = {*design.loads[net], design.drivers.get(net)} - {None}
    return {(pin, design.cells[pin[0]].master, *design.places[pin]) for pin in pins}


def test_changed_nets_lose_their_routes_unless_the_step_fails(host, opened, monkeypatch):
    opened(Chip(GATE + SMALL + chain("b", "gated", 30, "a"), size=40))
    build(host, objective="skew", buf_list=["BUF_X8"])
    host.call("eval", OFF_ITS_SITE)
    host.call("eval", f"global_route; {WIRE_EVERY_NET}")
    before, routed, state = Design(host), routes(host), state_of(host)

    def fail(*_):
        raise EspalierError("planted")

    with monkeypatch.context() as patch, pytest.raises(EspalierError, match="planted"):
        patch.setattr(clock_tree, "log_outcome", fail)
        build(host, objective="skew", buf_list=["BUF_X2"])
    assert (routes(host), state_of(host)) == (routed, state)

    after = build(host, objective="skew", buf_list=["BUF_X2"])
    same = {net for net in routed if pins_of(before, net) == pins_of(after, net)}
    assert not {"clk", "a_q7"} & same and len(same) > 50
    assert routes(host) == {net: routed[net] for net in same}
    host.call("grt::have_routes")
    in_router = host.dump("write_global_route_segments").decode().split()
    assert "clk" not in in_router


def test_fillers_make_way(host, opened, logged):
    filler = {"CLASS CORE": "CLASS CORE SPACER", "SIZE 0.8": "SIZE 0.2"}
    filler |= {r"  PIN A.*END Y\n": "", r"    pin \(A.*    }\n": ""}
    opened(Chip(SMALL, size=24, copies={"FILL_X1": ("BUF_X1", filler)}, setup="filler_placement FILL_X1"))
    refuses(host, {"buf_list": ["absent"]}, 114, "absent")
    assert build(host, objective="skew").figures["skew"] < 10
    host.call("check_placement")
    assert "filler_placement" in logged(521)


@pytest.mark.parametrize("given", ["-clock", "-signal"])
def test_one_kind_of_wire_is_enough(given, host, opened):
    opened(Chip(SMALL, wires=False, setup=f"set_wire_rc {given} -resistance 0.02 -capacitance 0.15"))
    tree = build(host, objective="skew")
    assert tree.figures["latency"] == pytest.approx(max(tree.latencies("a_")), abs=2)


@pytest.mark.parametrize("name", ["div$_DFF_/Q", "core clk", "[exit]", "b{race"])
def test_a_clocks_name_is_text(name, host, opened):
    opened(Chip(SMALL, ""))
    host.call("create_clock", "-name", name, "-period", 1000, "clk")
    host.call("eval", "set_max_transition 20 -clock_path [all_clocks]")
    assert build(host, objective="skew").figures["sink_slew"] <= 20
