"""Routed wires as a graph whose straight runs can shift sideways and widen while every joint holds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import spans
from espalier.manufacture.sizing import Change
from espalier.model.layout import Layout, Wiring, table

RUN, JOG, PAD = range(3)  # a JOG is a wire against its layer's direction, and a PAD any rectangle of a via
_PIECE = 8  # pitches. Far more than a space, so that a thin piece between wide ones is no notch.


class Shapes(NamedTuple):
    rects: Ints
    kinds: Ints
    nodes: Ints  # n x 2: the ends of the wire, or of the via


class WireGraph:
    """The wires and vias of the `free` nets. A run is the nodes that wires join along their layer's direction.

    A run ends, and the next begins, at each of the `breaks`: rows of net, layer, x and y. With any, none may shift.

    Attributes:
        nets, layers, points, runs: by node.
        across: by node, the axis along which its run shifts.
        segments: pairs of nodes, the lesser first. No node lies inside one.
        vias: the lower and the upper node of each.
        ends: the first and the last node of each run.
        rest: the wiring that never changes: patches, and all of the other nets.
    """

    def __init__(self, layout: Layout, free: Bools, breaks: Ints | None = None) -> None:
        self.layout, layers = layout, layout.technology.layers
        metals = [[rect[0] for rect in via.rects if rect[0] % 2 == 0] for via in layout.technology.vias.values()]
        joined = table([(min(own, default=0), max(own, default=0)) for own in metals], 2)
        wires, vias, _ = layout.wiring
        free = self.free = free.copy()
        free[wires[(wires[:, 2:4] == wires[:, 4:6]).all(axis=1), 0]] = False  # a dot has no direction
        free[vias[np.diff(joined)[vias[:, 1], 0] != 2, 0]] = False
        wires, vias, _ = layout.wiring.of_nets(free)
        self.rest, self.via_numbers = layout.wiring.of_nets(~free)._replace(patches=layout.wiring.patches), vias[:, 1]
        places = [wires[:, [0, 1, 2, 3]], wires[:, [0, 1, 4, 5]]]
        places += [np.column_stack([vias[:, 0], joined[vias[:, 1], side], vias[:, 2:4]]) for side in range(2)]
        places.append(table([], 4) if breaks is None else breaks)
        nodes, numbers = np.unique(np.concatenate(places), axis=0, return_inverse=True)
        of_wires, of_vias, of_breaks = np.split(numbers.ravel(), [2 * len(wires), 2 * len(wires) + 2 * len(vias)])
        wire_ends, self.vias = of_wires.reshape(2, -1).T, of_vias.reshape(2, -1).T
        self.is_break, self.can_shift = np.isin(np.arange(len(nodes)), of_breaks), breaks is None
        self.nets, self.layers, self.points = nodes[:, 0], nodes[:, 1], nodes[:, 2:]
        self.widths = np.array([layer.width for layer in layers])[self.layers]
        self.across = np.array([layer.is_horizontal for layer in layers], np.int64)[self.layers]
        self.segments = np.concatenate([self._split(wire_ends, axis) for axis in range(2)])
        first, last = self.segments.T
        self.axes = (self.points[first, 0] == self.points[last, 0]).astype(np.int64)
        self.is_jog = self.axes == self.across[first]
        self.runs, self.ends = self._runs()

    def _runs(self) -> tuple[Ints, Ints]:
        first, last = self.segments[~self.is_jog].T
        joins = ~self.is_break[last]
        links = coo_array((np.ones(joins.sum()), (first[joins], last[joins])), (len(self.nets),) * 2)
        count, runs = connected_components(links, directed=False)
        order = np.argsort(runs, kind="stable")  # the nodes of a run are in order along it already
        starts, stops = (np.searchsorted(runs[order], np.arange(count), side) for side in ("left", "right"))
        ends = order[np.column_stack([starts, stops - 1])]
        ends[runs[first[~joins]], 1] = last[~joins]
        return runs, ends

    def _split(self, wire_ends: Ints, axis: int) -> Ints:
        """The wires along an axis, cut at every node. Where they lie on each other, they become one."""
        order = np.lexsort((self.points[:, axis], self.points[:, 1 - axis], self.layers, self.nets))
        is_along = self.points[wire_ends[:, 0], axis] != self.points[wire_ends[:, 1], axis]
        starts, stops = np.sort(np.argsort(order)[wire_ends[is_along]], axis=1).T
        depth = np.bincount(starts, minlength=len(order)) - np.bincount(stops, minlength=len(order))
        covered = np.flatnonzero(depth.cumsum())
        return np.column_stack([order[covered], order[covered + 1]])

    def unchanged(self) -> Change:
        return Change(*np.zeros((2, len(self.ends)), np.int64))

    def in_pieces(self, change: Change) -> "WireGraph":
        """The graph of the shifted wires, with long ones broken into runs that can each have a width of their own."""
        technology, points, (first, last) = self.layout.technology, self.moved_points(change), self.segments.T
        pitches = np.array([layer.width + int(layer.spacing(layer.width)) for layer in technology.layers])
        extents = points[last] - points[first]
        counts = extents.sum(axis=1) // (_PIECE * pitches[self.layers[first]]) * ~self.is_jog
        owners = np.repeat(np.arange(len(first)), counts)
        shares = (spans(0 * counts, counts) + 0.5) / counts[owners]
        steps = (extents[owners] * shares[:, None] // technology.grid).astype(np.int64)
        nodes = first[owners]
        breaks = np.column_stack([self.nets[nodes], self.layers[nodes], points[nodes] + steps * technology.grid])
        return WireGraph(replace(self.layout, wiring=self.wiring(change)), self.free, breaks)

    def moved_points(self, change: Change) -> Ints:
        """A node goes with its run, and with the run at the other end of its via."""
        own = np.eye(2, dtype=np.int64)[self.across] * change.shifts[self.runs, None]
        points = self.points + own
        np.add.at(points, self.vias.ravel(), own[self.vias[:, ::-1].ravel()])
        return points

    def shapes(self, change: Change) -> Shapes:
        points, runs = self.moved_points(change), np.flatnonzero(self.ends[:, 0] != self.ends[:, 1])
        parts = [(self._outlines(points, self.ends[runs], change.growths[runs]), RUN, self.ends[runs])]
        jogs = self.segments[self.is_jog]
        parts.append((self._outlines(points, jogs, np.zeros(len(jogs), np.int64)), JOG, jogs))
        for number, via in enumerate(self.layout.technology.vias.values()):
            nodes = self.vias[self.via_numbers == number]
            shifts = np.column_stack([np.zeros(len(nodes), np.int64), np.tile(points[nodes[:, 0]], 2)])
            parts += [(shifts + rect, PAD, nodes) for rect in via.rects]
        for side in self.vias.T:  # a wide wire's end may be broader than the via that it follows
            wide = np.flatnonzero(change.growths[self.runs[side]])
            squares = self._outlines(points, np.tile(side[wide, None], 2), change.growths[self.runs[side[wide]]])
            parts.append((squares, PAD, self.vias[wide]))
        rects, kinds, ends = zip(*parts, strict=True)
        return Shapes(np.concatenate(rects), np.repeat(kinds, [len(part) for part in rects]), np.concatenate(ends))

    def _outlines(self, points: Ints, ends: Ints, growths: Ints) -> Ints:
        first, last = ends.T
        halves = self.widths[first, None] // 2 + np.eye(2, dtype=np.int64)[self.across[first]] * growths[:, None]
        return np.column_stack([self.layers[first], points[first] - halves, points[last] + halves])

    def centre_lines(self, change: Change) -> Ints:
        """Rows of net, layer, x0, y0, x1, y1 and width.

        A wire reaches half its width past its ends. So a wide run begins and ends with a thin piece, and is no longer.
        """
        points, (first, last) = self.moved_points(change), self.segments.T
        growths = change.growths[self.runs[first]] * ~self.is_jog
        is_kept = ~self.is_break[first] | (growths != np.roll(growths, 1))  # segments are in order along their runs
        first, last, axes, growths = first[is_kept], last[np.roll(is_kept, -1)], self.axes[is_kept], growths[is_kept]
        start, stop, rows = points[first, axes], points[last, axes], np.arange(len(first))
        begins = (first != np.roll(last, 1)) | (axes != np.roll(axes, 1)) | self.is_break[first]
        low, high = start[begins][begins.cumsum() - 1], stop[np.roll(begins, -1)][begins.cumsum() - 1]
        growths = growths * (high - low > 2 * growths)
        wide = [np.clip(place, start, stop) for place in (low + growths, high - growths)]
        cuts = [start, np.where(growths > 0, wide[0], stop), np.where(growths > 0, wide[1], stop), stop]
        pieces = []
        for part in range(3):
            widths = self.widths[first] + 2 * growths * (part == 1)
            lines = np.column_stack([self.nets[first], self.layers[first], points[first], points[last], widths])
            lines[rows, 2 + axes], lines[rows, 4 + axes] = cuts[part], cuts[part + 1]
            pieces.append(lines[cuts[part] < cuts[part + 1]])
        return np.concatenate(pieces)

    def wiring(self, change: Change) -> Wiring:
        """All the metal of the design's nets, with wide wires as patches."""
        lines, lower = self.centre_lines(change), self.vias[:, 0]
        is_wide = lines[:, 6] > np.array([layer.width for layer in self.layout.technology.layers])[lines[:, 1]]
        patches = lines[is_wide, :6] + lines[is_wide, 6:] // 2 * (0, 0, -1, -1, 1, 1)
        vias = np.column_stack([self.nets[lower], self.via_numbers, self.moved_points(change)[lower], 0 * lower])
        return self.rest.joined(Wiring(lines[~is_wide] * (1, 1, 1, 1, 1, 1, 0), vias, patches))
