"""The rules of one metal layer, on its merged polygons. KLayout does the geometry."""

from collections.abc import Iterator

import klayout.db as db
import numpy as np

from espalier.checks.line_ends import end_violations
from espalier.checks.rectangles import between, gaps, near_pairs
from espalier.core.arrays import Bools, Ints
from espalier.model.layout import table
from espalier.model.technology import Layer

_GROWN = np.array([0, -1, -1, 1, 1])


def region_of(rects: Ints) -> db.Region:
    region = db.Region()
    for _, left, bottom, right, top in rects.tolist():
        region.insert(db.Box(left, bottom, right, top))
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


def _wider_than(region: db.Region, width: int) -> db.Region:
    return region.sized(-(width // 2)).sized(width // 2)


def metal_violations(
    layer: Layer, routed: Ints, fixed: Ints, is_thin: Bools, single_cuts: Ints
) -> Iterator[tuple[str, Ints]]:
    """The name of each rule, and the boxes where routed metal breaks it. What cells break alone is not reported."""
    first, second = near_pairs(routed, fixed)
    is_hidden = (gaps(routed[first], fixed[second]) == routed[first, 1:3] - routed[first, 3:]).all(axis=1)
    under_cuts = second[is_hidden] if layer.single_cut_width else second[:0]
    routed = np.delete(routed, first[is_hidden], axis=0)
    near = np.union1d(near_pairs(routed, fixed, reach_of(layer, fixed[~is_thin]))[1], under_cuts)
    drawn, solid, thin = region_of(routed), *(region_of(fixed[near[is_thin[near] == way]]) for way in (False, True))
    before, metal = solid + thin, (drawn + solid + thin).merged()
    new = drawn - before
    for rule, boxes in _pairs(layer, metal, (drawn + solid).merged() if thin.count() else metal):
        if len(boxes):
            markers = region_of(np.unique(boxes, axis=0) + _GROWN)
            markers.merged_semantics = False
            yield rule, _boxes(markers.overlapping(new)) - _GROWN
    yield from _polygons(layer, metal, new, before)
    if layer.single_cut_width and not (wide := _wider_than(metal, layer.single_cut_width)).is_empty():
        yield "minimum cuts", _boxes(region_of(single_cuts).overlapping(wide))


def reach_of(layer: Layer, fixed: Ints) -> int:
    """How far from routed metal a fixed shape can matter, with room to see how wide it is."""
    widest = int((fixed[:, 3:] - fixed[:, 1:3]).min(axis=1).max(initial=layer.width))
    rules = [max(rule[:4]) for rule in (*layer.line_ends, *layer.keepouts)]
    return max(int(layer.spacing(2 * widest, 1 << 30)), layer.corner_space, *rules) + 2 * layer.width


def _pairs(layer: Layer, metal: db.Region, solid: db.Region) -> Iterator[tuple[str, Ints]]:
    """The rules between two edges."""
    least = int(layer.spacing(layer.width))
    yield "spacing", _spaces_of(metal.space_check(least, shielded=False), metal)
    yield "minimum width", _gaps_of(metal.width_check(layer.min_width, shielded=False))
    wide = solid
    for width in sorted({width for width, _, space in layer.spacings if space > least}):
        if (wide := _wider_than(wide, max(width, 0))).is_empty():
            break
        edges, known = wide.edges() & metal.edges(), least
        for run, space in sorted((run, space) for over, run, space in layer.spacings if over == width):
            if space > known:
                pairs = edges.separation_check(metal.edges(), space, min_projection=run + 1 if run >= 0 else None)
                yield "wide metal spacing", _spaces_of(pairs, metal)
                known = space
    yield from end_violations(layer, metal)


def _polygons(layer: Layer, metal: db.Region, new: db.Region, before: db.Region) -> Iterator[tuple[str, Ints]]:
    """The rules of one polygon. One that has part of a cell in it may be cut short here, so its size is not judged."""
    if layer.area:
        yield "minimum area", _boxes(metal.with_area(0, layer.area, False).not_interacting(before))
    if layer.enclosed_area:
        yield "enclosed area", _boxes(metal.holes().with_area(0, layer.enclosed_area, False).interacting(new))
    if layer.rectangles_only:
        yield "rectangles only", _boxes(metal.non_rectangles().interacting(new))
    if layer.min_sizes or layer.widths:
        boxes = _boxes(metal.not_interacting(before))
        short, long = np.sort(boxes[:, 3:] - boxes[:, 1:3], axis=1).T
        if layer.min_sizes:
            fits = [(short >= min(size)) & (long >= max(size)) for size in layer.min_sizes]
            yield "minimum size", boxes[~np.any(fits, axis=0)]
        if layer.widths and layer.rectangles_only:
            yield "width table", boxes[~np.isin(short, layer.widths) & (short < layer.widths[-1])]
