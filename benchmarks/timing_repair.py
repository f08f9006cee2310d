"""The CPU time of our timer, of a sweep and of all timing repair, on the generated chips of `buffered_tree.py`."""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from buffered_tree import load_chip

from espalier.core.options import validate
from espalier.engine.api import run_command
from espalier.host.link.session import open_openroad
from espalier.optimise import params
from espalier.optimise.setup import SetupSearch
from espalier.steps import repair
from espalier.steps.options import REPAIR

EDITS = 100


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def host_seconds(host):
    return int(Path(f"/proc/{host.call('pid')}/schedstat").read_text().split()[0]) / 1e9


def open_chip(host, registers, folder):
    load_chip(host, registers, 200, folder)
    run_command(host, "clock_tree_synthesis", {"objective": "skew", "effort": 0})
    host.call("eval", "detailed_placement; estimate_parasitics -placement")


def time_parts(design):
    """In ms: timing everything, resizing one register and timing what that changes, CRPR, and the first sweep."""
    timer, mark = design.timer, design.timer.mark()
    timer.invalidate()
    whole = seconds(timer.update)

    def edit():
        for instance in np.random.default_rng(0).choice(np.flatnonzero(design.rights["may_resize"]), EDITS).tolist():
            for cell in design.freedom.sizes[timer.instances["cell"][instance]][:1]:
                timer.resize(instance, cell)
            timer.update()

    one = seconds(edit) / EDITS
    timer.undo(mark)
    timer.update()
    crpr, search = seconds(timer.credit_common_paths), SetupSearch(design)
    sweep = seconds(lambda: search.run(1, params.FIRST_TAU)) - seconds(lambda: search.run(0, params.FIRST_TAU))
    timer.undo(mark)
    return 1e3 * np.array([whole, one, crpr, sweep])


def measure(registers, folder):
    with open_openroad(log=folder / "log") as host:
        open_chip(host, registers, folder)
        parts = time_parts(repair.read_design(host, validate(REPAIR, {}))[0])
        before, theirs, figures = float(host.call("sta::worst_slack", "-max")), host_seconds(host), {}
        ours = seconds(lambda: figures.update(run_command(host, "repair_timing", {})))
        theirs = host_seconds(host) - theirs
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return (
        "{} registers: all {:.0f} ms, an edit {:.2f} ms, CRPR {:.0f} ms, a sweep {:.0f} ms. ".format(registers, *parts)
        + f"The step {ours:.1f} s and {theirs:.1f} s in OpenROAD, {megabytes} MB, "
        + f"period {200 - before:.0f} -> {200 - figures['setup_wns']:.0f} ps"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("registers", type=int, nargs="*", default=[1000, 10_000, 100_000])
    with tempfile.TemporaryDirectory() as folder:
        measure(100, Path(folder))  # compiles the kernels
        for registers in parser.parse_args().registers:
            print(measure(registers, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
