"""Route one bus among given shapes: a path between two groups of pins, then a branch from each other group."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.bus.march.assignment import assign_tracks
from espalier.bus.march.costs import bus_weights, dilution, tree_cost
from espalier.bus.march.frontline import Search
from espalier.bus.march.grid import draw_grid
from espalier.bus.march.likeness import is_mismatched, runs_through, touch_alike
from espalier.bus.march.paths import CostWeights, Path, path_cost, wire_shapes
from espalier.bus.march.ports import Access, Port, pin_ports, straight_paths, tree_ports
from espalier.bus.march.shapes import by_start, clashes_of_each, joined
from espalier.bus.march.space import Space, without
from espalier.bus.march.vias import as_wires, landings
from espalier.core.arrays import Ints
from espalier.model.bus_problem import BusProblem, TrackBus


class Tree(NamedTuple):
    """A routed bus: its metal, its routing cost, the penalty for any mismatch, and the clashes among its own bits."""

    paths: list[Path]
    rules: Ints
    shapes: Ints
    cost: float
    mismatch: float
    clashes: int


class Surroundings(NamedTuple):
    """`space` keeps clear of the `hard` shapes. Wires may clash with the `soft` ones, at the cost `clash`.

    `clean` is the part of the space that pins are left by, if they can be.
    """

    space: Space
    clean: Space
    hard: list[Ints]
    soft: Ints
    clash: float


@dataclass
class TreeBuilder:
    problem: BusProblem
    bus: TrackBus
    pins: Ints
    around: Surroundings
    beam: int
    random: np.random.Generator

    def build(self) -> Tree | None:
        first, second, *others = self._order()
        space, rules = self.around.space, self.around.space.rules
        weights = bus_weights(self.problem, self.bus, self.around.clash, self.pins, self.around.soft)
        access = Access(self.problem, space, self.around.clean, [*self.around.hard, self.around.soft])
        paths: list[Path] = []
        parts: list[Ints] = []
        for group in [first, *others]:
            if paths and runs_through(as_wires(rules, paths), self.bus.pins[:, group]):
                continue
            if paths:
                left, clean = (without(each, by_start(parts[-1])) for each in (access.space, access.clean))
                access = Access(self.problem, left, clean, [*access.shapes, parts[-1]])
                to_tree = weights._replace(ends_on_pins=False)
                path = self._search(access, to_tree, group, tree_ports(space, paths), paths)
            else:
                path = self._straight(access, weights, group, second)
                path = path or self._search(access, weights, group, pin_ports(access, self.bus.pins[:, second]), paths)
            if path is None:
                return None
            parts.append(joined([wire_shapes(rules, path), landings(rules, path, not paths)]))
            paths.append(path)
        shapes = joined(parts)
        clashes = clashes_of_each(shapes, shapes).sum() // 2 + clashes_of_each(self.pins, shapes).sum()
        return Tree(paths, rules, shapes, tree_cost(rules, weights, paths), self._mismatch(paths), int(clashes))

    def _order(self) -> list[int]:
        """The two groups farthest apart make the trunk, in most tries."""
        middles = self.bus.pins[..., 1:3].mean(axis=0)
        apart = np.abs(middles[:, None] - middles).sum(axis=2) + 1
        np.fill_diagonal(apart, 0)
        ends = divmod(int((apart * self.random.uniform(0.6, 1, apart.shape)).argmax()), len(apart))
        return [*ends, *(int(group) for group in self.random.permutation(len(apart)) if group not in ends)]

    def _straight(self, access: Access, weights: CostWeights, one: int, other: int) -> Path | None:
        for path, clashes in straight_paths(access, self.bus.pins[:, one], self.bus.pins[:, other]):
            rules = access.space.rules
            if not clashes and path_cost(rules, weights._replace(clash=np.inf), path) < np.inf:
                return path
        return None

    def _search(
        self, access: Access, weights: CostWeights, group: int, goals: list[Port], earlier: list[Path]
    ) -> Path | None:
        space, sources = access.space, pin_ports(access, self.bus.pins[:, group])
        if not sources or not goals:
            return None
        grid = draw_grid(space, sources + goals, min(8 + self.beam, 96), self.problem.stacked_vias, self.random)
        best, least = None, np.inf
        found = list(Search(space, weights, grid, sources, goals, self.beam, self.random).paths())
        fewest = min((len(each.path.layers) - 2 for each in found), default=0)
        for path, access_cost, windows in found:
            cost = access_cost + assign_tracks(space, weights, path, windows) + self._mismatch([*earlier, path])
            cost += weights.compactness * dilution(space.rules, [path], fewest)
            if cost < least and touch_alike(as_wires(space.rules, [*earlier, path]), self.bus.pins):
                best, least = path, cost
        return best

    def _mismatch(self, paths: list[Path]) -> float:
        weight = self.problem.weights.mismatch
        return weight if weight and is_mismatched(as_wires(self.around.space.rules, paths)) else 0.0
