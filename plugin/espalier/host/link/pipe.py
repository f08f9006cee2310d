"""Python's end of the pipe to OpenROAD. tcl/pipe.tcl has the other end and the format."""

import threading
from typing import IO

from espalier.core.errors import HostError


class Pipe:
    """Messages to and from one OpenROAD."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._turn = threading.Lock()

    def send(self, kind: str, text: str) -> None:
        body = text.encode(errors="surrogateescape")
        self._outgoing.write(b"%s %d\n%s" % (kind.encode(), len(body), body))
        self._outgoing.flush()

    def receive(self) -> tuple[str, str]:
        """The next message's kind and text. The kind is "closed" if OpenROAD has gone."""
        header = self._incoming.readline().split()
        if len(header) != 2:
            return "closed", ""
        return header[0].decode(), self._incoming.read(int(header[1])).decode(errors="surrogateescape")

    def evaluate(self, script: str) -> str:
        """The result of a Tcl script. Any thread may call this."""
        with self._turn:
            try:
                self.send("eval", script)
                kind, text = self.receive()
            except BrokenPipeError:
                kind = "closed"
        if kind == "closed":
            raise HostError("OpenROAD has stopped. Its log says why.", 7)
        if kind != "ok":
            raise HostError(text)
        return text
