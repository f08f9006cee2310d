"""`espalier replay`: run a saved step again."""

import argparse
import faulthandler
import re
from pathlib import Path

from espalier.core.errors import InputError
from espalier.core.options import Option, from_arguments
from espalier.core.options import add_arguments as add_options
from espalier.engine.replay import replay
from espalier.engine.server import silence_library_threads

_OPTIONS = [Option("threads", "int", "Use this many threads, and not as many as the step had", minimum=1, maximum=1024)]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="what -save_replay or a failed step saved")
    add_options(parser, _OPTIONS)
    parser.epilog = "The exit status is 0 if the step comes to the same result or the same error, and otherwise 1."


def run(args: argparse.Namespace) -> int:
    silence_library_threads()
    faulthandler.enable(2)  # a step that crashed its engine will crash here too
    try:
        verdict = replay(args.file, from_arguments(args, _OPTIONS).get("threads"), _show)
    except InputError as error:
        raise InputError(_printable(str(error)), error.number) from None
    _show(verdict.text)
    return int(not verdict.is_same)


def _show(text: str) -> None:
    print(_printable(text), flush=True)


def _printable(text: str) -> str:
    """Someone else's file must not steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
