"""The edges of the wiring that print out of place after OPC, by simulation of each layer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from espalier.analysis.printing import print_layer
from espalier.core.errors import InputError
from espalier.host.db.layout import read_host_layout
from espalier.host.link.connection import Host
from espalier.model.layout import Layout
from espalier.steps.litho import chosen_metals, chosen_optics, error_table
from espalier.steps.manufacture import metal_by_layer, require_wires, write_markers
from espalier.view.hotspot_markers import hotspot_markers


def run(host: Host, options: Mapping[str, Any]) -> dict[str, float]:
    optics, layout = chosen_optics(options), read_host_layout(host)
    require_wires(layout)
    technology, area = layout.technology, _area(options["area"], layout)
    routed = np.union1d(layout.wiring.wires[:, 1], layout.wiring.patches[:, 1]) // 2
    names = [technology.metals[metal].name for metal in chosen_metals(technology, options["layers"], routed, optics)]
    metals = {metal.layer.name: metal for metal in metal_by_layer(layout, layout.wiring)}
    if bare := [name for name in names if name not in metals]:
        raise InputError(f"{bare[0]} has no signal wiring. Choose from {', '.join(metals)}.", 1403)
    layers = {
        name: print_layer(metals[name].rects, 1000 / technology.units, metals[name].layer.width, optics, area)
        for name in names
    }
    host.print(error_table(layers))
    if options["markers"]:
        write_markers(host, options["markers"], hotspot_markers(layers))
    counted = np.concatenate([errors.counted for errors in layers.values()])
    return {
        "hotspots": sum(errors.is_hotspot.sum() for errors in layers.values()),
        "sites": sum(errors.measured for errors in layers.values()),
        "total_error": counted.sum(),
        "worst_error": counted.max(initial=0),
    }


def _area(words: Sequence[str], layout: Layout) -> tuple[int, int, int, int]:
    """The part of the die inside a box that is given in um."""
    if not words:
        return layout.die
    try:
        box = np.array(" ".join(words).replace(",", " ").split(), float).reshape(2, 2) * layout.technology.units
    except ValueError:
        box = np.zeros((2, 2))
    box = np.clip(box, layout.die[:2], layout.die[2:]).round()
    if not (box[0] < box[1]).all():
        raise InputError(
            "-area takes the left, bottom, right and top of a box on the die, in um, such as {0 0 32 32}. "
            f"It got {{{' '.join(words)}}}.",
            1405,
        )
    left, bottom, right, top = map(int, box.ravel())
    return left, bottom, right, top
