"""Rip up and reroute. A bus takes the place that it wants, those in its way move, and the change stays if it pays."""

import numpy as np

from espalier.bus.march.board import Board, Waivers
from espalier.bus.march.bus_tree import Tree

_BEAM = 16  # frontlines kept in a search, whose time is linear in them
_WIDER_BEAMS = (48, 128)  # only for a bus that finds no route otherwise
_MOST_RIPPED = 5  # buses in one move, each of which needs a search of its own
_LEEWAY = 0.5  # the mean loss, in buses' costs, that is accepted to move a bus that has failed or clashes
_FEWEST_MOVES = 8  # in a round
_POLITE = 0.3  # the share of moves that disturb no other bus


class Negotiation:
    """`least` is what each of `buses` costs with the chip to itself, and `best` the cheapest trees so far."""

    def __init__(self, board: Board) -> None:
        self.board, self._strict = board, board.problem.strict
        weights = board.problem.weights
        self._clash = max(weights.spacing, weights.failure, 1.0) if self._strict else weights.spacing
        self._alone = {bus: tree for bus in range(len(board.trees)) if (tree := self._route_alone(bus))}
        self.buses = list(self._alone)
        self.least = np.array([self._cost_alone(bus, tree) for bus, tree in self._alone.items()])
        self.best, self._best_cost = list(board.trees), np.inf

    def lay_all(self) -> None:
        """The widest bus first."""
        for bus in sorted(self.buses, key=lambda bus: -len(self.board.problem.buses[bus].pins)):
            self.board.lay(bus, self._alone[bus])
            if self._rivals(bus):
                self._reroute(bus)
        self._keep_if_best()

    def improve(self) -> float:
        """One round, which favours the buses that lose most to the others. Returns the cost saved."""
        before = self._best_cost
        for _ in range(max(len(self.buses), _FEWEST_MOVES) if self.buses else 0):
            odds = np.sqrt(np.maximum(self.board.costs()[self.buses] - self.least, 0) + 0.01 * self.least + 1e-9)
            self._move(int(self.board.random.choice(self.buses, p=odds / odds.sum())))
            self._keep_if_best()
        return float(before - self._best_cost)

    def is_contested(self) -> bool:
        trees = ((bus, self.board.trees[bus]) for bus in self.buses)
        return any(tree is None or tree.mismatch or self._rivals(bus) for bus, tree in trees)

    def _keep_if_best(self) -> None:
        if (cost := self.board.costs().sum()) <= self._best_cost:
            self.best, self._best_cost = list(self.board.trees), cost

    def _route_alone(self, bus: int) -> Tree | None:
        """With the fewest waivers that let it through."""
        for waivers in [Waivers.NONE] if self._strict else Waivers:
            self.board.waivers[bus] = waivers
            for beam in (_BEAM, *_WIDER_BEAMS):
                tree = self.board.search(bus, beam, False, self._clash)
                if tree and not (self._strict and self.board.clashes_of(bus, tree).any()):
                    return tree
        return None

    def _cost_alone(self, bus: int, tree: Tree) -> float:
        return float(tree.cost + self._clash * self.board.clashes_of(bus, tree)[bus])

    def _rivals(self, bus: int) -> list[int]:
        return [int(other) for other in np.flatnonzero(self.board.clashes[bus]) if other != bus]

    def _reroute(self, bus: int) -> None:
        """Clear of the others if possible. A strict problem leaves the bus out rather than let it clash."""
        board = self.board
        tree = board.search(bus, _BEAM, False, self._clash) or board.search(bus, _WIDER_BEAMS[0], False, self._clash)
        if not tree and not self._strict:
            tree = board.search(bus, _BEAM, True, self._clash) or self._alone[bus]
        board.lay(bus, tree)
        if self._strict and board.clashes[bus].any():
            board.lay(bus, None)

    def _move(self, bus: int) -> None:
        board, random = self.board, self.board.random
        trees, clashes, cost = list(board.trees), board.clashes.copy(), board.costs().sum()
        leeway = _LEEWAY * self.least.mean() * random.exponential() if trees[bus] is None or self._rivals(bus) else 0.0
        if random.random() < _POLITE:
            self._reroute(bus)
        else:
            # At a low penalty the bus ignores the others, and at a high one it seeks the fewest clashes.
            penalty = (self.least.mean() if self._strict else self._clash) * 2.0 ** random.integers(-10, 0)
            board.lay(bus, board.search(bus, _BEAM, True, penalty) or self._alone[bus])
            rivals = self._rivals(bus)
            if len(rivals) <= _MOST_RIPPED:
                for rival in rivals:
                    board.lay(rival, None)
                for rival in random.permutation(rivals):
                    self._reroute(int(rival))
        if board.costs().sum() > cost + leeway or (self._strict and board.clashes.any()):
            board.trees, board.clashes = trees, clashes
