"""Trees that every horizontal and vertical line crosses only a few times.

Alpert, Cong, Kahng, Robins and Sarrafzadeh, as given in Kahng and Robins, On Optimal Interconnections for VLSI (1995),
section 5.1. Lengths are stated for n pins in the unit square.
"""

import bisect
import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from espalier.core.arrays import Array, Ints
from espalier.core.inputs import as_choice
from espalier.core.tree import Tree, as_tree
from espalier.steiner.delay.loops import LoopedTree
from espalier.steiner.editing import Branches
from espalier.steiner.inputs import as_pins
from espalier.steiner.shallow.spanning import mst

MAX_PEEL_PINS = 20_000

Edges = list[tuple[int, int]]


def density(tree: Tree) -> int:
    """The most edges that one horizontal or vertical line crosses, not counting those that it only touches."""
    edges = np.column_stack([as_tree(tree).parents, np.arange(len(tree.parents))])[tree.parents >= 0]
    spans = tree.points[np.vstack([edges, tree.links]) if isinstance(tree, LoopedTree) else edges]
    most = 0
    for axis in range(2):
        starts, ends = np.sort(spans[..., axis].min(axis=1)), np.sort(spans[..., axis].max(axis=1))
        most = max(most, (starts.searchsorted(starts, "right") - ends.searchsorted(starts, "right")).max(initial=0))
    return int(most)


def comb(pins: ArrayLike, *, variant: str = "steiner") -> Tree:
    """Cut the net into k = ceil(sqrt(n / 2)) upright strips of m = ceil(n / k) pins, and wire each. O(n log n).

    Args:
        pins: the driver, then the sinks.
        variant: "spanning" (COMB) chains each strip and then their lowest pins, and "serpentine" (COMB_SERP) snakes
            through the strips in one path: density at most max(m + 1, 2 k) and length at most 2 k + m, which are
            about sqrt(2 n) and twice that. "steiner" (COMB_ST) ties each strip to a spine and the spines to one
            line: density at most k + 1 and length at most 2 k + 1.
    """
    points, variant = as_pins(pins), as_choice(variant, "variant", ("steiner", "spanning", "serpentine"))
    strips = np.array_split(np.lexsort((-points[:, 1], points[:, 0])), math.ceil(math.sqrt(len(points) / 2)))
    if variant == "steiner":
        return _spines(points, strips)
    chains = [strip[np.argsort(points[strip, 1], kind="stable")].tolist() for strip in strips]
    if variant == "spanning":
        return _rooted(points, _along([*chains, [chain[0] for chain in chains]]), len(points))
    snake = [pin for number, chain in enumerate(chains) for pin in (chain if number % 2 else chain[::-1])]
    return _rooted(points, _along([snake]), len(points))


def peel(pins: ArrayLike) -> Tree:
    """PEEL: take away the longest staircase of pins until none is left, and join the staircases.

    Density is at most 2 sqrt(n) and length at most 4 sqrt(n). O(n^1.5 log n), for at most 20,000 pins.
    """
    points = as_pins(pins, limit=MAX_PEEL_PINS, method="peel")
    count, stairs = len(points), _staircases(points)
    # The proof runs each staircase on to a top corner. Joining them by the shortest wires is usually better.
    (left, _), (right, top) = points.min(axis=0), points.max(axis=0)
    extended = [[*chain, count] if rises else [count + 1, *chain] for rises, chain in stairs] + [[count, count + 1]]
    proven = Branches(_rooted(np.vstack([points, [(right, top), (left, top)]]), _along(extended), count)).tree()
    spanning, groups = mst(points), DisjointSet(range(count))
    offered = _along([chain for _, chain in stairs])
    offered += [(pin, spanning.parents[pin]) for pin in np.argsort(spanning.edge_lengths, kind="stable") if pin]
    short = _rooted(points, [edge for edge in offered if groups.merge(*edge)], count)
    return short if density(short) <= density(proven) and short.length <= proven.length else proven


def _spines(pins: Array, strips: list[Ints]) -> Tree:
    """Point n + i is where pin i meets its spine, and point 2 n + j where spine j meets the line that joins them."""
    count, feet = len(pins), pins.copy()
    ends = np.sort([end for strip in strips for end in (pins[strip, 1].min(), pins[strip, 1].max())])
    height = ends[len(strips)]  # the median end, at which the spines need the least wire to reach the line
    for strip in strips:
        feet[strip, 0] = pins[strip[len(strip) // 2], 0]
    points = np.vstack([pins, feet, [(feet[strip[0], 0], height) for strip in strips]])
    crossings = list(range(2 * count, len(points)))
    spines = [np.append(strip + count, crossing) for strip, crossing in zip(strips, crossings, strict=True)]
    paths = [crossings, *(spine[np.argsort(points[spine, 1], kind="stable")].tolist() for spine in spines)]
    return Branches(_rooted(points, _along(paths) + [(pin, count + pin) for pin in range(count)], count)).tree()


def _staircases(pins: Array) -> list[tuple[bool, list[int]]]:
    """Whether each one rises, and its pins from left to right."""
    heights, depths = pins[:, 1].tolist(), [-height for height in pins[:, 1].tolist()]
    by_height, by_depth = np.lexsort((heights, pins[:, 0])).tolist(), np.lexsort((depths, pins[:, 0])).tolist()
    stairs = []
    while by_height:
        rising, falling = _longest_run(by_height, heights), _longest_run(by_depth, depths)
        stairs.append((True, rising) if len(rising) >= len(falling) else (False, falling))
        taken = set(stairs[-1][1])
        by_height, by_depth = ([pin for pin in order if pin not in taken] for order in (by_height, by_depth))
    return stairs


def _longest_run(order: list[int], values: list[float]) -> list[int]:
    """The longest subsequence of `order` whose values never fall, by patience sorting."""
    tails: list[int] = []
    before = {}
    for pin in order:
        place = bisect.bisect_right(tails, values[pin], key=values.__getitem__)
        before[pin] = tails[place - 1] if place else -1
        tails[place : place + 1] = [pin]
    run = [tails[-1]]
    while before[run[-1]] >= 0:
        run.append(before[run[-1]])
    return run[::-1]


def _along(paths: list[list[int]]) -> Edges:
    return [edge for path in paths for edge in itertools.pairwise(path)]


def _rooted(points: Array, edges: Edges, pin_count: int) -> Tree:
    starts, ends = np.array(edges, dtype=np.int32).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(edges)), (starts, ends)), shape=(len(points), len(points)))
    _, parents = breadth_first_order(graph, 0, directed=False)
    return Tree(points, np.maximum(parents, -1).astype(np.int64), pin_count)
