"""Two stand-ins for a `Host`: one notes all that passes through it, and one answers from such notes."""

import contextlib
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import IO

from espalier.core.errors import HostError
from espalier.core.messages import tag
from espalier.formats.recording import Answer, Request, write_exchange
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host, Parsed, Reader


class _Relay(Host):
    """Turns each way of reaching OpenROAD or a file into a `Request`. Temporary names are no part of one."""

    def __init__(self) -> None:
        super().__init__(self._evaluated)

    def exchange(self, request: Request, perform: Callable[[Host], bytes]) -> bytes:
        """The answer to `request`, which `perform` gets from a real host."""
        raise NotImplementedError

    def _evaluated(self, script: str) -> str:
        return _text(self.exchange(Request("call", _bytes(script)), lambda host: _bytes(host.evaluate(script))))

    def dump(self, *words: object) -> bytes:
        return self.exchange(Request("dump", _bytes(tcl_list.join(words))), lambda host: host.dump(*words))

    def feed(self, content: bytes, *words: object) -> str:
        request = Request("feed", _bytes(tcl_list.join(words)), content)
        return _text(self.exchange(request, lambda host: _bytes(host.feed(content, *words))))

    def read(self, path: str, most: int = -1) -> bytes:
        return self.exchange(Request("read", _bytes(path)), lambda host: host.read(path, most))

    def write(self, path: str, content: bytes) -> None:
        def perform(host: Host) -> bytes:
            host.write(path, content)
            return b""

        self.exchange(Request("write", _bytes(path), content), perform)


class RecordingHost(_Relay):
    """Passes one step's requests on, and appends them to `file`. Log lines are not noted.

    Attributes:
        fault: why `file` could not be written, if so. The step goes on regardless.
    """

    def __init__(self, host: Host, file: IO[bytes]) -> None:
        super().__init__()
        self._host, self._file, self._turn = host, file, threading.Lock()
        self._noted: set[Hashable] = set()
        self._kept = host._kept
        self.fault: OSError | None = None

    def exchange(self, request: Request, perform: Callable[[Host], bytes]) -> bytes:
        try:
            answer = perform(self._host)
        except (HostError, OSError) as error:
            self._note(request, error)
            raise
        self._note(request, answer)
        return answer

    def parsed(self, key: Hashable, parse: Callable[[Reader], Parsed]) -> Parsed:
        if key in self._kept and key not in self._noted:  # an earlier command read these files, but a replay must too
            for path, content in self._kept[key][1]:
                self._note(Request("read", _bytes(path)), content)
        self._noted.add(key)
        return super().parsed(key, parse)

    def log(self, level: str, number: int, text: str) -> None:
        self._host.log(level, number, text)

    def _note(self, request: Request, answer: Answer) -> None:
        with self._turn:
            if self.fault is None:
                try:
                    write_exchange(self._file, request, answer)
                except OSError as error:
                    self.fault = error
                    with contextlib.suppress(OSError):
                        os.ftruncate(self._file.fileno(), 0)  # the step may need the room


class Departure(BaseException):
    """A replay asked for something that the recording does not hold next. No step may catch this.

    Attributes:
        asked: what the replay asked.
        recorded: what the recorded step asked, or None if it had ended.
    """

    def __init__(self, asked: Request, recorded: Request | None) -> None:
        self.asked, self.recorded = asked, recorded


class ReplayingHost(_Relay):
    """Answers from a recording for as long as the requests are the same. It evaluates nothing and opens no file.

    Attributes:
        matched: how many requests were the same.
    """

    def __init__(self, exchanges: Iterator[tuple[Request, Answer]], show: Callable[[str], None]) -> None:
        """`show` takes the lines that would have gone to OpenROAD's log."""
        super().__init__()
        self._exchanges, self._show = exchanges, show
        self._departure: Departure | None = None
        self.matched = 0

    def exchange(self, request: Request, perform: Callable[[Host], bytes]) -> bytes:
        if self._departure is None:
            recorded, answer = next(self._exchanges, (None, b""))
            if request != recorded:
                self._departure = Departure(request, recorded)
        if self._departure is not None:  # the first one stands, whatever the step asks while it tidies up
            raise self._departure
        self.matched += 1
        if not isinstance(answer, bytes):
            raise answer
        if request.subject.startswith(b"sta::report_line ") and request.kind == "call":
            self._show(tcl_list.split(_text(request.subject))[1])
        return answer

    def log(self, level: str, number: int, text: str) -> None:
        self._show(f"[{level} {tag(number)}] {text}")

    def unasked(self) -> Request | None:
        """The recording's next request, if it has one."""
        return next(self._exchanges, (None, b""))[0]


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _text(content: bytes) -> str:
    return content.decode(errors="surrogateescape")
