"""Clock gates are cloned for their enables, merged and moved for power, and the circuit stays the same."""

import math
from statistics import fmean

import pytest

from espalier.checks.clock_sources import check_same_sources
from espalier.checks.equivalence import compare_netlists
from espalier.core.errors import EspalierError, HostError
from espalier.formats.liberty import read_liberty
from espalier.formats.verilog import read_netlist

from .chips import CLOCK, Chip, chain
from .oracle import Design, synthesise


def wide(enable_delay, source="en"):
    """One gate over 200 registers. Its enable comes from a port that is timed at their mean latency, or from one."""
    body = f"BUF_X1 slow (.A({source}), .Y(late)); BUF_X16 strong (.A(late), .Y(on));"
    body += "ICG_X1 gate (.E(on), .CK(clk), .GCK(gated));" + chain("a", "gated", 200)
    sdc = "create_clock -period 400 clk; create_clock -name outside -period 400; set_input_delay 0 -clock outside en"
    setup = "set_wire_rc -signal -clock -resistance 0.0005 -capacitance 0.15\n"
    setup += "set_power_activity -pins [get_pins gate/E] -density 0.001 -duty 0.95\n"
    setup += f"set_assigned_delay -cell -from slow/A -to slow/Y {enable_delay}"
    regions = dict.fromkeys(("gate", "strong", "slow", "a_199"), (32, 32, 38, 38))
    return Chip(body, sdc, regions=regions, setup=setup)


def twins(second_enable="on", **more):
    """Two gates over ten registers each."""
    body = chain("on", "clk", 1, "en") + chain("other", "clk", 1, "sel")
    body += chain("a", "c1", 10) + chain("b", "c2", 10, "a")
    body += f"ICG_X1 one (.E(on), .CK(clk), .GCK(c1)); ICG_X1 two (.E({second_enable}), .CK(clk), .GCK(c2));"
    return Chip(body, **more)


def gates(design):
    return {name: cell for name, cell in design.cells.items() if cell.family == "ICG"}


def enable_slack(host, design):
    """With the port clocked at the registers' mean latency."""
    return float(host.call("worst_slack", "-max")) - fmean(design.latencies("a_"))


def built(host, **options):
    return synthesise(host, imbalance=math.inf, effort=0.3, **options)


def test_a_critical_enable_gets_clones_and_they_verify(host, opened, logged, example, tmp_path):
    opened(wide(360))
    host.call("write_verilog", "before.v")
    kept = built(host, keep_clock_gates=True)
    kept_slack = enable_slack(host, kept)
    cloned = built(host)
    assert len(gates(kept)) == 1 < len(gates(cloned))
    assert f"{len(gates(cloned)) - 1} more" in logged(700)
    assert enable_slack(host, cloned) > kept_slack + 10

    host.call("write_verilog", "after.v")
    text = (tmp_path / "after.v").read_text()
    head, name, rest = text.partition("gate_clone1 (")
    (tmp_path / "wrong.v").write_text(head + name + rest.replace(".E(on)", ".E(sel)", 1))
    before, after, wrong = (read_netlist(tmp_path / f"{name}.v") for name in ("before", "after", "wrong"))
    library = read_liberty(example / "typical.lib")
    assert compare_netlists(before, after, library).differences == []
    assert any("gate_clone1" in line for line in compare_netlists(before, wrong, library).differences)


@pytest.mark.parametrize("chip", [wide(10), wide(300, "a")], ids=["it has slack", "skew does better"])
def test_other_enables_get_no_clone(host, opened, chip):
    opened(chip)
    assert len(gates(built(host))) == 1


def test_clones_that_win_too_little_are_taken_out_again(host, opened, monkeypatch, example, tmp_path):
    opened(wide(360))
    host.call("write_verilog", "before.v")
    tried = []

    def rejects(cloned, plain):
        tried.append(len(gates(Design(host))))
        return False

    monkeypatch.setattr("espalier.cts.gates.is_better", rejects)
    design = built(host)
    assert tried[0] > 1 and gates(design).keys() == {"gate"}
    assert design.figures["buffers"] == sum(name.startswith("clkbuf") for name in design.cells)
    assert not host.call("get_nets", "-quiet", "*clone*")
    host.call("write_verilog", "after.v")
    before, after = (read_netlist(tmp_path / f"{name}.v") for name in ("before", "after"))
    assert compare_netlists(before, after, read_liberty(example / "typical.lib")).differences == []


def test_gates_with_the_same_inputs_merge(host, opened):
    opened(twins())
    assert len(gates(built(host))) == 1


@pytest.mark.parametrize(
    "chip",
    [
        twins("other"),
        twins(setup="set_dont_touch two"),
        twins(setup="set_dont_touch [get_nets on]"),
        twins(sdc=CLOCK + "set_multicycle_path 2 -to [get_pins two/E]"),
    ],
    ids=["other enable", "dont-touch gate", "dont-touch enable", "constraint"],
)
def test_gates_that_can_be_told_apart_stay(host, opened, chip):
    opened(chip)
    assert gates(built(host)).keys() == {"one", "two"}


@pytest.mark.parametrize("chip", [twins(), wide(360)], ids=["merged", "cloned"])
def test_a_failed_step_leaves_the_gates_as_they_were(host, opened, chip):
    opened(chip)
    before = Design(host)
    host.call("proc", "give_up", ("call", "op"), "if {[lindex $call 1] ne {}} { error no }")
    host.call("trace", "add", "execution", "espalier::host::destroy_cells", "enter", "::give_up")
    with pytest.raises(HostError, match="ESP-0001"):
        host.call("espalier::clock_tree_synthesis", "-effort", 0)
    assert Design(host).cells == before.cells


@pytest.mark.parametrize(("period", "moves"), [(1000, True), (150, False)])
def test_a_gate_leaves_a_far_corner_only_if_its_enable_has_slack(host, opened, period, moves):
    regions = {"on_*": (60, 60, 64, 64), "one": (60, 60, 64, 64), "*": (4, 4, 30, 30)}
    body = "BUF_X1 on_wire (.A(en), .Y(on)); ICG_X1 one (.E(on), .CK(clk), .GCK(c1));" + chain("a", "c1", 30)
    opened(Chip(body, f"create_clock -name clk -period {period} clk; set_input_delay 0 -clock clk en", regions=regions))
    before = Design(host)
    shift = math.dist(gates(built(host))["one"].box[:2], gates(before)["one"].box[:2])
    assert (shift > 5) == moves


def test_the_energy_behind_a_gate_counts_by_its_activity(host, opened):
    opened(twins("other", setup="set_power_activity -input_ports en -activity 0.1 -duty 0.5"))
    energies = []
    for duty in (0.9, 0.1):
        host.call("eval", f"set_power_activity -pins [get_pins {{one/E two/E}}] -activity 0.01 -duty {duty}")
        energies.append(built(host).figures["energy"])
    assert energies[1] < 0.6 * energies[0]
    assert host.call_list("eval", "get_property [get_pins one/E] activity")[1:] == ["0.100", "user"]


def test_the_step_s_own_check_sees_a_clone_on_another_clock():
    before = {"gate/CK": "clk", "a/CK": "gated", "b/CK": "gated"}
    after, same = before | {"clone/CK": "clk", "b/CK": "cloned"}, {"clone/CK": "gate/CK", "cloned": "gated"}
    check_same_sources(before, after, same)
    with pytest.raises(EspalierError, match="gate/CK clk2"):
        check_same_sources(before, after | {"clone/CK": "clk2"}, same)
