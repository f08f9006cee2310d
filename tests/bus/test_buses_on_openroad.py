"""`espalier::route_buses`, and what the steps after it do with its routes and wires."""

import itertools
import re
import shutil

import numpy as np
import pytest

from espalier.cli.main import main
from espalier.core.errors import HostError
from espalier.core.resources import resource
from espalier.formats.snapshot import read_snapshot
from espalier.host.link.session import open_openroad
from espalier.view.overlays import Overlays

ROUTERS = pytest.mark.parametrize("router", ["streak", "march"])
RIVALS = """
for {set i 0} {$i < 16} {incr i} {
  set net [odb::dbNet_create [ord::get_db_block] rival$i]
  ::bus_example::port $net from$i INPUT [expr {80100 + 400 * $i}] 0
  ::bus_example::port $net to$i OUTPUT [expr {160100 + 400 * $i}] 0
}
"""
BUFFER_A_BIT = """
set block [ord::get_db_block]
set buffer [odb::dbInst_create $block [[ord::get_db] findMaster BUF_X1] buffer]
$buffer setLocation 70000 48000
$buffer setPlacementStatus PLACED
set rest [odb::dbNet_create $block rest]
[[$block findInst receiver] findITerm {D[3]}] connect $rest
[$buffer findITerm Y] connect $rest
[$buffer findITerm A] connect [$block findNet {data[3]}]
"""
ANTENNA_RULES_FOR_FOUR_BITS = """
foreach layer {M2 M3 M4 M5} { [[[ord::get_db_tech] findLayer $layer] createDefaultAntennaRule] setPAR 100 }
foreach bit {0 1 2 3} {
  [[[[ord::get_db] findMaster RECEIVER] findMTerm "D\\[$bit\\]"] createDefaultAntennaModel] addGateAreaEntry 0.02
}
set site [[lindex [[ord::get_db] getLibs] 0] findSite core]
for {set row 0} {$row < 36} {incr row} {
  odb::dbRow_create [ord::get_db_block] row$row $site 0 [expr {1600 * $row}] R0 HORIZONTAL 1200 200
}
::bus_example::read_text {read_lef -library} "VERSION 5.8 ;
MACRO DIODE CLASS CORE ANTENNACELL ; SIZE 0.4 BY 1.6 ; SITE core ;
  PIN A DIRECTION INPUT ; ANTENNADIFFAREA 0.1 ; PORT LAYER M1 ; RECT 0.05 0.4 0.15 1.2 ; END END A
END DIODE
END LIBRARY"
"""


def test_the_example_is_clean_and_halves_the_spread_for_little_wire(openroad, example, tmp_path):
    def run(**env):
        log = openroad(f"source {{{example.parent / 'bus' / 'route.tcl'}}}", env=env)
        assert not (tmp_path / "drc.rpt").read_text()
        shortest, longest, total = map(float, re.search(r"Bits: (\S+) to (\S+) um. All wire: (\S+)", log).groups())
        return longest - shortest, total

    (stock_spread, stock_total), (spread, total) = run(STOCK="1"), run()
    assert spread <= stock_spread / 2
    assert total <= 1.05 * stock_total
    assert main(["view", str(tmp_path / "bus.espalier"), "--show", "buses", "--png", str(tmp_path / "bus.png")]) == 0


def test_march_keeps_a_layers_minimum_area(link, example, tmp_path):
    """Some builds give the area in square microns, and others in database units."""
    shutil.copytree(example.parent / "bus", tmp_path / "bus")
    tech = shutil.copytree(example, tmp_path / "chip") / "tech.lef"
    area, widest = 0.8, 0.4
    tech.write_text(re.sub(r"\n  PITCH ", rf"\n  AREA {area} ;\g<0>", tech.read_text()))
    link.examples = tmp_path
    link.small(receiver=[196, 8.4], obstacle=[110, 50, 130, 60])  # each bit steps aside by less than that allows
    assert link.run("espalier::route_buses", "-router", "march")["failed_buses"] == 0
    pieces = re.findall(r"M\d \( (\d+) (\d+)[ \d]* \) \( (\S+) (\S+)", link.host.dump("write_def").decode())
    lengths = [abs(int(y) - int(to_y) if to_x == "*" else int(x) - int(to_x)) for x, y, to_x, to_y in pieces]
    assert len(lengths) > 24 and (min(lengths) / 1000 + widest) * widest >= area


@pytest.mark.parametrize("height", [30, 40])
def test_march_picks_turns_that_cancel(link, height):
    link.small(obstacle=[110, 0, 130, height]).run("espalier::route_buses", "-router", "march")
    link.host.call("espalier::global_route")
    link.route_in_detail()
    assert len({length for name, length in link.lengths().items() if name.startswith("data")}) == 1


@ROUTERS
@pytest.mark.parametrize("commands", [["espalier::global_route"], ["global_route", "espalier::assign_layers"]])
def test_later_routing_keeps_and_counts_a_bus(link, router, commands):
    assert link.small().run("espalier::route_buses", "-router", router) == {
        "buses": 1,
        "bus_bits": 24,
        "failed_buses": 0,
    }
    routes, wires = link.routes(), link.wires()
    assert len(routes) == 24
    assert len(wires) == (24 if router == "march" else 0)
    link.host.call(commands[0])
    assert link.routes() == routes
    figures = link.run(commands[-1])
    assert (figures["nets"], figures["overflow"]) == (40, 0)
    assert link.routes() == routes
    assert re.search(rf"data\[\*\] +{router} +24 +24 .* 100%", link.report())
    link.route_in_detail()
    assert wires.items() <= link.wires().items()


@ROUTERS
def test_nets_that_were_routed_before_make_way(link, router):
    link.small(obstacle=[110, 0, 130, 40])
    link.host.call("eval", RIVALS)
    link.host.call("set_routing_layers", "-signal", "M2-M4")
    link.host.call("set_routing_layers", "-clock", "M2-M4")
    link.host.call("espalier::global_route")
    before = link.routes("rival")
    figures = link.run("espalier::route_buses", "-router", router, "-buses", "data*")
    assert (figures["bus_bits"], figures["overflow"], figures["nets"]) == (24, 0, 24 + 16 + 16)
    assert link.routes("rival") != before
    link.route_in_detail()


@ROUTERS
def test_a_bit_that_repair_splits_becomes_an_ordinary_net(link, router):
    link.small().host.call("set", "::env(ESPALIER_STEPS)", "buses,route")
    link.host.call("set", "::env(ESPALIER_ROUTE_ARGS)", ["-router", router])
    link.host.call("source", resource("tcl/hook.tcl"))
    link.host.call("global_route")
    before = link.routes()
    link.host.call("eval", f"global_route -start_incremental\n{BUFFER_A_BIT}\nglobal_route -end_incremental")
    assert [name for name, route in link.routes().items() if route != before[name]] == ["data[3]"]
    assert re.search(rf"{router} +24 +23 ", link.report())
    link.route_in_detail()


def test_the_step_follows_the_stock_router(link):
    link.small().host.call("set", "::env(ESPALIER_STEPS)", "buses")
    link.host.call("set", "::env(ESPALIER_ROUTE_ARGS)", ["-router", "march"])
    link.host.call("source", resource("tcl/hook.tcl"))
    for _ in range(2):
        link.host.call("global_route", "-congestion_iterations", 30, "-guide_file", "route.guide")
        assert re.search(r"data\[\*\] +march +24 +24 ", link.report())
    link.route_in_detail()


def test_buses_come_back_from_a_saved_design(link, openroad_exe, example, tmp_path):
    link.small().run("espalier::route_buses", "-router", "streak")
    routes = link.routes()
    link.host.call("write_db", "buses.odb")
    with open_openroad(openroad_exe, log=tmp_path / "second.log") as link.host:
        link.host.call("read_db", tmp_path / "buses.odb")
        link.host.call("espalier::global_route")
        assert link.routes() == routes
        link.host.call("espalier::buses::remember", [2, [], ""])
        with pytest.raises(HostError, match=r"format 2.*Upgrade"):
            link.host.call("espalier::global_route")


def test_each_call_adds_buses_or_replaces_those_that_it_names(link):
    low, high = ([f"data[{bit}]" for bit in bits] for bits in (range(12), range(12, 24)))
    link.small().run("espalier::route_buses", "-buses", low, "-router", "march")
    assert link.run("espalier::route_buses", "-buses", high, "-router", "march")["buses"] == 2
    assert len(link.wires()) == 24
    assert link.run("espalier::route_buses", "-buses", low, "-router", "streak")["bus_bits"] == 24
    link.run("espalier::route_buses", "-buses", high, "-router", "march")
    assert sorted(link.wires()) == sorted(high)
    assert "WARNING" not in link.log
    link.host.call("espalier::global_route")
    link.route_in_detail()


def test_a_bus_that_does_not_fit_is_named_and_routed_as_nets(link):
    link.small(obstacle=[110, 1.5, 130, 58.4])
    link.host.call("set_global_routing_layer_adjustment", "M2-M6", 0)
    figures = link.run("espalier::route_buses", "-router", "march")
    assert figures == {"buses": 0, "bus_bits": 0, "failed_buses": 1}
    assert "Bus data[*] cannot be routed as one" in link.log
    link.run("espalier::global_route", "-allow_congestion")
    assert len(link.routes()) == 24
    assert not link.wires()


def test_a_failed_step_leaves_no_bus_and_keeps_the_old_one(link):
    link.small().run("espalier::route_buses", "-router", "march")
    before = link.routes(), link.wires(), link.report()
    no_file = ["-guide_file", "no/folder"]
    failures = (["-buses", "adr[*]"], r"matches adr\[\*\]"), (no_file, "Cannot write")
    for router, (words, cause) in itertools.product(("streak", "march"), failures):
        with pytest.raises(HostError, match=cause):
            link.host.call("espalier::route_buses", "-router", router, *words)
        assert (link.routes(), link.wires(), link.report()) == before


def test_wires_go_when_their_macro_moves(link):
    link.small().run("espalier::route_buses", "-router", "march")
    macro = link.host.call(link.host.call("ord::get_db_block"), "findInst", "receiver")
    link.host.call(macro, "setPlacementStatus", "PLACED")
    link.host.call(macro, "setLocation", 196000, 40000)
    link.host.call("espalier::global_route")
    assert not link.wires()
    link.route_in_detail()


def test_antenna_checks_see_the_guides_of_all_nets_and_leave_the_wires(link):
    link.small().run("espalier::route_buses", "-router", "march")
    link.host.call("espalier::global_route")
    wires = link.wires()
    spy = "set ::seen [grt::have_detailed_routes]; list"
    link.host.call("trace", "add", "execution", "::ant::check_antennas", "enter", spy)
    link.host.call("check_antennas")
    assert link.host.call("set", "::seen") == "0"
    assert link.wires() == wires
    link.route_in_detail()
    link.host.call("check_antennas")
    assert link.host.call("set", "::seen") == "1"


def test_only_the_bits_that_antenna_repair_changes_lose_their_wires(link):
    link.small().host.call("eval", ANTENNA_RULES_FOR_FOUR_BITS)
    link.run("espalier::route_buses", "-router", "march")
    link.host.call("espalier::global_route")
    wires = link.wires()
    assert link.host.call("check_antennas") == "4"
    link.host.call("repair_antennas", "DIODE")
    assert "Antenna repair changed 4 bits" in link.log
    assert link.wires() == {f"data[{bit}]": wires[f"data[{bit}]"] for bit in range(4, 24)}
    assert link.host.call("check_antennas") == "0"
    link.route_in_detail()
    link.host.call("repair_antennas", "DIODE")  # as flows do, since the detailed router may skip a jumper
    link.route_in_detail()
    assert link.host.call("check_antennas") == "0"


@ROUTERS
def test_our_detailed_router_finishes_a_design_with_a_bus(link, router):
    link.small().host.call("eval", RIVALS)
    link.run("espalier::route_buses", "-router", router)
    link.host.call("espalier::global_route")
    drawn = link.wires()
    figures = link.run("espalier::detailed_route")
    assert figures["violations"] == figures["finished_by_stock"] == 0
    assert len(link.wires()) == 24 and drawn.items() <= link.wires().items()
    link.route_in_detail()  # the stock router's opinion


def test_buses_to_standard_cells_are_found_at_the_ports(example_host):
    values = example_host.call_list("espalier::route_buses")
    assert float(values[values.index("buses") + 1]) + float(values[values.index("failed_buses") + 1]) == 3
    example_host.call("espalier::global_route")
    assert not example_host.dump("detailed_route", "-verbose", 0, "-output_drc")


@ROUTERS
def test_a_bus_is_drawn(link, router, tmp_path):
    link.small().run("espalier::route_buses", "-router", router)
    link.host.call("espalier::global_route")
    link.host.call("espalier::write_result", "-file", "bus.espalier")
    overlays = Overlays(read_snapshot(tmp_path / "bus.espalier"))
    (group,) = overlays.buses().groups
    assert group.name == "data[*]"
    assert 24 * 150_000 < np.abs(group.lines[:, 0] - group.lines[:, 1]).sum() < 24 * 220_000
    assert not overlays.wires.is_detailed
    assert main(["view", str(tmp_path / "bus.espalier"), "--show", "buses", "--png", str(tmp_path / "bus.png")]) == 0


def test_the_python_twin(openroad, example):
    log = openroad(
        f"""
        import espalier, openroad
        design = openroad.Design(tech := openroad.Tech())
        design.evalTclString("source {{{example.parent / "bus" / "load.tcl"}}}")
        print(espalier.route_buses(design, buses="data[*]", router="streak"))
        """,
        python=True,
    )
    assert "'bus_bits': 128.0" in log
