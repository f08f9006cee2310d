"""`espalier route`: route a problem in the ISPD contests' formats, or check a result from any router."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from espalier.checks.contest import score_result
from espalier.cli.result_path import check_result_path
from espalier.core import options
from espalier.core.files import read_text, write_file
from espalier.formats.contest import Contest, format_result, read_contest
from espalier.route.settings import Settings
from espalier.steps.options import SEARCH

_CROWDING = 0.05  # g-cells of wire: a contest has no detailed router to spread wires for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="an ISPD98, ISPD 2007 or ISPD 2008 problem, gzipped or not"
    )
    either = parser.add_mutually_exclusive_group()
    either.add_argument("-o", "--output", type=Path, metavar="RESULT", help="write the routes in the contests' format")
    either.add_argument("--check", type=Path, metavar="RESULT", help="check and score this result, and route nothing")
    options.add_arguments(parser, SEARCH)


def run(args: argparse.Namespace) -> int:
    chosen = options.validate(SEARCH, options.from_arguments(args, SEARCH), "--")
    if args.output:
        check_result_path(args.output, args.file)
    contest = read_contest(args.file)
    grid = contest.grid
    print(f"{len(contest.nets):,} nets on {grid.columns} x {grid.rows} tiles and {len(grid.layers)} layers", flush=True)
    text = read_text(args.check) if args.check else _route(contest, chosen)
    if args.output:
        write_file(args.output, text.encode())
    score = score_result(contest, text)
    print(f"Length          {score.length}")
    if contest.counts_vias:
        print(f"Vias            {score.vias}\nLength and vias {score.length + score.vias}")
    print(f"Total overflow  {score.total_overflow}\nWorst overflow  {score.max_overflow}")
    return 0


def _route(contest: Contest, chosen: dict[str, Any]) -> str:
    from espalier.route.router import route_nets  # Numba is slow to import, and the checker needs none

    def progress(round_: int, overflow: int) -> None:
        print(f"Negotiation round {round_}: overflow {overflow}", file=sys.stderr)

    via = float(contest.counts_vias)  # a contest scores length and vias alike
    settings = replace(Settings.from_options(chosen), via=via, crowding=_CROWDING, progress=progress)
    return "".join(format_result(contest, route_nets(contest.grid, contest.nets, settings)))
