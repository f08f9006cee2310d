"""TACO: moving the merging points of a zero-skew tree so that it has little skew both cold and hot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.analysis.temperature import RESISTANCE_COEFFICIENT, UNIFORM_CELSIUS, TemperatureMap
from espalier.clock.thermal_trace import Adjuster
from espalier.clock.thermal_wire import Heat, edge_excess, heat_of
from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.core.inputs import as_amount, as_points, per_point
from espalier.core.tree import Tree, sum_below, sum_from_root

MAX_SINKS = 200_000
_CLOSURE_ROUNDS = 10
_CLOSED = 0.02  # rounds end when a tree's own map adds no more than this to the skew that it was built for
_PRICES = (1, 4, 16)  # the percent of skew that a percent of wire must buy; each is tried
_SHIFTS = (1, 0.75, 0.5, 0.25)  # of the wanted one; a smaller is tried only if the larger takes too much wire


@dataclass(frozen=True)
class _Circuit:
    resistance: float
    capacitance: float
    loads: Floats
    delays: Floats

    def arrivals(self, tree: Tree, heat: Heat) -> tuple[Floats, Floats]:
        """The uniform and the hot delay to each sink, and beyond it."""
        wires, count = tree.edge_lengths.astype(np.float64), tree.pin_count
        ohms, farads = self.resistance * wires, self.capacitance * wires
        below = sum_below(tree.parents, farads + np.pad(self.loads, (0, len(wires) - count))) - farads
        mean, weighted = edge_excess(heat, as_points(tree.points, "the tree's points"), tree.parents).T
        uniform = sum_from_root(tree.parents, ohms * (below + farads / 2))[:count] + self.delays
        return uniform, uniform + sum_from_root(tree.parents, ohms * (below * mean + farads * weighted))[:count]

    def skew(self, tree: Tree, heat: Heat, balance: float) -> float:
        """The worse of the two skews, weighted so that they count alike where they are shared out as `balance` asks."""
        uniform, hot = self.arrivals(tree, heat)
        return max(balance * np.ptp(uniform), (1 - balance) * np.ptp(hot))


def hot_delays(
    tree: Tree,
    temperature: TemperatureMap,
    *,
    resistance: float,
    capacitance: float,
    loads: ArrayLike | None = None,
    uniform: float = UNIFORM_CELSIUS,
    coefficient: float = RESISTANCE_COEFFICIENT,
) -> Floats:
    """The Elmore delay from the root to each pin under a temperature map. The arguments are those of `taco`.

    An edge that is neither horizontal nor vertical is taken to leave its parent along x and to bend once.
    """
    circuit = _circuit(tree, resistance, capacitance, loads, None)
    return circuit.arrivals(tree, _heat(temperature, uniform, coefficient))[1]


def taco(
    tree: Tree,
    temperature: TemperatureMap | Callable[[Tree], TemperatureMap],
    *,
    resistance: float,
    capacitance: float,
    loads: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    uniform: float = UNIFORM_CELSIUS,
    coefficient: float = RESISTANCE_COEFFICIENT,
    balance: float = 0.5,
    extra_wire: float = 0.01,
) -> Tree:
    """Lower the worse of a tree's uniform and hot skew, keeping its sinks and topology (Cho, section 2.2). O(n).

    Args:
        tree: a binary tree whose leaves are its sinks, at most 200,000, such as `dme` gives under Elmore delay.
        temperature: the worst-case map, in the tree's unit of length. Where the tree's own power heats the die, give
            a function from a tree to its map: the two are then worked out in turn, for at most ten rounds.
        resistance: of a unit length of wire at the uniform temperature.
        capacitance: of a unit length of wire.
        loads: each sink's capacitance, or one for all.
        delays: the delay that lies beyond each sink, as in `dme`.
        uniform: the temperature, in Celsius, of the whole die in its other state.
        coefficient: resistance goes as 1 + coefficient * Celsius.
        balance: Cho's K, the share of the skew that is left to the hot state: 0.5 makes both equal, 0 leaves it none.
        extra_wire: the most wire to add, as a share of the tree's. The way from the old root to the new counts.

    Returns:
        The new tree, in which each bend is a point of its own since delay depends on it; or `tree` itself, if no
        better one is found.
    """
    circuit = _circuit(tree, resistance, capacitance, loads, delays)
    if as_amount(balance, "balance") > 1:
        raise InputError(f"balance must be from 0 to 1, not {balance}")
    limit = tree.length * (1 + as_amount(extra_wire, "extra_wire") + 1e-12)
    if tree.pin_count > MAX_SINKS:
        raise InputError(f"taco takes at most {MAX_SINKS:,} sinks, not {tree.pin_count:,}; give it the top of the tree")
    adjuster = Adjuster(tree, circuit.resistance, circuit.capacitance, circuit.loads, circuit.delays)

    def judged(candidate: Tree) -> tuple[float, Heat]:
        heat = _heat(temperature(candidate) if callable(temperature) else temperature, uniform, coefficient)
        return circuit.skew(candidate, heat, balance), heat

    best, (least, heat) = tree, judged(tree)
    rounding = 1e-8 * np.abs(circuit.arrivals(tree, heat)[0]).max()
    for _ in range(_CLOSURE_ROUNDS):
        if least <= rounding or tree.pin_count < 2:
            break
        skew_per_wire = 2 * least / max(tree.length, 1e-300)
        for shift in _SHIFTS:
            found = (adjuster.best(heat, shift * (1 - balance), price * skew_per_wire, limit) for price in _PRICES)
            if trials := [trial for trial in found if trial is not None]:
                break
        trial = min(trials, key=lambda trial: circuit.skew(trial, heat, balance), default=best)
        skew, own_heat = judged(trial)
        if skew < least - rounding:
            best, least = trial, skew
        if skew <= (1 + _CLOSED) * circuit.skew(trial, heat, balance):
            break
        heat = own_heat
    return best


def _circuit(
    tree: Tree, resistance: float, capacitance: float, loads: ArrayLike | None, delays: ArrayLike | None
) -> _Circuit:
    if not isinstance(tree, Tree):
        raise InputError(f"tree must be a Tree, such as dme gives, not {type(tree).__name__}")
    return _Circuit(
        as_amount(resistance, "resistance", positive=True),
        as_amount(capacitance, "capacitance", positive=True),
        per_point(loads, tree.pin_count, "loads"),
        per_point(delays, tree.pin_count, "delays", signed=True),
    )


def _heat(temperature: object, uniform: float, coefficient: float) -> Heat:
    if not isinstance(temperature, TemperatureMap):
        raise InputError(f"temperature must be a TemperatureMap, not {type(temperature).__name__}")
    return heat_of(temperature, uniform, coefficient)
