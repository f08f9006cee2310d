"""The arrays that a sequence pair and a B*-tree are packed in."""

from typing import NamedTuple

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

TOUCHING = 1e-9  # um: edges that differ by less have only been rounded differently


class Packing(NamedTuple):
    """Blocks, pushed left and down. Sizes and boxes include the blocks' halos."""

    code: Ints  # the sequence pair or the tree, with a column for each block
    sizes: Floats
    boxes: Floats  # left, bottom, right, top


class Scratch(NamedTuple):
    """Working rows, each one longer than there are blocks."""

    indices: Ints
    lengths: Floats


@kernel(allocates=False)
def put(packing: Packing, block: int, x: float, y: float) -> None:
    packing.boxes[block, 0], packing.boxes[block, 2] = x, x + packing.sizes[block, 0]
    packing.boxes[block, 1], packing.boxes[block, 3] = y, y + packing.sizes[block, 1]


@kernel(allocates=False)
def clear_obstacles(packing: Packing, block: int, obstacles: Floats, may_move_right: bool) -> None:
    """Move a block up or right, whichever is less, until it lies on no obstacle."""
    boxes, at = packing.boxes, 0
    while at < len(obstacles):
        right, up = obstacles[at, 2] - boxes[block, 0], obstacles[at, 3] - boxes[block, 1]
        left, down = boxes[block, 2] - obstacles[at, 0], boxes[block, 3] - obstacles[at, 1]
        if min(right, up, left, down) <= TOUCHING:
            at += 1
            continue
        if may_move_right and right < up:
            put(packing, block, obstacles[at, 2], boxes[block, 1])
        else:
            put(packing, block, boxes[block, 0], obstacles[at, 3])
        at = 0


@kernel(allocates=False)
def index_of(code: Ints, row: int, block: int) -> int:
    at = 0
    while code[row, at] != block:
        at += 1
    return at


@kernel(allocates=False)
def exchange(code: Ints, row: int, one: int, other: int) -> None:
    """Give two blocks each other's places in a row."""
    here, there = index_of(code, row, one), index_of(code, row, other)
    code[row, here], code[row, there] = other, one


@kernel(allocates=False)
def copy_packing(source: Packing, target: Packing) -> None:
    for at in range(source.code.size):
        target.code.flat[at] = source.code.flat[at]
    for at in range(source.sizes.size):
        target.sizes.flat[at] = source.sizes.flat[at]
    for at in range(source.boxes.size):
        target.boxes.flat[at] = source.boxes.flat[at]
