"""All that the engine asks of OpenROAD: evaluate this Tcl, and give back the result or the error."""

import tempfile
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

from espalier.core.files import unpacked, write_file
from espalier.host.link import tcl_list

Parsed = TypeVar("Parsed")
Reader = Callable[[str], bytes]


class Host:
    """A running OpenROAD. Every fact about the design reaches the engine through one of these methods.

    A step reads and writes files through them too, and keeps nothing between commands but by `parsed`. That is what
    lets it be recorded and replayed.
    """

    def __init__(self, evaluate: Callable[[str], str]) -> None:
        """`evaluate` runs a script at global level, and raises `HostError` if it fails."""
        self.evaluate = evaluate
        self._kept: dict[Hashable, tuple[Any, list[tuple[str, bytes]]]] = {}

    def call(self, *words: object) -> str:
        """Run one command. Each word is data, and lists and tuples become Tcl lists."""
        return self.evaluate(tcl_list.join(words))

    def call_list(self, *words: object) -> list[str]:
        """Run a command that returns a list."""
        return tcl_list.split(self.call(*words))

    def dump(self, *words: object) -> bytes:
        """Run a command whose last argument is a file to write, and return what it wrote."""
        with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
            self.call("espalier::scratch::write", *words, path := Path(folder, "dump"))
            return path.read_bytes()

    def feed(self, content: bytes, *words: object) -> str:
        """Run a command whose last argument is a file to read, on `content`."""
        with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
            (path := Path(folder, "feed")).write_bytes(content)
            return self.call(*words, path)

    def absolute(self, path: str) -> str:
        """A path as the host takes it, from its working folder."""
        return self.call("file", "normalize", path)

    def read(self, path: str, most: int = -1) -> bytes:
        """A file that the host or the user names, or its first `most` bytes."""
        with Path(self.absolute(path)).open("rb") as file:
            return file.read(most)

    def write(self, path: str, content: bytes) -> None:
        """Write a file that the user has asked for."""
        write_file(Path(path), content)

    def parsed(self, key: Hashable, parse: Callable[[Reader], Parsed]) -> Parsed:
        """What `parse` makes of the files that it reads, kept for later commands. Gzipped files are unpacked."""
        files = []

        def read(path: str) -> bytes:
            files.append((path, content := self.read(path)))
            return unpacked(content, path)

        if key not in self._kept:
            self._kept[key] = parse(read), files
        return cast(Parsed, self._kept[key][0])

    def print(self, text: str) -> None:
        """Add lines to the host's log."""
        self.call("sta::report_line", text)

    def log(self, level: str, number: int, text: str) -> None:
        """Log `[<level> ESP-<number>] text`."""
        self.call("espalier::log", level, number, text)

    def info(self, number: int, text: str) -> None:
        """Log `[INFO ESP-<number>] text`."""
        self.log("INFO", number, text)

    def warn(self, number: int, text: str) -> None:
        """Log `[WARNING ESP-<number>] text`."""
        self.log("WARNING", number, text)

    def on_commit(self, *words: object) -> None:
        """Put this command off until the step has succeeded: for an edit that cannot be undone."""
        self.call("espalier::on_commit", *words)
