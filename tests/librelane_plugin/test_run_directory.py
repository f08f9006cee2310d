"""`espalier compare`, `view` and `verify` on a run directory that LibreLane wrote."""

import json
import re
import shutil

import numpy as np
import pytest

from espalier.cli.main import main
from espalier.core.errors import InputError
from espalier.tools.librelane import read_librelane
from espalier.tools.locate import find_snapshots
from espalier.tools.results import read_results


@pytest.fixture
def copy(mixer_run, tmp_path):
    return shutil.copytree(mixer_run, tmp_path / "moved {run}")


def test_compare_takes_the_run_s_settings(espalier_cli, mixer_run, tmp_path):
    before = sorted(mixer_run.rglob("*"))
    espalier_cli("compare", mixer_run, "--stop-after", "cts", cwd=tmp_path)
    assert sorted(mixer_run.rglob("*")) == before
    for side in "stock", "espalier":
        results = read_results(tmp_path / "comparison" / side)
        assert list(results.design.corners) == ["nom_tt", "max_ss"], "the default is first, and min_tt repeats it"
        assert results.design.placed == mixer_run / "01-openroad-detailedplacement" / "mixer.def"
        assert "-buf_list {BUF_X2 BUF_X4} -root_buf BUF_X16" in results.settings.stock_cts_args
        assert not re.search(r"BUF_X1 (?!g\d)", (results.folder / "clocked.v").read_text()), "it is excluded"
    # The same tree shows that the corners, RC and options are the same.
    masters = [
        sorted(re.findall(r"^ (BUF_\w+) ", path.read_text(), re.MULTILINE))
        for path in (results.folder / "after_cts.v", mixer_run / "02-espalier-cts" / "mixer.nl.v")
    ]
    assert masters[0] == masters[1]


def test_verify_reads_a_moved_run_and_sees_a_fault(copy, capsys):
    assert main(["verify", str(copy)]) == 0
    assert "All 266 registers" in capsys.readouterr().out
    netlist = copy / "02-espalier-cts" / "mixer.nl.v"
    netlist.write_text(re.sub(r"BUF_X16\b", "INV_X8", netlist.read_text()))
    assert main(["verify", str(copy / "final")]) == 1


def test_view_opens_the_last_state(mixer_run, openroad_exe):
    (snapshot,) = find_snapshots(mixer_run, openroad=openroad_exe).values()
    assert len(snapshot.routes.nets) > 1000
    assert np.isfinite(snapshot.clock.arrivals[snapshot.clock.sinks]).sum() == 266


def test_view_draws_the_def_when_the_odb_is_too_new(copy, openroad_exe, capsys):
    odb = copy / "02-espalier-cts" / "mixer.odb"
    content = odb.read_bytes()
    odb.write_bytes(content[:12] + (9999).to_bytes(4, "little") + content[16:])  # the schema's minor version
    (snapshot,) = find_snapshots(copy, "cts", openroad_exe).values()
    assert "too old for the ODB" in capsys.readouterr().err
    assert "BUF_X16" in snapshot.clock.masters


def test_stages_and_step_folders(mixer_run):
    def source(path, stage=None):
        return read_librelane(path).state(stage)["odb"].parent.name.partition("-")[2]

    stages = {"place": "openroad-detailedplacement", "cts": "espalier-cts", "grt": "espalier-resizertimingpostgrt"}
    assert {stage: source(mixer_run, stage) for stage in stages} == stages
    assert source(mixer_run / "03-espalier-globalrouting") == "espalier-globalrouting"
    with pytest.raises(InputError, match="has not reached the stage route"):
        source(mixer_run, "route")
    with pytest.raises(InputError, match="has built no clock tree"):
        _ = read_librelane(mixer_run / "01-openroad-detailedplacement").netlists


def test_a_restart_abandons_the_steps_that_it_repeats(copy):
    again = shutil.copytree(copy / "02-espalier-cts", copy / "10-espalier-cts")
    state = again / "state_out.json"
    state.write_text(state.read_text().replace("02-espalier-cts", again.name))
    (copy / "11-espalier-globalrouting").mkdir()  # failed, or is still running
    run = read_librelane(copy)
    assert [step.folder.name for step in run.steps] == ["01-openroad-detailedplacement", again.name]
    assert run.netlists[1] == again / "mixer.nl.v"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda config: "{", "resolved.json is damaged"),
        (lambda config: json.dumps({"DEFAULT_CORNER": "x"}), "is not LibreLane's"),
        (lambda config: config.replace("cells.lef", "gone.lef"), "gone.lef, which is not here"),
    ],
)
def test_a_broken_run_is_explained(copy, capsys, change, message):
    (copy / "resolved.json").write_text(change((copy / "resolved.json").read_text()))
    assert main(["compare", str(copy), "--out", str(copy / "out")]) == 1
    assert message in capsys.readouterr().err
