"""Runs on this machine, each in its own process: no crash or hang reaches the sweep, and none outlives it."""

import contextlib
import io
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import EspalierError
from espalier.core.messages import with_number
from espalier.core.threads import thread_count
from espalier.tools.job import Design
from espalier.tools.sweep.runs import Programs, Run, changed_meanwhile, digest_of, own_openroad, programs_here


class Limits(NamedTuple):
    """What one run may use."""

    threads: int = 1
    seconds: float = math.inf


class RunProcess:
    """Starts a run that writes to `folder`. `close` ends it and its OpenROAD."""

    def __init__(self, run: Run, folder: Path, limits: Limits, cwd: Path | None = None) -> None:
        self._limits, self._start = limits, time.monotonic()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"import sys; del sys.path[0]; from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            cwd=cwd,
            bufsize=0,
            start_new_session=True,
        )
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # it died at once, and its errors say why
            self._process.stdin.write(pickle.dumps((run, folder, limits.threads)))

    @property
    def is_over(self) -> bool:
        """Whether it has ended or has used up its time."""
        return self._process.poll() is not None or time.monotonic() - self._start > self._limits.seconds

    def close(self) -> str | None:
        """Why it failed, or None if it finished."""
        status = self._process.poll()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        with self._errors:
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip()
        if status is None:
            return f"ESP-0758: It was stopped after {self._limits.seconds:g} s. Allow more with --timeout."
        if status < 0:
            return f"ESP-0758: It was killed by signal {-status}. If memory ran out, lower --jobs."
        return (said or f"ESP-0758: It ended with status {status}.") if status else None


def _serve() -> None:
    from espalier.tools.flow import run_flow
    from espalier.tools.progress import Progress

    run, folder, threads = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["ESPALIER_REPLAY_DIR"] = str(folder)  # beside the log, so that it comes back from a worker too
    silent = Progress(stream=io.StringIO())
    try:
        run_flow(run.design, run.settings, folder, openroad=run.openroad, threads=threads, progress=silent)
    except (EspalierError, OSError) as error:
        sys.exit(with_number(error))


def _end_with_parent() -> None:
    """The parent's end of the pipe closes however it dies."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


class LocalWorkers:
    """`jobs` processes at a time, or as many as there are cores for."""

    def __init__(self, jobs: int | None, limits: Limits, openroad: str | None) -> None:
        self._jobs, self._limits, self._openroad = jobs or max(thread_count() // limits.threads, 1), limits, openroad

    def programs(self, design: Design) -> tuple[str | None, Programs]:
        """The OpenROAD to start for a design, and the versions that its runs will have."""
        openroad = own_openroad(design, self._openroad)
        return openroad, programs_here(openroad)

    def make(self, runs: Mapping[Path, Run]) -> Generator[tuple[Path, str | None], None, None]:
        """Make each run in its folder. Yields each folder when its run ends, with the error if there was one."""
        waiting, running = list(runs)[::-1], dict[Path, RunProcess]()
        try:
            while waiting or running:
                while waiting and len(running) < self._jobs:
                    folder = waiting.pop()
                    running[folder] = RunProcess(runs[folder], folder, self._limits)
                time.sleep(0.1)
                for folder in [folder for folder, process in running.items() if process.is_over]:
                    yield folder, running.pop(folder).close() or _changed(runs[folder])
        finally:
            for process in running.values():
                process.close()


def _changed(run: Run) -> str | None:
    """A result must not be kept under the hash of files that it may not have read."""
    for path, digest in run.files.items():
        if not path.is_file() or digest_of(path) != digest:
            return with_number(changed_meanwhile(path))
    now = programs_here(run.openroad)
    return None if now == run.programs else with_number(changed_meanwhile("Espalier or OpenROAD"))
