"""Tell the user why a first run is slow."""

import contextlib
import threading
from collections.abc import Iterator

from espalier.host.link.connection import Host

_TEXT = "Compiling Espalier's inner loops. This can take a minute, and later runs reuse the result."


@contextlib.contextmanager
def announce_compiling(host: Host) -> Iterator[None]:
    """Log once if Numba compiles anything, and afterwards how long that took."""
    from numba.core import event

    caller = threading.current_thread()

    class Notice(event.Listener):
        given = False

        def on_start(self, _: object) -> None:
            if self.given:
                return
            self.given = True
            if threading.current_thread() is caller:
                host.info(8, _TEXT)
            else:  # a Tcl interpreter belongs to one thread
                print(f"[INFO ESP-0008] {_TEXT}", flush=True)

        def on_end(self, _: object) -> None:
            pass

    timer = event.TimingListener()
    with event.install_listener("numba:compile", Notice()), event.install_listener("numba:compile", timer):
        yield
    if timer.done:
        host.info(9, f"Compiling took {timer.duration:.1f} s.")
