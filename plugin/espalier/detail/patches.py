"""From a net's pieces to its metal, with the patches that it needs: longer line ends, and filled notches.

What no patch mends becomes a fault, which negotiation treats like a conflict. Shapes come in the order of their
paths, so a run of them lies close together. Each is compared with the box of every run, and with the shapes of a few.
"""

import numpy as np

from espalier.core import records
from espalier.core.arrays import Array
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import BOTTOM, FAULT, FIXED, LEFT, OPEN, PATCH, RIGHT, TOP, Problem, Rules, Shape, Sheet
from espalier.detail.store import clash, covered_sides, gaps, outline_gap, place, survey

_EXTENSIONS = 8  # lengths to try at each line end
_MOST_PARTS = 12  # a polygon of more rectangles than this surely has its area
_CONFLICT = 1e6  # outweighs any length of patch
_RUN = 32  # shapes


def new_sheet(room: int, shapes: Array | None = None) -> Sheet:
    """A sheet with these shapes on it, and room for so many more."""
    known = 0 if shapes is None else len(shapes)
    size = known + room
    sheet = Sheet(
        records.zeros(size, Shape),
        np.zeros((size // _RUN + 1, 4), np.int64),
        np.zeros(size, np.int64),
        np.zeros(2 * size, np.int64),
    )
    if known:
        sheet.shapes[:known] = shapes
    return sheet


def with_open_sides(shapes: Array) -> Array:
    """The shapes of one net or cell, each with the sides that the others leave open."""
    sheet = new_sheet(0, shapes)
    _open_all_sides(sheet)
    return sheet.shapes


@kernel(allocates=False)
def _open_all_sides(sheet: Sheet) -> None:
    _box_runs(sheet, 0, len(sheet.shapes))
    _find_open_sides(sheet, 0, len(sheet.shapes))


@subroutine
def _box_runs(sheet: Sheet, first: int, count: int) -> None:
    """Take the shapes from `first` on into the boxes of their runs."""
    for number in range(first, count):
        shape, box = sheet.shapes[number], sheet.boxes[number // _RUN]
        if number % _RUN == 0:
            box[0], box[1], box[2], box[3] = shape.x0, shape.y0, shape.x1, shape.y1
        box[0], box[1] = min(box[0], shape.x0), min(box[1], shape.y0)
        box[2], box[3] = max(box[2], shape.x1), max(box[3], shape.y1)


@subroutine
def _gather(sheet: Sheet, count: int, shape: Shape, reach: int) -> int:
    """Put the metal within `reach` of a shape on its layer into `sheet.near`, in order. Returns how much."""
    found = 0
    for start in range(0, count, _RUN):
        box = sheet.boxes[start // _RUN]
        if max(box[0] - shape.x1, box[1] - shape.y1, shape.x0 - box[2], shape.y0 - box[3]) > reach:
            continue
        for number in range(start, min(start + _RUN, count)):
            other = sheet.shapes[number]
            if other.layer == shape.layer and not other.traits & FAULT and max(gaps(shape, other)) <= reach:
                sheet.near[found] = number
                found += 1
    return found


@subroutine
def draw(problem: Problem, net: int, pieces: Array, sheet: Sheet) -> tuple[int, int]:
    """Fill the sheet with the net's pins and then its own metal. Returns where the latter starts and ends."""
    task, shapes, count = problem.tasks[net], sheet.shapes, 0
    for pin_shape in problem.pin_shapes[task.first_shape : task.last_shape]:
        shapes[count] = pin_shape
        count += 1
    first = count
    for piece in pieces:
        for part in range(3 if piece.via >= 0 else 1):
            if part != piece.hidden:
                shape, template = shapes[count], piece.via + part if piece.via >= 0 else piece.metal
                place(shape, problem.grid.templates[piece.rule, template], piece.x0, piece.y0, piece.x1, piece.y1)
                shape.net, shape.link = net, piece.element
                if piece.via < 0 and task.criticality:
                    shape.criticality = task.criticality
                    shape.reach = max(shape.reach, problem.store.rules[shape.layer].pitch)
                count += 1
    count = _extend_ends(problem, sheet, count)
    return first, mend(problem.store.rules, sheet, first, count)


@subroutine
def _extend_ends(problem: Problem, sheet: Sheet, count: int) -> int:
    """Lengthen each polygon that lacks area, or that has a corner too near another net's."""
    shapes, groups = sheet.shapes, sheet.groups
    _box_runs(sheet, 0, count)
    for number in range(count):
        groups[number] = 0
    total = count
    for seed in range(count):
        rules = problem.store.rules[shapes[seed].layer]
        if groups[seed] or not (rules.area or rules.corner_space):
            continue
        members = groups[count:]
        members[0], groups[seed], size, done, is_pin = seed, 1, 1, 0, False
        while done < size:
            member = shapes[members[done]]
            is_pin |= member.traits & FIXED > 0
            done += 1
            for other in sheet.near[: _gather(sheet, count, member, 0)]:
                if not groups[other]:
                    members[size], groups[other] = other, 1
                    size += 1
        lack = 0
        if not is_pin and size <= _MOST_PARTS:
            lack = max(-((_area(shapes, members[:size]) - rules.area) // rules.width), 0)
        if lack or rules.corner_space:
            total = _extend(problem, shapes, total, members[:size], lack)
    return total


@subroutine
def _area(shapes: Array, members: Array) -> int:
    """The area of the union of a few shapes, strip by strip."""
    area, left = 0, -(1 << 40)
    while True:
        right = 1 << 40
        for member in members:
            for x in (shapes[member].x0, shapes[member].x1):
                if left < x < right:
                    right = x
        if right == 1 << 40:
            return area
        reached = -(1 << 40)
        while True:
            bottom, top = 1 << 40, 0
            for member in members:
                shape = shapes[member]
                if shape.x0 <= left and right <= shape.x1 and shape.y1 > reached and shape.y0 < bottom:
                    bottom, top = shape.y0, shape.y1
            if bottom == 1 << 40:
                break
            area += (right - left) * (top - max(bottom, reached))
            reached = top
        left = right


@subroutine
def _extend(problem: Problem, shapes: Array, count: int, members: Array, lack: int) -> int:
    """Add `lack` or more to the two ends of a polygon, shared between them so as to conflict least."""
    rules = problem.store.rules[shapes[members[0]].layer]
    low = high = shapes[members[0]]
    for member in members:
        shape = shapes[member]
        if shape.x0 < low.x0 if rules.is_horizontal else shape.y0 < low.y0:
            low = shape
        if shape.x1 > high.x1 if rules.is_horizontal else shape.y1 > high.y1:
            high = shape
    longest = max(lack, rules.corner_space)
    least, best_low, best_high = 1e30, 0, 0
    for low_step in range(_EXTENSIONS + 1):
        to_low = _on_grid(rules, longest * low_step // _EXTENSIONS)
        low_cost = _end_cost(problem, shapes[count], low, -1, to_low)
        for high_step in range(_EXTENSIONS + 1):
            to_high = _on_grid(rules, max(longest * high_step // _EXTENSIONS, lack - to_low))
            if low_cost + to_high >= least:
                break
            cost = low_cost + _end_cost(problem, shapes[count], high, 1, to_high)
            if cost < least:
                least, best_low, best_high = cost, to_low, to_high
        if least < _CONFLICT / 100:
            break
    _end_cost(problem, shapes[count], low, -1, best_low)
    count += best_low > 0
    _end_cost(problem, shapes[count], high, 1, best_high)
    return count + (best_high > 0)


@subroutine
def _on_grid(rules: Rules, length: int) -> int:
    return -(-length // rules.grid) * rules.grid


@subroutine
def _end_cost(problem: Problem, patch: Shape, end: Shape, direction: int, length: int) -> float:
    """Make `patch` a wire from inside `end` to `length` beyond it, and return its cost."""
    rules = problem.store.rules[end.layer]
    if end.traits & FIXED:
        return length * _CONFLICT
    x, y = _on_grid(rules, (end.x0 + end.x1) // 2), _on_grid(rules, (end.y0 + end.y1) // 2)
    place(patch, problem.grid.templates[0, end.layer // 2], x, y, x, y)
    low, high = (end.x0, end.x1) if rules.is_horizontal else (end.y0, end.y1)
    span = (high - rules.width, high + length) if direction > 0 else (low - length, low + rules.width)
    if rules.is_horizontal:
        patch.x0, patch.x1 = span
        patch.traits = PATCH | (RIGHT if direction > 0 else LEFT)
    else:
        patch.y0, patch.y1 = span
        patch.traits = PATCH | (TOP if direction > 0 else BOTTOM)
    patch.net = end.net
    return length + _CONFLICT * survey(problem.store, patch)[0]


@subroutine
def mend(rules: Array, sheet: Sheet, first: int, count: int) -> int:
    """Add patches, faults and wide metal for the shapes from `first` on, and find their open sides.

    Returns the new count.
    """
    shapes, drawn = sheet.shapes, count
    _box_runs(sheet, 0, count)
    _find_open_sides(sheet, first, count)
    number = first
    while number < min(count, 2 * drawn):  # a patch may itself need one, but not for ever
        shape, own = shapes[number], rules[shapes[number].layer]
        reach = max(own.reach, own.wide_space)
        found = 0 if shape.traits & FAULT else _gather(sheet, count, shape, reach)
        for other in sheet.near[:found]:
            if other >= number or count == len(shapes) or max(gaps(shape, shapes[other])) == reach:
                continue
            if _mend_pair(own, shapes, sheet.near[:found], shapes[count], number, other):
                _box_runs(sheet, count, count + 1)
                sheet.near[found] = count
                found += not shapes[count].traits & FAULT
                count += 1
        number += 1
    if count > drawn:
        _find_open_sides(sheet, first, count)
    return count


@subroutine
def _find_open_sides(sheet: Sheet, first: int, count: int) -> None:
    for shape in sheet.shapes[first:count]:
        shape.traits |= OPEN
        for other in sheet.near[: _gather(sheet, count, shape, 0)]:
            shape.traits &= ~covered_sides(shape, sheet.shapes[other])


@subroutine
def _mend_pair(rules: Rules, shapes: Array, near: Array, new: Shape, first: int, second: int) -> bool:
    """Make `new` what two shapes of one net call for, among those `near`, and say whether they call for anything."""
    a, b = shapes[first], shapes[second]
    dx, dy = gaps(a, b)
    outline_gap(new, a, b)
    new.net, new.link, new.traits, new.criticality, new.reach = a.net, -1, FAULT, 0, rules.reach  # type: ignore[assignment]
    new.space, new.long_space, new.long_run = rules.space, rules.space, 0
    touches = dx <= 0 and dy <= 0
    space = max(rules.space, b.space) if b.traits & FIXED and rules.wide_space else rules.space  # a pin may be wide
    is_close = max(dx, 0) ** 2 + max(dy, 0) ** 2 < space**2
    if a.layer & 1:
        return is_close and not (touches and a.x0 == b.x0 and a.y0 == b.y0)
    if touches and dx * dx + dy * dy >= rules.width**2:
        return _widens(rules, new, a, b) and not _is_covered(shapes, near, new, first, second)
    if not is_close and not (max(a.space, b.space) <= rules.space and clash(rules, a, b)):
        return False
    if _is_covered(shapes, near, new, first, second):
        return False
    is_bridged = is_hidden = False
    for number in near:
        other = shapes[number]
        if number != first and number != second:
            is_bridged |= max(gaps(new, other)) <= 0
            is_hidden |= _hides_corner(other, a, b) or _hides_corner(other, b, a)
    if touches:  # a neck
        return not is_bridged
    if min(dx, dy) >= 0:
        return not is_hidden
    if is_bridged or -min(dx, dy) >= rules.width:
        new.traits = PATCH
    return True


@subroutine
def _hides_corner(cover: Shape, a: Shape, b: Shape) -> bool:
    """Whether `cover` holds the corner of `a` that points at `b`, and goes on towards `b`."""
    x, y = a.x1 if a.x0 < b.x0 else a.x0, a.y1 if a.y0 < b.y0 else a.y0
    goes_on = (cover.x1 > x if a.x0 < b.x0 else cover.x0 < x) or (cover.y1 > y if a.y0 < b.y0 else cover.y0 < y)
    return goes_on and cover.x0 <= x <= cover.x1 and cover.y0 <= y <= cover.y1


@subroutine
def _is_covered(shapes: Array, near: Array, new: Shape, first: int, second: int) -> bool:
    """Whether `new` lies inside one of the shapes `near`, other than these two."""
    for number in near:
        other, is_third = shapes[number], number != first and number != second
        if is_third and other.x0 <= new.x0 and other.y0 <= new.y0 and new.x1 <= other.x1 and new.y1 <= other.y1:
            return True
    return False


@subroutine
def _widens(rules: Rules, new: Shape, a: Shape, b: Shape) -> bool:
    """If two shapes together are wide metal, and neither is alone, make their overlap `new` that metal."""
    if not rules.wide_space or max(a.space, b.space) >= rules.wide_space:
        return False
    x0, y0, x1, y1 = min(a.x0, b.x0), min(a.y0, b.y0), max(a.x1, b.x1), max(a.y1, b.y1)
    if min(new.x1 - new.x0, y1 - y0) > rules.wide_width:
        new.y0, new.y1 = y0, y1
    elif min(new.y1 - new.y0, x1 - x0) > rules.wide_width:
        new.x0, new.x1 = x0, x1
    else:
        return False
    new.traits, new.reach = 0, max(rules.reach, rules.wide_space)
    new.space = new.long_space = rules.wide_space
    return True
