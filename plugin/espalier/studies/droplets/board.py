"""The chip through time, with the routes that are on it, and the search for one more net's."""

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.core.errors import InputError
from espalier.studies.droplets import search
from espalier.studies.droplets.case import MAX_STEPS, Area, Case, Cell, Droplet
from espalier.studies.droplets.search import BLOCKED, FAR, NEVER, Costs

_IMPOSSIBLE = 1253
_STEP_COST = 100  # against 1 for a move
_STEPS_FOR_EACH_NET = 10  # of room for giving way, where a case has no deadline


class Board:
    """A net's routes are an array with a row for each droplet: its cell at each step, or 0 while it is off the chip.

    Attributes:
        shadow: for each step and cell, how many droplets are too near, plus BLOCKED where there is no electrode to use.
        due: the step by which each net must arrive.
        horizon: the last step. It lies past the deadlines, so that a late route can be found first and hastened later.
    """

    def __init__(self, case: Case) -> None:
        self.nets, self.stride = case.nets, case.width + 2
        is_open = np.zeros((case.height + 2, self.stride), bool)
        for area in case.electrodes:
            is_open[_window(area)] = True
        for area in case.blockages:
            is_open[_window(area)] &= not area.is_permanent
        self.is_open = is_open.ravel()
        self.targets = [self.index(net.target) for net in case.nets]
        self.soonest = [self._soonest_arrival(net) for net in range(len(case.nets))]
        self.due = [net.deadline or self._ample_time(case) for net in case.nets]
        self.horizon = max(self.due) * 2 if all(net.deadline for net in case.nets) else max(self.due)

        shadow = np.repeat(np.where(is_open, 0, BLOCKED).astype(np.int16)[None], self.horizon + 1, axis=0)
        for area in case.blockages:
            if not area.is_permanent and area.first <= max(self.due):
                shadow[area.first : (area.last or self.horizon) + 1][(slice(None), *_window(area))] = BLOCKED
        self.shadow = shadow.reshape(self.horizon + 1, -1)
        self._check_targets()
        self._tables = np.full((2, *self.shadow.shape), NEVER, np.int32)

        self._owner = np.repeat(np.arange(len(case.nets)), [len(net.droplets) for net in case.nets])
        self._rows = [np.flatnonzero(self._owner == net) for net in range(len(case.nets))]
        self.cells = np.zeros((len(self._owner), self.horizon + 1), np.int64)
        for net in range(len(case.nets)):
            # One that starts on its target would pass for delivered, though it may yet have to step aside.
            self.place(net, self.waiting(net, 1 if self.starts_on_target(net) else None))

    def starts_on_target(self, net: int) -> bool:
        return all(droplet.source == self.nets[net].target for droplet in self.nets[net].droplets)

    def index(self, cell: Cell) -> int:
        return cell[1] * self.stride + cell[0]

    def distances(self, is_open: Bools, origins: Ints | list[int]) -> Ints:
        return search.distances(is_open, np.asarray(origins), self.stride)

    def _soonest_arrival(self, number: int) -> int:
        """When the net could arrive with the chip to itself. Refuses one that could not."""
        net, moves = self.nets[number], self.distances(self.is_open, [self.targets[number]])
        step = max(droplet.start + int(moves[self.index(droplet.source)]) for droplet in net.droplets)
        if step >= FAR:
            raise InputError(f"Blockages cut droplet {net.name} off from its target. Open a way.", _IMPOSSIBLE)
        if step > (last := net.deadline or MAX_STEPS):
            cause = f"Droplet {net.name} cannot arrive before step {step}, and must by step {last}"
            raise InputError(f"{cause}. Allow more time, or shorten its way.", _IMPOSSIBLE)
        return step

    def _check_targets(self) -> None:
        for net, target in zip(self.nets, self.targets, strict=True):
            if not net.is_waste and self.shadow[-1, target] >= BLOCKED:
                cause = f"Droplet {net.name} must stay on its target, which a blockage covers to the end"
                raise InputError(f"{cause}. End the blockage sooner, or give a --deadline before it.", _IMPOSSIBLE)

    def _ample_time(self, case: Case) -> int:
        last_change = max((area.last or area.first for area in case.blockages), default=0)
        return min(last_change + 3 * max(self.soonest) + _STEPS_FOR_EACH_NET * len(case.nets), MAX_STEPS)

    def routes(self, net: int) -> Ints:
        return self.cells[self._rows[net]]

    def waiting(self, net: int, steps: int | None = None) -> Ints:
        """Routes that stay on the sources: for ever, or for some steps and then vanish, to keep the start clear."""
        routes = np.zeros((len(self._rows[net]), self.horizon + 1), np.int64)
        for route, droplet in zip(routes, self.nets[net].droplets, strict=True):
            route[droplet.start : None if steps is None else droplet.start + steps] = self.index(droplet.source)
        return routes

    def place(self, net: int, routes: Ints | None) -> Ints:
        """Give a net these routes, or take it off the board. Returns those that it had."""
        before = self.routes(net)
        self._cast(before, -1)
        self.cells[self._rows[net]] = 0 if routes is None else routes
        self._cast(self.routes(net), 1)
        return before

    def _cast(self, routes: Ints, sign: int) -> None:
        for route in routes:
            search.cast_shadow(self.shadow, route, self.stride, sign)

    def arrival(self, net: int, routes: Ints | None = None) -> int:
        """The step from which all of a net is on its target or drained, or FAR."""
        routes = self.routes(net) if routes is None else routes
        last = int(np.flatnonzero(routes[0])[-1])
        if (routes[:, last] != self.targets[net]).any() or not (self.nets[net].is_waste or last == self.horizon):
            return FAR
        return last if self.nets[net].is_waste else int(np.flatnonzero((routes != self.targets[net]).any(0))[-1]) + 1

    def late(self) -> list[int]:
        return [net for net, due in enumerate(self.due) if self.arrival(net) > due]

    def used(self) -> Bools:
        """The cells that any droplet touches."""
        used = np.zeros(len(self.is_open), bool)
        used[self.cells] = True
        used[0] = False
        return used

    def crossing(self, cell: int) -> list[int]:
        """The nets that touch a cell."""
        return sorted(set(self._owner[(self.cells == cell).any(axis=1)].tolist()))

    def colliding(self, net: int) -> list[int]:
        """The other nets that come too near this one."""
        is_hit = np.zeros(len(self.cells), bool)
        for route in self.routes(net):
            for beside in route[:-1], route[1:], np.append(route[2:], 0):
                gap = np.abs(self.cells[:, 1:] - beside)
                is_near = (gap <= 1) | (np.abs(gap - self.stride) <= 1)
                is_hit |= (is_near & (self.cells[:, 1:] > 0) & (beside > 0)).any(axis=1)
        return sorted(set(self._owner[is_hit].tolist()) - {net})

    def by_time(self, collision: int | None = None) -> Costs:
        """Costs that choose the soonest route, then the shortest. A collision is priced in steps, or barred."""
        return Costs(_STEP_COST, collision * _STEP_COST if collision else NEVER, np.ones(len(self.is_open), np.int32))

    def find(self, net: int, costs: Costs, limit: int, *, swap: bool = False, stall: int = 0) -> Ints | None:
        """The cheapest routes that arrive by step `limit`, for a net that is off the board.

        One droplet's route is optimal. Of two, the farther is routed first, or with `swap` the nearer, and the other
        joins it. The first waits `stall` steps before it sets out.
        """
        droplets, target = self.nets[net].droplets, self.nets[net].target
        goals, stays = np.array([self.targets[net]]), not self.nets[net].is_waste
        if len(droplets) == 1:
            route = self._find_one(droplets[0], goals, stays, costs, limit, stall)
            return None if route is None else route[None]
        lengths = [abs(each.source[0] - target[0]) + abs(each.source[1] - target[1]) for each in droplets]
        first = int(lengths[1] > lengths[0]) ^ swap
        # The second must get out of the first's way. Failing that, the first goes round it.
        for steps in 1, None:
            for leader in first, 1 - first:
                second = self.waiting(net, steps)[[1 - leader]]
                self._cast(second, 1)
                route = self._find_one(droplets[leader], goals, True, costs, limit, stall)
                self._cast(second, -1)
                routes = None if route is None else self._join(droplets[1 - leader], route, goals, stays, costs, limit)
                if routes is not None:
                    return routes[[leader, 1 - leader]]
        return None

    def find_retreat(self, net: int, zones: Bools, costs: Costs) -> Ints | None:
        """Routes to any cells of `zones` where the droplets can wait for ever, for a net that is off the board."""
        routes = self.waiting(net, 0)
        for route, droplet in zip(routes, self.nets[net].droplets, strict=True):
            found = self._find_one(droplet, np.flatnonzero(zones), True, costs, self.horizon, 0)
            if found is None:
                break
            route[:] = found
            self._cast(route[None], 1)
        self._cast(routes, -1)
        return None if found is None else routes

    def _find_one(
        self, droplet: Droplet, goals: Ints, stays: bool, costs: Costs, limit: int, stall: int
    ) -> Ints | None:
        source, departure = self.index(droplet.source), droplet.start + stall
        if departure > limit or self.shadow[droplet.start : departure, source].any():
            return None
        route = np.zeros(self.horizon + 1, np.int64)
        route[droplet.start : departure] = source
        return route if self._finish(route, np.array([[departure, source, 0]]), goals, stays, costs, limit) else None

    def _finish(self, route: Ints, entries: Ints, goals: Ints, stays: bool, costs: Costs, limit: int) -> int:
        """Overwrite the end of `route` with the best way from an entry to a goal. Returns that entry's step, or 0."""
        table = self._tables[0]
        arrival, goal = search.sweep(table, self.shadow, costs, self.stride, entries, goals, stays, limit)
        if not arrival:
            return 0
        route[arrival:] = goal if stays else 0
        return search.trace(table, self.shadow, costs, self.stride, arrival, goal, route)

    def _join(self, droplet: Droplet, lead: Ints, goals: Ints, stays: bool, costs: Costs, limit: int) -> Ints | None:
        """The leader's route and the droplet's, which are one from the best merge on."""
        entry = costs.entry.copy()
        entry[lead] = np.minimum(entry[lead], entry[self.is_open].min())  # the leader has paid for these
        costs = costs._replace(entry=entry)
        table, merges = self._tables[1], np.empty((4 * limit, 3), np.int64)
        source = self.index(droplet.source)
        count = search.sweep_to_merge(
            table, self.shadow, costs, self.stride, droplet.start, source, lead[: limit + 1], merges
        )
        merged = lead.copy()
        step = self._finish(merged, merges[:count], goals, stays, costs, limit) if count else 0
        if not step:
            return None
        other = np.where(np.arange(len(lead)) < step, 0, merged)
        search.trace(table, self.shadow, costs, self.stride, step - 1, 2 * merged[step] - lead[step - 1], other)
        return np.array([merged, other])


def _window(area: Area) -> tuple[slice, slice]:
    return slice(area.bottom, area.top + 1), slice(area.left, area.right + 1)
