"""A binary heap of integers by float key, for kernels. Setting `size[0]` to 0 empties it."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel


class Heap(NamedTuple):
    keys: Floats
    items: Ints
    size: Ints


def new_heap(capacity: int) -> Heap:
    """An empty heap. The caller must never push more than `capacity` items onto it."""
    return Heap(np.empty(capacity), np.empty(capacity, np.int64), np.zeros(1, np.int64))


@kernel(allocates=False)
def push(heap: Heap, key: float, item: int) -> None:
    place = heap.size[0]
    heap.size[0] += 1
    while place and heap.keys[(place - 1) >> 1] >= key:
        parent = (place - 1) >> 1
        heap.keys[place], heap.items[place] = heap.keys[parent], heap.items[parent]
        place = parent
    heap.keys[place], heap.items[place] = key, item


@kernel(allocates=False)
def pop(heap: Heap) -> tuple[float, int]:
    """Remove and return the least key and its item."""
    least = heap.keys[0], heap.items[0]
    heap.size[0] -= 1
    size, place = heap.size[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if heap.keys[child] >= heap.keys[size]:
            break
        heap.keys[place], heap.items[place] = heap.keys[child], heap.items[child]
        place = child
    heap.keys[place], heap.items[place] = heap.keys[size], heap.items[size]
    return least
