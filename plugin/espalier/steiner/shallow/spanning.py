"""The classic trades of length against path length, on spanning trees (Kahng and Robins, section 3.2)."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_choice, as_number
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt
from espalier.steiner.draft import draft_of
from espalier.steiner.editing import pruned, within_stretch
from espalier.steiner.inputs import Lattice, as_eps, as_pins, relative
from espalier.steiner.shallow.salt import break_long_paths
from espalier.steiner.shortest.mst import grow, spanning_parents

_QUADRATIC_PINS = 20_000


def mst(pins: ArrayLike) -> Tree:
    """A minimum spanning tree, which is at most 1.5 times as long as a shortest Steiner tree (Hwang). O(n log n)."""
    points = as_pins(pins, method="mst")
    return Tree(points, spanning_parents(Lattice(points).pins), len(points))


def prim_dijkstra(pins: ArrayLike, *, alpha: float = 0.3) -> Tree:
    """Prim-Dijkstra (PD1): keep adding the edge with the least length plus alpha times its upper end's path.

    Alpha 0 gives a minimum spanning tree and 1 gives shortest paths. The stretch is at most 1 / alpha. O(n²), up to
    20,000 pins. `steinerize` adds Steiner points, as OpenROAD does.
    """
    points = as_pins(pins, limit=_QUADRATIC_PINS, method="prim_dijkstra")
    return Tree(points, grow(relative(points), as_number(alpha, "alpha", maximum=1), 1.0)[0], len(points))


def prim_dijkstra_norm(pins: ArrayLike, *, p: float = 2.0) -> Tree:
    """Prim-Dijkstra (PD2): keep adding the edge that gives the least p-norm of the edge lengths on its path.

    An infinite p gives a minimum spanning tree and 1 gives shortest paths. The stretch is at most n^(1 - 1/p). O(n²),
    up to 20,000 pins.
    """
    points = as_pins(pins, limit=_QUADRATIC_PINS, method="prim_dijkstra_norm")
    power = as_number(p, "p", minimum=1, maximum=math.inf)
    return Tree(points, grow(relative(points), float(power < math.inf), power)[0], len(points))


def kry(pins: ArrayLike, eps: float = 0.25) -> Tree:
    """Khuller, Raghavachari and Young's tree: stretch at most 1 + eps, and length at most 1 + 2 / eps of the MST's.

    It walks round a minimum spanning tree and gives a direct edge to each sink that it reaches too late. O(n log n).
    """
    points, eps = as_pins(pins, method="kry"), as_eps(eps)
    places = Lattice(points).pins
    nodes = draft_of(places, spanning_parents(places))
    break_long_paths(nodes, len(points), len(points), eps)
    parents = np.concatenate(([-1], np.maximum(nodes["parent"][1 : len(points)], 0)))
    return within_stretch(Tree(points, parents, len(points)), eps)


def bprim(pins: ArrayLike, eps: float = 0.25, *, variant: Literal["first", "h1", "h2", "h3"] = "first") -> Tree:
    """Bounded Prim: no path is longer than 1 + eps times R, the distance to the farthest sink.

    Its length has no bound. O(n²), up to 20,000 pins.

    Args:
        pins: an n x 2 array or list, with the driver first.
        eps: how far past R a path may run.
        variant: where a sink goes when Prim's edge would break the bound. Of the points that give it a path of at most
            R, "first" takes the first on the way to the driver, "h1" the nearest on that way, and "h2" the nearest of
            all. "h3" always adds the shortest edge that keeps the bound.
    """
    points, eps = as_pins(pins, limit=_QUADRATIC_PINS, method="bprim"), as_eps(eps)
    as_choice(variant, "variant", ("first", "h1", "h2", "h3"))
    places = relative(points)
    gaps = _distances(places, 0)
    radius = gaps.max()
    bound = (1 + eps) * radius if radius else 0.0
    parents, paths, gaps[0] = np.zeros(len(points), np.int64), np.full(len(points), math.inf), math.inf
    parents[0], paths[0] = -1, 0.0
    for _ in range(len(points) - 1):
        sink = int(np.argmin(gaps))
        wires = _distances(places, sink)
        if paths[parents[sink]] + gaps[sink] > bound:
            choices = np.flatnonzero(paths < math.inf) if variant == "h2" else _way_up(parents, parents[sink])
            choices = choices[paths[choices] + wires[choices] <= radius]
            parents[sink] = choices[0 if variant == "first" else np.argmin(wires[choices])]
        paths[sink], gaps[sink] = paths[parents[sink]] + wires[parents[sink]], math.inf
        nearer = (wires < gaps) & (paths == math.inf)
        if variant == "h3":
            nearer &= paths[sink] + wires <= bound
        parents[nearer], gaps[nearer] = sink, wires[nearer]
    return Tree(points, parents, len(points))


def brbc(
    pins: ArrayLike,
    eps: float | ArrayLike = 0.25,
    *,
    variant: Literal["spanning", "steiner", "geometric"] = "spanning",
) -> Tree:
    """A bounded-radius, bounded-cost tree: no path is longer than 1 + eps times R, the distance to the farthest sink.

    It walks round a short tree, now and then gives the point that it has reached a direct wire from the driver, and
    keeps the shortest paths of the result (Kahng and Robins, section 3.2.2). O(n log n).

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
        return _shortest_paths(*_tap_evenly(as_eps(bound, "the geometric variant's eps"), mst(points)))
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


def _distances(places: Floats, point: int) -> Floats:
    return np.abs(places[:, 0] - places[point, 0]) + np.abs(places[:, 1] - places[point, 1])


def _way_up(parents: Ints, point: int) -> Array:
    way = [point]
    while way[-1]:
        way.append(parents[way[-1]])
    return np.array(way)


def _sink_bounds(eps: Any, sinks: int) -> list[float]:
    """An eps for each sink, from one number or a list."""
    if not isinstance(eps, list | tuple | np.ndarray):
        return [as_eps(eps)] * sinks
    if np.ndim(eps) != 1 or len(eps) != sinks:
        raise InputError(f"eps must be one number, or a list of one for each of the {sinks:,} sinks")
    return [as_eps(bound) for bound in eps]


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
