"""Agglomeration by least diameter: the Dim Sum topology (Chen's thesis, Algorithm 4.1), and greedy matching.

Neither merging two clusters nor removing them makes any partner cheaper. So two that choose each other may be taken
at once, and the result is that of always taking the cheapest pair of all.
"""

import numpy as np

from espalier.clock.nearest import build_index, grow_chain, refresh, remove
from espalier.clock.refinement import refined
from espalier.clock.tilted import node_boxes
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


def dim_sum_merges(sinks: Floats, *, refine: bool = True) -> Ints:
    """Keep merging the two clusters whose union has the least diameter; then, with `refine`, improve on that."""
    count = len(sinks)
    index, leaves = build_index(sinks)
    # Sinks are renumbered along the leaves, so that neighbours on the chip are neighbours in memory.
    order = leaves[leaves >= 0]
    leaves[leaves >= 0] = np.arange(count)
    merges = np.empty((count - 1, 2), np.int64)
    _link(index, leaves, merges, np.empty(count, np.int64), np.empty(64, np.int64), True)
    if refine:
        merges = refined(node_boxes(sinks[order]), merges)
    return np.concatenate((order, np.arange(count, 2 * count - 1)))[merges]


def greedy_matching(points: Floats) -> Ints:
    """Keep pairing the closest two points that are left."""
    pairs = np.empty((len(points) // 2, 2), np.int64)
    _link(*build_index(points), pairs, np.empty(len(points), np.int64), np.empty(64, np.int64), False)
    return pairs


@kernel(allocates=False)
def _link(index: Floats, nodes: Ints, pairs: Ints, chain: Ints, stack: Ints, merging: bool) -> None:
    width, length, start = len(nodes), 0, -1
    for made in range(len(pairs)):
        while length == 0:
            start = (start + 1) % width  # sweeping on, and not starting over, keeps ties balanced
            if nodes[start] >= 0:
                chain[0], length = width + start, 1
        length = grow_chain(index, chain, length, stack) - 2
        kept, gone = min(chain[length], chain[length + 1]), max(chain[length], chain[length + 1])
        pairs[made, 0], pairs[made, 1] = nodes[kept - width], nodes[gone - width]
        nodes[kept - width], nodes[gone - width] = len(pairs) + 1 + made if merging else -1, -1
        for side in range(4):
            index[kept, side] = max(index[kept, side], index[gone, side]) if merging else np.inf
        refresh(index, kept)
        remove(index, gone)
