"""What `spread_wires` does to a routed chip: Monte Carlo defects on its GDS, design rules, and extracted timing."""

import argparse
import re
import tempfile
import time
from pathlib import Path

import numpy as np
from klayout import db

from espalier.checks.defects import count_failures, scatter_defects, streamed_out
from espalier.engine.api import run_command
from espalier.host.db.layout import read_host_layout
from espalier.host.db.wide_wires import plain_nets, replace_wires
from espalier.host.link.session import open_openroad

SEED, DEFECTS = 1, 30_000  # on each metal that has signal wires, but for the lowest, which is the cells'


def failures(host, layout, folder):
    """Opens and shorts. Defects are no smaller than the narrowest wire, since such ones do no harm."""
    technology, lefs = layout.technology, []
    for number in range(int(host.call("espalier::host::snapshot_lef_count"))):
        lefs.append(folder / f"{number}.lef")
        host.call("espalier::host::snapshot_lef", number, lefs[-1])
    host.call("write_def", folder / "chip.def")
    layers = streamed_out(folder / "chip.def", lefs, technology.units, folder / "chip.gds")
    smallest, total = min(layer.width for layer in technology.metals), np.zeros(2, int)
    for number in np.setdiff1d(layout.wiring.wires[:, 1], 0).tolist():
        cuts = sum(
            (layers.get(cut.name, db.Region()) for cut in technology.layers[number - 1 : number + 2 : 2]), db.Region()
        )
        defects = scatter_defects(db.Box(*layout.die), smallest, DEFECTS, SEED + number)
        total += count_failures(layers[technology.layers[number].name], defects, cuts)
    return total


def timing(host, rules, folder):
    host.call("define_process_corner", "-ext_model_index", 0, "X")
    host.call("extract_parasitics", "-ext_model_file", rules)
    host.call("write_spef", folder / "chip.spef")
    host.call("read_spef", folder / "chip.spef")
    period = float(host.call("eval", "[lindex [all_clocks] 0] period"))
    setup, hold = (float(host.call("sta::worst_slack_cmd", side)) for side in ("max", "min"))
    capacitances = re.findall(r"^\*D_NET \S+ (\S+)", (folder / "chip.spef").read_text(), re.MULTILINE)
    return {
        "period ps": 1e12 * (period - setup),
        "hold slack ps": 1e12 * hold,
        "wire pF": sum(map(float, capacitances)),
    }


def violations(folder):
    """By the first pass of OpenROAD's router, which moves no wire. Its `check_drc` crashes on SKY130.

    It reads every wire at its layer's width, so it is shown wide ones as patches.
    """
    with open_openroad(log=folder / "check.log") as host:
        host.call("read_db", folder / "chip.odb")
        layout = read_host_layout(host)
        nets = ~plain_nets(host, layout) & np.array([not net.rule for net in layout.nets])
        replace_wires(host, layout, layout.wiring.wires, layout.wiring, nets)
        host.call("eval", "foreach net [[ord::get_db_block] getNets] { $net setNonDefaultRule NULL }")
        host.call("detailed_route", "-droute_end_iter", 0, "-verbose", 0, "-output_drc", folder / "drc.rpt")
        return int(host.call("detailed_route_num_drvs"))


def measure(args, spreads):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with open_openroad(log=folder / "log") as host:
            host.call("source", args.script)
            host.call("set_propagated_clock", host.call("all_clocks"))
            layout, start = read_host_layout(host), time.process_time()
            if spreads:
                print(run_command(host, "spread_wires", {}), f"in {time.process_time() - start:.1f} CPU s of Python")
            host.call("write_db", folder / "chip.odb")
            report = run_command(host, "report_yield", {})
            figures = {"open area um2": report["open_area"], "short area um2": report["short_area"]}
            figures |= timing(host, args.rules, folder)
            opens, shorts = failures(host, layout, folder)  # after extraction, which rewrites the wires
        figures |= {"opens": opens, "shorts": shorts, "failures": opens + shorts}
        if args.check:
            figures["violations"] = violations(folder)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script", type=Path, help="Tcl that opens a routed chip, with its libraries and constraints")
    parser.add_argument("rules", type=Path, help="the extractor's rules")
    parser.add_argument("--check", action="store_true", help="count violations by OpenROAD, which takes minutes")
    args = parser.parse_args()
    before, after = measure(args, False), measure(args, True)
    for figure, value in before.items():
        change = f"{after[figure] / value - 1:+9.2%}" if value else ""
        print(f"{figure:16}{value:10.5g}{after[figure]:10.5g}{change}")


if __name__ == "__main__":
    main()
