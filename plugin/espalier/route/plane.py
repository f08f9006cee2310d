"""The grid with its layers summed, and the one net that is being drawn on it.

Edge `2 * cell` leads east from a cell and edge `2 * cell + 1` north. Directions are east, north, west and south, so
that `direction & 1` is the axis. The canvas has a byte for each cell: a bit for each direction in which the net leaves
it, and one for a pin. It is blank between nets.
"""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.model.grid import Grid

LINKS = 15
PIN = 16


class Plane(NamedTuple):
    columns: int
    rows: int
    near_axis: int  # that of the lowest layer, which pins reach with the fewest vias
    capacity: Array
    lowest_capacity: Array  # the capacity of the lowest layer alone; more wires than that need more vias
    soft_capacity: Array  # each wire past this number costs `soft_penalty` more than the one before
    soft_penalty: Array
    usage: Array
    history: Array
    canvas: Array
    stack: Array


class Penalties(NamedTuple):
    """Costs in g-cells of wire."""

    via: float
    crowding: float  # the most that an edge costs for being busy but not full
    overflow: float
    history: float  # the weight of `Plane.history`


class Pool(NamedTuple):
    """Every net's tree, as in `CellTrees`, but anywhere in the arrays. A new tree goes at `end[0]`."""

    starts: Ints
    counts: Ints
    cells: Array
    back: Array
    end: Ints


class Terminals(NamedTuple):
    offsets: Ints
    cells: Ints
    weights: Floats  # what a g-cell of each net's wire costs: 1, or more if it is critical


def by_edge(grid: Grid, amounts: Array) -> Array:
    """The sum over the layers of something that is shaped like the grid's capacity."""
    horizontal = grid.layers.horizontal
    return np.stack([amounts[horizontal].sum(axis=0), amounts[~horizontal].sum(axis=0)], axis=-1).ravel()


def new_plane(grid: Grid, tracks: Array, lowest: int) -> Plane:
    """An empty plane with the sum of `tracks`, for nets that may use the layers from `lowest` up."""
    vertical, edges = ~grid.layers.horizontal, 2 * grid.cell_count
    is_first = np.zeros(len(tracks), bool)
    is_first[lowest + np.unique(vertical[lowest:], return_index=True)[1]] = True
    return Plane(
        grid.columns,
        grid.rows,
        int(vertical[lowest]),
        by_edge(grid, tracks).astype(np.int32),
        by_edge(grid, tracks * is_first[:, None, None]).astype(np.int32),
        np.zeros(edges, np.float32),
        np.zeros(edges, np.float32),
        np.zeros(edges, np.int32),
        np.zeros(edges, np.float32),
        np.zeros(grid.cell_count, np.uint8),
        np.zeros(edges + 1000, np.int32),
    )


@kernel(allocates=False)
def neighbour(plane: Plane, cell: int, direction: int) -> int:
    stride = plane.columns if direction & 1 else 1
    return cell + stride if direction < 2 else cell - stride


@kernel(allocates=False)
def direction_to(plane: Plane, cell: int, other: int) -> int:
    return (1 if abs(other - cell) == plane.columns else 0) + (2 if other < cell else 0)


@kernel(allocates=False)
def edge_from(plane: Plane, cell: int, direction: int) -> int:
    return 2 * min(cell, neighbour(plane, cell, direction)) + (direction & 1)


@kernel(allocates=False)
def congestion(plane: Plane, penalties: Penalties, edge: int) -> float:
    """What one more wire on an edge costs, beyond its length."""
    wires, capacity = plane.usage[edge] + 1, plane.capacity[edge]
    squared, lowest_capacity = wires * wires, plane.lowest_capacity[edge]
    history = penalties.history * plane.history[edge]
    cost = history + penalties.crowding * squared / (squared + lowest_capacity * lowest_capacity)
    cost += plane.soft_penalty[edge] * max(wires - plane.soft_capacity[edge], 0.0)
    if wires > capacity:
        cost += penalties.overflow * (1.0 + 0.25 * (wires - capacity - 1)) * (4.0 if capacity == 0 else 1.0)
    return cost


@kernel(allocates=False)
def toggle(plane: Plane, cell: int, direction: int) -> int:
    """Draw the wire from a cell to its neighbour, or rub it out if it is there. Returns the neighbour."""
    other = neighbour(plane, cell, direction)
    plane.usage[edge_from(plane, cell, direction)] += -1 if plane.canvas[cell] >> direction & 1 else 1
    plane.canvas[cell] ^= 1 << direction
    plane.canvas[other] ^= 1 << (direction ^ 2)
    return other


@kernel(allocates=False)
def draw_pins(plane: Plane, terminals: Terminals, net: int) -> None:
    for pin in range(terminals.offsets[net], terminals.offsets[net + 1]):
        plane.canvas[terminals.cells[pin]] |= PIN


@kernel(allocates=False)
def draw_tree(plane: Plane, pool: Pool, net: int) -> None:
    """Put a stored tree on the canvas. Its usage is counted already."""
    for node in range(pool.starts[net] + 1, pool.starts[net] + pool.counts[net]):
        cell, above = wide(pool.cells[node]), wide(pool.cells[node - pool.back[node]])
        direction = direction_to(plane, cell, above)
        plane.canvas[cell] |= 1 << direction
        plane.canvas[above] |= 1 << (direction ^ 2)


@kernel(allocates=False)
def _edge_above(plane: Plane, pool: Pool, node: int) -> int:
    cell, above = wide(pool.cells[node]), wide(pool.cells[node - pool.back[node]])
    return 2 * min(cell, above) + (abs(cell - above) == plane.columns)


@kernel(allocates=False)
def lift_tree(plane: Plane, pool: Pool, net: int) -> None:
    """Take a stored tree's wires out of the usage."""
    for node in range(pool.starts[net] + 1, pool.starts[net] + pool.counts[net]):
        plane.usage[_edge_above(plane, pool, node)] -= 1


@kernel(allocates=False)
def overflows(plane: Plane, pool: Pool, net: int) -> bool:
    for node in range(pool.starts[net] + 1, pool.starts[net] + pool.counts[net]):
        edge = _edge_above(plane, pool, node)
        if plane.usage[edge] > plane.capacity[edge]:
            return True
    return False


@kernel(allocates=False)
def only_link(plane: Plane, cell: int) -> int:
    """The one direction in which the net leaves a cell without a pin, or -1 if the cell is not such a dead end."""
    for direction in range(4):
        if plane.canvas[cell] == 1 << direction:
            return direction
    return -1


@kernel(allocates=False)
def prune(plane: Plane, cell: int) -> None:
    """Rub out the dead end that stops at this cell, if one does."""
    while only_link(plane, cell) >= 0:
        cell = toggle(plane, cell, only_link(plane, cell))


@kernel(allocates=False)
def store_tree(plane: Plane, pool: Pool, net: int, root: int) -> None:
    """Move the tree on the canvas to the end of the pool, and leave the canvas blank."""
    start = end = pool.end[0]
    plane.stack[0], plane.stack[1], depth = root, 0, 1
    while depth:
        depth -= 1
        cell = wide(plane.stack[2 * depth])
        pool.cells[end], pool.back[end] = cell, end - start - plane.stack[2 * depth + 1]
        for direction in range(4):
            if plane.canvas[cell] >> direction & 1:
                other = neighbour(plane, cell, direction)
                plane.canvas[other] ^= 1 << (direction ^ 2)
                plane.stack[2 * depth], plane.stack[2 * depth + 1] = other, end - start
                depth += 1
        plane.canvas[cell] = 0
        end += 1
    pool.starts[net], pool.counts[net], pool.end[0] = start, end - start, end


@kernel(allocates=False)
def has_room(plane: Plane, pool: Pool) -> bool:
    """Whether any tree would fit at the end of the pool."""
    return pool.end[0] + len(plane.canvas) <= len(pool.cells)
