"""Spreading on layouts that are small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from espalier.checks.wiring import check_wiring
from espalier.formats.def_layout import read_layout
from espalier.manufacture.layer_problem import Limits
from espalier.manufacture.spreading import spread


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


def spread_out(layout, critical=(False, False), forbids=lambda wiring: set(), frozen=(), free=(True, True)):
    layers = ~np.isin(np.arange(len(layout.technology.layers)), frozen)
    result = spread(layout, np.array(free), Limits(0.6, 2.0, layers, np.array(critical)), forbids)
    assert check_wiring(layout, result.wiring).summary() == "none"
    return result


def heights(result):
    return np.unique(result.wiring.vias[:, 3]).tolist()


def on_m3(result, net):
    """The start, end and width of each wire."""
    return sorted(result.lines[(result.lines[:, 0] == net) & (result.lines[:, 1] == 4)][:, [2, 4, 6]].tolist())


def test_neighbours_part_and_widen_and_drag_their_vias_while_pins_hold(bridges):
    result = spread_out(bridges)
    assert heights(result) == [4800, 5400] and (result.moved, result.undone) == (2, 0)
    assert set(result.lines[result.lines[:, 1] == 2, 2]) == {1000, 1400, 8600, 9000}
    assert on_m3(result, 0) == [[1000, 1050, 100], [1050, 8950, 200], [8950, 9000, 100]]


def test_a_wire_is_thin_only_where_it_is_hemmed_in(bridges):
    walls = np.array([(4, 4950, 4700, 5050, 4850), (4, 900, 5150, 1100, 5300)])
    result = spread_out(replace(bridges, obstacles=walls))
    widths = [next(width for start, end, width in on_m3(result, 0) if start <= x <= end) for x in (2500, 4500, 7500)]
    assert heights(result) == [5000, 5400] and widths == [200, 100, 200]


def test_a_lone_wire_widens_and_a_design_with_no_free_net_stays(bridges):
    alone = replace(bridges, wiring=bridges.wiring.of_nets(np.array([True, False])))
    result = spread(alone, np.ones(2, bool), Limits(0.6, 2.0, np.ones(11, bool), np.zeros(2, bool)), lambda _: set())
    assert on_m3(result, 0)[1] == [1050, 8950, 200]
    result = spread_out(bridges, free=(False, False))
    assert not result.nets.any() and heights(result) == [5000, 5200]


def test_a_critical_net_keeps_its_width(bridges):
    lines = spread_out(bridges, critical=(True, False)).lines
    assert [lines[lines[:, 0] == net, 6].max() for net in range(2)] == [100, 200]


def test_no_via_is_dragged_on_a_layer_that_may_not_change(bridges):
    result = spread_out(bridges, frozen=[2])
    assert heights(result) == [5000, 5200] and not result.nets.any()


def test_only_the_region_of_a_new_violation_is_put_back(bridges):
    def forbids(wiring):
        old = {("spacing", 4, 4000, 5350, 4100, 5450)}
        return old | ({("spacing", 4, 4000, 4750, 4100, 4850)} if (wiring.vias[:, 3] < 5000).any() else set())

    result = spread_out(bridges, forbids=forbids)
    assert heights(result) == [5000, 5400] and result.undone == 1


def test_a_violation_that_is_near_no_change_is_undone_all_the_same(bridges):
    result = spread_out(bridges, forbids=lambda wiring: {("open", 0, 0, 0, 1, 1)} if len(wiring.patches) else set())
    assert result.undone and not len(result.wiring.patches)
