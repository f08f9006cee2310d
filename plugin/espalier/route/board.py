"""The state of two-dimensional routing: the plane, and every net's tree on it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.core.ragged import offsets_of, spans
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.regions import regions_of
from espalier.route import least_congested, maze, patterns
from espalier.route.plane import Penalties, Pool, Terminals, by_edge, new_plane

# What a g-cell of wire costs in a clock net, in a shallow tree and at most, against 1: such nets detour last.
_CLOCK_WEIGHT = 4.0
_SHALLOW_WEIGHT = 2.0
_MOST_WEIGHT = 4.0
_SOFT_PENALTY = 0.2  # less than on one layer, since several share the wires


class Board:
    """Nets that share a layer range and take one track a wire.

    Attributes:
        order: the nets, clocks first and then in each region from small to large: small ones have the fewest choices.
        shallow: the nets whose trees were chosen for delay, and should keep their shape.
    """

    def __init__(self, grid: Grid, nets: Nets, tracks: Array, soft_capacity: Array | None = None) -> None:
        """`tracks` and `soft_capacity` are shaped like the grid's capacity. `tracks` is 0 outside the nets' layers."""
        self.grid, self.nets = grid, nets
        self.plane = new_plane(grid, tracks, int(nets.lowest[0]))
        if soft_capacity is not None:
            self.plane.soft_capacity[:] = by_edge(grid, np.clip(soft_capacity, 0, tracks))
            self.plane.soft_penalty[:] = _SOFT_PENALTY
        slowing = nets.delay_weights * nets.drive * grid.layers.capacitance[nets.lowest]
        weights = np.where(nets.clock, _CLOCK_WEIGHT, np.minimum(1 + slowing, _MOST_WEIGHT))
        self.terminals = Terminals(nets.offsets, nets.pins.cells, weights)
        starts, counts, end = (np.zeros(size, np.int64) for size in (len(nets), len(nets), 1))
        self.pool = Pool(starts, counts, np.zeros(0, np.int32), np.zeros(0, np.int32), end)
        points, firsts = nets.pins.points, nets.offsets[:-1]
        extents = (np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)).sum(axis=1)
        self.order = np.lexsort((extents, regions_of(grid, nets), ~nets.clock))
        self.shallow = nets.clock.copy()
        self._search = maze.new_search(self.plane)

    @property
    def excess(self) -> Array:
        """By edge, the wires less the capacity."""
        return self.plane.usage - self.plane.capacity

    @property
    def overflow(self) -> int:
        return int(np.maximum(self.excess, 0).sum())

    def trees(self, snapshot: Pool | None = None) -> CellTrees:
        """As they are now, or as they were at a snapshot."""
        pool = snapshot or self.pool
        places = spans(pool.starts, pool.counts)
        return CellTrees(offsets_of(pool.counts), pool.cells[places], pool.back[places])

    def snapshot(self) -> Pool:
        """Cheaper than `trees`, since a stored tree is never written over."""
        return self.pool._replace(starts=self.pool.starts.copy(), counts=self.pool.counts.copy())

    def restore(self, trees: CellTrees) -> None:
        """Replace every net's tree."""
        self._repack(trees)
        self.plane.usage[:] = np.bincount(self.edges_of(trees)[trees.back > 0], minlength=len(self.plane.usage))

    def edges_of(self, trees: CellTrees) -> Ints:
        """The plane's edge above each node."""
        cells, vertical = trees.edges(self.grid)
        return 2 * cells.astype(np.int64) + vertical

    def nets_on(self, edges: Bools) -> Bools:
        """Whether each net crosses any of the marked edges."""
        trees = self.trees()
        return (
            np.bincount(trees.node_nets[edges[self.edges_of(trees)] & (trees.back > 0)], minlength=len(self.nets)) > 0
        )

    def mark_shallow(self, shallow: Bools) -> None:
        self.shallow |= shallow
        np.maximum(self.terminals.weights, _SHALLOW_WEIGHT * shallow, out=self.terminals.weights)

    def embed(self, skeletons: patterns.Skeletons, penalties: Penalties, order: Ints) -> None:
        """Lay these nets' Steiner trees afresh."""
        self.run(patterns.embed_nets, penalties, (skeletons, patterns.new_tables(skeletons)), order)

    def reroute(self, penalties: Penalties, order: Ints, margin: int, every_branch: bool = False) -> None:
        """Search within `margin` cells for a better way for each branch that overflows, or for every one."""
        maze.aim(self._search, margin, every_branch)
        self.run(maze.reroute_nets, penalties, self._search, order)

    def reshape(self, penalties: Penalties, order: Ints) -> None:
        """Give each small net that overflows the least congested of its shortest trees, unless it must be shallow."""
        sizes = np.diff(self.nets.offsets)
        small = (sizes > 2) & (sizes <= least_congested.MOST_PINS) & ~self.shallow
        self.run(least_congested.reshape_nets, penalties, 0, order[small[order]])

    def run(self, work: Callable[..., int], penalties: Penalties, state: Any, order: Ints) -> None:
        """Call a kernel that stores new trees for these nets, and make room whenever it stops short."""
        penalties, order = Penalties(*map(float, penalties)), np.ascontiguousarray(order)
        while len(order := order[work(self.plane, self.pool, self.terminals, penalties, state, order) :]):
            self._repack(self.trees())

    def _repack(self, trees: CellTrees) -> None:
        room = np.zeros(2 * (len(trees.cells) + self.grid.cell_count + len(self.terminals.cells)), np.int32)
        cells, back = (np.concatenate([values, room], dtype=np.int32) for values in (trees.cells, trees.back))
        self.pool = Pool(trees.offsets[:-1].copy(), np.diff(trees.offsets), cells, back, trees.offsets[-1:].copy())
