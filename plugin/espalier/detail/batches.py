"""Batches of nets whose regions do not meet, which threads can route at once: Chen's Algorithm 5.2."""

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of
from espalier.detail.arrays import Costs, Problem

_BATCHES = 62  # are filled at a time, with a bit for each in every g-cell
_FULL = (1 << _BATCHES) - 1


def batches_of(problem: Problem, nets: Ints) -> list[list[int]]:
    """Each net in turn joins the first batch that has no guide in a g-cell of its own."""
    spans = np.column_stack([problem.tasks["first_guide"][nets], problem.tasks["last_guide"][nets]]).astype(np.int64)
    return _batches(problem.costs[0], nets, spans, problem.guides[:, 1:].copy())


def batches_at(problem: Problem, nets: Ints, markers: dict[int, Array]) -> list[list[int]]:
    """Likewise for a repair, whose region is the g-cells round a net's markers."""
    if not len(nets):
        return []
    costs, parts = problem.costs[0], [markers[net] for net in nets.tolist()]
    offsets, found = offsets_of([len(part) for part in parts]), records.concatenate(parts)
    boxes = np.column_stack([found[side] for side in ("x0", "y0", "x1", "y1")]).astype(np.int64)
    cells = (boxes - (costs.left, costs.bottom) * 2) // ((costs.cell_width, costs.cell_height) * 2) + (-1, -1, 1, 1)
    cells = np.clip(cells, 0, (costs.columns - 1, costs.rows - 1) * 2)
    return _batches(costs, nets, np.column_stack([offsets[:-1], offsets[1:]]), cells)


def filled(batches: list[list[int]], least: int) -> list[list[int]]:
    """The batches, each joined by the next until it has `least` nets. Their regions may then meet.

    A large net meets nearly every other, and alone in its batch it would leave all threads but one idle.
    """
    full: list[list[int]] = []
    for batch in batches:
        if not full or len(full[-1]) >= least:
            full.append([])
        full[-1] += batch
    return full


def _batches(costs: Costs, nets: Ints, spans: Ints, boxes: Ints) -> list[list[int]]:
    batches = []
    while len(nets):
        taken, chosen = np.zeros((costs.rows, costs.columns), np.int64), np.zeros(len(nets), np.int64)
        _first_fit(spans, boxes, taken, chosen)
        batches += [nets[chosen == bit].tolist() for bit in np.unique(chosen[chosen > 0])]
        nets, spans = nets[chosen == 0], spans[chosen == 0]
    return batches


@kernel(allocates=False)
def _first_fit(spans: Ints, boxes: Ints, taken: Ints, chosen: Ints) -> None:
    """Each net has a span of the boxes, which are the first and last column and row of g-cells."""
    for number in range(len(spans)):
        used = 0
        for box in range(spans[number, 0], spans[number, 1]):
            for row in range(boxes[box, 1], boxes[box, 3] + 1):
                for column in range(boxes[box, 0], boxes[box, 2] + 1):
                    used |= taken[row, column]
        chosen[number] = bit = ~used & (used + 1) & _FULL
        for box in range(spans[number, 0], spans[number, 1] if bit else 0):
            for row in range(boxes[box, 1], boxes[box, 3] + 1):
                for column in range(boxes[box, 0], boxes[box, 2] + 1):
                    taken[row, column] |= bit
