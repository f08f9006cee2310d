"""The process that OpenROAD's Tcl commands start, and whose requests they serve."""

import contextlib
import gc
import importlib
import os
import select
import signal
import sys
import threading
import time
from typing import NoReturn

import espalier
from espalier.core.errors import Declined
from espalier.core.messages import numbered
from espalier.core.options import parse_words, validate
from espalier.engine.commands import COMMANDS
from espalier.engine.recorder import SAVING
from espalier.engine.stock_options import translate, words_for_stock
from espalier.host.link import control, tcl_list
from espalier.host.link.connection import Host
from espalier.host.link.pipe import Pipe


def serve() -> NoReturn:
    """Answer OpenROAD on standard input and output until it closes them."""
    gc.set_threshold(100_000)  # imports and long lists make many objects and little garbage
    pipe = Pipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # a stray print must not reach the pipe
    silence_library_threads()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for a kernel to return
    threading.Thread(target=_watch_host, daemon=True).start()
    host = Host(pipe.evaluate)
    with contextlib.suppress(BrokenPipeError):
        while (message := pipe.receive())[0] != "closed":
            kind, text = message
            if kind == "hello":
                pipe.send("hello", espalier.__version__)
            elif kind == "prepare":
                _prepare(tcl_list.split(text))
            else:
                pipe.send(*_answer(host, tcl_list.split(text)))
    _quit()


def silence_library_threads() -> None:
    """Make all threads come from our own pool, which keeps to OpenROAD's count. Call it before NumPy is imported."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def _watch_host() -> None:
    """End this process when OpenROAD closes the pipe or dies, however busy the main thread is."""
    hang_up = select.poll()
    hang_up.register(0, select.POLLHUP)
    hang_up.poll()
    time.sleep(0.3)  # a main thread that was waiting on OpenROAD tidies its files and ends by itself
    with SAVING:
        _quit()


def _quit() -> NoReturn:
    sys.stdout.flush()
    os._exit(0)


def _prepare(names: list[str]) -> None:
    """Load what these commands need, until a request is waiting. A failure is left for the command to report."""
    with contextlib.suppress(Exception):
        from espalier.engine.warm_up import wake_numba

        wake_numba()
        for name in names:
            if select.select([0], [], [], 0)[0]:
                return
            importlib.import_module(f"espalier.steps.{COMMANDS[name].module}")


def _answer(host: Host, request: list[str]) -> tuple[str, str]:
    try:
        os.chdir(control.working_folder(host))
        return ("done", _command(host, *request[1:])) if request[0] == "command" else _hook(host, *request[1:])
    except Exception as error:
        failure = numbered(error)
    return "failed", tcl_list.join([failure.number, failure])


def _command(host: Host, name: str, *words: str) -> str:
    command = COMMANDS[name]
    if "-help" in words:
        host.print(command.usage())
        return ""
    options = validate(command.options, parse_words(command.options, words, tcl_list.split), "-")
    return tcl_list.join(_as_tcl_dict(command.run(host, options)))


def _hook(host: Host, *request: str) -> tuple[str, str]:
    """Run the commands in `names`. The options may be for any of those in `sharing`, which includes them."""
    stock, variable = request[:2]
    names, sharing, settings, words, extra = map(tcl_list.split, request[2:])
    commands = [COMMANDS[name] for name in sharing]
    options, ignored = translate(host, stock, commands, words, variable, extra, settings)
    results: list[object] = []
    try:
        for command, chosen in zip(commands, options, strict=True):
            if command.name in names:
                results += [command.name, _as_tcl_dict(command.run(host, chosen))]
    except Declined as reason:
        return "declined", tcl_list.join([reason, *words_for_stock(host, stock, commands, words, extra)])
    control.warn_ignored(host, stock, ignored)
    return "done", tcl_list.join(results)


def _as_tcl_dict(figures: dict[str, float]) -> list[object]:
    return [word for name, value in figures.items() for word in (name, f"{value:.12g}")]
