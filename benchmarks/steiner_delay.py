"""Kahng and Robins' Tables 3.4, 3.5 and 3.7 to 3.10 on fresh random nets, beside the book's figures.

Each cell shows ours, then the book's. A * marks a difference of over three standard errors of the two samples together.
"""

import argparse
import csv
import functools
import shutil
from pathlib import Path

import numpy as np
from spice import simulate

from espalier import steiner
from espalier.analysis.wire_delay import Network, moments, two_pole
from espalier.steiner import RC
from espalier.steiner.delay.loops import network_of

# Table 3.1, in microns. Its IC1 and IC2 wire capacitances, 0.019 and 0.022 fF, give delays 11 and 3 times below those
# of Table 3.6, so these are the values that fit that table.
TECHNOLOGIES = {
    "IC1": RC(driver_resistance=164, wire_resistance=0.033, wire_capacitance=0.234e-15, loads=5.7e-15),
    "IC2": RC(driver_resistance=212.1, wire_resistance=0.073, wire_capacitance=0.083e-15, loads=7.06e-15),
    "IC3": RC(driver_resistance=270, wire_resistance=0.112, wire_capacitance=0.039e-15, loads=1e-15),
    # The module is ten times as wide as the chips. Its nets here are not, so its wire counts tenfold.
    "MCM": RC(
        driver_resistance=25, wire_resistance=0.08, wire_capacitance=0.6e-15, loads=1e-12, wire_inductance=3.8e-12
    ),
}
SIDE = 10_000
MODEL = "two-pole"
BOOK = Path(__file__).with_name("steiner_delay_book.csv")


def book_figures():
    """For each table, pin count and row: the book's figure in each technology that it has."""
    book = {}
    for number, pin_count, row, *figures in csv.reader(BOOK.read_text().splitlines()[2:]):
        book.setdefault((number, int(pin_count)), {})[row] = [float(figure) for figure in figures if figure]
    return book


def step_delays(trees, rc, threshold=0.5):
    """The two-pole delays of each tree's sinks (columns), with all the trees solved as one forest."""
    networks = [network_of(tree, rc) for tree in trees]
    starts = np.cumsum([0, *(len(tree.parents) for tree in trees[:-1])])
    networks = [
        each._replace(parents=np.where(each.parents < 0, -1, each.parents + start))
        for each, start in zip(networks, starts, strict=True)
    ]
    first, second = moments(Network(*map(np.concatenate, zip(*networks, strict=True))))
    sinks = (starts[:, None] + np.arange(1, trees[0].pin_count)).ravel()
    delays = first[sinks] if MODEL == "elmore" else two_pole(first[sinks], second[sinks], threshold)
    return delays.reshape(len(trees), -1)


def lengths(trees):
    return np.array([tree.area for tree in trees])


def with_each_sink_critical(build, nets, rc):
    """For each net, the means over its sinks of that sink's delay, the worst delay and the length."""
    sinks = range(1, nets.shape[1])
    trees = [build(pins, rc=rc, critical=sink) for pins in nets for sink in sinks]
    delays = step_delays(trees, rc).reshape(len(nets), len(sinks), -1)
    own = delays.diagonal(axis1=1, axis2=2)
    return own.mean(axis=1), delays.max(axis=2).mean(axis=1), lengths(trees).reshape(own.shape).mean(axis=1)


def with_one_tree(trees, rc):
    delays = step_delays(trees, rc)
    return delays.mean(axis=1), delays.max(axis=1), lengths(trees)


# A table yields (row, numerators, denominators) for each technology. With no denominators, it averages ratios.


def table_3_4(nets):
    """Worst 90% delay of the best of 51 trees, made Steiner by overlapping edges, over the MST's."""
    shares = np.linspace(0, 1, 51)
    families = {
        "PD1": lambda pins: [steiner.prim_dijkstra(pins, alpha=share) for share in shares],
        "KRY": lambda pins: [steiner.kry(pins, eps=1 / share - 1 if share else np.inf) for share in shares],
        "BRBC": lambda pins: [steiner.brbc(pins, eps=1.5 * share) for share in shares],
    }
    spanning = [steiner.mst(pins) for pins in nets]
    for name, family in families.items():
        distinct = [{tree.parents.tobytes(): tree for tree in family(pins)}.values() for pins in nets]
        trees = [steiner.steinerize(tree) for each in distinct for tree in each]
        starts = np.cumsum([0, *map(len, distinct[:-1])])
        for rc in TECHNOLOGIES.values():
            best = np.minimum.reduceat(step_delays(trees, rc, 0.9).max(axis=1), starts)
            yield name, best / step_delays(spanning, rc, 0.9).max(axis=1), None


def table_3_5(nets):
    """CS-Steiner with GSR: the critical sink's 50% delay and the length, over I1S's."""
    built = {}

    def base(pins):
        return built.get(pins.tobytes()) or built.setdefault(pins.tobytes(), steiner.i1s(pins))

    trees = [steiner.i1s(pins) for pins in nets]
    for rc in TECHNOLOGIES.values():
        delay, _, length = with_one_tree(trees, rc)
        yield "I1S+GSR delay", with_one_tree([steiner.remove_slack(tree) for tree in trees], rc)[0], delay
        for name in ("H0", "H1", "HBest"):
            build = functools.partial(steiner.cs_steiner, variant=name.lower(), base=base)
            own, _, wire = with_each_sink_critical(build, nets, rc)
            yield from ((f"{name} delay", own, delay), (f"{name} length", wire, length))


def table_3_7(nets):
    """The critical sink's and the worst 50% delay, and the length: ERT over the MST's, the others over I1S's."""
    spanning, short = [steiner.mst(pins) for pins in nets], [steiner.i1s(pins) for pins in nets]
    for rc in TECHNOLOGIES.values():
        for name, figures, baseline in [
            ("ERT", with_one_tree([steiner.ert(pins, rc=rc) for pins in nets], rc), spanning),
            ("SERT", with_one_tree([steiner.sert(pins, rc=rc) for pins in nets], rc), short),
            ("SERT-C", with_each_sink_critical(steiner.sert_c, nets, rc), short),
        ]:
            rows = (f"{name} {figure}" for figure in ("delay", "worst", "length"))
            yield from zip(rows, figures, with_one_tree(baseline, rc), strict=True)


def table_3_8(nets):
    """Worst Elmore delay over that of BBORT's tree (ORT), and length over the MST's."""
    fixed = {"MST": [steiner.mst(pins) for pins in nets], "SPT": [steiner.prim_dijkstra(p, alpha=1) for p in nets]}
    for rc in TECHNOLOGIES.values():
        trees = {"ORT": [steiner.bbort(p, rc=rc) for p in nets], "ERT": [steiner.ert(p, rc=rc) for p in nets]}
        yield from _against_optimum(trees | fixed, "ORT", "MST", lambda tree, rc=rc: tree.delays(rc).max())


def table_3_9(nets):
    """A random sink's Elmore delay over that in BB-SORT-C's tree (SORT-C), and length over I1S's."""
    short = [steiner.i1s(pins) for pins in nets]
    for rc in TECHNOLOGIES.values():
        builders = {"SORT-C": steiner.bb_sort_c, "SERT-C": steiner.sert_c}
        trees = {name: [build(pins, rc=rc, critical=1) for pins in nets] for name, build in builders.items()}
        yield from _against_optimum(trees | {"I1S": short}, "SORT-C", "I1S", lambda tree, rc=rc: tree.delays(rc)[1])


def _against_optimum(trees, fastest, shortest, delay):
    delays = {name: np.array([delay(tree) for tree in each]) for name, each in trees.items()}
    for name, each in trees.items():
        yield f"{name} delay", delays[name] / delays[fastest], None
        yield f"{name} length", lengths(each) / lengths(trees[shortest]), None


def table_3_10(nets):
    """MCM with widths 1 to 4: worst 50% delay and area, over I1S's."""
    rc = TECHNOLOGIES["MCM"]
    builders = {"I1S": steiner.i1s, "A-tree": steiner.a_tree, "SERT": functools.partial(steiner.sert, rc=rc)}
    trees = {name: [build(pins) for pins in nets] for name, build in builders.items()}
    trees |= {f"{name}+SGW": [steiner.size_wires(tree, rc=rc) for tree in each] for name, each in trees.items()}
    trees["DWSERT"] = [steiner.dwsert(pins, rc=rc) for pins in nets]

    def worst(each):
        if MODEL == "spice":
            return np.array([simulate(network_of(tree, rc), tree.pin_count)[0].max() for tree in each])
        return step_delays(each, rc).max(axis=1)

    delay = worst(trees["I1S"])
    for name in list(trees)[1:]:
        yield f"{name} worst", worst(trees[name]) / delay, None
        yield f"{name} area", lengths(trees[name]) / lengths(trees["I1S"]), None


TABLES = {
    "3.4": (table_3_4, 250),
    "3.5": (table_3_5, 100),
    "3.7": (table_3_7, 100),
    "3.8": (table_3_8, 200),
    "3.9": (table_3_9, 200),
    "3.10": (table_3_10, 50),
}


def cell(numerators, denominators, book, book_nets):
    """Our figure beside the book's, and whether they agree."""
    denominators = np.ones(len(numerators)) if denominators is None else denominators
    ratio = numerators.mean() / denominators.mean()
    spread = (numerators - ratio * denominators).std(ddof=1) / denominators.mean()
    agrees = abs(ratio - book) <= 3 * spread * (1 / len(numerators) + 1 / book_nets) ** 0.5 + 0.0005
    return f"{ratio:.3f} {book:.3f}{' ' if agrees else '*'}", agrees


def main():
    global MODEL
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--nets", type=int, help="how many nets of each size (default: as many as the book)")
    parser.add_argument(
        "--model", choices=["two-pole", "elmore", "spice"], default=MODEL, help="spice: Table 3.10 only"
    )
    args = parser.parse_args()
    MODEL = args.model
    if MODEL == "spice" and not shutil.which("ngspice"):
        parser.error("--model spice needs ngspice on the PATH")
    for (number, pin_count), book in book_figures().items():
        if number not in args.tables:
            continue
        table, book_nets = TABLES[number]
        nets = np.random.default_rng(pin_count).integers(0, SIDE, (args.nets or book_nets, pin_count, 2))
        rows = {row: [] for row in book}
        for row, *sample in table(nets):
            if row in book:
                rows[row].append(cell(*sample, book[row][len(rows[row])], book_nets))
        print(f"\nTable {number}, {len(nets)} nets of {pin_count} pins. {table.__doc__}")
        print(" " * 18 + "".join(f"{name:15}" for name in (["MCM"] if number == "3.10" else TECHNOLOGIES)))
        for row, cells in rows.items():
            print(f"{row:18}" + "".join(f"{text:15}" for text, _ in cells))
        verdicts = [agrees for cells in rows.values() for _, agrees in cells]
        print(f"{sum(verdicts)} of {len(verdicts)} agree")


if __name__ == "__main__":
    main()
