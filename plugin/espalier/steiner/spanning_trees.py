"""Trees with no Steiner point that trade length against path length (Kahng and Robins, section 3.2)."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.tree import Tree
from espalier.steiner.draft import draft_of
from espalier.steiner.growth import grow
from espalier.steiner.lattice import Lattice, relative
from espalier.steiner.pins import as_choice, as_number, as_pins
from espalier.steiner.shallow_nets import break_long_paths
from espalier.steiner.shapes import within_stretch
from espalier.steiner.spanning import spanning_parents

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
    power = as_number(p, "p", minimum=1)
    return Tree(points, grow(relative(points), float(power < math.inf), power)[0], len(points))


def kry(pins: ArrayLike, eps: float = 0.25) -> Tree:
    """Khuller, Raghavachari and Young's tree: stretch at most 1 + eps, and length at most 1 + 2 / eps of the MST's.

    It walks round a minimum spanning tree and gives a direct edge to each sink that it reaches too late. O(n log n).
    """
    points, eps = as_pins(pins, method="kry"), as_number(eps, "eps")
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
    points, eps = as_pins(pins, limit=_QUADRATIC_PINS, method="bprim"), as_number(eps, "eps")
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


def _distances(places: Floats, point: int) -> Floats:
    return np.abs(places[:, 0] - places[point, 0]) + np.abs(places[:, 1] - places[point, 1])


def _way_up(parents: Ints, point: int) -> Array:
    way = [point]
    while way[-1]:
        way.append(parents[way[-1]])
    return np.array(way)
