"""`espalier verify`: show from the netlists alone that clock tree synthesis and timing repair kept the logic."""

import argparse
from collections import ChainMap
from pathlib import Path
from typing import Any, cast

from espalier.checks.equivalence import Verdict, compare_netlists
from espalier.core.errors import InputError
from espalier.formats.liberty import read_liberty
from espalier.formats.verilog import read_netlist
from espalier.tools.locate import find_netlists

_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "before",
        type=Path,
        metavar="BEFORE",
        help="the netlist before the steps; or, alone, a run of Espalier, ORFS or LibreLane",
    )
    parser.add_argument("after", type=Path, nargs="?", metavar="AFTER", help="the netlist after them")
    parser.add_argument("--lib", type=Path, nargs="+", action="extend", metavar="FILE", help="the Liberty files")
    parser.add_argument("--top", metavar="MODULE", help="the top module, where a netlist has several")
    parser.add_argument("--all", action="store_true", help=f"list every difference, not only the first {_LISTED}")


def run(args: argparse.Namespace) -> int:
    before, after, libraries = args.before, args.after, args.lib
    if after is None:
        before, after, found = find_netlists(before)
        libraries = libraries or found
    if not libraries:
        raise InputError("The netlists do not say what their cells do. Give the Liberty files with --lib.", 356)
    library = ChainMap(*(cast(Any, read_liberty(path)) for path in libraries))
    verdict = compare_netlists(read_netlist(before, library, args.top), read_netlist(after, library, args.top), library)
    print(f"Before: {before}\nAfter:  {after}")
    print(_failure(verdict, args.all) if verdict.differences else _success(verdict))
    return int(bool(verdict.differences))


def _success(verdict: Verdict) -> str:
    return "\n".join(
        [
            "Buffers      {} -> {}".format(*verdict.buffers),
            "Inverters    {} -> {}".format(*verdict.inverters),
            "Clock gates  {} -> {}, {} resized".format(*verdict.gates, verdict.resized_gates),
            f"Other cells  {verdict.resized_cells} resized, {verdict.swapped_cells} with equivalent inputs swapped",
            f"PASS: nothing else changed. All {verdict.registers} registers keep their clock source and polarity, "
            f"and all {verdict.pins} inputs and output ports their signal.",
        ]
    )


def _failure(verdict: Verdict, in_full: bool) -> str:
    count = len(verdict.differences)
    lines = verdict.differences if in_full else verdict.differences[:_LISTED]
    more = [f"... and {count - len(lines)} more, which --all lists."] * (count > len(lines))
    return "\n".join([*lines, *more, f"FAIL: {count} difference{'s' * (count > 1)}."])
