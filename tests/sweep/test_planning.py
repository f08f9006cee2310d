"""What a sweep decides to run, and what it calls best. None of this starts OpenROAD."""

import random
import re
import shutil
from dataclasses import replace

import pytest
from PIL import Image

from espalier.cli.main import main
from espalier.tools.job import Settings
from espalier.tools.job_file import read_job_file
from espalier.tools.job_keys import make_job
from espalier.tools.sweep import report, scripts, space
from espalier.tools.sweep.runs import Programs, plan_runs
from espalier.tools.sweep.search import Job, choices_for
from espalier.tools.sweep.tradeoffs import GOALS, rank


def variants(settings, *tries):
    return [space.applied(choice, settings) for choice in choices_for([Job(None, settings)], tries, None)]


def test_a_tried_option_replaces_the_jobs_own_and_keeps_the_rest():
    job = Settings(cts_args="-thermal -eff 5 -buf_list {A B}", route_args="-verbose")
    stock, *tried = variants(job, "CTS.-Effort = 2, 2.0, default", "thermal=off", "cts.buf-list=C+D")
    assert stock == Settings(steps=())
    assert [each.cts_args for each in tried] == ["-buf_list {C D} -effort 2", "-buf_list {C D} -effort 5"]
    assert {each.route_args for each in tried} == {"-verbose"}


def test_combinations_that_make_the_same_run_are_made_once():
    tried = variants(Settings(), "steps=none,cts,route+cts", "route.via_cost=0.3,1")
    assert [(each.steps, each.route_args) for each in tried] == [
        ((), ""),
        (("cts",), ""),
        (("cts", "route"), "-via_cost 0.3"),
        (("cts", "route"), "-via_cost 1"),
    ]
    assert [len(variants(Settings(stop_after=stage))) for stage in ("cts", "detail")] == [3, 7]


def test_a_larger_sample_extends_a_smaller_one():
    axes = {name: list("0123456789") for name in "abcdefghijkl"}
    few, more = space.combinations(axes, 5), space.combinations(axes, 50)
    assert more[:5] == few
    assert len({tuple(choice.values()) for choice in more}) == 50


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--try", "cts.efort=1"], "Did you mean cts.effort"),
        (["--try", "cts.effort"], "gives no values"),
        (["--try", "cts.effort=,"], "gives no values"),
        (["--try", "cts.effort=1,much"], "cts.effort takes a number"),
        (["--try", "cts.thermal=perhaps"], "takes on or off"),
        (["--try", "steps=cts+tree"], "give any of cts"),
        (["--try", "route.via_cost=1,2", "--stop-after", "cts"], "No step or stage.*route.via_cost"),
        (["--steps", "none"], "Every run would be stock"),
        (["--cts-args=-efort 2"], "cts_args: Unknown option -efort"),
        (["--try", "cts.temperature_map=missing.csv"], "missing.csv: No such file"),
        (
            [f"--try=cts.{name}={','.join(map(str, range(101)))}" for name in ("effort", "max_skew")],
            "10,201.*--samples",
        ),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(example, words, message, tmp_path, capsys):
    assert main(["sweep", str(example / "chip.toml"), "--out", str(tmp_path / "out"), *words]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "script",
    [
        "source [file join [file dirname [info script]] sub rc_slow.tcl]",
        "source [file dirname [file normalize [info script]]]/sub/rc_slow.tcl",
        'set here [file dirname [info script]]\r\nsource "$here/sub/rc_${corner}.tcl"\r\n',
        "set kit FOLDER/sub\nif {1} { source -echo \\\n $kit/rc_slow.tcl }",
        "source $::env(KIT)/rc_slow.tcl",
        "source [file join $env(KIT) rc_slow.tcl]",
        "foreach script [glob FOLDER/sub/*.tcl] { source $script }",
        "source {chip/sub/rc_slow.tcl}\nreport_checks > chip/out.rpt\nopen chip/out.rpt w\n# source old.tcl",
    ],
)
def test_files_that_scripts_read_are_found(script, tmp_path, monkeypatch):
    (sub := tmp_path / "chip" / "sub").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KIT", str(sub))
    (sub / "rc_slow.tcl").write_text("read_saif activity.saif; source rc_slow.tcl; if [is_set PADDING] {}")
    for path in sub / "activity.saif", sub.parent / "out.rpt", sub.parent / "old.tcl":
        path.touch()
    (setup := sub.parent / "setup.tcl").write_text(script.replace("FOLDER", str(sub.parent)))
    files, variables = scripts.follow([setup], {"PADDING": "1", "NUM_CORES": "8"})
    assert files == [sub / "rc_slow.tcl", sub / "activity.saif"]
    assert variables == {"PADDING": "1"} | ({"KIT": str(sub)} if "KIT" in script else {})


def test_a_runs_key_follows_all_its_inputs_but_not_their_place(bench, monkeypatch):
    def key(chip, programs=("1", "1"), **changes):
        design, settings = make_job(read_job_file(chip / "chip.toml"))
        settings = replace(settings, **{"cts_args": "-temperature_map heat.csv", **changes})
        monkeypatch.chdir(chip)
        return plan_runs(design, [settings], None, Programs(*programs))[0].key

    chip = bench.chip("a", trapped=True)
    (chip / "heat.csv").write_text("25\n")
    keys = [key(chip)]
    assert key(shutil.copytree(chip, bench.folder / "moved")) == keys[0]
    for name in [
        "placed.def",
        "cells.lef",
        "typical.lib",
        "constraints.sdc",
        "setup.tcl",
        "rc.tcl",
        "rcx.rules",
        "heat.csv",
    ]:
        (chip / name).write_text((chip / name).read_text() + "\n")
        keys.append(key(chip))
    keys += [key(chip, ("2", "1")), key(chip, ("1", "2")), key(chip, stop_after="route")]
    monkeypatch.setenv("TRAPS", "read by the setup script")
    keys.append(key(chip))
    assert len(set(keys)) == len(keys)


def test_the_best_are_those_that_no_other_beats():
    generator = random.Random(1)
    for _ in range(50):
        costs = [tuple(generator.randrange(4) for _ in range(4)) for _ in range(25)]
        best = rank(
            "chip", {n: dict(zip([*GOALS, "violations"], row, strict=True)) for n, row in enumerate(costs)}
        ).best
        unbeaten = {a for a in costs if not any(b != a and all(map(int.__le__, b, a)) for b in costs)}
        assert best == [costs.index(row) for row in sorted(unbeaten)]


def test_wire_alone_can_earn_a_place_and_has_its_own_plot(tmp_path):
    rows = [(500, 9, 900, 0), (400, 7, 950, 0), (410, 8, 960, 0), (390, 6, 800, 2)]
    ranking = rank(
        "a $b^$ chip", {n: dict(zip([*GOALS, "violations"], row, strict=True)) for n, row in enumerate(rows)}
    )
    assert ranking.best == [3, 1, 0]
    assert report.plot([ranking], tmp_path / "plot.png")
    with Image.open(tmp_path / "plot.png") as image:
        right_half = image.convert("RGB").crop((image.width // 2, 0, image.width, image.height - 40))
    assert (11, 122, 105) in {colour for _, colour in right_half.getcolors(1 << 16)}


def test_options_of_a_step_that_does_not_run_make_no_new_run():
    tried, job = {"espalier_repair_args": "-effort 2"}, Settings(espalier_detail_args="-verbose 1")
    assert space.applied(tried, job).espalier_repair_args == "-effort 2"
    assert space.applied(tried | {"steps": "cts"}, job) == Settings(steps=("cts",))
