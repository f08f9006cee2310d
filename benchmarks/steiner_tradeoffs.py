"""What the delay models miss against ngspice, what wire buys in `best_tree` and `ldrg`, and what each builder costs."""

import argparse
import shutil
import time

import numpy as np
from spice import simulate
from steiner_delay import SIDE, TECHNOLOGIES, lengths

from espalier import steiner
from espalier.steiner.delay.loops import network_of


def random_nets(count, pin_count, side=SIDE):
    return np.random.default_rng(pin_count).integers(0, side, (count, pin_count, 2))


def models():
    if not shutil.which("ngspice"):
        print("The delay models are not measured: ngspice is not installed.")
        return
    print("50% delay over ngspice's, 25 ERTs of 7 pins: mean (least to most)")
    for name in ("IC3", "MCM"):
        rc = TECHNOLOGIES[name]
        trees = [steiner.ert(pins, rc=rc) for pins in random_nets(25, 7)]
        exact = np.array([simulate(network_of(tree, rc), 7)[0][1:] for tree in trees])
        for label, model in (("Elmore", steiner.Tree.delays), ("two-pole", steiner.two_pole_delays)):
            ours = np.array([model(tree, rc)[1:] for tree in trees])
            for sinks, ratios in (("worst sink", ours.max(axis=1) / exact.max(axis=1)), ("every sink", ours / exact)):
                print(f"{name} {label:9}{sinks}  {ratios.mean():.3f} ({ratios.min():.3f} to {ratios.max():.3f})")


def wire_for_delay():
    print("Worst Elmore delay / length, over rsmt's: 50 nets of 16 pins with the default RC, by the side in microns")
    builders = {
        "salt eps=0.25": lambda pins: steiner.salt(pins, eps=0.25),
        "sert": steiner.sert,
        "ldrg": steiner.ldrg,
        **{f"best_tree {c}": lambda pins, cost=c: steiner.best_tree(pins, wire_cost=cost) for c in (1, 0.2, 0)},
    }
    sets = {side: random_nets(50, 16) * (side / SIDE) for side in (30, 300, 3000)}
    shortest = {side: [steiner.rsmt(pins) for pins in nets] for side, nets in sets.items()}
    print(" " * 16 + "".join(f"{side:<16}" for side in sets))
    for name, build in builders.items():
        cells = []
        for side, nets in sets.items():
            trees = [build(pins) for pins in nets]
            delays = [one.delays().max() / base.delays().max() for one, base in zip(trees, shortest[side], strict=True)]
            cells.append(f"{np.mean(delays):.3f} / {np.mean(lengths(trees) / lengths(shortest[side])):.3f}   ")
        print(f"{name:16}" + "".join(cells))


def densities():
    print("Mean density / length over the MST's, 100 nets of 10 and of 50 pins")
    builders = {"mst": steiner.mst, "peel": steiner.peel}
    builders |= {v: lambda pins, v=v: steiner.comb(pins, variant=v) for v in ("spanning", "serpentine", "steiner")}
    built = {name: [[build(p) for p in random_nets(100, n)] for n in (10, 50)] for name, build in builders.items()}
    for name, sizes in built.items():
        cells = []
        for trees, base in zip(sizes, built["mst"], strict=True):
            density = np.mean([steiner.density(tree) for tree in trees])
            cells.append(f"{density:.2f} / {lengths(trees).sum() / lengths(base).sum():.2f}")
        print(f"{name:12}" + "   ".join(cells))


def times():
    print("CPU ms a net, mean of 5, with the default RC on a side of 3,000")
    for names, pin_count in [
        (["all_shortest_trees", "fastest_rsmt", "bbort", "bb_sort_c"], 9),
        (["dwsert", "ldrg", "best_tree"], 20),
        (["ert", "sert", "sert_c", "cs_steiner"], 100),
    ]:
        for name in names:
            build, nets = getattr(steiner, name), random_nets(5, pin_count, 3000)
            build(nets[0][:4])
            start = time.process_time()
            for pins in nets:
                build(pins)
            print(f"{name:20}{pin_count:4} pins{(time.process_time() - start) / len(nets) * 1e3:9.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (models, wire_for_delay, densities, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    for part in parser.parse_args().parts:
        parts[part]()
        print()
