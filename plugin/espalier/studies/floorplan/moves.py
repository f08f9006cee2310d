"""The random changes that annealing tries."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.core.kernel import kernel
from espalier.studies.floorplan.b_star_tree import BLOCK, move_in_tree
from espalier.studies.floorplan.packing import TOUCHING, Packing, exchange, index_of
from espalier.studies.floorplan.sequence_pair import SECOND, move_in_pair, shift, swap_in_pair

# Where each kind of move ends in the unit interval. Small changes of shape are the ones that succeed when cold.
_RESHAPE, _SWAP, _SHIFT = 0.4, 0.7, 0.87
_LEAST_STRETCH, _MOST_STRETCH = 0.005, 0.5  # of a soft block's width


class Shapes(NamedTuple):
    """The blocks, in order of area after any that is pinned."""

    areas: Floats
    widths: Floats  # the least and the greatest, which differ for a soft block
    halos: Floats
    rotates: Bools
    pinned: int  # 1 if block 0 must stay at the origin
    is_tree: bool


@kernel(allocates=False)
def perturb(packing: Packing, shapes: Shapes) -> None:
    """Change a packed floorplan a little. It must then be packed again."""
    count, kind = len(shapes.areas), np.random.random()
    block = np.random.randint(shapes.pinned, count)
    if kind < _RESHAPE and shapes.widths[block, 0] < shapes.widths[block, 1]:
        _reshape(packing, shapes, block)
    elif kind < _RESHAPE and shapes.rotates[block]:
        packing.sizes[block, 0], packing.sizes[block, 1] = packing.sizes[block, 1], packing.sizes[block, 0]
    elif kind < _SWAP:
        _swap(packing, shapes, block, _near(block, shapes.pinned, count))
    elif kind < _SHIFT and not shapes.is_tree:
        row = np.random.randint(0, 2)
        here = index_of(packing.code, row, block)
        start = shapes.pinned if row == SECOND else 0
        shift(packing.code, row, here, _near(here, start, count))
    else:
        _move(packing, shapes, block, np.random.randint(0, count))


@kernel(allocates=False)
def _move(packing: Packing, shapes: Shapes, block: int, host: int) -> None:
    on_top = np.random.random() < 0.5
    if block != host and shapes.is_tree:
        move_in_tree(packing.code, block, host, on_top)
    elif block != host:
        move_in_pair(packing.code, block, host, on_top)


@kernel(allocates=False)
def _near(index: int, start: int, stop: int) -> int:
    """Another index in the range, at a distance whose logarithm is uniform."""
    distance = int((stop - start) ** np.random.random())
    other = index + distance if np.random.random() < 0.5 else index - distance
    return other if start <= other < stop else np.random.randint(start, stop)


@kernel(allocates=False)
def _swap(packing: Packing, shapes: Shapes, one: int, other: int) -> None:
    """Soft blocks also take each other's width or height, so that those of like area hardly disturb the rest."""
    if shapes.is_tree:
        exchange(packing.code, BLOCK, one, other)
    else:
        swap_in_pair(packing.code, one, other)
    axis = np.random.randint(0, 2)
    size, other_size = packing.sizes[one, axis], packing.sizes[other, axis]
    _resize(packing, shapes, one, axis, other_size)
    _resize(packing, shapes, other, axis, size)


@kernel(allocates=False)
def _reshape(packing: Packing, shapes: Shapes, block: int) -> None:
    """Stretch a soft block at random, or until its edge lines up with the next edge of another."""
    axis, sign = np.random.randint(0, 2), 1.0 if np.random.random() < 0.5 else -1.0
    size = packing.sizes[block, axis]
    change = size * _LEAST_STRETCH * (_MOST_STRETCH / _LEAST_STRETCH) ** np.random.random()
    if np.random.random() < 0.5:
        change = size * _MOST_STRETCH
        for other in range(len(packing.boxes)):
            distance = sign * (packing.boxes[other, axis + 2] - packing.boxes[block, axis + 2])
            if TOUCHING < distance < change:
                change = distance
    _resize(packing, shapes, block, axis, size + sign * change)


@kernel(allocates=False)
def _resize(packing: Packing, shapes: Shapes, block: int, axis: int, size: float) -> None:
    """Bring a soft block's width or height as near to `size` as its limits allow."""
    least, most, halos = shapes.widths[block, 0], shapes.widths[block, 1], 2 * shapes.halos[block]
    if least < most:
        inner = max(size - halos, TOUCHING)
        width = min(max(shapes.areas[block] / inner if axis else inner, least), most)
        packing.sizes[block, 0], packing.sizes[block, 1] = width + halos, shapes.areas[block] / width + halos
