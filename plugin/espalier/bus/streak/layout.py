"""The state of Streak for one class of nets: a tree for each, and which of them are on backbones."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from espalier.bus.streak.corridors import new_search
from espalier.bus.streak.room import Room
from espalier.bus.streak.sketch import new_sketch
from espalier.core.arrays import Array, Bools, Ints
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.route.board import Board
from espalier.route.negotiation import negotiate
from espalier.route.router import lay_trees
from espalier.route.settings import Settings

_FIRST_ROUNDS = 2  # a long way round is found sooner for a whole bundle
_GENTLE_ROUNDS = 4  # of negotiation, in which only the nets that follow no backbone move
_HISTORY_STEP = 1.0  # g-cells of wire, added to the cost of each edge that those rounds leave overfull


class Layout:
    """At first every net is routed alone. That predicts where room is short, and gives each bit a way to fall back on.

    Attributes:
        routed: false for a net that has found no room. The wires of its tree are not counted.
        labels: a number for the backbone that each net follows, or -1. The tracks of those that do are not free.
    """

    def __init__(self, grid: Grid, nets: Nets, tracks: Array, via: float) -> None:
        self.grid, self.nets, self.via = grid, nets, via
        self.routed, self.labels, self._backbones = np.ones(len(nets), bool), np.full(len(nets), -1), 0
        self._is_frozen = False
        self.is_critical = nets.clock | (nets.delay_weights > 0)
        self.sketch, self.search = new_sketch(grid), new_search(grid.cell_count)
        self._board, self._settings = Board(grid, nets, tracks), Settings(via=via)
        capacity = self._board.plane.capacity.astype(np.int64)
        self.room = Room(grid.columns, grid.rows, capacity, capacity.copy(), 0 * capacity, np.zeros(len(capacity)))
        lay_trees(self._board, self._settings)
        negotiate(self._board, replace(self._settings, iterations=_FIRST_ROUNDS))
        self._take_trees(self._board.trees())

    def trees(self, bits: Ints) -> CellTrees:
        nodes = [self._nodes[bit] for bit in bits.tolist()]
        cells, back = np.concatenate([np.zeros((2, 0), np.int32), *nodes], axis=1)
        return CellTrees(offsets_of([tree.shape[1] for tree in nodes]), cells, back)

    def edges(self, trees: CellTrees) -> Ints:
        """That each wire crosses."""
        return self._board.edges_of(trees)[trees.back > 0]

    def lift(self, bits: Ints) -> None:
        """Stop counting the wires of these nets. They keep their trees and labels."""
        self._count(bits, -1)

    def put(self, bits: Ints, trees: CellTrees, fitted: Bools, is_new: bool) -> None:
        """Give lifted nets these trees, and count their wires. The `fitted` follow a new backbone, or their old."""
        self._store(bits, trees)
        self._backbones += 1
        self.labels[bits] = np.where(fitted, self._backbones if is_new else self.labels[bits], -1)
        self.routed[bits] |= fitted
        self._count(bits, 1)

    def fits(self, trees: CellTrees, chosen: Bools) -> bool:
        """Whether the chosen trees have room together."""
        if not chosen.any():
            return True
        edges, wires = np.unique(self.edges(trees)[np.repeat(chosen, trees.lengths)], return_counts=True)
        return bool((wires <= self.room.free[edges]).all())

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        """While in this, bits that are alone cannot be asked to move, so their tracks are not free either."""
        self._recount(frozen=True)
        yield
        self._recount(frozen=False)

    @contextlib.contextmanager
    def unless_overfull(self, bits: Ints) -> Iterator[None]:
        """Undo what is done to these nets if it leaves one of them on an edge with too few tracks."""
        trees, labels, routed = self.trees(bits), self.labels[bits], self.routed[bits]
        yield
        if (self.room.free[self.edges(self.trees(bits[self.routed[bits]]))] < 0).any():
            self.lift(bits)
            self._store(bits, trees)
            self.labels[bits], self.routed[bits] = labels, routed
            self._count(bits, 1)

    def make_way(self, retry: bool = False) -> Bools:
        """Remove overflow: by moving nets that are alone, failing that any, failing that by giving some up.

        Those that were given up before take part only in a `retry`. Returns which nets had to leave their backbones.
        The edges that forced them to grow dearer.
        """
        board, everything, was_fixed = self._board, self._board.order, self.labels >= 0
        self.routed |= retry
        for net in np.flatnonzero(~self.routed):
            self._nodes[net] = self._nodes[net][:, :1]
        before = self.trees(np.arange(len(self.nets)))
        board.restore(before)
        board.plane.history[:], board.order = 0, everything[~was_fixed[everything]]
        negotiate(board, replace(self._settings, iterations=_GENTLE_ROUNDS))
        self.room.history[board.excess > 0] += _HISTORY_STEP
        board.order = everything
        negotiate(board, self._settings)
        after = board.trees()
        alike = np.flatnonzero(was_fixed & (before.lengths == after.lengths))
        old, new = before.take(alike), after.take(alike)
        unmoved = alike[np.bincount(old.node_nets, old.cells != new.cells, len(alike)) == 0]
        moved = np.setdiff1d(np.flatnonzero(was_fixed), unmoved)
        labels, self.labels[moved] = self.labels[moved], -1
        self._take_trees(after)
        self._take_back(moved, before.take(moved), labels)
        return was_fixed & (self.labels < 0)

    def _take_back(self, bits: Ints, trees: CellTrees, labels: Ints) -> None:
        """Negotiation moves more bits than it must. Those for which there is room return to their backbones."""
        spare = self.room.free - self.room.expected
        now = self.trees(bits)
        old, new = (np.split(self.edges(each), np.cumsum(each.lengths)[:-1]) for each in (trees, now))
        returned, waiting = np.zeros(len(bits), bool), np.flatnonzero(self.routed[bits]).tolist()
        while waiting:
            for place in waiting:
                spare[new[place]] += 1
                returned[place] = (spare[old[place]] > 0).all()
                spare[old[place] if returned[place] else new[place]] -= 1
            waiting = [place for place in waiting if not returned[place]] if returned[waiting].any() else []
        self.lift(bits[returned])
        self._store(bits[returned], trees.take(np.flatnonzero(returned)))
        self.labels[bits[returned]] = labels[returned]
        self._count(bits[returned], 1)

    def _take_trees(self, trees: CellTrees) -> None:
        """Take the board's trees, less enough of them to leave no overflow."""
        everything, excess = np.arange(len(self.nets)), self._board.excess
        self._nodes = [np.zeros((2, 0), np.int32)] * len(self.nets)
        self._store(everything, trees)
        culprits = np.flatnonzero(self._board.nets_on(excess > 0))
        for net in culprits[np.lexsort((-trees.lengths[culprits], self.labels[culprits] >= 0))].tolist():
            edges = self.edges(self.trees(np.array([net])))
            if (excess[edges] > 0).any():
                excess[edges] -= 1
                self.routed[net], self.labels[net] = False, -1
        self._recount(frozen=False)

    def _recount(self, *, frozen: bool) -> None:
        self._is_frozen, self.room.free[:], self.room.expected[:] = frozen, self.room.capacity, 0
        self._count(np.arange(len(self.nets)), 1)

    def _store(self, bits: Ints, trees: CellTrees) -> None:
        nodes, offsets = np.array([trees.cells, trees.back], np.int32), trees.offsets.tolist()
        for place, bit in enumerate(bits.tolist()):
            self._nodes[bit] = nodes[:, offsets[place] : offsets[place + 1]]

    def _count(self, bits: Ints, sign: int) -> None:
        bits = bits[self.routed[bits]]
        trees = self.trees(bits)
        edges, fixed = self.edges(trees), np.repeat((self.labels[bits] >= 0) | self._is_frozen, trees.lengths)
        np.add.at(self.room.free, edges[fixed], -sign)
        np.add.at(self.room.expected, edges[~fixed], sign)
