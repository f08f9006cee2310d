"""The OpenROAD that Espalier provides. These tests fetch its wheel from pip's index."""

import json
import os
import signal
import subprocess
import sys
import time
import zipfile

import pytest

from espalier.host.install.provide import VERSION, unsupported_reason

pytestmark = pytest.mark.skipif(bool(unsupported_reason()), reason=unsupported_reason() or "")


def start(cache, *words, **variables):
    """`espalier WORDS` on a machine with no OpenROAD."""
    folders = [folder for folder in os.get_exec_path() if not os.access(f"{folder}/openroad", os.X_OK)]
    env = os.environ | {"ESPALIER_CACHE": str(cache), "OPENROAD_EXE": "", "PATH": os.pathsep.join(folders)} | variables
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, "-m", "espalier", *words]
    return subprocess.Popen(command, env=env, encoding="utf-8", start_new_session=True, **pipes)


def run(cache, *words, typed="", **variables):
    process = start(cache, *words, **variables)
    return process.communicate(typed, timeout=600)[0], process.returncode


@pytest.fixture(scope="module")
def fetched(tmp_path_factory):
    """A cache whose first fetch was killed, after which two began together; and what those two printed."""
    cache = tmp_path_factory.mktemp("cache")
    killed = start(cache, "openroad", "-version")
    while killed.poll() is None and not list(cache.glob("openroad/partial-*")):
        time.sleep(0.005)
    os.killpg(killed.pid, signal.SIGKILL)
    killed.communicate()
    assert not (cache / "openroad" / VERSION).exists()
    together = [start(cache, "openroad", "-version") for _ in range(2)]
    return cache, [process.communicate(timeout=600)[0] for process in together]


@pytest.fixture
def cache(fetched, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fetched[0]


def test_two_runs_share_one_fetch_after_an_interrupted_one(fetched):
    cache, outputs = fetched
    assert all(output.endswith(f"wheel-{VERSION}\n") for output in outputs), outputs
    assert sum("found no OpenROAD, so fetching" in output for output in outputs) == 1
    assert not list(cache.glob("openroad/partial-*"))


@pytest.mark.parametrize(("offered", "message"), [(True, "wrong checksum"), (False, "Cannot fetch OpenROAD")])
def test_a_wrong_or_missing_wheel_is_refused(tmp_path, offered, message):
    if offered:
        with zipfile.ZipFile(tmp_path / f"openroad-{VERSION}-py3-none-any.whl", "w") as wheel:
            wheel.writestr(
                f"openroad-{VERSION}.dist-info/METADATA", f"Metadata-Version: 2.1\nName: openroad\nVersion: {VERSION}"
            )
            wheel.writestr(f"openroad-{VERSION}.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any")
    only_here = {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path), "PATH": ""}
    output, status = run(tmp_path / "cache", "openroad", "-version", **only_here)
    assert status == 1 and message in output and "set OPENROAD_EXE" in output
    assert {path.name for path in (tmp_path / "cache" / "openroad").iterdir()} <= {"lock"}


@pytest.mark.parametrize(("ending", "status"), [("", 0), ("error oops", 1), ("exit 3", 3)])
def test_it_runs_a_script_like_the_usual_executable(cache, tmp_path, ending, status):
    script = f'puts "é [ord::thread_count]"; utl::metric_integer answer 42; puts [open out w] flushed; {ending}'
    (tmp_path / "a script.tcl").write_text(script, encoding="utf-8")
    words = ["-no_init", "-exit", "-threads", "1", "a script.tcl", "-metrics", "metrics.json", "-log", "log"]
    output, returned = run(cache, "openroad", *words)
    assert returned == status and "é 1\n" in output and "provided by Espalier" in output
    assert json.loads((tmp_path / "metrics.json").read_text()) == {"answer": 42}
    assert "é 1" in (tmp_path / "log").read_text(encoding="utf-8")
    assert (tmp_path / "out").read_text() == "flushed\n"


def test_it_reads_commands_after_the_start_up_file(cache, tmp_path):
    (tmp_path / ".openroad").write_text("set six 6")
    output, status = run(cache, "openroad", "-no_splash", typed="nonsense\nexpr {$six *\n7}\n", HOME=str(tmp_path))
    assert (output, status) == ('invalid command name "nonsense"\n42\n', 0)


@pytest.mark.parametrize("words", [["-gui"], ["-unknown"], ["missing.tcl"], ["-log", "."], ["-log", "missing/log"]])
def test_a_wrong_command_line_gets_a_number(cache, words):
    output, status = run(cache, "openroad", *words)
    assert status == 2 and "ESP-0753" in output and "Traceback" not in output


def test_its_python_shell_has_espalier(cache, tmp_path, example):
    (tmp_path / "script.py").write_text(f"""
import sys, espalier, openroad
design = openroad.Design(openroad.Tech())
design.evalTclString("source {example}/load.tcl")
espalier.report(design, file=sys.argv[1])
""")
    output, status = run(cache, "openroad", "-python", "-exit", "script.py", "report.txt")
    assert status == 0, output
    assert (tmp_path / "report.txt").read_text()


def test_doctor_says_what_is_missing_and_then_finds_it(cache, tmp_path):
    output, status = run(tmp_path / "empty", "doctor")
    assert status == 0 and "`espalier openroad -version` does so now" in output
    assert not (tmp_path / "empty" / "openroad").exists()
    output, status = run(cache, "doctor")
    assert status == 0 and "from Espalier's cache" in output and "starts from OpenROAD's Tcl" in output
