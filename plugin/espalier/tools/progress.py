"""Tell the user what a flow is doing, from the log that OpenROAD is writing."""

import contextlib
import re
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

_NOTICE = re.compile(r"\[(WARNING ESP-\d+|INFO ESP-0008)\]")  # Espalier's warnings, and that it is compiling
_PASS = re.compile(r"Start (\d+)\w\w \w+ (?:\w+ )?iteration")
_STATES = {
    re.compile(r"Completing (\d+)% with (\d+) violations"): "pass {number}, {0}%, {1} violations",
    re.compile(r"Number of violations = (\d+)"): "pass {number} left {0} violations",
    re.compile(r"ESP-1110\] Routed (\d+) of (\d+) nets"): "{0} of {1} nets",
    re.compile(r"ESP-1110\] Round (\d+): (\d+) nets"): "round {0}, {1} nets in conflict",
    re.compile(r"ESP-1110\] Refinement (\d+)"): "refinement {0} done",
    re.compile(r"^ *(\d+)\*? \|"): "move {0}",
}
_QUIET_SECONDS = 15  # between lines, where a line cannot be rewritten


class Progress:
    """One line for each step, kept up to date on a terminal and repeated now and then elsewhere."""

    def __init__(self, label: str = "", stream: TextIO | None = None) -> None:
        self._label, self._stream = label, stream or sys.stderr
        self._live = self._stream.isatty()
        self._read = 0
        self._state, self._pass = "", 1

    @contextlib.contextmanager
    def step(self, title: str, log: Path) -> Iterator[None]:
        """Show `title`, and what `log` says, while the body runs."""
        title, start, finished = self._label + title, time.monotonic(), threading.Event()
        self._state = ""

        def watch() -> None:
            shown = start
            while not finished.wait(0.25):
                self._follow(log)
                if self._live or time.monotonic() - shown >= _QUIET_SECONDS:
                    shown = time.monotonic()
                    self._show(f"{title} ... {shown - start:.0f} s{self._state}", keep=not self._live)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        outcome = "failed"
        try:
            yield
            outcome = f"{time.monotonic() - start:.1f} s"
        finally:
            finished.set()
            watcher.join()
            self._follow(log)
            self._show(f"{title}: {outcome}")

    def _follow(self, log: Path) -> None:
        with log.open("rb") as file:
            file.seek(self._read)
            complete, newline, _ = file.read().rpartition(b"\n")
        self._read += len(complete + newline)
        for line in complete.decode(errors="replace").splitlines():
            if _NOTICE.match(line):
                self._show(line)
            elif started := _PASS.search(line):
                self._pass = int(started[1]) + 1
            for pattern, state in _STATES.items():
                if found := pattern.search(line):
                    self._state = ", " + state.format(*found.groups(), number=self._pass)

    def _show(self, text: str, keep: bool = True) -> None:
        erase = "\r\x1b[K" * self._live
        line = text + "\n" if keep else text[: shutil.get_terminal_size().columns - 1]
        print(erase + line, end="", file=self._stream, flush=True)
