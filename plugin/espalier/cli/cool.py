"""`espalier cool`: design the liquid cooling channels of a stack of dies."""

import argparse
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

from espalier.cli.result_path import check_result_folder
from espalier.core import options
from espalier.core.errors import EspalierError, InputError
from espalier.core.files import replacing, write_file
from espalier.studies.cooling import check, outputs
from espalier.studies.cooling.flow import film_coefficient
from espalier.studies.cooling.hotspot import hotspot_files, hotspot_names, run_hotspot
from espalier.studies.cooling.search import Result, design_cooling
from espalier.studies.cooling.stack import Design, Stack
from espalier.studies.cooling.stack_file import Die, read_stack

_INFEASIBLE, _UNCONFIRMED, _NO_HOTSPOT = 1275, 1276, 1277
_FIGURES, _PICTURE, _LAYOUT = _FILES = ("cooling.json", "cooling.png", "channels.gds")
_HEADINGS = ("Pressure kPa", "Flow ml/min", "Pumping mW", "Peak C", "Spread K")
_TITLE_WIDTH = 28  # characters, in the corner of the picture
_OPTIONS = (
    options.Option("effort", "int", "Multiplies the rounds of annealing", 1, minimum=1, maximum=20),
    options.Option("seed", "int", "Another seed gives another result", 0, minimum=0),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="STACK", help="a TOML file that gives the dies and the limits")
    parser.add_argument("-o", "--output", type=Path, default="cooling", metavar="FOLDER", help="default: cooling")
    parser.add_argument("--hotspot", metavar="PROGRAM", help="have this HotSpot confirm the temperatures")
    parser.add_argument("--openroad", metavar="PROGRAM", help="the OpenROAD that reads the designs")
    options.add_arguments(parser, _OPTIONS)


def run(args: argparse.Namespace) -> int:
    chosen = options.validate(_OPTIONS, options.from_arguments(args, _OPTIONS), "--")
    hotspot = args.hotspot and shutil.which(args.hotspot)
    if args.hotspot and not hotspot:
        raise InputError(f"{args.hotspot} is not a program. Give --hotspot the path of HotSpot 7.", _NO_HOTSPOT)
    stack, dies = read_stack(args.file, args.openroad)
    inputs = [args.file, *(path for die in dies for path in die.files)]
    check_result_folder(args.output, (*_FILES, *_map_names(dies)), inputs)
    check_result_folder(args.output / "hotspot", hotspot_names(stack), inputs)
    print(f"{stack.size[0]:g} x {stack.size[1]:g} um, in {stack.shape[1]} x {stack.shape[0]} cells")
    for number, (die, power) in enumerate(zip(dies, stack.power, strict=True), 1):
        print(f"Die {number}: {power.sum():.4g} W, from {die.files[0].name}", flush=True)

    result = design_cooling(stack, **chosen, progress=lambda stage: print(f"{stage}...", file=sys.stderr))
    print(" " * 18 + "".join(f"{heading:>14}" for heading in _HEADINGS))
    for name, design in ("Straight channels", result.straight), ("This design", result.best):
        print(f"{name:18}" + "".join(f"{value:14.4g}" for value in outputs.figures(design).values()))
    if faults := check.faults(stack, result.best):
        fix = "Relax the limit, lower the power, or make the channels higher"
        raise EspalierError(f"Found no network that will do. In the best, {'; '.join(faults)}. {fix}.", _INFEASIBLE)
    print(verdict := _verdict(stack, result))
    if hotspot:
        _confirm(stack, result.best, Path(hotspot))
    _write(stack, dies, result, f"{args.file.name}\n{textwrap.fill(verdict, _TITLE_WIDTH)}", args.output)
    return 0


def _map_names(dies: list[Die]) -> list[str]:
    return [f"temperature{number}.csv" for number in range(1, len(dies) + 1)]


def _verdict(stack: Stack, result: Result) -> str:
    best, straight, _ = result
    if best is straight:
        return "No tree was better than straight channels."
    if not straight.meets(stack.goal):
        return "Only the trees keep the limits."
    if stack.goal.objective == "pumping":
        gain = f"{1 - best.pumping / straight.pumping:.0%} less pumping power"
    else:
        gain = f"{1 - best.spread / straight.spread:.0%} less spread"
    return f"{gain} than straight channels, with a peak of {best.peak:.0f} C in place of {straight.peak:.0f}."


def _confirm(stack: Stack, design: Design, program: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        _write_texts(Path(folder), hotspot_files(stack, design, film_coefficient(stack)))
        celsius = run_hotspot(program, Path(folder), stack)
    gap, agrees = check.disagreement(stack, design, celsius)
    if not agrees:
        cause = f"HotSpot differs by up to {gap:.2f} K, so nothing was written"
        raise EspalierError(f"{cause}. Check that it was built with SuperLU, or report this stack.", _UNCONFIRMED)
    print(f"HotSpot agrees within {gap:.2f} K on every cell of every die. Its peak is {celsius.max():.2f} C.")


def _write_texts(folder: Path, texts: dict[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_file(folder / name, text.encode())


def _write(stack: Stack, dies: list[Die], result: Result, title: str, folder: Path) -> None:
    from espalier.studies.cooling.picture import draw_result  # Matplotlib is slow to import

    texts = {_FIGURES: outputs.format_result(stack, result)}
    for number, name in enumerate(_map_names(dies)):
        texts[name] = outputs.format_temperature_map(stack, result.best, number, dies[number])
    _write_texts(folder, texts)
    _write_texts(folder / "hotspot", hotspot_files(stack, result.best, film_coefficient(stack)))
    outputs.write_layout(stack, result.best, folder / _LAYOUT)
    with replacing(folder / _PICTURE) as file:
        draw_result(stack, result, title, file)
    print(f"Wrote {', '.join([*texts, _PICTURE, _LAYOUT])} and hotspot/ in {folder}")
