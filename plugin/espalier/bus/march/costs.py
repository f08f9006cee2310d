"""The contest's cost of a routed bus, as the router sees it."""

import numpy as np

from espalier.bus.march.paths import CostWeights, Path
from espalier.bus.march.shapes import filed
from espalier.bus.march.space import PITCH, WIDTH
from espalier.core.arrays import Floats, Ints
from espalier.model.bus_problem import BusProblem, TrackBus


def bus_weights(problem: BusProblem, bus: TrackBus, clash: float, pins: Ints, soft: Ints) -> CostWeights:
    contest, sides = problem.weights, bus.pins[..., 3:].max(axis=1) - bus.pins[..., 1:3].min(axis=1)
    half_perimeters, segment = np.maximum(sides.sum(axis=1), 1), contest.segments / (bus.pins.shape[1] + 1)
    lengths, skew = contest.length / len(bus.pins) / half_perimeters, contest.skew / half_perimeters.mean()
    return CostWeights(
        lengths, float(segment), float(contest.compactness), float(skew), float(clash), pins, filed(soft), True
    )


def tree_cost(rules: Ints, weights: CostWeights, paths: list[Path]) -> float:
    lengths = np.sum([np.abs(path.at[2:] - path.at[:-2]).sum(axis=0) for path in paths], axis=0)
    breadths = _breadths(rules, paths)
    shape = weights.segment * len(breadths) + weights.compactness * breadths.mean()
    return float((lengths * weights.lengths).sum() + shape + weights.skew * np.ptp(lengths))


def dilution(rules: Ints, paths: list[Path], needed: int) -> float:
    """How far the segments beyond the `needed` number lower the compactness, which is a mean over the segments.

    The router adds this back, or it would lay tight segments that only thin out the broad ones at the pins.
    """
    breadths = np.sort(_breadths(rules, paths))
    return float(breadths[-needed:].mean() - breadths.mean())


def _breadths(rules: Ints, paths: list[Path]) -> Floats:
    """Of each segment, over that of its wires at the least spacing."""
    layers, bits = np.concatenate([path.layers[1:-1] for path in paths]), paths[0].at.shape[1]
    widths = np.concatenate([np.ptp(path.at[1:-1], axis=1) for path in paths]) + rules[layers, WIDTH]
    return np.asarray(widths / ((bits - 1) * rules[layers, PITCH] + rules[layers, WIDTH]))
