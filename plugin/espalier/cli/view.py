"""`espalier view`: a result in KLayout, or as a picture."""

import argparse
import json
from pathlib import Path

from espalier.core.errors import InputError
from espalier.tools.locate import find_headlines, find_snapshots
from espalier.tools.orfs import STAGES
from espalier.view.overlays import NAMES, side_by_side

_SMALLEST, _LARGEST = 200, 4000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result",
        type=Path,
        metavar="RESULT",
        help="a result file, an ODB, a run or comparison, an ORFS config.mk or results, or a LibreLane run directory",
    )
    parser.add_argument(
        "--show",
        type=_names,
        action="extend",
        metavar="NAME,...",
        help=f"the overlays to draw, or to open on: {', '.join(NAMES)} (default: clock, or net with --net)",
    )
    parser.add_argument("--net", metavar="NAME", help="the net to draw (default: the one with the least slack)")
    parser.add_argument("--png", type=Path, metavar="FILE", help="draw a picture, with no display")
    parser.add_argument("--size", type=_size, default=800, metavar="PIXELS", help="of each overlay (default: 800)")
    parser.add_argument("--export", type=Path, metavar="FOLDER", help="write KLayout's files, and do not start it")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)  # the net, for the KLayout package
    parser.add_argument("--stage", choices=STAGES, help="of ORFS or LibreLane (default: the last that was run)")
    parser.add_argument("--klayout", metavar="EXE", help="default: KLAYOUT_CMD, or the one on PATH")
    parser.add_argument("--openroad", metavar="EXE", help="opens an ODB (default: OPENROAD_EXE, PATH, or our own)")


def run(args: argparse.Namespace) -> int:
    if args.json:
        *_, overlays = side_by_side(find_snapshots(args.result), args.net).values()
        print(json.dumps(overlays.net_as_json()))
        return 0
    from espalier.view import application, picture

    if args.png and args.png.suffix.lower() != ".png":
        raise InputError(f"--png writes a PNG, so it will not write {args.png}. End the name in .png.", 366)
    executable = None if args.png or args.export else application.find_klayout(args.klayout)
    snapshots = find_snapshots(args.result, args.stage, args.openroad)
    results = side_by_side(snapshots, args.net)
    first = list(dict.fromkeys(args.show or ["net" if args.net else "clock"]))
    if args.png:
        picture.write_picture(results, first, args.png, args.size, find_headlines(args.result))
        print(f"Wrote {args.png}")
    *_, overlays = results.values()
    # The tree of an unrouted net may need a kernel compiled, which is not worth a wait that nobody asked for.
    tabs = [name for name in NAMES if name != "net" or args.net or len(overlays.snapshot.routes.nets)]
    tabs = list(dict.fromkeys(first + [name for name in tabs if name != "buses" or overlays.snapshot.buses]))
    if args.export:
        application.export(overlays, tabs, args.export)
        print(f"Wrote {args.export}; there, run: klayout chip.oas -l chip.lyp -m chip.lyrdb")
    return application.open_in_klayout(overlays, tabs, executable) if executable else 0


def _names(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    if not names or set(names) - set(NAMES):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(NAMES)}, not {text!r}")
    return names


def _size(text: str) -> int:
    if not text.isdecimal() or not _SMALLEST <= int(text) <= _LARGEST:
        raise argparse.ArgumentTypeError(f"give a whole number from {_SMALLEST} to {_LARGEST}, not {text!r}")
    return int(text)
