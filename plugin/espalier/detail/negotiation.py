"""Rip-up and reroute with history, in batches that give the same result on any number of threads.

The nets of a batch are routed against the store as it was before the batch, and then put into it in a fixed order.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.threads import parallel_map, thread_count
from espalier.detail import settings as tuned
from espalier.detail import store
from espalier.detail.arrays import Piece, Problem, Shape, Step
from espalier.detail.batches import batches_at, batches_of, filled
from espalier.detail.congestion import has_stalled, is_congested, is_deadlocked, places_of, surroundings
from espalier.detail.grid import added
from espalier.detail.history import blame
from espalier.detail.net_route import route_net
from espalier.detail.patches import new_sheet
from espalier.detail.problem import MOST_PIECES, make_work
from espalier.detail.settings import Settings

_MOST_MARKERS = 1024  # for a net in one round
_PROGRESS_STEPS = 10


class Route(NamedTuple):
    """A net's pieces and its metal. There are no pieces if the metal is only reserved, or was there before."""

    pieces: Array
    shapes: Array
    trail: Array


NO_ROUTE = Route(records.zeros(0, Piece), records.zeros(0, Shape), records.zeros(0, Step))


class _Memory(threading.local):
    def __init__(self, problem: Problem) -> None:
        self.work = make_work(problem)
        self.sheet = new_sheet(8 * MOST_PIECES + len(problem.pin_shapes))
        self.markers = records.zeros(_MOST_MARKERS, Shape)


class Negotiation:
    """The routes of a problem, and the ways to improve them. Only the nets in `order` ever move."""

    def __init__(self, problem: Problem, settings: Settings, order: Ints) -> None:
        """`order` has the most important nets first."""
        self.problem, self.settings = problem, settings
        self.routes = [NO_ROUTE] * len(problem.tasks)
        self.rank = np.full(len(problem.tasks), -1)
        self.rank[order] = np.arange(len(order))
        self.rounds = 0
        self._tries = np.zeros(len(problem.tasks), np.int64)
        self._blocked = np.zeros(len(problem.tasks), np.int64)
        self._sizes = (problem.tasks["last_guide"] - problem.tasks["first_guide"]).tolist()
        self._memory = _Memory(problem)
        self._was_congested = self._is_congested = False
        self._places: set[tuple[int, int, int]] = set()
        self._set_costs(tuned.FIRST_CONFLICT)

    def keep(self, net: int, route: Route) -> None:
        store.remove(self.problem.store, self.routes[net].shapes)
        grown = added(self.problem.store, route.shapes)
        if grown is not self.problem.store:
            self.problem = self.problem._replace(store=grown)
        self.routes[net] = route

    def rest(self) -> None:
        """Give back the threads' memory, which the next search takes afresh."""
        self._memory = _Memory(self.problem)

    def route(self, groups: list[Ints]) -> None:
        """Route each group of nets in turn, for the first time."""
        batches = [batch for nets in groups for batch in self._first_batches(nets)]
        total, done = sum(map(len, batches)), 0
        for batch in batches:
            self._run(batch, self._first_route)
            if (done + len(batch)) * _PROGRESS_STEPS // total > done * _PROGRESS_STEPS // total:
                self.settings.progress(f"Routed {done + len(batch)} of {total} nets.")
            done += len(batch)

    def negotiate(self, suspects: Iterable[int]) -> list[int]:
        """Reroute nets until none is in conflict, or that stops helping. Returns those that still are."""
        counts: list[int] = []
        conflict = tuned.FIRST_CONFLICT
        while markers := self._hopeful(self._conflicts(suspects)):
            counts.append(len(markers))
            if has_stalled(counts, len(self.routes)) or self.rounds >= tuned.MOST_ROUNDS:
                break
            self.rounds += 1
            self.settings.progress(f"Round {self.rounds}: {len(markers)} nets are in conflict.")
            conflict = min(conflict * tuned.CONFLICT_GROWTH, tuned.MOST_CONFLICT)
            self._was_congested |= self._minds_rules_alone and is_congested(counts)
            self._is_congested = self._was_congested and len(markers) > tuned.LAST_NETS
            self._set_costs(conflict)
            if self.rounds % tuned.ROUNDS_TO_FADE == 0:
                self.problem.history[np.flatnonzero(self.problem.history)] >>= 1
            suspects = list(markers)
            if self._minds_rules_alone and is_deadlocked(counts):
                suspects = sorted({*markers, *(other for net in markers for other in self._route_first(net))})
            elif self._is_congested:
                self._relieve(markers)
            else:
                self._rip_up(markers, self._route_if_in_conflict)
        return list(markers)

    def repair(self, markers: dict[int, Array]) -> list[int]:
        """Reroute nets for what a checker has found at these markers, and negotiate what follows."""
        markers = {net: found for net, found in markers.items() if self.rank[net] >= 0}
        self._set_costs(tuned.MOST_CONFLICT)
        self._rip_up(markers, lambda net: self._repaired_route(net, markers[net]))
        return self.negotiate(markers)

    def refine(self, number: int) -> None:
        """Route each net again from another pin, with no history, and keep what is cheaper and in no conflict."""
        self._set_refining_costs()
        nets = self._by_rank(net for net, route in enumerate(self.routes) if len(route.pieces))
        self.problem.tasks["root"] += 1
        improved = 0
        for batch in filled(batches_of(self.problem, nets), tuned.LEAST_REFINING_BATCH):
            for net, route in self._attempts(batch, self._cheaper_route):
                if route and not len(self._markers(route)):
                    self.keep(net, route)
                    improved += 1
        self.settings.progress(f"Refinement {number}: {improved} nets are better.")

    def _first_batches(self, nets: Ints) -> list[list[int]]:
        return filled(batches_of(self.problem, nets), tuned.LEAST_FIRST_BATCH)

    @property
    def _minds_rules_alone(self) -> bool:
        return True

    def _route_first(self, net: int) -> list[int]:
        """Take up the nets round a net's conflict, route it afresh from another pin, and then them. Returns those."""
        if not len(self.routes[net].pieces) or not len(found := self._markers(self.routes[net])):
            return []
        near, around = self._memory.markers, surroundings(self.problem, net, found[0])
        near = copied(near[: store.find_conflicts(self.problem.store, around, near)])
        others = [other for other in np.unique(near["net"]).tolist() if other >= 0 and len(self.routes[other].pieces)]
        for other in others:
            store.remove(self.problem.store, self.routes[other].shapes)
        self.problem.tasks[net].root += 1
        self._run([net], lambda own: self._new_route(own, NO_ROUTE.trail, NO_ROUTE.shapes))
        for other in others:
            self._run([other], lambda own: self._repaired_route(own, near[near["net"] == own]) or self.routes[own])
        return others

    def _relieve(self, markers: dict[int, Array]) -> None:
        """A round of rip-up on a congested chip, in which only nets that are boxed in may push others aside."""
        before, self._places = self._places, places_of(markers, int(self.problem.costs[0].pitch))
        boxed_in = {net for net, _, _ in before & self._places}
        for may_push, conflict in ((True, tuned.MOST_CONFLICT), (False, tuned.CONGESTED_CONFLICT)):
            self._set_costs(conflict)
            own = {net: found for net, found in markers.items() if (net in boxed_in) == may_push}
            self._rip_up(own, self._route_if_in_conflict)

    def _set_costs(self, conflict: float) -> None:
        costs = self.problem.costs[0]
        costs.conflict, costs.history = conflict * costs.pitch, tuned.HISTORY * costs.pitch
        least = tuned.CONGESTED_WRONG_WAY if self._is_congested else tuned.CROWDED_WRONG_WAY
        costs.wrong_way = max(self.settings.weights.wrong_way, least)
        costs.greed, costs.most_stalled = tuned.GREED, 0

    def _set_refining_costs(self) -> None:
        self._set_costs(tuned.MOST_CONFLICT)
        costs = self.problem.costs[0]
        costs.history, costs.wrong_way = 0, self.settings.weights.wrong_way
        costs.greed, costs.most_stalled = tuned.REFINING_GREED, tuned.MOST_STALLED

    def _by_rank(self, nets: Iterable[int]) -> Ints:
        return np.array(sorted(nets, key=self.rank.__getitem__), np.int64)

    def _attempts(self, batch: list[int], attempt: Callable[[int], Route | None]) -> list[tuple[int, Route | None]]:
        """Each net with its new route. The largest are started first, so that the threads end together."""
        waiting, routes = sorted(batch, key=self._sizes.__getitem__), {}

        def take_nets(_: int) -> None:
            """One task for a thread, since the pool's work for each task is about that of a small net."""
            for net in _popped(waiting):
                routes[net] = attempt(net)

        try:
            parallel_map(take_nets, range(min(thread_count(), len(batch))))
        finally:
            waiting.clear()  # stops the threads after Ctrl-C
        return [(net, routes[net]) for net in batch]

    def _run(self, batch: list[int], attempt: Callable[[int], Route | None]) -> None:
        for net, route in self._attempts(batch, attempt):
            if route:
                self.keep(net, route)

    def _rip_up(self, markers: dict[int, Array], attempt: Callable[[int], Route | None]) -> None:
        """The least important nets go first. Once they have given way, the others may stay.

        But one that has often tried goes last. If it is boxed in, it would only dodge from one neighbour to the next.
        """
        problem, nets = self.problem, self._by_rank(markers)[::-1]
        nets = nets[np.argsort(self._tries[nets] // tuned.ROUNDS_TO_WAIT, kind="stable")]
        for net, found in markers.items():
            for _ in range(min(1 + self._tries[net] // tuned.ROUNDS_TO_HARDEN, tuned.MOST_BLAME)):
                blame(problem.grid, problem.history, self.routes[net].shapes, found)
        for batch in batches_at(problem, nets, markers):
            self._run(batch, attempt)

    def _conflicts(self, suspects: Iterable[int]) -> dict[int, Array]:
        """The markers of each net that may move, among the suspects and the nets that they conflict with."""
        markers, waiting = {}, list(suspects)
        seen = {-1, *waiting}
        for net in waiting:
            if self.rank[net] >= 0 and len(found := self._markers(self.routes[net])):
                markers[net] = copied(found)
                others = set(found["net"].tolist()) - seen
                seen |= others
                waiting += sorted(others)
        return markers

    def _hopeful(self, markers: dict[int, Array]) -> dict[int, Array]:
        """Less the nets that keep meeting fixed shapes alone. Each search for one floods its region in vain."""
        for net, found in markers.items():
            self._blocked[net] = self._blocked[net] + 1 if (found["net"] < 0).all() else 0
        return {net: found for net, found in markers.items() if self._blocked[net] <= tuned.MOST_BLOCKED}

    def _markers(self, route: Route) -> Array:
        markers = self._memory.markers
        return markers[: store.find_conflicts(self.problem.store, route.shapes, markers)]

    def _first_route(self, net: int) -> Route:
        """A net that cannot be routed gives up what was reserved for it."""
        return self._new_route(net, NO_ROUTE.trail, NO_ROUTE.shapes) or NO_ROUTE

    def _route_if_in_conflict(self, net: int) -> Route | None:
        if not len(markers := self._markers(self.routes[net])):
            return None
        if not len(self.routes[net].pieces) and self._tries[net] < tuned.ROUNDS_TO_YIELD:
            self._tries[net] += 1
            return None
        return self._repaired_route(net, markers)

    def _repaired_route(self, net: int, markers: Array) -> Route | None:
        """The more often a net has been repaired, the more of it is taken up, and the wider it is searched for."""
        self._tries[net] += 1
        task, pitch = self.problem.tasks[net], self.problem.costs[0].pitch
        widenings, since = divmod(int(self._tries[net]), tuned.ROUNDS_TO_WIDEN)
        margin, rip = tuned.MOST_MARGIN, tuned.MOST_RIP
        if self._is_congested:
            margin, rip = tuned.CONGESTED_MARGIN, tuned.CONGESTED_RIP
        if since == 0:
            task.margin, task.top = max(task.margin, min(task.margin + 1, margin)), task.top + 1
        task.rip = min(tuned.RIP * (1 + widenings), rip) * pitch
        task.blur = task.rip * tuned.BLUR // tuned.RIP
        return self._new_route(net, self.routes[net].trail, markers)

    def _new_route(self, net: int, old: Array, markers: Array) -> Route | None:
        """Guides that do not join a net's pins are widened until they do."""
        task, costs = self.problem.tasks[net], self.problem.costs[0]
        while not (route := self._search(net, old, markers, NO_ROUTE.pieces)[0]):
            if task.margin > max(costs.rows, costs.columns):
                return None
            task.margin, task.top, old = 4 * task.margin, task.top + 1, NO_ROUTE.trail
        return route

    def _cheaper_route(self, net: int) -> Route | None:
        return self._search(net, NO_ROUTE.trail, NO_ROUTE.shapes, self.routes[net].pieces, tuned.LEAST_SAVING)[0]

    def _search(
        self, net: int, old: Array, markers: Array, rival: Array, least_saving: float = -math.inf
    ) -> tuple[Route | None, float]:
        """The route that `route_net` finds on this thread, and what it saves."""
        work, sheet = self._memory.work, self._memory.sheet
        pieces, steps, first, last, saved = route_net(self.problem, work, sheet, net, old, markers, rival, least_saving)
        if pieces < 0:
            return None, saved
        return Route(copied(work.pieces[:pieces]), copied(sheet.shapes[first:last]), copied(work.trail[:steps])), saved


def _popped(nets: list[int]) -> Iterator[int]:
    """From the end of a list that other threads take from too."""
    with contextlib.suppress(IndexError):
        while True:
            yield nets.pop()


def copied(rows: Array) -> Array:
    """NumPy would copy records field by field, and hand the GIL over meanwhile. Both take longer than this."""
    return np.ndarray(len(rows), rows.dtype, bytearray(rows.view(np.uint8).data))
