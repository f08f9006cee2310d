"""The outline of some metal, cut into the fragments that OPC moves, and the mask that their moves make."""

from typing import NamedTuple

import numpy as np
from klayout import db

from espalier.core.arrays import Array, Bools, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.ragged import offsets_of, spans


class Fragments(NamedTuple):
    """Each runs from `starts` to `ends`, with the metal on its right. Its site, where it is measured, is its middle."""

    solids: Floats  # rectangles that cover the metal once
    starts: Floats
    ends: Floats
    normals: Floats  # outwards
    corners: Ints  # pairs of fragments that meet at one
    is_line_end: Bools
    is_at_corner: Bools  # either end of a long edge, or the whole of one that is as short as a line end

    @property
    def sites(self) -> Floats:
        return (self.starts + self.ends) / 2

    def mask(self, offsets: Floats) -> Floats:
        """Signed rectangles, whose sum is the metal with each fragment moved outwards by its offset."""
        moves = self.normals * offsets[:, None]
        is_flat = self.normals[:, 1:] != 0
        strips = np.where(
            is_flat, np.hstack([self.starts, self.ends + moves]), np.hstack([self.ends, self.starts + moves])
        )
        before, after = self.corners.T
        points, both = self.ends[before], moves[before] + moves[after]
        squares = np.hstack([points, points + both])
        squares = np.where(is_flat[before], squares, squares[:, [2, 1, 0, 3]])
        return np.vstack([self.solids, strips, squares])

    def room(self, most: float) -> Floats:
        """The width of the metal behind each fragment, and the space in front of it, up to `most`."""
        room = np.full((len(self.starts), 2), most)
        for axis in range(2):
            these = np.flatnonzero(self.normals[:, axis])
            these = these[np.argsort(self.starts[these, axis], kind="stable")]
            ends = np.sort([self.starts[these, 1 - axis], self.ends[these, 1 - axis]], axis=0)
            found = room[these]
            _face(self.starts[these, axis], ends[0], ends[1], self.normals[these, axis], most, found)
            room[these] = found
        return room


def fragment(rects: Ints, unit: float, length: float, longest_end: float) -> Fragments:
    """Merge rectangles, and cut each edge evenly into pieces of about `length`. Results are in `unit`s of `rects`."""
    region = db.Region()
    for rect in rects.tolist():
        region.insert(db.Box(*rect))
    region.min_coherence = True
    region.merge()
    boxes = [piece.bbox() for piece in region.decompose_trapezoids_to_region().each()]
    solids = np.array([(box.left, box.bottom, box.right, box.top) for box in boxes]) / unit
    points, following = _outlines(region)
    vectors = (points[following] - points) / unit
    lengths = np.abs(vectors).sum(axis=1)
    turns_right = vectors[:, 0] * vectors[following, 1] < vectors[:, 1] * vectors[following, 0]
    is_line_end = turns_right & turns_right[np.argsort(following)] & (lengths <= longest_end)
    counts = np.where(is_line_end, 1, np.maximum(np.rint(lengths / length), 1)).astype(np.int64)
    edges, places = np.repeat(np.arange(len(points)), counts), spans(np.zeros_like(counts), counts)
    steps, firsts = (vectors / counts[:, None])[edges], offsets_of(counts)
    starts = points[edges] / unit + steps * places[:, None]
    corners = np.column_stack([firsts[1:] - 1, firsts[following]])
    is_at_corner = ((places == 0) | (places == counts[edges] - 1)) & ((counts > 2) | (lengths <= longest_end))[edges]
    normals = np.sign(steps[:, ::-1]) * (-1, 1)
    return Fragments(solids, starts, starts + steps, normals, corners, is_line_end[edges], is_at_corner)


def _outlines(region: db.Region) -> tuple[Array, Ints]:
    """The vertices of every hull and hole, and the one that follows each."""
    points: list[tuple[int, int]] = []
    following: list[int] = []
    for polygon in region.each():
        for outline in (polygon.each_point_hull(), *map(polygon.each_point_hole, range(polygon.holes()))):
            first = len(points)
            points += [(point.x, point.y) for point in outline]
            following += [*range(first + 1, len(points)), first]
    return np.array(points), np.array(following)


@kernel(allocates=False)
def _face(places: Floats, lows: Floats, highs: Floats, signs: Floats, most: float, room: Floats) -> None:
    """Lower `room` to the distance between any two of these parallel, sorted fragments that face opposite ways."""
    for first in range(len(places)):
        for second in range(first + 1, len(places)):
            distance = places[second] - places[first]
            if distance >= most:
                break
            if signs[first] != signs[second] and lows[first] <= highs[second] and lows[second] <= highs[first]:
                side = 1 if signs[first] > 0 else 0
                room[first, side] = min(room[first, side], distance)
                room[second, side] = min(room[second, side], distance)
