"""The critical area of the wiring for opens and for shorts, and the yield that random defects would leave."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from espalier.analysis.windows import Windows
from espalier.host.db.layout import read_host_layout
from espalier.host.link.connection import Host
from espalier.steps.manufacture import critical_maps, narrowest_wire, require_wires, write_map

_SQUARE_CM = 1e8  # um2


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    layout = read_host_layout(host)
    require_wires(layout)
    units, share = layout.technology.units, options["open_share"]
    smallest = options["smallest_defect"] or narrowest_wire(layout) / units
    windows = Windows.about(options["window"] * units, layout.die)
    maps = critical_maps(layout, layout.wiring, smallest * units, windows)
    areas = {name: both.sum(axis=(1, 2)) * windows.area / units**2 for name, both in maps.items()}
    areas["all layers"] = opens, shorts = np.sum(list(areas.values()), axis=0)
    faults = options["defect_density"] * (share * opens + (1 - share) * shorts) / _SQUARE_CM
    lines = [f"Critical area in um2, for defects from {smallest:g} um", f"{'Layer':16}{'Opens':>12}{'Shorts':>12}"]
    lines += [f"{name:16}{both[0]:12.2f}{both[1]:12.2f}" for name, both in areas.items()]
    lines.append(
        f"At {options['defect_density']:g} defects a cm2, {-1e6 * math.expm1(-faults):.4g} chips in a million fail."
    )
    host.print("\n".join(lines))
    if options["markers"]:
        percents = {name: 100 * (share * both[0] + (1 - share) * both[1]) for name, both in maps.items()}
        write_map(host, options["markers"], "Critical area", percents, windows, units)
    return {"open_area": opens, "short_area": shorts, "faults": faults, "yield": math.exp(-faults)}
