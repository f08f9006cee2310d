"""The overflow that is saved by choosing among all shortest trees, beside Lin and Kim's Table IV.

Nets are laid once each, in the order of the file, and none is ripped up. The baseline gives each net `rsmt`, with every
slanted edge leaving its parent along x. The other gives it the shortest tree that costs least by the paper's equation
3. It keeps the baseline's where that costs nothing, or where the net has too many pins to choose for.
"""

import argparse
from pathlib import Path

import numpy as np

from espalier.formats.contest import read_contest
from espalier.steiner import least_congested_rsmt, rsmt
from espalier.steiner.shortest.enumeration import MAX_PINS

CASE = Path(__file__).resolve().parents[2] / "shared/bench/ispd98/ibm01.boxrouter-2layer.txt.gz"
PASSES = 3


def read_case(path):
    """The tracks [is vertical, y, x] of each edge, and the distinct g-cells of each net that has several."""
    contest = read_contest(path)
    grid, nets = contest.grid, contest.nets
    tracks, horizontal = grid.capacity // nets.demand[0][:, None, None], grid.layers.horizontal
    cells = (np.array(list(dict.fromkeys(own.tolist()))) for own in np.split(nets.pins.cells, nets.offsets[1:-1]))
    pins = [np.column_stack([own % grid.columns, own // grid.columns]) for own in cells if len(own) > 1]
    return np.stack([tracks[horizontal].sum(axis=0), tracks[~horizontal].sum(axis=0)]), pins


def edges_of(tree):
    """The edges of the grid that a tree crosses, as an index into the tracks."""
    points, edges = tree.points.astype(int).tolist(), set()
    for (x, y), parent in zip(points, tree.parents.tolist(), strict=True):
        if parent >= 0:
            from_x, from_y = points[parent]
            edges.update((0, from_y, column) for column in range(min(x, from_x), max(x, from_x)))
            edges.update((1, row, x) for row in range(min(y, from_y), max(y, from_y)))
    return tuple(np.array(sorted(edges)).T)


def usage_of(tracks, routes):
    usage = np.zeros_like(tracks)
    for edges in routes:
        usage[edges] += 1
    return usage


def chosen_routes(tracks, nets, baseline):
    routes, left = [], tracks.copy()
    for pins, edges in zip(nets, baseline, strict=True):
        routes.append(cheapest(pins, np.maximum(1 - left, 0)) if has_choice(pins, edges, left) else edges)
        left[routes[-1]] -= 1
    return routes


def has_choice(pins, edges, left):
    """Whether a net is small enough to choose for, and these edges would overflow."""
    return len(pins) <= MAX_PINS and left[edges].min() <= 0


def cheapest(pins, costs):
    return edges_of(least_congested_rsmt(pins, horizontal=costs[0], vertical=costs[1]))


def chosen_again(tracks, nets, routes):
    """Beyond the paper: each net on an overfull edge chooses again among its shortest trees, knowing all the others."""
    routes, left = list(routes), tracks - usage_of(tracks, routes)
    for _ in range(PASSES):
        for net, pins in enumerate(nets):
            left[routes[net]] += 1
            if has_choice(pins, routes[net], left):
                routes[net] = cheapest(pins, left <= 0)
            left[routes[net]] -= 1
    return routes


def compare(tracks, nets, extras):
    baseline = [edges_of(rsmt(pins)) for pins in nets]
    large = [edges for pins, edges in zip(nets, baseline, strict=True) if len(pins) > MAX_PINS]
    wire = usage_of(tracks, baseline).sum()
    print(
        f"The wire is {wire:,}, and the nets that are too large have {usage_of(tracks, large).sum() / wire:.0%} of it"
    )
    print("extra tracks  overflow  an edge    chosen   saved     again   saved")
    for extra in extras:
        room = tracks + extra * (tracks > 0)
        chosen = chosen_routes(room, nets, baseline)
        usages = [usage_of(room, routes) for routes in (baseline, chosen, chosen_again(room, nets, chosen))]
        assert all(usage.sum() == wire for usage in usages)
        before, *afters = (np.maximum(usage - room, 0).sum() for usage in usages)
        savings = "".join(f"{after:10}{(before - after) / max(before, 1):8.1%}" for after in afters)
        print(f"{extra:12}{before:10}{before / np.count_nonzero(tracks):9.3f}{savings}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="*", default=[CASE], metavar="CASE")
    parser.add_argument("--extra", type=int, nargs="+", default=[0, 4, 8], help="tracks to add to every edge")
    args = parser.parse_args()
    for case in args.cases:
        if not case.exists():
            parser.error(f"there is no {case}; name an ISPD global routing file")
        tracks, nets = read_case(case)
        print(f"{case.name}: {len(nets):,} nets, {sum(len(pins) <= MAX_PINS for pins in nets):,} small enough")
        compare(tracks, nets, args.extra)


if __name__ == "__main__":
    main()
