"""The global router on the ISPD98 problems beside BoxRouter's published figures, and its time on large random chips."""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from espalier.checks.contest import score_result
from espalier.checks.routes import route_faults
from espalier.core.ragged import offsets_of, owners
from espalier.core.threads import set_thread_count
from espalier.formats.contest import format_result, read_contest
from espalier.model.grid import Grid, Layers
from espalier.model.nets import Nets, Pins
from espalier.route.router import route_nets
from espalier.route.settings import Settings

# The whole-net file doubles the published capacities, and makes each wire take two.
WHOLE_NETS = "ibm01.boxrouter-2layer"
PUBLISHED = {WHOLE_NETS: "BoxRouter: 62,659, and 66,529 tuned for speed", "ibm04.modified": "25 at the least"}
PROBLEMS = [WHOLE_NETS, *(f"ibm0{number}.modified" for number in range(1, 5))]
CONTEST = Settings(via=0.0, crowding=0.05)


def timed(grid, nets, settings):
    start = time.process_time()
    return route_nets(grid, nets, settings), time.process_time() - start


def ispd98(args):
    print("problem                 method     effort   length  overflow   CPU s  published")
    for name in args.problems:
        contest = read_contest(args.folder / f"{name}.txt.gz")
        for method in args.methods:
            settings = replace(CONTEST, method=method, effort=args.effort)
            route_nets(contest.grid, contest.nets.take(np.arange(50)), settings)  # loads the kernels
            routes, seconds = timed(contest.grid, contest.nets, settings)
            score = score_result(contest, "".join(format_result(contest, routes)))
            figures = f"{args.effort:6}{score.length:9,}{score.total_overflow:10}{seconds:8.1f}"
            print(f"{name:24}{method:11}{figures}  {PUBLISHED.get(name, '')}", flush=True)


def random_chip(count):
    """Like a placed design: 1.5 nets a g-cell, mostly small and short ones, and enough wire to need negotiation."""
    random, side, tile = np.random.default_rng(1), round((count / 1.5) ** 0.5), 1000
    offsets = offsets_of(np.minimum(1 + random.zipf(2.2, count), 60))
    net = owners(offsets)
    reach = np.minimum(1 + random.pareto(1.6, count), 60) * np.sqrt(np.diff(offsets)) * 0.9
    places = random.uniform(0, side, (count, 2))[net] + random.uniform(-1, 1, (len(net), 2)) * reach[net, None]
    points = ((side - np.abs(side - np.abs(places))) * (tile - 1e-3)).astype(np.int64)  # reflected at the die's edges
    horizontal, zeros = np.arange(7) % 2 == 0, np.zeros(7)
    capacity = np.tile(np.array([0, 4, 5, 3, 3, 2, 2], np.int32)[:, None, None], (1, side, side))
    layers = Layers(tuple(f"M{layer}" for layer in range(1, 8)), horizontal, zeros, zeros, zeros[1:])
    grid = Grid((0, 0, side * tile, side * tile), (tile, tile), layers, capacity)
    on, none = np.zeros(len(net), np.int8), np.zeros(len(net))
    pins = Pins(grid.cell_at(points), points, on, on, none, none)
    lowest, highest, demand = np.ones(count, np.int8), np.full(count, 6, np.int8), np.ones((count, 7), np.int16)
    return grid, Nets(offsets, pins, np.arange(count), lowest, highest, demand, np.zeros(count, bool), np.zeros(count))


def scaling(args):
    route_nets(*random_chip(1000), Settings())
    print("     nets       pins     length  rounds  overflow   CPU s  peak GB")
    for count in args.nets:
        grid, nets, rounds = *random_chip(count), []
        settings = Settings(
            soft_capacity=0.9 * grid.capacity, progress=lambda *round_, seen=rounds: seen.append(round_)
        )
        routes, seconds = timed(grid, nets, settings)
        assert not route_faults(grid, nets, routes)
        overflow, peak = grid.overflow(routes.usage(grid, nets.demand)).sum(), resource.getrusage(0).ru_maxrss / 2**20
        sizes = f"{count:9,}{nets.offsets[-1]:11,}{routes.lengths(grid).sum():11,}"
        print(f"{sizes}{len(rounds):8}{overflow:10}{seconds:8.1f}{peak:9.2f}", flush=True)


def main():
    parts = {part.__name__: part for part in (ispd98, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--folder", type=Path, default=Path(__file__).resolve().parents[2] / "shared/bench/ispd98")
    parser.add_argument("--problems", choices=PROBLEMS, nargs="+", default=PROBLEMS)
    parser.add_argument("--methods", choices=["patterns", "boxrouter"], nargs="+", default=["patterns", "boxrouter"])
    parser.add_argument("--effort", type=int, default=1)
    parser.add_argument("--nets", type=int, nargs="+", default=[100_000, 1_000_000], help="the sizes for `scaling`")
    args = parser.parse_args()
    if args.only != ["scaling"] and not (args.folder / f"{WHOLE_NETS}.txt.gz").exists():
        parser.error(f"there is no {WHOLE_NETS}.txt.gz in {args.folder}; give the ISPD98 folder with --folder")
    set_thread_count(1)
    for name in args.only:
        parts[name](args)


if __name__ == "__main__":
    main()
