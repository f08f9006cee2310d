"""Propose candidates for a bundle: find backbones, and copy each to its bits in the room that there is now."""

import math
from collections.abc import Iterator

import numpy as np

from espalier.bus.streak.backbones import Backbone, agreed, from_shape, loosened, patterns
from espalier.bus.streak.bundles import Bundle
from espalier.bus.streak.candidates import Candidate, Evaluator
from espalier.bus.streak.corridors import EITHER, Corridor, find_corridor
from espalier.bus.streak.lanes import draw_bits, place_bits
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.shapes import shapes_of
from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import offsets_of
from espalier.model.cell_trees import CellTrees

_MODELS = 3  # of the bits' own shapes that are tried as backbones
_REPAIRS = 8  # tries to make the best candidate regular
_SQUEEZES = (4.0, 100.0)  # g-cells for a step with no room: one corridor is short, and the other avoids those
_GOOD_ENOUGH = 1.03  # times the bits' present wire, within which a regular candidate ends the search


class Proposer:
    """The bundle's bits must be lifted from the layout."""

    def __init__(self, layout: Layout, bundle: Bundle, group_size: int) -> None:
        self._layout, self._bundle, self._central = layout, bundle, bundle.from_centre()
        self._evaluator, self._is_whole_group = Evaluator(layout, bundle, group_size), len(bundle.bits) == group_size
        self._present = self._evaluator.candidate(layout.trees(bundle.bits), layout.labels[bundle.bits] >= 0, None)
        capacity, edges = layout.room.capacity, layout.edges(self._present.trees)
        tracks = capacity[edges].mean() if len(edges) else capacity.sum() / max(np.count_nonzero(capacity), 1)
        self._reach = math.ceil(len(bundle.bits) / max(tracks, 1)) + 2
        self._found: list[Candidate] = []
        self._copies: dict[Candidate, Ints] = {}  # of those that are not repaired yet, the central bit's first
        self._seen: set[bytes] = set()

    def candidates(self) -> list[Candidate]:
        """The bits as they are, and then on each backbone, the cheapest first."""
        present = self._present
        if not self._layout.fits(present.trees, present.fitted):
            present = self._evaluator.candidate(present.trees, np.zeros(len(present.fitted), bool), None)
        for backbone in self._backbones():
            self._follow(backbone)
            if self._is_whole_group and self._found and self._is_good_enough(self._found[0]):
                break
        for _ in range(_REPAIRS):
            if not self._copies or self._found[0].is_regular:
                break
            self._repair(min(self._copies, key=lambda candidate: candidate.cost))
        return [present, *(candidate for candidate in self._found if candidate.fitted.any())]

    def _is_good_enough(self, candidate: Candidate) -> bool:
        return candidate.is_regular and candidate.cost <= _GOOD_ENOUGH * self._evaluator.wire_cost(self._present)

    def _backbones(self) -> Iterator[Backbone]:
        model, layout = self._bundle.pins[self._central[0]], self._layout
        if len(model) == 2:
            yield from patterns(model)
        # The router's own trees are good Steiner trees, and shallow where delay has a weight.
        yield from self._models()
        for corridor in self._corridors():
            if tree := find_corridor(layout.room, layout.sketch, layout.search, corridor):
                shape = shapes_of(layout.grid.columns, tree, np.array([0, len(model)]), corridor.pins)
                yield from_shape(layout.grid.columns, shape.points, model, self._reach)

    def _repair(self, candidate: Candidate) -> None:
        """Let the bits that found no room make jogs; or if they all found room, make all take the jogs of any."""
        assert candidate.backbone is not None
        copies = np.stack(np.divmod(self._copies.pop(candidate), self._layout.grid.columns)[::-1], axis=-1)
        backbone = candidate.backbone._replace(reach=self._reach)
        if len(copies) and backbone.is_loose:
            self._follow(agreed(backbone, copies))
        elif not candidate.is_regular:
            self._follow(loosened(backbone))

    def _models(self) -> Iterator[Backbone]:
        """The simplest few of the shapes that the bits have now."""
        shapes, bits = self._present.shapes, self._central[self._layout.routed[self._bundle.bits[self._central]]]
        _, firsts, counts = np.unique(shapes.keys[bits], return_index=True, return_counts=True)
        for bit in bits[firsts[np.lexsort((-counts, (shapes.ends - shapes.starts)[bits[firsts]]))[:_MODELS]]]:
            yield from_shape(self._layout.grid.columns, shapes.of(bit), self._bundle.pins[bit], self._reach)

    def _corridors(self) -> Iterator[Corridor]:
        grid, margin, pins = self._layout.grid, 2 * self._reach, self._evaluator.pin_cells[self._central[0]]
        rows, columns = np.divmod(np.append(self._present.trees.cells, pins), grid.columns)
        if not self._layout.routed[self._bundle.bits].all():
            margin = grid.rows + grid.columns
        low = np.maximum([columns.min() - margin, rows.min() - margin], 0)
        high = np.minimum([columns.max() + margin, rows.max() + margin], [grid.columns - 1, grid.rows - 1])
        # Pins that stand in a row are best left at right angles to it, each bit in a lane of its own.
        across, up = np.ptp(self._bundle.pins, axis=0).T
        axes = np.where(across == up, EITHER, across > up)
        for squeeze in _SQUEEZES:
            yield Corridor(pins, axes, np.append(low, high), len(self._central), self._reach, squeeze)

    def _follow(self, backbone: Backbone) -> None:
        if (key := backbone.key(self._reach)) in self._seen:
            return
        self._seen.add(key)
        layout, pins, order = self._layout, self._bundle.pins, self._central[::-1].copy()
        beyond = backbone.places - np.clip(backbone.places, backbone.model.min(axis=0), backbone.model.max(axis=0))
        if beyond.any():  # where it swings wide, the furthest bits take the inner lanes, which evens the lengths
            order = np.argsort(pins.sum(axis=1) @ beyond.sum(axis=0), kind="stable")
        corners = place_bits(layout.room, backbone, pins, order)
        fitted = corners[:, 0] >= 0
        trees = draw_bits(layout.sketch, backbone, corners[fitted], self._evaluator.pin_cells[fitted])
        if not fitted.all():
            trees = _merged(fitted, trees, self._present.trees)
        self._found.append(self._evaluator.candidate(trees, fitted, backbone))
        self._copies[self._found[-1]] = corners[self._central[fitted[self._central]]]
        self._found.sort(key=lambda candidate: candidate.cost)


def _merged(chosen: Bools, some: CellTrees, rest: CellTrees) -> CellTrees:
    """`rest`, with `some` in the places that are chosen."""
    offsets = offsets_of(np.append(some.lengths, rest.lengths) + 1)
    both = CellTrees(offsets, np.append(some.cells, rest.cells), np.append(some.back, rest.back))
    return both.take(np.where(chosen, np.cumsum(chosen) - 1, chosen.sum() + np.arange(len(chosen))))
