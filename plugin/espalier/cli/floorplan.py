"""`espalier floorplan`: place macros so that little digital noise reaches the analog ones through the substrate."""

import argparse
import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from espalier.cli.result_path import check_result_folder
from espalier.core import options
from espalier.core.errors import EspalierError, InputError
from espalier.core.files import replacing, write_file
from espalier.core.options import Option
from espalier.host.db.macros import MacroDesign, read_macros
from espalier.host.link.design import open_design
from espalier.studies.figures import rounded
from espalier.studies.floorplan import bookshelf
from espalier.studies.floorplan.design import as_problem, confirm, placement_script
from espalier.studies.floorplan.labels import labelled
from espalier.studies.floorplan.planner import NO_FIT, plan_floor
from espalier.studies.floorplan.problem import Problem
from espalier.studies.floorplan.stages import Settings
from espalier.studies.floorplan.verdict import Verdict, judge

_TOO_LARGE, _BAD_USE, _ILLEGAL = 1200, 1211, 1212
_SCRIPT, _PLACEMENT, _PICTURE, _LAYOUT = "place_macros.tcl", "placed.pl", "floorplan.png", "noise.gds"
_BASELINE, _OURS = "Packed for area", "Placed for noise"
_HALO, _GUARD = 5.0, 10.0  # um, in a design: room for a power strap between macros, and for a guard ring
_LISTED = 10
_METRE = 1e6  # um; a GDS in nm ends at about two
_COMMON = (
    Option("thickness", "float", "Of the substrate, down to ground", 250, minimum=1, maximum=2000, unit="um"),
    Option("halo", "float", f"Round each macro, in um; default {_HALO:g}, or 0 for Bookshelf", minimum=0, maximum=1e4),
    Option(
        "guard", "float", f"From analog to digital, in um; default {_GUARD:g}, or 0 likewise", minimum=0, maximum=1e4
    ),
    Option("wire_weight", "float", "Percent less noise that pays for 1% more wire", 1, minimum=0, maximum=10),
    Option("method", "text", "What annealing goes by", "lumped", choices=("lumped", "graph", "model")),
    Option("representation", "text", "Sequence pair or B*-tree", "pair", choices=("pair", "tree")),
    Option("effort", "float", "Multiplies the number of moves", 1, minimum=0.01, maximum=100),
    Option("seed", "int", "Another seed gives another result", 0, minimum=0),
)
_DESIGN = (Option("density", "float", "The share of their region that the cells fill", 0.5, minimum=0.01, maximum=1),)
_BOOKSHELF = (
    Option("scale", "float", "The files' unit of length", 1, minimum=1e-4, maximum=1e4, unit="um"),
    Option("soften", "flag", "Let hard blocks take any aspect ratio from 0.5 to 2"),
    Option("whitespace", "float", "Percent of area to add for quiet, with no --outline", 4, minimum=0, maximum=1000),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design", type=Path, metavar="DESIGN", help="an .odb, a .tcl script that loads a design, or a Bookshelf .blocks"
    )
    parser.add_argument(
        "--analog",
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME",
        help="instances or masters; * and ? match",
    )
    parser.add_argument("--noise", type=Path, metavar="CSV", help="spectra, in the columns block, frequency and level")
    parser.add_argument("-o", "--output", type=Path, default="floorplan", metavar="FOLDER", help="default: floorplan")
    options.add_arguments(parser, _COMMON)
    design = parser.add_argument_group("for a design")
    design.add_argument("--lib", type=Path, nargs="+", action="extend", metavar="FILE", help="Liberty files, for power")
    design.add_argument("--sdc", type=Path, metavar="FILE", help="the constraints, for power")
    design.add_argument("--openroad", metavar="EXE", help="default: OPENROAD_EXE, PATH, or our own")
    options.add_arguments(design, _DESIGN)
    files = parser.add_argument_group("for Bookshelf files")
    files.add_argument("--outline", type=float, nargs=2, metavar=("WIDTH", "HEIGHT"), help="a fixed outline, in um")
    options.add_arguments(files, _BOOKSHELF)


def run(args: argparse.Namespace) -> int:
    is_bookshelf = args.design.suffix.lower() == ".blocks"
    chosen = _chosen(args, is_bookshelf)
    result = _PLACEMENT if is_bookshelf else _SCRIPT
    inputs = [args.design, args.design.with_suffix(".pl"), *filter(None, [args.noise, args.sdc])]
    check_result_folder(args.output, (result, _PICTURE, _LAYOUT), [path for path in inputs if path.exists()])
    with contextlib.ExitStack() as stack:
        if is_bookshelf:
            problem = _described(_from_bookshelf(args, chosen), args, chosen, {})
            verdicts = _planned(problem, chosen, None)
            text = bookshelf.format_placement(problem, verdicts[_OURS].plan, chosen["scale"])
        else:
            host = stack.enter_context(open_design(args.design, args.lib or (), args.sdc, args.openroad))
            design = read_macros(host)
            masters = {macro.name: macro.master for macro in design.macros}
            problem = _described(as_problem(design, chosen["density"]), args, chosen, masters)
            _say_what_power_is_guessed(design, problem)
            verdicts = _planned(problem, chosen, design)
            confirm(host, problem, text := placement_script(problem, verdicts[_OURS].plan))
    _report(problem, verdicts)
    _write(args.output, problem, verdicts, result, text)
    return 0


def _chosen(args: argparse.Namespace, is_bookshelf: bool) -> dict[str, Any]:
    others = ("lib", "sdc", "openroad", "density") if is_bookshelf else ("outline", "scale", "soften", "whitespace")
    if misplaced := [name for name in others if getattr(args, name) is not None]:
        kind = "a design in OpenROAD" if is_bookshelf else "Bookshelf files"
        raise InputError(f"--{misplaced[0]} is for {kind}. Leave it out.", _BAD_USE)
    every = _COMMON + _DESIGN + _BOOKSHELF
    spaces = {"halo": 0.0, "guard": 0.0} if is_bookshelf else {"halo": _HALO, "guard": _GUARD}
    return options.validate(every, spaces | options.from_arguments(args, every), "--")


def _from_bookshelf(args: argparse.Namespace, chosen: dict[str, Any]) -> Problem:
    if args.outline and not all(0 < side < _METRE for side in args.outline):
        raise InputError("--outline takes a width and a height in um, each above 0 and under a metre.", _BAD_USE)
    problem = bookshelf.read_bookshelf(args.design, chosen["scale"], soften=chosen["soften"])
    if not problem.movable:
        raise InputError("Every block is fixed. Remove /FIXED from some in the .pl file.", _BAD_USE)
    return replace(problem, outline=(0.0, 0.0, args.outline[0], args.outline[1])) if args.outline else problem


def _described(problem: Problem, args: argparse.Namespace, chosen: dict[str, Any], masters: dict[str, str]) -> Problem:
    blocks = tuple(block if block.cell_area else replace(block, halo=chosen["halo"]) for block in problem.blocks)
    problem = replace(problem, blocks=blocks, thickness=chosen["thickness"], guard=chosen["guard"])
    problem = labelled(problem, args.analog, args.noise, masters)
    analog, fixed = problem.is_analog.sum(), len(blocks) - len(problem.movable)
    print(f"{analog} analog and {len(blocks) - analog} digital blocks, {fixed} of them fixed", flush=True)
    return problem


def _say_what_power_is_guessed(design: MacroDesign, problem: Problem) -> None:
    if not design.cell_power and not any(macro.power for macro in design.macros):
        print("The timer knows no power, so noise that --noise does not give goes by area. Give --lib and --sdc.")
    elif unknown := [
        m.name for m, b in zip(design.macros, problem.blocks, strict=False) if not (m.power or b.is_analog)
    ]:
        print(f"The timer knows no power for {', '.join(unknown[:_LISTED])}, so that goes by area.")


def _planned(problem: Problem, chosen: dict[str, Any], design: MacroDesign | None) -> dict[str, Verdict]:
    """Our floorplan, after one that ignores noise unless that does not fit."""
    names = ("method", "representation", "wire_weight", "whitespace", "effort", "seed")
    settings, die = Settings(**{name: chosen[name] for name in names}), design.die if design else None
    ours = judge(problem, plan_floor(problem, settings), die)
    if np.abs(ours.die).max() > _METRE:
        raise InputError("The floorplan reaches over a metre. Check the files' unit, and --scale.", _TOO_LARGE)
    if ours.faults:
        raise EspalierError(f"{ours.faults[0]}, so nothing was written. Please report this design.", _ILLEGAL)
    try:
        baseline = judge(problem, plan_floor(problem, replace(settings, method="area")), die)
    except InputError as error:
        if error.number != NO_FIT:
            raise
        return {_OURS: ours}
    return {_BASELINE: baseline, _OURS: ours}


def _report(problem: Problem, verdicts: dict[str, Verdict]) -> None:
    victims = {title: verdict.noise.pairs.sum(axis=0) for title, verdict in verdicts.items()}
    worst = sorted(np.flatnonzero(problem.is_analog), key=lambda index: -victims[_OURS][index])[:_LISTED]
    rows = [("Noise on the mesh (uV)", [verdict.total for verdict in verdicts.values()])]
    rows += [(f"  {problem.blocks[index].name}", [each[index] for each in victims.values()]) for index in worst]
    rows.append(("Wire at blocks (um)", [verdict.plan.wire for verdict in verdicts.values()]))
    rows.append(("Area (um2)", [verdict.area for verdict in verdicts.values()]))
    width = max(len(label) for label, _ in rows)
    print(" " * width + "".join(f"{title:>18}" for title in verdicts))
    for label, values in rows:
        print(label.ljust(width) + "".join(rounded(value).rjust(18) for value in values))
    print(f"{_headline(verdicts)}.")
    if problem.cells is not None:
        region = verdicts[_OURS].plan.boxes[problem.cells]
        filled = problem.blocks[problem.cells].cell_area / (region[:, 2:] - region[:, :2]).prod(axis=1).sum()
        print(f"The standard cells fill {filled:.0%} of their region. Set global placement's density above that.")


def _headline(verdicts: dict[str, Verdict]) -> str:
    if _BASELINE not in verdicts or not verdicts[_OURS].total:
        return f"{rounded(verdicts[_OURS].total)} uV of noise on the analog blocks"
    before, after = verdicts[_BASELINE], verdicts[_OURS]
    ratio, growth = before.total / after.total, after.area / before.area - 1
    change = f"{ratio:,.1f} times less" if ratio >= 1 else f"{1 / ratio:,.1f} times more"
    return f"{change} noise than packing for area, in " + (f"{growth:+.1%} area" if growth else "the same outline")


def _write(folder: Path, problem: Problem, verdicts: dict[str, Verdict], name: str, text: str) -> None:
    from espalier.studies.floorplan.pictures import draw_floorplans, layout_layers  # Matplotlib is slow to import
    from espalier.view.layers import write_layers

    folder.mkdir(parents=True, exist_ok=True)
    write_file(folder / name, text.encode())
    with replacing(folder / _PICTURE) as file:
        draw_floorplans(problem, verdicts, _headline(verdicts), file)
    write_layers(folder / _LAYOUT, layout_layers(problem, verdicts[_OURS]))
    print(f"Wrote {name}, {_PICTURE} and {_LAYOUT} in {folder}; there, run: klayout {_LAYOUT} -l noise.lyp")
