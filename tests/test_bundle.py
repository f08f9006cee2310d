"""What `espalier bundle` writes needs nothing else of this installation."""

import os
import shutil
import subprocess

import pytest

from espalier.cli.main import main


@pytest.mark.slow
def test_a_moved_bundle_builds_a_tree_and_routes_without_compiling(example, openroad_exe, tmp_path):
    assert main(["bundle", str(tmp_path / "made"), "--openroad", str(openroad_exe)]) == 0
    bundle = shutil.copytree(tmp_path / "made", tmp_path / "moved here", copy_function=shutil.copy)  # with new dates
    shutil.rmtree(tmp_path / "made")
    files = sorted(bundle.rglob("*"))
    (script := tmp_path / "script.tcl").write_text(f"""
        array unset env ESPALIER_PYTHON
        source [exec espalier path hook]
        source {{{example}/load.tcl}}
        clock_tree_synthesis
        repair_timing
        global_route
        detailed_route
        foreach line [split [exec cat /proc/[pid $espalier::engine::channel]/maps] \\n] {{
          if {{[regexp {{/.*}} $line path]}} {{ puts "mapped $path" }}
        }}
    """)
    path = os.pathsep.join([str(bundle / "bin"), os.environ["PATH"]])
    environment = {"PATH": path, "HOME": "/proc/none", "TMPDIR": str(tmp_path)}
    ran = subprocess.run([openroad_exe, "-exit", script], env=environment, capture_output=True, text=True)
    assert (ran.returncode, "ESP-0200" in ran.stdout, "ESP-0008" in ran.stdout) == (0, True, False), ran.stdout
    libraries = {line[7:] for line in ran.stdout.splitlines() if line.startswith("mapped ") and ".so" in line}
    assert len(libraries) > 20
    assert [library for library in libraries if not library.startswith(str(bundle))] == []
    assert sorted(bundle.rglob("*")) == files


def test_a_folder_with_files_is_left_alone(openroad_exe, tmp_path, capsys):
    (tmp_path / "mine").touch()
    assert main(["bundle", str(tmp_path), "--openroad", str(openroad_exe)]) == 1
    assert "not an empty folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]
