"""Substrate-noise floorplanning against packing for area, with noise from the checker's mesh.

    python benchmarks/floorplan.py FOLDER [--cases ami33 ami49 n100] [--seeds 10] [--model-seeds 1]

FOLDER holds the MCNC and GSRC cases as Bookshelf files, each with a .power file. Blocks are softened, and as in Cho's
experiment wire counts for nothing. A seed picks the analog blocks, draws every spectrum, and starts the annealer.
"""

import argparse
import math
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from espalier.studies.floorplan.bookshelf import read_bookshelf
from espalier.studies.floorplan.planner import plan_floor
from espalier.studies.floorplan.spectra import Spectrum, injected_noise
from espalier.studies.floorplan.stages import Settings
from espalier.studies.floorplan.verdict import judge

ANALOG_SHARE = 0.3
GSRC_UNIT = 10.0  # um, which gives n100 the 18 mm2 of Cho's


def mixed_signal(problem, seed):
    """An analog block hears two octaves round 10 to 1,000 MHz, with a gain of 0.1 to 1. A digital block's noise goes
    with its power, is flat up to a clock of 50 to 1,000 MHz, and is 20 dB down at three times that."""
    rng, count = np.random.default_rng(seed), len(problem.blocks)
    analog = rng.choice(count, round(ANALOG_SHARE * count), replace=False)
    blocks = tuple(replace(block, is_analog=index in analog) for index, block in enumerate(problem.blocks))
    spectra = {}
    for index, block in enumerate(blocks):
        if block.is_analog:
            centre, gain = 10 ** rng.uniform(1, 3), 10 ** rng.uniform(-1, 0)
            spectra[index] = Spectrum((centre / 2, centre, 2 * centre), (0, gain, 0))
        else:
            clock = 10 ** rng.uniform(math.log10(50), 3)
            level = 1000 * block.power / math.sqrt(2 * clock * 1e6)
            spectra[index] = Spectrum((0, clock, 3 * clock, 4000), (level, level, level / 10, 0))
    return replace(problem, blocks=blocks, nets={}, injected=injected_noise(blocks, spectra))


def measure(problem, settings):
    start = time.process_time()
    plan = plan_floor(problem, settings)
    seconds = time.process_time() - start
    verdict = judge(problem, plan)
    assert not verdict.faults, verdict.faults
    return verdict.total, verdict.area, seconds


def compare(case, problem, representation, args):
    results = defaultdict(list)
    for seed in range(args.seeds):
        mixed = mixed_signal(problem, seed)
        for method in ("area", "graph", "lumped", "model")[: 3 + (seed < args.model_seeds)]:
            effort = args.effort * (args.staged_share if method in ("graph", "lumped") else 1)
            settings = Settings(method, representation, wire_weight=0, effort=effort, seed=seed)
            results[method].append(measure(mixed, settings))
    baseline, blocks = np.array(results["area"]), sum(block.area for block in problem.blocks)
    for method, rows in results.items():
        noise, area, seconds = np.transpose(rows)
        ratios, growth = baseline[: len(rows), 0] / noise, area / baseline[: len(rows), 1] - 1
        print(
            f"| {case} | {representation} | {method} | {len(rows)} | {gmean(ratios):.1f} | {ratios.min():.1f} "
            f"| {growth.mean():+.1%} | {growth.max():+.1%} | {area.mean() / blocks - 1:.1%} | {seconds.mean():.2f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", default=["ami33", "ami49", "n100"])
    parser.add_argument("--representations", nargs="+", default=["pair"], choices=["pair", "tree"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--model-seeds", type=int, default=1, help="for annealing on the full model, which is slow")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--staged-share", type=float, default=1.0, help="of that effort, for graph and lumped")
    parser.add_argument("--thickness", type=float, default=250.0)
    args = parser.parse_args()
    print("| Case | Code | Method | Seeds | Times less noise | Least | Area | Most | Whitespace | CPU s |")
    for case in args.cases:
        problem = read_bookshelf(args.folder / f"{case}.blocks", GSRC_UNIT if case[0] == "n" else 1.0, soften=True)
        problem = replace(problem, thickness=args.thickness)
        plan_floor(mixed_signal(problem, 0), Settings(effort=0.01))  # loads the kernels
        for representation in args.representations:
            compare(case, problem, representation, args)


if __name__ == "__main__":
    main()
