"""The table by register, the log and the schedule as SDC, against what the timer says."""

import csv
import re

import numpy as np
import pytest

from espalier.core.errors import InputError
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad

from .chips import Chip, chain
from .test_useful_skew import TIGHT, rings

CORNERS = ("slow", "typical")
EXCEPTIONS = """
    set_input_delay 100 -clock clk din
    set_false_path -through [get_pins b1_g3/Y]
    set_multicycle_path 2 -from [get_cells a2_r]
"""
AWKWARD = ["a[0]", "b$x{", "c/d", "e*", "ef", '"g;', "{i}", "-j", "=1+1", "@k,l", "[exit]"]


def table(host, folder):
    """The rows by pin and corner, with times as numbers."""
    run_command(host, "report", {"csv": folder / "table.csv", "file": folder / "report.txt"})
    with (folder / "table.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {
        (row["pin"], row["corner"]): {k: float(v or "nan") if k.endswith("_ps") else v for k, v in row.items()}
        for row in rows
    }


def shifts(host, folder):
    return {pin: row["shift_ps"] for (pin, _), row in table(host, folder).items()}


def timer_slacks(host, pin, corner):
    """In the order of the table's checks."""
    script = "{tcl::mathfunc::min inf {*}[lmap end [find_timing_paths {*}$args] {expr {[$end slack] * 1e12}}]}"
    return {
        f"{check}_{way}": float(host.call("apply", f"args {script}", *ends, "-path_delay", side, "-corner", corner))
        for check, side in (("setup", "max"), ("hold", "min"))
        for way, ends in (("in", ("-to", pin.replace("CK", "D"))), ("out", ("-from", pin)))
    }


def delay_clock_pins(host, delays):
    """Add to the delay of the wire into each (pin, corner)."""
    script = """{pin corner extra} {
        set corner [lindex [espalier::host::corners] [lsearch -exact [espalier::host::corner_names] $corner]]
        foreach edge [espalier::host::drain [[lindex [[get_pins $pin] vertices] 0] in_edge_iterator]] {
            if {[$edge role] ne "wire"} continue
            foreach arc [$edge timing_arcs] { foreach side {min max} {
                lappend ::changes [list $edge $arc $corner $side [expr {[$edge arc_delay $arc $corner $side] + $extra}]]
            } }
        }
    }"""
    for (pin, corner), extra in delays.items():
        host.call("apply", script, pin, corner, extra * 1e-12)
    host.call("eval", "foreach change $::changes { sta::set_arc_delay {*}$change }; sta::arrivals_invalid")


def test_a_later_process_gives_the_timers_slacks_and_what_balance_would_give_back(
    host, opened, logged, openroad_exe, example, tmp_path
):
    opened(rings((14, 3, 3), TIGHT + EXCEPTIONS, corners=CORNERS))
    figures = run_command(host, "clock_tree_synthesis", {"effort": 0.3})
    host.call("eval", "write_db tree.odb; write_sdc tree.sdc")
    with open_openroad(openroad_exe, log=tmp_path / "later.log") as later:
        later.call("define_corners", *CORNERS)
        for corner in CORNERS:
            later.call("read_liberty", "-corner", corner, example / f"{corner}.lib")
        later.call("read_db", tmp_path / "tree.odb")
        assert all(np.isnan(row["setup_in_spent_ps"]) for row in table(later, tmp_path).values())
        assert "The timer does not see this tree" in (tmp_path / "report.txt").read_text()
        later.call("read_sdc", tmp_path / "tree.sdc")
        later.call("source", example / "setup.tcl")
        later.call("estimate_parasitics", "-placement")
        rows = table(later, tmp_path)
        assert len(rows) == 2 * figures["sinks"]
        sample = [key for key in rows if re.match(r"[abc][0-2]_r|idle_[01]/", key[0])]
        skewed = {key: timer_slacks(later, *key) for key in sample}
        delay_clock_pins(later, {key: -row["shift_ps"] for key, row in rows.items()})
        balanced = {key: timer_slacks(later, *key) for key in sample}
        assert max(abs(row["shift_ps"]) for row in table(later, tmp_path).values()) < 0.2
        later.call("eval", "sta::remove_delay_slew_annotations; set_timing_derate -late 1.1")
        derated = table(later, tmp_path)["b0_r/CK", "slow"]
        for check, slack in timer_slacks(later, "b0_r/CK", "slow").items():
            assert derated[f"{check}_slack_ps"] == pytest.approx(slack, abs=0.1)

    for key in sample:
        for check, slack in skewed[key].items():
            expected = [slack, balanced[key][check] - slack] if np.isfinite(slack) else [np.nan] * 2
            found = [rows[key][f"{check}_{what}_ps"] for what in ("slack", "spent")]
            assert found == pytest.approx(expected, abs=0.3, nan_ok=True), (key, check)
    late = rows["b0_r/CK", "slow"]
    assert late["setup_in_spent_ps"] < -5 < 5 < late["hold_in_spent_ps"]
    assert late["reached_ps"] == pytest.approx(late["latency_ps"], abs=3)
    asked = [row for row in rows.values() if row["reason"] == "setup"]
    assert asked and all(row["pin"][:5] in row["path_from"] + row["path_to"] for row in asked)

    built = {pin: row["reached_ps"] - row["balanced_ps"] for (pin, _), row in rows.items()}
    early, least, late = map(
        int, re.search(r"(\d+) are clocked more than (\d+) ps early and (\d+)", logged(614)).groups()
    )
    for count, sign in (early, -1), (late, 1):
        beyond = sign * np.array([*built.values()]) - least
        assert (beyond > 0.1).sum() <= count <= (beyond > -0.1).sum()
    assert figures["scheduled_sinks"] == early + late > 3
    named = re.findall(r"(\S+/CK) \(", logged(614))
    assert [built[pin] for pin in named] == pytest.approx([min(built.values()), max(built.values())], abs=0.2)
    assert re.search(
        r"Latency .* at corner slow\n.*\n +Latency .* at corner typical", (tmp_path / "report.txt").read_text()
    )


def test_the_schedule_fed_back_gives_the_same_skew_and_an_edit_moves_its_register(host, opened, tmp_path):
    opened(rings((12, 10, 10), TIGHT + "set_clock_latency -source 200 clk"))
    first = run_command(host, "clock_tree_synthesis", {})
    before = shifts(host, tmp_path)
    run_command(host, "report", {"sdc": (path := tmp_path / "schedule.sdc"), "registers": 0})
    text = path.read_text()
    line, value = re.search(r"set_clock_latency (\S+) \[get_pins \{idle_7/CK\}\]", text).group(0, 1)
    path.write_text(text.replace(line, line.replace(value, str(float(value) + 40), 1)))
    host.call("read_sdc", path)
    second = run_command(host, "clock_tree_synthesis", {})
    after = shifts(host, tmp_path)
    assert after.pop("idle_7/CK") - before.pop("idle_7/CK") == pytest.approx(40, abs=10)
    moved = np.array([[before[pin], after[pin]] for pin in before])
    assert np.ptp(moved[:, 0]) > 30 and np.abs(moved[:, 0] - moved[:, 1]).mean() < 5
    assert second["model_period"] == pytest.approx(first["model_period"], rel=0.03)
    assert "set_clock_latency" not in re.sub(r".* -source .*", "", host.dump("write_sdc").decode()), "the tree is timed"


def test_awkward_names_stay_text_in_the_table_and_come_back_from_the_schedule(host, opened, tmp_path):
    odd = "".join(f"DFF_X1 \\{name} (.D(din), .CK(clk));\n" for name in AWKWARD)
    opened(Chip(chain("r", "clk", 40) + odd, "create_clock -name {c$[0]} -period 1000 clk"))
    run_command(host, "clock_tree_synthesis", {"effort": 0.1})
    pins = {pin for pin, _ in table(host, tmp_path)}
    assert pins >= {"'" * (name[0] in "=-@") + f"{name}/CK" for name in AWKWARD}
    run_command(host, "report", {"sdc": (path := tmp_path / "schedule.sdc"), "registers": 0})
    lines = path.read_text().splitlines()
    ours = [at for at, line in enumerate(lines) if "/CK" in line and "{r_" not in line]
    assert len(ours) == len(AWKWARD)
    for at in ours:
        _, value, target = lines[at].split(" ", 2)
        lines[at] = f"set_clock_latency {float(value) + 40 * ('ef/CK' not in target)} {target}"
    path.write_text("\n".join(lines) + "\n")
    host.call("read_sdc", path)
    run_command(host, "clock_tree_synthesis", {"effort": 0.3})
    after = {pin.removeprefix("'"): shift for pin, shift in shifts(host, tmp_path).items()}
    late = {pin.removesuffix("/CK") for pin, shift in after.items() if shift > after["r_0/CK"] + 20}
    assert late == set(AWKWARD) - {"ef"}
    assert "not found" not in (tmp_path / "openroad.log").read_text()


def test_the_log_says_why_a_tree_is_balanced_and_by_how_much_a_cap_is_missed(host, opened, logged):
    opened(Chip(chain("r", "clk", 60)))
    run_command(host, "clock_tree_synthesis", {"effort": 0.1})
    assert "The tree is balanced" in logged(615)
    figures = run_command(host, "clock_tree_synthesis", {"effort": 0.1, "max_skew": 0.001})
    assert "-max_skew 0.001 is taken as 0.001 ps" in logged(610)
    assert float(re.search(r"misses -max_skew .* by (\S+) ps", logged(616))[1]) == pytest.approx(
        figures["skew"], abs=0.2
    )


def test_the_table_follows_the_design_and_refuses_what_it_cannot_read(host, opened, tmp_path):
    opened(Chip(chain("r", "clk", 20) + chain("s", "clk2", 20), TIGHT + "create_clock -name other -period 900 clk2"))
    with pytest.raises(InputError, match="no clock schedule"):
        table(host, tmp_path)
    for net in "clk", "clk2":
        run_command(host, "clock_tree_synthesis", {"effort": 0.1, "clk_nets": [net]})
    host.call("eval", "odb::dbInst_destroy [[ord::get_db_block] findInst r_19]")
    assert sorted(row["clock"] for row in table(host, tmp_path).values()) == ["clk"] * 19 + ["other"] * 20
    for text, message in ('{"format": 2}', "format 2.*Upgrade"), ('{"format": 1, "pins": [[', "damaged"):
        host.call("espalier::host::store_schedule", text)
        with pytest.raises(InputError, match=message):
            table(host, tmp_path)
