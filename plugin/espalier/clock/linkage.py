"""The Dim Sum topology: complete linkage under Manhattan distance (Chen's thesis, Algorithm 4.1)."""

import numpy as np

from espalier.clock.medians import median_leaves
from espalier.clock.nearest import build_index, cheapest_partner, pair_cost, refresh
from espalier.clock.refinement import refined
from espalier.clock.tilted import node_boxes, tilt
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


def dim_sum_merges(sinks: Floats, *, refine: bool = True) -> Ints:
    """Keep merging the two clusters whose union has the least diameter; then, with `refine`, improve on that."""
    count = len(sinks)
    leaves = median_leaves(tilt(sinks))
    # Sinks are renumbered along the leaves, so that neighbours on the chip are neighbours in memory.
    order = leaves[leaves >= 0]
    leaves[leaves >= 0] = np.arange(count)
    boxes = node_boxes(sinks[order])
    merges = np.empty((count - 1, 2), np.int64)
    _link(build_index(leaves, boxes), leaves, merges, np.empty(count, np.int64), np.empty(64, np.int64))
    if refine:
        merges = refined(boxes, merges)
    return np.concatenate((order, np.arange(count, 2 * count - 1)))[merges]


@kernel(allocates=False)
def _link(index: Floats, nodes: Ints, merges: Ints, chain: Ints, stack: Ints) -> None:
    """Follow cheapest partners until two choose each other. Merging never makes a partner cheaper, so that is exact."""
    width, length, made, start = len(nodes), 0, 0, -1
    while made < len(merges):
        if length == 0:
            start = (start + 1) % width  # sweeping on, and not starting over, keeps ties balanced
            if nodes[start] >= 0:
                chain[0], length = width + start, 1
            continue
        last = chain[length - 1]
        limit = pair_cost(index, last, chain[length - 2], False) if length > 1 else np.inf
        partner = cheapest_partner(index, last, limit, False, stack)
        if partner >= 0:
            chain[length], length = partner, length + 1
            continue
        kept, gone = min(last, chain[length - 2]), max(last, chain[length - 2])
        merges[made, 0], merges[made, 1] = nodes[kept - width], nodes[gone - width]
        nodes[kept - width], nodes[gone - width] = len(merges) + 1 + made, -1
        for side in range(4):
            index[kept, side], index[gone, side] = max(index[kept, side], index[gone, side]), np.inf
        refresh(index, kept)
        refresh(index, gone)
        length, made = length - 2, made + 1
