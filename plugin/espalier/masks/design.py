"""The metal of a design's layers, as the decomposer takes it."""

from dataclasses import replace

import numpy as np
from klayout import db

from espalier.core.arrays import Ints
from espalier.model.layout import Layout, Wiring


def region_of(rects: Ints) -> db.Region:
    """From rows of layer and box."""
    region = db.Region()
    for _, *box in rects.tolist():
        region.insert(db.Box(*box))
    return region


def layer_metal(layout: Layout, wiring: Wiring, layer: int) -> tuple[db.Region, db.Region]:
    """All the metal of a layer, and the part that must be kept whole: all but the inner lengths of signal wires.

    DEF has one mask for a pad, a patch or a pin. A blockage is no metal.
    """
    routed = layout.metal(wiring).rects
    fixed = replace(layout, blockages=layout.blockages[:0]).fixed_shapes().rects
    lines, (wires, rest) = wiring.wires[:, 1:6], np.split(routed, [len(wiring.wires)])
    reach = wires - lines  # of a wire's metal past its centre line
    ends = [lines[:, columns] + reach for columns in ([0, 1, 2, 1, 2], [0, 3, 4, 3, 4])]
    everything, whole = np.concatenate([routed, fixed]), np.concatenate([rest, fixed, *ends])
    return region_of(everything[everything[:, 0] == layer]).merged(), region_of(whole[whole[:, 0] == layer])
