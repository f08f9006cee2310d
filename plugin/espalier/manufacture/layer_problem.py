"""The runs of one layer of a routed chip, as a `Sizing`. All is turned so that they lie along x.

A run that shifts takes its vias along, so their cuts and their pads on the next layers need room too. It stays where
it is if a via lands on a pin, a patch or another via, since only a wire in line with the shift can stretch.
"""

from typing import NamedTuple

import numpy as np

from espalier.analysis.sweeps import SWAPPED, neighbours, strips
from espalier.core.arrays import Bools, Floats, Ints
from espalier.manufacture.sizing import FIXED, Change, Gaps, Rules, Sizing
from espalier.manufacture.wire_graph import JOG, PAD, RUN, WireGraph

_STILL = -1  # the kind of a shape that is not in the graph
_ANY_RUN = 1 << 30
_INERTIA = 0.25  # wire that a shift is taken to add, for the shorts of what it stretches; and it settles ties
_COUPLING = 4.0  # a gap beside a critical net counts so many times, since its capacitance also goes as length / gap


class Limits(NamedTuple):
    open_share: float
    most_width: float  # times the layer's
    layers: Bools  # on which metal may change
    critical: Bools  # by net: not to be widened, nor crowded


class _Shapes(NamedTuple):
    rects: Ints
    nets: Ints
    kinds: Ints
    wires: Ints  # the run that it moves with, among those of the problem, or FIXED


class LayerProblem:
    """`sizing` is about the graph's runs with the numbers in `runs`. `still` has the other metal, and its nets."""

    def __init__(self, graph: WireGraph, change: Change, layer: int, still: tuple[Ints, Ints], limits: Limits) -> None:
        self.graph, self.number, self.limits = graph, layer, limits
        self.layer, grid = graph.layout.technology.layers[layer], graph.layout.technology.grid
        first, last = graph.ends.T
        self.runs = np.flatnonzero((graph.layers[first] == layer) & (first != last))
        first, last = first[self.runs], last[self.runs]
        width, space = self.layer.width, int(self.layer.spacing(self.layer.width))
        self.rules = Rules(width, space, grid, max(width // 4 // grid, 1) * grid, limits.open_share)
        self.growth = int((limits.most_width - 1) * width / 2 // self.rules.step) * self.rules.step
        self.reach = (width + space) * graph.can_shift  # little is gained beyond a pitch, and more shapes would matter
        # Each has a last entry that takes what is said of FIXED.
        self.least_shifts, self.most_shifts = (np.full(len(self.runs) + 1, way * self.reach) for way in (-1, 1))
        self.most_growths = np.append(self.growth * ~limits.critical[graph.nets[first]], 0)
        self.movers = self._movers()
        slopes = self._stretch()
        gaps = self._gaps(change, still)
        points = graph.moved_points(change)
        lengths = (points[last] - points[first]).sum(axis=1).astype(float)
        bounds = (self.least_shifts[:-1], self.most_shifts[:-1], self.most_growths[:-1] * (lengths > 2 * self.growth))
        self.sizing = Sizing(self.rules, gaps, lengths, 0 * lengths, np.full(len(lengths), _INERTIA), slopes, *bounds)

    def _pin(self, wires: Ints) -> None:
        self.least_shifts[wires] = self.most_shifts[wires] = 0

    def _movers(self) -> Ints:
        """By node, the run that would move it."""
        graph, numbers = self.graph, np.full(len(self.graph.ends), FIXED)
        numbers[self.runs] = np.arange(len(self.runs))
        movers, count = numbers[graph.runs], len(graph.nets)
        near, far = np.concatenate([graph.vias, graph.vias[:, ::-1]]).T
        near, far = near[movers[near] != FIXED], far[movers[near] != FIXED]
        is_in_line = graph.axes == self.layer.is_horizontal
        in_line, crosswise = (
            np.bincount(graph.segments[way].ravel(), minlength=count) for way in (is_in_line, ~is_in_line)
        )
        can_follow = (in_line > 0) & (crosswise == 0) & (np.bincount(graph.vias.ravel(), minlength=count) == 1)
        self._pin(movers[near[~can_follow[far]]])
        movers[far] = movers[near]
        return movers

    def _stretch(self) -> Floats:
        """Keep the wires that follow a run long enough for the least area. Returns how much a shift up adds to them."""
        graph, layers = self.graph, self.graph.layout.technology.layers
        lower, upper = graph.segments[graph.axes == self.layer.is_horizontal].T
        shortest = np.array([-(-layer.area // max(layer.width, 1)) - layer.width for layer in layers])
        spare = (graph.points[upper] - graph.points[lower]).sum(axis=1)
        spare = np.maximum(spare - np.maximum(shortest[graph.layers[lower]], self.rules.grid), 0) // 2
        np.minimum.at(self.most_shifts, self.movers[lower], spare)
        np.maximum.at(self.least_shifts, self.movers[upper], -spare)
        slopes = np.zeros(len(self.runs) + 1)
        np.add.at(slopes, self.movers[upper], 1)
        np.add.at(slopes, self.movers[lower], -1)
        return slopes[:-1]

    def _gaps(self, change: Change, still: tuple[Ints, Ints]) -> Gaps:
        graph, (still_rects, still_nets) = self.graph, still
        rects, kinds, nodes = graph.shapes(change)
        is_moved = (graph.layers[nodes] == self.number).any(axis=1) & (kinds != JOG if self.reach else kinds == RUN)
        nothing = np.ones(len(still_nets), np.int64)
        rects = np.concatenate([rects, still_rects])
        shapes = _Shapes(
            rects[:, 1:] if self.layer.is_horizontal else rects[:, 1:][:, SWAPPED],
            np.append(graph.nets[nodes[:, 0]], still_nets),
            np.append(kinds, _STILL * nothing),
            np.append(np.where(is_moved, self.movers[nodes[:, 0]], FIXED), FIXED * nothing),
        )
        parts = []
        for number in np.unique(rects[shapes.wires != FIXED, 0]).tolist():
            here = _Shapes._make(column[rects[:, 0] == number] for column in shapes)
            if not self.limits.layers[number]:
                self._pin(here.wires)
                continue
            parts.append(self._spacings(here, number))
            if number == self.number:
                parts.append(self._facings(_Shapes._make(column[here.kinds != PAD] for column in here)))
        return Gaps._make(np.concatenate(column) for column in zip(*parts, strict=True))

    def _spacings(self, shapes: _Shapes, number: int) -> Gaps:
        """The rules between shapes that could come too near. Those that are nearer already may stay so."""
        (rects, nets, kinds, wires), layer = shapes, self.graph.layout.technology.layers[number]
        grows = (kinds == RUN) & (wires != FIXED)
        widths = (rects[:, 2:] - rects[:, :2]).min(axis=1)
        widest = widths + 2 * self.growth * grows
        padded = rects + layer.spacing(widest, _ANY_RUN)[:, None] * (0, -1, 0, 1)
        pairs = np.array(neighbours(padded, int(layer.spacing(2 * layer.width)) - 1, 2 * (self.reach + self.growth)))
        pairs = pairs[:, wires[pairs[0]] != wires[pairs[1]]]
        lower, upper = np.where(rects[pairs[0], 1] <= rects[pairs[1], 1], pairs, pairs[::-1])
        sizes = rects[upper, 1] - rects[lower, 3]
        facing = np.minimum(rects[lower, 2], rects[upper, 2]) - np.maximum(rects[lower, 0], rects[upper, 0])
        is_joint = (facing >= 0) & (nets[lower] == nets[upper])
        for one, other in ((lower, upper), (upper, lower)):
            self._pin(wires[one[(sizes <= 0) & ~(is_joint & np.isin(kinds[other], (RUN, JOG)))]])
            self.most_growths[wires[one[(sizes <= 0) & ~is_joint & grows[one]]]] = 0
        lower, upper, facing, sizes = (values[sizes > 0] for values in (lower, upper, np.maximum(facing, 0), sizes))
        spare = sizes - layer.spacing(np.maximum(widths[lower], widths[upper]), facing)
        may_go_on = (facing > 0) & (kinds[lower] != PAD) & (kinds[upper] != PAD)  # in the next piece of either wire
        spare_wide = sizes - layer.spacing(
            np.maximum(widest[lower], widest[upper]), np.where(may_go_on, _ANY_RUN, facing)
        )
        # Of the gaps between two runs that change alike, only the tightest matters.
        keys = 4 * ((wires[lower] + 1) * (len(self.runs) + 1) + wires[upper] + 1) + 2 * grows[lower] + grows[upper]
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        room, room_wide = np.full((2, len(firsts)), _ANY_RUN)
        np.minimum.at(room, groups, np.maximum(spare, 0))
        np.minimum.at(room_wide, groups, spare_wide)
        lower, upper = lower[firsts], upper[firsts]
        edges = (wires[lower], wires[upper], grows[lower] * 1, grows[upper] * 1)
        return Gaps(*edges, room, 0 * room, room - room_wide, np.zeros(len(room)))

    def _facings(self, shapes: _Shapes) -> Gaps:
        """The gaps across which a defect would join two nets."""
        rects, nets, _, wires = shapes
        found = strips(rects)
        counts = (
            (found.upper >= 0) & (nets[found.lower] != nets[found.upper]) & (wires[found.lower] != wires[found.upper])
        )
        pairs, groups = np.unique(found.lower[counts] * len(nets) + found.upper[counts], return_inverse=True)
        lower, upper = np.divmod(pairs, len(nets))
        critical = np.append(self.limits.critical, False)
        weights = np.bincount(groups, found.lengths[counts]) * np.where(
            critical[nets[lower]] | critical[nets[upper]], _COUPLING, 1
        )
        sizes, grows = rects[upper, 1] - rects[lower, 3], np.ones(len(pairs), np.int64)
        least = np.minimum(sizes, self.rules.space)
        return Gaps(wires[lower], wires[upper], grows, grows, sizes, least, least, weights.astype(float))
