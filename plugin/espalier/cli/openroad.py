"""`espalier openroad`: run the OpenROAD that Espalier uses."""

import argparse
import os
import signal
import sys
from typing import NoReturn

from espalier.core.errors import InputError
from espalier.host.install.executable import find_openroad
from espalier.host.link.session import host_environment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.prefix_chars = "+"  # so that -exit and the rest are plain words, to be handed on
    parser.add_argument("words", nargs=argparse.REMAINDER)


def run(args: argparse.Namespace) -> NoReturn:
    words, given = args.words, None
    if words and words[0].startswith("--openroad="):
        words = [*words[0].split("=", 1), *words[1:]]
    if words[:1] == ["--openroad"]:
        if len(words) < 2:
            raise InputError("--openroad needs the path of an OpenROAD executable.", 30)
        given, words = words[1], words[2:]
    if words in (["-h"], ["--help"]):
        print("usage: espalier openroad [--openroad FILE] [OpenROAD's arguments; -help lists them]")
        sys.exit()
    executable = find_openroad(given)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execve(executable, [str(executable), *words], host_environment())
