"""Spreading on layouts that are small enough to work out by hand."""

import numpy as np
import pytest

from espalier.checks.wiring import check_wiring
from espalier.formats.def_layout import read_layout
from espalier.manufacture.layer_problem import Limits
from espalier.manufacture.spreading import changed_runs, spread
from espalier.manufacture.wire_graph import WireGraph


@pytest.fixture
def bridges(example):
    """Two nets, each up from a port on M2, along M3 beside the other, and on to a port."""
    ports, nets = [], []
    for name, y, end, left, right in (("a", 5000, 1000, 1000, 9000), ("b", 5200, 9000, 1400, 8600)):
        for x in (left, right):
            ports.append(f"- {name}{x} + NET {name} + LAYER M2 ( -50 -50 ) ( 50 50 ) + PLACED ( {x} {end} ) N ;")
        path = f"M2 ( {left} {end} ) ( * {y} ) VIA23 ( {right} * ) VIA23 ( * {end} )"
        nets.append(f"- {name} ( PIN {name}{left} ) ( PIN {name}{right} ) + ROUTED {path} ;")
    head = ["DESIGN two ;", "UNITS DISTANCE MICRONS 1000 ;", "DIEAREA ( 0 0 ) ( 10000 10000 ) ;"]
    text = "\n".join([*head, "PINS 4 ;", *ports, "END PINS", "NETS 2 ;", *nets, "END NETS", "END DESIGN"])
    return read_layout({"tech.lef": (example / "tech.lef").read_text()}, "two.def", text)


def spread_out(layout, critical=(False, False), forbids=lambda wiring: set(), frozen=()):
    graph, layers = WireGraph(layout, np.ones(2, bool)), ~np.isin(np.arange(len(layout.technology.layers)), frozen)
    change, undone = spread(graph, Limits(0.6, 2.0, layers, np.array(critical)), forbids)
    assert check_wiring(layout, graph.wiring(change)).summary() == "none"
    return graph, change, undone


def heights(graph, change):
    return np.unique(graph.wiring(change).vias[:, 3]).tolist()


def test_neighbours_part_and_widen_and_drag_their_vias_while_pins_hold(bridges):
    graph, change, undone = spread_out(bridges)
    lines = graph.centre_lines(change)
    assert heights(graph, change) == [4800, 5400] and undone == 0
    assert set(lines[lines[:, 1] == 2, 2]) == {1000, 1400, 8600, 9000}
    on_m3 = lines[(lines[:, 0] == 0) & (lines[:, 1] == 4)]
    assert on_m3[:, [2, 4, 6]].tolist() == [[1000, 1050, 100], [1050, 8950, 200], [8950, 9000, 100]]


def test_a_critical_net_keeps_its_width(bridges):
    graph, change, _ = spread_out(bridges, critical=(True, False))
    lines = graph.centre_lines(change)
    assert [lines[lines[:, 0] == net, 6].max() for net in range(2)] == [100, 200]


def test_no_via_is_dragged_on_a_layer_that_may_not_change(bridges):
    graph, change, _ = spread_out(bridges, frozen=[2])
    assert heights(graph, change) == [5000, 5200] and not change.growths.any()


def test_only_the_region_of_a_new_violation_is_put_back(bridges):
    def forbids(wiring):
        old = {("spacing", 4, 4000, 5350, 4100, 5450)}
        return old | ({("spacing", 4, 4000, 4750, 4100, 4850)} if (wiring.vias[:, 3] < 5000).any() else set())

    graph, change, undone = spread_out(bridges, forbids=forbids)
    assert heights(graph, change) == [5000, 5400] and undone == 1


def test_a_violation_that_is_near_no_change_is_undone_all_the_same(bridges):
    _, change, _ = spread_out(
        bridges, forbids=lambda wiring: {("open", 0, 0, 0, 1, 1)} if len(wiring.patches) else set()
    )
    assert not change.growths.any() and changed_runs(change).sum() == 0
