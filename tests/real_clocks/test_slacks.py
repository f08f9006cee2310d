"""Register-pair slacks must predict what the timer says once the clock pins really have other latencies."""

import numpy as np
import pytest

from espalier.host.sta.sdc import Sdc
from espalier.host.sta.slacks import TimerReader, read_slacks
from espalier.model.cells import FALL

from .chips import CLOCK, Chip, chain

PORTS = """
create_clock -name io -period 1000
set_input_delay -clock io 100 [get_ports {din en}]
set_output_delay -clock io 200 [get_ports dout]
"""
UNCERTAIN = "set_clock_uncertainty -setup 30 clk; set_clock_uncertainty -hold 12 clk\n"
DERATED = "set_timing_derate -early 0.9; set_timing_derate -late 1.1; set_timing_derate -clock -late 1.2\n"


def logic(clocks=("clk",), cells=("DFF_X1",), count=12):
    """Registers r0, r1, ... that feed each other through a seeded tangle of gates g0, g1, ..."""
    rng, nets, lines = np.random.default_rng(4), ["din", *(f"q{index}" for index in range(count))], []
    for index in range(5 * count):
        a, b, s = rng.choice(nets, 3, replace=False)
        cell = rng.choice(["NAND2_X1", "NOR2_X1", "XOR2_X1", "AND2_X1", "MUX2_X1"])
        select = f".S({'sel' if index % 2 else s}), " if cell == "MUX2_X1" else ""
        lines.append(f"{cell} g{index} (.A({a}), .B({b}), {select}.Y(n{index}));")
        nets.append(f"n{index}")
    for index in range(count):
        cell, clock = cells[index % len(cells)], clocks[index % len(clocks)]
        lines.append(f"{cell} r{index} (.D({nets[-1 - index]}), .CK({clock}), .Q(q{index}));")
    return "\n".join([*lines, f"BUF_X1 out (.A({nets[-count - 1]}), .Y(dout));\n"])


TWO_CLOCKS = CLOCK + "create_clock -name clk2 -period 1500 [get_ports clk2]\n"
GATES = "ICG_X1 icg (.E(n20), .CK(clk), .GCK(gated)); AND2_X1 hand (.A(clk), .B(n21), .Y(anded));\n"
EXACT = {
    "ports": Chip(logic(), CLOCK + PORTS + UNCERTAIN),
    "corners": Chip(logic(), CLOCK + PORTS + DERATED, corners=("typical", "slow")),
    "edges": Chip("INV_X1 flip (.A(clk), .Y(clkn));" + logic(("clk", "clk", "clkn"), ("DFF_X1", "DFFN_X1"))),
    "two clocks": Chip(logic(("clk", "clk2")), TWO_CLOCKS + "set_false_path -from clk2 -to clk"),
    "gates": Chip(GATES + logic(("clk", "gated", "anded"))),
    "exceptions": Chip(
        logic(),
        CLOCK
        + PORTS
        + """set_false_path -from r1/CK
        set_false_path -from r2/CK -to {r3/D r4/D}
        set_multicycle_path 2 -from r5/CK
        set_multicycle_path 3 -to r6/D
        set_max_delay 300 -from r7/CK -to r0/D""",
    ),
    "false through": Chip(logic(), CLOCK + "set_false_path -through {g10/Y g22/A}; set_false_path -through n30"),
    "multicycle through": Chip(
        logic(), CLOCK + "set_multicycle_path 2 -through g12/Y; set_multicycle_path 1 -hold -through g12/Y"
    ),
    "constants": Chip(logic(), CLOCK + "set_case_analysis 0 sel; set_disable_timing g15 -from A -to Y"),
    "loop": Chip(
        logic() + "NAND2_X1 l0 (.A(q0), .B(l), .Y(k)); NAND2_X1 l1 (.A(q1), .B(k), .Y(l));" + chain("z", "clk", 1, "l")
    ),
    "latencies": Chip(
        logic(), CLOCK + PORTS + "set_clock_latency 70 clk; set_clock_latency -source 90 io; set_clock_latency 25 r3/CK"
    ),
}


def clock_pins(host):
    names = host.call_list("eval", "lmap term [[ord::get_db_block] getITerms] {$term getName}")
    return [name for name in names if name.endswith("/CK") or name == "hand/A"]


def timer_slacks(host, endpoints):
    """The timer's setup and hold slack at each endpoint."""
    slacks = np.full((2, len(endpoints)), np.inf)
    for side, delay in enumerate(("max", "min")):
        ends = f"find_timing_paths -path_delay {delay} -group_path_count 9999"
        words = host.call_list(
            "eval", f"concat {{*}}[lmap end [{ends}] {{list [get_full_name [$end pin]] [$end slack]}}]"
        )
        for name, slack in zip(words[::2], words[1::2], strict=True):
            slacks[side, endpoints.index(name)] = min(slacks[side, endpoints.index(name)], float(slack) * 1e12)
    return slacks


def endpoint_slacks(slacks, arrivals, mean):
    """Each endpoint's setup and hold slack, with the pins clocked at `arrivals` and the mean node at `mean`."""
    times, worst = np.r_[arrivals, 0.0, mean], np.full((2, len(slacks.endpoints)), np.inf)
    for side, pairs, sign in zip(worst, (slacks.setup, slacks.hold), (1, -1), strict=True):
        np.minimum.at(side, pairs.endpoint, pairs.slack + sign * (times[pairs.capture] - times[pairs.launch]))
    return worst


def pin_clocks(host, pins):
    reader = TimerReader(host, pins, Sdc(host))
    reader.design()
    return reader.pin_clocks


def latencies(host, pins):
    return pin_clocks(host, pins).latencies[:, :2].mean(axis=1)


def trials(host, pins, slacks, spread=400, count=4):
    """Our endpoint slacks and the timer's, each time that the pins are given new ideal latencies."""
    rng = np.random.default_rng(5)
    for _ in range(count):
        arrivals = rng.uniform(0, spread, len(pins)).round()
        for pin, arrival in zip(pins, arrivals, strict=True):
            host.call("set_clock_latency", arrival, pin)
        yield endpoint_slacks(slacks, arrivals, 0.0), timer_slacks(host, slacks.endpoints)


@pytest.fixture
def opened(opened, host):
    """As in conftest.py, but it returns the clock pins."""
    return lambda chip: opened(chip) or clock_pins(host)


@pytest.mark.parametrize("name", EXACT)
def test_pairs_predict_the_timer(name, host, opened):
    pins = opened(EXACT[name])
    slacks = read_slacks(host, pins)
    assert len(slacks.setup.slack) > 40
    assert slacks.derates == pytest.approx((0.9, 1.2) if DERATED in EXACT[name].sdc else (1, 1))
    for ours, theirs in trials(host, pins, slacks):
        assert ours == pytest.approx(theirs, abs=0.02)


def test_hold_never_looks_better_than_it_is_where_the_model_is_not_exact(host, opened):
    sdc = """set_multicycle_path 2 -through g12/Y; set_multicycle_path 3 -from r2/CK -through g20/Y
        set_false_path -through g8/Y -to r1/D; set_timing_derate -early 0.5 [get_cells {g3 g5 g9 g31}]"""
    pins = opened(Chip(logic(cells=("DFF_X1", "LATCH_X1", "LATCHN_X1")), CLOCK + sdc))
    for ours, theirs in trials(host, pins, read_slacks(host, pins), count=8):
        assert (ours[1] <= theirs[1] + 0.02).all()


def test_a_skew_range_drops_only_pairs_that_cannot_matter(host, opened):
    pins = opened(Chip(logic(count=30), "create_clock -name clk -period 350 [get_ports clk]"))
    full, near = read_slacks(host, pins), read_slacks(host, pins, skew_range=60)
    assert len(near.setup.slack) < 0.7 * len(full.setup.slack)
    assert len(near.hold.slack) < 0.3 * len(full.hold.slack)
    for ours, theirs in trials(host, pins, near, spread=60):
        assert theirs.min() < 0
        assert np.minimum(ours, 0) == pytest.approx(np.minimum(theirs, 0), abs=0.02)


def test_past_the_cap_on_launches_no_failure_is_hidden(host, opened):
    pins = opened(Chip(logic(count=30), "create_clock -name clk -period 600 [get_ports clk]"))
    full, capped = read_slacks(host, pins), read_slacks(host, pins, most_launches=2)
    assert len(capped.hold.slack) <= 4 * len(pins) < len(full.hold.slack)
    rng, failures = np.random.default_rng(6), np.zeros(2)
    for _ in range(500):
        arrivals = rng.normal(0, 200, len(pins)) * (rng.random(len(pins)) < 0.1)
        exact, ours = (np.min(endpoint_slacks(each, arrivals, arrivals.mean()), axis=1) for each in (full, capped))
        assert (ours[exact < 0] < 0).all()
        failures += exact < 0
    assert failures.min() > 20


def test_ports_and_other_registers_belong_to_the_extra_nodes(host, opened):
    sdc = CLOCK + PORTS + "set_output_delay -clock clk 0 clk_out; set_clock_latency 40 clk"
    opened(Chip(chain("a", "clk", 3) + "BUF_X1 x (.A(a), .Y(dout)); BUF_X1 y (.A(a), .Y(clk_out));", sdc))
    slacks = read_slacks(host, ["a_0/CK", "a_2/CK"])
    joined = {slacks.endpoints[end]: (launch, capture) for launch, capture, _, end in zip(*slacks.setup, strict=True)}
    fixed, mean = slacks.fixed, slacks.mean
    assert joined == {
        "a_0/D": (mean, 0),
        "a_1/D": (0, fixed),
        "a_2/D": (fixed, 1),
        "dout": (1, mean),
        "clk_out": (1, fixed),
    }
    # The port loses its clock's ideal latency once the clock is propagated.
    port = slacks.endpoints.index("clk_out")
    assert endpoint_slacks(slacks, latencies(host, ["a_0/CK", "a_2/CK"]), 0)[0][port] == pytest.approx(
        timer_slacks(host, slacks.endpoints)[0, port] - 40, abs=0.02
    )


def test_a_macro_is_timed_at_its_pin_whether_clocks_are_ideal_or_not(host, opened):
    body = chain("a", "clk", 1) + chain("ram", "clk", 1, "a", "RAM_X2") + chain("b", "clk", 1, "ram")
    pins = opened(Chip(body, macros={"ram_0": (20, 19.2)}))
    ideal = read_slacks(host, pins)
    host.call("set_propagated_clock", "clk")
    propagated = read_slacks(host, pins)
    assert ideal.setup.slack == pytest.approx(propagated.setup.slack, abs=10)  # the clock's slew differs
    assert ideal.hold.slack == pytest.approx(propagated.hold.slack, abs=10)


def test_a_latency_on_a_gate_holds_for_the_registers_behind_it(host, opened):
    pins = opened(Chip(GATES + logic(("clk", "gated"))))
    plain = read_slacks(host, pins)
    host.call("set_clock_latency", 80, "icg/GCK")
    shifted = read_slacks(host, pins)
    assert latencies(host, pins)[pins.index("r1/CK")] == pytest.approx(80)
    assert shifted.setup.slack == pytest.approx(plain.setup.slack, abs=0.02)


TREE = "BUF_X2 t0 (.A(clk), .Y(c0)); BUF_X1 t1 (.A(c0), .Y(c1)); INV_X1 t2 (.A(c1), .Y(c2));"
PROPAGATED = Chip(
    TREE + GATES + logic(("c0", "c1", "c2", "anded", "gated")),
    CLOCK + PORTS + "set_propagated_clock clk; set_false_path -from r2/CK -to r3/D",
)


def test_propagated_clocks_are_taken_out_of_the_slacks(host, opened):
    pins = opened(PROPAGATED)
    slacks = read_slacks(host, pins)
    assert pin_clocks(host, pins).edges[pins.index("r2/CK")] == FALL
    assert (slacks.periods == pytest.approx(1000)) and np.ptp(latencies(host, pins)) > 30
    theirs = timer_slacks(host, slacks.endpoints)
    assert endpoint_slacks(slacks, latencies(host, pins), 0.0) == pytest.approx(theirs, abs=0.5)
    assert host.call("sta::crpr_enabled") == "1"


def test_the_calls_that_a_newer_timer_lacks_are_not_needed(host, opened):
    pins = opened(PROPAGATED)
    before = read_slacks(host, pins)
    for call in ("startpoints", "Vertex_arrival", "Vertex_arrivals_clk", "Vertex_requireds_clk", "Vertex_slew_corner"):
        if host.call("info", "commands", f"sta::{call}"):
            host.call("rename", f"sta::{call}", "")
    host.call("estimate_parasitics", "-placement")
    slacks = read_slacks(host, pins)
    assert np.array([*slacks.setup, *slacks.hold]) == pytest.approx(np.array([*before.setup, *before.hold]))
    tag = "7 typical ^max clk v (clock prop) clk_src clk crpr_pin t0/Y min False -from {r2/CK}"
    assert host.call_list("espalier::host::parse_tag", tag) == [
        "1",
        "clk",
        "fall",
        "clock prop",
        " False -from {r2/CK}",
    ]


def test_a_design_with_nothing_timed_has_no_pairs(host, opened):
    opened(Chip("BUF_X1 only (.A(din), .Y(dout));"))
    assert len(read_slacks(host, []).setup.slack) == 0
