"""The plane turned by 45 degrees: u = x + y and v = x - y.

There Manhattan distance is the larger of |du| and |dv|, and all that lies within reach of a merging segment is a box.
A box is stored as (max u, -min u, max v, -min v), so a union is a maximum and an intersection a minimum, side by side.
"""

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel


def tilt(points: Floats) -> Floats:
    """From (x, y) to (u, v)."""
    return np.stack((points[..., 0] + points[..., 1], points[..., 0] - points[..., 1]), axis=-1)


def untilt(points: Floats) -> Floats:
    """From (u, v) to (x, y)."""
    return tilt(points) / 2


def node_boxes(sinks: Floats) -> Floats:
    """A box for each node of a binary tree: the sinks' are filled in, and the rest are zero."""
    boxes = np.zeros((2 * len(sinks) - 1, 4))
    boxes[: len(sinks), ::2] = tilt(sinks)
    boxes[: len(sinks), 1::2] = -boxes[: len(sinks), ::2]
    return boxes


@kernel(allocates=False)
def diameter(boxes: Floats, node: int) -> float:
    """The largest Manhattan distance within a box."""
    return max(boxes[node, 0] + boxes[node, 1], boxes[node, 2] + boxes[node, 3])


@kernel(allocates=False)
def box_gap(boxes: Floats, a: int, b: int) -> float:
    """The Manhattan distance between two boxes."""
    gap = 0.0
    for side in range(4):
        gap = max(gap, -boxes[a, side] - boxes[b, side ^ 1])
    return gap
