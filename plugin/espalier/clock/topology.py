"""Which sinks are joined to which, by the method's name. Nothing is compiled or loaded until one is asked for."""

from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.inputs import as_points
from espalier.core.arrays import Ints
from espalier.core.errors import InputError

_BUILDERS = {
    "dim_sum": ("linkage", "dim_sum_merges"),
    "mmm": ("medians", "median_merges"),
}
TOPOLOGIES = tuple(_BUILDERS)


def build_topology(sinks: ArrayLike, method: str = "dim_sum") -> Ints:
    """A binary tree over the sinks, to be embedded by `dme`.

    Args:
        sinks: n x 2 coordinates.
        method: one of `TOPOLOGIES`, each the topology of the function of that name.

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
