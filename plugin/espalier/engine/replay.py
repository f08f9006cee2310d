"""Run a recorded step again, with no OpenROAD, and say whether it does the same."""

import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import espalier
from espalier.core.errors import EspalierError, InputError
from espalier.core.options import to_words, validate
from espalier.core.threads import set_thread_count, thread_count
from espalier.engine.commands import COMMANDS, Command
from espalier.engine.compile_notice import announce_compiling
from espalier.engine.recorder import failure_text
from espalier.formats.recording import End, Recording, Request
from espalier.host.link import tcl_list
from espalier.host.link.recording import Departure, ReplayingHost

_BEFORE, _AFTER = 40, 80  # bytes shown round a difference


class Verdict(NamedTuple):
    is_same: bool
    text: str


def replay(path: Path, threads: int | None, show: Callable[[str], None]) -> Verdict:
    """Run the step in `path`, by default on as many threads as it had. `show` takes its log, line by line."""
    recording = Recording(path)
    start = recording.start
    command, options = _command(recording)
    set_thread_count(threads or min(start.threads, thread_count()))
    show(f"Replaying {tcl_list.join([f'espalier::{start.step}', *to_words(command.options, options)])}")
    if start.espalier != espalier.__version__:
        show(f"Espalier {start.espalier} saved it, and this is {espalier.__version__}, which may ask other things.")

    host = ReplayingHost(recording.exchanges(), show)
    try:
        with announce_compiling(host):
            end = End(command.perform(host, options))
    except Departure as departure:
        return Verdict(False, _departure(host.matched, departure, recording.end))
    except Exception as error:
        end = End({}, failure_text(error))
        show(f"[ERROR {end.error.replace(':', ']', 1)}" if isinstance(error, EspalierError) else traceback.format_exc())
    return _compared(host, recording.end, end)


def _command(recording: Recording) -> tuple[Command, dict[str, Any]]:
    start = recording.start
    fix = f"Espalier {start.espalier} saved it; replay it with that version."
    if start.step not in COMMANDS:
        raise InputError(f"{recording.path} holds a step {start.step!r}, which this Espalier lacks. {fix}", 413)
    command = COMMANDS[start.step]
    try:
        return command, validate(command.options, start.options, "-")
    except InputError as error:
        raise InputError(f"{recording.path} holds an option that this Espalier refuses. {error} {fix}", 414) from None


def _departure(matched: int, departure: Departure, recorded_end: End | None) -> str:
    asked, recorded = departure.asked, departure.recorded
    if recorded is None:
        return (
            f"DIFFERENT: the step goes on after the {matched} recorded requests.\n"
            f"  recorded: {_ending(recorded_end)}\n  now:      {_excerpt(asked)}"
        )
    lines = [f"DIFFERENT: request {matched + 1} is not the recorded one."]
    for label, request, other in (("recorded:", recorded, asked), ("now:", asked, recorded)):
        lines.append(f"  {label:10}{_excerpt(request, other)}")
    return "\n".join(lines)


def _compared(host: ReplayingHost, recorded: End | None, end: End) -> Verdict:
    if unasked := host.unasked():
        return Verdict(
            False,
            f"DIFFERENT: the step ends early, after {host.matched} requests.\n"
            f"  recorded: {_excerpt(unasked)}\n  now:      {_ending(end)}",
        )
    if _ending(recorded) != _ending(end):
        return Verdict(
            False,
            f"DIFFERENT: all {host.matched} requests are the recorded ones, but the step ends otherwise.\n"
            f"  recorded: {_ending(recorded)}\n  now:      {_ending(end)}",
        )
    ending = "the same error" if end.error else "the same result"
    return Verdict(True, f"SAME: the step made the {host.matched} recorded requests, and came to {ending}.")


def _ending(end: End | None) -> str:
    """An end in words, with figures to the last bit."""
    if end is None:
        return "the engine was killed, or crashed"
    if end.error:
        return f"it fails with {end.error}"
    return "it succeeds" + "".join(f", {name} {value!r}" for name, value in sorted(end.figures.items()))


def _excerpt(request: Request, other: Request | None = None) -> str:
    """The start of a request, and the place where it parts from `other`."""
    text, others = (b" ".join([each.kind.encode(), *filter(None, each[1:])]) for each in (request, other or request))
    shared = len(os.path.commonprefix([text, others])) if other else 0  # noqa: RUF071
    if shared > 2 * _BEFORE:
        text = text[:_BEFORE] + b" ... " + text[shared - _BEFORE :]
        shared = 2 * _BEFORE
    return repr(text[: shared + _AFTER])[2:-1] + " ..." * (len(text) > shared + _AFTER)
