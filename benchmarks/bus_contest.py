"""MARCH on the ICCAD 2018 contest's cases, beside Table 6.2 of Chen's dissertation."""

import argparse
import time
from pathlib import Path

from espalier.bus.march.router import route_on_tracks
from espalier.checks.bus_contest import score_buses
from espalier.formats.bus_contest import format_bus_result, parse_bus_result, read_bus_problem

ROOT = Path(__file__).resolve().parents[1]
# Routing cost, spacing violations and total cost.
PUBLISHED = {
    "beta_1": (765, 0, 765),
    "beta_2": (578, 0, 578),
    "beta_3": (1942, 0, 1942),
    "beta_4": (2165, 0, 2165),
    "beta_5": (118, 231, 1966),
    "final_1": (356, 84, 1196),
    "final_2": (2071, 148, 3551),
    "final_3": (3313, 15, 3463),
}


def measure(path, seed, args):
    name, problem = path.name.split(".")[0], read_bus_problem(path)
    start = time.process_time()
    results = route_on_tracks(problem, effort=args.effort, seed=seed)
    seconds, text = time.process_time() - start, "".join(format_bus_result(problem, results))
    if args.keep:
        (args.keep / f"{name}.{seed}.output").write_text(text, encoding="utf-8")
    score = score_buses(problem, parse_bus_result(problem, text))
    ratios = f"{score.length:8.1f}{score.segments:9.1f}{score.compactness:8.1f}{score.routing_cost:9.1f}"
    totals = f"{score.violations:11}{len(score.failures):7}{score.total_cost:8.1f}{seconds:7.1f}"
    print(f"{name:10}{seed:4}{ratios}{totals}  {PUBLISHED.get(name, '')}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared/bench/iccad18-bus")
    parser.add_argument("--cases", nargs="+", help="such as beta_1; all in the folder unless given")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    args = parser.parse_args()
    paths = [
        path
        for path in sorted(args.folder.glob("*.input*"))
        if path.name.split(".")[0] in (args.cases or [path.name.split(".")[0]])
    ]
    if not paths:
        parser.error(f"there are no such cases in {args.folder}; give the contest's folder with --folder")
    route_on_tracks(read_bus_problem(ROOT / "examples/small.bus"))  # loads the kernels
    print("case      seed  length segments compact  routing violations failed   total  CPU s  Chen")
    for path in paths:
        for seed in args.seeds:
            measure(path, seed, args)


if __name__ == "__main__":
    main()
