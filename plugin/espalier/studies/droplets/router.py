"""Routes every droplet: by bypassability, then by concession, then compaction (Cho, Algorithms 18 to 21).

The problem is NP-hard and this is a heuristic, so a failure does not prove that there is no plan. What it returns is
always safe: a droplet that it cannot deliver waits where it is in nobody's way. Each search costs O(steps x cells).
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.studies.droplets.board import Board
from espalier.studies.droplets.case import Case, Cell
from espalier.studies.droplets.repair import repair
from espalier.studies.droplets.search import FAR
from espalier.studies.droplets.sharing import share_cells

_CONCESSION_COST = 5  # steps of detour that are worth one step less in another's way
_STALLS = (0, 2, 4, 8, 16, 32)  # steps for others to back off in; Cho's one guess often lies past the deadline
_MAX_PASSES = 5  # of compaction, which seldom gains after three
_ROUNDS = 1000  # of repair and of sharing, for each unit of effort: a few seconds on 48 x 48 cells


@dataclass(frozen=True)
class Plan:
    """For each net and each of its droplets, the cell at each step from 1 on, or None while it is off the chip.

    Attributes:
        failed: the nets that do not arrive in time.
        stages: how many nets each stage routed. Those of `repair` were late or had no route before it.
    """

    routes: list[list[list[Cell | None]]]
    failed: list[int]
    stages: Counter[str]

    @property
    def steps(self) -> int:
        return len(self.routes[0][0])


def route_droplets(case: Case, *, effort: int = 1, seed: int = 0) -> Plan:
    """A plan that meets the deadlines on few cells. Nets with no deadline are hastened, and then end no later.

    An `effort` of 0 runs Cho's stages alone. More adds rounds of rerouting random groups of nets.
    """
    board, random = Board(case), np.random.default_rng(seed)
    stages = _route_in_order(board)
    _compact_time(board)
    if (late := board.late()) and repair(board, late, _ROUNDS * effort, random):
        _compact_time(board)
        stages["repair"] = len(late) - len(board.late())
    if not board.late():
        share_cells(board, _ROUNDS * effort, random)
    return _plan(board, board.late(), stages)


def route_by_priority(case: Case) -> Plan:
    """The baseline, prioritised A* (Boehringer): the longest net first, each by its soonest route round those before.

    A net that fails is taken off the chip, so only a plan with no failure can be run.
    """
    board = Board(case)
    nets, failed = range(len(case.nets)), []
    for net in nets:
        board.place(net, board.waiting(net, 1))
    for net in sorted(nets, key=lambda net: -board.soonest[net]):
        board.place(net, None)
        routes = board.find(net, board.by_time(), board.due[net])
        board.place(net, routes)
        if routes is None:
            failed.append(net)
    return _plan(board, sorted(failed), Counter(priority=len(nets) - len(failed)))


def _hasten(board: Board, net: int) -> bool:
    """Give a net its soonest routes among the others', if they are sooner than its own."""
    arrival = board.arrival(net)
    before = board.place(net, None)
    routes = board.find(net, board.by_time(), min(arrival - 1, board.horizon))
    board.place(net, before if routes is None else routes)
    return routes is not None


def _route_in_order(board: Board) -> Counter[str]:
    """Cho routes one droplet after another and compacts last. Each is compacted at once here, to keep time short."""
    stages: Counter[str] = Counter()
    for net in filter(board.starts_on_target, range(len(board.nets))):
        _hasten(board, net)
    while waiting := [net for net in range(len(board.nets)) if board.arrival(net) == FAR]:
        is_free = board.shadow[-1] == 0
        waiting.sort(key=lambda net: (-bypassability(board, net, is_free), board.soonest[net]))
        if any(_hasten(board, net) for net in waiting):
            stages["bypassability"] += 1
            continue
        to_zone = board.distances(board.is_open, np.flatnonzero(_concession_zones(board)))
        waiting.sort(key=lambda net: -to_zone[board.routes(net)[:, -1]].max())
        if not any(_concede_to(board, net, stall) for net in waiting for stall in _STALLS):
            break
        stages["concession"] += sum(board.arrival(net) < FAR for net in waiting)
    return stages


def bypassability(board: Board, net: int, is_free: Bools) -> int:
    """3 for a drain. Otherwise, in how many directions a side of the 5 x 5 window round the target lets others by."""
    if board.nets[net].is_waste:
        return 3
    window = np.pad(is_free.reshape(-1, board.stride), 1)
    x, y = board.nets[net].target
    window = window[y - 1 : y + 4, x - 1 : x + 4]
    return int(window[[0, 4]].all(axis=1).any()) + int(window[:, [0, 4]].all(axis=0).any())


def _concession_zones(board: Board) -> Bools:
    """The cells that end up in the middle of three free ones in line."""
    free = board.shadow[-1] == 0
    across, along = (np.roll(free, shift) & np.roll(free, -shift) for shift in (1, board.stride))
    return free & (across | along)


def _concede_to(board: Board, net: int, stall: int) -> bool:
    """Route a net through the others, if all that it meets can give way. Otherwise change nothing."""
    before = {net: board.place(net, None)}
    routes = board.find(net, board.by_time(_CONCESSION_COST), board.horizon, stall=stall)
    if routes is not None:
        board.place(net, routes)
        met = board.colliding(net)
        before |= {other: board.place(other, board.waiting(other, 1)) for other in met}
        if all(_give_way(board, other, before[other]) for other in met):
            return True
    for other, old in before.items():
        board.place(other, old)
    return False


def _give_way(board: Board, net: int, before: Ints) -> bool:
    """Find a net another way to its target or, if it had not arrived, to a concession zone."""
    board.place(net, None)
    routes = board.find(net, board.by_time(), board.horizon)
    if routes is None and board.arrival(net, before) == FAR:
        routes = board.find_retreat(net, _concession_zones(board), board.by_time())
    board.place(net, routes)
    return routes is not None


def _compact_time(board: Board) -> None:
    for _ in range(_MAX_PASSES):
        latest_first = sorted(range(len(board.nets)), key=lambda net: -board.arrival(net))
        if not sum(_hasten(board, net) for net in latest_first):
            break


def _plan(board: Board, failed: list[int], stages: Counter[str]) -> Plan:
    moves = np.flatnonzero(((board.cells[:, 1:] != board.cells[:, :-1]) & (board.cells[:, 1:] > 0)).any(axis=0))
    last = int(moves.max(initial=0)) + 1

    def cells(route: Ints) -> list[Cell | None]:
        return [(cell % board.stride, cell // board.stride) if cell else None for cell in route[1 : last + 1].tolist()]

    return Plan([[cells(route) for route in board.routes(net)] for net in range(len(board.nets))], failed, stages)
