"""The density of metal on each layer, the fill that it needs, and the thickness of its copper after polishing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from espalier.analysis.polishing import FITTED_DENSITIES, Polishing
from espalier.analysis.sweeps import strips
from espalier.analysis.windows import Windows
from espalier.core.errors import InputError
from espalier.host.db.layout import read_host_layout
from espalier.host.link.connection import Host
from espalier.steps.manufacture import metal_by_layer, require_wires, write_map

_COLUMNS = ("Least %", "Mean %", "Most %", "Fill %", "Thinnest", "Thickest", "Variation %")


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    model = Polishing(options["alpha"], options["beta"], _fill_curve(options["fill_curve"]))
    layout = read_host_layout(host)
    require_wires(layout)
    units = layout.technology.units
    windows = Windows.about(options["window"] * units, layout.die)
    maps = {
        metal.layer.name: windows.cover(strips(metal.rects).boxes) for metal in metal_by_layer(layout, layout.wiring)
    }
    lines = ["Metal density and copper thickness, in windows of {:.1f} x {:.1f} um".format(*windows.sides / units)]
    lines.append(f"{'Layer':12}" + "".join(f"{title:>12}" for title in _COLUMNS))
    for name, density in maps.items():
        shares, thickness = (
            (density.min(), density.mean(), density.max(), model.fill(density).mean()),
            model.thickness(density),
        )
        row = (*(100 * share for share in shares), thickness.min(), thickness.max(), 100 * model.variation(density))
        lines.append(f"{name:12}" + "".join(f"{value:12.3f}" for value in row))
    host.print("\n".join(lines))
    every = np.stack(list(maps.values()))
    if dense := (model.metal(every) > FITTED_DENSITIES[1]).sum():
        host.warn(1314, f"{dense} windows are over {FITTED_DENSITIES[1]:.0%} metal, and may be thinner than is shown.")
    if options["markers"]:
        percents = {name: 100 * density for name, density in maps.items()}
        write_map(host, options["markers"], "Metal density", percents, windows, units)
    return {
        "density": every.mean(),
        "most_density": every.max(),
        "fill_area": model.fill(every).sum() * windows.area / units**2,
        "variation": float(np.mean([model.variation(density) for density in every])),
    }


def _fill_curve(words: Sequence[str]) -> tuple[tuple[float, float], ...]:
    """The numbers may be flat or in pairs, with commas or without, and the pairs in any order."""
    if not words:
        return Polishing.fill_curve
    try:
        points = np.array(" ".join(words).replace(",", " ").replace(";", " ").split(), float).reshape(-1, 2)
    except ValueError:
        points = np.zeros((0, 2))
    if not (0 < len(points) == len(set(points[:, 0])) and ((points >= 0) & (points <= 1)).all()):
        raise InputError(
            "-fill_curve takes pairs of a wire density and its fill density, each from 0 to 1 and no wire density "
            f"twice, such as {{0 0.3 0.4 0}}. It got {{{' '.join(words)}}}.",
            1313,
        )
    return tuple(sorted((wire, fill) for wire, fill in points.tolist()))
