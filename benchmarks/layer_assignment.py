"""TILA, TILA-S and CPLA against the via-minimal assignment, beside Liu's figures; and Cho's program against the DP.

A case is an ISPD global routing file, whose tracks are spread over eight layers, or the folder of a placed chip, which
keeps its own layers. Espalier routes it with no regard to timing. As in the thesis, wires and vias have the values of
Table 2.3, drivers and sinks have none, and every sink counts alike.
"""

import argparse
import os
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from layer_bounds import critical_paths_alone, least_slews

from espalier.formats.contest import read_contest
from espalier.host.db.route_reader import read_design
from espalier.host.link.session import open_openroad
from espalier.layers.cpla import cpla
from espalier.layers.delay import Wiring
from espalier.layers.engine import Assignment
from espalier.layers.fewest_vias import fewest_vias, fewest_vias_by_program
from espalier.layers.measures import STEPWISE_SLEW
from espalier.layers.moves import worst_by_net
from espalier.layers.release import top_nets
from espalier.layers.tila import tila, tila_s, usual_slew_limit
from espalier.layers.via_room import ViaRoom
from espalier.model.grid import Layers
from espalier.route.classes import free_tracks, net_classes
from espalier.route.flatten import flatten
from espalier.route.router import route_nets
from espalier.route.settings import Settings

SHARED = Path(__file__).resolve().parents[2] / "shared"
CASES = ["bench/ispd98/ibm01.boxrouter-2layer.txt.gz", "chips/designs/tinyrocket_nangate45", "chips/designs/aes_asap7"]
RESISTANCE = np.array([23.26, 19.30, 23.26, 5.58, 3.26, 3.26, 3.26, 3.26, 1.00, 1.00])
CAPACITANCE = np.array([1.14, 1.05, 1.05, 0.95, 1.05, 1.05, 1.05, 1.00, 1.05, 1.00])
VIA_RESISTANCE = np.array([25.9, 16.7, 16.7, 16.7, 5.9, 5.9, 5.9, 1.0, 1.0])
CONTEST_LAYERS = 8

# A method, what it is measured against, and the thesis's ratios (Tables 2.4, 2.6, 3.3 and 3.5).
ROWS = [
    ("TILA 1%", "fewest vias", {"worst delay": 0.47, "mean delay": 0.90, "vias": 1.03, "via overflow": 0.97}),
    ("TILA 5%", "fewest vias", {"worst delay": 0.47, "mean delay": 0.81, "vias": 1.11, "via overflow": 0.97}),
    ("TILA-S 1%", "TILA 1%", {"slew violations": 0.52, "vias": 1.01}),
    ("CPLA SDP 0.5%", "TILA 0.5%", {"critical paths": 0.89, "worst path": 0.96, "vias": 1.00}),
    ("CPLA ILP 0.5%", "TILA 0.5%", {"critical paths": 0.89, "worst path": 0.96, "vias": 1.00}),
    ("CPLA, no solver", "TILA 0.5%", {"critical paths": None, "worst path": None, "vias": None}),
    ("Cho's ILP", "fewest vias", {"vias": None}),
]


def contest_case(path):
    contest = read_contest(path)
    grid, nets = contest.grid, contest.nets
    tracks, horizontal = grid.capacity // nets.demand[0][:, None, None], np.arange(CONTEST_LAYERS) % 2 == 0
    totals = {way: tracks[grid.layers.horizontal == way].sum(axis=0) for way in (True, False)}
    pairs = CONTEST_LAYERS // 2
    capacity = np.array([(totals[way] + pairs - 1 - layer // 2) // pairs for layer, way in enumerate(horizontal)])
    highest, demand = np.full(len(nets), CONTEST_LAYERS - 1, np.int8), np.ones((len(nets), CONTEST_LAYERS), np.int32)
    return with_table_values(grid, horizontal, capacity), replace(nets, highest=highest, demand=demand)


def chip_case(folder):
    with open_openroad(log=Path(os.devnull)) as host:
        host.call("source", folder.parents[1] / "load.tcl")
        host.call("load_chip", folder)
        design = read_design(host)
    nets = design.nets.take(np.flatnonzero(~design.nets.clock))
    nets = nets.take(max(net_classes(nets), key=len))
    return with_table_values(design.grid, design.grid.layers.horizontal, design.grid.capacity), nets


def with_table_values(grid, horizontal, capacity):
    count = len(horizontal)
    names = tuple(f"M{layer + 1}" for layer in range(count))
    layers = Layers(names, horizontal, RESISTANCE[:count], CAPACITANCE[:count], VIA_RESISTANCE[: count - 1])
    return replace(grid, layers=layers, capacity=capacity.astype(np.int32))


def via_minimal(grid, nets):
    trees, layers = flatten(grid, nets, route_nets(grid, nets, Settings()))
    pins = replace(nets.pins, loads=np.zeros(len(nets.pin_nets)), delay_weights=np.ones(len(nets.pin_nets)))
    wiring = Wiring(grid, replace(nets, pins=pins, drive=np.zeros(len(nets))), trees)
    assignment = Assignment(wiring, free_tracks(grid.capacity, nets), layers)
    fewest_vias(assignment)
    return assignment


def figures_of(assignment, slew_limit, critical):
    """A net's delay is the sum of its segments'. A critical path leads to a `critical` net's worst sink."""
    wiring, layers = assignment.wiring, assignment.layers
    assert (assignment.stack.usage <= assignment.stack.capacity).all()
    delays = np.add.reduceat(wiring.segment_delays(layers), wiring.trees.offsets[:-1])
    paths = worst_by_net(wiring, wiring.delays(layers))
    return {
        "worst delay": delays.max(),
        "mean delay": delays.mean(),
        "vias": assignment.vias().sum(),
        "via overflow": ViaRoom(assignment, assignment).overflow(),
        "slew violations": (STEPWISE_SLEW.at_pins(wiring, layers) > slew_limit).sum(),
        "critical paths": paths[critical].mean(),
        "worst path": paths.max(),
    }


def vias_after(assignment, method, via):
    start = assignment.layers.copy()
    method(assignment, via)
    vias = assignment.vias().sum()
    assignment.restore(start)
    return vias


def via_cost_for(assignment, method, most):
    """About the least cost of a via, in the table's units of delay, at which a method leaves at most so many."""
    low, high = 8.0, 2048.0
    for _ in range(5):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if vias_after(assignment, method, middle) <= most else (middle, high)
    return high


def compare(assignment, rows):
    """As in the thesis, TILA may spend 1.03 of the fewest vias, and CPLA 1.00 of TILA's on the same nets."""
    start, limit = assignment.layers.copy(), usual_slew_limit(assignment)
    critical = top_nets(worst_by_net(assignment.wiring, assignment.wiring.delays(start)), 0.005)
    on_cplas_nets = partial(tila, share=0.005, critical=critical)
    via = via_cost_for(assignment, tila, 1.03 * assignment.vias().sum())
    cplas_via = via_cost_for(
        assignment, partial(cpla, solves=False), 1.005 * vias_after(assignment, on_cplas_nets, via)
    )
    print(f"  A via costs {via:.0f} in TILA and {cplas_via:.0f} in CPLA")
    methods = {
        "fewest vias": lambda assignment: None,
        **{f"TILA {percent}%": partial(tila, via=via, share=percent / 100) for percent in (1, 5)},
        "TILA 0.5%": partial(on_cplas_nets, via=via),
        "TILA-S 1%": partial(tila_s, via=via, limit=limit, slew=STEPWISE_SLEW),
        "CPLA SDP 0.5%": partial(cpla, via=cplas_via, relaxed=True),
        "CPLA ILP 0.5%": partial(cpla, via=cplas_via),
        "CPLA, no solver": partial(cpla, via=cplas_via, solves=False),
        "Cho's ILP": fewest_vias_by_program,
    }
    results, seconds = {}, {}
    for method, baseline, published in rows:
        for name in {method, baseline} - set(results):
            assignment.restore(start)
            began = time.process_time()
            methods[name](assignment)
            seconds[name], results[name] = time.process_time() - began, figures_of(assignment, limit, critical)
        print(f"  {method} against {baseline}, in {seconds[method]:.1f} CPU seconds")
        for figure, theirs in published.items():
            before, after = results[baseline][figure], results[method][figure]
            ratio = f"{after / before:.3f}" if before else "    -"
            print(
                f"    {figure:16}{before:12,.0f} ->{after:12,.0f}   {ratio}"
                + (f"   Liu {theirs:.2f}" if theirs else "")
            )
    assignment.restore(start)
    incurable, late = (least_slews(assignment) > limit).sum(), results["TILA 1%"]["slew violations"]
    print(f"  No layers could cure {incurable:,} slew violations: {incurable / max(late, 1):.3f} of TILA's")
    for name, tracks in ("the real", 1), ("unlimited", len(critical)):
        paths = critical_paths_alone(assignment, critical, cplas_via, tracks) / results["TILA 0.5%"]["critical paths"]
        print(f"  With no other net and no solver, on {name} tracks, the critical paths are {paths:.3f} of TILA's")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="*", default=[SHARED / case for case in CASES], metavar="CASE")
    parser.add_argument("--cho", action="store_true", help="also run Cho's program, which takes much longer")
    args = parser.parse_args()
    for case in args.cases:
        if not case.exists():
            parser.error(f"there is no {case}; name an ISPD global routing file or the folder of a chip")
        assignment = via_minimal(*(chip_case(case.resolve()) if case.is_dir() else contest_case(case)))
        grid, stack = assignment.wiring.grid, assignment.stack
        print(
            f"{case.name}: {len(assignment.wiring.nets):,} nets on {grid.columns} x {grid.rows} g-cells, "
            f"M{stack.lowest + 1} to M{stack.highest + 1}, {stack.usage.sum() / stack.capacity.sum():.0%} full"
        )
        compare(assignment, ROWS if args.cho else ROWS[:-1])


if __name__ == "__main__":
    main()
