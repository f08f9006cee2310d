"""A pin's rectangles, as the rules see them."""

from dataclasses import replace

from espalier.model.layout import Layout
from espalier.model.technology import Macro, Rect, Technology

_MOST_RECTS = 64  # a pin of more is not merged, which would take too long


def with_largest_rects(layout: Layout) -> Layout:
    """The layout with each pin made of its maximal rectangles, whose widths are those that the rules mean."""
    macros = {}
    for name in {cell.macro for cell in layout.cells}:
        macro = layout.technology.macros[name]
        macros[name] = replace(macro, pins={pin: _maximal(rects) for pin, rects in macro.pins.items()})
        if not macro.is_standard:
            macros[name].obstructions = _clear_of_pins(layout.technology, macro)
    return replace(layout, technology=replace(layout.technology, macros=macros))


def _clear_of_pins(technology: Technology, macro: Macro) -> list[Rect]:
    """A block's obstructions, less what abuts its pins. A wire that ends inside such a pin comes no nearer than it."""
    rects = macro.obstructions
    for layer, x0, y0, x1, y1 in (rect for rects in macro.pins.values() for rect in rects):
        space = int(technology.layers[layer].spacing())
        hole = layer, x0 - space, y0 - space, x1 + space, y1 + space
        rects = [part for rect in rects for part in _without(rect, hole)]
    return rects


def _without(rect: Rect, hole: Rect) -> list[Rect]:
    layer, left, bottom, right, top = rect
    if layer != hole[0] or hole[3] <= left or right <= hole[1] or hole[4] <= bottom or top <= hole[2]:
        return [rect]
    x0, y0, x1, y1 = max(left, hole[1]), max(bottom, hole[2]), min(right, hole[3]), min(top, hole[4])
    parts = (left, bottom, x0, top), (x1, bottom, right, top), (x0, bottom, x1, y0), (x0, y1, x1, top)
    return [(layer, a, b, c, d) for a, b, c, d in parts if a < c and b < d]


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
