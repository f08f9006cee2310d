"""From pins, trees and RC values to what the Elmore kernels take, and back."""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree
from espalier.steiner.branches import Branches
from espalier.steiner.elmore_state import ABSENT, Net, State, new_state


def scaled_rc(pins: Array, rc: RC | None, root: int = 0) -> RC:
    """The same values in units that keep delays near 1, so that no search meets overflow or underflow."""
    rc, span = as_rc(rc), float(np.ptp(pins, axis=0).sum()) or 1.0
    loads = rc.point_loads(len(pins), len(pins), root)
    driver, resistance = _scaled(np.array(rc.driver_resistance), rc.wire_resistance, span)
    loads, capacitance = _scaled(loads, rc.wire_capacitance, span)
    return RC(driver_resistance=float(driver), wire_resistance=resistance, wire_capacitance=capacitance, loads=loads)


def _scaled(lumped: Floats, per_length: float, span: float) -> tuple[Floats, float]:
    unit = max(float(lumped.max()), min(per_length * span, 1e300)) or 1.0
    return lumped / unit, per_length / unit


def net_of(pins: Array, rc: RC | None, weights: Floats, *, minimax: bool, size: int = 0) -> Net:
    """The net for a state of `size` points, or else one that grows. Under `minimax` a pin counts if it has weight."""
    rc, size = scaled_rc(pins, rc), size or 2 * len(pins)
    weights = np.pad(weights, (0, size - len(pins)))
    loads, offsets = rc.point_loads(len(pins), size), np.where(weights > 0, 0.0, -np.inf)
    return Net(rc.driver_resistance, rc.wire_resistance, rc.wire_capacitance, loads, weights, offsets, minimax)


def equal_weights(sinks: Ints, pin_count: int) -> Floats:
    """1 at each of `sinks`, and 0 at the other pins."""
    return np.bincount(sinks, minlength=pin_count).astype(np.float64)


def bare_driver(pins: Array) -> State:
    """The state that growth starts from."""
    parents = np.full(2 * len(pins), ABSENT)
    parents[0] = -1
    return new_state(np.tile(as_floats(pins, pins), (2, 1)), parents)


def as_floats(points: Array, pins: Array) -> Floats:
    """Points as the kernels take them. Integers are measured from the driver, which keeps large ones exact."""
    return (points - pins[0]).astype(np.float64) if pins.dtype.kind == "i" else points.astype(np.float64)


def grown_tree(pins: Array, state: State) -> Tree:
    """The tree that a state holds, without its needless Steiner points."""
    points = state.points.astype(np.int64) + pins[0] if pins.dtype.kind == "i" else state.points
    return Branches(Tree(points, np.maximum(state.parents, -1), len(pins))).tree()
