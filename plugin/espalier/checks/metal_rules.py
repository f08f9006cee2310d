"""The rules of one metal layer, on its merged polygons. KLayout does the geometry."""

from collections.abc import Iterator
from typing import NamedTuple

import klayout.db as db
import numpy as np

from espalier.checks.line_ends import end_violations
from espalier.checks.rectangles import between, gaps, near_pairs
from espalier.core.arrays import Bools, Ints
from espalier.model.layout import table
from espalier.model.technology import Layer

_GROWN = np.array([0, -1, -1, 1, 1])
_ROWS_AT_ONCE = 1 << 13  # as Python's integers, which take five times the memory


def region_of(rects: Ints) -> db.Region:
    region = db.Region()
    for part in np.array_split(rects, len(rects) // _ROWS_AT_ONCE + 1):
        for box in map(db.Box, *part[:, 1:].T.tolist()):
            region.insert(box)
    return region


def _boxes(region: db.Region) -> Ints:
    boxes = (polygon.bbox() for polygon in region.each())
    return table([(0, box.left, box.bottom, box.right, box.top) for box in boxes], 5)


def _gaps_of(pairs: db.EdgePairs) -> Ints:
    """The box between the nearest parts of each two edges."""
    boxes = (edge.bbox() for pair in pairs.each() for edge in (pair.first, pair.second))
    edges = table([(0, box.left, box.bottom, box.right, box.top) for box in boxes], 5)
    return between(edges[::2], edges[1::2])


def _spaces_of(pairs: db.EdgePairs, metal: db.Region) -> Ints:
    """Two edges face each other across a step in a wire too, but there is no space between them."""
    boxes = _gaps_of(pairs)
    region = region_of(boxes)
    region.merged_semantics = False
    filled = {tuple(box) for box in _boxes(region.inside(metal)).tolist()}
    return table([box for box in boxes.tolist() if tuple(box) not in filled], 5)


class _Parts(NamedTuple):
    """The rectangles of a layer. Only the few near a suspect are ever made into a region."""

    routed: Ints
    fixed: Ints

    def fixed_near(self, suspects: db.Region) -> db.Region:
        return _near(self.fixed, suspects)

    def new_near(self, suspects: db.Region) -> db.Region:
        """The metal that only routing has put there."""
        return _near(self.routed, suspects) - self.fixed_near(suspects)


def _near(rects: Ints, suspects: db.Region) -> db.Region:
    boxes = _boxes(suspects)
    boxes[:, 0] = rects[:, 0].max(initial=0)
    return region_of(rects[np.unique(near_pairs(rects, boxes, 1)[0])])


def _wider_than(region: db.Region, width: int) -> db.Region:
    return region.with_bbox_min(width, None, False).sized(-(width // 2)).sized(width // 2)


def metal_violations(
    layer: Layer, routed: Ints, fixed: Ints, is_thin: Bools, single_cuts: Ints
) -> Iterator[tuple[str, Ints]]:
    """The name of each rule, and the boxes where routed metal breaks it. What cells break alone is not reported."""
    first, second = near_pairs(routed, fixed)
    is_hidden = (gaps(routed[first], fixed[second]) == routed[first, 1:3] - routed[first, 3:]).all(axis=1)
    under_cuts = second[is_hidden] if layer.single_cut_width else second[:0]
    routed = np.delete(routed, first[is_hidden], axis=0)
    near = np.union1d(near_pairs(routed, fixed, reach_of(layer, fixed[~is_thin]))[1], under_cuts)
    fixed, is_thin = fixed[near], is_thin[near]
    solid = region_of(np.concatenate([routed, fixed[~is_thin]])).merged()
    metal, parts = (solid + region_of(fixed[is_thin])).merged() if is_thin.any() else solid, _Parts(routed, fixed)
    for rule, boxes in _pairs(layer, metal, solid):
        markers = region_of(np.unique(boxes, axis=0) + _GROWN)
        markers.merged_semantics = False
        yield rule, _boxes(markers.overlapping(parts.new_near(markers))) - _GROWN
    yield from _polygons(layer, metal, parts)
    if layer.single_cut_width and not (wide := _wider_than(metal, layer.single_cut_width)).is_empty():
        yield "minimum cuts", _boxes(region_of(single_cuts).overlapping(wide))


def reach_of(layer: Layer, fixed: Ints) -> int:
    """How far from routed metal a fixed shape can matter, with room to see how wide it is."""
    widest = int((fixed[:, 3:] - fixed[:, 1:3]).min(axis=1).max(initial=layer.width))
    rules = [max(rule[:4]) for rule in (*layer.line_ends, *layer.keepouts)]
    return max(int(layer.spacing(2 * widest, 1 << 30)), layer.corner_space, *rules) + 2 * layer.width


def _pairs(layer: Layer, metal: db.Region, solid: db.Region) -> Iterator[tuple[str, Ints]]:
    """The rules between two edges."""
    least, outline = int(layer.spacing(layer.width)), metal.edges()
    outline.merged_semantics = False
    # The same check of the polygons compares each with every edge of a rail beside it, and takes 100 times as long.
    yield "spacing", _spaces_of(outline.space_check(least), metal)
    yield "minimum width", _gaps_of(metal.width_check(layer.min_width, shielded=False))
    wide = solid
    for width in sorted({width for width, _, space in layer.spacings if space > least}):
        if (wide := _wider_than(wide, max(width, 0))).is_empty():
            break
        edges, known = wide.edges() & outline, least
        for run, space in sorted((run, space) for over, run, space in layer.spacings if over == width):
            if space > known:
                pairs = edges.separation_check(outline, space, min_projection=run + 1 if run >= 0 else None)
                yield "wide metal spacing", _spaces_of(pairs, metal)
                known = space
    yield from end_violations(layer, metal)


def _polygons(layer: Layer, metal: db.Region, parts: _Parts) -> Iterator[tuple[str, Ints]]:
    """The rules of one polygon. One that has part of a cell in it may be cut short here, so its size is not judged."""
    if layer.area:
        small = metal.with_area(0, layer.area, False)
        yield "minimum area", _boxes(small.not_interacting(parts.fixed_near(small)))
    if layer.enclosed_area:
        holes = metal.holes().with_area(0, layer.enclosed_area, False)
        yield "enclosed area", _boxes(holes.interacting(parts.new_near(holes)))
    if layer.rectangles_only:
        bent = metal.non_rectangles()
        yield "rectangles only", _boxes(bent.interacting(parts.new_near(bent)))
    if layer.min_sizes or layer.widths:
        boxes = _boxes(metal.not_interacting(region_of(parts.fixed)))
        short, long = np.sort(boxes[:, 3:] - boxes[:, 1:3], axis=1).T
        if layer.min_sizes:
            fits = [(short >= min(size)) & (long >= max(size)) for size in layer.min_sizes]
            yield "minimum size", boxes[~np.any(fits, axis=0)]
        if layer.widths and layer.rectangles_only:
            yield "width table", boxes[~np.isin(short, layer.widths) & (short < layer.widths[-1])]
