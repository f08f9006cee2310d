"""What LEF and DEF have in common: words, statements, polygons, and vias that are given by their parameters."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence

from espalier.model.technology import Rect

Point = tuple[int, int]
Words = list[str]

_WORD = re.compile(r'"[^"]*"|#.*|;|\S*[^\s;]')


class Cursor:
    """The words of a file, without its comments. Reading past the end raises IndexError."""

    def __init__(self, text: str) -> None:
        self._words = [word for word in _WORD.findall(text) if word[0] != "#"]
        self._place = self._mark = 0

    def __bool__(self) -> bool:
        return self._place < len(self._words)

    def peek(self) -> str:
        """The next word, in capitals."""
        self._mark = self._place
        return self._words[self._place].upper()

    def take(self, count: int = 1) -> str:
        """The last of the next few words."""
        self._place += count
        return self._words[self._place - 1]

    def statement(self) -> Words:
        """The words up to the next semicolon."""
        self._mark = self._place
        try:
            self._place = self._words.index(";", self._place) + 1
        except ValueError:
            raise IndexError from None
        return self._words[self._mark : self._place - 1]

    def block(self, *, is_named: bool = True) -> list[Words]:
        """The statements up to END, which is passed with the name that follows it."""
        statements = []
        while self.peek() != "END":
            if words := self.statement():
                statements.append(words)
        self.take(1 + is_named)
        return statements

    def skip_past(self, *words: str) -> None:
        while self._words[self._place : self._place + len(words)] != list(words):
            self.take()
        self.take(len(words))

    @property
    def context(self) -> str:
        """The words that were being read, for a message."""
        return " ".join(self._words[max(self._mark - 8, 0) : self._mark + 8])[:200]


def rect_between(layer: int, first: Point, second: Point) -> Rect:
    (x0, x1), (y0, y1) = (sorted(pair) for pair in zip(first, second, strict=True))
    return layer, x0, y0, x1, y1


def polygon_rects(layer: int, *rings: Sequence[Point]) -> list[Rect]:
    """Horizontal strips of what lies inside an odd number of the rings. A slanting edge is taken at its middle."""
    edges = [sorted(edge, key=lambda end: end[1]) for ring in rings for edge in itertools.pairwise([*ring, ring[0]])]
    rects = []
    for bottom, top in itertools.pairwise(sorted({y for ring in rings for _, y in ring})):
        crossings = sorted(
            x0 + (x1 - x0) * (bottom + top - 2 * y0) // (2 * (y1 - y0))
            for (x0, y0), (x1, y1) in edges
            if y0 <= bottom and top <= y1
        )
        pairs = zip(crossings[::2], crossings[1::2], strict=True)
        rects += [(layer, left, bottom, right, top) for left, right in pairs if left < right]
    return rects


def generated_via(fields: Mapping[str, Words], layers: Mapping[str, int], length: Callable[[str], int]) -> list[Rect]:
    """The pads and cuts of a via of a VIARULE. A PATTERN is taken as full."""

    def lengths(key: str, count: int) -> list[int]:
        return [length(word) for word in fields.get(key, ["0"] * count)]

    if not all(name in layers for name in fields["LAYERS"]):
        return []
    lower, cut, upper = (layers[name] for name in fields["LAYERS"])
    rows, columns = (int(word) for word in fields.get("ROWCOL", ["1", "1"]))
    (width, height), (gap_x, gap_y), (x, y) = lengths("CUTSIZE", 2), lengths("CUTSPACING", 2), lengths("ORIGIN", 2)
    span_x, span_y = columns * (width + gap_x) - gap_x, rows * (height + gap_y) - gap_y
    left, bottom = x - span_x // 2, y - span_y // 2
    rects = []
    for row, column in itertools.product(range(rows), range(columns)):
        x, y = left + column * (width + gap_x), bottom + row * (height + gap_y)
        rects.append((cut, x, y, x + width, y + height))
    enclosures, offsets = lengths("ENCLOSURE", 4), lengths("OFFSET", 4)
    for layer, first in ((lower, 0), (upper, 2)):
        (over_x, over_y), (dx, dy) = enclosures[first : first + 2], offsets[first : first + 2]
        x, y = left + dx, bottom + dy
        rects.append((layer, x - over_x, y - over_y, x + span_x + over_x, y + span_y + over_y))
    return rects
