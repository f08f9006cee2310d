"""The rules about the ends and corners of polygons, read as OpenROAD's checker reads them."""

import re
from collections.abc import Iterator

import klayout.db as db
import numpy as np

from espalier.checks.rectangles import between, near_pairs
from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import offsets_of, owners
from espalier.model.technology import EndOfLine, Keepout, Layer


class _Edges:
    """Every edge of some merged polygons. Each runs from its own corner to the next, with the metal on its right."""

    def __init__(self, region: db.Region) -> None:
        rings = [
            (number, ring) for number, polygon in enumerate(region.each()) for ring in str(polygon)[1:-1].split("/")
        ]
        offsets = offsets_of([ring.count(",") for _, ring in rings])
        self.corners = np.array(re.findall(r"-?\d+", ";".join(ring for _, ring in rings)), np.int64).reshape(-1, 2)
        self.polygons = np.array([number for number, _ in rings], np.int64)[owners(offsets)]
        following = np.arange(1, len(self.corners) + 1)
        following[offsets[1:] - 1] = offsets[:-1]
        ends = self.corners[following]
        ahead = np.sign(ends - self.corners)
        behind = ahead[np.argsort(following)]
        self.lengths = np.abs(ends - self.corners).sum(axis=1)
        self.normals = ahead[:, ::-1] * (-1, 1)
        self.is_convex = (behind * self.normals).sum(axis=1) > 0
        self.diagonals = behind - ahead  # the way that a convex corner points
        self.is_capped = self.is_convex & self.is_convex[following]
        self.rects = _rects(self.corners, ends)
        self.points = _rects(self.corners, self.corners)

    def windows(self, chosen: Ints, backward: int, side: int, forward: int) -> Ints:
        normals, rects = self.normals[chosen], self.rects[chosen]
        grow = side * (normals == 0) + backward * (normals > 0) + forward * (normals < 0)
        grow_up = side * (normals == 0) + forward * (normals > 0) + backward * (normals < 0)
        return _rects(rects[:, 1:3] - grow, rects[:, 3:] + grow_up)

    def is_end(self, width: int) -> Bools:
        return self.is_capped & (self.lengths < width)

    def entering(self, width: int, window: tuple[int, int, int], others: Ints) -> tuple[Ints, Ints]:
        """Each line end, with each of another polygon's `others` that is strictly inside its window."""
        ends = np.flatnonzero(self.is_end(width))
        boxes = self.windows(ends, *window)
        first, second = near_pairs(boxes, others)
        is_inside = ((others[second, 3:] > boxes[first, 1:3]) & (others[second, 1:3] < boxes[first, 3:])).all(axis=1)
        is_kept = is_inside & (self.polygons[ends[first]] != self.polygons[second])
        return ends[first[is_kept]], second[is_kept]


def _rects(a: Ints, b: Ints) -> Ints:
    return np.column_stack([np.zeros(len(a), np.int64), np.minimum(a, b), np.maximum(a, b)])


def end_violations(layer: Layer, metal: db.Region) -> Iterator[tuple[str, Ints]]:
    """The name of each rule, and the boxes where the merged `metal` breaks it."""
    if not (layer.line_ends or layer.keepouts or layer.corner_space):
        return
    edges = _Edges(metal)
    for rule in layer.line_ends:
        yield "end of line", _end_of_line(edges, rule)
    for keepout in layer.keepouts:
        yield "end-of-line keep-out", _keepout(edges, keepout)
    if layer.corner_space:
        yield "corner spacing", _corners(edges, layer.corner_space)


def _end_of_line(edges: _Edges, rule: EndOfLine) -> Ints:
    found = []
    is_tip = edges.is_end(rule.width) & (rule.end_to_end > 0)
    for window, counts in (((0, rule.within, rule.space), ~is_tip), ((0, 0, rule.end_to_end), is_tip)):
        ends, others = edges.entering(rule.width, window, edges.rects)
        is_facing = (edges.normals[ends] == -edges.normals[others]).all(axis=1) & counts[others]
        found.append(between(edges.rects[ends[is_facing]], edges.rects[others[is_facing]]))
    return np.concatenate(found)


def _keepout(edges: _Edges, rule: Keepout) -> Ints:
    others = edges.points if rule.corners_only else edges.rects
    ends, entered = edges.entering(rule.width, (rule.backward, rule.side, rule.forward), others)
    return between(edges.rects[ends], others[entered])


def _corners(edges: _Edges, space: int) -> Ints:
    """Two convex corners that point at each other must be `space` apart in x or in y."""
    right, left = (np.flatnonzero(edges.is_convex & (edges.diagonals[:, 0] == way)) for way in (1, -1))
    first, second = near_pairs(edges.points[right], edges.points[left], space - 1)
    first, second = right[first], left[second]
    is_ahead = ((edges.corners[second] - edges.corners[first]) * edges.diagonals[first] >= 0).all(axis=1)
    is_kept = is_ahead & (edges.diagonals[first, 1] != edges.diagonals[second, 1])
    return between(edges.points[first[is_kept]], edges.points[second[is_kept]])
