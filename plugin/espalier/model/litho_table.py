"""The error that weak shapes add when they print, alone and in pairs: Cho's table of weak grid types."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats

# The first four are points. A via is a bare pad, and a jog is wire across the tracks. The rest count once a step.
SHAPES = ("line_end", "jog_end", "corner", "via", "wire", "jog", "fat_edge")
LINE_END, JOG_END, CORNER, VIA, WIRE, JOG, FAT_EDGE = range(len(SHAPES))
POINTS = 4
MOST_STEPS = 12
OTHER, SAME = 0, 1  # whether two shapes are of one net. Only points pair within a net.


class LayerTable(NamedTuple):
    """Errors are in nm, and may be negative where a neighbour helps."""

    step: float  # nm
    alone: Floats  # by shape
    pairs: (
        Floats  # by OTHER or SAME, two shapes in either order, and the steps between them along and across the tracks
    )

    @staticmethod
    def empty(step: float, steps: int) -> "LayerTable":
        return LayerTable(step, np.zeros(len(SHAPES)), np.zeros((2, len(SHAPES), len(SHAPES), steps, steps)))

    @property
    def steps(self) -> int:
        """Shapes that are this many steps apart do not interact."""
        return int(self.pairs.shape[-1])


LithoTable = dict[str, LayerTable]  # by the name of the metal
