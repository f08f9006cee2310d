"""The package works once installed away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from espalier.cli.path import PATHS

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **settings):
    ran = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **settings)
    assert ran.returncode == 0, ran.stdout
    return ran.stdout


def built_wheel(folder):
    """Built from the source distribution, as a release is."""
    run(sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", folder, cwd=ROOT)
    (source,) = folder.glob("*.tar.gz")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, source)
    return next(folder.glob("espalier_eda-*-py3-none-any.whl"))


def git_url(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    return f"git+{ROOT.as_uri()}@{run('git', 'rev-parse', 'HEAD', cwd=ROOT).strip()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_runs_in_openroad(source, tmp_path, openroad_exe, example):
    home = tmp_path / "my environment"
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))  # borrowed, to save installing them again
    install = ["install", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile", source(tmp_path)]
    run(home / "bin" / "python", "-m", "pip", *install, cwd=tmp_path)

    paths = {name: Path(run(home / "bin" / "espalier", "path", name, cwd=tmp_path).strip()) for name in PATHS}
    assert all(path.exists() and site.resolve() in path.parents for path in paths.values())
    assert (site / "espalier" / "py.typed").is_file()
    named = set(re.findall(r"examples/([\w/]+\.\w+)", "".join(page.read_text() for page in ROOT.glob("docs/*.md"))))
    assert "assay.bio" in named and [name for name in named if not (paths["examples"] / name).is_file()] == []
    plugin = Path(run(home / "bin" / "espalier", "path", "librelane", cwd=tmp_path).strip())
    assert (plugin.parent, (plugin / "steps.py").is_file()) == (site.resolve(), True)
    assert (site / "espalier" / "flows" / "librelane" / "step.tcl").is_file()
    (tmp_path / "script.tcl").write_text(f"""
        unset -nocomplain env(ESPALIER_PYTHON)
        source {{{paths["hook"]}}}
        source {{{example}/load.tcl}}
        espalier::report -file report.txt
        puts [espalier::engine::locate]
    """)
    log = run(
        openroad_exe, "-no_init", "-exit", "script.tcl", cwd=tmp_path, env=os.environ | {"ESPALIER_STEPS": "none"}
    )
    assert f"{home.resolve()}/bin/espalier" in log
    assert (tmp_path / "report.txt").read_text()
