"""Work that holds the GIL, as plain Python and KLayout do, shared with forked copies of this process."""

import contextlib
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NoReturn

from espalier.core.threads import Item, Result, set_thread_count, thread_count

_TICKETS = 256  # each is a byte in a pipe, from which the processes take their work
_MOST_PROCESSES = 8  # each costs memory, and milliseconds to start


def forked_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `parallel_map`, for a function that changes nothing, uses no open file, and whose results can be pickled.

    Whatever a copy fails to deliver is done here, which is also how its errors are raised.
    """
    copies = min(thread_count(), len(items), _MOST_PROCESSES) - 1
    if copies < 1 or sys.platform != "linux":  # elsewhere, the system's libraries do not survive a fork
        return [function(item) for item in items]
    tickets, inlet = os.pipe()
    os.write(inlet, bytes(range(min(len(items), _TICKETS))))
    os.close(inlet)

    def share() -> dict[int, Result]:
        numbers = (
            n for ticket in iter(lambda: os.read(tickets, 1), b"") for n in range(ticket[0], len(items), _TICKETS)
        )
        return {number: function(items[number]) for number in numbers}

    with contextlib.ExitStack() as stack:
        stack.callback(os.close, tickets)
        pipes = []
        with contextlib.suppress(OSError):  # there is no room for another process
            for _ in range(copies):
                pipes.append(stack.enter_context(_copy_running(share, tickets)))
        results = share()
        for pipe in pipes:
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                results |= pickle.load(pipe)
    return [results[number] if number in results else function(item) for number, item in enumerate(items)]


@contextlib.contextmanager
def _copy_running(work: Callable[[], object], tickets: int) -> Iterator[BinaryIO]:
    """The pipe on which a new process sends the result of `work`."""
    outlet, inlet = os.pipe()
    with os.fdopen(outlet, "rb") as pipe:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # of other threads, which are idle
                if not (child := os.fork()):
                    _deliver(work, tickets, inlet)
        finally:
            os.close(inlet)
        try:
            yield pipe
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):  # a host may reap all its children
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _deliver(work: Callable[[], object], tickets: int, inlet: int) -> NoReturn:
    try:
        # OpenROAD sees that the engine has ended only once nobody holds its pipe.
        for file in {int(path.name) for path in Path("/proc/self/fd").iterdir()} - {tickets, inlet}:
            os.closerange(file, file + 1)
        set_thread_count(1)
        with os.fdopen(inlet, "wb") as pipe:
            pickle.dump(work(), pipe)
    finally:
        os._exit(0)
