"""TACO: moving the merging points of a zero-skew tree so that it has little skew both cold and hot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.analysis.temperature import RESISTANCE_COEFFICIENT, UNIFORM_CELSIUS, TemperatureMap, resistance_ratio
from espalier.clock import thermal_search as diamonds
from espalier.clock.agglomeration import children_first
from espalier.clock.embedding import binary_tree
from espalier.clock.thermal_search import Heat, edge_excess
from espalier.core.arrays import Bools, Floats, Ints
from espalier.core.elmore import elmore_delays, sum_below, sum_from_root
from espalier.core.errors import InputError
from espalier.core.inputs import as_number, as_points, per_point
from espalier.core.tree import Tree, as_tree

MAX_SINKS = 200_000
_CLOSURE_ROUNDS = 10
_CLOSED = 0.02  # rounds end when a tree's own map adds no more than this to the skew that it was built for
_WIRE_WEIGHTS = (1, 4, 16)  # the percent of skew that a percent of wire must buy; each is tried
_SHIFTS = (1, 0.75, 0.5, 0.25)  # of the wanted one; a smaller is tried only if the larger takes too much wire

_TOP_NODES = 15  # the merges with most sinks below them, which keep more candidates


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
        loads = np.pad(self.loads, (0, len(wires) - count))
        below = sum_below(tree.parents, farads + loads) - farads
        mean, weighted = edge_excess(heat, as_points(tree.points, "the tree's points"), tree.parents).T
        uniform = elmore_delays(tree.parents, ohms, farads, loads)[:count] + self.delays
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
    balance = as_number(balance, "balance", maximum=1)
    limit = tree.length * (1 + as_number(extra_wire, "extra_wire") + 1e-12)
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
            hot_share = shift * (1 - balance)
            found = (adjuster.best(heat, hot_share, weight * skew_per_wire, limit) for weight in _WIRE_WEIGHTS)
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
    count = as_tree(tree).pin_count
    return _Circuit(
        as_number(resistance, "resistance", positive=True),
        as_number(capacitance, "capacitance", positive=True),
        per_point(loads, count, "loads"),
        per_point(delays, count, "delays", signed=True),
    )


def _heat(temperature: object, uniform: float, coefficient: float) -> Heat:
    if not isinstance(temperature, TemperatureMap):
        raise InputError(f"temperature must be a TemperatureMap, not {type(temperature).__name__}")
    first = temperature.box[:2] + temperature.pitch / 2
    excess = resistance_ratio(temperature.celsius, uniform, coefficient) - 1
    return Heat(excess, *first.tolist(), *temperature.pitch.tolist())


class Adjuster:
    """Searches one tree, as often as asked, and traces the best candidate at the root back down to a tree."""

    def __init__(self, tree: Tree, resistance: float, capacitance: float, loads: Floats, delays: Floats) -> None:
        self._wire, self._loads, self._delays = (resistance, capacitance), loads, delays
        self._merges, self._places = _topology(tree)
        count, parents = tree.pin_count, binary_tree(self._places[:, :2], self._merges).parents
        slots = np.where(np.arange(len(parents)) < count, 1, diamonds.KEPT)
        sizes = sum_below(parents, np.ones(len(parents)))[count:]
        slots[count + np.argsort(sizes, kind="stable")[-_TOP_NODES:]] = diamonds.KEPT_AT_TOP
        self._starts = np.append(0, slots.cumsum())

    def best(self, heat: Heat, hot_share: float, wire_weight: float, limit: float) -> Tree | None:
        """The tree with the least spread in drift whose wire, with the way to the old root, is within `limit`."""
        count, starts = len(self._loads), self._starts
        candidates, scores = np.zeros((starts[-1], diamonds.COLUMNS)), np.full(starts[-1], np.inf)
        candidates[:count, :2], scores[:count] = self._places[:count, :2], 0
        candidates[:count, diamonds.LOAD], candidates[:count, diamonds.DELAY] = self._loads, self._delays
        arrays = self._merges, self._places, starts, candidates, scores, np.zeros(diamonds.COLUMNS)
        diamonds.grow_diamonds(diamonds.Search(*arrays, *self._wire, float(hot_share), float(wire_weight)), heat)

        roots = candidates[starts[-2] :]
        wire = roots[:, diamonds.LENGTH] + np.abs(roots[:, :2] - self._places[-1, :2]).sum(axis=1)
        roots = roots[(wire <= limit) & (scores[starts[-2] :] < np.inf)]
        if not len(roots):
            return None
        spreads = roots[:, diamonds.MOST_DRIFT] - roots[:, diamonds.LEAST_DRIFT]
        return self._traced(candidates, roots[spreads.argmin()])

    def _traced(self, candidates: Floats, root: Floats) -> Tree:
        merges, count, size = self._merges, len(self._loads), len(self._places)
        chosen = np.tile(root, (size, 1))
        for node in range(size - 1, count - 1, -1):
            choices = chosen[node, [diamonds.CHOICE_A, diamonds.CHOICE_B]]
            chosen[merges[node - count]] = candidates[choices.astype(np.int64)]
        wires, x_first = np.zeros(size), np.zeros(size, bool)
        wires[merges] = chosen[count:, [diamonds.WIRE_A, diamonds.WIRE_B]]
        x_first[merges] = chosen[count:, diamonds.BENDS, None].astype(np.int64) & (1, 2) == 0
        return _with_bends(binary_tree(chosen[:, :2], merges, wires), x_first)


def _topology(tree: Tree) -> tuple[Ints, Floats]:
    """A tree's merges without its bends, and the place of each node beside that of its parent."""
    count, size = tree.pin_count, len(tree.parents)
    fanouts = np.bincount(tree.parents[tree.parents >= 0], minlength=size)
    if fanouts[:count].any() or not np.isin(fanouts[count:], (1, 2)).all() or fanouts[tree.root] == 1:
        raise InputError("taco needs a binary tree whose leaves are its sinks; build one with dme or greedy_dme")
    above = np.where(tree.parents < 0, tree.root, tree.parents)
    while (bent := fanouts[above] == 1).any():
        above[bent] = above[above[bent]]
    nodes = np.flatnonzero(fanouts != 1)
    nodes = np.append(nodes[nodes != tree.root], tree.root)
    names = np.zeros(size, np.int64)
    names[nodes] = np.arange(len(nodes))
    merges, rows = children_first(np.argsort(names[above[nodes[:-1]]], kind="stable").reshape(-1, 2))
    nodes[count:] = nodes[count + rows]
    return merges, np.hstack((tree.points[nodes], tree.points[above[nodes]])).astype(np.float64)


def _with_bends(tree: Tree, x_first: Bools) -> Tree:
    """The tree with a point at the corner of each slanted edge. The two legs share what the edge snakes."""
    slanted = np.flatnonzero((tree.points != tree.points[tree.parents]).all(axis=1) & (tree.parents >= 0))
    starts, ends = tree.points[tree.parents[slanted]], tree.points[slanted]
    bends = np.where(np.column_stack((x_first[slanted], ~x_first[slanted])), ends, starts)
    first_legs = tree.edge_lengths[slanted] * np.abs(bends - starts).sum(axis=1) / np.abs(ends - starts).sum(axis=1)
    parents, wires = np.append(tree.parents, tree.parents[slanted]), np.append(tree.edge_lengths, first_legs)
    parents[slanted] = len(tree.points) + np.arange(len(slanted))
    wires[slanted] -= first_legs
    straight = Tree(np.concatenate((tree.points, bends)), parents, tree.pin_count)
    return Tree(straight.points, parents, tree.pin_count, np.maximum(wires, straight.edge_lengths))
