"""The buses as they lie, what they cost together, and the surroundings in which one of them is routed."""

import functools
from enum import IntEnum

import numpy as np

from espalier.bus.march.bus_tree import Surroundings, Tree, TreeBuilder
from espalier.bus.march.costs import dilution
from espalier.bus.march.shapes import BIT, NO_BIT, as_shapes, by_start, clashes_of_each, fixed_shapes, joined
from espalier.bus.march.space import Space, open_space, without
from espalier.core.arrays import Floats, Ints
from espalier.model.bus_problem import BusProblem


class Waivers(IntEnum):
    """Which obstacles, and pins of other buses, a bus may come too close to."""

    NONE = 0
    AT_PINS = 1
    WHERE_BITS_FAN_OUT = 2
    ALL = 3


class Board:
    """`clashes[a, b]` counts those between two buses' wires, and `clashes[a, a]` all the other clashes of bus a."""

    def __init__(self, problem: BusProblem, seed: int) -> None:
        count = len(problem.buses)
        self.problem, self.random = problem, np.random.default_rng(seed)
        self.trees: list[Tree | None] = [None] * count
        self.clashes = np.zeros((count, count), np.int64)
        self.waivers = [Waivers.NONE] * count
        self._needed: dict[int, int] = {}  # the segments of each bus's first tree, which has the chip to itself
        self._fixed = fixed_shapes(problem)
        self._pins = [as_shapes(problem, bus.pins.reshape(-1, 5).astype(np.int64)) for bus in problem.buses]
        self._open = functools.lru_cache(8)(lambda widths: open_space(problem, np.array(widths, np.int64)))
        self._clear = functools.lru_cache(8)(lambda widths: without(self._open(widths), self._fixed))

    def costs(self) -> Floats:
        """Of each bus, with half of each clash that it shares."""
        weights = self.problem.weights
        own = [weights.failure if tree is None else tree.cost + tree.mismatch for tree in self.trees]
        return np.array(own) + weights.spacing * (self.clashes.sum(axis=0) + self.clashes.diagonal()) / 2

    def lay(self, bus: int, tree: Tree | None) -> None:
        self.trees[bus] = tree
        self.clashes[bus] = self.clashes[:, bus] = 0 if tree is None else self.clashes_of(bus, tree)

    def clashes_of(self, bus: int, tree: Tree) -> Ints:
        """The row that a tree would have in `clashes`."""
        others = [(other, each.shapes) for other, each in enumerate(self.trees) if each and other != bus]
        others += [(bus, self._other_pins(bus))]
        owners = np.repeat([owner for owner, _ in others], [len(shapes) for _, shapes in others])
        mine = tree.shapes.copy()
        mine[:, BIT] = NO_BIT
        counts = clashes_of_each(joined([shapes for _, shapes in others]), mine)
        row = np.bincount(owners, counts, len(self.trees)).astype(np.int64)
        row[bus] += tree.clashes + clashes_of_each(self._fixed, mine).sum()
        return row

    def search(self, bus: int, beam: int, may_cross: bool, clash: float) -> Tree | None:
        """A tree that keeps clear of the other buses' wires, or else pays `clash` each time that it does not."""
        wires = [tree.shapes for other, tree in enumerate(self.trees) if tree and other != bus]
        space, fixed, spared = self._among_fixed(bus)
        pins, spared_pins = self._split(bus, self._other_pins(bus))
        hard = by_start(joined([pins, *([] if may_cross else wires)]))
        soft = joined([spared, spared_pins, *(wires if may_cross else [])])
        hard[:, BIT] = soft[:, BIT] = NO_BIT
        space, licensed = without(space, hard), joined([spared, spared_pins])
        clean = without(space, by_start(licensed)) if len(licensed) else space
        around = Surroundings(space, clean, [fixed, hard], soft, clash)
        own = self._pins[bus].copy()
        own[:, BIT] = np.arange(len(own)) // self.problem.buses[bus].pins.shape[1]
        tree = TreeBuilder(self.problem, self.problem.buses[bus], own, around, beam, self.random).build()
        return self._undiluted(bus, tree) if tree else None

    def _undiluted(self, bus: int, tree: Tree) -> Tree:
        needed = self._needed.setdefault(bus, sum(len(path.layers) - 2 for path in tree.paths))
        lost = self.problem.weights.compactness * dilution(tree.rules, tree.paths, needed)
        return tree._replace(cost=tree.cost + lost)

    def _among_fixed(self, bus: int) -> tuple[Space, Ints, Ints]:
        widths = tuple(self.problem.buses[bus].widths.tolist())
        hard, soft = self._split(bus, self._fixed)
        return without(self._open(widths), hard) if len(soft) else self._clear(widths), hard, soft

    def _other_pins(self, bus: int) -> Ints:
        return joined(self._pins[:bus] + self._pins[bus + 1 :])

    def _split(self, bus: int, shapes: Ints) -> tuple[Ints, Ints]:
        """Into those that the bus must keep clear of, and those that its waivers cover."""
        if self.waivers[bus] == Waivers.NONE:
            return shapes, shapes[:0]
        if self.waivers[bus] == Waivers.ALL:
            return shapes[:0], shapes
        pins, layers = self.problem.buses[bus].pins, self.problem.layers
        margin = 2 * int(self.problem.buses[bus].widths.max())
        if self.waivers[bus] == Waivers.WHERE_BITS_FAN_OUT:
            margin = len(pins) * (margin + 2 * max(layer.spacing for layer in layers))
        groups = np.hstack([pins[..., 1:3].min(axis=0) - margin, pins[..., 3:].max(axis=0) + margin])
        boxes = np.array([(layer, *group) for layer in range(len(layers)) for group in groups])
        is_near = clashes_of_each(shapes, as_shapes(self.problem, boxes)) > 0
        return shapes[~is_near], shapes[is_near]
