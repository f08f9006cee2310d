"""The one tree type, for signal nets and clocks alike."""

from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Array, Ints


@dataclass(frozen=True, eq=False)
class Tree:
    """A rooted tree in the Manhattan plane.

    Attributes:
        points: n x 2 coordinates: the pins in the order given, then the Steiner points.
        parents: each point's parent, and -1 at the root.
        pin_count: how many of the points are pins.
        wires: the wire from each point to its parent, where some of it snakes; None where none does.
    """

    points: Array
    parents: Ints
    pin_count: int
    wires: Array | None = None

    @property
    def root(self) -> int:
        """The point without a parent."""
        return int(np.argmin(self.parents))

    @property
    def edge_lengths(self) -> Array:
        """The wire from each point to its parent; 0 at the root."""
        if self.wires is not None:
            return self.wires
        return np.abs(self.points - self.points[self.parents]).sum(axis=1) * (self.parents >= 0)

    @property
    def length(self) -> float:
        """All the wire."""
        return self.edge_lengths.sum().item()

    @property
    def path_lengths(self) -> Array:
        """The wire from the root to each point."""
        total, above = self.edge_lengths.copy(), np.where(self.parents < 0, self.root, self.parents)
        for _ in range(len(above).bit_length()):  # each pass doubles the stretch of path that is summed
            total, above = total + total[above], above[above]
        return total
