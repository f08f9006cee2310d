"""What the user has set holds, whenever it was set, and what the stock router takes does not stop the flow."""

import re
import subprocess

import pytest

from espalier.core.errors import HostError
from espalier.core.resources import resource
from espalier.host.link import tcl_list
from espalier.host.link.session import host_environment

from .test_on_openroad import MOVE_A_CELL, TRACKS, figures, log, segments, steps

GUIDED = 'lmap net [[ord::get_db_block] getNets] { if {[$net getGuides] eq ""} continue; $net getName }'
REMOVE_GATES = """
set cells [lmap cell [[ord::get_db_block] getInsts] { if {![string match XOR* [[$cell getMaster] getName]]} continue
  set cell }]
foreach cell [lrange $cells 0 1] {
  set gone [[$cell findITerm Y] getNet]
  set kept [[$cell findITerm A] getNet]
  if {[$gone getBTerms] ne ""} continue
  odb::dbInst_destroy $cell
  foreach pin [$gone getITerms] { $pin connect $kept }
  odb::dbNet_destroy $gone
}
"""
CLOSE_A_REGION = """foreach layer {M2 M3 M4} {
  set_global_routing_region_adjustment {15 15 39 39} -layer $layer -adjustment 1 }"""


def cell(name, master, x, y):
    return f"- {name} {master} + PLACED ( {x} {y} ) N ;"


def port(name, net, way, layer, box):
    corners = "( {} {} ) ( {} {} )".format(*box)
    return f"- {name} + NET {net} + DIRECTION {way} + LAYER {layer} {corners} + PLACED ( 0 0 ) N ;"


def chip(example, folder, cells=(), ports=(), nets=()):
    """The script that loads a die of 20 x 20 g-cells."""
    parts = zip(("COMPONENTS", "PINS", "NETS"), (cells, ports, nets), strict=True)
    body = "".join(f"{name} {len(rows)} ;\n{' '.join(rows)}\nEND {name}\n" for name, rows in parts)
    head = "VERSION 5.8 ;\nDESIGN small ;\nUNITS DISTANCE MICRONS 1000 ;\nDIEAREA ( 0 0 ) ( 60000 60000 ) ;\n"
    rows = "".join(f"ROW r{row} core 0 {1600 * row} N DO 300 BY 1 STEP 200 0 ;\n" for row in range(36))
    (folder / "small.def").write_text(f"{head}{rows}{TRACKS}{body}END DESIGN\n")
    files = [("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_liberty", "typical.lib")]
    lines = [(command, example / name) for command, name in files]
    lines += [("read_def", folder / "small.def"), ("source", example / "setup.tcl")]
    return "\n".join(map(tcl_list.join, lines))


@pytest.fixture
def run_bare(openroad_exe, tmp_path):
    """Run a script in an OpenROAD that knows nothing of Espalier until `$hook` is sourced. Gives each net's route."""

    class Saved:
        def dump(self, _):
            return (tmp_path / "routes").read_bytes()

    def run(*scripts):
        first = tcl_list.join(["set", "hook", resource("tcl/hook.tcl")])
        (tmp_path / "run.tcl").write_text("\n".join([first, *scripts, "grt::write_segments routes"]))
        words = [openroad_exe, "-no_init", "-no_splash", "-exit", "run.tcl"]
        ended = subprocess.run(words, cwd=tmp_path, env=host_environment(), capture_output=True, text=True, timeout=300)
        assert ended.returncode == 0 and "ESP-0200" in ended.stdout, ended.stdout + ended.stderr
        return segments(Saved())

    return run


def in_the_region(routes):
    return [step for route in routes.values() for step in steps(route) if 6 <= min(step[:2]) <= max(step[:2]) <= 11]


@pytest.mark.parametrize("command", ["global_route", "tee -quiet -variable text global_route; puts $text"])
def test_a_region_that_was_closed_before_espalier_came_stays_closed(run_bare, example, command):
    finer = "odb::dbTrackGrid_destroy [[ord::get_db_block] findTrackGrid [[ord::get_db_tech] findLayer M2]]"
    finer += "; make_tracks M2 -x_pitch 0.1 -y_pitch 0.1"  # the g-cell's size then depends on the layers in use
    routes = run_bare(tcl_list.join(["source", example / "load.tcl"]), finer, CLOSE_A_REGION, "source $hook", command)
    assert {layer for *_, layer in in_the_region(routes)} == {5, 6}


def test_a_derating_that_changes_between_routes_holds(example_host):
    host = example_host
    host.call("espalier::global_route")
    assert {2, 3} <= {layer for *_, layer in in_the_region(segments(host))}
    host.call("eval", f"{CLOSE_A_REGION}; set_global_routing_layer_adjustment M3 1; espalier::global_route")
    assert {layer for *_, layer in in_the_region(segments(host))} == {5, 6}
    assert not [step for route in segments(host).values() for step in steps(route) if step[2] == 3]


def test_a_macro_extension_holds_whenever_it_was_set(run_bare, example, tmp_path):
    cells = [cell("ram", "RAM_X2", 20000, 19200), cell("a", "BUF_X1", 4000, 16000), cell("b", "BUF_X1", 54000, 16000)]
    load = chip(example, tmp_path, cells, nets=["- past ( a Y ) ( b A ) ;"]) + "\nset_routing_layers -signal M2-M3"
    routes = [
        steps(run_bare(*scripts, "global_route")["past"])
        for scripts in [
            ("source $hook", load),
            ("source $hook", load, "set_macro_extension 2"),
            ("set_macro_extension 2", "source $hook", load),
        ]
    ]
    assert routes[0] != routes[1] == routes[2]


def test_the_stock_router_routes_nothing(example_host):
    example_host.call("eval", "trace add execution global_route enter {apply {{call -} {lappend ::calls $call}}}")
    example_host.call("eval", "espalier::global_route; espalier::assign_layers")
    assert all("_incremental" in call for call in example_host.call_list("set", "calls"))


def test_only_the_chosen_nets_are_routed(run_bare, example):
    load, choose = tcl_list.join(["source", example / "load.tcl"]), "set_nets_to_route clk"
    again = "global_route; global_route -start_incremental; global_route -end_incremental; espalier::assign_layers"
    assert set(run_bare(load, choose, "source $hook", "global_route", again)) == {"clk"}
    to_stock = "set env(ESPALIER_STEPS) none; global_route"
    assert set(run_bare("source $hook", load, choose, "global_route", to_stock)) == {"clk"}


def test_large_nets_are_skipped_and_stay_so(example_host):
    host = example_host
    host.call("source", resource("tcl/hook.tcl"))
    sizes = host.call_list("eval", "join [lmap net [[ord::get_db_block] getNets] {list $net [$net getTermCount]}]")
    small = sum(1 < int(size) <= 12 for size in sizes[1::2])
    host.call("global_route", "-skip_large_fanout_nets", 12)
    assert len(host.call_list("eval", GUIDED)) == small < sum(int(size) > 1 for size in sizes[1::2])
    host.call("eval", MOVE_A_CELL)
    assert "clk" not in host.call_list("eval", GUIDED) and "ESP-0022" not in log_of(host)


def log_of(host):
    return host.read("openroad.log").decode()


@pytest.mark.parametrize(
    ("words", "direct"),
    [
        ("", False),
        ("1", True),
        ("1 -net round", True),
        ("1 -net other", False),
        ("1 -min_fanout 5", True),
        ("1 -min_fanout 6", False),
        ("1 -min_hpwl 50", True),
        ("1 -min_hpwl 80", False),
        ("1; set_routing_alpha 0 -net round", False),
    ],
)
def test_alpha_shortens_the_paths_of_the_nets_that_it_names(host, example, tmp_path, words, direct):
    places = [(1, 1), (7, 1), (13, 1), (13, 7), (8, 9), (1, 9)]  # the shortest tree is a hook that ends by its start
    cells = [cell(f"c{i}", "BUF_X1", 3000 * x + 1000, 3000 * y + 600) for i, (x, y) in enumerate(places)]
    nets = [f"- round ( c0 Y ) {' '.join(f'( c{i} A )' for i in range(1, 6))} ;", "- other ( c1 Y ) ( c0 A ) ;"]
    host.call("eval", chip(example, tmp_path, cells, nets=nets))
    host.call("eval", f"{'set_routing_alpha' * bool(words)} {words}; espalier::global_route")
    links = [((x, y), (x + layer % 2, y + 1 - layer % 2)) for x, y, layer in steps(segments(host)["round"])]
    far = {places[0]: 0}
    for _ in links:
        far |= {b: far[a] + 1 for link in links for a, b in (link, link[::-1]) if a in far and b not in far}
    assert all(far[x, y] == x + y - 2 for x, y in places) == direct


@pytest.mark.parametrize("count", [1, 12], ids=["wider than an edge", "too many for the die"])
def test_a_wide_rule_does_not_stop_routing(host, example, tmp_path, count):
    cells = [
        cell(f"c{i}_{end}", "BUF_X1", x, 3200 * (i + 1)) for i in range(count) for end, x in enumerate((800, 56000))
    ]
    host.call(
        "eval", chip(example, tmp_path, cells, nets=[f"- n{i} ( c{i}_0 Y ) ( c{i}_1 A ) ;" for i in range(count)])
    )
    host.call("eval", "create_ndr -name wide -width *8 -spacing *12; set_routing_layers -signal M2-M3 -clock M2-M3")
    host.call("eval", "set_global_routing_layer_adjustment M2-M3 0.7")
    host.call("eval", "set_global_routing_region_adjustment {27 21 33 60} -layer M3 -adjustment 1")
    for net in range(count):
        host.call("assign_ndr", "-ndr", "wide", "-net", f"n{net}")
    assert figures(host, "espalier::global_route")["overflow"] == 0
    assert ("ESP-0582" in log(tmp_path)) == (count > 1) and len(segments(host)) == count
    assert figures(host, "espalier::assign_layers")["overflow"] == 0
    assert host.call("eval", "[[[ord::get_db_block] findNet n0] getNonDefaultRule] getName") == "wide"


def test_ports_that_reach_past_each_edge_are_guided_inside_the_die(host, example, tmp_path):
    boxes = {
        "north": ("M2", (30050, 56000, 30150, 68000)),
        "south": ("M2", (30050, -8000, 30150, 4000)),
        "east": ("M3", (56000, 30050, 68000, 30150)),
        "west": ("M3", (-8000, 30050, 4000, 30150)),
    }
    ports = [port(name, name, "INPUT", *shape) for name, shape in boxes.items()]
    cells = [cell(name, "BUF_X1", 20000 + 2000 * i, 19200) for i, name in enumerate(boxes)]
    host.call("eval", chip(example, tmp_path, cells, ports, [f"- {n} ( PIN {n} ) ( {n} A ) ;" for n in boxes]))
    host.call("eval", "espalier::global_route; espalier::build_steiner_trees; estimate_parasitics -global_routing")
    ends = {name: {end[:2] for segment in route for end in segment} for name, route in segments(host).items()}
    assert (
        (10, 19) in ends["north"] and (10, 0) in ends["south"] and (19, 10) in ends["east"] and (0, 10) in ends["west"]
    )
    assert all(0 <= value < 20 for cells in ends.values() for end in cells for value in end)
    assert "Missing route" not in log(tmp_path)


@pytest.mark.parametrize("layer", [2, 3])
def test_wires_that_cross_side_by_side_stay_on_their_ports_layer(host, example, tmp_path, layer):
    def box(wire, start):
        across = 30050 + 200 * wire
        return (across, start, across + 100, start + 400) if layer == 2 else (start, across, start + 400, across + 100)

    ends = {"INPUT": 0, "OUTPUT": 59600}
    ports = [port(f"{way}{i}", f"w{i}", way, f"M{layer}", box(i, at)) for i in range(14) for way, at in ends.items()]
    nets = [f"- w{i} ( PIN INPUT{i} ) ( PIN OUTPUT{i} ) ;" for i in range(14)]
    host.call("eval", chip(example, tmp_path, ports=ports, nets=nets))
    host.call("set_global_routing_layer_adjustment", "M2-M6", 0)
    assert figures(host, "espalier::global_route")["vias"] == 0


@pytest.mark.parametrize("router", ["global_route", "espalier::global_route"])
def test_every_step_takes_a_chip_that_was_edited_after_routing(example_host, router):
    host = example_host
    host.call(router)
    count = len(segments(host))
    for step in ["report", "assign_layers", "build_steiner_trees", "global_route"]:
        host.call("eval", REMOVE_GATES)
        host.call(f"espalier::{step}")
    assert set(segments(host)) == set(host.call_list("eval", GUIDED)) and len(segments(host)) <= count - 4
    host.call("eval", f"{REMOVE_GATES}; set_global_routing_layer_adjustment M2-M6 0.99")
    with pytest.raises(HostError, match="ESP-0207"):
        host.call("espalier::global_route", "-congestion_iterations", 1)
    assert set(segments(host)) == set(host.call_list("eval", GUIDED)) and "ESP-0006" not in log_of(host)


def test_a_net_that_is_left_with_one_pin_loses_its_guides(example_host):
    example_host.call("espalier::global_route")
    example_host.call("eval", "foreach pin [[[ord::get_db_block] findNet clk] getITerms] { $pin disconnect }")
    example_host.call("espalier::global_route")
    assert "clk" not in example_host.call_list("eval", GUIDED)


def test_vias_alone_are_a_route_unless_they_lead_to_a_high_port(host, example, tmp_path):
    ports = [port("low", "low", "INPUT", "M2", (4000, 5300, 4200, 5700))]
    ports.append(port("high", "high", "INPUT", "M6", (30300, 25700, 30700, 26500)))
    cells = [cell("low", "BUF_X1", 4000, 4800), cell("high", "BUF_X1", 9000, 4800)]
    vias = {"low": "M1 ( 4100 5500 ) VIA12", "high": "M5 ( 30500 26100 ) VIA56"}
    nets = [f"- {net} ( PIN {net} ) ( {net} A ) + ROUTED {via} ;" for net, via in vias.items()]
    host.call("eval", chip(example, tmp_path, cells, ports, nets))
    host.call("eval", "set_routing_layers -signal M2-M5 -clock M3-M5; espalier::global_route")
    assert host.call_list("eval", GUIDED) == ["high"]


def test_a_step_may_stand_inside_an_incremental_run(example_host):
    host = example_host
    host.call("source", resource("tcl/hook.tcl"))
    host.call("global_route")
    before = segments(host)
    touched = host.call_list("eval", MOVE_A_CELL.replace("$cell setLocation", "global_route; $cell setLocation"))
    assert all(segments(host)[net] != before[net] for net in touched)


def test_overflow_is_left_to_stock_and_reported_round_by_round(example_host, tmp_path):
    host = example_host
    host.call("source", resource("tcl/hook.tcl"))
    host.call("eval", "set_routing_layers -signal M2-M3 -clock M2-M3; set_global_routing_layer_adjustment M2-M3 0.93")
    with pytest.raises(HostError, match="GRT-0116"):
        host.call("global_route", "-congestion_iterations", 1)
    assert re.search(r"ESP-0550.*The routes overflow", log(tmp_path))
    words = ["-congestion_iterations", 4, "-congestion_report_file", "over.rpt", "-congestion_report_iter_step", 2]
    host.call("global_route", "-allow_congestion", *words)
    early, late = (sum(map(int, re.findall(r"overflow:(\d+)", (tmp_path / f"over-{n}.rpt").read_text()))) for n in "24")
    assert early >= late > 0 and log(tmp_path).count("ESP-0550") == 1
    watched = segments(host)
    host.call("global_route", "-allow_congestion", *words[:2])
    assert segments(host) == watched


@pytest.mark.parametrize(
    "edit",
    [
        "foreach net [$block getNets] { odb::dbNet_destroy $net }",
        "foreach pin [$block getITerms] { $pin disconnect }",
        "[$block findInst b] setPlacementStatus NONE; set_nets_to_route near",
        "set_routing_layers -signal M3-M3; [$block findInst b] setLocation 50000 1600",
    ],
    ids=["no nets", "no pins", "an unplaced cell on another net", "one layer"],
)
def test_the_hook_goes_on_where_stock_does(openroad, example, tmp_path, edit):
    cells = [cell("a", "BUF_X1", 800, 1600), cell("b", "BUF_X1", 50000, 32000), cell("c", "BUF_X1", 9000, 1600)]
    load = chip(example, tmp_path, cells, nets=["- far ( a Y ) ( b A ) ;", "- near ( c Y ) ( a A ) ;"])
    script = f'{load}\nset block [ord::get_db_block]; {edit}\nglobal_route\nputs "Guided: [{GUIDED}]"'
    stock, ours = (openroad(first + script) for first in ("", f"source {{{resource('tcl/hook.tcl')}}}\n"))
    assert stock.partition("Guided:")[2] == ours.partition("Guided:")[2] and "ESP-0006" not in ours
