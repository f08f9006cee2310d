"""The clock tree algorithms beside their papers. Exits with 1 if a target is missed.

    python benchmarks/clock.py [--sinks FOLDER] [PART ...]

FOLDER holds Tsay's r1.txt to r5.txt and the results of BST-DME, bst-dme.csv.
"""

import argparse
import csv
import re
import resource
import sys
import time
from pathlib import Path

import numpy as np

from espalier import clock, steiner

CASES = ("r1", "r2", "r3", "r4", "r5")
SINKS = Path(__file__).resolve().parents[2] / "shared/bench/tsay"


def on_topology(method):
    return lambda sinks: clock.dme(sinks, clock.build_topology(sinks, method))


# The builder, the source, whether 1% is a target, and the lengths in thousands.
LENGTHS = {
    "dim_sum": (clock.dim_sum, "Chen 4.1", True, (1272, 2506, 3248, 6545, 9711)),
    "  unrefined": (lambda sinks: clock.dim_sum(sinks, refine=False), "Chen 4.1", True, (1297, 2568, 3285, 6631, 9801)),
    "greedy_dme": (clock.greedy_dme, "K&R 4.11", False, (1331.9, 2590.8, 3317.8, 6780.2, 9890.5)),
    "matching + dme": (on_topology("matching"), "K&R 4.9", False, (1497, 3013, 3902, 7782, 11665)),
    "planar_dme": (clock.planar_dme, "K&R 4.11", False, (1511.8, 3363.5, 3943.9, 7835.7, 11491.1)),
    "mmm": (clock.mmm, "K&R 4.9", False, (1815, 3625, 4643, 9376, 13805)),
}
# BST-DME 1.1's wire on r5 at each bound in length: `bst -D 0 -B BOUND`. As released it stops at an assertion, so
# `calc_merge_pt_delay_sub` was given the linear delay that it lacks. Its figures under Elmore delay are its own.
BST_DME = {0: 10161624, 300: 9966975, 3000: 9065867, 14000: 7538656, 28000: 6853909, 70000: 6251891}
BST_DME |= {140000: 5967340, 280000: 5725910}
# Cho's Tables 2.4 and 2.5: the coolest and hottest place in Celsius, and the gain in percent.
HEAT = {
    "r1": (63, 95, 57.1),
    "r2": (66, 104, 62.3),
    "r3": (66, 107, 50.1),
    "r4": (70, 116, 64.9),
    "r5": (71, 126, 71.0),
}


def read_case(folder, name):
    """The sinks of one of Tsay's cases, and its resistance, capacitance and loads as keyword arguments."""
    text = (folder / f"{name}.txt").read_text()
    sinks = np.array(re.findall(r"Coordinate\s*:\s*(\S+)\s+(\S+)", text), float)
    resistance, capacitance = map(float, re.findall(r"PerUnit\w+\s*:\s*(\S+)", text))
    loads = np.array(re.findall(r"Load\s*:\s*(\S+)", text), float)
    return sinks, {"resistance": resistance, "capacitance": capacitance, "loads": loads}


def elmore_skew(tree, circuit):
    wire = {"wire_resistance": circuit["resistance"], "wire_capacitance": circuit["capacitance"]}
    return np.ptp(tree.delays(steiner.RC(driver_resistance=0, loads=circuit["loads"], **wire)))


def length_skew(tree):
    return np.ptp(tree.path_lengths[: tree.pin_count])


def lengths(folder):
    """Wire in thousands, ours (the paper's). Target: Dim Sum within 1%."""
    met = True
    print(f"{'':26}" + "".join(f"{name:>17}" for name in CASES))
    for label, (build, source, is_target, theirs) in LENGTHS.items():
        ours = np.array([build(read_case(folder, name)[0]).length / 1000 for name in CASES])
        print(
            f"{label:16}{source:10}" + "".join(f"{f'{a:.0f} ({b:.0f})':>17}" for a, b in zip(ours, theirs, strict=True))
        )
        met &= not is_target or np.abs(ours / theirs - 1).max() <= 0.01
    return met


def gap(_, nets=100):
    """Mean wire above the optimum on 100 random nets of 20 sinks. Target: 0.22% for Dim Sum."""
    sinks = np.random.default_rng(1).integers(0, 10_000, (nets, 20, 2))
    clock.optimal_dim_sum(sinks[0, :3])
    start = time.process_time()
    optimum = np.array([clock.optimal_dim_sum(net).length for net in sinks])
    print(f"optimal_dim_sum  {(time.process_time() - start) / nets:.3f} s a net (Chen: 24.6 s)")
    gaps = {
        build: 100 * np.mean([build(net).length for net in sinks] / optimum - 1)
        for build in (clock.dim_sum, clock.greedy_dme)
    }
    print(f"dim_sum          {gaps[clock.dim_sum]:.2f}% (Chen: 0.22%)")
    print(f"greedy_dme       {gaps[clock.greedy_dme]:.2f}% (Chen: 3.88%)")
    return gaps[clock.dim_sum] <= 0.22


def bounded(folder):
    """Wire against skew. Target: every bound holds, and as in Chen's Figure 4.9, r5 beats BST-DME at each length."""
    met = True
    shares = (0, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 1)
    print("wire over rsmt's; bound over its skew" + "".join(f"{share:>7g}" for share in shares))
    nets = {"r5": read_case(folder, "r5")[0], "16,384 random": np.random.default_rng(1).integers(0, 10**6, (16384, 2))}
    for name, sinks in nets.items():
        shortest = clock.bounded_skew(sinks, np.inf)
        bounds = length_skew(shortest) * np.array(shares)
        trees = [clock.bounded_skew(sinks, bound) for bound in bounds]
        print(f"{name:37}" + "".join(f"{tree.length / shortest.length:7.3f}" for tree in trees))
        met &= all(length_skew(tree) <= bound + 1e-6 for tree, bound in zip(trees, bounds, strict=True))

    print(f"{'wire over BST-DME at a length of':37}" + "".join(f"{bound:>7}" for bound in BST_DME))
    ratios = [clock.bounded_skew(nets["r5"], bound).length / wire for bound, wire in BST_DME.items()]
    print(f"{'r5':37}" + "".join(f"{ratio:7.3f}" for ratio in ratios))
    met &= max(ratios) < 1

    with (folder / "bst-dme.csv").open() as file:
        theirs = {(row["case"], int(row["skew_bound_ps"])): float(row["wirelength"]) for row in csv.DictReader(file)}
    picoseconds = sorted({bound for _, bound in theirs})
    print("wire over BST-DME's; Elmore bound, ps" + "".join(f"{bound:>7}" for bound in picoseconds))
    for name in CASES:
        sinks, circuit = read_case(folder, name)
        trees = {bound: clock.bounded_skew(sinks, bound * 1e-12, **circuit) for bound in picoseconds}
        ratios = [tree.length / theirs[name, bound] for bound, tree in trees.items()]
        print(f"{name:37}" + "".join(f"{ratio:7.3f}" for ratio in ratios))
        met &= all(elmore_skew(tree, circuit) * 1e12 <= bound + 1e-6 for bound, tree in trees.items())
    return met


def hot_spots(sinks, coolest, hottest, seed):
    """The map of twelve random blocks of random power, stretched to a range. Tsay's unit is a tenth of a micrometre."""
    random, box = np.random.default_rng(seed), np.append(sinks.min(axis=0), sinks.max(axis=0)) / 10
    blocks = random.uniform(box[:2], box[2:], (12, 1, 2)) + random.uniform(-0.1, 0.1, (12, 200, 2)) * (
        box[2:] - box[:2]
    )
    solved = clock.solve_temperature(blocks.reshape(-1, 2), random.uniform(0, 0.01, 12).repeat(200), box)
    share = (solved.celsius - solved.celsius.min()) / np.ptp(solved.celsius)
    return clock.TemperatureMap(coolest + share * (hottest - coolest), 10 * box)


def thermal_figures(folder, name, seed):
    """The worse skew in ps before and after TACO, and the wire that it adds in percent."""
    sinks, circuit = read_case(folder, name)
    temperature, tree = hot_spots(sinks, *HEAT[name][:2], seed), clock.dme(sinks, **circuit)
    adjusted = clock.taco(tree, temperature, **circuit)
    before, after = (
        1e12 * max(elmore_skew(each, circuit), np.ptp(clock.hot_delays(each, temperature, **circuit)))
        for each in (tree, adjusted)
    )
    return before, after, 100 * (adjusted.length / tree.length - 1)


def thermal(folder):
    """TACO on five maps a case, each spanning Cho's temperatures. Target: a gain of 50% for under 1% more wire."""
    met = True
    print("case  mean ps before   after   gain: least   mean    Cho   most wire added")
    for number, name in enumerate(CASES):
        before, after, wire = np.array([thermal_figures(folder, name, 5 * number + seed) for seed in range(5)]).T
        gains = 100 * (1 - after / before)
        print(
            f"{name}{before.mean():18.1f}{after.mean():8.1f}{gains.min():13.1f}%{gains.mean():6.1f}%"
            f"{HEAT[name][2]:6.1f}%{wire.max():17.2f}%"
        )
        met &= gains.min() >= 50 and wire.max() < 1
    return met


def matching(_):
    """CLOCK1 and MMM on 50 random nets of 1,024 sinks in a grid of 1,000. No target."""
    sinks = np.random.default_rng(1).integers(0, 1000, (50, 1024, 2))
    for build, theirs in ((clock.clock1, "34965, 0.08"), (clock.mmm, "36765, 125.34")):
        wire, skew = np.mean([(tree.length, length_skew(tree)) for tree in map(build, sinks)], axis=0)
        print(f"{build.__name__:8} wire {wire:.0f}, skew {skew:.2f} (K&R 4.5 and 4.6: {theirs})")
    print(f"dim_sum  wire {np.mean([clock.dim_sum(net).length for net in sinks]):.0f}, skew 0")
    return True


def scale(_):
    """Refined Dim Sum and Elmore DME. Target: a million sinks in 30 s and 2 GB, and 13 times a tenth of them."""

    def seconds(count):
        """The mean over enough nets to time."""
        nets = np.random.default_rng(1).integers(0, 10**7, (max(10**5 // count, 1), count, 2))
        start = time.process_time()
        for sinks in nets:
            clock.dme(sinks, resistance=1e-3, capacitance=2e-19, loads=1e-15)
        return (time.process_time() - start) / len(nets)

    # The sizes take turns and each keeps its best, since other work on the machine slows a run by up to a fifth.
    counts = (10**4, 10**5, 10**6)
    times = dict(zip(counts, np.min([[seconds(count) for count in counts] for _ in range(3)], axis=0), strict=True))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    growth = max(times[10**5] / times[10**4], times[10**6] / times[10**5])
    print("; ".join(f"{count:,} sinks {taken:.3g} s" for count, taken in times.items()))
    print(f"ten times the sinks takes at most {growth:.1f} times as long; the process peaked at {peak:.2f} GB")
    return times[10**6] <= 30 and peak <= 2 and growth <= 13


def main():
    parts = {part.__name__: part for part in (lengths, gap, bounded, thermal, matching, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--sinks", type=Path, default=SINKS, metavar="FOLDER")
    arguments = parser.parse_args()
    missed = []
    for name in arguments.parts or parts:
        if name not in parts:
            parser.error(f"there is no part {name!r}")
        print(f"\n{name}: {parts[name].__doc__}")
        try:
            missed += [] if parts[name](arguments.sinks) else [name]
        except FileNotFoundError as error:
            print(f"not run: {error.filename} is missing; name its folder with --sinks")
            missed.append(name)
    print(f"\nMissed or not run: {', '.join(missed)}" if missed else "\nEvery target is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
