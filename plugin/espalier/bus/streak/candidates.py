"""The ways in which a bundle can be routed, and what each costs: the terms of Liu's formula 4.3a."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from espalier.bus.streak.backbones import Backbone, from_shape, loosened, patterns
from espalier.bus.streak.bundles import Bundle
from espalier.bus.streak.corridors import EITHER, Corridor, find_corridor
from espalier.bus.streak.lanes import copy_backbone
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.room import Room, price
from espalier.bus.streak.shapes import DIRECTION, PARENT, Shapes, ratios, regularity, shapes_of
from espalier.bus.streak.sketch import edge_between
from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.integers import wide
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees

_IRREGULARITY = 0.3  # the share of a group's wire that it is worth to go from no likeness at all to one shape
_SPREAD = 0.3  # what each bit pays for a g-cell between the longest and the shortest
_ALONE = 1.01  # a tie goes to the backbone
_BLOCKED = 4.0  # for a step that will have to be rerouted
_UNROUTED = 1e4
_MODELS = 3
_SQUEEZES = (4.0, 100.0)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A tree for each bit of a bundle. Those that are not `fitted` to the backbone keep the trees that they had."""

    bundle: Bundle
    trees: CellTrees
    fitted: Bools
    shapes: Shapes  # one of each kind
    cost: float
    weight: float  # its bits, over those of its group
    wire: float  # of the group, at the least

    def unlikeness(self, other: "Candidate") -> float:
        """What it costs to choose this and one of another bundle of the group."""
        share = 2 * self.weight * other.weight
        return _IRREGULARITY * (self.wire + other.wire) / 2 * share * (1 - ratios(self.shapes, other.shapes).mean())


class Proposer:
    """Makes candidates for a bundle whose bits are lifted, in the room that there is now."""

    def __init__(self, layout: Layout, bundle: Bundle, group_size: int) -> None:
        self._layout, self._bundle, self._weight = layout, bundle, len(bundle.bits) / group_size
        self._pins = bundle.pins[:, :, 1] * layout.grid.columns + bundle.pins[:, :, 0]
        self._wire = float(np.ptp(bundle.pins, axis=1).sum()) / self._weight
        self._present, self._central = layout.trees(bundle.bits), bundle.from_centre()
        tracks = layout.room.capacity[layout.edges(self._present)]
        self._reach = math.ceil(len(bundle.bits) / max(tracks.mean() if len(tracks) else 0, 1)) + 2

    def as_it_is(self, fitted: Bools) -> Candidate:
        return self._candidate(self._present, fitted)

    def candidates(self) -> list[Candidate]:
        """Leaving every bit alone, which always fits, and then following each backbone."""
        found, seen = [self.as_it_is(np.zeros(len(self._pins), bool))], set()
        for backbone in self._backbones():
            key = backbone.key, (backbone.places // self._reach).tobytes() * (backbone.reach == self._reach)
            if key not in seen:
                seen.add(key)
                found.append(self._follow(backbone))
                if not found[-1].fitted.all():
                    found.append(self._follow(loosened(backbone)))
        return [found[0], *(candidate for candidate in found if candidate.fitted.any())]

    def _backbones(self) -> Iterator[Backbone]:
        model, columns = self._bundle.pins[self._central[0]], self._layout.grid.columns
        if len(model) == 2:
            yield from patterns(model)
        # The router's own trees are good Steiner trees, and shallow where delay is priced.
        shapes = self._shapes(self._present)
        routed = self._central[self._layout.routed[self._bundle.bits[self._central]]]
        _, firsts, counts = np.unique(shapes.keys[routed], return_index=True, return_counts=True)
        kinds = routed[firsts]
        for bit in kinds[np.lexsort((-counts, (shapes.ends - shapes.starts)[kinds]))][:_MODELS]:
            if len(model) > 2 or shapes.ends[bit] - shapes.starts[bit] != 3:
                yield from_shape(columns, shapes.of(bit), self._bundle.pins[bit], self._reach)
        for corridor in self._corridors():
            if tree := find_corridor(self._layout.room, self._layout.sketch, self._layout.search, corridor):
                shape = shapes_of(columns, tree, np.array([0, len(model)]), corridor.pins)
                yield from_shape(columns, shape.points, model, self._reach)

    def _corridors(self) -> Iterator[Corridor]:
        grid, margin = self._layout.grid, 2 * self._reach
        rows, columns = np.divmod(np.append(self._present.cells, self._pins), grid.columns)
        if not self._layout.routed[self._bundle.bits].all():
            margin = grid.rows + grid.columns
        low = np.maximum([columns.min() - margin, rows.min() - margin], 0)
        high = np.minimum([columns.max() + margin, rows.max() + margin], [grid.columns - 1, grid.rows - 1])
        # Pins that stand in a row are best left at right angles to it, each bit in a lane of its own.
        across, up = np.ptp(self._bundle.pins, axis=0).T
        axes = np.where(across == up, EITHER, across > up)
        for squeeze in _SQUEEZES:
            yield Corridor(
                self._pins[self._central[0]], axes, np.append(low, high), len(self._pins), self._reach, squeeze
            )

    def _follow(self, backbone: Backbone) -> Candidate:
        """Where the backbone swings wide, the bits furthest from there take the inner lanes, which evens the lengths."""
        layout, pins, order = self._layout, self._bundle.pins, self._central[::-1].copy()
        beyond = backbone.places - np.clip(backbone.places, backbone.model.min(axis=0), backbone.model.max(axis=0))
        if beyond.any():
            order = np.argsort((pins.sum(axis=1) * beyond.sum(axis=0)).sum(axis=1), kind="stable")
        fitted, trees = copy_backbone(layout.room, layout.sketch, backbone, pins, order)
        if not fitted.all():
            trees = _merged(fitted, trees, self._present)
        return self._candidate(trees, fitted)

    def _shapes(self, trees: CellTrees) -> Shapes:
        offsets = np.arange(len(self._pins) + 1) * self._pins.shape[1]
        return shapes_of(self._layout.grid.columns, trees, offsets, self._pins.ravel())

    def _candidate(self, trees: CellTrees, fitted: Bools) -> Candidate:
        layout, shapes = self._layout, self._shapes(trees)
        wired = np.flatnonzero(fitted | layout.routed[self._bundle.bits])
        costs = _wire_costs(layout.room, trees.offsets, trees.cells, trees.back) + layout.via * _bends(shapes)
        cost = (costs * np.where(fitted, 1, _ALONE)).sum() + _UNROUTED * (len(fitted) - len(wired))
        kinds = shapes.distinct(wired if len(wired) else np.arange(1))[0]
        cost += _IRREGULARITY * self._wire * self._weight**2 * (1 - regularity(kinds))
        if len(wired):
            cost += _SPREAD * self._weight * len(wired) * np.ptp(shapes.longest_paths()[wired])
        return Candidate(self._bundle, trees, fitted, kinds, float(cost), self._weight, self._wire)


def _merged(chosen: Bools, some: CellTrees, rest: CellTrees) -> CellTrees:
    """`rest`, with `some` in the places that are chosen."""
    offsets = offsets_of(np.append(some.lengths, rest.lengths) + 1)
    both = CellTrees(offsets, np.append(some.cells, rest.cells), np.append(some.back, rest.back))
    return both.take(np.where(chosen, np.cumsum(chosen) - 1, chosen.sum() + np.arange(len(chosen))))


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
            costs[bit] += price(room, edge) if room.free[edge] > 0 else _BLOCKED
    return costs
