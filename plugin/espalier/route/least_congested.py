"""Move small nets that overflow to the least congested of all their shortest trees (Lin and Kim)."""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.route.plane import (
    Penalties,
    Plane,
    Pool,
    Terminals,
    congestion,
    draw_pins,
    has_room,
    lift_tree,
    overflows,
    store_tree,
    toggle,
)
from espalier.steiner.shortest.hanan import least_congested_edges

MOST_PINS = 6
_MOST_CELLS = 1024


@kernel
def _corner_and_pins(plane: Plane, cells: Ints) -> tuple[int, Ints]:
    """The lower left cell of the pins' box, and the pins measured from it."""
    pins = np.empty((len(cells), 2), np.int64)
    left, bottom = plane.columns, plane.rows
    for cell in cells:
        left, bottom = min(left, cell % plane.columns), min(bottom, cell // plane.columns)
    for pin, cell in enumerate(cells):
        pins[pin, 0], pins[pin, 1] = cell % plane.columns - left, cell // plane.columns - bottom
    return bottom * plane.columns + left, pins


@kernel
def _edge_costs(plane: Plane, penalties: Penalties, corner: int, width: int, height: int, axis: int) -> Floats:
    costs = np.empty((height, width))
    for y in range(height):
        for x in range(width):
            costs[y, x] = congestion(plane, penalties, 2 * (corner + y * plane.columns + x) + axis)
    return costs


@kernel
def reshape_nets(plane: Plane, pool: Pool, terminals: Terminals, penalties: Penalties, _: int, order: Ints) -> int:
    """Of these nets, with at most MOST_PINS each, redo those that overflow. Returns how many before the pool filled."""
    for done, net in enumerate(order):
        if not has_room(plane, pool):
            return done
        if not overflows(plane, pool, net):
            continue
        cells = terminals.cells[terminals.offsets[net] : terminals.offsets[net + 1]]
        corner, pins = _corner_and_pins(plane, cells)
        width, height = pins[:, 0].max() + 1, pins[:, 1].max() + 1
        if width * height > _MOST_CELLS:
            continue
        lift_tree(plane, pool, net)
        across = _edge_costs(plane, penalties, corner, width, height, wide(0))
        up = _edge_costs(plane, penalties, corner, width, height, wide(1))
        draw_pins(plane, terminals, net)
        for x0, y0, x1, y1 in least_congested_edges(pins, across, up):
            cell = corner + min(y0, y1) * plane.columns + min(x0, x1)
            for _step in range(abs(x1 - x0) + abs(y1 - y0)):
                cell = toggle(plane, cell, wide(y0 != y1))
        store_tree(plane, pool, net, cells[0])
    return len(order)
