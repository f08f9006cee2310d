"""The shortest tree of a net, from its full Steiner trees.

A net of up to `SMALL_NET` pins is solved whole, with no call to Python. A larger one is cut into overlapping tiles of
that size, in near-linear time. A tile keeps the Steiner points in its core, where its view of the net is good, and a
minimum spanning tree then joins all pins and Steiner points.
"""

import math
from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.core.threads import parallel_map
from espalier.steiner.draft import (
    FAR,
    NODE,
    draft_of,
    flip_edges,
    link,
    median,
    merge_overlaps,
    store,
    survey,
    tidy,
    tidy_rows,
)
from espalier.steiner.shortest.bottlenecks import SMALL_NET, number_edges, span
from espalier.steiner.shortest.concatenation import (
    EXACT_PINS,
    UNUSED,
    Choice,
    choose_combs,
    list_combs,
    member,
    new_choice,
)
from espalier.steiner.shortest.full_trees import Growth, find_followers, grow_combs, list_sites, new_growth
from espalier.steiner.shortest.mst import distinct_rows, spanning_parents

_LARGEST_COMB = 6  # pins, in a net that is not solved exactly; more would save about 0.01% of the wire

_OVERLAP = 1.3  # rows of pins that a tile sees beyond each cut
_AIM = 118  # pins in a tile; one that comes out above `SMALL_NET` is halved
_TILES_PER_TASK = 32

_Tile = tuple[Ints, Ints]  # its pins, and its core as [[west, south], [east, north]]


def build_small_nets(pins: Ints, offsets: Ints, rows: Ints, counts: Ints) -> None:
    """Write each small net's tree from rows[2 * offsets[net]] on, and its number of points in `counts`."""
    room = new_growth(), new_choice(), np.empty(2 * SMALL_NET, NODE), np.empty((4, 2 * SMALL_NET), np.int64)
    _build_all(pins, offsets, rows, counts, room)


@kernel(allocates=False)
def _build_all(pins: Ints, offsets: Ints, rows: Ints, counts: Ints, room: tuple[Growth, Choice, Array, Ints]) -> None:
    growth, choice, nodes, scratch = room
    for net in range(len(counts)):
        size = count = offsets[net + 1] - offsets[net]
        if size > SMALL_NET:
            continue
        for v in range(size):
            nodes[v].x, nodes[v].y = pins[offsets[net] + v, 0], pins[offsets[net] + v, 1]
        if size == 3:
            a, b, c, middle = nodes[0], nodes[1], nodes[2], nodes[3]
            middle.x, middle.y, count = median(a.x, b.x, c.x), median(a.y, b.y, c.y), 4
        elif size > 3:
            span(nodes, size, scratch)
            number_edges(nodes, size, choice.pins, choice.weights, scratch[0])
            distinct = list_sites(nodes, size, choice.pins, growth.sites, scratch)
            find_followers(growth.sites, distinct, choice.weights, growth.followers)
            largest = EXACT_PINS if distinct <= EXACT_PINS else _LARGEST_COMB
            found = grow_combs(growth, choice.weights, distinct, largest)
            list_combs(nodes, growth, found, choice)
            choose_combs(choice, found, distinct)
            count = _add_steiner_points(nodes, size, choice.combs, found)
        span(nodes, count, scratch)
        link(nodes, count)
        counts[net] = tidy(nodes, size, count)
        store(nodes, rows, 2 * offsets[net], counts[net])


@kernel(allocates=False)
def _add_steiner_points(nodes: Array, count: int, combs: Array, found: int) -> int:
    """Append the points where the teeth of the chosen combs branch, and return the new count."""
    for index in range(found):
        comb = combs[index]
        if comb.state == UNUSED:
            continue
        root = nodes[member(comb, comb.size - 1)]
        for place in range(1, comb.size - 1):
            tooth, new = nodes[member(comb, place)], nodes[count]
            end = nodes[member(comb, place - 1)] if place == 1 else root  # the tip may hang on the last tooth
            new.x = median(root.x, tooth.x, end.x) if comb.vertical else tooth.x
            new.y = tooth.y if comb.vertical else median(root.y, tooth.y, end.y)
            count += 1
    return count


def large_net_rows(pins: Ints) -> Ints:
    """The tree as rows of (x, y, parent)."""
    tiles = list(_tiles(pins[distinct_rows(pins)[0]], np.array([[-FAR, -FAR], [FAR, FAR]])))
    tasks = [tiles[start : start + _TILES_PER_TASK] for start in range(0, len(tiles), _TILES_PER_TASK)]
    points = np.concatenate([pins, *parallel_map(_steiner_points, tasks)])
    return _joined(_joined(points, len(pins))[:, :2], len(pins))


def _joined(points: Ints, pins: int) -> Ints:
    """Neighbouring tiles may disagree, which leaves some Steiner points useless and others missing."""
    nodes = draft_of(points, spanning_parents(points))
    count = tidy(nodes, pins, len(points))
    survey(nodes)
    return tidy_rows(nodes, pins, merge_overlaps(nodes, flip_edges(nodes, count, np.empty((count, 2), np.int64))))


def _tiles(pins: Ints, core: Ints) -> Iterator[_Tile]:
    if len(pins) <= SMALL_NET:
        yield pins, core
        return
    axis = int(np.ptp(pins[:, 1]) > np.ptp(pins[:, 0]))
    pins = pins[np.argsort(pins[:, axis], kind="stable")]
    side = math.sqrt(len(pins))
    tiles = max(math.ceil(((side - 2 * _OVERLAP) / (math.sqrt(_AIM) - 2 * _OVERLAP)) ** 2), 2)
    middle, overlap = len(pins) * (tiles // 2) // tiles, round(_OVERLAP * side)
    lower, upper = core.copy(), core.copy()
    lower[1, axis] = upper[0, axis] = min(max(pins[middle, axis], core[0, axis]), core[1, axis])
    yield from _tiles(pins[: middle + overlap], lower)
    yield from _tiles(pins[middle - overlap :], upper)


def _steiner_points(tiles: list[_Tile]) -> Ints:
    offsets = np.cumsum([0] + [len(pins) for pins, _ in tiles])
    rows, counts = np.empty((2 * offsets[-1], 3), np.int64), np.empty(len(tiles), np.int64)
    build_small_nets(np.concatenate([pins for pins, _ in tiles]), offsets, rows, counts)
    kept = []
    for (pins, core), start, count in zip(tiles, 2 * offsets, counts, strict=False):
        points = rows[start + len(pins) : start + count, :2]
        kept.append(points[((core[0] <= points) & (points < core[1])).all(axis=1)])
    return np.concatenate(kept)
