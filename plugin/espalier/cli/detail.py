"""`espalier detail`: draw the wires of a placed DEF, or check those of any router."""

import argparse
import sys
from pathlib import Path

from espalier.checks.detail_contest import contest_score, contest_terms
from espalier.checks.wiring import Checker, Findings, check_wiring, unchecked_rules
from espalier.cli.result_path import check_result_path
from espalier.core import options
from espalier.core.errors import InputError
from espalier.core.files import read_text, replacing
from espalier.core.threads import set_thread_count
from espalier.formats.def_layout import read_layout
from espalier.formats.def_routed import with_wiring
from espalier.formats.drc_report import drc_report
from espalier.formats.guides import read_guides
from espalier.formats.litho_table import read_litho_table
from espalier.model.layout import Layout, Wiring
from espalier.steps.options import LITHO_TABLE, REFINEMENTS

_NOT_CLEAN = 3  # the exit status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="DEF", help="a placed design with its tracks, gzipped or not")
    parser.add_argument("--lef", type=Path, action="append", required=True, help="a LEF file; once for each")
    parser.add_argument("--guides", type=Path, metavar="FILE", help="without them, a net is searched for in its box")
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("-o", "--output", type=Path, metavar="DEF", help="write the design with its wires")
    either.add_argument("--check", action="store_true", help="check the design's own wires, and route nothing")
    parser.add_argument(
        "--layers",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the metals for wires (default: from the second up, or all with --contest)",
    )
    parser.add_argument("--litho-table", type=Path, metavar="CSV", help=LITHO_TABLE.help)
    parser.add_argument("--contest", action="store_true", help="route for the ISPD 2018 score, and print it")
    parser.add_argument("--drc", type=Path, metavar="FILE", help="write each violation, as OpenROAD's -output_drc does")
    parser.add_argument("--threads", type=int, metavar="COUNT", help="by default one for each core")
    options.add_arguments(parser, [REFINEMENTS])


def run(args: argparse.Namespace) -> int:
    chosen = options.validate([REFINEMENTS], options.from_arguments(args, [REFINEMENTS]), "--")
    for output in filter(None, (args.output, args.drc)):
        for source in filter(None, (args.design, args.guides, args.litho_table, *args.lef)):
            check_result_path(output, source)
    text = read_text(args.design)
    layout = read_layout({str(path): read_text(path) for path in args.lef}, str(args.design), text)
    if args.guides:
        layout.guides = read_guides(str(args.guides), read_text(args.guides), layout)
    print(f"{len(layout.nets):,} nets on {len(layout.technology.metals)} metals", flush=True)
    if args.check:
        wiring, findings = layout.wiring, check_wiring(layout, layout.wiring)
    else:
        wiring, findings = _route(layout, text, args, chosen["refinements"])
    if args.drc:
        with replacing(args.drc) as file:
            file.write(drc_report(layout, findings.rules, findings.rects, findings.blamed).encode())
    print(f"Wire        {wiring.length / layout.technology.units:,.1f} um\nVias        {len(wiring.vias):,}")
    print(f"Violations  {findings.summary()}")
    if unchecked := unchecked_rules(layout, wiring):
        print(f"Not checked {', '.join(unchecked)}")
    if args.contest:
        terms = contest_terms(layout, wiring, findings)
        print(
            f"Score       {contest_score(terms):,.0f}",
            *(f"  {name:<17}{value:>10,.0f}" for name, value in terms.items()),
            sep="\n",
        )
    return _NOT_CLEAN if findings.rules else 0


def _route(layout: Layout, text: str, args: argparse.Namespace, refinements: int) -> tuple[Wiring, Findings]:
    from espalier.detail import settings  # Numba is slow to import, and the checker needs none
    from espalier.detail.router import route_layout

    names = [metal.name for metal in layout.technology.metals]
    lowest, highest = args.layers or (names[0 if args.contest else 1], names[-1])  # its guides cover the lowest too
    if lowest not in names or highest not in names[names.index(lowest) + 1 :]:
        raise InputError(f"Give --layers two of {', '.join(names)}, the lower first.", 1105)
    if args.threads:
        set_thread_count(args.threads)
    weights, checker = settings.CONTEST if args.contest else settings.CHIP, Checker(layout)
    chosen = settings.Settings(
        weights,
        names.index(lowest),
        names.index(highest),
        refinements,
        not args.contest,
        litho_table=read_litho_table(args.litho_table) if args.litho_table else {},
        progress=_progress,
    )
    result = route_layout(layout, chosen, checker)
    with replacing(args.output) as file:
        file.write(with_wiring(text, layout, result.wiring, result.is_new).encode())
    return result.wiring, checker.findings


def _progress(text: str) -> None:
    print(text, file=sys.stderr)
