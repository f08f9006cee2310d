"""Cells whose delay is part of the circuit keep it, through a first tree and a second."""

import re
import time

import numpy as np
import pytest

from espalier.checks.equivalence import compare_netlists
from espalier.formats.liberty import read_liberty
from espalier.formats.verilog import read_netlist
from espalier.model.clock_circuits import Hop, find_circuits

from .chips import CLOCK, Chip, chain
from .kinds import CLOCK2, divider, relay
from .oracle import Design, build, synthesise


def slowed(table):
    return re.sub(r"\d+\.?\d*(?=[,\"])", lambda number: f"{float(number[0]) + 100:g}", table[0])


SLOW = {"SLOW_X1": ("BUF_X1", {r"cell_(rise|fall) [^\n]*": slowed})}  # nothing in its name says that it is a delay
MAIN = relay(("a", "clk"), count=40)
NEAR = {"d*": (30, 30, 36, 36), "meet": (30, 30, 36, 36), "tap*": (30, 30, 36, 36)}


def line(cell, count, source="clk"):
    """A chain d0, d1 and so on, that ends on the net `late`."""
    nets = [source, *(f"t{at}" for at in range(1, count)), "late"]
    return "".join(f"{cell} d{at} (.A({nets[at]}), .Y({nets[at + 1]}));" for at in range(count))


PULSE = "AND2_X1 meet (.A(clk), .B(late), .Y(made));" + chain("b", "made", 6, "a")
PICK = "MUX2_X1 meet (.A(clk), .B(late), .S(sel), .Y(made));" + chain("b", "made", 20, "a")
# The body, the two pins at which the paths meet, and any other constraints.
CIRCUITS = {
    "a pulse from inverters": (line("INV_X1", 7) + PULSE, "A", "B", ""),
    "a pulse with a clock defined on it": (
        line("BUF_X1", 4) + PULSE.replace("AND2", "XOR2"),
        "A",
        "B",
        "create_clock -name made -period 500 meet/Y",
    ),
    "a delay line with registers on a tap": (line("BUF_X1", 4) + PICK + chain("c", "t2", 20, "b"), "A", "B", ""),
    "a delay line of gates": (
        line("AND2_X1", 3).replace(".Y(", ".B(on), .Y(") + "TIEHI_X1 hi (.Y(on));" + PICK,
        "A",
        "B",
        "",
    ),
    "a doubler that leaves the chip": (
        line("BUF_X1", 4) + "XOR2_X1 meet (.A(clk), .B(late), .Y(clk_out));",
        "A",
        "B",
        "",
    ),
    "a clock that samples itself": (line("BUF_X1", 4) + "DFF_X1 meet (.CK(clk), .D(late));", "CK", "D", ""),
}


def gap(host, first, second):
    """How much later the clock's first edge is at one pin than at another."""
    script = """set path [sta::vertex_worst_arrival_path [lindex [[get_pins $pin] vertices] 0] min]
        expr {[$path arrival] * 1e12}"""
    one, other = (float(host.call("apply", ("pin", script), pin)) for pin in (first, second))
    return other - one


def verified(host, folder, run):
    """What `run` returns, once `espalier verify` has agreed to what it did."""
    host.call("write_verilog", folder / "before.v")
    result = run()
    host.call("write_verilog", folder / "after.v")
    library = read_liberty(folder / "typical.lib")
    netlists = [read_netlist(folder / name, library) for name in ("before.v", "after.v")]
    assert compare_netlists(*netlists, library).differences == []
    return result


def is_untouched(before, after, names):
    """Whether these cells keep their masters, and their places but for the legaliser's nudge."""
    pairs = [(before.cells[name], after.cells.get(name)) for name in names]
    return all(new and new.master == old.master and np.allclose(new.box, old.box, atol=2) for old, new in pairs)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_paths_that_meet_again_keep_their_difference(circuit, host, opened, tmp_path):
    body, first, second, sdc = CIRCUITS[circuit]
    opened(Chip(MAIN + body, CLOCK + sdc, regions=NEAR))
    before = Design(host)
    cells = [name for name in before.cells if re.fullmatch(r"d\d|meet", name)]
    for options in ({"objective": "skew"}, {"effort": 0.3}):
        after = verified(host, tmp_path, lambda options=options: build(host, before, **options))
        assert is_untouched(before, after, cells)
        assert after.origins() == before.origins()
        assert after.cells["d0"].inputs["A"] == after.cells["meet"].inputs[first], "the paths part on one net"
        assert all(after.cells[name].inputs["A"] == before.cells[name].inputs["A"] for name in cells[1:-1])
        assert after.cells["meet"].inputs[second] == "late"
        assert gap(host, f"meet/{first}", f"meet/{second}") > 30
        if "b_0" in after.cells and not sdc:
            assert gap(host, "a_0/CK", "b_0/CK") == pytest.approx(0, abs=40)


def test_registers_behind_a_delay_cell_stay_late(host, opened, tmp_path):
    opened(Chip(line("SLOW_X1", 2) + relay(("b", "late"), ("a", "clk")), copies=SLOW, regions=NEAR))
    before = Design(host)
    for objective in ("skew", "timing"):
        after = verified(host, tmp_path, lambda objective=objective: build(host, before, objective=objective))
        assert is_untouched(before, after, ["d0", "d1"])
        assert np.mean(after.latencies("b_")) - np.mean(after.latencies("a_")) == pytest.approx(245, abs=25)


def test_a_clock_that_leaves_through_a_delay_cell_stays_late(host, opened):
    opened(Chip(MAIN + line("SLOW_X1", 1) + "assign clk_out = late;", copies=SLOW))
    build(host, effort=0.3)
    assert gap(host, "a_0/CK", "d0/A") == pytest.approx(0, abs=15)


def test_a_clock_in_a_large_cone_of_data_logic_takes_little_time(example):
    cell = read_liberty(example / "typical.lib")["XOR2_X1"]
    nets = [(max(at - 1, 0), max(at - 2, 0) if at % 2 else at // 2) for at in range(1, 4000)]
    hops = [
        Hop(f"x{at}", pin, cell, net, (at,))
        for at, pair in enumerate(nets, 1)
        for pin, net in zip("AB", pair, strict=True)
    ]
    start = time.process_time()
    assert find_circuits(hops).cells
    assert time.process_time() - start < 5


def test_buffers_that_send_a_clock_to_a_data_pin_stay(host, opened, tmp_path):
    body = MAIN + line("BUF_X1", 2) + chain("b", "late", 10, "a") + chain("s", "clk2", 1, "late")
    opened(Chip(body, CLOCK + CLOCK2 + "set_clock_groups -asynchronous -group clk -group clk2"))
    before = Design(host)
    assert is_untouched(before, verified(host, tmp_path, lambda: build(host, objective="skew")), ["d0", "d1"])


@pytest.mark.parametrize(
    ("enable", "sdc"),
    [("en", "create_clock -name ring -period 1000 meet/Y"), ("clk", CLOCK)],
    ids=["a ring oscillator", "a loop that a clock enters"],
)
def test_a_loop_stays_as_it_is(enable, sdc, host, opened, tmp_path):
    ring = f"NAND2_X1 meet (.A({enable}), .B(late), .Y(start));" + line("BUF_X1", 4, "start")
    opened(Chip(ring + relay(("a", "t2"), count=40), sdc, regions=NEAR))
    before = Design(host)
    after = verified(host, tmp_path, lambda: build(host, before, objective="skew"))
    names = ["d0", "d1", "d2", "d3"]
    assert [after.cells[name] for name in names] == [before.cells[name] for name in names]
    assert after.cells["meet"].inputs["B"] == "late"
    assert len(after.loads["t2"]) < 10 and np.ptp(after.latencies("a_")) < 20


def test_three_state_drivers_share_a_net_above_a_tree(host, opened):
    floats = {r'function : "[^"]*";': 'function : "A"; three_state : "!B";'}
    floats[r'related_pin : "B"; timing_sense'] = 'related_pin : "B"; timing_type : three_state_enable; timing_sense'
    body = "TBUF_X1 t0 (.A(clk), .B(sel), .Y(muxed)); TBUF_X1 t1 (.A(clk2), .B(en), .Y(muxed));"
    sdc = CLOCK + CLOCK2 + "set_clock_groups -logically_exclusive -group clk -group clk2"
    opened(Chip(body + relay(("a", "clk"), ("b", "muxed"), count=50), sdc, copies={"TBUF_X1": ("AND2_X1", floats)}))
    after = synthesise(host, objective="skew", imbalance=25)
    assert [after.cells[name].outputs["Y"] for name in ("t0", "t1")] == ["muxed"] * 2
    assert len(after.loads["muxed"]) == 1


UNDEFINED = {
    "a divider": (divider("half", "clk"), "half_clk", {}),
    "a gate behind a divider": (divider("half", "clk") + "ICG_X1 g (.CK(half_clk), .E(en), .GCK(slow));", "slow", {}),
    "a mux of dividers": (
        divider("half", "clk")
        + divider("quarter", "half_clk")
        + "MUX2_X1 m (.A(half_clk), .B(quarter_clk), .S(sel), .Y(slow));",
        "slow",
        {},
    ),
    "a port that is named": ("", "clk2", {"clk_nets": ["clk", "clk2"]}),
}


@pytest.mark.parametrize("kind", UNDEFINED)
def test_registers_with_no_clock_defined_get_a_tree(kind, host, opened, logged):
    body, net, options = UNDEFINED[kind]
    opened(Chip(body + MAIN + chain("b", net, 100, "a")))
    before = Design(host)
    for _ in range(2):
        after = synthesise(host, before, effort=0.3, **options)
        assert len(after.buffers) == after.figures["buffers"]
        slews = host.call_list("eval", "lmap pin [get_pins b_*/CK] {get_property $pin slew_max_rise}")
        assert max(map(float, slews)) < 60
    assert "create_generated_clock" in logged(520)
