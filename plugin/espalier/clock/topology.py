"""Which sinks are joined to which, by the method's name. Nothing is compiled or loaded until one is asked for."""

from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_numbers, as_points

_BUILDERS = {
    "dim_sum": ("agglomeration", "dim_sum_merges"),
    "greedy_dme": ("zero_skew", "greedy_merges"),
    "matching": ("matching", "matching_merges"),
    "mmm": ("neighbours", "median_merges"),
}
TOPOLOGIES = tuple(_BUILDERS)


def build_topology(sinks: ArrayLike, method: str = "dim_sum") -> Ints:
    """A binary tree over the sinks, to be embedded by `dme`.

    Args:
        sinks: n x 2 coordinates.
        method: one of `TOPOLOGIES`: that of `dim_sum`, `greedy_dme`, `mmm`, or for "matching" of `clock1`.

    Returns:
        n - 1 rows of two nodes. Sinks are nodes 0 to n - 1, and row i joins two earlier nodes into node n + i.
    """
    if method not in TOPOLOGIES:
        raise InputError(f"there is no topology {method!r}; choose one of {', '.join(TOPOLOGIES)}")
    points = as_points(sinks, allow_none=True)
    if len(points) < 2:
        return np.zeros((0, 2), np.int64)
    module, function = _BUILDERS[method]
    return getattr(import_module(f"espalier.clock.{module}"), function)(points)


def as_merges(merges: ArrayLike, count: int) -> Ints:
    """A binary topology over `count` sinks: row i joins two earlier nodes into node `count + i`."""
    array = as_numbers(merges, "merges")
    array = array.reshape(0, 2) if array.size == 0 else array
    if array.shape != (count - 1, 2):
        raise InputError(f"merges must be {count - 1} rows of two nodes for {count} sinks, not of shape {array.shape}")
    nodes = array.astype(np.int64)
    wrong = (nodes != array) | (nodes < 0) | (nodes >= np.arange(count, 2 * count - 1)[:, None])
    if wrong.any():
        row = np.argwhere(wrong)[0, 0]
        raise InputError(f"row {row} of merges must name two nodes from 0 to {count + row - 1}, not {array[row]}")
    uses = np.bincount(nodes.ravel(), minlength=1)
    if uses.max() > 1:
        raise InputError(f"merges uses node {uses.argmax()} more than once; each node has one parent")
    return nodes
