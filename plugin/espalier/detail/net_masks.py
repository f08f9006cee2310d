"""The masks of one net's shapes, among the metal that is there, and the conflicts that they are in.

This is Algorithm 15 of Cho's dissertation, on whole polygons. One that nothing forces takes the mask of its track, and
those alternate. A polygon that would need a stitch is in a conflict, so that rip-up looks for a way with none. The cost
is quadratic in a net's shapes.
"""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import BOTH_MASKS, FAULT, FIXED, MASK_SHIFT, Grid, Shape, Store
from espalier.detail.history import first_line_from
from espalier.detail.mask_shadows import is_within, mask_of
from espalier.detail.store import outline_gap, step_on, walk_under

# Against 1 for a conflict with another net's wire.
_FIXED_CONFLICT = 10.0  # nothing will move out of the way
_OWN_PIN = 1000.0  # for leaving the mask of a pin that the polygon is part of
_OFF_MASK = 1e-8  # for a unit of wire that is not on the mask of its track: only breaks ties
_PASSES = 2  # over the polygons that are near each other


@kernel
def colour_net(store: Store, grid: Grid, pins: Array, shapes: Array) -> None:
    """Give a mask to each of the shapes whose layer has two."""
    own, places = _on_two_masks(store, pins, shapes)
    polygons, near = _polygons(store, own)
    costs = np.zeros((len(own), 2))
    for number, shape in enumerate(own):
        _add_costs(store, grid, shape, costs[polygons[number]])
    colours = np.zeros(len(own), np.int64)
    for polygon in range(len(own)):
        colours[polygon] = costs[polygon, 1] < costs[polygon, 0]
    for _ in range(_PASSES):
        for number in near:
            polygon = polygons[number]
            lead = costs[polygon, 0] - costs[polygon, 1]
            for place in range(len(near)):
                if polygons[near[place]] == polygon:
                    lead += 1 - 2 * colours[polygons[near[place ^ 1]]]
            colours[polygon] = lead > 0
    for number, place in enumerate(places):
        if place >= 0:
            shapes[place].traits &= ~(BOTH_MASKS << MASK_SHIFT)
            shapes[place].traits |= 1 << colours[polygons[number]] << MASK_SHIFT


@kernel
def find_mask_conflicts(store: Store, pins: Array, shapes: Array, markers: Array) -> int:
    """Mark the gaps between a net's shapes and others of their masks, as far as there is room. Returns how many."""
    own, count = _on_two_masks(store, pins, shapes)[0], 0
    for shape in own:
        if not shape.traits & FIXED:
            count = _mark_others(store, shape, markers, count)
    near = _polygons(store, own)[1]
    for place in range(0, len(near), 2):
        a, b = own[near[place]], own[near[place + 1]]
        if mask_of(a) & mask_of(b) and not a.traits & b.traits & FIXED and count < len(markers):
            outline_gap(markers[count], a, b)
            markers[count].net = a.net
            count += 1
    return count


@kernel
def _on_two_masks(store: Store, pins: Array, shapes: Array) -> tuple[Array, Ints]:
    """The pins and the shapes of the layers that have two masks, and the places of the latter."""
    own, places, count = np.empty(len(pins) + len(shapes), shapes.dtype), np.empty(len(pins) + len(shapes), np.int64), 0
    for place in range(-len(pins), len(shapes)):
        shape = pins[place] if place < 0 else shapes[place]
        if store.rules[shape.layer].mask_space and not shape.traits & FAULT:
            own[count], places[count] = shape, place
            count += 1
    return own[:count], places[:count]


@kernel
def _polygons(store: Store, own: Array) -> tuple[Ints, list[int]]:
    """The polygon of each shape, as the first shape in it, and the pairs of shapes of two polygons that are near."""
    polygons, pairs = np.arange(len(own)), [0 for _ in range(0)]
    for second in range(len(own)):
        a = own[second]
        for first in range(second):
            if own[first].layer != a.layer or not is_within(a, own[first], store.rules[a.layer].mask_space):
                continue
            if is_within(a, own[first], 1):
                roots = _root(polygons, first), _root(polygons, second)
                polygons[max(roots)] = min(roots)
            else:
                pairs.append(first)
                pairs.append(second)
    for number in range(len(own)):
        polygons[number] = polygons[polygons[number]]
    return polygons, [pairs[at] for at in range(len(pairs)) if polygons[pairs[at]] != polygons[pairs[at ^ 1]]]


@subroutine
def _root(parents: Ints, number: int) -> int:
    while parents[number] != number:
        number = parents[number]
    return number


@subroutine
def _add_costs(store: Store, grid: Grid, shape: Shape, costs: Floats) -> None:
    """What a shape would cost on each mask."""
    if shape.traits & FIXED:
        costs[2 - mask_of(shape)] += _OWN_PIN  # `colour_fixed` has given every pin a mask
        return
    rules, plane = store.rules[shape.layer], grid.planes[shape.layer // 2]
    low, length = (shape.y0, shape.x1 - shape.x0) if plane.is_horizontal else (shape.x0, shape.y1 - shape.y0)
    track = first_line_from(grid.lines[plane.tracks : plane.tracks + plane.track_count], low)
    costs[1 - track % 2] += _OFF_MASK * length
    walk = walk_under(store, shape, 0)
    while walk.entry:
        other, walk = store.entries[walk.entry], step_on(store, walk)
        if other.net != shape.net and mask_of(other) and is_within(shape, other, rules.mask_space):
            costs[mask_of(other) - 1] += _FIXED_CONFLICT if other.traits & FIXED else 1.0


@subroutine
def _mark_others(store: Store, shape: Shape, markers: Array, count: int) -> int:
    rules, walk = store.rules[shape.layer], walk_under(store, shape, 0)
    while walk.entry and count < len(markers):
        other, walk = store.entries[walk.entry], step_on(store, walk)
        if other.net != shape.net and mask_of(other) & mask_of(shape) and is_within(shape, other, rules.mask_space):
            outline_gap(markers[count], shape, other)
            markers[count].net = -1 if other.traits & FIXED else other.net
            count += 1
    return count
