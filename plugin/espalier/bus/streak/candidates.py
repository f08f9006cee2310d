"""A way to route a bundle, and what it costs: the terms of Liu's formula 4.3a."""

from dataclasses import dataclass

import numpy as np

from espalier.bus.streak.backbones import Backbone
from espalier.bus.streak.bundles import Bundle
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.room import Room, edge_cost
from espalier.bus.streak.shapes import DIRECTION, PARENT, Shapes, ratios, regularity, shapes_of
from espalier.bus.streak.sketch import edge_between
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.model.cell_trees import CellTrees

_IRREGULARITY = 1.0  # the share of a group's wire that it is worth to go from no likeness at all to one shape
_SPREAD = 0.3  # what each bit pays for a g-cell between the longest and the shortest
_ALONE = 1.01  # a tie goes to the backbone
_FRAIL = 0.7  # bits that are alone will be moved, so their likeness is not to be counted on
_BLOCKED = 4.0  # for a step that will have to be rerouted
_UNROUTED = 10.0  # times the distance between its pins, for a bit that has no room
_MOST_KINDS = 8  # a sample of this many shapes stands for more


@dataclass(frozen=True, eq=False)
class Candidate:
    """A tree for each bit of a bundle. Those that are not `fitted` to the backbone keep the trees that they had.

    Attributes:
        backbone: None if the bits stay as they are.
        shapes, kinds: that of each bit, and one of each kind.
        share: its bits, over those of its group.
        regularity_weight: what the group's regularity is worth, going by this bundle's wire.
    """

    bundle: Bundle
    backbone: Backbone | None
    trees: CellTrees
    fitted: Bools
    shapes: Shapes
    kinds: Shapes
    cost: float
    share: float
    regularity_weight: float

    @property
    def is_regular(self) -> bool:
        return len(self.kinds.keys) == 1 and bool(self.fitted.all())

    def unlikeness(self, other: "Candidate") -> float:
        """What it costs to choose both this and one of another bundle of the group."""
        likeness = float(ratios(self.kinds, other.kinds).mean())
        weight = self.regularity_weight + other.regularity_weight
        return weight * self.share * other.share * (1 - likeness)


class Evaluator:
    """Costs trees for a bundle. Where it is a small part of its group, little is spent on making it regular."""

    def __init__(self, layout: Layout, bundle: Bundle, group_size: int) -> None:
        self.pin_cells = bundle.pins[:, :, 1] * layout.grid.columns + bundle.pins[:, :, 0]
        self._layout, self._bundle, self._share = layout, bundle, len(bundle.bits) / group_size
        self._pin_offsets = np.arange(len(bundle.bits) + 1) * bundle.pins.shape[1]
        self._extents = np.ptp(bundle.pins, axis=1).sum(axis=1)
        self._regularity_weight = _IRREGULARITY * float(self._extents.sum()) / self._share

    def candidate(self, trees: CellTrees, fitted: Bools, backbone: Backbone | None) -> Candidate:
        layout, share, weight = self._layout, self._share, self._regularity_weight
        shapes = shapes_of(layout.grid.columns, trees, self._pin_offsets, self.pin_cells.ravel())
        has_room = fitted | layout.routed[self._bundle.bits]
        wired = np.flatnonzero(has_room)
        costs = _wire_costs(layout.room, trees.offsets, trees.cells, trees.back) + layout.via * _bends(shapes)
        cost = (costs * np.where(fitted, 1, _ALONE)).sum() + _UNROUTED * self._extents[~has_room].sum()
        kinds = shapes.distinct(wired if len(wired) else np.arange(1))[0]
        if len(kinds.keys) > _MOST_KINDS:
            kinds = kinds.take(np.arange(_MOST_KINDS) * len(kinds.keys) // _MOST_KINDS)
        cost += weight * share**2 * (1 - regularity(kinds) * (1 if fitted.all() else _FRAIL))
        if len(wired):
            cost += _SPREAD * share * len(wired) * np.ptp(shapes.longest_paths()[wired])
        return Candidate(self._bundle, backbone, trees, fitted, shapes, kinds, float(cost), share, weight)

    def wire_cost(self, candidate: Candidate) -> float:
        """Its length, bends and spread, as if it were regular and had the room to itself."""
        spread = _SPREAD * candidate.share * len(candidate.fitted) * np.ptp(candidate.shapes.longest_paths())
        return float(candidate.trees.lengths.sum() + self._layout.via * _bends(candidate.shapes).sum() + spread)


@kernel
def _bends(shapes: Shapes) -> Floats:
    counts = np.zeros(len(shapes.keys))
    for shape in range(len(counts)):
        points = shapes.points[shapes.starts[shape] : shapes.ends[shape]]
        for point in range(2, len(points)):
            counts[shape] += (points[point, DIRECTION] ^ points[max(points[point, PARENT], 1), DIRECTION]) & 1
    return counts


@kernel
def _wire_costs(room: Room, offsets: Ints, cells: Array, back: Array) -> Floats:
    costs = np.zeros(len(offsets) - 1)
    for bit in range(len(costs)):
        for node in range(offsets[bit] + 1, offsets[bit + 1]):
            edge = edge_between(room.columns, wide(cells[node]), wide(cells[node - back[node]]))
            costs[bit] += edge_cost(room, edge) if room.free[edge] > 0 else _BLOCKED
    return costs
