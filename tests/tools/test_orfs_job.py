"""`espalier run` and `espalier compare` on a design of OpenROAD-flow-scripts."""

import json
import shutil

import pytest

from espalier.tools.results import read_results


@pytest.fixture
def orfs_results(example, example_host, tmp_path):
    """The example, laid out as the results of a flow that has recorded its variables."""
    (platform := tmp_path / "platform").mkdir()
    (results := tmp_path / "results" / "orchard" / "mixer" / "base").mkdir(parents=True)
    (platform / "setRC.tcl").write_text("source $::env(EXAMPLE_DIR)/setup.tcl")
    example_host.call("write_db", results / "3_place.odb")
    shutil.copy(example / "constraints.sdc", results / "3_place.sdc")
    variables = {
        "PLATFORM_DIR": "platform",
        "EXAMPLE_DIR": str(example),
        "LIB_FILES": str(example / "typical.lib"),
        "DONT_USE_CELLS": "*_X16 BUF_X1",
        "CTS_BUF_LIST": "BUF_X4 BUF_X8",
        "CTS_CLUSTER_SIZE": "",
        "TNS_END_PERCENT": "5",
        "SKIP_LAST_GASP": "1",
        "SKIP_PIN_SWAP": "0",
        "ESPALIER_STEPS": "cts",
        "ESPALIER_REPAIR_ARGS": "-effort 2",
    }
    record = {"format": 1, "folder": str(tmp_path), "variables": variables}
    (results / "espalier_variables.json").write_text(json.dumps(record))
    return results


def test_both_sides_take_the_design_s_settings(espalier_cli, orfs_results, tmp_path):
    before = sorted(orfs_results.iterdir())
    espalier_cli("compare", orfs_results, "--stop-after", "cts", cwd=tmp_path)
    assert sorted(orfs_results.iterdir()) == before
    for side, steps in ("stock", ()), ("espalier", ("cts",)):
        results = read_results(tmp_path / "comparison" / side)
        assert (results.settings.steps, results.settings.repair_args) == (steps, "-repair_tns 5 -skip_last_gasp")
        assert results.settings.espalier_repair_args == "-effort 2" * len(steps)
        assert "BUF_X16 " not in (results.folder / "clocked.v").read_text()
        assert "BUF_X1 " not in (results.folder / "after_cts.v").read_text()
        assert "ESP-0751" not in (results.folder / "flow.log").read_text(), "the platform's RC was read"
    assert "Congestion" not in (tmp_path / "comparison" / "compare.html").read_text()


def test_a_design_that_is_not_placed_yet_says_so(espalier_cli, orfs_results, tmp_path):
    (orfs_results / "3_place.odb").unlink()
    assert "Run `make place`" in espalier_cli("run", orfs_results, cwd=tmp_path, status=1).stderr
