"""All that the engine asks of OpenROAD: evaluate this Tcl, and give back the result or the error."""

import gzip
import tempfile
from collections.abc import Callable
from pathlib import Path

from espalier.host import tcl_list


class Host:
    """A running OpenROAD. Every fact about the design reaches the engine through one of these methods."""

    def __init__(self, evaluate: Callable[[str], str]) -> None:
        """`evaluate` runs a script at global level, and raises `HostError` if it fails."""
        self._evaluate = evaluate

    def call(self, *words: object) -> str:
        """Run one command. Each word is data, and lists and tuples become Tcl lists."""
        return self._evaluate(tcl_list.join(words))

    def call_list(self, *words: object) -> list[str]:
        """Run a command that returns a list."""
        return tcl_list.split(self.call(*words))

    def dump(self, *words: object) -> bytes:
        """Run a command whose last argument is a file to write, and return what it wrote."""
        with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
            self.call(*words, path := Path(folder, "dump"))
            return path.read_bytes()

    def feed(self, content: bytes, *words: object) -> str:
        """Run a command whose last argument is a file to read, on `content`."""
        with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
            (path := Path(folder, "feed")).write_bytes(content)
            return self.call(*words, path)

    def read(self, path: str) -> bytes:
        """A file that the host names, such as a Liberty library, unpacked if it is gzipped."""
        content = Path(self.call("file", "normalize", path)).read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content

    def info(self, number: int, text: str) -> None:
        """Log `[INFO ESP-<number>] text`."""
        self.call("espalier::log", "INFO", number, text)

    def warn(self, number: int, text: str) -> None:
        """Log `[WARNING ESP-<number>] text`."""
        self.call("espalier::log", "WARNING", number, text)

    def on_undo(self, *words: object) -> None:
        """Run this command if the step fails, after OpenDB's journal is undone: for an edit that it does not record."""
        self.call("espalier::on_undo", *words)

    def on_commit(self, *words: object) -> None:
        """Put this command off until the step has succeeded: for an edit that cannot be undone."""
        self.call("espalier::on_commit", *words)
