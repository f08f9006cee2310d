"""The overflow that is saved by choosing among all shortest trees, beside Lin and Kim's Table IV.

Nets are laid once each, in the order of the file, and none is ripped up. The baseline gives each net `rsmt`, with every
slanted edge leaving its parent along x. The other gives it the shortest tree that costs least by the paper's equation
3, unless the net has too many pins to choose for. Most trees cost nothing, and the paper does not say which of those
it takes, so three ways to break the tie are tried. With none, a baseline that costs nothing stays.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import expit

from espalier.formats.contest import read_contest
from espalier.steiner import least_congested_rsmt, rsmt
from espalier.steiner.shortest.enumeration import MAX_PINS

CASE = Path(__file__).resolve().parents[2] / "shared/bench/ispd98/ibm01.boxrouter-2layer.txt.gz"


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


def chosen_routes(tracks, nets, baseline, tie_break):
    """`tie_break` maps the tracks that are left, and the wire of the later baselines, to 0 to 1 for each edge."""
    routes, left, to_come = list(baseline), tracks.copy(), usage_of(tracks, baseline)
    for net, pins in enumerate(nets):
        to_come[baseline[net]] -= 1
        if has_choice(pins):
            costs = np.maximum(1 - left, 0) + tie_break(left, to_come) / (len(baseline[net][0]) + 1)
            if costs[baseline[net]].any():
                routes[net] = cheapest(pins, costs)
        left[routes[net]] -= 1
    return routes


def no_tie_break(left, to_come):
    return 0


def by_tracks_left(left, to_come):
    return np.exp(-np.maximum(left, 0) / 3)


def by_wire_to_come(left, to_come):
    """About the chance that the edge will end up overfull, given that later nets choose too."""
    return expit((to_come + 0.5 - left) / 2)


def has_choice(pins):
    return len(pins) <= MAX_PINS and np.ptp(pins, axis=0).all()


def cheapest(pins, costs):
    return edges_of(least_congested_rsmt(pins, horizontal=costs[0], vertical=costs[1]))


def least_overflow(tracks, nets, routes):
    """A floor under any choice of shortest trees: the wire that must cross the edges that `routes` overfill.

    It holds for any set of edges, since their overflow is at least their wire less their tracks.
    """
    is_over, forced = usage_of(tracks, routes) > tracks, 0
    for pins, edges in zip(nets, routes, strict=True):
        forced += is_over[cheapest(pins, is_over) if is_over[edges].any() and has_choice(pins) else edges].sum()
    return max(forced - tracks[is_over].sum(), 0)


def compare(tracks, nets, extras):
    baseline = [edges_of(rsmt(pins)) for pins in nets]
    large = [edges for pins, edges in zip(nets, baseline, strict=True) if len(pins) > MAX_PINS]
    wire = usage_of(tracks, baseline).sum()
    print(
        f"The wire is {wire:,}, and the nets that are too large have {usage_of(tracks, large).sum() / wire:.0%} of it"
    )
    titles = ("no tie-break", "by tracks left", "by wire to come", "floor")
    print("extra tracks  overflow  an edge" + "".join(f"{title:>18}" for title in titles))
    for extra in extras:
        room = tracks + extra * (tracks > 0)
        chosen = [chosen_routes(room, nets, baseline, way) for way in (no_tie_break, by_tracks_left, by_wire_to_come)]
        usages = [usage_of(room, routes) for routes in (baseline, *chosen)]
        assert all(usage.sum() == wire for usage in usages)
        before, *afters = (np.maximum(usage - room, 0).sum() for usage in usages)
        afters.append(least_overflow(room, nets, chosen[-1]))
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
