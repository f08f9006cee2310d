"""The example chip, end to end from the command line, from Tcl and from Python."""

import re
import shlex
import subprocess
import sys
import sysconfig
from os import environ, pathsep

import pytest

from espalier.tools.results import read_results


def test_the_example_routes_clean(example_results):
    figures = read_results(example_results).figures
    violations = {name: count for name, count in figures.items() if name.endswith("_violations")}
    assert len(violations) == 6
    assert not any(violations.values()), violations
    assert (example_results / "drc.rpt").read_text() == ""


def test_the_saved_wires_are_those_that_were_checked(espalier_cli, example_results, example, tmp_path):
    lefs = ["--lef", example / "tech.lef", "--lef", example / "cells.lef"]
    checked = espalier_cli("detail", example_results / "routed.def", *lefs, "--check", cwd=tmp_path)
    assert "Violations  none" in checked.stdout and "ESP-1113" in (example_results / "flow.log").read_text()


def test_the_example_keeps_its_gain_in_period_and_clock_power_over_stock(example_comparison):
    """On the wheel the ratios are 0.86 and 0.36. The margin is for noise, and for other hosts' stock trees."""
    stock, ours = (read_results(example_comparison / side).figures for side in ("stock", "espalier"))
    assert ours["period_ps"] < 0.92 * stock["period_ps"]
    assert ours["clock_power_mw"] < 0.48 * stock["clock_power_mw"]


def test_the_saved_netlists_differ_only_in_their_clock_trees(espalier_cli, example_results, example, tmp_path):
    netlists = example_results / "before_cts.v", example_results / "after_cts.v"
    assert "PASS" in espalier_cli("verify", *netlists, "--lib", example / "typical.lib", cwd=tmp_path).stdout
    assert netlists[0].stat().st_size < netlists[1].stat().st_size


def test_tcl_and_python_give_the_same_clean_chip(espalier_cli, example, tmp_path, openroad_exe):
    if "-python" not in subprocess.getoutput(shlex.join([str(openroad_exe), "-help"])):
        pytest.skip("needs an OpenROAD that was built with Python")
    on_path = {"PATH": sysconfig.get_path("scripts") + pathsep + environ["PATH"]}
    layouts, slacks = [], []
    for script, flags in ("route.tcl", []), ("route.py", ["-python"]):
        (folder := tmp_path / script).mkdir()
        log = espalier_cli("openroad", "-exit", *flags, example.parent / script, cwd=folder, env=on_path).stdout
        assert (folder / "drc.rpt").read_text() == ""
        layouts.append((folder / "routed.def").read_text())
        slacks.append(re.search(r"worst slack max \S+", log)[0])
    assert layouts[0].partition("\nNETS ")[2].count("+ ROUTED") > 475
    assert layouts[0] == layouts[1]
    assert slacks[0] == slacks[1]


@pytest.fixture(scope="module")
def remade(example, tmp_path_factory):
    folder = tmp_path_factory.mktemp("remade")
    subprocess.run([sys.executable, "-B", example / "source" / "make.py", folder], check=True)
    return folder


@pytest.mark.parametrize("name", ["tech.lef", "cells.lef", "typical.lib", "slow.lib", "rcx.rules", "setup.tcl"])
def test_the_library_is_what_its_generator_writes(example, remade, name):
    assert (example / name).read_text() == (remade / name).read_text()


def test_the_placed_design_has_the_generator_s_cells(example, remade):
    """Their places depend on OpenROAD's version."""
    cells = [
        set(re.findall(r"- (\S+ \S+) \+ PLACED", (folder / "placed.def").read_text())) for folder in (example, remade)
    ]
    assert len(cells[0]) > 400
    assert cells[0] == cells[1]
