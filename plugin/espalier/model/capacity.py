"""Count the tracks that cross each g-cell border, as OpenROAD does, so that a derating means the same to both."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.ragged import spans


class Tracks(NamedTuple):
    """One layer's tracks. `via_pitch` is the pitch that leaves room for a via beside a wire.

    It is None for builds of OpenROAD that count every track, as the newer ones do.
    """

    first: int
    last: int
    pitch: int
    via_pitch: int | None


def count_tracks(along: Ints, across: Ints, tracks: Tracks, blocks: Ints) -> Array:
    """Free tracks, by band and by cell within it, from each cell to the next.

    Args:
        along, across: the borders of the cells in the direction of the wires, and across it.
        blocks: rows of start along, start across, end along and end across.
    """
    heights = np.diff(across)
    if tracks.via_pitch is None:
        bands = np.diff(np.searchsorted(np.arange(tracks.first, tracks.last + 1, tracks.pitch), across))
    else:
        pitch = max(tracks.pitch, tracks.via_pitch)
        bands = np.where(heights == heights[0], heights // pitch, heights // tracks.pitch)
        below = (along[0], across[0], along[-1], tracks.first - pitch)
        blocks = np.vstack([blocks, below, (along[0], tracks.last + pitch, along[-1], across[-1])])
    free = np.repeat(bands[:, None], len(along) - 1, axis=1)
    edges, starts, ends = _crossings(along, across, blocks)
    # With each edge's intervals moved past those of the edge before, one running maximum merges them all.
    shift = edges * (int(heights.max()) + 1)
    order = np.argsort(starts + shift)
    edges, starts, ends = edges[order], (starts + shift)[order], np.maximum.accumulate((ends + shift)[order])
    opens = np.flatnonzero(starts > np.append(-1, ends[:-1]))
    lengths = ends[np.append(opens[1:], len(ends))[: len(opens)] - 1] - starts[opens]
    free -= np.bincount(edges[opens], -(-lengths // tracks.pitch), free.size).astype(np.int64).reshape(free.shape)
    free[:, -1] = 0
    return np.maximum(free, 0)


def derated(free: Array, share: Array | float) -> Array:
    """`free` less this share of it. An edge keeps its last track unless the share is all."""
    kept = np.floor(free.astype(np.float32) * (1 - np.asarray(share, np.float32))).astype(free.dtype)
    return np.where((free > 0) & (np.asarray(share) < 1), np.maximum(kept, 1), np.maximum(kept, 0))


def covered_share(xs: Ints, ys: Ints, box: Ints) -> Array:
    """Rows x columns: how much of each cell a box covers."""
    wide, tall = (
        np.diff(np.clip(borders, box[i], box[i + 2])) / np.diff(borders) for i, borders in enumerate((xs, ys))
    )
    return np.outer(tall, wide)


def _crossings(along: Ints, across: Ints, blocks: Ints) -> tuple[Ints, Ints, Ints]:
    """Each edge that a block lies on, and the interval of the band that it takes there."""
    blocks = np.clip(blocks, [along[0], across[0]] * 2, [along[-1], across[-1]] * 2)
    blocks = blocks[(blocks[:, 2] > blocks[:, 0]) & (blocks[:, 3] > blocks[:, 1])]
    first, last = (np.searchsorted(along[1:-1], blocks[:, side], "right") for side in (0, 2))
    low, high = (np.searchsorted(across[1:-1], blocks[:, side], "right") for side in (1, 3))
    block, bands = np.repeat(np.arange(len(blocks)), high - low + 1), spans(low, high - low + 1)
    starts = np.maximum(blocks[block, 1], across[bands]) - across[bands]
    ends = np.minimum(blocks[block, 3], across[bands + 1]) - across[bands]
    counts = np.maximum(last - first, 1)[block] * (ends > starts)  # one within a cell is in the way of the next edge
    return spans(bands * (len(along) - 1) + first[block], counts), np.repeat(starts, counts), np.repeat(ends, counts)
