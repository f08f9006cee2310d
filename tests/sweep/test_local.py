"""`espalier sweep` on this machine, with the real OpenROAD."""

import json
import re
import shlex
import statistics

import filelock
import pytest
from PIL import Image

from espalier.cli.main import main

STOCK_ALONE = ["--steps", "none", "--try", "stock_cts_args=-sink_clustering_enable -sink_clustering_size 8"]


def index(bench):
    return json.loads((bench.folder / "sweep" / "sweep.json").read_text())


def test_a_failed_run_is_passed_over_and_the_best_line_repeats_its_run(bench):
    bench.chip("my $chip")
    printed = bench.run("sweep", "my $chip", "--cts-args=-effort 0", "--try", "cts.buf_list=NOPE,BUF_X4+BUF_X8", "-j1")
    stock, failed, ours = (stored := index(bench))["runs"]
    assert [stored["format"], stock["status"], failed["status"], ours["best"]] == [1, "finished", "failed", True]
    assert "No cell matches NOPE" in failed["error"]
    assert "1 run FAILED" in printed
    assert "ESPALIER_STEPS=cts,route ESPALIER_CTS_ARGS='-buf_list {BUF_X4 BUF_X8} -effort 0'\n" in printed
    assert re.search(rf"best +2 +{ours['figures']['period_ps']:.1f} ", printed)
    with Image.open(bench.folder / "sweep" / "sweep.png") as image:
        assert (11, 122, 105) in {colour for _, colour in image.convert("RGB").getcolors(1 << 16)}

    bench.run(*shlex.split(re.search(r"(?m)^#2 +espalier (.*)", printed)[1]))
    again = json.loads((bench.folder / "results" / "results.json").read_text())["figures"]
    assert all(again[name] == value for name, value in ours["figures"].items() if not name.endswith("seconds"))


def test_a_killed_sweep_resumes_and_redoes_only_what_has_changed(bench):
    bench.chip("a")
    second = bench.chip("b", period=300, trapped=True)
    words = ["sweep", "a", "b", *STOCK_ALONE, "-j1"]
    sweep, openroad = bench.start_until_caught(*words)
    sweep.kill()
    bench.wait_for(lambda: bench.parent_of(openroad) is None)
    (log,) = bench.folder.glob("sweep/runs/*/flow.log")
    written = log.stat().st_mtime_ns

    assert "4 runs: 1 finished earlier, 3 to make" in (printed := bench.run(*words))
    assert log.stat().st_mtime_ns == written
    periods = [run["figures"]["period_ps"] for run in index(bench)["runs"] if run["number"] == 0]
    assert f" {statistics.geometric_mean(periods):.1f} " in printed.partition("All designs")[2]

    (second / "rc.tcl").write_text("error {the layers are not known}\n")
    assert "4 runs: 2 finished earlier, 2 to make" in (printed := bench.run(*words, status=1))
    assert "b: no run finished" in printed
    assert [run["status"] for run in index(bench)["runs"]] == ["finished"] * 2 + ["failed"] * 2


def test_a_run_whose_input_changes_under_it_is_not_kept(bench):
    chip = bench.chip("a")
    with (chip / "setup.tcl").open("a") as file:
        file.write("exec echo >> a/typical.lib\nif {[file exists once]} { error stop }\nexec touch once\n")
    assert "typical.lib changed while the sweep ran" in bench.run("sweep", "a", *STOCK_ALONE, "-j1", status=1)
    assert not list(bench.folder.glob("sweep/runs/*"))


def test_runs_that_hang_are_stopped(bench):
    (bench.chip("a") / "rc.tcl").write_text("after 900000\n")
    assert bench.run("sweep", "a", *STOCK_ALONE, "--timeout", 1, status=1).count("ESP-0758: It was stopped") == 2


@pytest.mark.parametrize("problem", ["Another sweep is writing", "is of format 2"])
def test_a_folder_that_is_busy_or_newer_is_left_alone(example, problem, tmp_path, capsys):
    (tmp_path / "sweep.json").write_text('{"format": 2}')
    with filelock.FileLock(tmp_path / (".lock" if "writing" in problem else "other")):
        assert main(["sweep", str(example), "--out", str(tmp_path)]) == 1
    assert problem in capsys.readouterr().err
    assert (tmp_path / "sweep.json").read_text() == '{"format": 2}'
