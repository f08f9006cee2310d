"""A pin's rectangles, as the rules see them."""

from dataclasses import replace

from espalier.model.layout import Layout
from espalier.model.technology import Rect

_MOST_RECTS = 64  # a pin of more is not merged, which would take too long


def with_largest_rects(layout: Layout) -> Layout:
    """The layout with each pin made of its maximal rectangles, whose widths are those that the rules mean."""
    macros = {}
    for name in {cell.macro for cell in layout.cells}:
        macro = layout.technology.macros[name]
        macros[name] = replace(macro, pins={pin: _maximal(rects) for pin, rects in macro.pins.items()})
    return replace(layout, technology=replace(layout.technology, macros=macros))


def _maximal(rects: list[Rect]) -> list[Rect]:
    if len(rects) > _MOST_RECTS:
        return rects
    found: list[Rect] = []
    waiting = sorted(rects)
    while waiting:
        rect = waiting.pop()
        if any(_holds(other, rect) for other in found):
            continue
        found = [other for other in found if not _holds(rect, other)]
        for other in found:
            x0, y0, x1, y1 = (
                max(rect[1], other[1]),
                max(rect[2], other[2]),
                min(rect[3], other[3]),
                min(rect[4], other[4]),
            )
            if other[0] == rect[0] and x0 < x1 and y0 <= y1:
                waiting.append((rect[0], x0, min(rect[2], other[2]), x1, max(rect[4], other[4])))
            if other[0] == rect[0] and y0 < y1 and x0 <= x1:
                waiting.append((rect[0], min(rect[1], other[1]), y0, max(rect[3], other[3]), y1))
        found.append(rect)
    return found


def _holds(a: Rect, b: Rect) -> bool:
    return a[0] == b[0] and a[1] <= b[1] and a[2] <= b[2] and b[3] <= a[3] and b[4] <= a[4]


def is_one_piece(rects: list[Rect]) -> bool:
    """Whether a pin's metal joins all its parts, and not only the silicon beneath."""
    reached, rest = rects[:1], rects[1:]
    for a in reached:
        touching = [
            b for b in rest if abs(a[0] - b[0]) <= 1 and a[1] <= b[3] and b[1] <= a[3] and a[2] <= b[4] and b[2] <= a[4]
        ]
        reached += touching
        rest = [b for b in rest if b not in touching]
    return not rest
