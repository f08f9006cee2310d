"""`espalier droplets`: turn a biochip case into an electrode sequence, or check a sequence from any router."""

import argparse
from pathlib import Path
from typing import Any

from espalier.cli.result_path import check_result_folder
from espalier.core import options
from espalier.core.errors import EspalierError
from espalier.core.files import read_text, replacing, write_file
from espalier.studies.droplets.bio_file import read_case
from espalier.studies.droplets.case import MAX_STEPS, Case
from espalier.studies.droplets.check import Replay, replay
from espalier.studies.figures import counted

_NO_PLAN, _UNSAFE = 1255, 1256
_SEQUENCE, _PICTURE, _ANIMATION, _LAYOUT = _FILES = ("electrodes.txt", "routes.png", "routes.gif", "electrodes.gds")
_FAILURE = "failed.png"  # a name of its own, so that an earlier plan in the folder stays whole
_OPTIONS = (
    options.Option("deadline", "int", "The step by which every droplet must arrive", minimum=1, maximum=MAX_STEPS),
    options.Option("effort", "int", "Multiplies the rounds of rerouting", 1, minimum=0, maximum=100),
    options.Option("seed", "int", "Another seed gives another result", 0, minimum=0),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="CASE", help="the grid, blockages and nets, as a BioViz .bio file")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("-o", "--output", type=Path, default="droplets", metavar="FOLDER", help="default: droplets")
    either.add_argument("--check", type=Path, metavar="SEQUENCE", help="replay this sequence, and route nothing")
    options.add_arguments(parser, _OPTIONS)


def run(args: argparse.Namespace) -> int:
    chosen = options.validate(_OPTIONS, options.from_arguments(args, _OPTIONS), "--")
    case = read_case(args.file, chosen["deadline"])
    if not args.check:
        check_result_folder(args.output, (*_FILES, _FAILURE), [args.file])
    droplets = sum(len(net.droplets) for net in case.nets)
    print(f"{counted(droplets, 'droplet')} on {case.width} x {case.height} cells", flush=True)
    for x, y in sorted({net.target for net in case.nets if net.is_waste}):
        print(f"({x},{y}) is a waste reservoir: droplets that go there leave the chip.")
    if args.check:
        result = replay(case, read_text(args.check), str(args.check))
        _print(result)
        return 0 if result.passed else 1
    _route(case, args.file.name, args.output, chosen)
    return 0


def _summary(result: Replay) -> str:
    return f"{counted(result.steps, 'step')}, {counted(result.cells, 'electrode')} used"


def _print(result: Replay) -> None:
    if result.fault:
        print(f"{result.fault}.")
    for name, cause in result.late.items():
        print(f"Droplet {name} {cause}.")
    if result.passed:
        print(f"Every droplet arrives. {_summary(result)}, no rule broken.")


def _route(case: Case, name: str, folder: Path, chosen: dict[str, Any]) -> None:
    from espalier.studies.droplets.bottleneck import worst_bottleneck  # here, since the checker needs no Numba
    from espalier.studies.droplets.outputs import format_sequence, write_layout
    from espalier.studies.droplets.pictures import animate, draw_plan
    from espalier.studies.droplets.router import route_droplets

    def draw(picture: str, summary: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / picture) as file:
            draw_plan(case, plan, f"{name}: {summary}", file)

    plan = route_droplets(case, effort=chosen["effort"], seed=chosen["seed"])
    if plan.failed:
        summary = f"no route in time for droplet {', '.join(case.nets[net].name for net in plan.failed)}"
        draw(_FAILURE, summary)
        proof = worst_bottleneck(case)
        fix = f"There is no plan: {proof}. Allow more time or room." if proof else "Allow more time, or raise --effort."
        where = f"{folder / _FAILURE} shows how far it came; no sequence was written."
        raise EspalierError(f"Found {summary}. {fix} {where}", _NO_PLAN)
    _print(result := replay(case, sequence := format_sequence(plan)))
    if not result.passed:
        raise EspalierError("The plan fails its check, so nothing was written. Please report this case.", _UNSAFE)
    draw(_PICTURE, _summary(result))
    with replacing(folder / _ANIMATION) as file:
        animate(case, plan, file)
    write_layout(case, plan, folder / _LAYOUT)
    write_file(folder / _SEQUENCE, sequence.encode())
    (folder / _FAILURE).unlink(missing_ok=True)
    print(f"Wrote {', '.join(_FILES)} in {folder}")
