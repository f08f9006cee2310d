"""Negotiation in which two shapes of one mask that are too near are in conflict too.

Design rules come first. Once rip-up stops helping, it goes on for them alone, with a light cost for masks.
"""

import math
from collections.abc import Iterable

from espalier.core.arrays import Array, Ints
from espalier.detail import settings as tuned
from espalier.detail.arrays import RESERVED, Problem
from espalier.detail.negotiation import Negotiation, Route, copied
from espalier.detail.net_masks import colour_net, find_mask_conflicts
from espalier.detail.settings import Settings


class MaskNegotiation(Negotiation):
    def __init__(self, problem: Problem, settings: Settings, order: Ints) -> None:
        self._minds_masks = True
        super().__init__(problem, settings, order)

    def keep(self, net: int, route: Route) -> None:
        is_old_wire = not len(route.pieces) and not (route.shapes["traits"] & RESERVED).any()
        super().keep(net, self._coloured(net, route) if is_old_wire else route)

    def negotiate(self, suspects: Iterable[int]) -> list[int]:
        if not (left := super().negotiate(suspects)):
            return left
        self._minds_masks, spent, self.rounds = False, self.rounds, 0  # the rules have all their rounds still
        left = super().negotiate(left)
        self._minds_masks, self.rounds = True, self.rounds + spent
        return left

    @property
    def _minds_rules_alone(self) -> bool:
        """Conflicts between masks linger on any chip."""
        return not self._minds_masks

    def _set_costs(self, conflict: float) -> None:
        super()._set_costs(conflict)
        costs = self.problem.costs[0]
        pitch = costs.pitch * (conflict / tuned.FIRST_CONFLICT if self._minds_masks else tuned.YIELDING_MASKS)
        costs.stitch, costs.uncolourable = tuned.STITCH * pitch, tuned.UNCOLOURABLE * pitch
        costs.off_mask = tuned.OFF_MASK

    def _markers(self, route: Route) -> Array:
        count, markers = len(super()._markers(route)), self._memory.markers
        if self._minds_masks and len(route.shapes):
            pins = self._pins(route.shapes["net"][0])
            count += find_mask_conflicts(self.problem.store, pins, route.shapes, markers[count:])
        return markers[:count]

    def _route_if_in_conflict(self, net: int) -> Route | None:
        """Other masks for the same wires may do."""
        route = self.routes[net]
        if len(self._markers(route)):
            route = self._coloured(net, route._replace(shapes=copied(route.shapes)))
            if not len(self._markers(route)):
                return route
        return super()._route_if_in_conflict(net)

    def _search(
        self, net: int, old: Array, markers: Array, rival: Array, least_saving: float = -math.inf
    ) -> tuple[Route | None, float]:
        route, saved = super()._search(net, old, markers, rival, least_saving)
        return route and self._coloured(net, route), saved

    def _coloured(self, net: int, route: Route) -> Route:
        colour_net(self.problem.store, self.problem.grid, self._pins(net), route.shapes)
        return route

    def _pins(self, net: int) -> Array:
        task = self.problem.tasks[net]
        return self.problem.pin_shapes[task["first_shape"] : task["last_shape"]]
