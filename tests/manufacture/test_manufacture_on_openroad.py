import re

import networkx as nx
import pytest
from klayout import db, rdb

from espalier.checks.defects import count_failures, scatter_defects, streamed_out
from espalier.checks.wiring import check_wiring
from espalier.core.errors import EspalierError, HostError
from espalier.engine.api import run_command
from espalier.host.db.layout import read_host_layout
from espalier.host.db.wide_wires import plain_nets


@pytest.fixture
def open_routed(host, example, example_results, tmp_path):
    """Open the routed example in `host`, with its technology as `edit` leaves it."""

    def load(edit=lambda text: text):
        (tmp_path / "tech.lef").write_text(edit((example / "tech.lef").read_text()))
        host.call("read_lef", "tech.lef")
        host.call("read_lef", example / "cells.lef")
        host.call("read_liberty", example / "typical.lib")
        host.call("read_def", example_results / "routed.def")
        host.call("read_sdc", example_results / "routed.sdc")
        host.call("source", example / "setup.tcl")

    return load


@pytest.fixture
def gds(host, example, tmp_path):
    """The layers of the design as it is now."""

    def layers():
        host.call("write_def", "now.def")
        return streamed_out(
            tmp_path / "now.def", [example / "tech.lef", example / "cells.lef"], 1000, tmp_path / "now.gds"
        )

    return layers


def wiring_by_net(host):
    return {text.split()[0]: text for text in host.dump("write_def").decode().partition("\nNETS ")[2].split("\n    - ")}


def assert_nets_are_whole(spef):
    for net in spef.split("*D_NET")[1:]:
        pins = re.findall(r"^\*[IP] (\S+)", net, re.MULTILINE)
        resistors = nx.Graph(re.findall(r"^\d+ (\S+) (\S+) \S+", net.partition("*RES")[2], re.MULTILINE))
        assert len(pins) < 2 or set(pins) <= nx.node_connected_component(resistors, pins[0]), net


def test_spread_wires_are_clean_fail_less_and_survive_extraction_and_gds(host, open_routed, gds, example, tmp_path):
    open_routed()
    host.call("eval", "[[[ord::get_db_block] findBTerm [get_name [lindex [all_outputs] 0]]] getNet] setDoNotTouch 1")
    held = [name for name, text in wiring_by_net(host).items() if "USE CLOCK" in text]
    held += [net.name for net in read_host_layout(host).nets if net.is_fixed]
    old, before = wiring_by_net(host), gds()
    words = host.call_list("espalier::spread_wires")
    figures = dict(zip(words[::2], map(float, words[1::2]), strict=True))
    assert figures["moved"] > 50 and figures["widened"] > 200 and figures["area_after"] < 0.92 * figures["area_before"]
    new, after, layout = wiring_by_net(host), gds(), read_host_layout(host)
    assert len(held) > 1 and all(new[name] == old[name] for name in held)
    assert check_wiring(layout, layout.wiring).summary() == "none"
    report = run_command(host, "report_yield", {})
    assert 0.6 * report["open_area"] + 0.4 * report["short_area"] == pytest.approx(figures["area_after"], rel=1e-4)
    assert (before["V1"] ^ after["V1"]).is_empty() and not (before["V2"] ^ after["V2"]).is_empty()
    defects, failures = scatter_defects(db.Box(*layout.die), 100, 10_000, seed=1), []
    for layers in (before, after):
        failures.append(sum(sum(count_failures(layers[name], defects)) for name in ("M2", "M3")))
    assert failures[1] < 0.95 * failures[0]
    for name in ("M2", "M3"):
        assert after[name].count() == before[name].count() and after[name].space_check(100).is_empty()

    host.call("define_process_corner", "-ext_model_index", 0, "X")
    host.call("extract_parasitics", "-ext_model_file", example / "rcx.rules")
    assert_nets_are_whole(host.dump("write_spef").decode())
    assert all((layer ^ after[name]).is_empty() for name, layer in gds().items())
    with pytest.raises(HostError, match="ESP-1320"):
        host.call("espalier::spread_wires")


def test_every_net_of_our_own_detailed_router_can_be_spread_and_stays_whole(example_host, example):
    host = example_host
    host.call("global_route")
    assert not run_command(host, "detailed_route", {})["finished_by_stock"]
    layout = read_host_layout(host)
    assert len(layout.wiring.patches) > 0 and plain_nets(host, layout).all()
    figures, layout = run_command(host, "spread_wires", {}), read_host_layout(host)
    assert figures["area_after"] < 0.92 * figures["area_before"]
    assert check_wiring(layout, layout.wiring).summary() == "none"
    host.call("define_process_corner", "-ext_model_index", 0, "X")
    host.call("extract_parasitics", "-ext_model_file", example / "rcx.rules")
    assert_nets_are_whole(host.dump("write_spef").decode())


def test_new_antenna_violations_fail_the_step_and_leave_the_design(host, open_routed):
    open_routed(lambda text: text.replace("END M3", "  ANTENNAAREARATIO 50 ;\nEND M3"))
    for cell in host.call_list(host.call_list(host.call("ord::get_db"), "getLibs")[-1], "getMasters"):
        for pin in host.call_list(cell, "getMTerms"):
            host.call(host.call(pin, "createDefaultAntennaModel"), "addGateAreaEntry", 0.01)
    before = host.dump("write_def")
    with pytest.raises(EspalierError, match="more nets an antenna violation"):
        run_command(host, "spread_wires", {})
    assert host.dump("write_def") == before


def test_layers_that_keep_wires_on_tracks_are_refused(host, open_routed):
    rule = '  PROPERTY LEF58_RIGHTWAYONGRIDONLY "RIGHTWAYONGRIDONLY ;" ;\n'
    definition = "PROPERTYDEFINITIONS\n  LAYER LEF58_RIGHTWAYONGRIDONLY STRING ;\nEND PROPERTYDEFINITIONS\nSITE"
    open_routed(lambda text: re.sub(r"(?m)^(?=END M\d)", rule, text).replace("SITE", definition, 1))
    with pytest.raises(EspalierError, match=r"M2, M3.* must keep to tracks"):
        run_command(host, "spread_wires", {})


def test_the_reports_agree_with_klayout_and_their_maps_open(host, open_routed, gds, tmp_path):
    open_routed()
    density = run_command(host, "report_density", {"markers": "density.lyrdb", "fill_curve": ["0.1, 0", "0, 0.1"]})
    layers, markers = gds(), rdb.ReportDatabase("")
    markers.load(str(tmp_path / "density.lyrdb"))
    shares = []
    for item in markers.each_item():
        text, box = item.each_value()
        name, percent = re.fullmatch(r"Metal density on (\w+): (\S+)%", text.string()).groups()
        window = box.box().to_itype(0.001)
        shares.append((layers[name] & db.Region(window)).area() / window.area())
        assert float(percent) == pytest.approx(100 * shares[-1], rel=0.01, abs=0.01)
    assert density["density"] == pytest.approx(sum(shares) / len(shares), rel=1e-3)
    assert density["fill_area"] == pytest.approx(sum(max(0.1 - s, 0) for s in shares) * window.area() / 1e6, rel=1e-2)
    report = run_command(host, "report_yield", {"markers": "yield.lyrdb", "defect_density": 1e4, "open_share": 1})
    assert report["faults"] == pytest.approx(report["open_area"] * 1e-4) and 0.9 < report["yield"] < 1
    markers.load(str(tmp_path / "yield.lyrdb"))
    percents = [float(next(item.each_value()).string().split()[-1][:-1]) for item in markers.each_item()]
    assert sum(percents) / 100 * window.area() / 1e6 == pytest.approx(report["open_area"], rel=1e-2)


def test_a_wire_its_vias_and_its_pins_are_one_polygon_in_the_gds(open_routed, gds):
    open_routed()
    for layer in gds().values():
        bare = db.Region([db.Polygon(polygon) for polygon in layer.each()])
        assert bare.merged().count() == layer.count() > 0


def test_bad_input_is_named(example_host):
    for command in ("report_yield", "report_density", "spread_wires"):
        with pytest.raises(EspalierError, match=r"no wires\. Run detailed_route"):
            run_command(example_host, command, {})
    for curve in ("0 0.2 0.2", "0 20 20 0", "0 0.1 0 0.2", "low high", "0 nan"):
        with pytest.raises(EspalierError, match="-fill_curve takes pairs"):
            run_command(example_host, "report_density", {"fill_curve": curve})
