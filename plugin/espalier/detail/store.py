"""The sparse global grid: the chip's metal as rectangles in bins, and what a new rectangle would conflict with.

Memory follows the metal that is drawn, not the nodes of the grid. Dr. CU looks conflicts up by track number. Here each
shape carries the spacing that it asks for, so that uneven tracks, shapes off the tracks and non-default rules need no
tables of their own. A query costs the entries of a few bins.
"""

from typing import NamedTuple

from espalier.core.arrays import Array
from espalier.core.inline import inline
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import (
    BOTTOM,
    FAULT,
    FIXED,
    LEFT,
    OPEN,
    PATCH,
    RESERVED,
    RIGHT,
    RUNS_X,
    RUNS_Y,
    TOP,
    WIRE,
    Rules,
    Shape,
    Store,
)

CLEAR, CORNER, TOO_CLOSE = 0, 1, 2
# What a conflict costs, against one with another net's wire.
_CORNER_SEVERITY = 0.1  # a longer line end usually mends it
_RESERVED_SEVERITY = 0.5  # the pin has other ways in
_FIXED_SEVERITY = 30.0  # nothing will move out of the way
_ENDLESS = 1 << 30


class Walk(NamedTuple):
    """A place among the entries of some bins. A generator would take 2.5 times as long."""

    entry: int  # the next, or 0 at the end
    bin: int
    row_end: int  # the last bin of this row
    last: int
    width: int  # of a row, in bins
    columns: int


@subroutine
def place(shape: Shape, template: Shape, x0: int, y0: int, x1: int, y1: int) -> None:
    """Make `shape` the template, drawn out from (x0, y0) up to (x1, y1)."""
    shape.x0, shape.y0, shape.x1, shape.y1 = x0 + template.x0, y0 + template.y0, x1 + template.x1, y1 + template.y1
    shape.layer, shape.net, shape.traits, shape.link = template.layer, template.net, template.traits, -1  # type: ignore[assignment]
    shape.space, shape.long_space, shape.long_run = template.space, template.long_space, template.long_run
    shape.reach, shape.criticality = template.reach, 0


@subroutine
def gaps(a: Shape, b: Shape) -> tuple[int, int]:
    """The gap in x and in y. Where it is negative, they overlap by that much."""
    return max(a.x0, b.x0) - min(a.x1, b.x1), max(a.y0, b.y0) - min(a.y1, b.y1)


@subroutine
def outline_gap(gap: Shape, a: Shape, b: Shape) -> None:
    """Make `gap` the box between two shapes, or their overlap."""
    x0, x1, y0, y1 = max(a.x0, b.x0), min(a.x1, b.x1), max(a.y0, b.y0), min(a.y1, b.y1)
    gap.layer, gap.x0, gap.y0, gap.x1, gap.y1 = a.layer, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


@subroutine
def clash(rules: Rules, a: Shape, b: Shape) -> int:
    """Whether two shapes of different nets are CLEAR, TOO_CLOSE, or too close only at a CORNER."""
    dx, dy = gaps(a, b)
    run = _ENDLESS if _runs_beside(a, dx, dy) else -min(dx, dy)
    space = max(a.long_space if run > a.long_run else a.space, b.long_space if run > b.long_run else b.space, 1)
    if max(dx, 0) ** 2 + max(dy, 0) ** 2 < space * space:
        return TOO_CLOSE
    a_across, b_across = (RIGHT, LEFT) if a.x0 < b.x0 else (LEFT, RIGHT)
    a_up, b_up = (TOP, BOTTOM) if a.y0 < b.y0 else (BOTTOM, TOP)
    is_diagonal = min(dx, dy) >= 0 and max(dx, dy) < rules.corner_space
    if is_diagonal and a.traits & (a_across | a_up) and b.traits & (b_across | b_up):
        return CORNER
    if _ends_meet(rules, dx, dy, (a.y1 - a.y0) * (a.traits & a_across > 0), (b.y1 - b.y0) * (b.traits & b_across > 0)):
        return TOO_CLOSE
    if _ends_meet(rules, dy, dx, (a.x1 - a.x0) * (a.traits & a_up > 0), (b.x1 - b.x0) * (b.traits & b_up > 0)):
        return TOO_CLOSE
    return CLEAR


@subroutine
def _runs_beside(step: Shape, dx: int, dy: int) -> bool:
    return (dx < 0 and step.traits & RUNS_X > 0) or (dy < 0 and step.traits & RUNS_Y > 0)


@subroutine
def _ends_meet(rules: Rules, ahead: int, aside: int, first: int, second: int) -> bool:
    """Whether either of two facing sides, of these lengths or 0 if not open, is a line end with the other too near."""
    if ahead <= 0 or not (0 < first < rules.end_width or 0 < second < rules.end_width):
        return False
    if aside >= rules.space and not (first and second):  # it may be part of a wire that runs past
        return False
    in_window = ahead < rules.end_space and aside < rules.end_within
    return in_window or (ahead < rules.tip_space and aside < rules.tip_within)


@subroutine
def covered_sides(a: Shape, b: Shape) -> int:
    """The sides of `a` that `b` covers or prolongs."""
    dx, dy = gaps(a, b)
    if dx > 0 or dy > 0:
        return 0
    is_wider, is_taller = b.x0 < a.x0 or b.x1 > a.x1, b.y0 < a.y0 or b.y1 > a.y1
    sides = LEFT * (b.x0 < a.x0 or (b.x0 == a.x0 and is_taller)) + RIGHT * (b.x1 > a.x1 or (b.x1 == a.x1 and is_taller))
    sides += BOTTOM * (b.y0 < a.y0 or (b.y0 == a.y0 and is_wider)) + TOP * (b.y1 > a.y1 or (b.y1 == a.y1 and is_wider))
    return sides


@subroutine
def bins_under(rules: Rules, shape: Shape, grow: int) -> tuple[int, int, int, int]:
    """The first column and row of the bins under a shape that is grown by so much, and one past the last."""
    return (
        min(max((shape.x0 - grow - rules.left) >> rules.x_bits, 0), rules.columns - 1),
        min(max((shape.y0 - grow - rules.bottom) >> rules.y_bits, 0), rules.rows - 1),
        min(max((shape.x1 + grow - rules.left) >> rules.x_bits, 0), rules.columns - 1) + 1,
        min(max((shape.y1 + grow - rules.bottom) >> rules.y_bits, 0), rules.rows - 1) + 1,
    )


@inline
def walk_under(store: Store, shape: Shape, grow: int) -> Walk:
    """Start on the bins under a grown shape. What lies in several of them is met in each."""
    rules = store.rules[shape.layer]
    left, bottom, right, top = bins_under(rules, shape, grow)
    first, last = (
        rules.first_bin + bottom * rules.columns + left,
        rules.first_bin + (top - 1) * rules.columns + right - 1,
    )
    walk = Walk(0, first, first + right - left - 1, last, right - left, rules.columns)
    return _on_to(store, walk, store.bins[first])


@inline
def step_on(store: Store, walk: Walk) -> Walk:
    return _on_to(store, walk, store.entries[walk.entry].link)


@inline
def _on_to(store: Store, walk: Walk, entry: int) -> Walk:
    """That entry, or if it is 0, the first of the next bin that has any."""
    bin_, row_end = walk.bin, walk.row_end
    while not entry and bin_ < walk.last:
        if bin_ == row_end:
            bin_, row_end = bin_ + walk.columns - walk.width, row_end + walk.columns
        bin_ += 1
        entry = store.bins[bin_]
    return Walk(entry, bin_, row_end, walk.last, walk.width, walk.columns)


@subroutine
def survey(store: Store, shape: Shape) -> tuple[float, int]:
    """The severity of a shape's worst conflict and, for a step of wire, the criticality of its coupling."""
    rules = store.rules[shape.layer]
    severity, one_side, other_side = 0.0, 0, 0
    walk = walk_under(store, shape, shape.reach - rules.reach)
    while walk.entry:
        other, walk = store.entries[walk.entry], step_on(store, walk)
        dx, dy = gaps(shape, other)
        if max(dx, dy) >= max(shape.reach, other.reach) or other.net == shape.net:
            continue
        kind = clash(rules, shape, other)
        if kind:
            severity = max(severity, _severity(kind, other))
        elif other.traits & (WIRE | FIXED) and _runs_beside(shape, dx, dy) and max(dx, dy) < rules.pitch:
            if other.x0 > shape.x1 or other.y0 > shape.y1:
                one_side = max(one_side, shape.criticality + other.criticality)
            else:
                other_side = max(other_side, shape.criticality + other.criticality)
    return severity, one_side + other_side


@subroutine
def _severity(kind: int, other: Shape) -> float:
    if kind == CORNER:
        return _CORNER_SEVERITY
    if other.traits & RESERVED:
        return _RESERVED_SEVERITY
    return _FIXED_SEVERITY if other.traits & FIXED else 1.0


@kernel(allocates=False)
def find_conflicts(store: Store, shapes: Array, markers: Array) -> int:
    """Mark where a net's shapes break a rule, with the other net, as far as there is room. Returns how many."""
    count = 0
    for shape in shapes:
        if shape.traits & FAULT:
            if count < len(markers):
                markers[count] = shape
                count += 1
            continue
        rules = store.rules[shape.layer]
        walk = walk_under(store, shape, shape.reach - rules.reach)
        while walk.entry and count < len(markers):
            other, walk = store.entries[walk.entry], step_on(store, walk)
            if other.net != shape.net and not other.traits & RESERVED and clash(rules, shape, other):
                outline_gap(markers[count], shape, shape if shape.traits & PATCH else other)
                markers[count].net = -1 if other.traits & FIXED else other.net
                count += 1
    return count


@kernel(allocates=False)
def find_open_sides(store: Store, shapes: Array) -> None:
    """Say which sides of fixed shapes are open, from a store that holds them all."""
    for shape in shapes:
        rules = store.rules[shape.layer]
        if not (rules.end_width or rules.corner_space):
            continue
        sides, walk = OPEN, walk_under(store, shape, shape.reach - rules.reach)
        while walk.entry:
            other, walk = store.entries[walk.entry], step_on(store, walk)
            sides &= ~covered_sides(shape, other)
        shape.traits |= sides


@kernel(allocates=False)
def add(store: Store, shapes: Array) -> int:
    """Add shapes and return 0. If that might take more entries than there are, add none, and return how many."""
    needed = store.free[1]
    for shape in shapes:
        left, bottom, right, top = bins_under(store.rules[shape.layer], shape, shape.reach)
        needed += (right - left) * (top - bottom)
    if needed > len(store.entries):
        return needed
    for shape in shapes:
        if shape.traits & FAULT:
            continue
        rules = store.rules[shape.layer]
        left, bottom, right, top = bins_under(rules, shape, shape.reach)
        for row in range(bottom, top):
            for column in range(left, right):
                _link(store, rules.first_bin + row * rules.columns + column, shape)
    return 0


@subroutine
def _link(store: Store, bin_: int, shape: Shape) -> None:
    entry = store.free[0]
    if entry:
        store.free[0] = store.entries[entry].link
    else:
        entry = store.free[1]
        store.free[1] += 1
    store.entries[entry] = shape
    store.entries[entry].link = store.bins[bin_]
    store.bins[bin_] = entry


@kernel(allocates=False)
def remove(store: Store, shapes: Array) -> None:
    """Take out all the shapes that one net has added."""
    for shape in shapes:
        rules = store.rules[shape.layer]
        left, bottom, right, top = bins_under(rules, shape, shape.reach)
        for row in range(bottom, top):
            for column in range(left, right):
                _unlink(store, rules.first_bin + row * rules.columns + column, shape.net)


@subroutine
def _unlink(store: Store, bin_: int, net: int) -> None:
    previous, entry = 0, store.bins[bin_]
    while entry and not store.entries[entry].traits & FIXED:  # fixed shapes were added first, so they come last
        following = store.entries[entry].link
        if store.entries[entry].net != net:
            previous = entry
        else:
            if previous:
                store.entries[previous].link = following
            else:
                store.bins[bin_] = following
            store.entries[entry].link = store.free[0]
            store.free[0] = entry
        entry = following
