"""The time that `clock_tree_synthesis` takes in OpenROAD, on generated chips of the example library.

Each row of a chip is a chain of registers. Some stages are a wire, and some a few gates that also read the row below.
"""

import argparse
import math
import random
import tempfile
import time
from pathlib import Path

from espalier.host.link.session import open_openroad

LIBRARY = Path(__file__).resolve().parents[1] / "examples" / "chip"
SITE, ROW, SLOT = 200, 1600, 9600  # in nm; a slot holds a register, up to three gates and room to spare


def chip(sinks):
    """The DEF of a square chip with about this many registers."""
    columns = max(round(math.sqrt(sinks * ROW / SLOT)), 2)
    rows, draw = math.ceil(sinks / columns), random.Random(0)
    cells, nets = [], {"clk": ["PIN clk"], "din": ["PIN din"]}

    def add(name, master, x, row, output, **inputs):
        cells.append(f"- {name} {master} + PLACED ( {x} {row * ROW} ) {'FS' if row % 2 else 'N'} ;")
        nets[f"n_{name}"] = [f"{name} {output}"]
        for pin, net in inputs.items():
            nets[net].append(f"{name} {pin}")
        return f"n_{name}"

    for row in range(rows):
        net = f"n_r{row - 1}_0" if row else "din"
        for column in range(columns):
            left, below = column * SLOT + SITE * draw.randrange(8), f"n_r{row - 1}_{column}" if row else net
            for gate in range(draw.choices(range(4), (70, 20, 8, 2))[0]):
                net = add(f"g{row}_{column}_{gate}", "XOR2_X1", left + 1400 * gate, row, "Y", A=net, B=below)
            net = add(f"r{row}_{column}", "DFF_X1", left + 4200, row, "Q", D=net, CK="clk")
    pin = "- {0} + NET {0} + DIRECTION INPUT + LAYER M3 ( 0 -50 ) ( 200 50 ) + PLACED ( 0 {1} ) N ;"
    return "\n".join(
        [
            "VERSION 5.8 ; DESIGN chains ; UNITS DISTANCE MICRONS 1000 ;",
            f"DIEAREA ( 0 0 ) ( {columns * SLOT} {rows * ROW} ) ;",
            *(
                f"ROW row{row} core 0 {row * ROW} {'FS' if row % 2 else 'N'}"
                f" DO {columns * SLOT // SITE} BY 1 STEP {SITE} 0 ;"
                for row in range(rows)
            ),
            *(f"COMPONENTS {len(cells)} ;", *cells, "END COMPONENTS"),
            *("PINS 2 ;", pin.format("clk", rows * ROW // 2), pin.format("din", 100), "END PINS"),
            f"NETS {len(nets)} ;",
            *(f"- {name} ( {' ) ( '.join(pins)} ) ;" for name, pins in nets.items()),
            "END NETS\nEND DESIGN\n",
        ]
    )


def load_chip(host, sinks, period, folder):
    """Open such a chip, under a clock of so many ps."""
    (folder / "chip.def").write_text(chip(sinks))
    for command, name in (("read_lef", "tech.lef"), ("read_lef", "cells.lef"), ("read_liberty", "typical.lib")):
        host.call(command, LIBRARY / name)
    host.call("read_def", folder / "chip.def")
    host.call("make_tracks")
    host.call("source", LIBRARY / "setup.tcl")
    host.call("eval", f"create_clock -period {period} clk; set_driving_cell -lib_cell BUF_X4 [all_inputs]")


def measure(sinks, objective, threads, folder):
    """The step's figures and its wall time."""
    with open_openroad(log=folder / "log", threads=threads) as host:
        load_chip(host, sinks, 190, folder)
        start = time.perf_counter()
        words = host.call_list("espalier::clock_tree_synthesis", "-objective", objective)
        return dict(zip(words[::2], map(float, words[1::2]), strict=True)), time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sinks", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--objective", choices=["timing", "skew"], default="timing")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(200, arguments.objective, arguments.threads, Path(folder))  # compiles the kernels
        for sinks in arguments.sinks:
            figures, seconds = measure(sinks, arguments.objective, arguments.threads, Path(folder))
            line = "{sinks:.0f} sinks, {buffers:.0f} buffers, latency {latency:.0f} ps, skew {skew:.0f} ps"
            if "model_period" in figures:
                line += ", period {balanced_period:.0f} -> {model_period:.0f} ps"
            print(f"{line.format_map(figures)}: {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
