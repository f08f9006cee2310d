"""A step that fails, is killed or is interrupted leaves the design as it was, and no process behind."""

import contextlib
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from espalier.core.errors import HostError
from espalier.engine.api import run_command
from espalier.host.link.connection import Host

# Each step, what must be done before it, and a Tcl command that it calls only once it has edited the design.
STEPS = {
    "clock_tree_synthesis": ("estimate_parasitics -placement", "sta::set_propagated_clock_cmd"),
    "global_route": ("estimate_parasitics -placement", "grt::read_segments"),
    "assign_layers": ("global_route; estimate_parasitics -global_routing", "grt::read_segments"),
}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def start_engine(host):
    host.call("espalier::report", "-help")
    return int(host.call("eval", "pid $espalier::engine::channel"))


def once_after(host, command, script):
    host.call("proc", "mishap", "args", f"trace remove execution {command} leave ::mishap; {script}")
    host.call("trace", "add", "execution", command, "leave", "::mishap")


@pytest.mark.parametrize(
    ("step", "mishap"),
    [("clock_tree_synthesis", "KILL"), ("global_route", "error"), ("assign_layers", "INT")],
)
def test_the_design_is_as_it_was(example_host, state, step, mishap):
    host, (before, late_call) = example_host, STEPS[step]
    host.call("eval", before)
    original, engine = state(host), start_engine(host)
    if mishap == "error":
        once_after(host, late_call, "error {out of luck}")
    else:
        once_after(host, late_call, f"exec sh -c {{kill -{mishap} {engine}}}")
    with pytest.raises(HostError, match="out of luck" if mishap == "error" else f"ESP-0005: .*SIG{mishap}"):
        host.call(f"espalier::{step}")
    assert is_running(engine) == (mishap == "error")
    assert state(host) == original
    host.call(f"espalier::{step}")
    assert state(host) != original


def test_an_interrupt_in_python_undoes_the_step(example_host, state):
    example_host.call("eval", "estimate_parasitics -placement; set edited 0")
    original, interrupts = state(example_host), [KeyboardInterrupt]
    once_after(example_host, "grt::read_segments", "set ::edited 1")

    def evaluate(script):
        result = example_host.call("eval", script)
        if interrupts and example_host.call("set", "edited") == "1":
            raise interrupts.pop()
        return result

    with pytest.raises(KeyboardInterrupt):
        run_command(Host(evaluate), "global_route", {})
    assert state(example_host) == original


def test_a_busy_engine_ends_with_its_host(example_host, tmp_path):
    """The engine is held up writing its report to a pipe that is full, so only its watchdog can notice."""
    os.mkfifo(path := tmp_path / "full")
    pipe = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    with contextlib.suppress(BlockingIOError):
        while os.write(pipe, b"x" * 512):
            pass
    engine, openroad = start_engine(example_host), int(example_host.call("pid"))

    def is_writing():
        with contextlib.suppress(OSError):  # its files come and go
            return path.resolve() in [link.readlink() for link in Path(f"/proc/{engine}/fd").iterdir()]

    with ThreadPoolExecutor(1) as pool:
        command = pool.submit(example_host.call, "espalier::report", "-file", path)
        try:
            assert eventually(is_writing)
        finally:
            os.kill(openroad, signal.SIGKILL)
        assert eventually(lambda: not is_running(engine))
        assert isinstance(command.exception(), HostError)
    os.close(pipe)
