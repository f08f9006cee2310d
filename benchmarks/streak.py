"""Streak on seeded designs, against routing each bit alone. Liu's Tables 4.1 and 4.2 are the figures to compare."""

import argparse
import time
from dataclasses import replace

import numpy as np
from streak_designs import many_groups, scattered_buses, wide_bus

from espalier.bus.streak.matching import longest_of_peers, path_lengths
from espalier.bus.streak.measures import group_regularity, longest_paths, members_of, trees_of
from espalier.bus.streak.router import route_groups
from espalier.bus.streak.settings import StreakSettings
from espalier.checks.routes import route_faults
from espalier.model.routes import Routes
from espalier.route.plane import by_edge
from espalier.route.router import route_nets
from espalier.route.settings import Settings

MOST_PINS = [2, 2, 2, 2, 14, 9, 7]  # of Liu's seven designs
METHODS = {
    "greedy": StreakSettings(tolerance=None),
    "match 0.5": StreakSettings(tolerance=0.5),
    "match 0": StreakSettings(tolerance=0),
    "ilp": StreakSettings("ilp", tolerance=None),
}
COLUMNS = [
    "routed %",
    "shared %",
    "length",
    "vias",
    "regular %",
    "by bit %",
    "spread",
    "unmatched",
    "overflow",
    "CPU s",
]


def figures(design, routes, routed, shared, alone):
    """Length and vias are over those of the same bits `alone`. Unmatched groups have a sink under half its peer."""
    grid, nets, groups = design
    done = np.flatnonzero(routed)
    nets, groups, alone = nets.take(done), groups[done], alone.of(routed)
    routes = routes.renumbered(np.cumsum(routed) - 1)
    assert not route_faults(grid, nets, routes)
    paths, lengths = longest_paths(grid, nets, routes), path_lengths(grid, nets, trees_of(grid, nets, routes))
    return [
        100 * routed.mean(),
        100 * shared.mean(),
        routes.lengths(grid).sum() / alone.lengths(grid).sum(),
        routes.via_count / alone.via_count,
        *(100 * group_regularity(grid, nets, routes, groups, by_bit).mean() for by_bit in (False, True)),
        np.mean([np.ptp(paths[bits]) for bits in members_of(groups) if len(bits)]),
        len(set(groups[nets.pin_nets[2 * lengths < longest_of_peers(grid, nets, groups, lengths)]])),
        grid.overflow(routes.usage(grid, nets.demand)).sum(),
    ]


def colliding(grid, nets):
    """The share of the bits that would cross an overfull edge if each avoided only the blockages."""
    routes = route_nets(replace(grid, capacity=100 * grid.capacity), nets, Settings(crowding=0))
    overfull = by_edge(grid, routes.usage(grid, nets.demand) - grid.capacity) > 0
    segments, cells = routes.steps(grid)
    vertical = ~grid.layers.horizontal[routes.layers[segments, 0]]
    return len(set(routes.nets[segments[overfull[2 * cells + vertical]]])) / len(nets)


def show(name, row):
    digits = [2, 1, 3, 3, 1, 1, 1, 1, 0, 1]
    print(
        f"  {name:12}" + "".join(f"{value:10.{count}f}" for value, count in zip(row, digits, strict=True)), flush=True
    )


def compare(designs, methods):
    print(" " * 14 + "".join(f"{column:>10}" for column in COLUMNS))
    rows, alone = {}, Routes.join([])
    for design in designs:
        grid, nets, groups = design
        sizes = f"{groups.max() + 1} groups, {len(nets)} bits, up to {np.bincount(groups).max()} in a group"
        print(f"{sizes} and {np.diff(nets.offsets).max()} pins a bit; {colliding(grid, nets):.0%} of the bits collide")
        for name in ["alone", *methods]:
            start = time.process_time()
            if name == "alone":
                alone = route_nets(grid, nets, Settings())
                result = alone, np.ones(len(nets), bool), np.zeros(len(nets), bool)
            else:
                result = vars(route_groups(*design, METHODS[name])).values()
            seconds = time.process_time() - start
            rows.setdefault(name, []).append([*figures(design, *result, alone), seconds])
            show(name, rows[name][-1])
    print("mean")
    for name, each in rows.items():
        show(name, np.mean(each, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["groups", "wide", "scattered"], nargs="+")
    parser.add_argument("--methods", choices=METHODS, nargs="+")
    parser.add_argument("--groups", type=int, default=1000, help="in each of the seven designs")
    parser.add_argument(
        "--seed", type=int, default=100, help="of the first design of each kind; 100 was used in tuning"
    )
    parser.add_argument("--designs", type=int, choices=range(1, 8), nargs="+", default=range(1, 8))
    args = parser.parse_args()
    seeds, pins = [args.seed + each - 1 for each in args.designs], [MOST_PINS[each - 1] for each in args.designs]
    parts = {
        "groups": (map(many_groups, seeds, [args.groups] * len(seeds), pins), ["greedy", "match 0.5", "ilp"]),
        "wide": (map(wide_bus, seeds), ["greedy", "match 0"]),
        "scattered": (map(scattered_buses, seeds), ["greedy"]),
    }
    route_groups(*many_groups(0, 10, 5), StreakSettings("ilp", tolerance=0))  # loads the kernels
    for part in args.only or parts:
        print(f"\n{part}")
        compare(parts[part][0], args.methods or parts[part][1])


if __name__ == "__main__":
    main()
