"""Shortest trees for nets of more than `SMALL_NET` pins, in near-linear time.

The net is cut into overlapping tiles, each small enough to be solved alone. A tile keeps the Steiner points in its
core, where its view of the net is good. A minimum spanning tree then joins all pins and Steiner points.
"""

import math
from collections.abc import Iterator

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.threads import parallel_map
from espalier.steiner.bottlenecks import SMALL_NET
from espalier.steiner.draft import FAR, draft_of, survey, tidy, tidy_rows
from espalier.steiner.refinement import flip_edges, merge_overlaps
from espalier.steiner.small_nets import build_small_nets
from espalier.steiner.spanning import distinct_rows, spanning_parents

_OVERLAP = 1.3  # rows of pins that a tile sees beyond each cut
_AIM = 118  # pins in a tile; one that comes out above `SMALL_NET` is halved
_TILES_PER_TASK = 32

_Tile = tuple[Ints, Ints]  # its pins, and its core as [[west, south], [east, north]]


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
