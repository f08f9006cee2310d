"""Sums over trees, and Elmore delay (Elmore, J. Appl. Phys., 1948). Each takes O(n).

`parents` may hold many trees, with their nodes in any order. A root's parent is -1, or the root itself. Wire i joins
node i to its parent. Any units will do: ohms and farads give seconds, and kilohms and femtofarads picoseconds.
"""

import functools
from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Array, Bools, Floats, Ints


def sum_below(parents: Ints, values: Array) -> Array:
    """For each node, the sum of `values` over it and its descendants."""
    return _summed(_add_upward, parents, values)


def sum_from_root(parents: Ints, values: Array) -> Array:
    """For each node, the sum of `values` over it and its ancestors."""
    return _summed(_add_downward, parents, values)


def elmore_delays(parents: Ints, resistance: Floats, capacitance: Floats | float, loads: Floats) -> Floats:
    """The delay to each node, given each wire's resistance and capacitance and each node's load.

    A root's resistance is that of its driver.
    """
    return sum_from_root(parents, wire_delays(resistance, capacitance, sum_below(parents, capacitance + loads)))


def wire_delays(resistance: Floats, capacitance: Floats | float, downstream: Floats) -> Floats:
    """The delay of each uniform wire alone. `downstream` is its own capacitance and all that lies beyond it."""
    return resistance * (downstream - capacitance / 2)


def _summed(loop: Callable[..., None], parents: Ints, values: Array) -> Array:
    parents, totals = np.ascontiguousarray(parents, np.int64), np.array(values, order="C")
    if totals.shape != parents.shape or parents.max(initial=-1) >= len(parents):  # compiled loops check no index
        raise IndexError(f"{len(parents)} nodes need as many values, and parents that are among them")
    order = np.empty_like(parents)
    _compiled(_list_top_down)(parents, order, np.zeros(len(parents), bool))
    _compiled(loop)(parents, order, totals)
    return totals


@functools.cache
def _compiled(loop: Callable[..., None]) -> Callable[..., None]:
    from espalier.core.kernel import kernel  # Numba is slow to import, and much that uses a `Tree` needs none

    return kernel(allocates=False)(loop)


def _list_top_down(parents: Ints, order: Ints, is_listed: Bools) -> None:
    """Climb from each node to one that is listed already, and list the way back down."""
    count = 0
    for start in range(len(parents)):
        node, first = start, count
        while node >= 0 and not is_listed[node]:
            order[count], is_listed[node] = node, True
            node, count = parents[node], count + 1
        for step in range((count - first) // 2):
            order[first + step], order[count - 1 - step] = order[count - 1 - step], order[first + step]


def _add_upward(parents: Ints, order: Ints, totals: Array) -> None:
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        if 0 <= parents[node] != node:
            totals[parents[node]] += totals[node]


def _add_downward(parents: Ints, order: Ints, totals: Array) -> None:
    for node in order:
        if 0 <= parents[node] != node:
            totals[node] += totals[parents[node]]
