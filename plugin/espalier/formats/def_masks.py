"""A DEF file of OpenROAD's, with a MASK number on every shape that it draws on some layers.

All else stays as it was, but that a wire is parted at each stitch: both parts end at its middle, and reach past that.
"""

import itertools
import re
from collections.abc import Iterator, Mapping

from klayout import db

from espalier.formats.def_layout import UNITS, WIRING, clauses_of
from espalier.formats.lef_def_syntax import Cursor, Words
from espalier.model.layout import TURNS, Layout, turned
from espalier.model.masks import Masks

_SECTION = re.compile(r"^((PINS|FILLS|SPECIALNETS|NETS) \d+ ;)(.*?)^(END \2)$", re.MULTILINE | re.DOTALL)


def with_masks(text: str, layout: Layout, masks: Mapping[str, Masks]) -> str:
    """`layout` is what was read from `text`, and `masks` are by the names of layers."""
    units = UNITS.search(text)
    assert units
    writer = _Writer(layout, masks, layout.technology.units // int(units[1]))

    def section(found: re.Match[str]) -> str:
        statements = Cursor(f"{found[3]} {found[4]}").block()
        edit = {"PINS": writer.port, "FILLS": writer.fill}.get(found[2], writer.net)
        lines = ["\n      + ".join(map(" ".join, edit(clauses_of(words)))) for words in statements]
        return "\n".join([found[1], *(f"    {line} ;".replace(" NEW ", "\n      NEW ") for line in lines), found[4]])

    return _SECTION.sub(section, text)


def _shapes(region: db.Region) -> db.Shapes:
    shapes = db.Shapes()
    shapes.insert(region)
    return shapes


def _without_mask(words: Words) -> Words:
    at = words.index("MASK") if "MASK" in words else len(words)
    return words[: at - (words[at - 1] == "+")] + words[at + 2 :]


class _Writer:
    def __init__(self, layout: Layout, masks: Mapping[str, Masks], scale: int) -> None:
        self.technology, self.scale = layout.technology, scale
        self.names = [layer.name for layer in layout.technology.layers]
        self.seconds = {name: _shapes(own.second) for name, own in masks.items()}
        self.stitches = {name: _shapes(own.stitches) for name, own in masks.items()}

    def mask_at(self, layer: str, point: db.Point) -> int:
        near = self.seconds[layer].each_touching(db.Box(point, point))
        return 1 + any(shape.polygon.inside(point) for shape in near)

    def port(self, clauses: list[Words]) -> Iterator[Words]:
        """The layout has a port's rectangles in their places, in the order of its clauses."""
        macro = self.technology.macros.get(f"PIN {clauses[0][1]}")
        rects = [rect for rect in macro.pins[clauses[0][1]] if self.names[rect[0]] in self.seconds] if macro else []
        for words in clauses:
            if words[0] == "LAYER" and words[1] in self.seconds and rects:
                mask = self.mask_at(words[1], db.Box(*rects.pop(0)[1:]).center())
                words = [*words[:2], f"MASK {mask}", *_without_mask(words)[2:]]
            yield words

    def fill(self, clauses: list[Words]) -> Iterator[Words]:
        words = " + ".join(map(" ".join, clauses)).split()
        if words[1] == "LAYER" and words[2] in self.seconds:
            mask = self.mask_at(words[2], self._point(words[-3:-1], db.Point()))
            words = [*words[:3], f"+ MASK {mask}", *_without_mask(words)[3:]]
        yield words

    def net(self, clauses: list[Words]) -> Iterator[Words]:
        for words in clauses:
            if words[0] in WIRING and "(" in words:
                start = 1 + (words[0] == "SHIELD")
                groups = itertools.groupby(words[start:], lambda word: word == "NEW")
                paths = [" ".join(self._path(list(path))) for is_new, path in groups if not is_new]
                words = [*words[:start], " NEW ".join(paths)]
            yield words

    def _path(self, words: Words) -> Iterator[str]:
        """A mask that a step had before stays, unless its layer gets new ones."""
        place, layer, at, old = words.index("("), words[0], db.Point(), "0"
        style, is_drawing = words[1:place], False
        yield from words[:place]
        while place < len(words):
            word, end = words[place], place + 1
            if word == "MASK":
                old, place = words[end], end + 1
                continue
            if word in ("(", "RECT"):
                end = words.index(")", place) + 1
            if word == "(":
                start, at = at, self._point(words[place + 1 : place + 3], at)
                yield from self._wire(layer, style, start, at, old) if is_drawing else ()
            elif word == "RECT":
                middle = at + db.Box(*(int(n) * self.scale for n in words[place + 2 : end - 1])).center().to_v()
                yield from _named(str(self.mask_at(layer, middle)) if layer in self.seconds else old)
            elif word in self.technology.vias:
                end += end < len(words) and words[end] in TURNS
                digits, layer = self._via(word, words[end - 1] if end > place + 1 else "N", at, layer, old)
                yield from _named(digits)
            yield from words[place:end]
            if word in self.technology.vias and end < len(words):  # KLayout reads no MASK straight after a via
                yield from ("NEW", layer, *style, f"( {at.x // self.scale} {at.y // self.scale} )")
            place, old, is_drawing = end, "0", word != "VIRTUAL"

    def _point(self, words: Words, last: db.Point) -> db.Point:
        x, y = (
            known if word == "*" else int(word) * self.scale
            for word, known in zip(words, (last.x, last.y), strict=True)
        )
        return db.Point(x, y)

    def _wire(self, layer: str, style: Words, start: db.Point, end: db.Point, old: str) -> Iterator[str]:
        """What goes between a wire's two points."""
        if layer not in self.seconds:
            yield from _named(old)
            return
        mask = self.mask_at(layer, start)
        boxes = [shape.bbox() for shape in self.stitches[layer].each_touching(db.Box(start, end))]
        for box in sorted(boxes, key=lambda box: start.distance(box.center())):
            is_level = start.y == end.y
            values = (
                (box.center().x, start.y, box.width() // 2)
                if is_level
                else (start.x, box.center().y, box.height() // 2)
            )
            middle = "( {} {} {} )".format(*(value // self.scale for value in values))
            yield from (f"MASK {mask}", middle, "NEW", layer, *style, middle)
            mask = 3 - mask
        yield f"MASK {mask}"

    def _via(self, name: str, orientation: str, at: db.Point, layer: str, old: str) -> tuple[str, str]:
        """The masks of a via's upper pad, cut and lower pad, and the layer that the path goes on on."""
        rects = turned(self.technology.vias[name].rects, orientation, at.x, at.y).tolist()
        pads = {self.names[number]: db.Box(*box) for number, *box in sorted(rects) if number % 2 == 0}
        digits = list(old.zfill(3))
        for place, (metal, pad) in zip((2, 0), pads.items(), strict=False):
            if metal in self.seconds:
                digits[place] = str(self.mask_at(metal, pad.center()))
        return "".join(digits), next((metal for metal in pads if metal != layer), layer)


def _named(digits: str) -> Words:
    return [f"MASK {digits}"] if digits.strip("0") else []
