"""The step `detail` in the real OpenROAD."""

import re

import klayout.db as db
import pytest

from espalier.checks.metal_rules import region_of
from espalier.checks.wiring import check_wiring
from espalier.core.errors import EspalierError
from espalier.engine.api import run_command
from espalier.host.db.layout import read_host_layout
from espalier.host.link import tcl_list


@pytest.fixture
def load(tiny, tmp_path):
    """Tcl that opens crowded gates with a port and a non-default rule, and gives them guides."""

    def script(extra_nets=(), **rules):
        cells, nets = tiny.gates(2, rows=2, columns=10)
        cells += ["a GATE 1800 12600 N", "b GATE 14400 12600 N"]
        nets += ["wide ( a A ) ( b A ) + NONDEFAULTRULE wide", "p ( PIN p ) ( a Y )", *extra_nets]
        layers = "".join(f" + LAYER M{metal} WIDTH 200 SPACING 200" for metal in (2, 3, 4))
        more = f"NONDEFAULTRULES 1 ; - wide + LAYER M1 WIDTH 100{layers} ; END NONDEFAULTRULES\n"
        more += "PINS 1 ; - p + NET p + LAYER M3 ( 0 -50 ) ( 500 50 ) + PLACED ( 0 16050 ) N ; END PINS"
        (tmp_path / "a.lef").write_text(tiny.lef(**rules))
        (tmp_path / "a.def").write_text(tiny.text(cells, nets, more))
        return "read_lef a.lef; read_def a.def; set_routing_layers -signal M2-M4; global_route -allow_congestion\n"

    return script


def test_the_hook_routes_with_no_stock_router_and_leaves_what_flows_read(openroad, load, tmp_path):
    script = """
        source $::espalier::home/hook.tcl
        utl::open_metrics metrics.json
        detailed_route -output_drc drc.rpt -verbose 1 -or_seed 3
        utl::close_metrics metrics.json
        puts "routed [design_is_routed], violations [detailed_route_num_drvs]"
        detailed_route
    """
    log = openroad(load() + script, env={"ESPALIER_STEPS": "detail"})
    assert "routed 1, violations 0" in log and "DRT-" not in log
    assert "Ignoring what only tunes the stock detailed_route: -or_seed." in log and "Drew the wires of 0 nets" in log
    assert (tmp_path / "drc.rpt").read_text() == ""
    assert re.search(r'"route__drc_errors": 0', (tmp_path / "metrics.json").read_text())


def test_the_stock_router_finishes_where_a_rule_is_not_modelled(host, load, tmp_path):
    host.evaluate(load(m3="MINSTEP 0.005 ;"))
    figures = run_command(host, "detailed_route", {})
    assert (figures["finished_by_stock"], figures["violations"]) == (1, 0)
    layout = read_host_layout(host)
    assert check_wiring(layout, layout.wiring).summary() == "none"
    wide = layout.wiring.wires[layout.wiring.wires[:, 0] == [net.name for net in layout.nets].index("wide")]
    assert set(wide[:, 6]) == {0, 1}
    assert "MINSTEP on M3" in (tmp_path / "openroad.log").read_text()


def test_by_default_a_rule_that_is_not_modelled_goes_to_the_stock_router_at_once(openroad, load):
    log = openroad(load(m3="MINSTEP 0.005 ;") + "source $::espalier::home/hook.tcl; detailed_route -droute_end_iter 0")
    assert "does not model these rules: MINSTEP on M3" in log and "ESP-1110" not in log and "DRT-0199" in log


@pytest.mark.parametrize(("finish", "is_kept"), [("instead", False), ("never", True)])
def test_a_planted_short_that_cannot_move_is_kept_only_if_asked(host, load, finish, is_kept):
    path = "+ FIXED M4 ( 16950 1050 ) ( * 4050 )"
    host.evaluate(load([f"one {path}", f"other {path}"]))
    before = host.dump("write_def")
    if is_kept:
        assert run_command(host, "detailed_route", {"finish": finish})["violations"] == 1
    else:
        with pytest.raises(EspalierError, match="left violations: 1 short"):
            run_command(host, "detailed_route", {"finish": finish})
    assert (host.dump("write_def") != before) == is_kept


@pytest.mark.parametrize("finish", ["never", "always"])
def test_a_step_that_fails_as_it_ends_leaves_the_design_as_it_was(host, load, finish):
    host.evaluate(load())
    run_command(host, "detailed_route", {})
    host.evaluate("odb::dbWire_destroy [[[ord::get_db_block] findNet n0] getWire]")
    before = host.dump("write_def")
    failure = tcl_list.join(["apply", ["args", "espalier::on_commit error planted"]])
    host.call("trace", "add", "execution", "espalier::host::wires_replace", "leave", failure)
    with pytest.raises(EspalierError, match="planted"):
        run_command(host, "detailed_route", {"finish": finish})
    assert host.dump("write_def") == before


def test_routing_for_two_masks_writes_them_or_leaves_the_design_as_it_was(host, load, tmp_path):
    host.evaluate(load())
    before, options = host.dump("write_def"), {"double_pattern": "M2 M3", "same_mask_spacing": 0.35}
    for bad, message in [
        ({"mask_def": "no/such/folder.def"}, "Cannot write"),
        ({"same_mask_spacing": 0.9}, "at most 0.8"),
        ({"same_mask_spacing": None}, "Give both"),
        ({"double_pattern": ""}, "Give both"),
    ]:
        with pytest.raises(EspalierError, match=message):
            run_command(host, "detailed_route", options | bad)
        assert host.dump("write_def") == before
    figures = run_command(host, "detailed_route", options | {"mask_def": "masks.def"})
    assert [figures[name] for name in ("violations", "finished_by_stock", "stitches", "conflicts")] == [0, 0, 0, 0]
    assert {"1", "2"} == set(re.findall(r"NEW M2 \( \d+ \d+ \) MASK (\d) ", (tmp_path / "masks.def").read_text()))


def test_an_interrupt_while_routing_leaves_the_design_as_it_was(openroad, load, tmp_path):
    script = """
        write_def before.def
        trace add execution ::espalier::log enter {apply {{call -} {
          if {1110 in $call} { exec sh -c "kill -INT [pid $::espalier::engine::channel]" }
        }}}
        catch espalier::detailed_route
        write_def after.def
    """
    assert "it got SIGINT" in openroad(load() + script)
    assert (tmp_path / "before.def").read_text() == (tmp_path / "after.def").read_text()


def test_an_open_that_cannot_be_mended_keeps_no_wire(host, load):
    host.evaluate(load())
    run_command(host, "detailed_route", {})
    host.evaluate("""
        [[[ord::get_db_block] findInst b] findITerm Y] connect [set net [[ord::get_db_block] findNet p]]
        $net setDoNotTouch 1
        odb::dbWire_destroy [[[ord::get_db_block] findNet n0] getWire]
    """)
    with pytest.raises(EspalierError, match="1 nets are open, such as p"):
        run_command(host, "detailed_route", {"finish": "never"})
    assert host.evaluate("[[ord::get_db_block] findNet n0] getWire") == "NULL"


def test_a_def_that_is_written_after_extraction_has_the_same_metal(example_host, example, tmp_path, capfd):
    host = example_host

    def metal():
        layout = read_host_layout(host)
        rects = layout.metal(layout.wiring).rects
        return [region_of(rects[rects[:, 0] == layer]) for layer in range(len(layout.technology.layers))]

    def extracted():
        host.call("extract_parasitics", "-ext_model_file", example / "rcx.rules")
        return re.findall(rb"\*D_NET \S+ (\S+)", host.dump("write_spef"))

    host.call("global_route")
    run_command(host, "detailed_route", {})
    before, patches = metal(), host.dump("write_def").count(b") RECT (")
    host.call("define_process_corner", "-ext_model_index", 0, "X")
    assert extracted() == extracted() != []
    assert host.dump("write_def").count(b") RECT (") == patches > 0
    assert all((old ^ new).is_empty() for old, new in zip(before, metal(), strict=True))

    host.call("write_def", "extracted.def")
    options = db.LoadLayoutOptions()
    options.lefdef_config.lef_files = sorted(map(str, example.glob("*.lef")), reverse=True)
    options.lefdef_config.dbu = 1 / read_host_layout(host).technology.units
    db.Layout().read(str(tmp_path / "extracted.def"), options)
    assert "Joining path" not in "".join(capfd.readouterr())


def test_patches_are_found_anywhere_on_a_path(host, load):
    host.evaluate(load(["odd + ROUTED M2 ( 16950 1050 ) ( * 4050 ) RECT ( 0 0 90 80 ) V23 RECT ( -5 -10 15 20 )"]))
    _, patches = host.call_list("espalier::host::patches_by_net")
    words = tcl_list.split(patches)
    words[::5] = [host.call(layer, "getName") for layer in words[::5]]
    assert " ".join(words) == "M2 16950 4050 17040 4130 M3 16945 4040 16965 4070"


def test_a_design_with_no_guides_is_refused(example_host):
    with pytest.raises(EspalierError, match="Run global_route first"):
        run_command(example_host, "detailed_route", {})


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["gcd_nangate45", "gcd_sky130hd", "gcd_asap7", "tile_ihp"])
def test_the_stock_router_finds_no_violation_on_a_real_process(openroad, shared, chip):
    log = openroad(f"""
        source {{{shared}/chips/load.tcl}}
        load_chip {{{shared}/chips/designs/{chip}}}
        global_route
        espalier::detailed_route -finish always -droute_end_iter 0
    """)
    assert "Our checker's violations: none" in log and "Number of violations = 0" in log
