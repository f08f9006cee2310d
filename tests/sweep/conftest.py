import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from espalier.host.link.session import host_environment

# Holds the run that finds the file `trap`, and tells its OpenROAD's process id in `caught`.
TRAP = """
if {![catch {file rename $::env(TRAPS)/trap $::env(TRAPS)/sprung}]} {
  exec echo [pid] > $::env(TRAPS)/pid
  file rename $::env(TRAPS)/pid $::env(TRAPS)/caught
  after 900000
}
"""


def environment_for(openroad_exe):
    unset = dict.fromkeys(("ESPALIER_STEPS", "ESPALIER_CTS_ARGS", "ESPALIER_ROUTE_ARGS"), "")
    return host_environment({"OPENROAD_EXE": str(openroad_exe), **unset})


class Bench:
    """A folder with copies of the example chip, where sweeps are started and can be held up in a run."""

    def __init__(self, folder, example, openroad_exe):
        self.folder, self.example, self.started = folder, example, []
        self.traps = folder / "traps"
        self.traps.mkdir()
        self.environment = environment_for(openroad_exe) | {"TRAPS": str(self.traps)}

    def chip(self, name, *, period=None, trapped=False):
        """A job that stops after the clock tree. Its setup script sources rc.tcl."""
        chip = shutil.copytree(self.example, self.folder / name, ignore=shutil.ignore_patterns("source"))
        (chip / "setup.tcl").rename(chip / "rc.tcl")
        (chip / "setup.tcl").write_text("source [file join [file dirname [info script]] rc.tcl]\n" + TRAP * trapped)
        with (chip / "chip.toml").open("a") as file:
            file.write('steps = ["cts", "route"]\nstop_after = "cts"\nrepair_args = "-hold"\n')
        if period:
            with (chip / "constraints.sdc").open("a") as file:
                file.write(f"create_clock -name clk -period {period} [get_ports clk]\n")
        return chip

    def start(self, *words):
        command = [sys.executable, "-m", "espalier", *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self.started.append(subprocess.Popen(command, cwd=self.folder, env=self.environment, **pipes))
        return self.started[-1]

    def finish(self, process, status=0):
        printed = "".join(process.communicate(timeout=1200))
        assert process.returncode == status, printed
        return printed

    def run(self, *words, status=0):
        return self.finish(self.start(*words), status)

    def start_until_caught(self, *words):
        """The sweep, and the process id of the OpenROAD that hangs in it."""
        (self.traps / "trap").touch()
        sweep = self.start(*words)
        self.wait_for(lambda: (self.traps / "caught").exists() or sweep.poll() is not None)
        assert sweep.poll() is None, sweep.communicate()
        return sweep, int((self.traps / "caught").read_text())

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    @staticmethod
    def parent_of(pid):
        """None once the process has ended."""
        try:
            state, parent, *_ = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        except OSError:
            return None
        return None if state == "Z" else int(parent)


@pytest.fixture
def bench(tmp_path, example, openroad_exe):
    yield (bench := Bench(tmp_path, example, openroad_exe))
    for process in bench.started:
        process.kill()
        process.wait()
