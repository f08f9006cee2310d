"""Route one bus among given shapes: a path between two groups of pins, then a branch from each other group."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.bus.march.assignment import assign_tracks
from espalier.bus.march.frontline import Search
from espalier.bus.march.outlook import Grid, draw_lines, possible_turns, usable_pitches
from espalier.bus.march.paths import Path, Prices, price, wire_shapes
from espalier.bus.march.ports import Access, Port, pin_ports, straight_paths, tree_ports
from espalier.bus.march.prices import bus_prices, tree_cost
from espalier.bus.march.shapes import by_start, clashes_of_each, joined
from espalier.bus.march.space import Space, without
from espalier.bus.march.vias import is_mismatched, landings
from espalier.core.arrays import Ints
from espalier.model.bus_problem import BusProblem, TrackBus


class Tree(NamedTuple):
    """A routed bus: its metal, its routing cost, the price of any mismatch, and the clashes among its own bits."""

    paths: list[Path]
    rules: Ints
    shapes: Ints
    cost: float
    mismatch: float
    clashes: int


class Surroundings(NamedTuple):
    """`space` keeps clear of the `hard` shapes. Wires may clash with the `soft` ones, at the price `clash`.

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
        prices = bus_prices(self.problem, self.bus, self.around.clash, self.pins, self.around.soft)
        access = Access(self.problem, space, self.around.clean, [*self.around.hard, self.around.soft])
        paths: list[Path] = []
        parts: list[Ints] = []
        for group in [first, *others]:
            if paths:
                left, clean = (without(each, by_start(parts[-1])) for each in (access.space, access.clean))
                access = Access(self.problem, left, clean, [*access.shapes, parts[-1]])
                path = self._search(access, prices._replace(ends_on_pins=False), group, tree_ports(space, paths), paths)
            else:
                path = self._straight(access, prices, group, second)
                path = path or self._search(access, prices, group, pin_ports(access, self.bus.pins[:, second]), paths)
            if path is None:
                return None
            parts.append(joined([wire_shapes(rules, path), landings(rules, path, not paths)]))
            paths.append(path)
        shapes = joined(parts)
        clashes = clashes_of_each(shapes, shapes).sum() // 2 + clashes_of_each(self.pins, shapes).sum()
        return Tree(paths, rules, shapes, tree_cost(rules, prices, paths), self._mismatch(paths), int(clashes))

    def _order(self) -> list[int]:
        """The two groups farthest apart make the trunk, in most tries."""
        middles = self.bus.pins[..., 1:3].mean(axis=0)
        apart = np.abs(middles[:, None] - middles).sum(axis=2) + 1
        np.fill_diagonal(apart, 0)
        ends = divmod(int((apart * self.random.uniform(0.6, 1, apart.shape)).argmax()), len(apart))
        return [*ends, *(int(group) for group in self.random.permutation(len(apart)) if group not in ends)]

    def _straight(self, access: Access, prices: Prices, one: int, other: int) -> Path | None:
        for path, clashes in straight_paths(access, self.bus.pins[:, one], self.bus.pins[:, other]):
            rules = access.space.rules
            if not clashes and price(rules, prices._replace(clash=np.inf), path) < np.inf:
                return path
        return None

    def _search(
        self, access: Access, prices: Prices, group: int, goals: list[Port], earlier: list[Path]
    ) -> Path | None:
        space, sources = access.space, pin_ports(access, self.bus.pins[:, group])
        if not sources or not goals:
            return None
        breadths = (usable_pitches(space) * len(self.bus.pins)).astype(np.int64)
        breadth = int(max(breadths[port.layer] for port in sources + goals))
        lines = draw_lines(space, sources + goals, breadth, min(8 + self.beam, 96), self.random)
        grid = Grid(lines, breadths, possible_turns(space, self.problem.stacked_vias))
        found = list(Search(space, prices, grid, sources, goals, self.beam, self.random).paths())
        if not found:
            return None
        costs = [each.toll + assign_tracks(space, prices, each.path, each.windows) for each in found]
        mismatches = [self._mismatch([*earlier, each.path]) for each in found]
        return found[int(np.argmin(np.add(costs, mismatches)))].path

    def _mismatch(self, paths: list[Path]) -> float:
        weight = self.problem.weights.mismatch
        return weight if weight and is_mismatched(self.around.space.rules, paths) else 0.0
