"""`espalier run`, on the real OpenROAD. Most of these leave the work to stock, since the flow is what they test."""

import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import filelock
import numba
import numpy as np
import pytest

from espalier.core.errors import EspalierError, InputError
from espalier.engine.compile_notice import announce_compiling
from espalier.host.link.session import open_openroad
from espalier.tools import progress
from espalier.tools.flow import compiling_seconds, run_flow
from espalier.tools.job import Settings
from espalier.tools.job_file import read_job_file
from espalier.tools.job_keys import make_job
from espalier.tools.results import read_results

QUICK = Settings(steps=(), stop_after="cts", repair_args="-hold")


@pytest.fixture
def design(example):
    return make_job(read_job_file(example / "chip.toml"))[0]


@pytest.fixture
def flow(tmp_path, openroad_exe):
    def run(design, settings=QUICK, folder=tmp_path / "out"):
        return run_flow(design, settings, folder, openroad=openroad_exe, progress=progress.Progress())

    return run


def rewritten(path, folder, pattern, replacement):
    (copy := folder / path.name).write_text(re.sub(pattern, replacement, path.read_text()))
    return copy


def test_the_figures_are_those_that_openroad_reports_for_the_saved_files(example_results, example, openroad):
    log = openroad(f"""
        read_liberty {{{example}/typical.lib}}
        read_db {{{example_results}/routed.odb}}
        read_sdc {{{example_results}/routed.sdc}}
        read_spef {{{example_results}/routed.spef}}
        report_worst_slack -max -digits 3
        report_worst_slack -min -digits 3
        report_power -digits 6
        foreach pin [all_registers -clock_pins] {{ report_arrival $pin }}
        puts "period [get_property [get_clocks clk] period]"
    """)
    results = read_results(example_results)
    figures = results.figures
    setup, hold = map(float, re.findall(r"worst slack m.. (\S+)", log))
    period = float(re.search(r"^period (\S+)", log, re.MULTILINE)[1])
    arrivals = [(float(early) + float(late)) / 2 for early, late in re.findall(r"\(clk \^\) r (\S+):(\S+)", log)]
    assert len(arrivals) == 266
    expected = {"setup_slack_ps": setup, "hold_slack_ps": hold, "period_ps": period - setup}
    expected |= {"latency_ps": max(arrivals), "skew_ps": max(arrivals) - min(arrivals)}
    assert {name: figures[name] for name in expected} == pytest.approx(expected, abs=0.05)

    port_net = re.search(r"\*(\d+) clk\n", spef := (example_results / "routed.spef").read_text())[1]
    port_wire_mw = float(re.search(rf"\*D_NET \*{port_net} (\S+)", spef)[1]) * 1e3 / period  # pF at 1 V
    timer_mw = float(re.search(r"^Clock +\S+ +\S+ +\S+ +(\S+)", log, re.MULTILINE)[1]) * 1e3
    assert port_wire_mw < figures["clock_power_mw"] - timer_mw < port_wire_mw + 30 / period  # and 30 fF of pins

    nets = (example_results / "routed.def").read_text().partition("\nNETS ")[2]
    assert figures["vias"] == len(re.findall(r" VIA\d\d\b", nets))
    routed = re.findall(r"nets: ([\d.]+) um of wire", (example_results / "flow.log").read_text())[-1]
    assert figures["wire_um"] == pytest.approx(float(routed), rel=0.01)
    assert 0 < figures["clock_wire_um"] < figures["wire_um"] / 2
    assert (results.name, results.clock, results.parasitics) == ("mixer", "clk", "extracted")


def test_lef_liberty_def_and_sdc_are_enough(espalier_cli, example, tmp_path):
    chip = shutil.copytree(example, tmp_path / "a {chip} [exit] $x \u00e9\u82af")
    files = {"--lef": ["tech.lef", "cells.lef"], "--lib": ["typical.lib"], "--def": ["placed.def"]}
    flags = [word for flag, names in files.items() for word in (flag, *(chip / name for name in names))]
    flags += ["--sdc", chip / "constraints.sdc", "--out", chip / "out", "--steps", "none", "--stop-after", "route"]
    result = espalier_cli("run", *flags, cwd=tmp_path)
    assert "timing assumes the LEF's values for M3" in result.stderr
    assert re.search(r"^Global routing: [\d.]+ s$", result.stderr, re.MULTILINE)
    assert re.search(r"^Period +\d{3}\.\d +ps$", result.stdout, re.MULTILINE)
    assert "estimates from the global routes" in result.stdout
    assert [path.name for path in tmp_path.iterdir()] == [chip.name]

    layout = (chip / "out" / "guided.def").read_text()
    assert "clkbuf" in layout
    assert re.search(r"- VDD \( \* VDD \)", layout), "every cell, new ones too, is on the power net"


def test_an_odb_gives_the_same_as_its_def(flow, design, example_host, tmp_path):
    example_host.call("write_db", odb := tmp_path / "placed.odb")
    flow(design, folder=tmp_path / "def")
    results = flow(replace(design, placed=odb, is_odb=True, lef=()))
    assert (tmp_path / "out" / "clocked.def").read_text() == (tmp_path / "def" / "clocked.def").read_text()
    assert read_results(results.folder) == results
    assert "wire_um" not in results.figures


def test_setup_is_timed_at_the_slow_corner(flow, design, example):
    corners = {"tt": (example / "typical.lib",), "ss": (example / "slow.lib",)}
    assert flow(replace(design, liberty=(), corners=corners)).figures["period_ps"] > 1.3 * 440


@pytest.mark.slow
def test_a_real_chip_with_diodes_routes_clean(espalier_cli, shared, tmp_path):
    pdk, chip = shared / "chips/pdk/sky130hd", shared / "chips/designs/gcd_sky130hd"
    (tmp_path / "setup.tcl").write_text(f"""
        source {{{shared}/chips/load.tcl}}
        source {{{pdk}/platform.tcl}}
        apply_platform
    """)
    flags = ["--lef", pdk / "tech.lef", pdk / "cells.lef", "--corner", "a", pdk / "typ.lib.gz"]
    flags += ["--corner", "b", pdk / "typ.lib.gz", "--def", chip / "placed.def.gz", "--sdc", chip / "constraints.sdc"]
    espalier_cli("run", *flags, "--setup", "setup.tcl", "--rcx-rules", pdk / "rcx.rules", cwd=tmp_path)
    results = read_results(tmp_path / "results")
    assert (results.figures["drc_violations"], results.figures["antenna_violations"]) == (0, 0)
    assert results.parasitics == "extracted"


def test_the_period_is_that_of_the_clock_with_most_registers(flow, design, tmp_path):
    sdc = tmp_path / "two.sdc"
    sdc.write_text("""
        create_clock -name a_few -period 50 [get_pins history_gate/GCK]
        create_clock -name most -period 900 [get_ports clk]
        set_clock_groups -asynchronous -group a_few -group most
    """)
    results = flow(replace(design, sdc=sdc))
    assert results.clock == "most"
    assert 400 < results.figures["period_ps"] < 500
    assert results.figures["setup_slack_ps"] < 0


@pytest.mark.parametrize(
    ("field", "pattern", "replacement", "message"),
    [
        ("placed", r"(- g1 \S+) \+ PLACED[^;]*", r"\1 ", "g1 is not placed. Run global_placement"),
        ("placed", r"- g1 XOR2_X1", "- g1 XOR9", r"Cannot read \S+placed.def(.|\n)*XOR9"),
        ("sdc", r"(?s).+", "", "No clock of .* reaches a register. Define one with create_clock"),
        ("sdc", r"set_load", "set_lod", r"Cannot read \S+constraints.sdc.*set_lod"),
    ],
)
def test_a_bad_design_is_explained(flow, design, tmp_path, field, pattern, replacement, message):
    broken = replace(design, **{field: rewritten(getattr(design, field), tmp_path, pattern, replacement)})
    with pytest.raises(EspalierError, match=f"Reading the design failed.*{message}"):
        flow(broken)


def test_a_routed_design_is_refused(flow, design, example_results):
    with pytest.raises(EspalierError, match="routed already"):
        flow(replace(design, placed=example_results / "routed.def"))


def test_no_wire_rc_at_all_names_the_fix(flow, design, tmp_path):
    tech = rewritten(design.lef[0], tmp_path, r"CAPACITANCE.*", "")
    with pytest.raises(EspalierError, match="Give a setup script that calls set_layer_rc"):
        flow(replace(design, lef=(tech, design.lef[1]), setup=()))


def test_a_failure_keeps_earlier_results_and_success_replaces_them_all(flow, design, example_results, tmp_path):
    out = shutil.copytree(example_results, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(EspalierError, match=r"Clock tree failed(.|\n)*-no_such(.|\n)*unfinished/flow.log"):
        flow(design, replace(QUICK, steps=("cts",), cts_args="-no_such"))
    with pytest.raises(InputError, match="would replace the input"):
        flow(replace(design, sdc=out / "routed.sdc"))
    with filelock.FileLock(out / ".lock"), pytest.raises(InputError, match="Another run"):
        flow(design)
    assert {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()} == before

    flow(design)
    assert {path.name for path in out.glob("*.def")} == {"clocked.def"}
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_run_leaves_no_openroad(example, openroad_exe, tmp_path, number, status):
    (tmp_path / "hang.tcl").write_text("exec echo [pid] > pid.tmp; file rename pid.tmp pid; after 100000")
    command = [sys.executable, "-m", "espalier", "run", example, "--openroad", openroad_exe, "--setup", "hang.tcl"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (a background job ignores it)
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as run:
        while not (tmp_path / "pid").exists():
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.05)
        run.send_signal(number)
        assert "Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == status
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize(
    ("side", "line", "state"),
    [
        ("stock", r"Number of violations = (\d+)\.", "pass 1 left {} violations"),
        ("espalier", r"Round 1: (\d+) nets are in conflict\.", "round 1, {} nets in conflict"),
    ],
)
def test_a_long_step_shows_what_the_router_is_doing(example_comparison, tmp_path, monkeypatch, side, line, state):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    first_pass = re.match(rf"(?s).*?{line}\n", (example_comparison / side / "flow.log").read_text())
    (log := tmp_path / "log").write_text(first_pass[0])
    with progress.Progress(stream=(shown := io.StringIO())).step("Detailed routing", log):
        while "..." not in shown.getvalue():
            time.sleep(0.05)
    assert re.search(rf"Detailed routing \.\.\. \d+ s, {state.format(first_pass[1])}\n", shown.getvalue())


@pytest.mark.parametrize(
    ("change", "message"), [({"format": 2}, "Upgrade"), ({"kind": "x"}, "not from"), ({"design": 1}, "damaged")]
)
def test_results_that_cannot_be_read_are_refused(example_results, tmp_path, change, message):
    values = json.loads((example_results / "results.json").read_text())
    Path(tmp_path, "results.json").write_text(json.dumps(values | change))
    with pytest.raises(InputError, match=message):
        read_results(tmp_path)


def test_the_log_says_how_long_compiling_took(tmp_path):
    log = tmp_path / "flow.log"
    with open_openroad(log=log) as host:
        with announce_compiling(host):
            pass
        assert compiling_seconds(log) == 0
        start = time.monotonic()
        with announce_compiling(host):
            numba.njit(lambda count: np.arange(count).sum())(3)
        assert 0 < compiling_seconds(log) <= time.monotonic() - start + 0.05
