"""Lithography-aware routing: ELIAD, Algorithm 14 of Cho's dissertation.

The error at each weak grid should stay under a limit. That constraint is relaxed into a cost, whose multiplier starts
above 0 so that the first routes heed it, and then grows by subgradient steps wherever the limit is still broken. A
batch's shadows are lifted while it is routed, so no net sees its own, and the threads all see the same.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array, Ints
from espalier.core.ragged import offsets_of
from espalier.core.threads import parallel_map
from espalier.detail import settings as tuned
from espalier.detail import weak_grids
from espalier.detail.arrays import Plane, Problem, Shape
from espalier.detail.batches import batches_at, batches_of
from espalier.detail.litho_costs import MULTIPLIER, PER_NM
from espalier.detail.litho_shadows import cast, weigh
from espalier.detail.negotiation import NO_ROUTE, Negotiation, Route
from espalier.detail.settings import Settings
from espalier.model.layout import Layout
from espalier.model.litho_table import LINE_END, OTHER, POINTS, SAME, SHAPES, LayerTable

_NEAR = 3  # tracks and stops round a weak grid that share its multiplier. Otherwise the shape only moves by one.


class LithoNegotiation(Negotiation):
    def __init__(self, problem: Problem, settings: Settings, order: Ints, layout: Layout) -> None:
        planes, costs = problem.grid.planes, problem.costs[0]
        self._metals = weak_grids.table_metals(layout.technology, settings.litho_table)
        self._metals["step"][planes["track_count"] == 0] = 0
        tables = {
            m: settings.litho_table[layout.technology.metals[m].name] for m in np.flatnonzero(self._metals["step"])
        }
        steps = max((table.steps for table in tables.values()), default=1)
        self._errors = np.zeros((len(planes), len(SHAPES), steps, steps, MULTIPLIER), np.int32)
        for metal, table in tables.items():
            _set_own_errors(planes[metal], table, self._metals[metal].step)
            pairs = np.rint(table.pairs[OTHER] * PER_NM).transpose(0, 3, 2, 1)
            self._errors[metal, :, : table.steps, : table.steps] = pairs
        costs.litho, costs.litho_limit = tuned.LITHO * costs.pitch, tuned.LITHO_LIMIT
        ends = planes["first_node"] + planes["track_count"].astype(np.int64) * planes["stop_count"]
        shadows = np.zeros((ends[list(tables)].max(initial=0), MULTIPLIER + 1), np.int32)
        super().__init__(problem._replace(shadows=shadows), settings, order)
        wired = weak_grids.of_wiring(layout, self._metals)
        self._grids = np.split(wired, offsets_of(np.bincount(wired[:, 0], minlength=len(problem.tasks)))[1:-1])
        self._broken: dict[int, tuple[Array, Array]] = {}  # by net, the weak grids far over the limit, as weighed
        self._cast(np.concatenate([weak_grids.of_fixed_metal(layout, self._metals), wired]), 1)

    def keep(self, net: int, route: Route) -> None:
        super().keep(net, route)
        if len(route.pieces):
            self._grids[net] = weak_grids.of_net(self._metals, route.pieces)

    def refine(self, number: int) -> None:
        self._set_refining_costs()
        nets = self._by_rank(net for net, route in enumerate(self.routes) if len(route.pieces))
        self.problem.tasks["root"] += 1
        improved = self._improve(batches_of(self.problem, nets), {})
        self.settings.progress(f"Refinement {number}: {improved} nets are better.")

    def step_multipliers(self, number: int) -> None:
        """Raise the multipliers where the limit is broken, and route those places again."""
        markers = {net: self._markers_at(grids) for net, (grids, _) in self._broken.items()}
        for grids, found in self._broken.values():
            for metal, (node, error) in zip(grids[:, 1].tolist(), found.tolist(), strict=True):
                self._raise_multiplier(self.problem.grid.planes[metal], int(node), error)
        self._set_refining_costs()
        nets, tasks, pitch = self._by_rank(markers), self.problem.tasks, self.problem.costs[0].pitch
        tasks["rip"][nets], tasks["blur"][nets] = tuned.RIP * pitch, tuned.BLUR * pitch
        improved = self._improve(batches_at(self.problem, nets, markers), markers)
        self.settings.progress(f"Lithography {number}: {improved} of {len(nets)} nets with weak shapes are better.")

    def _raise_multiplier(self, plane: Plane, node: int, error: float) -> None:
        nodes = self.problem.shadows[
            plane.first_node : plane.first_node + int(plane.track_count) * int(plane.stop_count)
        ]
        track, stop = divmod(node - plane.first_node, plane.stop_count)
        near = np.s_[max(track - _NEAR, 0) : track + _NEAR + 1, max(stop - _NEAR, 0) : stop + _NEAR + 1, MULTIPLIER]
        step = min(tuned.LITHO_STEP * (error - tuned.LITHO_LIMIT), tuned.MOST_LITHO_STEP)
        nodes.reshape(plane.track_count, plane.stop_count, -1)[near] += round(step * PER_NM)

    def _markers_at(self, grids: Array) -> Array:
        markers = records.zeros(len(grids), Shape)
        is_horizontal = self._metals["is_horizontal"][grids[:, 1]] > 0
        markers["layer"] = 2 * grids[:, 1]
        markers["x0"] = markers["x1"] = np.where(is_horizontal, grids[:, 3], grids[:, 4])
        markers["y0"] = markers["y1"] = np.where(is_horizontal, grids[:, 4], grids[:, 3])
        return markers

    def _improve(self, batches: list[list[int]], markers: dict[int, Array]) -> int:
        """Keep the routes that are cheaper and in no conflict. A net with markers is searched only near them."""
        improved = 0
        for batch in batches:
            with self._lifted(batch):
                routes = parallel_map(lambda net: self._better_route(net, markers.get(net)), batch)
                for net, route in zip(batch, routes, strict=True):
                    if route and not len(self._markers(route)):
                        self.keep(net, route)
                        improved += 1
        return improved

    def _better_route(self, net: int, markers: Array | None) -> Route | None:
        old = self.routes[net]
        repair = (NO_ROUTE.trail, NO_ROUTE.shapes) if markers is None else (old.trail, markers)
        route, saved = self._search(net, *repair, old.pieces)
        if not route:
            return None
        saved += self._weigh(self._grids[net])[0] - self._weigh(weak_grids.of_net(self._metals, route.pieces))[0]
        return route if saved > tuned.LEAST_SAVING else None

    def _first_batches(self, nets: Ints) -> list[list[int]]:
        """The nets of a batch do not see each other's shadows, so none may meet."""
        return batches_of(self.problem, nets)

    def _run(self, batch: list[int], attempt: Callable[[int], Route | None]) -> None:
        with self._lifted(batch):
            super()._run(batch, attempt)

    @contextlib.contextmanager
    def _lifted(self, nets: list[int]) -> Iterator[None]:
        """Take away the shadows of some nets. Afterwards, note where they break the limit, and cast them again."""
        self._cast(np.concatenate([self._grids[net] for net in nets]), -1)
        yield
        for net in nets:
            found = self._weigh(self._grids[net])[1]
            is_broken = found[:, 1] > tuned.LITHO_WORTH_REPAIR
            self._broken.pop(net, None)
            if is_broken.any() and len(self.routes[net].pieces):
                self._broken[net] = self._grids[net][is_broken], found[is_broken]
        self._cast(np.concatenate([self._grids[net] for net in nets]), 1)

    def _cast(self, grids: Array, sign: int) -> None:
        cast(self.problem.grid.planes, self.problem.grid.lines, self._errors, grids, sign, self.problem.shadows)

    def _weigh(self, grids: Array) -> tuple[float, Array]:
        problem, found = self.problem, np.empty((len(grids), 2))
        return weigh(problem.grid.planes, problem.grid.lines, problem.costs, problem.shadows, grids, found), found


def _set_own_errors(plane: Plane, table: LayerTable, step: int) -> None:
    plane.litho_step, plane.lone_errors[:] = step, table.alone
    plane.own_errors[:, :, : table.steps, : table.steps] = table.pairs[SAME, :POINTS, :POINTS]
    too_short = np.flatnonzero(table.pairs[SAME, LINE_END, LINE_END, :, 0] > tuned.LITHO_LIMIT).max(initial=0)
    plane.least_run = too_short * step + (step + 1) // 2
