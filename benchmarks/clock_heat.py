"""What `-temperature_map` gains on a placed chip, by OpenROAD's timer.

The map rises evenly from the die's left edge to its right, as beside a hot block. For the hot state, the estimated
wires are written as SPEF, each clock net's resistors are scaled for the temperature at its middle, and the timer reads
them back.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np

from espalier.analysis.temperature import resistance_ratio, solve_temperature
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad
from espalier.host.sta.power import read_cell_power

CHIP = Path(__file__).resolve().parents[2] / "shared/chips/designs/noc_nangate45"
QUERIES = """
proc clock_net_middles {} {
  set middles {}
  foreach net [[ord::get_db_block] getNets] {
    if {[$net getSigType] eq "CLOCK"} { lappend middles [$net getName] [[$net getTermBBox] xCenter] }
  }
  return $middles
}
proc flip_flop_latencies {} {
  set clock [lindex [lmap each [all_clocks] { if {[$each is_virtual]} continue; set each }] 0]
  lmap pin [all_registers -edge_triggered -clock_pins] {
    if {[[[[sta::sta_to_db_pin $pin] getInst] getMaster] isBlock]} continue
    tcl::mathfunc::max {*}[clock_arrivals $pin $clock]
  }
}
"""


def scaled_spef(text, scales):
    """With the resistors of some nets multiplied."""
    lines, scale, is_resistor = [], 1.0, False
    for line in text.splitlines():
        if line.startswith("*D_NET"):
            scale = scales.get(line.split()[1].replace("\\", ""), 1.0)
        if re.fullmatch(r"\*(RES|END)\s*", line):
            is_resistor = "RES" in line
        elif is_resistor and scale != 1:
            *ends, ohms = line.split()
            line = " ".join([*ends, repr(float(ohms) * scale)])
        lines.append(line)
    return "\n".join(lines) + "\n"


def timed(host, folder, ratio_at):
    """The skew and the worst setup slack in ps, in the uniform state and then the hot."""
    spef, words = folder / "wires.spef", host.call_list("clock_net_middles")
    host.call("estimate_parasitics", "-placement", "-spef_file", spef)
    ratios = ratio_at(np.array(words[1::2], float) / int(host.call("espalier::host::units_per_micron")))
    names, figures = [name.replace("\\", "") for name in words[::2]], []
    (written,) = folder.glob("wires*.spef")
    for scales in {}, dict(zip(names, ratios.tolist(), strict=True)):
        (folder / "state.spef").write_text(scaled_spef(written.read_text(), scales))
        host.call("read_spef", folder / "state.spef")
        figures.append(np.ptp(np.array(host.call_list("flip_flop_latencies"), float)) * 1e12)
        figures.append(float(host.call("sta::worst_slack_cmd", "max")) * 1e12)
    return figures


def measure(chip, objective, celsius, uses_map, folder):
    with open_openroad(log=folder / "log") as host:
        host.call("source", chip.parents[1] / "load.tcl")
        host.call("load_chip", chip)
        host.call("eval", QUERIES)
        points, watts, die = read_cell_power(host)
        rows = [f"{x},{y},{degrees}" for x, degrees in zip(die[::2], celsius, strict=True) for y in die[1::2]]
        (folder / "map.csv").write_text("\n".join(rows))
        options = {"temperature_map": str(folder / "map.csv")} if uses_map else {}
        figures = run_command(host, "clock_tree_synthesis", {"objective": objective, **options})
        seen = timed(host, folder, lambda xs: resistance_ratio(np.interp(xs, die[::2], celsius), np.mean(celsius)))
    print("  timer: uniform skew {:.2f}, slack {:.2f}; hot skew {:.2f}, slack {:.2f} ps".format(*seen))
    if uses_map:
        line = "  model: worse skew {worse_skew_before:.2f} -> {worse_skew:.2f} ps, {moved_buffers:.0f} buffers moved"
        print(line.format_map(figures))
    else:
        print(f"  -thermal's map spans {np.ptp(solve_temperature(points, watts, die).celsius):.2f} C")
    print(f"  {figures['energy']:.0f} fJ a cycle", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chip", type=Path, nargs="?", default=CHIP)
    parser.add_argument("--objective", choices=["skew", "timing"], default="skew")
    parser.add_argument("--celsius", type=float, nargs=2, default=[85, 95], help="at the left edge and the right")
    args = parser.parse_args()
    if not args.chip.is_dir():
        parser.error(f"there is no {args.chip}; name the folder of a chip")
    for uses_map in False, True:
        print("With the map" if uses_map else "With no map")
        with tempfile.TemporaryDirectory() as folder:
            measure(args.chip.resolve(), args.objective, args.celsius, uses_map, Path(folder))


if __name__ == "__main__":
    main()
