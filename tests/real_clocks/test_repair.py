"""Timing repair on the real OpenROAD: what it gains, what it leaves alone, and what it hands over."""

import re

import pytest

from espalier.checks.equivalence import compare_netlists
from espalier.core.errors import Declined, EspalierError
from espalier.core.resources import resource
from espalier.engine.api import run_command
from espalier.formats.liberty import read_liberty
from espalier.formats.verilog import read_netlist
from espalier.host.db.repair_writer import RepairWriter
from espalier.host.link.tcl_list import split

from .chips import CLOCK, Chip, chain
from .datapath import TREE, datapath
from .test_domains import BY_NAME, FENCE, groups_of

HOLD = "set_clock_uncertainty -hold 90 clk"
CELLS = """lmap cell [[ord::get_db_block] getInsts] {
    list [$cell getName] [[$cell getMaster] getName] [$cell getLocation] [$cell getOrient] \\
    [lmap term [$cell getITerms] {
        if {[$term getNet] ne "NULL"} { [$term getNet] getName } }] }"""


def repair(host, **options):
    return run_command(host, "repair_timing", options)


def slack(host, side="max"):
    return float(host.call("sta::worst_slack", f"-{side}"))


def cells(host):
    return {name: rest for name, *rest in map(split, host.call_list("eval", CELLS))}


def area(host):
    return float(host.call("rsz::design_area"))


@pytest.fixture
def repaired(host, example, tmp_path):
    """Repairs the design, and checks that it is legal, that the logic is kept and that the figures are the timer's."""

    def run(**options):
        library = read_liberty(example / "typical.lib")
        host.call("write_verilog", tmp_path / "before.v")
        figures = repair(host, **options)
        host.call("write_verilog", tmp_path / "after.v")
        host.call("check_placement")
        netlists = (read_netlist(tmp_path / name, library) for name in ("before.v", "after.v"))
        assert compare_netlists(*netlists, library).differences == []
        assert (figures["setup_wns"], figures["hold_wns"]) == pytest.approx((slack(host), slack(host, "min")), abs=0.01)
        return figures

    return run


def test_setup_and_hold_are_repaired_at_both_corners(host, opened, repaired):
    opened(datapath(sdc=HOLD, corners=("typical", "slow")))
    before = slack(host)
    figures = repaired(max_buffer_percent=100, hold_margin=5)
    assert slack(host) > before + 100 and 5 <= slack(host, "min") < 20
    assert all(figures[name] for name in ("resized", "buffers_added", "buffers_removed", "reconnected"))
    assert all(nets[-1].count("VDD") for nets in cells(host).values())


def test_met_timing_stays_met_and_gives_back_area(host, opened, repaired):
    opened(datapath(period=1500, sdc="set_max_fanout 14 [current_design]; set_max_transition 150 [current_design]"))
    before, violations = area(host), host.call("espalier::host::repair_violations")
    repaired()
    assert area(host) < 0.97 * before and slack(host) > 0
    assert int(host.call("espalier::host::repair_violations")) <= int(violations)


def test_one_delay_serves_the_endpoints_that_share_a_path(host, opened, repaired):
    body = TREE + chain("a", "c0", 1) + "".join(chain(f"b{at}", "c0", 1, "a") for at in range(6))
    opened(Chip(body, "create_clock -name clk -period 2000 clk; set_propagated_clock clk", size=24))
    figures = repaired(hold=True, hold_margin=slack(host, "min") + 12, max_buffer_percent=100)
    assert (figures["buffers_added"], figures["resized"], figures["hold_failures"]) == (1, 0, 0)


def test_hold_spares_setup_unless_told_not_to(host, opened, logged):
    opened(
        Chip(
            TREE + chain("s", "c0", 3),
            "create_clock -name clk -period 120 clk; set_propagated_clock clk; set_clock_uncertainty -hold 400 clk",
            size=24,
        )
    )
    assert repair(host, hold=True, max_buffer_percent=100)["hold_failures"] == 2
    assert slack(host) >= 0 and "2 endpoints" in logged(1013)
    before = float(host.call("sta::total_negative_slack", "-min"))
    repair(host, hold=True, max_buffer_percent=100, allow_setup_violations=True)
    assert slack(host) < 0 and float(host.call("sta::total_negative_slack", "-min")) > before + 200


def test_what_is_locked_stays(host, opened, repaired):
    locks = """set_dont_touch [get_cells {g1* r2}]; set_dont_touch [get_nets q0]; set_dont_use {BUF_X2 NAND2_X2}
        foreach cell [get_cells g2*] { [sta::sta_to_db_inst $cell] setPlacementStatus FIRM }"""
    opened(datapath(sdc=HOLD, setup=locks))
    before = cells(host)
    assert repaired(max_buffer_percent=100)["resized"]
    after = cells(host)
    for name, (master, place, turn, nets) in before.items():
        if name.startswith(("g1", "t")) or name == "r2":
            assert after[name] == [master, place, turn, nets]
        assert not name.startswith(("g2", "icg")) or after[name][:3] == [master, place, turn]
    on_q0 = [{name for name, cell in side.items() if "q0" in split(cell[3])} for side in (before, after)]
    assert on_q0[0] == on_q0[1]
    assert {name for name in after if after[name][0] in ("BUF_X2", "NAND2_X2")} == {"t1"}


@pytest.mark.parametrize(
    ("option", "figure"), [("skip_buffering", "buffers_added"), ("skip_buffer_removal", "buffers_removed")]
)
def test_a_skipped_move_is_not_made(option, figure, host, opened):
    opened(datapath())
    figures = repair(host, setup=True, effort=0.2, **{option: True})
    assert figures[figure] == 0 < figures["resized"]


def test_buffers_keep_to_their_fence_and_supply(host, opened, repaired):
    body = TREE + chain("in", "c0", 12) + chain("out", "c0", 12, "in")
    places = {"in_*": (42, 37, 62, 64), "*": (30, 25, 38, 64)}
    opened(
        Chip(
            body,
            "create_clock -name clk -period 2000 clk; set_propagated_clock clk; set_clock_uncertainty -hold 75 clk",
            regions=places,
            floorplan=FENCE + BY_NAME,
        )
    )
    figures = repaired(max_buffer_percent=100)
    after, groups = cells(host), groups_of(host)
    kinds = {
        (
            groups[name],
            "VDD2" in after[name][3],
            int(after[name][1].split()[0]) >= 40_000 and int(after[name][1].split()[1]) >= 35_200,
        )
        for name in after
        if name.startswith("hold")
    }
    assert kinds == {("island", True, True), ("", False, False)} and not figures["hold_failures"]


def test_hierarchy_is_kept(host, opened, repaired):
    module = f"module bank (input ck, input d, output q); {chain('m', 'ck', 4, 'd')} BUF_X8 b (.A(m), .Y(q)); endmodule"
    body = "bank u (.ck(c0), .d(n50), .q(uq)); DFF_X1 after (.CK(c1), .D(uq));"
    opened(datapath(period=900, sdc=HOLD, body=body, modules=module, hierarchical=True))
    repaired(max_buffer_percent=100)
    assert any(name.startswith("u/hold") for name in cells(host))


def fail_after_the_edits(host, monkeypatch):
    measure, calls = RepairWriter.measure, []

    def fails(writer, ends):
        if calls.append(ends) or len(calls) > 1:
            raise EspalierError("planted")
        return measure(writer, ends)

    with monkeypatch.context() as patch, pytest.raises(EspalierError, match="planted"):
        patch.setattr(RepairWriter, "measure", fails)
        repair(host)


@pytest.mark.parametrize("is_routed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_access_points_come_back_after_a_failure_and_follow_later_edits(is_routed, host, opened, monkeypatch):
    def route():
        run_command(host, "global_route", {})
        host.call("estimate_parasitics", "-global_routing")

    def points():
        script = """lmap term [[ord::get_db_block] getITerms] {
            list [$term getName] [lmap point [$term getPrefAccessPoints] { $point getPoint }] }"""
        return sorted(host.call_list("eval", script))

    opened(datapath())
    host.call("pin_access", "-min_access_points", 1)
    if is_routed:
        route()
    before = points()
    fail_after_the_edits(host, monkeypatch)
    assert points() == before
    route()
    assert repair(host)["resized"], "newer builds crash here if they keep the shapes of a cell that was turned back"


def test_routes_follow_the_edits_and_come_back_after_a_failure(host, opened, repaired, monkeypatch):
    opened(datapath())
    run_command(host, "global_route", {})
    host.call("estimate_parasitics", "-global_routing")

    def state():
        return cells(host), sorted(host.dump("write_guides").split(b")")), round(slack(host), 2)

    before = state()
    fail_after_the_edits(host, monkeypatch)
    assert state() == before
    repaired()
    assert slack(host) > before[2] + 50
    nets = """lmap net [[ord::get_db_block] getNets] {
        if {[$net isSpecial] || [$net getTermCount] < 2} continue; llength [$net getGuides] }"""
    assert "0" not in host.call_list("eval", nets)


@pytest.mark.parametrize("period", [420, 1500])
def test_a_result_that_the_host_finds_worse_is_not_kept(period, host, opened, monkeypatch):
    opened(datapath(period, registers=8, gates=40))
    before, measure, calls = cells(host), RepairWriter.measure, []

    def worse_after_the_edits(writer, ends):
        calls.append(found := measure(writer, ends))
        return found._replace(violations=found.violations + 1000 * (len(calls) > 1))

    monkeypatch.setattr(RepairWriter, "measure", worse_after_the_edits)
    if period > 1000:
        assert repair(host, effort=0.2)["resized"] == 0
    else:  # the stock command may do better
        with pytest.raises(Declined, match="no gain"):
            repair(host, effort=0.2)
    assert cells(host) == before and len(calls) > 1


REFUSED = {
    1001: {"body": "NAND2_X1 l0 (.A(din), .B(b), .Y(a)); NAND2_X1 l1 (.A(en), .B(a), .Y(b));"},
    1006: {"body": "BUF_X1 second (.A(din), .Y(n3));"},
    1008: {"sdc": "unset_propagated_clock clk"},
    1009: {"sdc": "set_false_path -through g5/Y"},
}


@pytest.mark.parametrize("number", REFUSED)
def test_what_our_timer_lacks_is_declined(number, host, opened):
    opened(datapath(registers=4, gates=12, **REFUSED[number]))
    before = cells(host)
    with pytest.raises(Declined) as refusal:
        repair(host)
    assert refusal.value.number == number and cells(host) == before


def test_the_hook_takes_margins_in_the_users_unit_and_hands_over_what_it_must(host, opened, logged):
    opened(datapath(period=1500, registers=8, gates=30))
    host.call("set", "::env(ESPALIER_STEPS)", "repair")
    host.call("source", resource("tcl/hook.tcl"))
    wanted = slack(host, "min") + 20
    host.call("set_cmd_units", "-time", "ns")
    assert (
        host.call("repair_timing", "-hold_margin", wanted / 1000, "-skip_last_gasp", "-max_buffer_percent", 90) == "1"
    )
    assert wanted <= 1000 * slack(host, "min") < wanted + 20 and "added" in logged(1010)
    host.call("eval", "set_dont_touch [get_nets *]; set_dont_touch [get_cells *]")
    host.call("repair_timing", "-hold", "-hold_margin", f"{wanted + 40:.0f}ps", "-effort", 0.5)
    assert "stock" in logged(1014)
    host.call("eval", "set_false_path -through r1/Q; repair_timing -setup")
    assert "stock repair_timing" in logged(550) and "-through r1/Q" in logged(550)


def test_a_replay_gives_the_same_result(host, opened, espalier_cli, tmp_path):
    opened(datapath(sdc=HOLD))
    repair(host, effort=0.3, save_replay=tmp_path / "repair.replay")
    assert "SAME" in espalier_cli("replay", "repair.replay", cwd=tmp_path).stdout


@pytest.mark.parametrize("bound", ["", "max_skew", "false path"])
def test_registers_change_clock_nets_only_where_skew_is_free(bound, host, opened, repaired):
    opened(Chip(chain("s", "clk", 120), CLOCK + "set_input_delay -clock clk 300 din", size=48))
    run_command(host, "clock_tree_synthesis", {"effort": 0.2} | ({"max_skew": 200} if bound == "max_skew" else {}))
    host.call("eval", "set_false_path -from sel" if bound == "false path" else "")
    margin = slack(host, "min") - 5
    late = "[[[[[ord::get_db_block] findITerm s_60/CK] getNet] getFirstOutput] getInst]"
    host.call("eval", f"{late} swapMaster [[ord::get_db] findMaster BUF_X1]")
    before = cells(host)
    repaired(hold=True, hold_margin=margin)
    after = cells(host)
    clocks = [{name: re.findall(r"clk\S*", side[name][3]) for name in before} for side in (before, after)]
    assert (clocks[0] != clocks[1]) == (not bound)


def test_a_leaf_whose_registers_fit_round_it_goes_unless_it_is_fixed(host, opened, repaired, monkeypatch):
    opened(Chip(chain("s", "clk", 120), CLOCK + "set_max_fanout 8 [current_design]", size=48))
    run_command(host, "clock_tree_synthesis", {"effort": 0.2})
    block = "[ord::get_db_block]"
    slow = f"[[[[{block} findITerm s_60/CK] getNet] getFirstOutput] getInst]"  # which widens the range of slews
    host.call("eval", f"{slow} swapMaster [[ord::get_db] findMaster BUF_X1]")
    host.call("eval", "create_ndr -name wide -width *2")  # newer estimators fail on a rule that has no layer
    host.call("eval", f"set rule [{block} findNonDefaultRule wide]; foreach net [{block} getNets] "
              "{ if {[string match clk* [$net getName]]} { $net setNonDefaultRule $rule } }")  # fmt: skip

    def state():
        nets = f"lmap net [{block} getNets] {{ list [$net getName] [$net getSigType] [$net getNonDefaultRule] }}"
        return cells(host), sorted(host.call_list("eval", nets))

    def tree(status):
        names = [name for name in cells(host) if name.startswith("clkbuf")]
        for name in names:
            host.call("eval", f"[{block} findInst {name}] setPlacementStatus {status}")
        return len(names)

    built, before = tree("PLACED"), state()
    fail_after_the_edits(host, monkeypatch)
    assert state() == before
    tree("FIRM")
    repair(host)
    assert tree("PLACED") == built
    repaired()
    assert tree("PLACED") < built
    assert host.call("espalier::host::repair_violations") == "0"


def test_the_path_before_a_latch_that_borrows_is_repaired(host, opened, repaired):
    slow = "".join(f"BUF_X1 b{at} (.A(m{at}), .Y(m{at + 1}));" for at in range(20))
    body = (
        TREE + chain("m0", "c0", 1) + slow + "LATCHN_X1 l (.CK(c0), .D(m20), .Q(held));" + chain("z", "c0", 1, "held")
    )
    opened(Chip(body, "create_clock -name clk -period 500 clk; set_propagated_clock clk", size=32))
    assert slack(host) < -50
    repaired()
    assert slack(host) >= 0


def test_a_design_with_no_timed_path_is_left_alone(host, opened):
    opened(Chip("BUF_X8 a (.A(din), .Y(n)); BUF_X8 b (.A(n), .Y(dout));", CLOCK + "set_propagated_clock clk", size=16))
    before = cells(host)
    assert repair(host)["added_area"] == 0 and cells(host) == before
