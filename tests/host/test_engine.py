"""Finding, starting and keeping the engine."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

import espalier
from espalier.core.errors import HostError
from espalier.core.resources import resource
from espalier.engine.commands import COMMANDS


def engine_pid(host):
    return int(host.call("pid", host.call("set", "espalier::engine::channel")))


def copy_tcl(host, folder):
    """Make the host forget Espalier, and load it from a copy that lies in no environment."""
    shutil.copytree(resource("tcl"), folder)
    host.call("eval", "namespace delete espalier; unset env(ESPALIER_PYTHON)")
    host.call("source", folder / "espalier.tcl")


def test_tcl_and_python_have_one_version_and_one_set_of_commands(host):
    assert host.call("set", "espalier::version") == espalier.__version__
    assert set(host.call_list("array", "names", "sta::cmd_args", "espalier::*")) <= {f"espalier::{c}" for c in COMMANDS}


def test_every_command_has_help_and_needs_a_design(host, tmp_path):
    for name in host.call_list("array", "names", "sta::cmd_args", "espalier::*"):
        host.call(name, "-help")
        log = (tmp_path / "openroad.log").read_text()
        command = COMMANDS[name.removeprefix("espalier::")]
        assert command.usage() in log
        assert all(f"-{option.name}" in command.usage() for option in command.options)
        with pytest.raises(HostError, match=r"ESP-0013: There is no design\. .*read_db"):
            host.call(name)
        with pytest.raises(HostError, match="ESP-0010: Unknown option -nonsense"):
            host.call(name, "-nonsense")
    assert "[ERROR ESP-0013] There is no design" in log


def test_a_clock_tree_needs_liberty(host, example):
    for command, file in ("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_def", "placed.def"):
        host.call(command, example / file)
    with pytest.raises(HostError, match=r"ESP-0016: .*read_liberty"):
        host.call("espalier::clock_tree_synthesis")


def test_the_engine_is_kept_and_replaced_if_it_dies_between_commands(host):
    host.call("espalier::report", "-help")
    first = engine_pid(host)
    host.call("espalier::report", "-help")
    assert engine_pid(host) == first
    os.kill(first, 9)
    host.call("espalier::report", "-help")
    assert engine_pid(host) != first


def test_the_engine_follows_cd_and_ignores_modules_there(openroad, example, tmp_path):
    (tmp_path / "argparse.py").write_text("raise SystemExit('the wrong argparse')")
    (tmp_path / "répertoire à moi").mkdir()
    openroad(f"""
        source {example}/load.tcl
        espalier::report -help
        cd [lindex [glob r*moi] 0]
        espalier::report -file report.txt
    """)
    assert (tmp_path / "répertoire à moi" / "report.txt").read_text()


@pytest.mark.parametrize("place", ["bin", ".venv/bin", "elsewhere"])
def test_the_engine_is_found_above_the_tcl_files_or_on_path(host, tmp_path, place):
    copy_tcl(host, tmp_path / "lib" / "site" / "tcl")
    host.call("set", "env(PATH)", tmp_path / "elsewhere")
    with pytest.raises(HostError, match=r"ESP-0002: .* PATH, or set ESPALIER_PYTHON"):
        host.call("espalier::report", "-help")
    (tmp_path / place).mkdir(parents=True)
    (tmp_path / place / "espalier").symlink_to(f"{sysconfig.get_path('scripts')}/espalier")
    host.call("espalier::report", "-help")


def test_an_engine_of_another_version_is_refused(host):
    host.call("set", "espalier::version", "99.0")
    with pytest.raises(HostError, match=rf"ESP-0004: .* version 99\.0, but the engine .* is {espalier.__version__}"):
        host.call("espalier::report", "-help")


@pytest.mark.parametrize("python", ["/no/such/python", shutil.which("false")])
def test_an_engine_that_does_not_start_is_reported(host, python):
    host.call("set", "env(ESPALIER_PYTHON)", python)
    with pytest.raises(HostError, match=r"ESP-0003: .*espalier doctor"):
        host.call("espalier::report", "-help")


def test_a_python_that_chatters_at_start_up_still_serves(host, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    host.call("set", "env(PYTHONPATH)", tmp_path)
    host.call("espalier::report", "-help")
    assert "espalier::report [options]" in (tmp_path / "openroad.log").read_text()


def test_starting_loads_no_heavy_library():
    """NumPy must wait until the engine has limited its threads, and Numba until a step runs."""
    program = """
import sys, espalier, espalier.cli.main, espalier.engine.server
assert "numpy" not in sys.modules
espalier.global_route
assert not {"numba", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
