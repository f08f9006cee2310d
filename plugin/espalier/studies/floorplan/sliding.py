"""Spend a floorplan's whitespace on quiet. Packing pushes every block towards the analog corner."""

import math
from itertools import product

import numpy as np

from espalier.core.arrays import Floats
from espalier.studies.floorplan.annealing import Wires, wire_length
from espalier.studies.floorplan.coupling import Coupling, coupling, total_noise
from espalier.studies.floorplan.problem import Box, Problem
from espalier.studies.floorplan.stages import wires_of

_MOST_PASSES = 6
_TINY = 1e-300  # keeps a logarithm finite
_ROUNDING = 1e-6  # um
_LEAST_GAIN = 0.005  # of the cost, which is a logarithm: a pass that gains less is the last


def cost(noise: float, boxes: Floats, wires: Wires, wire_weight: float) -> float:
    wire = wire_length(boxes, wires) if wire_weight else 1.0
    return math.log(max(noise, _TINY)) + wire_weight * math.log(max(wire, _TINY))


def slide(problem: Problem, boxes: Floats, outline: Box, wire_weight: float) -> tuple[float, Floats]:
    """Slide each block along each axis, as far as it can go or half of that, if the noise and the wire cost less.

    A legal floorplan stays legal, and its cost by the coupling model never rises. Returns that cost, and the boxes.
    """
    model, wires, spacing = coupling(problem.injected, problem.thickness), wires_of(problem.nets), problem.spacing()
    obstacles = np.reshape(problem.obstacles, (-1, 4))
    shares = {index: _share(model, index) for index in problem.movable}
    for _ in range(_MOST_PASSES):
        noise = total_noise(boxes, model)
        before = least = cost(noise, boxes, wires, wire_weight)
        for block, axis in product(sorted(shares, key=lambda index: -boxes[index, 2:].sum()), range(2)):
            others, margins = np.vstack([boxes[: len(spacing)], obstacles]), np.zeros(len(spacing) + len(obstacles))
            margins[: len(spacing)] = spacing[block]
            start, elsewhere = boxes, max(noise - total_noise(boxes, shares[block]), 0.0)
            for step in _steps(block, others, margins, outline, problem.blocks[block].halo, axis):
                trial = start.copy()
                trial[block, axis::2] += step
                trial_noise = elsewhere + total_noise(trial, shares[block])
                if (trial_cost := cost(trial_noise, trial, wires, wire_weight)) < least:
                    boxes, noise, least = trial, trial_noise, trial_cost
        if before - least < _LEAST_GAIN:
            break
    return least, boxes


def _share(model: Coupling, block: int) -> Coupling:
    """The pairs that a block is in."""
    is_victim = block in model.victims
    rows, columns = (model.sources == block) | is_victim, (model.victims == block) | (not is_victim)
    table = np.ascontiguousarray(model.injected[np.ix_(rows, columns)])
    return Coupling(model.sources[rows], model.victims[columns], table, model.thickness, table.copy(), model.spans)


def _steps(block: int, boxes: Floats, margins: Floats, outline: Box, halo: float, axis: int) -> list[float]:
    """How far a block might move along an axis, either way."""
    ahead = boxes[:, :2] - boxes[block, 2:] - margins[:, None]
    behind = boxes[block, :2] - boxes[:, 2:] - margins[:, None]
    in_line = np.maximum(ahead, behind)[:, 1 - axis] < -_ROUNDING
    in_line[block] = False
    is_ahead = ahead[:, axis] > behind[:, axis]
    forward = ahead[in_line & is_ahead, axis].min(initial=outline[axis + 2] - halo - boxes[block, axis + 2])
    backward = behind[in_line & ~is_ahead, axis].min(initial=boxes[block, axis] - halo - outline[axis])
    reaches = [sign * room for sign, room in ((1, forward), (-1, backward)) if room > _ROUNDING]
    return [share * reach for reach in reaches for share in (1.0, 0.5)]
