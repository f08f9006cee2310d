"""The one line, in the real SiliconCompiler."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def build(example, openroad_exe, tmp_path):
    """A function that runs build.py in `tmp_path`, and returns the logs of CTS and routing."""
    pytest.importorskip("siliconcompiler")
    if not re.match(r"\d\dQ\d-", subprocess.check_output([openroad_exe, "-version"], text=True)):
        pytest.skip("SiliconCompiler takes only an OpenROAD with a release's version")

    def run(cluster_size):
        shutil.copy(example / "placed.def", tmp_path / "mixer.def")
        environment = os.environ | {"PATH": f"{openroad_exe.parent}{os.pathsep}{os.environ['PATH']}"}
        command = [sys.executable, Path(__file__).with_name("build.py"), example, cluster_size]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stdout[-3000:] + ran.stderr[-3000:]
        return [(tmp_path / f"build/mixer/job0/{step}/0/{step}.log").read_text() for step in ("cts", "route")]

    return run


def buffers(log):
    return int(re.search(r"ESP-0140.* buffers (\d+)", log)[1])


@pytest.mark.slow
def test_one_line_switches_both_steps_on_and_the_build_folder_can_be_read(build, espalier_cli, tmp_path):
    cts, route = build("default")
    assert (buffers(cts) < 266 / 8, "ESP-0200" in route) == (True, True)
    for step in "repair", "repair_routed":
        log = (tmp_path / f"build/mixer/job0/{step}/0/{step}.log").read_text()
        assert ("ESP-1010" in log, "Sweep 3:" in log, "Sweep 4:" in log) == (True, True, False), "with -max_passes 3"
    espalier_cli("view", "build", "--png", "chip.png", cwd=tmp_path)
    espalier_cli("run", "build", "--stop-after", "cts", "--repair-args=-hold", "--out", "again", cwd=tmp_path)
    assert "-sink_clustering_size" not in json.dumps(json.loads((tmp_path / "again/results.json").read_text()))


@pytest.mark.slow
def test_a_cluster_size_of_the_users_own_is_a_limit(build):
    assert buffers(build("8")[0]) > 266 / 8


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ("-sink_clustering_size 30 -sink_clustering_max_diameter 100.0 -distance_between_buffers 100.0", ""),
        (
            "-sink_clustering_size 12 -distance_between_buffers 100.0 -buf_list X",
            "-sink_clustering_size 12 -buf_list X",
        ),
    ],
)
def test_its_defaults_are_not_passed_on(host, given, passed):
    host.call("source", Path(__file__).parents[2] / "flows/siliconcompiler/prescript.tcl")
    host.call("proc", "espalier::hook::call", "command words", "return $words")
    assert host.call("eval", f"clock_tree_synthesis {given}") == passed
