"""What a run measures beside its own corners' timing: sign-off corners, cells and wire."""

import json
import re
from dataclasses import replace

import pytest

from espalier.core.errors import InputError
from espalier.tools.flow import run_flow
from espalier.tools.job import Settings
from espalier.tools.job_file import read_job_file
from espalier.tools.job_keys import checked, make_job
from espalier.tools.orfs import OrfsDesign
from espalier.tools.orfs_job import _signoff_corners
from espalier.tools.progress import Progress
from espalier.tools.results import read_results


@pytest.fixture
def job(example):
    return lambda **more: make_job(read_job_file(example / "chip.toml"), checked(more, example, "the test"))[0]


@pytest.fixture
def flow(tmp_path, openroad_exe):
    def run(design, stop_after="cts"):
        settings = Settings(steps=(), stop_after=stop_after, repair_args="-hold")
        return run_flow(design, settings, tmp_path / "out", openroad=openroad_exe, progress=Progress())

    return run


def test_a_signoff_corner_is_timed_but_not_optimised_for(flow, job, example, openroad, tmp_path):
    (sdc := tmp_path / "hard.sdc").write_text(
        (example / "constraints.sdc").read_text().replace("io_clk 150", "io_clk 5")
        + "set_max_fanout 11 [current_design]\n"
    )
    plain = flow(job(sdc=sdc))
    layout = (plain.folder / "clocked.def").read_text()
    assert "signoff_corners" not in json.loads((plain.folder / "results.json").read_text())["design"]
    assert read_results(plain.folder) == plain
    results = flow(job(sdc=sdc, signoff_corners={"slow": "slow.lib", "same": "typical.lib"}))
    assert (results.folder / "clocked.def").read_text() == layout
    assert read_results(results.folder) == results
    log = openroad(f"""
        read_liberty {{{example}/slow.lib}}; read_db out/clocked.odb; read_sdc out/clocked.sdc
        source {{{example}/setup.tcl}}; estimate_parasitics -placement
        puts "seen [worst_slack -max] [worst_slack -min] [sta::endpoint_violation_count min]"
        report_check_types -max_fanout -violators
    """)
    figures = results.figures
    setup, hold, failing = map(float, re.search(r"^seen (.*)", log, re.MULTILINE)[1].split())
    expected = {"setup_slack_ps": setup, "hold_slack_ps": hold, "period_ps": 410 - setup, "hold_violations": failing}
    assert {key: figures[f"{key}@slow"] for key in expected} == pytest.approx(expected, abs=0.05)
    assert {key: figures[f"{key}@same"] for key in expected} == pytest.approx({key: figures[key] for key in expected})
    assert failing > 0

    inserted = re.search(r"Inserted (\d+) hold buffers", (results.folder / "flow.log").read_text())[1]
    assert figures["hold_buffers"] == int(inserted) > 0
    assert figures["fanout_violations"] == log.count("VIOLATED") > 0
    sizes = re.findall(r"MACRO (\w+).*?SIZE (\S+) BY (\S+)", (example / "cells.lef").read_text(), re.DOTALL)
    area = sum(float(x) * float(y) * len(re.findall(rf"- \S+ {name} ", layout)) for name, x, y in sizes)
    assert figures["total_area_um2"] == pytest.approx(area)


def test_global_wire_is_that_of_the_log_and_the_report(flow, job, openroad, tmp_path):
    results = flow(job(signoff_corners={"same": "typical.lib"}), "route")
    report = openroad("read_db out/guided.odb; espalier::report")
    logged = re.findall(r"Total wirelength: (\d+)", (results.folder / "flow.log").read_text())[-1]
    for other in logged, re.search(r"Wire +(\d+) um", report)[1]:
        assert results.figures["wire_um"] == pytest.approx(int(other), rel=0.01)
    assert results.figures["period_ps@same"] == pytest.approx(results.figures["period_ps"], abs=1)


def test_a_corner_that_cannot_time_the_design_is_refused_before_the_flow(flow, job, example, tmp_path):
    text = (example / "slow.lib").read_text()
    for old, new, message in ("cell (", "cell (other_", "none of the design's"), ("(DFF_X1)", "(X)", "no cell DFF_X1"):
        (path := tmp_path / "wrong.lib").write_text(text.replace(old, new))
        with pytest.raises(InputError, match=message):
            flow(replace(job(), signoff_corners={"slow": (path,)}))
    with pytest.raises(InputError, match="names both"):
        job(corners={"slow": "slow.lib"}, signoff_corners={"slow": "slow.lib"})


def test_an_orfs_design_names_its_signoff_corners_like_its_own(example):
    variables = {"ESPALIER_SIGNOFF_CORNERS": "ss", "SS_LIB_FILES": str(example / "slow.lib")}
    assert _signoff_corners(OrfsDesign(variables)) == {"ss": [example / "slow.lib"]}
    with pytest.raises(InputError, match="Export FF_LIB_FILES"):
        _signoff_corners(OrfsDesign(variables | {"ESPALIER_SIGNOFF_CORNERS": "ss ff"}))
