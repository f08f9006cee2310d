"""TROY beside greedy track assignment on the ISPD98 problems, as in Cho's Table 3.4, by defects on the written GDS."""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from klayout import db

from espalier.analysis.critical_area import critical_width
from espalier.analysis.sweeps import strips
from espalier.checks.defects import count_failures, scatter_defects
from espalier.core.threads import set_thread_count
from espalier.formats.contest import read_contest
from espalier.manufacture.cone_program import optimum, rounded
from espalier.manufacture.ordering import Trunks, order_by_paths, order_by_swaps, order_greedily
from espalier.manufacture.sizing import Change, Rules, size_greedily
from espalier.manufacture.tracks import Panels, straight_wires
from espalier.route.router import route_nets
from espalier.route.settings import Settings

# The rounds of negotiation. ibm04 cannot be routed without overflow, so its panels get the tracks that they need.
ROUNDS = {"ibm01.boxrouter-2layer": 50, "ibm02.modified": 50, "ibm03.modified": 50, "ibm04.modified": 2}
RULES = Rules(width=200, space=200, grid=5, step=50)  # nm: the widths are 0.2, 0.3 and 0.4 um
SEED, DEFECTS = 1, 10_000  # on each layer. None is smaller than a wire's width, since such a one does no harm.
ORDERS = {"greedy order": order_greedily, "path order": order_by_paths, "annealed order": order_by_swaps}
TURNS = 5
BASELINE = "greedy order, greedy sizes"


def layers_of(path, rounds, most_panels):
    """The wires of the middle panels of each layer, and the tracks of a panel."""
    contest, random = read_contest(path), np.random.default_rng(SEED)
    grid, nets = contest.grid, contest.nets
    routes = route_nets(grid, nets, Settings(via=0.0, crowding=0.05, iterations=rounds))
    tracks = np.maximum(grid.capacity, routes.usage(grid, nets.demand)).max(axis=(1, 2)) // nets.demand[0]
    sides = tracks * (RULES.width + RULES.space)
    for layer in range(2):
        panels, firsts, lasts = straight_wires(grid, routes, layer)
        lowest = max((panels.max() + 1 - most_panels) // 2, 0)
        is_kept = (panels >= lowest) & (panels < lowest + most_panels)
        panels, firsts, lasts = panels[is_kept] - lowest, firsts[is_kept], lasts[is_kept]
        pins = [random.integers(1, 6, cells).sum() for cells in lasts - firsts + 1]
        medians = np.array([np.median(random.uniform(0, sides[layer], count)) for count in pins])
        yield Trunks(panels, firsts * sides[1 - layer], lasts * sides[1 - layer], medians), int(tracks[layer])


def size_by_turns(problem):
    """A plainer reading of Cho's greedy sizing: widen against opens where there is room, then shift against shorts."""
    gaps, change = problem.gaps, size_greedily(problem, passes=0)
    for _ in range(TURNS):
        held = problem._replace(least_shifts=change.shifts, most_shifts=change.shifts)
        growths = size_greedily(held._replace(rules=RULES._replace(open_share=1.0)), change).growths
        grown = np.append(growths, 0)
        narrowed = gaps._replace(sizes=gaps.sizes - grown[gaps.lower] - grown[gaps.upper])
        wide = problem._replace(gaps=narrowed, most_growths=0 * growths)
        change = Change(size_greedily(wide, Change(change.shifts, 0 * growths)).shifts, growths)
    return change


def methods(trunks, tracks):
    """Each method's name, its wires before sizing, and its sizes."""
    for name, order in ORDERS.items():
        panels = Panels(trunks, order(trunks, tracks, RULES), tracks, RULES)
        problem = panels.problem()
        if order is order_greedily:
            yield f"{name}, no sizing", panels, size_greedily(problem, passes=0)
            yield f"{name}, sizes by turns", panels, size_by_turns(problem)
        if order is not order_by_swaps:
            yield f"{name}, greedy sizes", panels, size_greedily(problem)
        best = optimum(problem)
        yield f"{name}, cone program", panels, rounded(problem, *best)
        if order is order_by_paths:
            yield f"{name}, cone, any width", panels, rounded(problem._replace(rules=RULES._replace(step=5)), *best)


def failures_of(rects, area):
    """Write the wires, read them back, check their spacing, and count."""
    written, read = db.Layout(), db.Layout()
    shapes = written.create_cell("tracks").shapes(written.layer(1, 0))
    for rect in rects.tolist():
        shapes.insert(db.Box(*rect))
    with tempfile.TemporaryDirectory() as folder:
        written.write(f"{folder}/tracks.gds")
        read.read(f"{folder}/tracks.gds")
    metal = db.Region(read.top_cell().begin_shapes_rec(read.layer(1, 0))).merged()
    assert metal.count() == len(rects) and metal.space_check(RULES.space, shielded=False).is_empty()
    return count_failures(metal, scatter_defects(area, RULES.width, DEFECTS, SEED))


def even_spacing(trunks, tracks):
    """The critical area by the formulas if the wires across each line were evenly spaced, at the best width.

    The cost is convex, so no order or sizing can do better. The baseline's follows, by the same formulas.
    """
    panels = Panels(trunks, order_greedily(trunks, tracks, RULES), tracks, RULES)
    rects = panels.rects(size_greedily(panels.problem()))
    found = strips(rects)
    baseline = found.lengths @ critical_width(found.boxes[:, 3] - found.boxes[:, 1], RULES.space, RULES.width)
    seen = found.upper >= 0
    baseline += found.lengths[seen] @ critical_width(found.gaps[seen], RULES.width, RULES.width)
    xs = np.unique(rects[:, [0, 2]])
    wires = ((rects[:, :1] <= xs[:-1]) & (rects[:, 2:3] > xs[:-1])).sum(axis=0)
    height, widths = (trunks.panels.max() + 1) * panels.height, np.arange(RULES.width, 2 * RULES.width + 1, 5)[:, None]
    gaps = height / np.maximum(wires - 1, 1) - widths
    areas = wires * critical_width(widths, RULES.space, RULES.width)
    areas += np.maximum(wires - 1, 0) * critical_width(np.maximum(gaps, 1), RULES.width, RULES.width)
    return (
        np.array([np.where(gaps >= RULES.space, areas, np.inf).min(axis=0) @ np.diff(xs), baseline]) / height / xs[-1]
    )


def show(title, totals):
    print(f"{title:34}   opens  shorts   total   ratio  deviation um")
    for name, (opens, shorts, deviation) in totals.items():
        ratio = (opens + shorts) / totals[BASELINE][:2].sum()
        print(f"  {name:32}{opens:8.0f}{shorts:8.0f}{opens + shorts:8.0f}{ratio:8.3f}{deviation:14.0f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).resolve().parents[2] / "shared/bench/ispd98")
    parser.add_argument("--problems", choices=ROUNDS, nargs="+", default=list(ROUNDS))
    parser.add_argument("--panels", type=int, default=4, help="how many to take from the middle of each layer")
    args = parser.parse_args()
    set_thread_count(1)
    overall, bound = defaultdict(lambda: np.zeros(3)), np.zeros(2)
    for name in args.problems:
        if not (path := args.folder / f"{name}.txt.gz").exists():
            parser.error(f"there is no {path}; give the ISPD98 folder with --folder")
        totals, wires, start = defaultdict(lambda: np.zeros(3)), 0, time.process_time()
        for trunks, tracks in layers_of(path, ROUNDS[name], args.panels):
            wires += len(trunks.panels)
            bound += even_spacing(trunks, tracks)
            for method, panels, change in methods(trunks, tracks):
                area = db.Box(0, 0, int(trunks.ends.max()), int(trunks.panels.max() + 1) * panels.height)
                deviation = np.abs(panels.centres + change.shifts - trunks.medians).sum() / 1000
                figures = (*failures_of(panels.rects(change), area), deviation)
                totals[method] += figures
                overall[method] += figures
        show(f"{name[:5]}: {wires} wires, {time.process_time() - start:.0f} CPU s", totals)
    show("all", overall)
    print(f"By the formulas, no layout of these wires has a ratio under {bound[0] / bound[1]:.3f}.")


if __name__ == "__main__":
    main()
