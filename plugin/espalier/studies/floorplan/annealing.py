"""Simulated annealing of a sequence pair or a B*-tree. It finds good floorplans, and guarantees none.

    cost = w_area * ln(area) + w_outline * ln(the outline grown to hold the blocks, over the outline)
         + w_wire * ln(wire) + w_noise * ln(noise) + w_violation * (preferences not held)

Logarithms need no reference values, unlike Cho's Eq. 2.7: each weight is the share of area that is worth paying.
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.kernel import kernel
from espalier.studies.floorplan.b_star_tree import held_by_tree, pack_tree
from espalier.studies.floorplan.coupling import Coupling, total_noise
from espalier.studies.floorplan.moves import Shapes, perturb
from espalier.studies.floorplan.packing import TOUCHING, Packing, Scratch, copy_packing
from espalier.studies.floorplan.sequence_pair import held_by_pair, pack_pair

MOST_ASPECT = 2.0  # of the whole. A single row of blocks would be both tight and quiet, and no chip.
_TINY = 1e-300  # keeps a logarithm finite


class Wires(NamedTuple):
    """Net i joins the centres of the boxes `pins[offsets[i]:offsets[i + 1]]`, and counts `counts[i]` times."""

    offsets: Ints
    pins: Ints
    counts: Floats


class Weights(NamedTuple):
    area: float
    outline: float
    wire: float
    noise: float
    violation: float


class Goal(NamedTuple):
    """What a floorplan costs."""

    weights: Weights
    outline: Floats  # width and height, which are infinite if there is none
    obstacles: Floats
    boxes: Floats  # of the blocks without their halos, and then of whatever stays where it is
    wires: Wires
    coupling: Coupling
    prefers: Bools
    is_framed: bool  # the last two boxes follow the right and the top side of the floorplan


class Schedule(NamedTuple):
    moves: int
    hot: float
    cold: float
    seed: int


def anneal(start: Packing, shapes: Shapes, goal: Goal, schedule: Schedule) -> Packing:
    """The cheapest floorplan that was met. Any that fits the outline beats all that do not."""
    trial, kept, best = (Packing(start.code.copy(), start.sizes.copy(), start.boxes.copy()) for _ in range(3))
    length = len(shapes.areas) + 1
    _search(
        (trial, kept, best), shapes, goal, schedule, Scratch(np.zeros((3, length), np.int64), np.zeros((2, length)))
    )
    return best


@kernel(allocates=False)
def _search(
    packings: tuple[Packing, Packing, Packing], shapes: Shapes, goal: Goal, schedule: Schedule, scratch: Scratch
) -> None:
    trial, kept, best = packings
    np.random.seed(schedule.seed)
    temperature, cooling = schedule.hot, (schedule.cold / schedule.hot) ** (1 / max(schedule.moves, 1))
    kept_cost, least = math.inf, (True, math.inf)
    for move in range(schedule.moves + 1):
        if move:
            perturb(trial, shapes)
        overflows, cost = _evaluate(trial, shapes, goal, scratch)
        if cost <= kept_cost or np.random.random() < math.exp((kept_cost - cost) / temperature):
            kept_cost = cost
            copy_packing(trial, kept)
            if (overflows, cost) < least:
                least = (overflows, cost)
                copy_packing(trial, best)
        else:
            copy_packing(kept, trial)
        temperature *= cooling


@kernel(allocates=False)
def _evaluate(packing: Packing, shapes: Shapes, goal: Goal, scratch: Scratch) -> tuple[bool, float]:
    """Pack the blocks. Return whether they overflow the outline, and the cost but for a constant."""
    if shapes.is_tree:
        pack_tree(packing, goal.obstacles, scratch)
    else:
        pack_pair(packing, goal.obstacles, scratch)
    weights, width, height = goal.weights, 0.0, 0.0
    for block in range(len(packing.boxes)):
        width, height = max(width, packing.boxes[block, 2]), max(height, packing.boxes[block, 3])
    area = max(width, height / MOST_ASPECT) * max(height, width / MOST_ASPECT)
    excess = max((width - TOUCHING) / goal.outline[0], 1.0) * max((height - TOUCHING) / goal.outline[1], 1.0)
    cost = weights.area * math.log(area) + weights.outline * math.log(excess)
    if weights.wire or weights.noise:
        _strip_halos(packing.boxes, shapes.halos, goal.boxes)
    if goal.is_framed:
        _frame(goal.boxes, width, height)
    if weights.wire:
        cost += weights.wire * math.log(wire_length(goal.boxes, goal.wires) + _TINY)
    if weights.noise:
        cost += weights.noise * math.log(total_noise(goal.boxes, goal.coupling) + _TINY)
    if weights.violation and shapes.is_tree:
        cost -= weights.violation * held_by_tree(packing, goal.prefers)
    elif weights.violation:
        cost -= weights.violation * held_by_pair(packing.code, goal.prefers, scratch)
    return excess > 1, cost


@kernel(allocates=False)
def _strip_halos(outer: Floats, halos: Floats, inner: Floats) -> None:
    for block in range(len(outer)):
        for axis in range(2):
            inner[block, axis] = outer[block, axis] + halos[block]
            inner[block, axis + 2] = outer[block, axis + 2] - halos[block]


@kernel(allocates=False)
def _frame(boxes: Floats, width: float, height: float) -> None:
    boxes[-2, 0], boxes[-2, 2], boxes[-2, 3] = width, 2 * width, height
    boxes[-1, 1], boxes[-1, 3], boxes[-1, 2] = height, 2 * height, width


@kernel(allocates=False)
def wire_length(boxes: Floats, wires: Wires) -> float:
    """The sum of the nets' half perimeters."""
    total = 0.0
    for net, count in enumerate(wires.counts):
        for axis in range(2):
            low, high = math.inf, -math.inf
            for at in range(wires.offsets[net], wires.offsets[net + 1]):
                centre = (boxes[wires.pins[at], axis] + boxes[wires.pins[at], axis + 2]) / 2
                low, high = min(low, centre), max(high, centre)
            total += count * (high - low)
    return total
