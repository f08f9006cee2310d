"""CS-Steiner and Global Slack Removal: Boese, Kahng and Robins, as given in Kahng and Robins (1995), section 3.3.2."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array
from espalier.core.elmore import elmore_delays, sum_below
from espalier.core.errors import InputError
from espalier.core.inputs import as_choice
from espalier.core.rc import RC
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt
from espalier.steiner.delay.state import scaled_rc
from espalier.steiner.editing import Branches
from espalier.steiner.inputs import as_pins, as_plain_tree, critical_or_farthest


def cs_steiner(
    pins: ArrayLike,
    *,
    rc: RC | None = None,
    critical: int | None = None,
    variant: str = "hbest",
    base: Callable[[Array], Tree] = rsmt,
) -> Tree:
    """A short tree over the other pins, then one wire to the critical sink, then `remove_slack`.

    Args:
        pins: the driver, then the sinks.
        rc: the driver, wire and loads, which only "hbest" looks at.
        critical: the sink to speed up; by default the farthest.
        variant: "h0" wires it to the driver, "h1" by the shortest wire that gives it a shortest path, and "hbest" by
            the wire that gives it the least Elmore delay.
        base: what builds the short tree, which is most of the cost. The paper uses `i1s`.
    """
    points, variant = as_pins(pins), as_choice(variant, "variant", ("h0", "h1", "hbest"))
    sinks, rc = critical_or_farthest(critical, points), scaled_rc(points, rc)
    if len(sinks) > 1:
        raise InputError("cs_steiner takes one critical sink; sert_c takes several")
    if not len(sinks):
        return rsmt(points)
    sink = int(sinks[0])
    others = as_plain_tree(base(np.delete(points, sink, axis=0)), "cs_steiner")
    # The sink starts on the driver, as in H0.
    parents = np.insert(others.parents + (others.parents >= sink), sink, 0)
    tree = Tree(np.insert(others.points.astype(points.dtype), sink, points[sink], axis=0), parents, len(points))
    if variant == "h0":
        return remove_slack(tree)
    tops = tree.points[np.maximum(parents, 0)]
    junctions = np.clip(points[sink], np.minimum(tops, tree.points), np.maximum(tops, tree.points))
    costs = _monotone_wires(tree, junctions, sink) if variant == "h1" else _sink_delays(tree, junctions, sink, rc)
    costs[sink] = np.inf
    branches, edge = Branches(tree), int(costs.argmin())
    if edge:
        branches.add(junctions[edge].tolist(), branches.parents[edge], edge, sink)
    return remove_slack(branches.tree())


def _monotone_wires(tree: Tree, junctions: Array, sink: int) -> Array:
    """The wire from each junction to the sink, or inf where the path through it is not a shortest one."""
    wires = np.abs(junctions - tree.points[sink]).sum(axis=1)
    paths = tree.path_lengths - np.abs(junctions - tree.points).sum(axis=1) + wires
    allowance = 1e-12 * wires[0] if tree.points.dtype.kind == "f" else 0
    return np.where(paths <= wires[0] + allowance, wires, np.inf)


def _sink_delays(tree: Tree, junctions: Array, sink: int, rc: RC) -> Array:
    """The sink's Elmore delay if it were wired to each junction."""
    r, c, loads = rc.wire_resistance, rc.wire_capacitance, rc.point_loads(tree.pin_count, len(tree.points))
    load, lengths = loads[sink], tree.edge_lengths.copy()
    loads[sink] = lengths[sink] = 0
    below = sum_below(tree.parents, c * lengths + loads) - c * lengths
    delays = rc.driver_resistance * below[0] + elmore_delays(tree.parents, r * lengths, c * lengths, loads)
    along, wires = (np.abs(junctions - end).sum(axis=1) for end in (tree.points, tree.points[sink]))
    upstream = rc.driver_resistance + r * (tree.path_lengths - along)
    at_junctions = delays - r * along * (c * along / 2 + below) + upstream * (c * wires + load)
    return at_junctions + r * wires * (c * wires / 2 + load)


def remove_slack(tree: Tree) -> Tree:
    """The tree without its detours over two edges (a V) or three (a U).

    Its length, each path length and each Elmore delay are at most what they were, at the usual wire width. Close to
    linear in practice, and quadratic at worst.
    """
    branches, changed = Branches(as_plain_tree(tree, "remove_slack")), True
    while changed:
        branches.tidy_all()
        changed = False
        for point in branches.top_down():
            while _remove_v(branches, point) or _remove_u(branches, point):
                changed = True
    return branches.tree()


def _path_to(branches: Branches, point: int, size: int) -> list[int]:
    """The last `size` points on the path from the driver; empty if it has fewer."""
    path = [point]
    while len(path) < size and branches.parents[path[0]] >= 0:
        path.insert(0, branches.parents[path[0]])
    return path if len(path) == size else []


def _remove_v(branches: Branches, point: int) -> bool:
    """Fork at the median of three points on a path, if the middle one is not there."""
    path = _path_to(branches, point, 3)
    if not path:
        return False
    median = [sorted(axis)[1] for axis in zip(*(branches.points[each] for each in path), strict=True)]
    if median == branches.points[path[1]]:
        return False
    _tidy(branches, branches.add(median, *path), *path[1:])
    return True


def _remove_u(branches: Branches, point: int) -> bool:
    """Slide the straight middle edge of a U towards its open side, as far as the nearer end."""
    path = _path_to(branches, point, 4)
    if not path:
        return False
    if _remove_v(branches, path[2]):  # a V there would put the new points off their edges
        return True
    for axis in range(2):
        start, left, right, end = (branches.points[each][axis] for each in path)
        if left == right and (min(start, end) > left or max(start, end) < left):
            near, far = branches.points[path[1]].copy(), branches.points[path[2]].copy()
            near[axis] = far[axis] = sorted([start, left, end])[1]
            first = branches.add(near, path[0], path[1])
            _tidy(branches, first, branches.add(far, first, path[2], point), *path[1:])
            return True
    return False


def _tidy(branches: Branches, *points: int) -> None:
    for point in points:
        branches.tidy(point)
