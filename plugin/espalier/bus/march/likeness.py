"""The ways in which bits can differ although they follow one path."""

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.model.bus_problem import BusWires


def touch_alike(routed: BusWires, pins: Ints) -> bool:
    """Whether the same wires, vias and pins meet in every bit. One that brushes a pin by chance has another tree."""
    if pins.shape[1] == 2:
        return True  # the cost of a path sees to it
    lower = routed.vias[..., [0, 1, 2, 1, 2]]
    shapes = np.concatenate([routed.wires, lower, lower + np.array([1, 0, 0, 0, 0])], axis=1)
    contacts = _contacts(shapes, np.concatenate([routed.wires, pins], axis=1))
    return bool((contacts == contacts[0]).all())


def runs_through(routed: BusWires, pins: Ints) -> bool:
    """Whether one segment crosses a pin of every bit."""
    return bool(_contacts(routed.wires, pins[:, None]).all(axis=0).any())


def is_mismatched(routed: BusWires) -> bool:
    """Whether sorting a bit's wires by layer, x and y gives another order for some bits than for others."""
    orders = np.lexsort((routed.wires[..., 2], routed.wires[..., 1], routed.wires[..., 0]))
    return bool((orders != orders[0]).any())


def _contacts(shapes: Ints, others: Ints) -> Bools:
    one, other = shapes[:, :, None], others[:, None]
    overlaps = ((one[..., 1:3] <= other[..., 3:]) & (other[..., 1:3] <= one[..., 3:])).all(axis=3)
    return np.asarray(overlaps & (one[..., 0] == other[..., 0]))
