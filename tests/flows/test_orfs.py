"""The include for OpenROAD-flow-scripts: on a small flow wired the same way, and on the real one if it is at hand."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import espalier
from espalier.cli.main import main
from espalier.core.errors import InputError
from espalier.tools.orfs import is_orfs, read_orfs

ROOT = Path(__file__).resolve().parents[2]
(LINE,) = set(re.findall(r"^include .*espalier path orfs.*", (ROOT / "docs/orfs.md").read_text("utf-8"), re.MULTILINE))

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs GNU make")


class Flow:
    def __init__(self, folder, openroad):
        self.folder = folder
        self.config = folder / "designs/example/mixer/config.mk"
        self.results = folder / "results/example/mixer/base"
        path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
        self.env = {name: value for name, value in os.environ.items() if name not in ("FLOW_HOME", "WORK_HOME")}
        self.env |= {"OPENROAD_EXE": str(openroad), "PATH": path, "ESPALIER_PYTHON": sys.executable}

    def add(self, *lines):
        self.config.write_text(self.config.read_text() + "\n".join(lines) + "\n")

    def make(self, *words, fails=False, **env):
        command = [shutil.which("make"), f"DESIGN_CONFIG={self.config}", *words]
        ran = subprocess.run(command, cwd=self.folder, env=self.env | env, capture_output=True, text=True)
        assert bool(ran.returncode) == fails, ran.stdout + ran.stderr
        return ran.stdout + ran.stderr

    def would_run(self, *words, **env):
        return re.findall(r"^env .* do-\d_(?:\d_)?(\w+)$", self.make("--dry-run", *words, **env), re.MULTILINE)

    def metrics(self):
        return {
            name: value
            for path in self.results.glob("do-*.json")
            for name, value in json.loads(path.read_text()).items()
        }


@pytest.fixture
def flow(tmp_path, example, openroad_exe, monkeypatch):
    for name in ("FLOW_HOME", "WORK_HOME"):
        monkeypatch.delenv(name, raising=False)
    folder = shutil.copytree(Path(__file__).with_name("small_flow"), tmp_path / "flow")
    (folder / "platforms/example/chip").symlink_to(example)
    return Flow(folder, openroad_exe)


def test_the_documented_line_stops_make_without_espalier(flow, tmp_path):
    flow.add(LINE)
    assert "Espalier is not installed" in flow.make(fails=True, PATH=str(tmp_path))


def test_one_line_switches_both_stages_on(flow, capsys):
    flow.add("ESPALIER_CTS_ARGS = -sink_clustering_size 12", LINE)
    log = flow.make()
    assert log.count("the platform's own hook ran") == 2
    assert "[INFO CTS-" not in log

    metrics = flow.metrics()
    assert metrics["cts__engine"] == metrics["globalroute__engine"] == "espalier"
    assert metrics["cts__engine__version"] == metrics["globalroute__engine__version"] == espalier.__version__
    for name in ("wirelength", "vias"):
        assert metrics[f"globalroute__global_route__{name}"] == round(metrics[f"globalroute__espalier__{name}"]) > 1000
    used = {cell: int(count) for cell, count in re.findall(r"^  (BUF_X\d+): (\d+)$", log, re.MULTILINE)}
    assert set(used) <= {"BUF_X4", "BUF_X8"} and sum(used.values()) >= 266 / 12
    assert f"Total number of Buffers Inserted: {sum(used.values())}." in log

    assert "the platform's own hook ran" in flow.make("do-5_2_route", "ESPALIER_STEPS=cts,repair,route")
    assert set(re.findall(r" (M[12])\n", (flow.results / "shown.guide").read_text())) == {"M2"}
    assert "0 violations" in flow.make("do-5_2_route")
    assert flow.metrics()["route__drc_errors"] == 0

    for given in (flow.config, flow.results):
        assert main(["verify", str(given)]) == 0, capsys.readouterr()
    assert flow.would_run() == []
    assert flow.would_run("ESPALIER_STEPS=none") == ["cts", "grt"]
    assert flow.would_run("ESPALIER_STEPS=route,cts,repair") == []
    assert flow.would_run(ESPALIER_STEPS="cts,repair") == ["grt"]
    assert flow.would_run(ESPALIER_ROUTE_ARGS="-allow_congestion") == ["grt"]
    assert flow.would_run("ESPALIER_CTS_ARGS=-objective skew") == ["cts", "grt"]


def test_switching_on_reruns_a_finished_design_and_none_is_stock(flow):
    flow.make()
    flow.add(LINE)
    assert flow.would_run() == ["cts", "grt"]
    log = flow.make("ESPALIER_STEPS=none")
    assert "[INFO CTS-" in log and "ESP-" not in log
    assert flow.metrics()["cts__engine"] == flow.metrics()["globalroute__engine"] == "openroad"
    assert flow.would_run(ESPALIER_STEPS="none", ESPALIER_CTS_ARGS="-objective skew") == []
    assert flow.would_run(ESPALIER_STEPS="layers") == ["grt"]


def test_a_script_of_the_users_gets_the_hook(flow, tmp_path):
    flow.add(LINE)
    (script := tmp_path / "script.tcl").write_text("source $env(PLATFORM_TCL); global_route -help")
    log = flow.make("run", f"RUN_SCRIPT={script}")
    assert "espalier::global_route [options]" in log and "the platform's own hook ran" in log


@pytest.mark.parametrize("given_in", ["config", "environment", "command line"])
def test_the_users_private_makefile_is_still_read(flow, given_in):
    (flow.folder / "mine").mkdir()
    (flow.folder / "mine/private.mk").write_text("export PLATFORM_TCL = $(PRIVATE_DIR)/hook.tcl\n")
    (flow.folder / "mine/hook.tcl").write_text('puts "my own hook ran"; exit 1')
    flow.add("export PRIVATE_DIR = $(FLOW_HOME)/mine" * (given_in == "config"), LINE, LINE)
    words = ["PRIVATE_DIR=mine"] * (given_in == "command line")
    env = {"PRIVATE_DIR": "mine"} if given_in == "environment" else {}
    assert "my own hook ran\n" in flow.make("ESPALIER_STEPS=none", *words, fails=True, **env)


def test_a_design_is_found_from_its_configuration_or_results(flow, host):
    with pytest.raises(InputError, match="Run `make place`"):
        read_orfs(flow.config).stage()
    flow.make("results/example/mixer/base/3_place.odb")
    chip = flow.folder / "platforms/example/chip"
    for given in (flow.config, flow.config.parent, flow.results):
        assert is_orfs(given)
        design = read_orfs(given)
        assert (design.lef, design.liberty) == ([chip / "tech.lef", chip / "cells.lef"], [chip / "typical.lib"])
        assert design.setup == [chip.parent / "setRC.tcl"]
        assert design.stage() == (flow.results / "3_place.odb", flow.results / "3_place.sdc")
    assert not is_orfs(flow.folder / "scripts")
    with pytest.raises(InputError, match="no netlists"):
        _ = design.netlists
    host.call("eval", design.load_script())
    assert host.call("eval", "llength [all_registers -edge_triggered]") == "266"


def test_results_remember_the_variables_that_made_them(flow, tmp_path):
    flow.add(LINE)
    flow.make("results/example/mixer/base/4_1_cts.odb", "CORNER=slow", "ESPALIER_STEPS=none", MY_TOKEN="private")
    assert read_orfs(flow.config).liberty[0].name == "slow.lib"
    moved = flow.results.rename(tmp_path / "moved")
    design = read_orfs(moved)
    assert design.liberty[0].is_file() and design.netlists[1].parent == moved
    assert "MY_TOKEN" not in design.variables
    for content, message in (('{"format": 2}', "format 2.*Upgrade"), ("[", "damaged")):
        (moved / "espalier_variables.json").write_text(content)
        with pytest.raises(InputError, match=message):
            read_orfs(moved)


def test_a_configuration_that_cannot_be_read_is_explained(flow, tmp_path):
    flow.add("this is not make")
    (tmp_path / "lost.mk").touch()
    for given, message in ((flow.config, "missing separator"), ("lost.mk", "Set FLOW_HOME"), ("no.mk", "not exist")):
        with pytest.raises(InputError, match=message):
            read_orfs(tmp_path / given)


@pytest.mark.slow
@pytest.mark.skipif("FLOW_HOME" not in os.environ, reason="set FLOW_HOME to the flow folder of OpenROAD-flow-scripts")
def test_gcd_in_the_real_flow(tmp_path, openroad_exe):
    flow = Flow(Path(os.environ["FLOW_HOME"]), openroad_exe)
    flow.config = tmp_path / "config.mk"
    flow.config.write_text(f"include designs/nangate45/gcd/config.mk\n{LINE}\n")
    logs = tmp_path / "logs/nangate45/gcd/base"
    flow.make(f"WORK_HOME={tmp_path}", "EQUIVALENCE_CHECK=0", logs / "6_report.log")
    metrics = {name: value for path in logs.glob("*.json") for name, value in json.loads(path.read_text()).items()}
    assert metrics["cts__engine"] == metrics["globalroute__engine"] == "espalier"
    assert metrics["detailedroute__route__drc_errors"] == 0
    assert main(["verify", str(tmp_path / "results/nangate45/gcd/base")]) == 0
