"""Proves that a case has no plan, where one electrode must pass more droplets than there is time for."""

from typing import NamedTuple

import numpy as np

from espalier.studies.droplets.board import Board
from espalier.studies.droplets.case import Case, Cell
from espalier.studies.droplets.search import FAR

_HEADWAY = 3  # steps between two droplets on one cell: any fewer break the dynamic spacing


class Bottleneck(NamedTuple):
    cell: Cell
    nets: int  # that must pass it
    first: int  # between these steps
    last: int

    @property
    def room(self) -> int:
        return (self.last - self.first) // _HEADWAY + 1

    def __str__(self) -> str:
        when = f"({self.cell[0]},{self.cell[1]}) between steps {self.first} and {self.last}"
        return f"{self.nets} droplets must pass {when}, and at most {self.room} can"


def worst_bottleneck(case: Case) -> Bottleneck | None:
    """The cell that turns away the most nets, if there is one. None proves nothing."""
    board = Board(case)
    windows: dict[int, list[tuple[int, int]]] = {}
    for number, net in enumerate(case.nets):
        droplet, target = net.droplets[0], board.targets[number]
        source = board.index(droplet.source)
        gone, left = board.distances(board.is_open, [source]), board.distances(board.is_open, [target])
        for cell in _unavoidable(board, source, target) if net.deadline else ():
            window = droplet.start + int(gone[cell]), board.due[number] - int(left[cell])
            windows.setdefault(cell, []).append(window)
    found = []
    for cell, spans in windows.items():
        firsts, lasts = np.array(spans).T
        inside = (firsts[:, None] <= firsts).astype(int) @ (lasts[:, None] <= lasts)
        excess = np.where(inside > 0, inside - (lasts - firsts[:, None]) // _HEADWAY - 1, 0)
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        if excess[i, j] > 0:
            place = cell % board.stride, cell // board.stride
            found.append(Bottleneck(place, int(inside[i, j]), int(firsts[i]), int(lasts[j])))
    return max(found, key=lambda bottleneck: bottleneck.nets - bottleneck.room, default=None)


def _unavoidable(board: Board, source: int, target: int) -> list[int]:
    """The cells between the two without which there is no way. Each is alone at its distance on the shortest ways."""
    gone, left = board.distances(board.is_open, [source]), board.distances(board.is_open, [target])
    between = np.flatnonzero((gone + left == gone[target]) & (gone > 0) & (left > 0))
    cells = []
    for cell in between[np.bincount(gone[between])[gone[between]] == 1].tolist():
        is_open = board.is_open.copy()
        is_open[cell] = False
        if board.distances(is_open, [source])[target] == FAR:
            cells.append(cell)
    return cells
