"""`espalier litho`: measure a table for lithography-aware routing, show one, or find the hotspots of a DEF."""

import argparse
from dataclasses import astuple
from pathlib import Path

import numpy as np

from espalier.analysis.printing import HOTSPOT, NOISE
from espalier.cli.result_path import check_result_path
from espalier.core import options
from espalier.core.files import read_text, write_file
from espalier.formats.lef import read_lef
from espalier.formats.litho_table import litho_table_text, read_litho_table
from espalier.model.litho_table import SHAPES, LithoTable
from espalier.model.technology import Technology
from espalier.steps.litho import chosen_metals, chosen_optics, error_table
from espalier.steps.options import LITHO_LAYERS, OPTICS

_HAS_HOTSPOTS = 3  # the exit status
_WORST_PAIRS = 5
_MEASURING = (
    options.Option("patterns", "int", "The test patterns for each layer", 64, minimum=1, maximum=2000),
    options.Option("least_error", "float", "The smallest error that counts", HOTSPOT, minimum=NOISE, unit="nm"),
)
_SIMULATION = (LITHO_LAYERS, *OPTICS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    measure = actions.add_parser("characterize", help="simulate test patterns, and write a table for -litho_table")
    measure.add_argument("-o", "--output", type=Path, metavar="CSV", required=True)
    options.add_arguments(measure, _MEASURING)
    check = actions.add_parser("check", help="find the hotspots of a routed DEF, with no table and no OpenROAD")
    check.add_argument("design", type=Path, metavar="DEF")
    check.add_argument("--markers", type=Path, metavar="LYRDB", help="write the hotspots for KLayout")
    for action in (measure, check):
        action.add_argument("--lef", type=Path, action="append", required=True, help="a LEF file; once for each")
        options.add_arguments(action, _SIMULATION)
    show = actions.add_parser("show", help="read a table, and print its worst shapes and pairs")
    show.add_argument("table", type=Path, metavar="CSV")


def run(args: argparse.Namespace) -> int:
    if args.action == "show":
        _show(read_litho_table(args.table))
        return 0
    technology = read_lef({str(path): read_text(path) for path in args.lef}, 1000)
    return _check(args, technology) if args.action == "check" else _characterize(args, technology)


def _characterize(args: argparse.Namespace, technology: Technology) -> int:
    from espalier.manufacture.characterization import characterize

    for lef in args.lef:
        check_result_path(args.output, lef)
    known = (*_SIMULATION, *_MEASURING)
    chosen = options.validate(known, options.from_arguments(args, known), "--")
    optics = chosen_optics(chosen)
    metals = chosen_metals(technology, chosen["layers"], range(1, len(technology.metals)), optics)
    table = {
        technology.metals[m].name: characterize(technology, m, optics, chosen["patterns"], chosen["least_error"])
        for m in metals
    }
    remark = "Simulated at {:g} nm and NA {:g} with sigma {:g} to {:g} and {:g} nm of defocus".format(*astuple(optics))
    write_file(args.output, litho_table_text(table, remark).encode())
    _show(table)
    return 0


def _check(args: argparse.Namespace, technology: Technology) -> int:
    from espalier.checks.hotspots import print_written
    from espalier.view.hotspot_markers import hotspot_markers

    for source in (args.design, *args.lef) if args.markers else ():
        check_result_path(args.markers, source)
    chosen = options.validate(_SIMULATION, options.from_arguments(args, _SIMULATION), "--")
    optics = chosen_optics(chosen)
    metals = chosen_metals(technology, chosen["layers"], range(1, len(technology.metals)), optics)
    layers = print_written(args.design, args.lef, technology.units, [technology.metals[m] for m in metals], optics)
    print(error_table(layers))
    if args.markers:
        write_file(args.markers, hotspot_markers(layers))
    return _HAS_HOTSPOTS if any(errors.is_hotspot.any() for errors in layers.values()) else 0


def _show(table: LithoTable) -> None:
    for name, (step, alone, pairs) in sorted(table.items()):
        places = [tuple(place) for place in np.argwhere(pairs.round(2)).tolist() if place[1] <= place[2]]
        print(f"{name}: {len(places)} pairs, in steps of {step:g} nm. Errors are in nm.")
        print("  alone:", ", ".join(f"{shape} {error:.1f}" for shape, error in zip(SHAPES, alone, strict=True)))
        for place in sorted(places, key=lambda place: -pairs[place])[:_WORST_PAIRS]:
            is_same, first, second, along, across = place
            pair = f"{SHAPES[first]} and {SHAPES[second]} of {'one net' if is_same else 'two nets'}"
            print(f"  {pair}, {along * step:g} along and {across * step:g} across: {pairs[place]:.1f}")
