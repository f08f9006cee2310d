"""The sequence pair. A block is left of those that follow it in both sequences, and below those that follow it in the
second alone."""

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel
from espalier.studies.floorplan.packing import Packing, Scratch, clear_obstacles, exchange, index_of, put

FIRST, SECOND = 0, 1


def random_pair(count: int, rng: np.random.Generator) -> Ints:
    """A pair that has block 0 at the origin."""
    return np.array([rng.permutation(count), [0, *1 + rng.permutation(count - 1)]], np.int64)


@kernel(allocates=False)
def pack_pair(packing: Packing, obstacles: Floats, scratch: Scratch) -> None:
    """Place the blocks in O(n log n), with Fenwick trees of the right and the top edges so far."""
    code, count = packing.code, len(packing.sizes)
    ranks, edges = scratch.indices, scratch.lengths
    for at in range(count):
        ranks[FIRST, code[FIRST, at]] = at
        edges[0, at + 1] = edges[1, at + 1] = 0.0
    for at in range(count):
        block = code[SECOND, at]
        before, after = ranks[FIRST, block], count - 1 - ranks[FIRST, block]
        put(packing, block, _greatest(edges, 0, before), _greatest(edges, 1, after))
        if len(obstacles):
            clear_obstacles(packing, block, obstacles, True)
        _raise_to(edges, 0, before + 1, packing.boxes[block, 2])
        _raise_to(edges, 1, after + 1, packing.boxes[block, 3])


@kernel(allocates=False)
def _greatest(trees: Floats, axis: int, upto: int) -> float:
    greatest = 0.0
    while upto:
        greatest = max(greatest, trees[axis, upto])
        upto &= upto - 1
    return greatest


@kernel(allocates=False)
def _raise_to(trees: Floats, axis: int, at: int, edge: float) -> None:
    while at < trees.shape[1]:
        trees[axis, at] = max(trees[axis, at], edge)
        at += at & -at


@kernel(allocates=False)
def held_by_pair(code: Ints, prefers: Bools, scratch: Scratch) -> int:
    """How many preferences the pair is sure to keep, where `prefers[a, b]` asks that a be nearer the origin than b.

    By Cho's Theorem 2.1.3, a is nearer if b follows it in the second sequence, and no block that precedes it there lies
    between the two in the first. So the blocks that a is nearer than form one run round a in the first sequence.
    """
    count, ranks = code.shape[1], scratch.indices
    for at in range(count):
        ranks[SECOND, code[SECOND, at]] = at
    held = 0
    for at in range(count):
        block = code[FIRST, at]
        for step in (-1, 1):
            other = at + step
            while 0 <= other < count and ranks[SECOND, code[FIRST, other]] > ranks[SECOND, block]:
                held += prefers[block, code[FIRST, other]]
                other += step
    return held


@kernel(allocates=False)
def swap_in_pair(code: Ints, one: int, other: int) -> None:
    for row in range(2):
        exchange(code, row, one, other)


@kernel(allocates=False)
def move_in_pair(code: Ints, block: int, host: int, on_top: bool) -> None:
    """Put a block right of its new host, or on top of it."""
    for row in range(2):
        here, there = index_of(code, row, block), index_of(code, row, host)
        follows = row == SECOND or not on_top
        shift(code, row, here, there + follows - (here < there))


@kernel(allocates=False)
def shift(code: Ints, row: int, start: int, end: int) -> None:
    """Move one entry of a sequence, and let those between close up."""
    block, step = code[row, start], 1 if end > start else -1
    for at in range(start, end, step):
        code[row, at] = code[row, at + step]
    code[row, end] = block
