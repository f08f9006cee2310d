"""Batches of nets whose regions do not meet, which threads can route at once: Chen's Algorithm 5.2."""

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.detail.arrays import Problem

_BATCHES = 62  # are filled at a time, with a bit for each in every g-cell
_FULL = (1 << _BATCHES) - 1


def batches_of(problem: Problem, nets: Ints, margin: int) -> list[list[int]]:
    """Each net in turn joins the first batch that has no guide within `margin` g-cells of its own."""
    costs, batches = problem.costs[0], []
    while len(nets):
        taken, chosen = np.zeros((costs.rows, costs.columns), np.int64), np.zeros(len(nets), np.int64)
        _first_fit(problem.tasks, problem.guides, nets, margin, taken, chosen)
        batches += [nets[chosen == bit].tolist() for bit in np.unique(chosen[chosen > 0])]
        nets = nets[chosen == 0]
    return batches


@kernel(allocates=False)
def _first_fit(tasks: Array, guides: Array, nets: Ints, margin: int, taken: Ints, chosen: Ints) -> None:
    for number, net in enumerate(nets):
        used = 0
        for guide in range(tasks[net].first_guide, tasks[net].last_guide):
            _, left, bottom, right, top = guides[guide]
            for row in range(max(bottom - margin, 0), min(top + margin + 1, taken.shape[0])):
                for column in range(max(left - margin, 0), min(right + margin + 1, taken.shape[1])):
                    used |= taken[row, column]
        chosen[number] = bit = ~used & (used + 1) & _FULL
        for guide in range(tasks[net].first_guide, tasks[net].last_guide):
            _, left, bottom, right, top = guides[guide]
            for row in range(bottom, top + 1):
                for column in range(left, right + 1):
                    taken[row, column] |= bit
