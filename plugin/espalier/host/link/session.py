"""An OpenROAD of our own, driven from an ordinary Python process."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from espalier.core.resources import resource
from espalier.host.install.executable import find_openroad
from espalier.host.link.connection import Host
from espalier.host.link.pipe import Pipe


def host_environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """The environment for an OpenROAD whose Espalier commands should run on this Python."""
    return {**os.environ, "ESPALIER_PYTHON": sys.executable, **(extra or {})}


@contextlib.contextmanager
def open_openroad(
    executable: str | os.PathLike[str] | None = None,
    *,
    log: Path | None = None,
    threads: int = 1,
    env: Mapping[str, str] | None = None,
) -> Iterator[Host]:
    """A `Host` on a new OpenROAD, with Espalier's commands loaded. Its output goes to `log`, or else to ours."""
    command = [str(find_openroad(executable)), "-no_init", "-no_splash", "-exit", "-threads", str(threads)]
    (their_input, our_output), (our_input, their_output) = os.pipe(), os.pipe()
    with contextlib.ExitStack() as stack:
        incoming = stack.enter_context(os.fdopen(our_input, "rb"))
        outgoing = os.fdopen(our_output, "wb")
        try:
            process = subprocess.Popen(
                [*command, str(resource("tcl/serve.tcl"))],
                env=host_environment(
                    {**(env or {}), "ESPALIER_SERVE": f"/dev/fd/{their_input} /dev/fd/{their_output}"}
                ),
                pass_fds=(their_input, their_output),
                stdin=subprocess.DEVNULL,
                stdout=stack.enter_context(log.open("wb")) if log else None,
                stderr=subprocess.STDOUT if log else None,
            )
        finally:
            os.close(their_input)
            os.close(their_output)
        try:
            yield Host(Pipe(incoming, outgoing).evaluate)
        finally:
            # Tcl holds a copy of our end of neither pipe, so this is its signal to finish.
            with contextlib.suppress(BrokenPipeError):
                outgoing.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()
            process.wait()
