"""A limit binds its own clock, cell, pin or port, and nothing else."""

import pytest

from espalier.host.db.clock_timer import HostTimer

from .chips import CLOCK, Chip, chain
from .kinds import CLOCK2, GATE, PLAIN, relay
from .oracle import Design, build, synthesise


def slews(host, pins):
    return [*map(float, host.call_list("eval", f"lmap pin [get_pins {pins}] {{get_property $pin slew_max_rise}}"))]


def load_on(host, net):
    return float(host.call("eval", f"[get_nets {net}] capacitance [espalier::host::current_corner] max")) * 1e15


@pytest.mark.parametrize(("tight", "loose"), [("a", "b"), ("b", "a")])
def test_a_limit_on_one_clock_leaves_the_other_alone(tight, loose, host, opened):
    sdc = CLOCK + CLOCK2 + "set_clock_groups -asynchronous -group clk -group clk2"
    opened(Chip(chain("a", "clk", 100) + chain("b", "clk2", 30), sdc))
    before, clocks = Design(host), {"a": "clk", "b": "clk2"}

    def loose_buffers():
        tree = build(host, before, effort=0.3)
        clock = ("", clocks[loose])
        return sum(tree.origin(cell.inputs["A"])[0] == clock for cell in tree.buffers.values())

    free = loose_buffers()
    host.call("eval", f"set_max_transition 18 -clock_path [get_clocks {clocks[tight]}]")
    assert loose_buffers() < 2 * free
    assert max(slews(host, f"{tight}_*/CK")) <= 18 < 20 < max(slews(host, f"{loose}_*/CK"))


@pytest.mark.parametrize(
    "limit",
    [
        "foreach cell {BUF_X4 BUF_X8} {set_max_fanout 7 $cell}; set_max_fanout 1 ICG_X1; set_max_fanout 1 ICG_X4",
        "foreach cell {BUF_X4 BUF_X8} {set_max_capacitance 20 $cell}",
        "set_max_fanout 30 [current_design]; set_max_fanout 1 [get_ports clk]",
        "set_max_transition 9 [get_ports clk]",
    ],
)
def test_a_limit_on_a_library_cell_or_a_port_is_kept(limit, host, opened):
    opened(Chip(GATE + relay(("a", "clk"), ("b", "gated"), count=50), CLOCK + limit))
    assert synthesise(host, objective="skew", buf_list=["BUF_X4", "BUF_X8"]).violations == []


def test_a_limit_on_a_gates_pin_is_kept(host, opened):
    opened(Chip(GATE + relay(("a", "clk"), ("b", "gated"), count=12), CLOCK + "set_max_capacitance 6 gate/GCK"))
    build(host, effort=0.3)
    assert load_on(host, "gated") <= 6


def test_the_options_limit_every_clock_net(host, opened):
    opened(Chip(PLAIN))
    tree = build(host, Design(host), effort=0.3, max_transition=24, max_capacitance=25)
    assert max(slews(host, "{a_*/CK clkbuf*/A}")) <= 24
    assert max(load_on(host, net) for net in tree.clock_nets()) <= 25


@pytest.mark.parametrize("unseen", [0, 1])
def test_a_register_whose_output_is_barely_too_slow_gets_a_sharper_clock(unseen, host, opened, monkeypatch):
    """Also if that shows only after the last pass, for which the timer's first answer is hidden."""
    opened(Chip(chain("a", "clk", 80), CLOCK + "set_load 4 [get_nets a_q40]"))
    build(host, objective="skew", max_slew=60)
    (output,) = slews(host, "a_40/D")
    host.call("eval", f"set_max_transition {0.9995 * output} -data_path [get_clocks clk]")
    answer, calls = HostTimer.slew_violators, iter(range(100))
    monkeypatch.setattr(HostTimer, "slew_violators", lambda *args: answer(*args) if next(calls) >= unseen else [])
    build(host, objective="skew", max_slew=60)
    assert slews(host, "a_40/D")[0] <= 0.9995 * output


def test_a_transition_that_no_buffer_can_make_still_gets_a_tree(host, opened, logged):
    opened(Chip(relay(("a", "clk"), count=20), CLOCK + "set_max_transition 2 [current_design]"))
    assert 0 < build(host, objective="skew").figures["buffers"] < 20
    assert "transition for 20 pins" in logged(145)
