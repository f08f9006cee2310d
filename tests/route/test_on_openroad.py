"""The three routing steps on the example chip, and on a small one that has all that real chips bring."""

import re
from collections import Counter, defaultdict

import pytest

from espalier.core.errors import HostError
from espalier.core.resources import resource

TILE = 3000
TRACKS = "".join(
    f"TRACKS {axis} 100 DO {60000 // step} STEP {step} LAYER M{layer} ;\n"
    for layer, step in enumerate([200, 200, 200, 400, 400, 800], 1)
    for axis in "XY"
)
BUFFERS = {  # from and to, for a net of that name
    "around": [(14000, 25600), (46000, 25600)],
    "wired": [(4000, 4800), (16000, 4800)],
    "wide": [(4000, 43200), (50000, 44800)],
    "derated": [(4000, 52800), (50000, 52800)],
    "kept": [(30000, 4800), (44000, 12800)],
    "local": [(48200, 3200), (49400, 3200)],
    "trunk": [(4000, 11200), (14000, 17600)],
}
WIRE = "+ ROUTED M3 ( 4700 5500 ) ( 16100 * ) NEW M2 ( 4700 5500 ) VIA23 NEW M1 ( 4700 5500 ) VIA12"
EXTRAS = {"wired": f"{WIRE} NEW M2 ( 16100 5500 ) VIA23 NEW M1 ( 16100 5500 ) VIA12"}
CELLS = [
    f"- {net}{end} BUF_X1 + PLACED ( {x} {y} ) N ;" for net, ends in BUFFERS.items() for end, (x, y) in enumerate(ends)
]
NETS = [f"- {net} ( {net}0 Y ) ( {net}1 A ) {EXTRAS.get(net, '')} ;" for net in BUFFERS]
AWKWARD = f"""VERSION 5.8 ;
DESIGN awkward ;
UNITS DISTANCE MICRONS 1000 ;
DIEAREA ( 0 0 ) ( 60000 60000 ) ;
{TRACKS}
COMPONENTS {len(CELLS) + 1} ;
- ram RAM_X2 + FIXED ( 20000 19200 ) N ;
{" ".join(CELLS)}
END COMPONENTS
PINS 3 ;
- clk + NET clk + DIRECTION INPUT + LAYER M3 ( -50 -50 ) ( 50 50 ) + PLACED ( 50 11900 ) N ;
- top + NET top + DIRECTION INPUT + LAYER M6 ( -200 -400 ) ( 200 400 ) + PLACED ( 30500 26100 ) N ;
- border + NET a$b[0] + DIRECTION OUTPUT + LAYER M3 ( -200 -50 ) ( 200 50 ) + PLACED ( 54000 30100 ) N ;
END PINS
NETS {len(NETS) + 4} ;
- clk ( PIN clk ) ( trunk0 A ) ;
- leaf ( trunk1 Y ) ( ram CK ) ;
- top ( PIN top ) ( ram D ) ;
- a$b[0] ( PIN border ) ( ram Q ) ;
{" ".join(NETS)}
END NETS
END DESIGN
"""
RULES = """
create_clock -period 500 clk
create_ndr -name double -width *2 -spacing *3
assign_ndr -net wide -ndr double
foreach layer {M3 M5} { set_global_routing_region_adjustment {21 51 30 54} -layer $layer -adjustment 1 }
set_dont_touch [get_nets kept]
"""
MOVE_A_CELL = """
global_route -start_incremental
set cell [lindex [lmap cell [[ord::get_db_block] getInsts] {
  if {[[$cell getMaster] getName] ne "XOR2_X1"} continue; set cell }] 0]
$cell setLocation 3200 3200
global_route -end_incremental
lmap pin {A B Y} { [[$cell findITerm $pin] getNet] getName }
"""


def segments(host):
    """By net, OpenROAD's own routes as (column, row, layer) at each end."""
    routes, net = defaultdict(list), None
    for words in map(str.split, host.dump("grt::write_segments").decode().splitlines()):
        if len(words) == 6:
            ends = [(int(x) // TILE, int(y) // TILE, int(layer[1:])) for x, y, layer in (words[:3], words[3:])]
            routes[net].append(tuple(sorted(ends)))
        elif words[0] not in "()":
            net = words[0]
    return routes


def steps(route):
    """Each g-cell border that a route crosses, as the cell before it and the layer."""
    return [
        (x, y, layer)
        for (x0, y0, layer), (x1, y1, _) in route
        for x in range(x0, x1 + (x0 == x1))
        for y in range(y0, y1 + (y0 == y1))
        if (x0, y0) != (x1, y1)
    ]


def seen_from_above(route):
    return sorted((x, y, layer % 2) for x, y, layer in steps(route))


def figures(host, *words):
    values = host.call_list(*words)
    return dict(zip(values[::2], map(float, values[1::2]), strict=True))


def slack(host):
    host.call("estimate_parasitics", "-global_routing")
    return float(host.call("sta::worst_slack", "-max"))


def log(tmp_path):
    return (tmp_path / "openroad.log").read_text()


@pytest.mark.parametrize("top", ["M6", "M5"], ids=["a port on the top layer", "a port above it"])
def test_what_real_chips_bring(host, example, tmp_path, top):
    (tmp_path / "awkward.def").write_text(AWKWARD)
    for command, name in [("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_liberty", "typical.lib")]:
        host.call(command, example / name)
    host.call("read_def", "awkward.def")
    host.call("source", example / "setup.tcl")
    host.call("set_routing_layers", "-signal", f"M2-{top}", "-clock", f"M4-{top}")
    host.call("eval", RULES)
    host.call("espalier::global_route", "-verbose")
    routes = segments(host)
    crossed = {net: steps(route) for net, route in routes.items()}
    assert set(routes) == {*BUFFERS, "clk", "leaf", "top", "a$b[0]"} - {"wired"}
    assert not [(x, y) for x, y, layer in crossed["around"] if 7 <= x <= 12 and 7 <= y <= 9 and layer <= 3]
    assert not [(x, y) for x, y, layer in crossed["derated"] if 7 <= x <= 9 and y == 17 and layer % 2]
    assert min(layer for net in ("clk", "trunk") for *_, layer in crossed[net]) >= 4
    assert (10, 8, 6) in [end for segment in routes["top"] for end in segment]
    assert not crossed["local"] and routes["local"]
    used = sum(map(int, re.findall(r"(?m)^M\d +\w+ +\d+ +(\d+)", log(tmp_path))))
    assert used >= sum(map(len, crossed.values())) + len(crossed["wide"])

    host.call("eval", "set_layer_rc -layer M3 -resistance 9 -capacitance 0.15; espalier::build_steiner_trees")
    host.call("espalier::assign_layers")
    assert all(segments(host)[net] == routes[net] for net in ("kept", "clk", "trunk", "leaf"))
    for _ in range(2):  # as after antenna repair
        host.call("detailed_route", "-verbose", 0)
        assert host.call("eval", "list [design_is_routed] [detailed_route_num_drvs]") == "1 0"
    layout = host.dump("write_def").decode()
    assert "ROUTED M3 ( 4700 5500 ) ( 16100 * )" in layout and "VIA56" in layout and "BLOCKAGES" not in layout
    assert host.call("eval", "[ord::get_db_block] getMaxRoutingLayer") == top[1]
    if top == "M5":
        ends = re.findall(r"M6 \( (\d+) (\d+)", layout)
        assert all(abs(int(x) - 30500) + abs(int(y) - 26100) < 2000 for x, y in ends), "M6 is used only at the port"


def test_capacities_are_stocks_and_the_thread_count_changes_nothing(example_host, tmp_path):
    host = example_host
    host.call("global_route", "-verbose")
    stock = dict(re.findall(r"(?m)^(M[2-6]) +(\d+) +\d+ +\S+%  ", log(tmp_path).partition("Final congestion")[2]))
    stock_routes, results = segments(host), []
    for count in (1, 2):
        host.call("set_thread_count", count)
        assert figures(host, "espalier::global_route", "-verbose")["overflow"] == 0
        results.append(host.dump("write_guides"))
    assert results[0] == results[1]
    ours = dict(re.findall(r"(?m)^(M[2-6]) +(?:horizontal|vertical) +(\d+)", log(tmp_path)))
    assert len(stock) == 5 and all(int(ours[name]) == pytest.approx(int(stock[name]), rel=0.01) for name in stock)
    routes = segments(host)
    assert routes.keys() == stock_routes.keys()


def test_steiner_trees_and_layers_improve_stock_routes(example_host):
    host = example_host
    with pytest.raises(HostError, match="ESP-0205"):
        host.call("espalier::assign_layers")
    host.call("global_route")
    stock, before = segments(host), slack(host)
    assert figures(host, "espalier::assign_layers")["changed_nets"] > 0
    layered = segments(host)
    assert layered != stock and all(seen_from_above(layered[net]) == seen_from_above(stock[net]) for net in stock)
    assert slack(host) >= before
    assert figures(host, "espalier::build_steiner_trees")["overflow"] == 0
    assert sum(map(len, map(steps, segments(host).values()))) < sum(map(len, map(steps, stock.values())))


def test_nets_that_repair_touches_come_back(example_host, tmp_path):
    host = example_host
    host.call("source", resource("tcl/hook.tcl"))
    host.call("global_route")
    before = segments(host)
    host.call("eval", "global_route -start_incremental; global_route -end_incremental")
    assert segments(host) == before and "ESP-0211" not in log(tmp_path)
    touched, after = set(host.call_list("eval", MOVE_A_CELL)), segments(host)
    assert {net for net in before if after[net] != before[net]} == touched
    assert f"ESP-0211] Routed {len(touched)} nets again" in log(tmp_path)
    assert slack(host) < 0 and "Missing route" not in log(tmp_path)


def test_a_net_that_repair_leaves_overloaded_moves_to_lighter_layers(example_host):
    host = example_host
    host.call("source", resource("tcl/hook.tcl"))
    host.call("eval", "foreach layer {M4 M5} { set_layer_rc -layer $layer -resistance 0.01 -capacitance 0.02 }")
    host.call("eval", "global_route -timing_weight 0; estimate_parasitics -global_routing")
    heaviest = """lindex [lsort -real -index 1 [lmap net [get_nets *] {
        if {[[sta::sta_to_db_net $net] getSigType] ne "SIGNAL" || [llength [get_pins -of $net]] != 2} continue
        list [get_full_name $net] [$net capacitance [espalier::host::current_corner] max] }]] end"""
    name, farads = host.call_list("eval", heaviest)
    host.call("set_max_capacitance", 0.95e15 * float(farads), host.call("current_design"))
    assert name in host.call_list("espalier::host::route_overloaded_nets", 0.2)
    host.call("eval", MOVE_A_CELL)
    host.call("estimate_parasitics", "-global_routing")
    assert name not in host.call_list("espalier::host::route_overloaded_nets", 0.2)


def test_under_pressure(example_host, tmp_path):
    host, outcomes = example_host, Counter()
    host.call("set_routing_layers", "-signal", "M2-M3", "-clock", "M2-M3")
    for derating in (0.6, 0.7, 0.75, 0.8):
        host.call("set_global_routing_layer_adjustment", "M2-M3", derating)
        stock_fails = host.call("catch", "global_route -congestion_iterations 10") == "1"
        ours = figures(host, "espalier::global_route", "-allow_congestion")
        assert stock_fails or not ours["overflow"]
        outcomes[stock_fails] += 1
    assert outcomes[True] and outcomes[False]

    host.call("set_global_routing_layer_adjustment", "M2-M3", 0.93)
    before, words = segments(host), ["-congestion_iterations", 2, "-congestion_report_file", "congestion.rpt"]
    with pytest.raises(HostError, match=r"ESP-0207: The routes overflow by \d+ tracks; congestion.rpt shows where"):
        host.call("espalier::global_route", *words)
    assert segments(host) == before
    overflow = figures(host, "espalier::global_route", *words, "-allow_congestion")["overflow"]
    report = (tmp_path / "congestion.rpt").read_text()
    assert overflow == sum(map(int, re.findall(r"overflow:(\d+)", report))) > 0 and "ESP-0208" in log(tmp_path)
    markers = """foreach owner [list [ord::get_db_block] [[ord::get_db] getChip]] {
        if {![catch {odb::dbMarkerCategory_fromTR $owner ours congestion.rpt} found]} break }
        $found getMarkerCount"""
    assert int(host.call("eval", markers)) == report.count("violation type")


def test_effort_keeps_the_best_round_and_boxrouter_runs(example_host, tmp_path):
    host = example_host
    host.call("espalier::global_route")
    usual = slack(host)
    host.call("espalier::global_route", "-effort", 3)
    rounds = re.findall(r"Timing round \d: worst slack (\S+) ps, (\w+)", log(tmp_path))
    best = max(float(value) for value, _ in rounds)
    assert len(rounds) == 3 and float([value for value, verdict in rounds if verdict == "kept"][-1]) == best
    assert float(host.call("sta::worst_slack", "-max")) == pytest.approx(best, abs=0.06) and slack(host) >= usual
    assert figures(host, "espalier::global_route", "-method", "boxrouter", "-wire_density")["overflow"] == 0


def test_routes_keep_the_balance_of_a_clock_tree(example_host):
    host = example_host
    arrivals = """lmap pin [all_registers -clock_pins -edge_triggered] {
        sta::worst_slack_cmd max
        set paths [espalier::host::drain [[lindex [$pin vertices] 0] path_iterator rise max]]
        lindex [lmap path $paths { if {![string match "* clk ^ *" [$path tag]]} continue; $path arrival }] 0 }"""
    host.call("eval", "espalier::clock_tree_synthesis -effort 0; detailed_placement; estimate_parasitics -placement")
    planned = host.call_list("eval", arrivals)
    spreads = []
    for router in "espalier::global_route", "global_route":
        host.call("eval", f"{router}; estimate_parasitics -global_routing")
        both = zip(planned, host.call_list("eval", arrivals), strict=True)
        pairs = [(float(placed), float(routed)) for placed, routed in both if placed and float(placed) < 1]
        shifts = [routed - placed for placed, routed in pairs]
        spreads.append(max(shifts) - min(shifts))
    ours, stock = spreads  # part of either is the difference between the host's two estimates
    assert 0 < ours < max(0.1 * max(pairs)[0], stock)


@pytest.mark.parametrize(
    ("spoil", "number"),
    [
        ("[lindex [[ord::get_db_block] getInsts] 0] setPlacementStatus NONE", 201),
        ("[lindex [[[ord::get_db_block] findBTerm clk] getBPins] 0] setPlacementStatus NONE", 202),
        ("set_routing_layers -signal M3-M3", 204),
    ],
)
def test_a_design_that_cannot_be_routed_says_why(example_host, spoil, number):
    example_host.call("eval", spoil)
    with pytest.raises(HostError, match=f"ESP-0{number}"):
        example_host.call("espalier::global_route")
    assert example_host.call("espalier::host::route_exists") == "0"


@pytest.mark.parametrize("command", ["build_steiner_trees", "assign_layers"])
def test_improving_a_design_with_an_unplaced_cell_says_why(example_host, command):
    example_host.call("eval", "global_route; [lindex [[ord::get_db_block] getInsts] 0] setPlacementStatus NONE")
    with pytest.raises(HostError, match="ESP-0201"):
        example_host.call(f"espalier::{command}")
