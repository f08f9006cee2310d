"""The contest's cost of a routed bus, as the router sees it."""

import numpy as np

from espalier.bus.march.paths import Path, Prices
from espalier.bus.march.shapes import filed
from espalier.bus.march.space import PITCH, WIDTH
from espalier.core.arrays import Ints
from espalier.model.bus_problem import BusProblem, TrackBus


def bus_prices(problem: BusProblem, bus: TrackBus, clash: float, pins: Ints, soft: Ints) -> Prices:
    weights, sides = problem.weights, bus.pins[..., 3:].max(axis=1) - bus.pins[..., 1:3].min(axis=1)
    half_perimeters, segment = np.maximum(sides.sum(axis=1), 1), weights.segments / (bus.pins.shape[1] + 1)
    lengths, skew = weights.length / len(bus.pins) / half_perimeters, weights.skew / half_perimeters.mean()
    return Prices(
        lengths, float(segment), float(weights.compactness), float(skew), float(clash), pins, filed(soft), True
    )


def tree_cost(rules: Ints, prices: Prices, paths: list[Path]) -> float:
    lengths = np.sum([np.abs(path.at[2:] - path.at[:-2]).sum(axis=0) for path in paths], axis=0)
    layers = np.concatenate([path.layers[1:-1] for path in paths])
    widths = np.concatenate([np.ptp(path.at[1:-1], axis=1) for path in paths]) + rules[layers, WIDTH]
    compactness = (widths / ((len(lengths) - 1) * rules[layers, PITCH] + rules[layers, WIDTH])).mean()
    shape = prices.segment * len(layers) + prices.compactness * compactness
    return float((lengths * prices.lengths).sum() + shape + prices.skew * np.ptp(lengths))
