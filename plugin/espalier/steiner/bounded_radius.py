"""BRBC and its variants: trees of bounded radius and bounded cost (Kahng and Robins, section 3.2.2).

Each walks round a short tree, now and then gives the point that it has reached a direct wire from the driver, and
keeps the shortest paths of the result.
"""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt
from espalier.steiner.lattice import relative
from espalier.steiner.pins import as_choice, as_number, as_pins
from espalier.steiner.shapes import pruned
from espalier.steiner.spanning_trees import mst


def brbc(
    pins: ArrayLike,
    eps: float | ArrayLike = 0.25,
    *,
    variant: Literal["spanning", "steiner", "geometric"] = "spanning",
) -> Tree:
    """A bounded-radius, bounded-cost tree: no path is longer than 1 + eps times R, the distance to the farthest sink.

    The time is O(n log n).

    Args:
        pins: an n x 2 array or list, with the driver first.
        eps: one number, or one for each sink.
        variant: "spanning" has stretch at most 1 + 2 eps, and length at most 1 + 2 / eps of the MST's. "steiner"
            (BRBC-S) starts from `rsmt`, and has the same bounds against that. "geometric" (BRBC-G) takes one eps, may
            tap an edge anywhere, and has length at most 1 + 1 / eps of the MST's.
    """
    points = as_pins(pins, method="brbc")
    if as_choice(variant, "variant", ("spanning", "steiner", "geometric")) == "geometric":
        bound: Any = eps
        return _shortest_paths(*_tap_evenly(as_number(bound, "the geometric variant's eps"), mst(points)))
    bounds = _sink_bounds(eps, len(points) - 1)
    tree = rsmt(points) if variant == "steiner" else mst(points)
    direct = np.abs(relative(tree.points)).sum(axis=1).tolist()
    tour, times = _tour(tree)
    taps, last = [], 0.0
    for point, time in zip(tour, times.tolist(), strict=True):
        if 0 < point < len(points) and time - last >= bounds[point - 1] * direct[point]:
            taps.append(point)
            last = time
        elif not direct[point]:
            last = time  # at the driver, whose direct wire is free
    return _shortest_paths(tree, taps)


def _sink_bounds(eps: Any, sinks: int) -> list[float]:
    """An eps for each sink, from one number or a list."""
    if not isinstance(eps, list | tuple | np.ndarray):
        return [as_number(eps, "eps")] * sinks
    if np.ndim(eps) != 1 or len(eps) != sinks:
        raise InputError(f"eps must be one number, or a list of one for each of the {sinks:,} sinks")
    return [as_number(bound, "eps") for bound in eps]


def _tour(tree: Tree) -> tuple[list[int], Floats]:
    """The points met on a walk round the tree from the driver and back, and the wire walked on reaching each."""
    children: list[list[int]] = [[] for _ in tree.parents]
    parents = tree.parents.tolist()
    for point in range(len(parents) - 1, 0, -1):
        children[parents[point]].append(point)
    tour = [0]
    while tour[-1] or children[0]:
        tour.append(children[tour[-1]].pop() if children[tour[-1]] else parents[tour[-1]])
    steps = np.abs(np.diff(tree.points[tour], axis=0)).sum(axis=1)
    return tour, np.concatenate(([0.0], np.cumsum(steps, dtype=np.float64)))


def _tap_evenly(eps: float, tree: Tree) -> tuple[Tree, list[int]]:
    """Put a new point at every 2 eps R along the tour, where some pin has it as the nearest, and list those points."""
    tour, times = _tour(tree)
    spacing = 2 * eps * float(np.abs(relative(tree.points)).sum(axis=1).max())
    if not spacing < math.inf:
        return tree, []
    if spacing <= times[-1] * 1e-15:
        return tree, list(range(1, len(tree.points)))
    cuts = np.unique(np.rint(times / spacing)) * spacing
    cuts = cuts[(cuts > 0) & (cuts < times[-1])]
    steps = np.searchsorted(times, cuts, side="right") - 1
    starts, ends = np.array(tour)[steps], np.array(tour)[steps + 1]
    shares = (cuts - times[steps]) / (times[steps + 1] - times[steps])
    places = tree.points[starts] + shares[:, None] * (tree.points[ends] - tree.points[starts])
    down = tree.parents[ends] == starts
    lower, depths = np.where(down, ends, starts), np.where(down, shares, 1 - shares)
    parents = np.concatenate((tree.parents, lower))
    for cut in np.argsort(depths, kind="stable"):  # each goes in just above its edge's lower end
        new = len(tree.points) + cut
        parents[new], parents[lower[cut]] = parents[lower[cut]], new
    tapped = Tree(np.concatenate((tree.points, places)), parents, tree.pin_count)
    return tapped, list(range(len(tree.points), len(parents)))


def _shortest_paths(tree: Tree, taps: list[int]) -> Tree:
    """The shortest paths over the tree's edges and a direct wire to each tap. A tie goes to the tree's edge."""
    direct, wires = np.abs(relative(tree.points)).sum(axis=1).tolist(), tree.edge_lengths.tolist()
    above, paths, parents = tree.parents.tolist(), [math.inf] * len(wires), [-1] + [0] * (len(wires) - 1)
    for point in (0, *taps):
        paths[point] = direct[point]
    order = list(dict.fromkeys(_tour(tree)[0]))[1:]
    for point in reversed(order):
        if above[point] and paths[point] + wires[point] < paths[above[point]]:
            paths[above[point]], parents[above[point]] = paths[point] + wires[point], point
    for point in order:
        if paths[above[point]] + wires[point] <= paths[point] and parents[above[point]] != point:
            paths[point], parents[point] = paths[above[point]] + wires[point], above[point]
    return pruned(tree.points, np.array(parents), tree.pin_count)
