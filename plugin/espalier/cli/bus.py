"""`espalier bus`: route a problem in the ICCAD 2018 bus contest's format, or check a result from any router."""

import argparse
import sys
from pathlib import Path
from typing import Any

from espalier.checks.bus_contest import score_buses
from espalier.cli.result_path import check_result_path
from espalier.core import options
from espalier.core.files import read_text, write_file
from espalier.formats.bus_contest import format_bus_result, parse_bus_result, read_bus_problem
from espalier.model.bus_problem import BusProblem

_OPTIONS = (
    options.Option("effort", "int", "Multiplies the rounds of ripping up and rerouting", 1, minimum=1, maximum=20),
    options.Option("seed", "int", "Another seed gives another result", 0, minimum=0),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an ICCAD 2018 bus routing problem, gzipped or not")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("-o", "--output", type=Path, metavar="RESULT", help="write the wires in the contest's format")
    either.add_argument("--check", type=Path, metavar="RESULT", help="check and score this result, and route nothing")
    options.add_arguments(parser, _OPTIONS)


def run(args: argparse.Namespace) -> int:
    chosen = options.validate(_OPTIONS, options.from_arguments(args, _OPTIONS), "--")
    if args.output:
        check_result_path(args.output, args.file)
    problem = read_bus_problem(args.file)
    bits, tracks = sum(len(bus.pins) for bus in problem.buses), len(problem.tracks)
    print(f"{len(problem.buses):,} buses, {bits:,} bits, {tracks:,} tracks on {len(problem.layers)} layers", flush=True)
    text = read_text(args.check) if args.check else _route(problem, chosen)
    if args.output:
        write_file(args.output, text.encode())
    score = score_buses(problem, parse_bus_result(problem, text, args.check or "the result"))
    for name, cause in score.failures.items():
        print(f"Bus {name} fails: {cause}.")
    print(f"Length ratio       {score.length:.2f}\nSegment ratio      {score.segments:.2f}")
    print(f"Compactness ratio  {score.compactness:.2f}\nRouting cost       {score.routing_cost:.2f}")
    print(f"Spacing violations {score.violations}\nFailed buses       {len(score.failures)}")
    print(f"Total cost         {score.total_cost:.2f}")
    return 0


def _route(problem: BusProblem, chosen: dict[str, Any]) -> str:
    from espalier.bus.march.router import route_on_tracks  # Numba is slow to import, and the checker needs none

    def progress(round_: int, failed: int, clashes: int) -> None:
        print(f"Rip-up round {round_}: {failed} buses failed, {clashes} clashes", file=sys.stderr)

    results = route_on_tracks(problem, effort=chosen["effort"], seed=chosen["seed"], progress=progress)
    return "".join(format_bus_result(problem, results))
