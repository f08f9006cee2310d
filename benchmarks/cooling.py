"""Cooling networks on cases 1 to 4 of Chen's Table 7.3, beside his Tables 7.4 and 7.5.

The contest's power maps cannot be had. Each die here is cut at random into 32 blocks, whose power densities are uniform
within 30% of their mean. A case's seed is its number plus --seed. The search was tuned at --seed 0.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from espalier.studies.cooling.check import faults
from espalier.studies.cooling.flow import film_coefficient, solve_flow
from espalier.studies.cooling.heat import coarse_circuit, fine_circuit, pooled, simulate
from espalier.studies.cooling.hotspot import hotspot_files, run_hotspot
from espalier.studies.cooling.network import DIRECTIONS, draw, even_trees
from espalier.studies.cooling.power import PowerMap, rasterise
from espalier.studies.cooling.search import design_cooling
from espalier.studies.cooling.stack import Goal, Stack

SIDE, CELLS, BLOCKS, INLET_KELVIN = 10_100.0, 101, 32, 300.0
# Dies, channel height in um, watts, the limit on spread in K, and forbidden boxes.
CASES = {
    1: (2, 200, 42.038, 15.0, ()),
    2: (2, 400, 37.038, 10.0, ()),
    3: (2, 400, 43.038, 15.0, ((4000, 4000, 6100, 6100),)),
    4: (3, 200, 43.438, 10.0, ()),
}
# Straight channels and trees: mW, or K.
PUBLISHED = {
    "pumping": {1: (10.41, 1.66), 2: (6.91, 1.37), 3: (8.34, 1.90), 4: (11.65, 2.68)},
    "spread": {1: (8.75, 5.54), 2: (5.42, 3.81), 3: (11.42, 7.12), 4: (4.76, 3.87)},
}


def random_die(random, contrast):
    boxes = [np.array([0, 0, SIDE, SIDE])]
    while len(boxes) < BLOCKS:
        box = boxes.pop(int(np.argmax([np.prod(box[2:] - box[:2]) for box in boxes])))
        axis = int(np.argmax(box[2:] - box[:2]))
        low, high = box.copy(), box.copy()
        low[axis + 2] = high[axis] = box[axis] + random.uniform(0.3, 0.7) * (box[axis + 2] - box[axis])
        boxes += [low, high]
    boxes, edges = np.array(boxes), np.linspace(0, SIDE, CELLS + 1)
    watts = np.prod(boxes[:, 2:] - boxes[:, :2], axis=1) * random.uniform(1 - contrast, 1 + contrast, BLOCKS)
    return rasterise(PowerMap(boxes, watts, np.array([0, 0, SIDE, SIDE])), edges, edges)


def make_stack(case, objective, contrast=0.3, seed=0):
    dies, height, watts, spread, forbidden = CASES[case]
    random = np.random.default_rng(case + seed)
    power = np.array([random_die(random, contrast) for _ in range(dies)])
    goal = (
        Goal(objective, np.inf, spread, 85.0) if objective == "pumping" else Goal(objective, watts / 1e3, np.inf, 85.0)
    )
    inlet = INLET_KELVIN - 273.15
    power *= watts / power.sum()
    return Stack(power, (SIDE, SIDE), goal, channel_height=height * 1e-6, inlet_celsius=inlet, forbidden=forbidden)


def by_hotspot(program, stack, design):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in hotspot_files(stack, design, film_coefficient(stack)).items():
            Path(folder, name).write_text(text)
        celsius = run_hotspot(program, Path(folder), stack)
    gap, spread = np.abs(celsius - design.celsius).max(), np.ptp(celsius, axis=(1, 2)).max()
    return f"  HotSpot: peak {celsius.max():.2f}, spread {spread:.2f}, within {gap:.2f} K"


def designs(args):
    print("objective case  straight  trees   gain  peak C  spread K  CPU s  Chen")
    for objective in args.objectives:
        for case in args.cases:
            stack, start = make_stack(case, objective, args.contrast, args.seed), time.process_time()
            result = design_cooling(stack, effort=args.effort)
            seconds, best = time.process_time() - start, result.best
            straight, trees = (d.pumping * 1e3 if objective == "pumping" else d.spread for d in (result.straight, best))
            line = f"{objective:9}{case:5}{straight:10.2f}{trees:7.2f}{1 - trees / straight:7.1%}{best.peak:8.2f}"
            line += f"{best.spread:10.2f}{seconds:7.1f}  {PUBLISHED[objective][case]}"
            line += "".join(f"  {fault}" for design in (result.straight, best) for fault in faults(stack, design))
            print(line + (by_hotspot(args.hotspot, stack, best) if args.hotspot else ""), flush=True)


def timed(stack, flow, block, pascals, repeats):
    start = time.process_time()
    for _ in range(repeats):
        state = simulate(coarse_circuit(stack, flow, block) if block > 1 else fine_circuit(stack, flow), pascals)
    return state.rise, (time.process_time() - start) / repeats


def models(args):
    """The 2RM at 400 um against the 4RM's mean over each block, from a flow that is already solved."""
    print("case  leaves    Pa  error %  mean K  worst K  4RM ms  2RM ms  ratio")
    for case in args.cases:
        stack = make_stack(case, "pumping", args.contrast, args.seed)
        for leaves, pascals in (1, 1e4), (5, 1e4), (5, 5e4):
            flow = solve_flow(stack, draw(stack, even_trees(stack, DIRECTIONS[0], leaves)))
            (fine, slow), (coarse, fast) = timed(stack, flow, 1, pascals, 1), timed(stack, flow, 4, pascals, 10)
            fine = pooled(fine, 4) / pooled(np.ones(stack.shape), 4)
            error = np.abs(coarse - fine)
            line = f"{case:4}{leaves:8}{pascals:6.0f}{100 * (error / (fine + INLET_KELVIN)).mean():9.3f}"
            print(f"{line}{error.mean():8.2f}{error.max():9.2f}{slow * 1e3:8.0f}{fast * 1e3:8.1f}{slow / fast:7.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", action="store_true", help="compare the 2RM with the 4RM, and design nothing")
    parser.add_argument("--cases", type=int, nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--objectives", nargs="+", default=list(PUBLISHED), choices=list(PUBLISHED))
    parser.add_argument("--contrast", type=float, default=0.3, help="of the blocks' power densities")
    parser.add_argument("--seed", type=int, default=100, help="another gives other power maps")
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--hotspot", type=Path, help="the program, to simulate each result")
    args = parser.parse_args()
    (models if args.models else designs)(args)


if __name__ == "__main__":
    main()
