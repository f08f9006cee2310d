"""Optical links against all copper and the all-light baseline, on seeded designs of the sizes in Liu's Table 5.1.

    python benchmarks/optical.py [--cases I1 I3] [--max-loss 15] [--no-ilp] [--seed 0]

Every energy is the checker's, from the plan as it would be written.
"""

import argparse
import cmath
import json
import math
import time

import numpy as np

from espalier.checks.optical import recount
from espalier.studies.optical.devices import Devices
from espalier.studies.optical.geometry import nearest
from espalier.studies.optical.planner import Study
from espalier.studies.optical.program import refine
from espalier.studies.optical.relaxation import relax
from espalier.studies.optical.selection import all_light_or_copper
from espalier.studies.optical.signals import Bit

# Bits, hyper nets and hyper pins.
CASES = {
    "I1": (2660, 356, 1306),
    "I2": (1782, 837, 1701),
    "I3": (5072, 168, 336),
    "I4": (3224, 403, 1474),
    "I5": (1994, 933, 1897),
}
ACTIVITY = 1.0  # 2 pJ a bit for each cm of copper
# The die's side, over the root of the number of buses. It sets how crowded the light is. On another seed, copper then
# takes 3.2 times the baseline's energy on I2 and I5, which make most of the table's mean with 3.5 and 2.9.
SIDE_MM = 3.2
MM, PIN_PITCH = 1e6, 2e3  # nm


def design(bits, buses, pins, seed):
    """Groups of 1 to 12 buses run 10 to 26 mm at any angle, side by side within 1 mm. A bus has up to 32 bits, and any
    further loads lie evenly along its way."""
    rng, side = np.random.default_rng(seed), SIDE_MM * MM * math.sqrt(buses)
    widths, weights = np.ones(buses, int), rng.lognormal(0, 0.8, buses)
    for _ in range(bits - buses):
        chances = weights * (widths < 32)
        widths[rng.choice(buses, p=chances / chances.sum())] += 1
    further, made = rng.multinomial(pins - 2 * buses, np.full(buses, 1 / buses)), []
    for group in np.split(np.arange(buses), [end for end in np.cumsum(rng.integers(1, 13, buses)) if end < buses]):
        middle, step = complex(*rng.uniform(0, side, 2)), cmath.rect(rng.uniform(10, 26) * MM, rng.uniform(0, math.tau))
        across = 1j * step / abs(step)
        for bus, offset in zip(group, rng.uniform(0, MM, len(group)), strict=True):
            ends = middle + step * np.linspace(-0.5, 0.5, 2 + further[bus])
            for bit in range(widths[bus]):
                places = [end + across * (offset + bit * PIN_PITCH) for end in ends]
                made.append(Bit(f"b{bus}[{bit}]", f"b{bus}", tuple(nearest(at.real, at.imag) for at in places)))
    return made


def checked(plan):
    result = recount(json.dumps(plan))
    assert not result.faults, result.faults[:5]
    return sum(result.energies)


def measure(bits, devices, with_ilp):
    start = time.process_time()
    study = Study(bits, devices)
    selection = relax(study.conflicts)
    plan = study.plan(selection)
    row = {"relaxation s": time.process_time() - start, "relaxation": checked(plan)}
    row["fewer waveguides"] = 1 - len(plan["waveguides"]) / max(plan["waveguides_after_sweep"], 1)
    row["copper"], row["all light"] = sum(study.copper), checked(study.plan(all_light_or_copper(study.conflicts)))
    if with_ilp:
        start = time.process_time()
        refine(selection, 1.0)
        row["ILP s"], row["ILP"] = time.process_time() - start, checked(study.plan(selection))
    return row | {"hyper nets": len(study.nets), "hyper pins": sum(len(net.pins) for net in study.nets)}


def show(name, row):
    relative = ("copper", "relaxation", "ILP")
    cells = [
        f"{key} {value / row['all light'] if key in relative else value:.4g}" for key, value in sorted(row.items())
    ]
    print(name, *cells, sep=" | ", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--max-loss", type=float, nargs="+", default=[Devices.max_loss_db], metavar="DB")
    parser.add_argument("--no-ilp", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    Study([Bit("", "", ((0, 0), (5, 9), (9, 2), (3, 3)))], Devices())  # loads the kernels
    for limit in args.max_loss:
        rows = []
        for case in args.cases:
            bits = design(*CASES[case], [args.seed, int(case[1])])
            rows.append(measure(bits, Devices(max_loss_db=limit, activity=ACTIVITY), not args.no_ilp))
            show(f"{case} at {limit:g} dB", rows[-1])
        show("Means", {key: np.mean([row[key] for row in rows]) for key in rows[0]})


if __name__ == "__main__":
    main()
