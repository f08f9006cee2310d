"""The detailed router with a lithography table."""

from dataclasses import replace

import numpy as np
import pytest

from espalier.checks.wiring import Checker
from espalier.cli.main import main
from espalier.core.errors import EspalierError
from espalier.detail import weak_grids
from espalier.detail.grid import choose_vias, positions_of
from espalier.detail.litho_costs import PER_NM
from espalier.detail.litho_negotiation import LithoNegotiation
from espalier.detail.problem import make_problem
from espalier.detail.router import route_layout
from espalier.detail.settings import Settings
from espalier.engine.api import run_command
from espalier.formats.def_layout import read_layout
from espalier.formats.litho_table import litho_table_text
from espalier.host.db.layout import read_host_layout
from espalier.manufacture.litho_metric import predicted_errors
from espalier.model.litho_table import CORNER, JOG, JOG_END, LINE_END, OTHER, SAME, VIA, WIRE, LayerTable


def short_wires_print_badly():
    table = LayerTable.empty(150, 4)
    table.alone[[VIA, JOG_END]], table.pairs[SAME, LINE_END, LINE_END, :3, 0] = 35, 20
    return table


def neighbours_print_badly():
    table = LayerTable.empty(150, 4)
    table.pairs[OTHER, WIRE, WIRE, :2, 2] = 3
    return table


def routed(layout, table=None):
    checker, litho = Checker(layout), {"M2": table, "M3": table} if table else {}
    wiring = route_layout(layout, Settings(lowest=1, litho_table=litho), checker).wiring
    assert checker.findings.summary() == "none"
    return replace(layout, wiring=wiring)


def grids_of(layout, table):
    return weak_grids.of_wiring(layout, weak_grids.table_metals(layout.technology, {"M2": table, "M3": table}))


def error_of(layout, table):
    grids = grids_of(layout, table)
    return sum(predicted_errors(grids[grids[:, 1] == metal], 150, table).sum() for metal in (1, 2))


def test_the_shapes_of_a_route(tiny):
    wires = "M2 ( 150 150 ) ( * 750 ) ( 450 * ) V23 NEW M3 ( 450 750 ) V34"
    grids = grids_of(tiny.layout([], [f"n + ROUTED {wires}"]), neighbours_print_badly())
    points = [(1, LINE_END, 150, 150), (1, CORNER, 750, 150), (1, JOG_END, 750, 450), (2, VIA, 450, 750)]
    steps = [(1, WIRE, y, 150) for y in (150, 300, 450, 600)] + [(1, JOG, 750, x) for x in (150, 300)]
    assert sorted(map(tuple, grids[:, 1:].tolist())) == sorted(points + steps)


@pytest.mark.parametrize("table", [short_wires_print_badly(), neighbours_print_badly()], ids=["own", "shadows"])
def test_a_table_lowers_its_error_and_the_result_is_clean_on_any_number_of_threads(tiny, on_any_threads, table):
    layout = tiny.layout(*tiny.gates(3, rows=3, columns=8))
    assert error_of(on_any_threads(lambda: routed(layout, table)), table) < 0.5 * error_of(routed(layout), table)


def test_a_table_of_zeros_adds_no_wire(tiny):
    layout = tiny.layout(["a GATE 1800 1800 N", "b GATE 14400 7200 N"], ["n ( a Y ) ( b A )"])
    assert routed(layout, LayerTable.empty(150, 1)).wiring.length == routed(layout).wiring.length


def test_a_table_is_refused_with_two_masks(tiny):
    settings = Settings(lowest=1, litho_table={"M2": short_wires_print_badly()}, mask_spaces={2: 250})
    with pytest.raises(EspalierError, match="one exposure"):
        route_layout(tiny.layout(*tiny.gates(0, rows=1, columns=4)), settings)


def test_the_command_line_takes_a_table(tiny, tmp_path):
    table, (lef, design, litho, out) = short_wires_print_badly(), (tmp_path / name for name in "abcd")
    lef.write_text(tiny.lef())
    design.write_text(tiny.text(*(gates := tiny.gates(2, rows=2, columns=6))))
    litho.write_text(litho_table_text({"M2": table, "M3": table}, "made up"))
    assert main(["detail", str(design), "--lef", str(lef), "--litho-table", str(litho), "-o", str(out)]) == 0
    written = read_layout({"a": tiny.lef()}, "d", out.read_text())
    assert error_of(written, table) < 0.5 * error_of(routed(tiny.layout(*gates)), table)


def test_after_rip_up_the_shadows_are_those_of_the_routes_that_are_left(tiny):
    layout, table = tiny.layout(*tiny.gates(1, rows=2, columns=8)), short_wires_print_badly()
    errors = np.random.default_rng(0).integers(-2, 3, table.pairs[OTHER].shape)
    table.pairs[OTHER] = errors + errors.swapaxes(0, 1)
    settings, nets = Settings(lowest=1, litho_table={"M2": table}), np.arange(len(layout.nets))
    negotiation = LithoNegotiation(
        make_problem(layout, choose_vias(layout.technology), settings), settings, nets, layout
    )
    negotiation.route([nets])
    negotiation.negotiate(nets.tolist())
    negotiation.refine(1)
    metals = weak_grids.table_metals(layout.technology, settings.litho_table)
    tracks, stops = positions_of(negotiation.problem.grid, 1)
    expected, padded = np.zeros((len(tracks), len(stops))), np.pad(table.pairs[OTHER, :, VIA], ((0, 0), (0, 1), (0, 1)))
    for route in negotiation.routes:
        for _, _, shape, along, across in weak_grids.of_net(metals, route.pieces):
            ahead, aside = (np.minimum((np.abs(gaps) + 75) // 150, 4) for gaps in (stops - along, tracks - across))
            expected += padded[shape, ahead, aside[:, None]]
    assert expected.any() and np.array_equal(negotiation.problem.shadows[:, VIA], PER_NM * expected.ravel())


def test_the_step_takes_a_table_and_refuses_one_of_another_process(host, tiny, tmp_path):
    table = short_wires_print_badly()
    (tmp_path / "a.lef").write_text(tiny.lef())
    (tmp_path / "a.def").write_text(tiny.text(*tiny.gates(2, rows=2, columns=6)))
    (tmp_path / "ours.csv").write_text(litho_table_text({"M2": table, "M3": table}, "made up"))
    (tmp_path / "other.csv").write_text(litho_table_text({"metal2": table}, "made up"))
    host.evaluate("read_lef a.lef; read_def a.def; set_routing_layers -signal M2-M4; global_route -allow_congestion")
    for name, message in (("other.csv", "has the layer metal2"), ("none.csv", "Cannot read the lithography table")):
        with pytest.raises(EspalierError, match=message):
            run_command(host, "detailed_route", {"litho_table": name})
    plain = routed(read_host_layout(host, with_guides=True))
    assert run_command(host, "detailed_route", {"litho_table": "ours.csv"})["violations"] == 0
    assert error_of(read_host_layout(host), table) < 0.5 * error_of(plain, table)
