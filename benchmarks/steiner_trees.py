"""rsmt, batched I1S and salt against FLUTE, the authors' SALT, OpenROAD's Prim-Dijkstra and known optima."""

import argparse
import functools
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from steiner_inputs import chip_nets, openroad_trees, read_nets, read_rows

from espalier import steiner
from espalier.core.elmore import sum_from_root
from espalier.core.ragged import offsets_of, owners
from espalier.core.threads import parallel_map, set_thread_count
from espalier.steiner.forest import build_forest

RECORDED = {"flute": math.inf, "salt_0.05": 0.05, "salt_0.253": 0.253, "salt_1.0": 1.0}  # and the eps of each
BUILDERS = (
    *("rsmt", "mst", "i1s", "batched_i1s", "piks", "salt", "prim_dijkstra", "prim_dijkstra_norm", "kry", "brbc"),
    *("bprim", "rao", "a_tree", "i1arb"),
)
CHIP_SIZES = ((4, 9), (10, 15), (16, 31), (32, 63), (64, 128))


class Inputs:
    def __init__(self, shared, keep):
        self.bench, self.chip_folder, self.keep = shared / "bench", shared / "chips", keep
        self.random = list(read_nets(self.bench / "nets/nets.csv").values())

    @functools.cached_property
    def chips(self):
        if self.keep and self.keep.exists():
            with np.load(self.keep) as kept:
                return np.split(kept["pins"], kept["offsets"][1:-1])
        nets = chip_nets(self.chip_folder)
        if self.keep:
            with self.keep.open("wb") as file:
                np.savez(file, pins=np.concatenate(nets), offsets=offsets_of(sizes_of(nets)))
        return nets

    @functools.cached_property
    def branching(self):
        """The chips' nets whose trees are not trivial."""
        return [pins for pins in self.chips if len(pins) > 3]

    @functools.cached_property
    def flute(self):
        return openroad_trees(self.branching, 0)

    def recorded(self, name, method, column):
        return np.array([float(row[column]) for row in read_rows(self.bench / name) if row["method"] == method])


def sizes_of(nets):
    return np.array([len(pins) for pins in nets])


def measured(nets, eps, refine="full"):
    """Each net's length and worst stretch under salt, which at an infinite eps is rsmt."""
    points, parents, offsets = build_forest(np.concatenate(nets), offsets_of(sizes_of(nets)), eps, refine)
    roots = offsets[owners(offsets)]
    wires = np.abs(points - points[roots + np.maximum(parents, 0)]).sum(axis=1)
    paths = sum_from_root(np.where(parents < 0, -1, roots + parents), wires)
    direct = np.abs(points - points[roots]).sum(axis=1)
    is_sink = (np.arange(len(points)) - roots < sizes_of(nets)[owners(offsets)]) & (direct > 0)
    stretches = np.divide(paths, direct, out=np.ones(len(points)), where=is_sink)
    assert stretches.max() <= 1 + eps
    return np.column_stack((np.add.reduceat(wires, offsets[:-1]), np.maximum.reduceat(stretches, offsets[:-1])))


def print_row(label, cells):
    print(f"  {label:<22}" + "".join(f"{cell:>14}" for cell in cells))


def excess(ours, theirs, groups):
    return [f"{ours[group].sum() / theirs[group].sum() - 1:+.2%}" for group in groups]


def random_groups(nets):
    return {size: sizes_of(nets) == size for size in np.unique(sizes_of(nets)).tolist()}


def chip_groups(nets):
    return {f"{least}-{most}": (least <= sizes_of(nets)) & (sizes_of(nets) <= most) for least, most in CHIP_SIZES}


def best_time(work, clock=time.process_time, runs=3):
    times = []
    for _ in range(runs):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def keep_threads_apart(count):
    """Linux may leave two threads on one core for longer than a batch takes."""
    meeting = threading.Barrier(count)

    def settle(core):
        meeting.wait()
        os.sched_setaffinity(0, {core})

    if hasattr(os, "sched_getaffinity") and 1 < count <= len(cores := sorted(os.sched_getaffinity(0))):
        parallel_map(settle, cores[:count])


def batch_of(nets, eps):
    return functools.partial(steiner.batch, nets, **({} if eps == math.inf else {"method": "salt", "eps": eps}))


def builders(inputs):
    """Each builder with its defaults, on the random nets of 10 pins: mean length over rsmt's, and worst stretch."""
    nets = [pins for pins in inputs.random if len(pins) == 10]
    shortest = measured(nets, math.inf)[:, 0].sum()
    for method in BUILDERS:
        trees = steiner.batch(nets, method)
        length, stretch = sum(tree.length for tree in trees), np.mean([tree.stretch for tree in trees])
        print_row(method, [f"{length / shortest:.3f}", f"{stretch:.2f}"])


def lengths(inputs):
    """Mean length of rsmt against FLUTE's, and of salt against its authors' program's, on random nets."""
    groups = random_groups(inputs.random)
    print_row("pins", groups)
    for method, eps in RECORDED.items():
        theirs = inputs.recorded("nets/results.csv", method, "wirelength")
        print_row(method, excess(measured(inputs.random, eps)[:, 0], theirs, groups.values()))


def optima(inputs):
    """Mean excess over the optima of the OR-Library."""
    named, rows = read_nets(inputs.bench / "estein/points.csv"), read_rows(inputs.bench / "estein/optima.csv")
    nets = [named[row["net"]] for row in rows]
    groups = {**random_groups(nets), "all": slice(None)}
    print_row("pins", groups)
    for method in ("rsmt", "batched_i1s", "mst"):
        ratios = np.divide([tree.length for tree in steiner.batch(nets, method)], [int(row["optimum"]) for row in rows])
        print_row(method, [f"{ratios[group].mean() - 1:+.2%}" for group in groups.values()])


def chips(inputs):
    """Mean length of rsmt against that of OpenROAD's FLUTE, on the large chips' nets."""
    groups = chip_groups(inputs.branching)
    print_row("pins", groups)
    print_row("nets", [group.sum() for group in groups.values()])
    print_row("rsmt", excess(measured(inputs.branching, math.inf)[:, 0], inputs.flute[:, 0], groups.values()))


def prim_dijkstra(inputs):
    """Mean length of salt against OpenROAD's Prim-Dijkstra, at the largest eps with no greater mean worst stretch."""
    random = [pins for pins in inputs.random if len(pins) > 3]
    for nets, groups in ((random, random_groups(random)), (inputs.branching, chip_groups(inputs.branching))):
        curve = [measured(nets, eps) for eps in (0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2)]
        print_row("pins, random" if nets is random else "pins, chips", groups)
        for alpha in (0.3, 1):
            theirs, cells = openroad_trees(nets, alpha), []
            for group in groups.values():
                ours = [point for point in curve if point[group, 1].mean() <= theirs[group, 1].mean()][-1]
                cells += excess(ours[:, 0], theirs[:, 0], [group])
            print_row(f"alpha {alpha}", cells)


def refinement(inputs):
    """Chen's Table 3.6, on the large chips' nets: mean length over FLUTE's / mean worst stretch."""
    print_row("refine", levels := ("none", "safe", "full"))
    for eps in (0, 0.05, 0.253, 1.922):
        trees = [measured(inputs.branching, eps, refine) for refine in levels]
        print_row(f"eps {eps}", [f"{np.mean(t[:, 0] / inputs.flute[:, 0]):.3f}/{t[:, 1].mean():.3f}" for t in trees])


def speed(inputs):
    """One thread, in batch, on the large chips' nets of 3 to 128 pins: CPU seconds, against the recorded C++."""
    print_row(f"{len(inputs.chips):,} nets", ("ours", "C++", "ratio"))
    for method, eps in RECORDED.items():
        table = [inputs.recorded("nets/summary.csv", method, column) for column in ("pins", "microseconds")]
        ours, theirs = best_time(batch_of(inputs.chips, eps)), np.interp(sizes_of(inputs.chips), *table).sum() / 1e6
        print_row(method, [f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"])


def threads(inputs):
    """The same batches: seconds on the clock, which needs two idle cores."""
    print_row("threads", (1, 2, "speed-up"))
    for method, eps in (("rsmt", math.inf), ("salt 0.253", 0.253)):
        times = []
        for count in (2, 1):
            set_thread_count(count)
            keep_threads_apart(count)
            times.insert(0, best_time(batch_of(inputs.chips, eps), time.perf_counter))
        print_row(method, [f"{times[0]:.3f}", f"{times[1]:.3f}", f"{times[0] / times[1]:.2f}"])


def large(_):
    """One net of 100,000 random pins, on one thread."""
    pins = np.random.default_rng(0).integers(0, 10**7, (100_000, 2))
    spanning = steiner.mst(pins).length
    print_row("", ("CPU seconds", "over the MST"))
    for build in (steiner.rsmt, steiner.salt):
        start = time.process_time()
        tree = build(pins)
        print_row(build.__name__, [f"{time.process_time() - start:.2f}", f"{tree.length / spanning:.4f}"])


def start(_):
    """CPU seconds for a new Python to import the library and build a tree."""
    for method in ("rsmt", "salt"):
        code = f"import time, espalier.steiner as s; s.{method}([(0, 0), (1, 5), (3, 2), (7, 7)])"
        command = [sys.executable, "-c", f"{code}; print(time.process_time())"]
        print_row(method, [f"{min(float(subprocess.check_output(command)) for _ in range(3)):.2f}"])


def main():
    every = (builders, lengths, optima, chips, prim_dijkstra, refinement, speed, threads, large, start)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--keep", type=Path, help="a file that holds the chips' nets from one run to the next")
    options = parser.parse_args()
    if not (options.shared / "bench/nets").is_dir():
        parser.error(f"there is no bench/nets in {options.shared}; give the folder of bench and chips with --shared")
    inputs = Inputs(options.shared.resolve(), options.keep)
    steiner.salt(np.concatenate(inputs.random[-2:]))  # compiles or loads every kernel that is timed
    for name in options.only:
        set_thread_count(1)
        print(parts[name].__doc__)
        parts[name](inputs)


if __name__ == "__main__":
    main()
