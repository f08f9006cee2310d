"""What timing repair must not spend or break on its way to a faster chip, and how it counts power."""

import re

import numpy as np
import pytest

from espalier.core.errors import Declined
from espalier.core.options import validate
from espalier.optimise import params
from espalier.optimise.branches import mark_branches
from espalier.optimise.setup import SetupSearch
from espalier.steps.options import REPAIR
from espalier.steps.repair import read_design

from .chips import CLOCK, Chip, chain
from .datapath import TREE, datapath
from .test_repair import cells, repair, slack

SLOW = "create_clock -name clk -period 2000 clk; set_propagated_clock clk\n"
LOADED = "create_clock -name clk -period 200 clk; set_propagated_clock clk; set_output_delay -clock clk 0 dout\n"


def net_of(host, pin):
    return host.call("eval", f"[[[ord::get_db_block] findITerm {pin}] getNet] getName")


def test_a_call_for_setup_keeps_the_hold_margin_of_the_call_before(host, opened):
    opened(Chip(TREE + chain("s", "c0", 6), SLOW, size=24))
    margin = slack(host, "min") + 40
    assert repair(host, hold=True, hold_margin=margin, max_buffer_percent=100)["buffers_added"] >= 5
    repair(host, setup=True)
    assert slack(host, "min") >= margin - 1


def test_hold_keeps_a_reserve_for_the_skew_of_real_wires(host, opened):
    late = "".join(f"BUF_X1 l{at} (.A(k{at}), .Y(k{at + 1}));" for at in range(20))
    opened(Chip("BUF_X4 root (.A(clk), .Y(k0));" + late + chain("s", "k20", 4), SLOW, size=24))
    host.call("set_clock_uncertainty", "-hold", slack(host, "min") - 1, "clk")
    repair(host, hold=True, max_buffer_percent=100)
    assert slack(host, "min") > 20 * 15 * params.LEAST_HOLD_RESERVE, "each buffer takes over 15 ps"


@pytest.mark.parametrize("kind", ["plain", "three-state", "inout"])
def test_no_buffer_goes_on_a_net_that_may_float_or_be_driven_from_outside(kind, host, opened):
    function = 'function : "A&B";' if kind != "three-state" else 'function : "A"; three_state : "!B";'
    body = TREE + chain("s", "c0", 20) + "DRIVER d (.A(s), .B(en), .Y(dout));"
    copies = {"DRIVER": ("NOR2_X1", {r'function : "[^"]*";': function})}
    setup = "[[ord::get_db_block] findBTerm dout] setIoType INOUT" * (kind == "inout")
    opened(Chip(body, LOADED + "set_load 40 dout; set_dont_use AND2*", setup=setup, copies=copies, size=24))
    repair(host, setup=True)
    assert (net_of(host, "d/Y") == "dout") == (kind != "plain")


def test_a_net_over_its_limit_is_mended(host, opened):
    sinks = "".join(chain(f"b{at}", "c0", 1, "weak") for at in range(24))
    body = TREE + chain("a", "c0", 1) + "NOR2_X1 n (.A(a), .B(en), .Y(weak));" + sinks
    opened(Chip(body, SLOW + "set_max_transition 150 [current_design]", size=40))
    assert int(host.call("espalier::host::repair_violations")) > 20
    repair(host)
    assert host.call("espalier::host::repair_violations") == "0"


def test_a_net_that_routes_would_take_over_its_limit_is_mended(host, opened):
    sinks = "".join(chain(f"b{at}", "c0", 1, "weak") for at in range(12))
    opened(Chip(TREE + chain("a", "c0", 1) + "NOR2_X1 n (.A(a), .B(en), .Y(weak));" + sinks, SLOW, size=40))
    repair(host)

    def slew():
        return max(float(host.call("eval", f"get_property [get_pins b{at}_0/D] slew_max_rise")) for at in range(12))

    limit = slew() / 0.95
    host.call("eval", f"set_max_transition {limit} [current_design]")
    assert host.call("espalier::host::repair_violations") == "0"
    repair(host)
    assert slew() < 0.92 * limit


def test_a_sequence_names_the_only_moves(host, opened):
    opened(datapath(registers=8, gates=40))
    before = cells(host)
    repair(host, setup=True, sequence="vt_swap reroute", repair_tns=0)
    assert cells(host) == before
    figures = repair(host, setup=True, sequence="sizeup,clone", effort=0.2)
    assert figures["resized"] > 0 == figures["buffers_added"] + figures["buffers_removed"] + figures["reconnected"]
    assert all(int(cell[0].split("X")[-1]) >= int(before[name][0].split("X")[-1]) for name, cell in cells(host).items())
    with pytest.raises(Declined, match="retime"):
        repair(host, sequence="swap retime")


def test_dynamic_power_is_the_hosts(host, opened):
    opened(datapath())
    design = read_design(host, validate(REPAIR, {}))[0]
    busiest = design.freedom.activities.argmax()
    ours = 1e-15 * params.POWER * design.freedom.activities[busiest] / design.search.nets["energy_price"][busiest]
    report = host.call("espalier::captured", "report_power -digits 5")
    internal, switching = map(float, re.search(r"^Total +(\S+) +(\S+)", report, re.MULTILINE).groups())
    assert ours == pytest.approx(internal + switching, rel=0.08), "the host leaves out the nets that ports drive"


def test_a_round_can_be_put_back_after_later_ones_took_out_its_buffer_and_added_another(host, opened):
    opened(datapath(registers=8, gates=40))
    design, writer, _ = read_design(host, validate(REPAIR, {}))
    timer = design.timer
    one, other = np.flatnonzero(~design.search.nets["is_locked"] & (timer.nets["sinks"] > 1))[:2].tolist()

    def add(net):
        sink = timer.sinks_of(net)[0]
        added = design.add_buffer(design.search.buffers[0], net, [sink], timer.point_of(sink), np.inf, 40)
        writer.write(design)
        return added

    first = add(one)
    mark, kept = timer.mark(), cells(host)
    design.remove_buffer(first)
    writer.write(design)
    add(other)
    timer.undo(mark)
    writer.write(design)
    assert cells(host) == kept


def test_a_branch_of_a_critical_net_holds_the_sinks_that_lie_together(host, opened):
    sinks = "".join(chain(f"{side}{at}", "clk", 1, "a") for side in ("left", "right") for at in range(3))
    places = {"left*": (4, 55, 10, 62), "right*": (54, 55, 60, 62), "a_0": (30, 54, 31, 55)}
    sdc = CLOCK.replace("1000", "50") + "set_propagated_clock clk"
    opened(Chip(chain("a", "clk", 1) + sinks, sdc, regions=places))
    design = read_design(host, validate(REPAIR, {}))[0]
    design.run.analysis = 1
    SetupSearch(design).price(10.0)
    mark_branches(design)
    timer, pins = design.timer, design.search.pins
    names = np.array([*timer.netlist.names, *[""] * timer.spares])[timer.pins["instance"]]
    is_sink = (timer.pins["end"] >= 0) & (names != "a_0")
    found = {
        "".join(sorted(name[0] for name in names[is_sink & np.isin(pins["rank"], range(first, first + size))]))
        for first, size in pins[["branch_rank", "branch_size"]].tolist()
    }
    assert {"lll", "rrr"} <= found <= {"", "ll", "rr", "lll", "rrr"}


def test_buffers_merge_as_far_as_the_limit_on_fanout_allows(host, opened):
    body = "BUF_X8 t (.A(clk), .Y(c0));" + chain("a", "c0", 1) + "BUF_X1 f0 (.A(a), .Y(x0)); BUF_X1 f1 (.A(a), .Y(x1));"
    body += "".join(f"INV_X1 i{at} (.A({net}), .Y(n{at}));" for at, net in enumerate(["a", *["x0", "x1"] * 4]))
    body += "".join(chain(f"b{at}", "clk", 1, f"n{at}") for at in range(9))
    opened(Chip(body, SLOW + "set_max_fanout 5 [current_design]", size=16))
    violations = host.call("espalier::host::repair_violations")
    assert repair(host)["buffers_removed"] == 1
    assert host.call("espalier::host::repair_violations") == violations
