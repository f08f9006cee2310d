"""The plugin's steps, in the real LibreLane."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

PAGE = Path(__file__).resolve().parents[2] / "docs" / "librelane.md"
STOCK_ROUTER = "GRT-0018"  # its total wire length


def step(run, name):
    (folder,) = run.glob(f"*-{name}")
    return folder


def log_of(folder):
    return "".join(path.read_text() for path in sorted(folder.rglob("*.log")))


def metrics_of(run):
    return json.loads((run / "final" / "metrics.json").read_text())


def test_every_step_that_routes_is_substituted_in_every_flow(librelane):
    from librelane.flows import Flow
    from librelane.steps import OpenROAD

    def calls_global_route(kind):
        if inner := getattr(kind, "Steps", None):
            return any(map(calls_global_route, inner))
        if not issubclass(kind, OpenROAD.OpenROADStep) or kind.id.startswith("Espalier."):
            return False
        return "common/grt.tcl" in Path(kind.get_script_path(None)).read_text()

    assert "librelane_plugin_espalier" in librelane.discovered_plugins
    for ours, stock in ("Espalier", "Classic"), ("EspalierVHDL", "VHDLClassic"), ("EspalierChip", "Chip"):
        steps, stock_steps = Flow.factory.get(ours).Steps, Flow.factory.get(stock).Steps
        assert len(steps) == len(stock_steps)
        assert sum(map(calls_global_route, stock_steps)) == 5
        assert not any(map(calls_global_route, steps))


def test_the_tree_keeps_to_the_buffer_lists_and_fills_the_report(mixer_run):
    cts, metrics = step(mixer_run, "espalier-cts"), metrics_of(mixer_run)
    report = (cts / "cts.rpt").read_text()
    cells = {name: int(count) for name, count in re.findall(r"(BUF_\w+): (\d+)", report)}
    assert "Total number of Sinks: 266." in report
    assert (
        sum(cells.values())
        == metrics["cts__espalier__buffers"]
        == metrics["design__instance__count__class:clock_buffer"]
    )
    assert cells.pop("BUF_X16") == 1
    assert set(cells) <= {"BUF_X2", "BUF_X4"}
    assert sum(cells.values()) >= 266 / 16, "ESPALIER_CTS_ARGS limits the clusters"
    assert (metrics["cts__engine"], metrics["global_route__engine"]) == ("espalier", "espalier")
    assert "CTS-0008" not in log_of(cts)


def test_the_tree_is_built_for_the_slow_corner(mixer_run):
    assert log_of(step(mixer_run, "espalier-cts")).count("Reading timing models for corner") == 3
    assert metrics_of(mixer_run)["cts__espalier__balanced_period"] > 1.3 * 440, "the typical corner reaches 440 ps"


def test_routes_are_chosen_with_the_wire_rc(mixer_run):
    log = log_of(step(mixer_run, "espalier-globalrouting"))
    assert "ESP-0200" in log
    assert "ESP-0203" not in log


def test_the_repair_steps_leave_our_routes(mixer_run):
    for name in "espalier-repairdesignpostgrt", "espalier-resizertimingpostgrt":
        log = log_of(step(mixer_run, name))
        assert (log.count("+ global_route"), log.count("ESP-0200"), log.count(STOCK_ROUTER)) == (2, 2, 0)
    metrics = metrics_of(mixer_run)
    assert metrics["global_route__vias"] == metrics["global_route__espalier__vias"] > 1000


@pytest.mark.slow
def test_our_timing_repair_answers_both_resizer_steps_and_a_job_takes_its_options(mixer, espalier_cli, tmp_path):
    flags = ["--from", "OpenROAD.DetailedPlacement", "--to", "Espalier.ResizerTimingPostGRT"]
    flags += ["--skip", "OpenROAD.STAMidPNR*", "--skip", "OpenROAD.CheckAntennas"]
    options = {"ESPALIER_CTS_ARGS": "-effort 0.2", "ESPALIER_REPAIR_ARGS": "-max_passes 3 -verbose"}
    run = mixer.run("repair", *flags, meta={"flow": "Espalier"}, RUN_POST_GRT_RESIZER_TIMING=True, **options)
    espalier_cli("run", run, "--stop-after", "cts", cwd=tmp_path)
    logs = [log_of(step(run, f"*-resizertimingpost{name}")) for name in ("cts", "grt")]
    for log in *logs, (tmp_path / "results/flow.log").read_text():
        assert [text in log for text in ("ESP-1010", "Sweep 3:", "ESP-0550", "Sweep 4:")] == [True, True, False, False]


def test_the_documented_substitutions_obey_run_cts_from_a_linked_plugin(librelane, mixer, espalier_cli, tmp_path):
    """As under Nix: `-S` hides a checkout's `espalier` from LibreLane's Python, and the engine has to be found."""
    *_, config = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE.read_text(), re.DOTALL))
    (tmp_path / "librelane_plugin_espalier").symlink_to(espalier_cli("path", "librelane", cwd=tmp_path).stdout.strip())
    run = mixer.run(
        "linked",
        *("--from", "Espalier.CTS", "--to", "Espalier.ResizerTimingPostGRT", "--skip", "OpenROAD.*"),
        *("--skip", "Espalier.*Antennas"),
        meta=config["meta"],
        python=(sys.executable, "-S"),
        env={"PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(librelane.__file__).parents[1])])},
        RUN_CTS=False,
        RUN_POST_CTS_RESIZER_TIMING=False,
        ESPALIER_STEPS="cts, layers",
    )
    assert len(list(run.glob("*-espalier-*"))) == 7
    assert [path.parent for path in run.glob("*/*.odb")] == [step(run, "espalier-globalrouting")]
    assert STOCK_ROUTER in log_of(step(run, "espalier-globalrouting"))
    assert metrics_of(run)["global_route__engine"] == "openroad+espalier"


@pytest.mark.slow
def test_a_wrong_option_stops_the_flow_with_our_message(mixer):
    run = mixer.run(
        "wrong", "--only", "Espalier.CTS", meta={"flow": "Espalier"}, ESPALIER_CTS_ARGS="-efort 2", status=2
    )
    assert re.search(r"ESPALIER_CTS_ARGS.*-efort", (run / "error.log").read_text())


@pytest.mark.slow
def test_with_no_steps_a_resumed_run_is_stock_s_and_either_can_be_read(mixer, espalier_cli, tmp_path):
    flags = ["--skip", "OpenROAD.STAMidPNR*", "--skip", "OpenROAD.ResizerTimingPostCTS"]
    start = ["--from", "OpenROAD.DetailedPlacement"]
    stock = mixer.run("stock", *flags, *start, "--to", "OpenROAD.GlobalRouting", meta={})
    flags += ["--flow", "Espalier", "-c", "ESPALIER_STEPS=none"]
    ours = mixer.run("none", *flags, *start, "--to", "Espalier.CTS", meta={})
    state = step(ours, "espalier-cts") / "state_out.json"
    mixer.run("none", *flags, "--only", "Espalier.GlobalRouting", meta={}, state=("-i", state))
    assert len({(step(run, "globalrouting") / "after_grt.guide").read_text() for run in (stock, ours)}) == 1
    assert metrics_of(ours)["cts__engine"] == "openroad"
    assert "PASS" in espalier_cli("verify", stock, cwd=tmp_path).stdout
    espalier_cli("run", stock, "--steps", "none", "--stop-after", "route", cwd=tmp_path)
    espalier_cli("view", stock, "--png", "chip.png", cwd=tmp_path)


@pytest.mark.slow
def test_the_detailed_router_gets_fitted_guides(mixer, mixer_run):
    """One iteration shows the guides that it was given."""
    state = ("-i", step(mixer_run, "espalier-resizertimingpostgrt") / "state_out.json")
    flags = ("--only", "OpenROAD.DetailedRouting", "-c", "DRT_OPT_ITERS=0", "-c", "DRT_THREADS=1")
    flags += ("-c", "ESPALIER_STEPS=cts,route")
    counts = []
    for flow in "Classic", "Espalier":
        log = log_of(mixer.run(f"detail-{flow}", *flags, meta={"flow": flow}, state=state))
        counts.append(int(re.search(r"Number of guides: +(\d+)", log)[1]))
    assert counts[1] < counts[0] - 500, "those on the layer of the pins are hidden"


@pytest.mark.slow
def test_a_tile_is_routed_in_detail_by_default(tile):
    flags = ["--from", "Espalier.CTS", "--to", "OpenROAD.DetailedRouting", "--skip", "OpenROAD.STAMidPNR*"]
    off = {"RUN_POST_CTS_RESIZER_TIMING": False, "RUN_ANTENNA_REPAIR": False}
    run = tile.run("detail", *flags, meta={"flow": "Espalier"}, DRT_THREADS=1, **off)
    log = log_of(step(run, "openroad-detailedrouting"))
    assert "ESP-1113" in log and not re.search("ESP-0550|ESP-0203|DRT-0199", log)
    assert metrics_of(run)["route__drc_errors"] == 0


def test_gcd_on_sky130_passes_antenna_repair(gcd):
    flags = ["--from", "Espalier.CTS", "--to", "OpenROAD.RepairAntennas", "--skip", "OpenROAD.STAMidPNR*"]
    flags += ["--skip", "OpenROAD.CheckAntennas"]
    run = gcd.run("short", *flags, meta={"flow": "Espalier"})
    repair = log_of(step(run, "openroad-resizertimingpostcts"))
    assert (repair.count("ESP-1010"), "ESP-0550" in repair) == (2, False), "setup and hold are each a call"
    assert "sky130_fd_sc_hd__clkbuf_16: 1" in (step(run, "espalier-cts") / "cts.rpt").read_text()
    assert STOCK_ROUTER not in log_of(run)
    metrics = metrics_of(run)
    assert (metrics["global_route__engine"], metrics["antenna__violating__nets"]) == ("espalier", 0)
    assert metrics["repair__espalier__hold_wns"] >= 100, "PL_RESIZER_HOLD_SLACK_MARGIN holds"
    assert metrics["cts__espalier__buffers"] > 35 / 10, "MAX_FANOUT_CONSTRAINT holds"


@pytest.mark.slow
def test_gcd_on_sky130_routes_clean_with_every_optional_step(gcd, espalier_cli, openroad_exe, tmp_path):
    (script := tmp_path / "probe.py").write_text("import odb")
    probe = [openroad_exe, "-exit", "-python", script, "argument"]
    if subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("LibreLane's diode steps need an OpenROAD whose Python has arguments and `odb`")
    flags = ["--from", "OpenROAD.DetailedPlacement", "--to", "OpenROAD.RCX", "--skip", "OpenROAD.STAMidPNR*"]
    flags += ["--skip", "Odb.Re*", "--skip", "Odb.CellFrequencyTables"]
    repairs = ("RUN_POST_GRT_DESIGN_REPAIR", "RUN_POST_GRT_RESIZER_TIMING", "RUN_HEURISTIC_DIODE_INSERTION")
    run = gcd.run(
        "full", *flags, meta={"flow": "Espalier"}, DIODE_ON_PORTS="in", DRT_THREADS=1, **dict.fromkeys(repairs, True)
    )
    assert (log_of(run).count("[INFO ESP-0200]") >= 7, STOCK_ROUTER in log_of(run)) == (True, False)
    metrics = metrics_of(run)
    assert (metrics["route__drc_errors"], metrics["antenna__violating__nets"]) == (0, 0)
    assert metrics["design__instance__count__class:antenna_cell"] > 30
    assert "PASS" in espalier_cli("verify", run, cwd=tmp_path).stdout
    espalier_cli("view", run, "--png", "chip.png", cwd=tmp_path)
