"""`espalier sweep --ray`, on a real Ray that lives on this machine's loopback while these tests run."""

import importlib.util
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from espalier.cli.main import main
from espalier.core.cache import cache_dir
from espalier.core.errors import InputError
from espalier.tools.job import Settings
from espalier.tools.sweep.local import Limits
from espalier.tools.sweep.remote import run_remotely
from espalier.tools.sweep.runs import Programs, Run

from .conftest import Bench, environment_for

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="needs Ray")


@pytest.fixture(scope="module")
def head(openroad_exe):
    """A Ray with one CPU: its process, its address, and the environment in which a command may join it."""
    with tempfile.TemporaryDirectory(prefix="ray") as home:  # a short path, as Ray's sockets need
        environment = {name: value for name, value in environment_for(openroad_exe).items() if name[:4] != "RAY_"}
        environment |= {"ESPALIER_CACHE": str(cache_dir()), "HOME": home, "RAY_TMPDIR": home}
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        command = [sys.executable, "-m", "espalier", "cluster", "--cpus", "1", "--port", str(port)]
        with (log := Path(home, "log")).open("w") as file:
            process = subprocess.Popen(
                command, cwd=home, env=environment | {"PYTHONUNBUFFERED": "1"}, stdout=file, stderr=file
            )
        try:
            Bench.wait_for(lambda: "Ready" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            assert "ray start" not in log.read_text()
            yield SimpleNamespace(pid=process.pid, address=f"127.0.0.1:{port}", environment=environment)
        finally:
            process.terminate()  # which stops all that it started
            process.wait()


@pytest.fixture
def cluster(bench, head):
    """The address of that Ray, which the bench's commands may now join."""
    bench.environment = head.environment | {"TRAPS": str(bench.traps)}
    return head.address


def family(process):
    children = [
        child for task in Path(f"/proc/{process}/task").glob("*/children") for child in task.read_text().split()
    ]
    return [process, *(member for child in children for member in family(child))]


def test_only_this_machine_with_the_token_reaches_a_cluster(bench, head, cluster):
    processes = family(head.pid)
    assert not any("dashboard/dashboard.py" in Path(f"/proc/{each}/cmdline").read_text() for each in processes)
    files = {
        os.path.realpath(link).rpartition("/")[2] for each in processes for link in Path(f"/proc/{each}/fd").iterdir()
    }
    rows = [line.split() for table in ("tcp", "tcp6") for line in Path("/proc/net", table).read_text().splitlines()]
    addresses = {row[1].split(":")[0] for row in rows if f"socket:[{row[9]}]" in files}
    assert addresses
    assert addresses <= {"0100007F", "0000000000000000FFFF00000100007F"}, "127.0.0.1, as the kernel writes it"

    assert Path(bench.environment["HOME"], ".ray/auth_token").stat().st_mode & 0o077 == 0
    bench.environment["RAY_AUTH_TOKEN"] = "another"
    assert "Cannot join" in bench.run("sweep", bench.chip("chip"), "--ray", cluster, status=1)


def test_a_sweep_outlives_a_killed_worker_and_shares_no_files(bench, cluster):
    chip = bench.chip("chip", trapped=True)
    (chip / "margin.sdc").write_text("set_clock_uncertainty 3 clk\n")
    with (chip / "constraints.sdc").open("a") as file:
        file.write(f"source {chip}/margin.sdc\n")
    words = ["sweep", "chip", "--cts-args=-effort 0", "--try", "cts.buf_list=NOPE,BUF_X4"]
    sweep, openroad = bench.start_until_caught(*words, "--ray", cluster)
    worker = bench.parent_of(bench.parent_of(openroad))
    assert Path(f"/proc/{worker}/cmdline").read_text().startswith("ray::")
    hidden = shutil.move(chip, bench.folder / "hidden")  # from here on, the design exists only inside Ray
    os.kill(worker, signal.SIGKILL)
    printed = bench.finish(sweep)
    assert bench.parent_of(openroad) is None

    runs = json.loads((bench.folder / "sweep" / "sweep.json").read_text())["runs"]
    assert [run["status"] for run in runs] == ["finished", "failed", "finished"], printed
    assert "NOPE" in Path(runs[1]["error"].partition("The log is ")[2]).read_text()
    shutil.move(hidden, chip)
    assert main(["verify", str(bench.folder / "sweep" / runs[2]["folder"])]) == 0
    assert "2 finished earlier, 0 to make" in bench.run(*words[:-1], "cts.buf_list=BUF_X4")


def test_a_worker_with_other_versions_refuses(openroad_exe, tmp_path):
    run = Run(None, Settings(), {}, str(openroad_exe), Programs("0.0.1", "old"))
    with pytest.raises(InputError, match=r"not Espalier 0\.0\.1 and OpenROAD old"):
        run_remotely(run, Limits(), tmp_path, tmp_path)


def test_a_wrong_address_is_refused_at_once(example, tmp_path, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address, message in (f"127.0.0.1:{deaf.getsockname()[1]}", "Nothing answers"), ("6379", "takes auto"):
            assert main(["sweep", str(example), "--out", str(tmp_path), "--ray", address]) == 1
            assert message in capsys.readouterr().err
