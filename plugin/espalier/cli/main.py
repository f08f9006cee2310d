"""The `espalier` command. A subcommand is a module here, imported only when it runs."""

import importlib
import os
import re
import sys
from collections.abc import Sequence

import espalier
from espalier.core.messages import Parser, with_number

SUBCOMMANDS = {
    "tree": "build Steiner trees for a file of pins, compare them and draw them",
    "view": "open a result in KLayout, or draw it as a picture",
    "verify": "show from the netlists that clock tree synthesis or timing repair kept the logic",
    "run": "take a placed design through clock tree synthesis and routing",
    "compare": "run stock OpenROAD and Espalier on one placed design, and set the results side by side",
    "replay": "run a saved step again, with no design files and no OpenROAD",
    "route": "route an ISPD global routing problem, or check a result, with no OpenROAD",
    "optical": "say which buses would draw less power as optical links, and from what length",
    "detail": "draw the wires of a placed DEF, or check any router's, with no OpenROAD",
    "decompose": "share one layer of a GDS between two masks, for double patterning",
    "litho": "measure a table for lithography-aware routing, or find the hotspots of a routed DEF",
    "floorplan": "place macros so that little digital noise reaches the analog ones through the substrate",
    "bus": "route an ICCAD 2018 bus problem on tracks, or check a result, with no OpenROAD",
    "cool": "design the liquid cooling channels for a stack of dies",
    "droplets": "turn a biochip case into an electrode sequence and an animation, or check a sequence",
    "path": "print the file that switches Espalier on in OpenROAD, ORFS, LibreLane or KLayout, or the examples' folder",
    "sweep": "try many settings on one or many designs, and print the best trade-offs",
    "cluster": "start a node of a Ray cluster for `sweep --ray`, with a token and by default for this machine alone",
    "openroad": "run OpenROAD, providing one if there is none",
    "bundle": "write a folder that runs anywhere, with Espalier, its Python, its libraries and its compiled kernels",
    "doctor": "check the installation, and say how to mend it",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("espalier: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        print(f"espalier: {with_number(error)}", file=sys.stderr)
        return 1


def _with_options_attached(words: list[str]) -> list[str]:
    """Join each --*-args flag to its value, which argparse would take for -o or -h if it begins with that letter."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+-args", joined[-1]) and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _dispatch(words: list[str]) -> int:
    if words == ["engine"]:  # started by the Tcl commands, never by hand
        from espalier.engine.server import serve

        serve()
    parser = Parser(prog="espalier", description="Clock trees, timing repair and routing for OpenROAD.")
    parser.add_argument("--version", action="version", version=f"espalier {espalier.__version__}")
    choices = parser.add_subparsers(metavar="COMMAND")
    for name, summary in SUBCOMMANDS.items():
        chosen = choices.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"espalier.cli.{name}")
            module.add_arguments(chosen)
            return int(module.run(chosen.parse_args(_with_options_attached(words[1:]))))
    parser.parse_args(words)
    parser.print_help()
    return 2
