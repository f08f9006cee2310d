"""Route a chip with and without a lithography table, and simulate both written layouts with none.

espalier litho characterize --lef tech.lef -o table.csv
python benchmarks/lithography.py table.csv placed.def route.guide tech.lef cells.lef
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from espalier.analysis.optics import Optics
from espalier.analysis.printing import Errors
from espalier.analysis.windows import Windows
from espalier.checks.hotspots import print_written
from espalier.checks.wiring import Checker
from espalier.core.arrays import Floats
from espalier.core.files import read_text
from espalier.core.threads import set_thread_count
from espalier.detail import weak_grids
from espalier.detail.router import route_layout
from espalier.detail.settings import Settings
from espalier.formats.def_layout import read_layout
from espalier.formats.def_routed import with_wiring
from espalier.formats.guides import read_guides
from espalier.formats.litho_table import read_litho_table
from espalier.manufacture.litho_metric import predicted_errors
from espalier.model.layout import Layout
from espalier.model.litho_table import LithoTable
from espalier.steps.litho import error_table

WINDOWS = (8, 32)  # um, as in Cho's Figure 3.30
WARM_UP_NETS = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("table", "design", "guides"):
        parser.add_argument(name, type=Path)
    parser.add_argument("lefs", type=Path, nargs="+")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave plain.def and eliad.def there")
    args = parser.parse_args()
    set_thread_count(1)
    text, table = read_text(args.design), read_litho_table(args.table)
    layout = read_layout({str(lef): read_text(lef) for lef in args.lefs}, str(args.design), text)
    layout.guides = read_guides(str(args.guides), read_text(args.guides), layout)
    few = replace(layout, nets=layout.nets[-WARM_UP_NETS:], guides=layout.guides[:0])
    route_layout(few, Settings(lowest=1, litho_table=table))  # loads the kernels
    layers = [metal for metal in layout.technology.metals if metal.name in table]
    for name, settings in (("plain", Settings(lowest=1)), ("eliad", Settings(lowest=1, litho_table=table))):
        checker, start = Checker(layout), time.process_time()
        wiring, is_new, rounds = route_layout(layout, settings, checker)
        print(
            f"{name}: {time.process_time() - start:.1f} CPU s, {rounds} rounds, {len(wiring.vias)} vias, "
            f"{wiring.length / layout.technology.units:.0f} um of wire. Violations: {checker.findings.summary()}",
            flush=True,
        )
        with tempfile.TemporaryDirectory() as folder:
            (written := Path(args.keep or folder) / f"{name}.def").write_text(with_wiring(text, layout, wiring, is_new))
            printed = print_written(written, args.lefs, layout.technology.units, layers, Optics())
        print(error_table(printed))
        correlate(replace(layout, wiring=wiring), table, printed)


def correlate(layout: Layout, table: LithoTable, printed: dict[str, Errors]) -> None:
    """Over the windows of each layer: the table's cost, and the simulated error."""
    technology = layout.technology
    metals = weak_grids.table_metals(technology, table)
    every = np.concatenate([weak_grids.of_wiring(layout, metals), weak_grids.of_fixed_metal(layout, metals)])
    for number in np.flatnonzero(metals["step"]):
        name, grids = technology.metals[number].name, every[every[:, 1] == number]
        errors, costs = printed[name], predicted_errors(grids, metals[number].step, table[name])
        places, sites = (
            grids[:, [3, 4] if metals[number].is_horizontal else [4, 3]],
            errors.sites * technology.units / 1e3,
        )
        print(f"{name}: {costs.sum():.0f} nm by the table, {errors.at_hotspots.sum():.0f} simulated at hotspots")
        for size in WINDOWS:
            windows = Windows.about(size * technology.units, layout.die)
            if min(windows.counts) > 2:
                sums = [summed(windows, sites, values) for values in (errors.at_hotspots, errors.counted)]
                hot, whole = np.corrcoef(summed(windows, places, costs), sums)[0, 1:]
                print(f"  {len(sums[0])} windows of {size} um: r = {hot:.3f} with that, {whole:.3f} with all error")


def summed(windows: Windows, places: Floats, values: Floats) -> Floats:
    extent = (windows.die[0::2], windows.die[1::2])
    return np.histogram2d(*places.T, windows.counts, extent, weights=values)[0].ravel()


if __name__ == "__main__":
    main()
