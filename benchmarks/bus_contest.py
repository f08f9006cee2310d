"""MARCH on the ICCAD 2018 contest's cases, beside Table 6.2 of Chen's dissertation, and on random chips."""

import argparse
import time
from pathlib import Path

import numpy as np

from espalier.bus.march.router import route_on_tracks
from espalier.checks.bus_contest import score_buses
from espalier.formats.bus_contest import format_bus_result, parse_bus_result, read_bus_problem
from espalier.model.bus_problem import BusProblem, TrackBus, TrackLayer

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


def route_and_score(problem, seed, effort):
    start = time.process_time()
    results = route_on_tracks(problem, effort=effort, seed=seed)
    seconds, text = time.process_time() - start, "".join(format_bus_result(problem, results))
    return score_buses(problem, parse_bus_result(problem, text)), seconds, text


def cases(args):
    paths = {path.name.split(".")[0]: path for path in sorted(args.folder.glob("*.input*"))}
    return {name: path for name, path in paths.items() if not args.cases or name in args.cases}


def contest(args):
    print("case      seed  length segments compact  routing violations failed   total  CPU s  Chen")
    for name, path in cases(args).items():
        problem = read_bus_problem(path)
        for seed in args.seeds:
            score, seconds, text = route_and_score(problem, seed, args.effort)
            if args.keep:
                (args.keep / f"{name}.{seed}.output").write_text(text, encoding="utf-8")
            ratios = f"{score.length:8.1f}{score.segments:9.1f}{score.compactness:8.1f}{score.routing_cost:9.1f}"
            totals = f"{score.violations:11}{len(score.failures):7}{score.total_cost:8.1f}{seconds:7.1f}"
            print(f"{name:10}{seed:4}{ratios}{totals}  {PUBLISHED.get(name, '')}", flush=True)


def random_chip(bus_count, seed):
    """Ten layers under strict rules, with cell pins, power straps, and buses between the edges of 16 macros."""
    random, side, pitches = (
        np.random.default_rng(seed),
        1_300_000,
        [280, 380, 280, 560, 560, 560, 1600, 1600, 3200, 3200],
    )
    layers = tuple(TrackLayer(f"M{k + 1}", k % 2 == 0, p // 2, p // 2, 2 * p) for k, p in enumerate(pitches))
    widths, tracks, obstacles = np.array(pitches) // 2, [], []
    for k, pitch in enumerate(pitches):
        lines = [(0, at, side, at) if k % 2 == 0 else (at, 0, at, side) for at in range(pitch, side, pitch)]
        tracks += [(k, *line, pitch) for line in lines if k]
    for at in range(20_000, side - 2000, 56_000):
        obstacles += [(3, at, 0, at + 960, side), (6, 0, at, side, at + 2800)]
        obstacles += [(k, at, y, at + 960, y + 340) for y in range(0, side, 5600) for k in (1, 4)]
    obstacles += [(1, x, y, x + 140, y + 600) for x, y in random.integers(0, side - 600, (90_000, 2))]
    corners = [(196_000 + 280_000 * i, 84_000 + 280_000 * j) for i in range(4) for j in range(4)]
    obstacles += [(k, x, y, x + 84_000, y + 168_000) for x, y in corners for k in range(5)]
    edges, buses = random.permutation(2 * len(corners)), []
    for number in range(bus_count):
        bits, groups = int(random.choice([8, 32, 64, 128, 256])), []
        for edge in edges[2 * number : 2 * number + 2]:
            x, y = corners[edge // 2]
            x, step = x + (84_140 if edge % 2 else -420), 280 * int(random.integers(1, min(4, 560 // bits) + 1))
            ys = (y + 2800 + step * np.arange(bits))[:: random.choice([1, -1])]
            groups.append([(2, x, at - 70, x + 280, at + 70) for at in ys])
        buses.append(TrackBus(f"bus{number}", widths, np.array(groups).transpose(1, 0, 2)))
    tables = np.array(tracks), np.array(obstacles)
    return BusProblem((0, 0, side, side), layers, *tables, tuple(buses), stacked_vias=False, strict=True)


def chips(args):
    print("seed  buses   bits  obstacles  failed  violations  length ratio  CPU s")
    for seed in args.seeds:
        problem = random_chip(16, seed)
        score, seconds, _ = route_and_score(problem, seed, args.effort)
        routed, bits = len(problem.buses) - len(score.failures), sum(len(bus.pins) for bus in problem.buses)
        sizes = f"{seed:4}{len(problem.buses):7}{bits:7}{len(problem.obstacles):11}"
        print(
            f"{sizes}{len(score.failures):8}{score.violations:12}{score.length / routed:14.2f}{seconds:7.1f}",
            flush=True,
        )


def main():
    parts = {part.__name__: part for part in (contest, chips)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared/bench/iccad18-bus")
    parser.add_argument("--cases", nargs="+", help="such as beta_1; all in the folder unless given")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the contest's results")
    args = parser.parse_args()
    if "contest" in args.only and not cases(args):
        parser.error(f"there are no such cases in {args.folder}; give the contest's folder with --folder")
    route_on_tracks(read_bus_problem(ROOT / "examples/small.bus"))  # loads the kernels
    for name in args.only:
        parts[name](args)


if __name__ == "__main__":
    main()
