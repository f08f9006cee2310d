"""The replay file: a step's options, all that passed between it and its host, and how it ended.

It is gzipped. After the line `espalier-replay VERSION` come records, each a line `KIND SIZE...` and then parts of
those sizes. Parts are text, JSON or the bytes of a file, so loading runs no code. Records are only ever appended, so
what a killed engine has written is a recording too: one with no end.
"""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from espalier.core.errors import EspalierError, HostError, InputError
from espalier.core.files import check_format

SUFFIX = ".replay.gz"
VERSION = 1

_FIRST_LINE = re.compile(rb"espalier-replay (\d{1,9})\n")
_RECORD_LINE = re.compile(rb"([a-z]+)((?: \d{1,15})+)\n")
_LONGEST_LINE = 100
_CHUNK = 1 << 24
_KINDS = ("call", "dump", "feed", "read", "write")


@dataclass(frozen=True)
class Start:
    """What was run, and by which version of Espalier."""

    step: str
    options: dict[str, Any]
    threads: int
    espalier: str


@dataclass(frozen=True)
class End:
    """A step's figures, or else its error in words."""

    figures: dict[str, float]
    error: str = ""


class Request(NamedTuple):
    """One use of a `Host` method. `subject` is a Tcl command without its temporary file, or a path."""

    kind: str
    subject: bytes
    content: bytes = b""


Answer = bytes | EspalierError | OSError


def write_start(file: IO[bytes], start: Start) -> None:
    file.write(b"espalier-replay %d\n" % VERSION)
    _write(file, "start", json.dumps(asdict(start)).encode())


def write_exchange(file: IO[bytes], request: Request, answer: Answer) -> None:
    if isinstance(answer, bytes):
        _write(file, *request, answer, b"")
    elif isinstance(answer, OSError):
        fields = ["file", answer.errno or 0, answer.strerror or str(answer), str(answer.filename or "")]
        _write(file, *request, b"", json.dumps(fields).encode())
    else:
        _write(file, *request, b"", json.dumps(["host", answer.number, str(answer)]).encode())


def write_end(file: IO[bytes], end: End) -> None:
    _write(file, "end", json.dumps(asdict(end)).encode())


def _write(file: IO[bytes], kind: str, *parts: bytes) -> None:
    file.write(f"{kind} {' '.join(str(len(part)) for part in parts)}\n".encode())
    file.writelines(parts)
    file.flush()


class Recording:
    """A replay file that has been checked from end to end. Its exchanges stay on the disk.

    Attributes:
        start: what was run.
        end: how it ended, or None if the engine died first.

    Raises:
        InputError: the file is unreadable, is no recording, is damaged, or is of a newer version.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.end: End | None = None
        try:
            self._check()
        except InputError:
            raise
        except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is not a replay file, or is damaged: {error}. Copy it again, unchanged and still gzipped, "
                "or save another with -save_replay.",
                410,
            ) from None
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.", 411) from None

    def exchanges(self) -> Iterator[tuple[Request, Answer]]:
        """Each request and its answer, in order."""
        return (_exchange(kind, parts) for kind, parts in self._records() if kind in _KINDS)

    def _check(self) -> None:
        records = self._records()
        self.start = _start(*next(records, ("", [])))
        for kind, parts in records:
            if self.end is not None:
                raise ValueError("it goes on after its end")
            if kind == "end":
                self.end = _end(parts)
            else:
                _exchange(kind, parts)

    def _records(self) -> Iterator[tuple[str, list[bytes]]]:
        with gzip.open(self.path) as file:
            if not (first := _FIRST_LINE.fullmatch(file.readline(_LONGEST_LINE))):
                raise ValueError("its first line is not `espalier-replay VERSION`")
            check_format(self.path, int(first[1]), VERSION, 412)
            # gzip notices a file that was cut short. A last record that is unfinished within it is a killed engine's.
            while (line := file.readline(_LONGEST_LINE)).endswith(b"\n") or len(line) == _LONGEST_LINE:
                if not (record := _RECORD_LINE.fullmatch(line)):
                    raise ValueError(f"a record starts with {line!r}")
                sizes = [int(size) for size in record[2].split()]
                parts = [_take(file, size) for size in sizes]
                if list(map(len, parts)) == sizes:
                    yield record[1].decode(), parts


def _take(file: gzip.GzipFile, size: int) -> bytes:
    """Up to `size` bytes, without trusting `size` with memory."""
    chunks = []
    while size and (chunk := file.read(min(size, _CHUNK))):
        chunks.append(chunk)
        size -= len(chunk)
    return b"".join(chunks)


def _start(kind: str, parts: list[bytes]) -> Start:
    match json.loads(parts[0]) if kind == "start" else None:
        case {"step": str(step), "options": dict(options), "threads": int(threads), "espalier": str(version)}:
            return Start(step, options, threads, version)
    raise ValueError("it does not say which step was run")


def _end(parts: list[bytes]) -> End:
    match json.loads(parts[0]):
        case {"figures": dict(figures), "error": str(error)} if all(type(x) is float for x in figures.values()):
            return End(figures, error)
    raise ValueError("its end holds no figures")


def _exchange(kind: str, parts: list[bytes]) -> tuple[Request, Answer]:
    if kind not in _KINDS or len(parts) != 4:
        raise ValueError(f"it has a record `{kind}` of {len(parts)} parts")
    subject, content, answer, error = parts
    request = Request(kind, subject, content)
    if not error:
        return request, answer
    match json.loads(error):
        case ["host", int(number), str(text)]:
            return request, HostError(text, number)
        case ["file", int(number), str(text), str(path)]:
            return request, OSError(number, text, path or None)
    raise ValueError("it has an error of an unknown kind")
