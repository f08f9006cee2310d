"""How many stacks of vias may pass through a layer in a g-cell: Liu (2018), equation 3.1.

With vias at the wires' pitch, a free track holds as many of them as the layer has tracks in a cell. A cell's free
tracks are the mean of those on its two edges. A stack counts on the layers strictly between its ends.
"""

import numpy as np

from espalier.core.arrays import Array, Floats
from espalier.layers.engine import Assignment

_STEP = 0.5


def passing_vias(assignment: Assignment) -> Array:
    """Cells x layers: the stacks that pass through."""
    trees, layers = assignment.wiring.trees, assignment.layers
    low, high = np.minimum(assignment.wires.pin_low, layers), np.maximum(assignment.wires.pin_high, layers)
    np.minimum.at(low, trees.parents, layers)
    np.maximum.at(high, trees.parents, layers)
    changes, tall = np.zeros_like(assignment.stack.usage), high > low + 1
    np.add.at(changes, (trees.cells[tall], low[tall] + 1), 1)
    np.subtract.at(changes, (trees.cells[tall], high[tall]), 1)
    return changes.cumsum(axis=1)


class ViaRoom:
    """The limit on vias for a `part` of the nets of a `whole`. It is soft: Lagrange multipliers hold it.

    Attributes:
        multipliers: cells x layers, what it costs to pass through, in vias.
    """

    def __init__(self, whole: Assignment, part: Assignment) -> None:
        self._part, self._per_track = part, whole.stack.capacity.max(axis=0)
        self._others = passing_vias(whole) - passing_vias(part)
        self.multipliers: Floats = np.zeros(self._others.shape)

    def overflow(self) -> int:
        return int(np.maximum(self._excess(), 0).sum())

    def update_multipliers(self) -> None:
        """A subgradient step."""
        self.multipliers = np.maximum(self.multipliers + _STEP * np.sign(self._excess()), 0)

    def _excess(self) -> Array:
        stack = self._part.stack
        free = np.maximum(stack.capacity - stack.usage, 0)
        behind = np.where(stack.vertical, np.roll(free, self._part.wiring.grid.columns, 0), np.roll(free, 1, 0))
        excess = self._others + passing_vias(self._part) - self._per_track * (free + behind) // 2
        return excess * (self._per_track > 0)  # nothing is known of the room on a layer that these nets cannot use
