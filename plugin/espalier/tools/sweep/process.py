"""A run in a process of its own, so that no crash or hang of it reaches the sweep, and nothing outlives the sweep."""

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
from pathlib import Path
from typing import NamedTuple

from espalier.core.errors import EspalierError
from espalier.tools.sweep.runs import Run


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
            return f"It was stopped after {self._limits.seconds:g} s. Allow more with --timeout."
        if status < 0:
            return f"It was killed by signal {-status}. If memory ran out, make fewer runs at once with --jobs."
        return (said or f"It ended with status {status}.") if status else None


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
        sys.exit(str(error))


def _end_with_parent() -> None:
    """The parent's end of the pipe closes however it dies."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)
