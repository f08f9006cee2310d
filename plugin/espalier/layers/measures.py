"""Figures of a sink that an objective may hold to a limit: its delay, and its slew by two models."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats
from espalier.core.elmore import sum_below, sum_from_root
from espalier.layers.delay import Sensitivity, Wiring

_SLEW_PER_DELAY = math.log(9)  # from 10% to 90% of a step through one pole


class Measure(NamedTuple):
    at_pins: Callable[[Wiring, Array], Floats]
    sensitivity: Callable[[Wiring, Array, Array], Sensitivity]  # of the sum of those figures times multipliers


def added(one: Sensitivity, other: Sensitivity) -> Sensitivity:
    return Sensitivity(*map(np.add, one, other))


def _sink_slews(wiring: Wiring, layers: Array) -> Floats:
    slews = _SLEW_PER_DELAY * wiring.delays(layers)
    slews[wiring.nets.offsets[:-1]] = 0
    return slews


def _loads(wiring: Wiring, layers: Array) -> tuple[Floats, Floats]:
    """By node: the capacitance that its wire charges, and that the vias before it do."""
    unit = wiring.sensitivity(layers, np.zeros(len(wiring.pin_nodes)), np.ones(len(layers)))
    return unit.wire_r, unit.via_r


def _stepwise_slews(wiring: Wiring, layers: Array) -> Floats:
    stack, trees, (wire_loads, via_loads) = wiring.grid.layers, wiring.trees, _loads(wiring, layers)
    ladder = np.append(0, np.cumsum(stack.via_resistance**2))
    via_squares = np.abs(ladder[layers] - ladder[layers[trees.parents]])
    via_squares[trees.offsets[:-1]] = wiring.nets.drive**2
    squares = (stack.resistance[layers] * wire_loads * (trees.back > 0)) ** 2 + via_squares * via_loads**2
    slews = _SLEW_PER_DELAY * np.sqrt(sum_from_root(trees.parents, squares)[wiring.pin_nodes])
    slews[wiring.nets.offsets[:-1]] = 0
    return slews


def _stepwise_sensitivity(wiring: Wiring, layers: Array, multipliers: Floats) -> Sensitivity:
    """The square of a resistance is taken along its chord, since by the tangent a first via would cost nothing."""
    stack, slews, (wire_loads, via_loads) = wiring.grid.layers, _stepwise_slews(wiring, layers), _loads(wiring, layers)
    shares = np.divide(multipliers, 2 * slews, out=np.zeros(len(slews)), where=slews > 0)
    weights = _SLEW_PER_DELAY**2 * sum_below(wiring.trees.parents, wiring.at_nodes(shares))
    wire_chord = stack.resistance.min() + stack.resistance.max()
    via_chord = (stack.via_resistance**2).sum() / (stack.via_resistance.sum() or 1)
    nothing = np.zeros(len(layers))
    return Sensitivity(weights * wire_chord * wire_loads**2, nothing, weights * via_chord * via_loads**2, nothing)


# A sink's Elmore delay times its weight.
WEIGHTED_DELAY = Measure(
    lambda wiring, layers: wiring.nets.pins.delay_weights * wiring.delays(layers),
    lambda wiring, layers, multipliers: wiring.sensitivity(layers, multipliers * wiring.nets.pins.delay_weights),
)
# Bakoglu's metric on the whole path, the driver included.
SLEW = Measure(
    _sink_slews, lambda wiring, layers, multipliers: wiring.sensitivity(layers, _SLEW_PER_DELAY * multipliers)
)
# Liu's 2.5 and 2.6, a root of the sum of squares over the path's vias and g-cells of wire.
# It shrinks as the cells do, so it is only for comparison with the thesis.
STEPWISE_SLEW = Measure(_stepwise_slews, _stepwise_sensitivity)
