"""The B*-tree. A node's left child lies against its right side, and its right child above it. Node 0 is the root."""

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel
from espalier.studies.floorplan.packing import TOUCHING, Packing, Scratch, clear_obstacles, index_of, put

LEFT, RIGHT, PARENT, BLOCK = range(4)
_NONE = -1
_NEXT, _BEFORE, _STACK = range(3)  # rows of the scratch


def random_tree(count: int, rng: np.random.Generator) -> Ints:
    """A balanced tree that has block 0 at the origin."""
    nodes = np.arange(count)
    children = [np.where(child < count, child, _NONE) for child in (2 * nodes + 1, 2 * nodes + 2)]
    return np.array([*children, (nodes - 1) // 2, [0, *1 + rng.permutation(count - 1)]], np.int64)


@kernel(allocates=False)
def pack_tree(packing: Packing, obstacles: Floats, scratch: Scratch) -> None:
    """Place the blocks depth first, in O(n). The contour is a list of the blocks whose tops are exposed."""
    code, boxes, work = packing.code, packing.boxes, scratch.indices
    head = len(boxes)
    work[_NEXT, head] = _NONE
    work[_STACK, 0], waiting = 0, 1
    while waiting:
        waiting -= 1
        node = work[_STACK, waiting]
        block, parent = code[BLOCK, node], code[PARENT, node]
        x, before = 0.0, head
        if parent != _NONE:
            host = code[BLOCK, parent]
            x, before = (boxes[host, 2], host) if code[LEFT, parent] == node else (boxes[host, 0], work[_BEFORE, host])
        y, after = _rest_on(boxes, work, before, x + packing.sizes[block, 0])
        put(packing, block, x, y)
        if len(obstacles):
            clear_obstacles(packing, block, obstacles, False)
        work[_NEXT, before], work[_BEFORE, block], work[_NEXT, block] = block, before, after
        for side in (RIGHT, LEFT):
            if code[side, node] != _NONE:
                work[_STACK, waiting] = code[side, node]
                waiting += 1


@kernel(allocates=False)
def _rest_on(boxes: Floats, work: Ints, before: int, right: float) -> tuple[float, int]:
    """The contour's greatest height from the end of `before` to `right`, and the first block still exposed after."""
    y, under = 0.0, work[_NEXT, before]
    while under != _NONE:
        y, end = max(y, boxes[under, 3]), boxes[under, 2]
        if end <= right + TOUCHING:
            under = work[_NEXT, under]
        if end >= right - TOUCHING:
            break
    return y, under


@kernel(allocates=False)
def held_by_tree(packing: Packing, prefers: Bools) -> int:
    """How many preferences the tree is sure to keep, where `prefers[a, b]` asks that a be nearer the origin than b.

    By Cho's Theorem 2.1.8, a block is nearer than those in its subtree, unless whitespace lets one sink below it. He
    guesses at that from the total whitespace. The packed heights tell.
    """
    code, boxes, held = packing.code, packing.boxes, 0
    for node in range(1, len(boxes)):
        block, ancestor = code[BLOCK, node], code[PARENT, node]
        while ancestor != _NONE:
            nearer = code[BLOCK, ancestor]
            held += prefers[nearer, block] & (boxes[nearer, 1] <= boxes[block, 1] + TOUCHING)
            ancestor = code[PARENT, ancestor]
    return held


@kernel(allocates=False)
def move_in_tree(code: Ints, block: int, host: int, on_top: bool) -> None:
    """Put a block right of its new host, or on top of it."""
    node = _detach(code, index_of(code, BLOCK, block))
    parent, side = index_of(code, BLOCK, host), RIGHT if on_top else LEFT
    child = code[side, parent]
    code[side, parent], code[PARENT, node] = node, parent
    code[side, node], code[1 - side, node] = child, _NONE
    if child != _NONE:
        code[PARENT, child] = node


@kernel(allocates=False)
def _detach(code: Ints, node: int) -> int:
    """Sink a node's block to a node that can be spliced out. Return that node, which still holds the block."""
    while node == 0 or (code[LEFT, node] != _NONE and code[RIGHT, node] != _NONE):
        side = np.random.randint(0, 2)
        child = code[side, node] if code[side, node] != _NONE else code[1 - side, node]
        code[BLOCK, node], code[BLOCK, child] = code[BLOCK, child], code[BLOCK, node]
        node = child
    parent, child = code[PARENT, node], max(code[LEFT, node], code[RIGHT, node])
    code[LEFT if code[LEFT, parent] == node else RIGHT, parent] = child
    if child != _NONE:
        code[PARENT, child] = parent
    return node
