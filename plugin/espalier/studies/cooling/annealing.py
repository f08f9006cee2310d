"""The cost of a design, and annealing of its branches on a linear model of the temperatures."""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel

_HOT, _COLD = 0.05, 0.001  # temperatures of the schedule, as shares of the objective
_PRESSURE_STEP = 0.02  # the largest share by which one move changes it
_PRESSURE_RANGE = 1.3  # the factor within which temperature is close to linear in 1 / pressure
_MOVE_COST = 0.003  # for a branch that goes as far as it may, so that none moves for nothing


class Pricing(NamedTuple):
    """The limits, with the peak's as a rise over the inlet, and the penalty on the logarithm of each excess."""

    minimises_pumping: bool
    pumping: float
    spread: float
    peak: float
    penalty: float


class Model(NamedTuple):
    """The rise of each block of each die, the logarithm of pumping power, and what changes them."""

    highest: Floats
    lowest: Floats
    by_pressure: Floats  # for a unit step in u, the factor by which the pressure is divided
    by_branch: Floats  # for each branch as it moves on by one crossing, and then each border by one lane
    log_pumping: float
    log_pumping_by_branch: Floats


@kernel(allocates=False)
def cost(pricing: Pricing, pumping: float, spread: float, peak: float) -> float:
    """The logarithm of the objective, plus the penalties."""
    excess = math.log(max(pumping / pricing.pumping, 1.0) * max(spread / pricing.spread, 1.0))
    excess += math.log(max(peak / pricing.peak, 1.0))
    return math.log(pumping if pricing.minimises_pumping else spread) + pricing.penalty * excess


@kernel(allocates=False)
def _cost_after(model: Model, pricing: Pricing, change: Floats, branch: int, move: int, u: float, log: float) -> float:
    spread, peak = 0.0, 0.0
    for die in range(len(change)):
        high, low = -math.inf, math.inf
        for block in range(len(change[die])):
            shift = change[die, block] + move * model.by_branch[branch, die, block]
            shift += (u - 1) * model.by_pressure[die, block]
            high, low = max(high, model.highest[die, block] + shift), min(low, model.lowest[die, block] + shift)
        spread, peak = max(spread, high - low), max(peak, high)
    return cost(pricing, math.exp(log + move * model.log_pumping_by_branch[branch]) / u**2, spread, peak)


@kernel
def anneal(model: Model, pricing: Pricing, least: Ints, most: Ints, chances: Floats) -> tuple[Ints, float]:
    """The best move of each branch within its bounds, and the best u. A row of `chances` has four random numbers.

    Each try costs O(blocks), where a simulation would cost a factorisation.
    """
    moves, change = np.zeros(len(least), np.int64), np.zeros(model.highest.shape)
    u, log, distance, reach = 1.0, model.log_pumping, 0, max(most.max(), -least.min())
    now = _cost_after(model, pricing, change, 0, 0, u, log)
    best, best_moves, best_u = now, moves.copy(), u
    for index in range(len(chances)):
        branch, move = int(chances[index, 0] * len(moves)), int(chances[index, 1] * 2.5) - 1
        move = move if index % 2 else -move
        new_u = u * (1 + _PRESSURE_STEP * (2 * chances[index, 2] - 1) ** 3)
        if not (least[branch] <= moves[branch] + move <= most[branch] and max(new_u, 1 / new_u) < _PRESSURE_RANGE):
            continue
        new_distance = distance + abs(moves[branch] + move) - abs(moves[branch])
        new = _cost_after(model, pricing, change, branch, move, new_u, log) + _MOVE_COST * new_distance / reach
        temperature = _HOT * (_COLD / _HOT) ** (index / len(chances))
        if new - now < -temperature * math.log(1 - chances[index, 3]):
            now, u, distance = new, new_u, new_distance
            moves[branch] += move
            log += move * model.log_pumping_by_branch[branch]
            for die in range(len(change)):
                for block in range(len(change[die])):
                    change[die, block] += move * model.by_branch[branch, die, block]
            if now < best:
                best, best_moves, best_u = now, moves.copy(), u
    return best_moves, best_u
