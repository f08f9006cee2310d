"""Variation in copper thickness on the ISPD98 problems, with and without `-wire_density`, as in Cho's Table 3.1."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from espalier.analysis.polishing import Polishing
from espalier.checks.routes import route_faults
from espalier.core.threads import set_thread_count
from espalier.formats.contest import read_contest
from espalier.route.router import route_nets
from espalier.route.settings import Settings

# The tracks of Table 3.1, which are the same in both directions.
TRACKS = {"ibm01.boxrouter-2layer": 18, "ibm02.modified": 36, "ibm03.modified": 31, "ibm04.modified": 26}
CONTEST = Settings(via=0.0, crowding=0.05)
SEED, CRITICAL_NETS, LONG = 1, 100, 20  # under 1% of the nets, among those that span over 20 g-cells


def problem(path, tracks):
    """The grid with so many tracks, the nets, and which of them are critical."""
    contest = read_contest(path)
    nets = replace(contest.nets, demand=np.ones_like(contest.nets.demand))
    grid = replace(contest.grid, capacity=(contest.grid.capacity > 0).astype(np.int32) * tracks)
    places, firsts = np.column_stack(np.divmod(nets.pins.cells, grid.columns)), nets.offsets[:-1]
    spans = (np.maximum.reduceat(places, firsts) - np.minimum.reduceat(places, firsts)).sum(axis=1)
    chosen = np.random.default_rng(SEED).choice(np.flatnonzero(spans > LONG), CRITICAL_NETS, replace=False)
    critical = np.isin(np.arange(len(nets)), chosen)
    return grid, replace(nets, pins=replace(nets.pins, delay_weights=critical[nets.pin_nets] * 1.0)), critical


def wire_area(grid, usage, tracks):
    """By layer, the share of each g-cell that is wire. Wires run from centre to centre, and are half a pitch wide."""
    entering = [np.roll(layer, 1, axis=int(way)) for layer, way in zip(usage, grid.layers.horizontal, strict=True)]
    return (usage + entering) / 2 / tracks / 2


def measure(grid, nets, critical, tracks, settings):
    start = time.process_time()
    routes = route_nets(grid, nets, settings)
    seconds = time.process_time() - start
    assert not route_faults(grid, nets, routes)
    usage, model = routes.usage(grid, nets.demand), Polishing()
    density = wire_area(grid, usage, tracks)
    return {
        "variation %": 100 * model.variation(density.mean(axis=0)),
        "by layer %": 100 * np.mean([model.variation(layer) for layer in density]),
        "fill": model.fill(density).sum(),
        "at critical": np.average(density, weights=wire_area(grid, routes.of(critical).usage(grid, nets.demand), 1)),
        "length": routes.lengths(grid).sum(),
        "overflow": grid.overflow(usage).sum(),
        "CPU s": seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).resolve().parents[2] / "shared/bench/ispd98")
    parser.add_argument("--problems", choices=TRACKS, nargs="+", default=list(TRACKS))
    args = parser.parse_args()
    set_thread_count(1)
    for name in args.problems:
        if not (path := args.folder / f"{name}.txt.gz").exists():
            parser.error(f"there is no {path}; give the ISPD98 folder with --folder")
        grid, nets, critical = problem(path, TRACKS[name])
        route_nets(grid, nets.take(np.arange(50)), replace(CONTEST, wire_density=True))  # loads the kernels
        off, on = (measure(grid, nets, critical, TRACKS[name], replace(CONTEST, wire_density=way)) for way in (0, 1))
        print(f"{name:24}{'off':>10}{'on':>10}")
        for figure, value in off.items():
            change = f"{on[figure] / value - 1:+9.1%}" if value else ""
            print(f"  {figure:22}{value:10.6g}{on[figure]:10.6g}{change}", flush=True)


if __name__ == "__main__":
    main()
