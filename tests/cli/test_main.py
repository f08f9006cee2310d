import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import espalier
from espalier.cli.main import SUBCOMMANDS, main
from espalier.cli.path import PATHS


def program(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize(
    "words", [["--version"], ["--help"], *([name, "--help"] for name in SUBCOMMANDS)], ids=" ".join
)
def test_help(words, capsys):
    with pytest.raises(SystemExit) as leaving:
        main(words)
    assert not leaving.value.code
    assert ("usage: espalier" if "--help" in words else espalier.__version__) in capsys.readouterr().out


@pytest.mark.parametrize("name", [*PATHS, "openroad"])
def test_path_prints_what_exists(name, capsys, openroad_exe):
    assert main(["path", name]) == 0
    path = Path(capsys.readouterr().out.rstrip("\n"))
    assert path.is_absolute() and path.exists()


def test_openroad_is_the_flag_then_the_variable_then_the_one_on_path(tmp_path):
    flag, variable, _ = (program(tmp_path / name / "openroad", f'echo {name} "$@"; exit 4') for name in "abc")

    def run(*words, **variables):
        env = os.environ | {"PATH": str(tmp_path / "c"), "OPENROAD_EXE": ""} | variables
        command = [sys.executable, "-m", "espalier", "openroad", *words]
        ran = subprocess.run(command, env=env, capture_output=True, text=True)
        return ran.returncode, ran.stdout + ran.stderr

    assert run("--openroad", flag, "-exit", "x y", OPENROAD_EXE=variable) == (4, "a -exit x y\n")
    assert run("-help", OPENROAD_EXE=variable) == (4, "b -help\n")
    assert run() == (4, "c\n")
    status, output = run(OPENROAD_EXE=str(tmp_path))
    assert status == 1 and output.startswith(f"espalier: ESP-0030: OPENROAD_EXE is {tmp_path}, which is not a program")


def test_doctor_passes_a_good_installation(capsys, openroad_exe, monkeypatch):
    monkeypatch.setenv("ESPALIER_PYTHON", sys.executable)
    assert main(["doctor", "--openroad", str(openroad_exe)]) == 0
    assert f"at {openroad_exe}, from --openroad" in capsys.readouterr().out


def test_doctor_names_a_broken_host_and_a_broken_engine(capsys, openroad_exe, tmp_path, monkeypatch):
    assert main(["doctor", "--openroad", program(tmp_path / "openroad", "echo no libtcl; exit 127")]) == 1
    assert "does not run Tcl (no libtcl)" in capsys.readouterr().out
    monkeypatch.setenv("ESPALIER_PYTHON", shutil.which("false"))
    assert main(["doctor", "--openroad", str(openroad_exe)]) == 1
    assert "FAIL  Engine    ESP-0003" in capsys.readouterr().out
