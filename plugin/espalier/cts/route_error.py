"""How far each pin's latency may be from its estimate, once the wires are drawn and extracted.

Two errors are drawn anew for each net: in its shape, and in its capacitance. Three more are common to the chip: in the
resistance of all wires, and in the capacitance of the trunk's wires and of the leaves'. Those make skew only between
pins that depend on them unequally. To first order the errors add, so a pin's variance takes O(1) from its driver's.
"""

import math

from espalier.core.arrays import Floats
from espalier.core.kernel import kernel
from espalier.cts import params
from espalier.cts.state import SLEW, DriverCell, Node, PinSpec, State, table_value

COMMON_SIGMAS = {"by_resistance": params.RESISTANCE_SIGMA, "by_trunk": params.TRUNK_SIGMA, "by_leaf": params.LEAF_SIGMA}


@kernel(allocates=False)
def shape_error(pins: float, delay: float, is_leaf: bool) -> float:
    """The ps by which a net's shape may move a pin. `delay` is the resistance to its mean pin times its whole load.

    A router strings pins together for least wire, so the more there are, the longer the way to one may be.
    """
    return (params.LEAF_SHAPE_SIGMA if is_leaf else params.TRUNK_SHAPE_SIGMA) * math.sqrt(max(pins - 1, 0.0)) * delay


@kernel(allocates=False)
def measure_net(state: State, driver: Node, resistance: float) -> None:
    """Find the wire's load and the error in shape of a net that has just been estimated."""
    distance, pin_loads = 0.0, 0.0
    for index in range(1, driver.fanout + 1):
        pin = state.nodes[state.points[index].pin]
        distance += abs(pin.x - driver.out_x) + abs(pin.y - driver.out_y)
        pin_loads += pin.capacitance
    to_mean_pin = resistance * distance / max(driver.fanout, 1)
    driver.wire_load = driver.load - pin_loads
    driver.shape_error = shape_error(float(driver.fanout), to_mean_pin * driver.load, driver.sinks > 0)


@kernel(allocates=False)
def measure_cell(driver: Node, cell: DriverCell, edge: int, wire_slew: float) -> None:
    """Find what wire capacitance adds in a cell: that of its own net, and that above it by `wire_slew` at its input."""
    slew, load, bare = driver.slew, driver.load, driver.load - driver.wire_load
    delay = table_value(cell, edge, slew, load)
    driver.wire_load_delay = delay - table_value(cell, edge, slew, bare)
    driver.wire_slew_delay = delay - table_value(cell, edge, slew - wire_slew, load)
    driver.wire_slew = table_value(cell, SLEW, slew, load) - table_value(cell, SLEW, slew, bare)


@kernel(allocates=False)
def inherit_errors(pin: Node, driver: Node, share: float) -> None:
    """Add those of its net to a driver's. A driver whose `share` of the sinks is 1 moves them all alike."""
    by_load, by_slew = (driver.wire_load_delay, driver.wire_slew_delay) if share < 1 else (0.0, 0.0)
    pin.variance = driver.variance + driver.shape_error**2 + (1 - share) * (params.LOAD_SIGMA * by_load) ** 2
    pin.by_resistance = driver.by_resistance + (pin.wire_delay if share < 1 or driver.fanout > 1 else 0.0)
    pin.by_trunk = driver.by_trunk + by_slew + (0.0 if driver.sinks else by_load)
    pin.by_leaf = driver.by_leaf + (by_load if driver.sinks else 0.0)


@kernel(allocates=False)
def pin_variance(pin: Node, spec: PinSpec) -> float:
    """The ps^2 that routing is expected to add to a pin's squared distance from its group's mean."""
    return (
        pin.variance
        + (params.RESISTANCE_SIGMA * (pin.by_resistance - spec.mean_by_resistance)) ** 2
        + (params.TRUNK_SIGMA * (pin.by_trunk - spec.mean_by_trunk)) ** 2
        + (params.LEAF_SIGMA * (pin.by_leaf - spec.mean_by_leaf)) ** 2
    )


def variances(state: State) -> Floats:
    """`pin_variance` for every node."""
    total: Floats = state.nodes["variance"].copy()
    for error, sigma in COMMON_SIGMAS.items():
        total += (sigma * (state.nodes[error] - state.specs[f"mean_{error}"])) ** 2
    return total
