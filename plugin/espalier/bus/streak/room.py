"""The tracks that are left for a bundle, summed over the layers, and what a wire pays to take one."""

from typing import NamedTuple

from espalier.core.arrays import Array
from espalier.core.kernel import kernel

NEVER = 1e18
_CROWDING = 0.02  # enough to spread bits over lanes of equal length, and so over fewer layers
_DISPLACING = 1.0


class Room(NamedTuple):
    """Arrays are by edge, numbered as on the router's plane."""

    columns: int
    rows: int
    capacity: Array
    free: Array  # the capacity less the bits that are on backbones
    expected: Array  # the wires of the other bits, which can be asked to move
    history: Array


@kernel(allocates=False)
def edge_cost(room: Room, edge: int) -> float:
    """Of one more wire, in g-cells."""
    free = room.free[edge]
    if free <= 0:
        return NEVER
    cost = 1.0 + _CROWDING * (1.0 - free / room.capacity[edge])
    return cost + _DISPLACING + room.history[edge] if free <= room.expected[edge] else cost
