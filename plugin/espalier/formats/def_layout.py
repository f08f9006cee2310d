"""Any DEF file as a `Layout`."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from espalier.core.arrays import Ints
from espalier.core.errors import InputError
from espalier.formats import def_file
from espalier.formats.lef import read_lef
from espalier.formats.lef_def_syntax import Cursor, Point, Words, generated_via, polygon_rects, rect_between
from espalier.model.layout import TURNS, Cell, Layout, Net, Wiring, table, turned
from espalier.model.technology import Macro, Rect, Technology, Via, WireRule

UNITS = re.compile(r"\bUNITS\s+DISTANCE\s+MICRONS\s+([1-9]\d*)")
WIRING = ("ROUTED", "FIXED", "COVER", "NOSHIELD", "SHIELD")
_WITHIN_CLAUSE = ("SHAPE", "STYLE", "MASK", "SYNTHESIZED")
_PLACED = ("PLACED", "FIXED", "COVER")
_UNREAD = ("PROPERTYDEFINITIONS", "STYLES", "REGIONS", "PINPROPERTIES", "SLOTS", "SCANCHAINS", "GROUPS")
_MOST_TRACKS = 1_000_000
_MOST_UNITS = 1 << 29  # from the origin, so that sums stay within 32 bits


def read_layout(lefs: Mapping[str, str], name: str, text: str) -> Layout:
    """The design of the DEF file `name`, whose content is `text`, on the LEF files given by name."""
    if not (units := UNITS.search(text)):
        raise InputError(f"{name} has no UNITS DISTANCE MICRONS. Is it a DEF file?", 1101)
    reader, cursor = _Reader(read_lef(lefs, int(units[1])), int(units[1])), Cursor(text)
    try:
        return reader.read(cursor)
    except InputError as error:
        raise InputError(f"{name}: {error}", error.number) from None
    except KeyError as error:
        raise InputError(
            f"{name} uses {error}, which is not defined. Give every LEF file of the design.", 1102
        ) from None
    except (IndexError, ValueError, TypeError, OverflowError):
        raise InputError(f'{name}: cannot read this as DEF near "{reader.context or cursor.context}".', 1101) from None


def clauses_of(words: Words) -> list[Words]:
    """A statement's head, and then what follows each plus sign. A path keeps those that are part of it."""
    starts = [at for at, word in enumerate(words) if word == "+" and words[at + 1] not in _WITHIN_CLAUSE]
    return [words[start + 1 : end] for start, end in itertools.pairwise([-1, *starts, len(words)])]


class _Reader:
    def __init__(self, technology: Technology, units: int) -> None:
        self.technology, self.scale, self.context = technology, technology.units // units, ""
        technology.grid = math.lcm(technology.grid, self.scale)  # all that is drawn must be written in this file
        self.layout, self.layers = Layout(technology, (0, 0, 0, 0)), technology.layer_numbers
        self.walker = def_file.Def(f"UNITS DISTANCE MICRONS {units}", technology.units)
        self.tracks: dict[int, list[Ints]] = defaultdict(list)
        self.cells: dict[tuple[bool, str], int] = {}  # by whether it is a port, and its name. -1 if it has no place.
        self.obstacles: list[Rect] = []
        self.blockages: list[Rect] = []
        self.special_vias: dict[tuple[str, str], list[Point]] = defaultdict(list)
        self.special_nets: set[str] = set()
        self.via_numbers: dict[str, int] = {}
        self.wiring: tuple[list[tuple[int, ...]], ...] = ([], [], [])

    def read(self, cursor: Cursor) -> Layout:
        sections = {
            "VIAS": self._via,
            "NONDEFAULTRULES": self._wire_rule,
            "COMPONENTS": self._component,
            "PINS": self._port,
            "BLOCKAGES": self._blockage,
            "FILLS": self._fill,
            "SPECIALNETS": self._special_net,
            "NETS": self._net,
        }
        while (keyword := cursor.peek()) != "END":
            if keyword in sections:
                cursor.statement()
                for words in cursor.block():
                    self.context = " ".join(words[:12])
                    sections[keyword](clauses_of(words[1:]))
                self.context = ""
            elif keyword in _UNREAD:
                cursor.skip_past("END", keyword)
            elif keyword == "BEGINEXT":
                cursor.skip_past("ENDEXT")
            else:
                self._setting(cursor.statement())
        return self._finished()

    def _finished(self) -> Layout:
        layout, (left, bottom, right, top) = self.layout, self.layout.die
        if left >= right or bottom >= top or max(map(abs, layout.die)) > _MOST_UNITS:
            raise InputError(f"it needs a DIEAREA within {_MOST_UNITS:,} database units of the origin.", 1101)
        for number, metal in enumerate(self.technology.metals):
            low, high = (bottom, top) if metal.is_horizontal else (left, right)
            pitch = metal.pitch or metal.width + int(metal.spacing())
            first = low + pitch // 2 // self.technology.grid * self.technology.grid
            layout.tracks.append(np.unique(np.concatenate(self.tracks[2 * number] or [np.arange(first, high, pitch)])))
        parts = [table(self.obstacles, 5)]
        for (name, orientation), points in self.special_vias.items():
            shifts = table([(0, *point, *point) for point in points], 5)
            parts.append((shifts[:, None] + turned(self.technology.vias[name].rects, orientation)).reshape(-1, 5))
        layout.obstacles, layout.blockages = np.concatenate(parts), table(self.blockages, 5)
        layout.wiring = Wiring(table(self.wiring[0], 7), table(self.wiring[1], 5), table(self.wiring[2], 6))
        return layout

    def _length(self, word: str) -> int:
        return round(float(word) * self.scale)

    def _points(self, words: Words) -> list[Point]:
        points = [(0, 0)]
        for at in (at for at, word in enumerate(words) if word == "("):
            (last_x, last_y), x, y = points[-1], words[at + 1], words[at + 2]
            points.append((last_x if x == "*" else self._length(x), last_y if y == "*" else self._length(y)))
        return points[1:]

    def _figures(self, layer: str, words: Words) -> list[Rect]:
        """Each RECT or POLYGON among the words. Two points are a rectangle, whatever is said before them."""
        if layer not in self.layers:
            return []
        starts = [at for at, word in enumerate(words) if word in ("RECT", "POLYGON")] or [0]
        rects = []
        for start, end in itertools.pairwise([*starts, len(words)]):
            points, number = self._points(words[start:end]), self.layers[layer]
            rects += [rect_between(number, *points)] if len(points) == 2 else polygon_rects(number, points)
        return rects

    def _setting(self, words: Words) -> None:
        if words[:1] == ["DIEAREA"]:
            points = self._points(words)
            (left, right), (bottom, top) = ((min(axis), max(axis)) for axis in zip(*points, strict=True))
            self.layout.die = left, bottom, right, top
            box = [(left, bottom), (right, bottom), (right, top), (left, top)]
            for layer in range(0, len(self.technology.layers), 2) if len(points) > 2 else ():
                self.blockages += polygon_rects(layer, box, points)
        elif words[:1] == ["TRACKS"] and "LAYER" in words:
            if int(words[4]) > _MOST_TRACKS:
                raise InputError(f"it has over {_MOST_TRACKS:,} tracks on a layer, which is too many to route.", 1101)
            tracks = self._length(words[2]) + self._length(words[6]) * np.arange(int(words[4]))
            for layer in (self.layers[name] for name in words[words.index("LAYER") + 1 :] if name in self.layers):
                if self.technology.layers[layer].is_horizontal == (words[1] == "Y"):
                    self.tracks[layer].append(tracks)

    def _via(self, clauses: list[Words]) -> None:
        name, fields = clauses[0][0], {words[0]: words[1:] for words in clauses[1:]}
        if "VIARULE" in fields:
            rects = generated_via(fields, self.layers, self._length)
        else:
            figures = (words for words in clauses[1:] if words[0] in ("RECT", "POLYGON"))
            rects = [rect for words in figures for rect in self._figures(words[1], words)]
        self.technology.vias[name] = Via(name, rects)

    def _wire_rule(self, clauses: list[Words]) -> None:
        rule = self.technology.wire_rules[clauses[0][0]] = WireRule(clauses[0][0])
        for keyword, *words in clauses[1:]:
            if keyword == "LAYER":
                values = dict(zip(words[1::2], words[2::2], strict=True))
                rule.widths[self.layers[words[0]]] = self._length(values["WIDTH"])
                rule.spacings[self.layers[words[0]]] = self._length(values.get("SPACING", "0"))
            elif keyword in ("VIA", "VIARULE", "MINCUTS"):
                rule.other_rules.append(keyword)

    def _component(self, clauses: list[Words]) -> None:
        name, macro = clauses[0][0], self.technology.macros[clauses[0][1]]
        self.cells[False, name] = -1
        for words in (words for words in clauses[1:] if words[0] in _PLACED):
            x, y, orientation = self._length(words[2]), self._length(words[3]), words[5]
            a, b, c, d = TURNS[orientation]
            x -= min(a * macro.width, 0) + min(b * macro.height, 0)
            y -= min(c * macro.width, 0) + min(d * macro.height, 0)
            self.cells[False, name] = len(self.layout.cells)
            self.layout.cells.append(Cell(name, macro.name, orientation, x, y))

    def _port(self, clauses: list[Words]) -> None:
        name, rects = clauses[0][0], []
        ports: list[list[Words]] = [[]]
        for words in clauses[1:]:
            if words[0] == "PORT":
                ports.append([])
            ports[-1].append(words)
        for port in ports:
            for place in (words for words in port if words[0] in _PLACED):
                rects += turned(self._port_rects(port), place[5], *self._points(place)[0]).tolist()
        self.cells[True, name] = len(self.layout.cells) if rects else -1
        if rects:
            macro = Macro(f"PIN {name}", pins={name: [tuple(rect) for rect in rects]})  # no name in LEF has a space
            self.technology.macros[macro.name] = macro
            self.layout.cells.append(Cell("", macro.name, "N", 0, 0))

    def _port_rects(self, port: list[Words]) -> list[Rect]:
        rects = []
        for words in port:
            if words[0] in ("LAYER", "POLYGON"):
                rects += self._figures(words[1], words)
            elif words[0] == "VIA":
                rects += turned(self.technology.vias[words[1]].rects, "N", *self._points(words)[0]).tolist()
        return rects

    def _blockage(self, clauses: list[Words]) -> None:
        words = [word for clause in clauses for word in clause]
        if words[0] != "LAYER" or words[1] not in self.layers or {"SLOTS", "FILLS"} & {part[0] for part in clauses}:
            return
        space = self._length(words[words.index("SPACING") + 1]) if "SPACING" in words else 0
        more = max(space - int(self.technology.layers[self.layers[words[1]]].spacing()), 0)
        for layer, x0, y0, x1, y1 in self._figures(words[1], words):
            self.blockages.append((layer, x0 - more, y0 - more, x1 + more, y1 + more))

    def _fill(self, clauses: list[Words]) -> None:
        words = [word for clause in clauses for word in clause]
        if words[0] == "VIA":
            self.special_vias[words[1], "N"] += self._points(words)
        else:
            self.obstacles += self._figures(words[1], words)

    def _walk(self, words: Words, *, special: bool) -> Iterator[def_file.Wire | def_file.Via | def_file.Patch]:
        def via_layers(name: str) -> list[str]:
            layers = self.technology.layers
            return [layers[rect[0]].name for rect in self.technology.vias[name].rects if rect[0] % 2 == 0]

        return self.walker.walk(f"+ {' '.join(words)} ;", via_layers, special=special)

    def _special_net(self, clauses: list[Words]) -> None:
        self.special_nets.add(clauses[0][0])
        for words in clauses[1:]:
            if words[0] in ("RECT", "POLYGON"):
                self.obstacles += self._figures(words[1], words)
            elif words[0] == "VIA":
                orientation = next((word for word in words[2:] if word in TURNS), "N")
                self.special_vias[words[1], orientation] += self._points(words)
            elif words[0] in WIRING and "(" in words:
                for piece in self._walk(words, special=True):
                    if isinstance(piece, def_file.Via):
                        self.special_vias[piece.name, piece.orientation].append((piece.x, piece.y))
                    elif isinstance(piece, def_file.Wire) and piece.width and piece.layer in self.layers:
                        self.obstacles.append(_outline(self.layers[piece.layer], piece, piece.width, 0))

    def _net(self, clauses: list[Words]) -> None:
        head, fields = clauses[0], {words[0]: words[1:] for words in clauses[1:]}
        net = Net(head[0], rule=fields.get("NONDEFAULTRULE", [""])[0], is_clock=fields.get("USE") == ["CLOCK"])
        net.is_fixed = "FIXED" in fields or "COVER" in fields
        if net.rule and net.rule not in self.technology.wire_rules:
            raise KeyError(net.rule)
        joints = [(head[at + 1], head[at + 2]) for at, word in enumerate(head) if word == "("]
        # OpenROAD lists a supply here too once a cell has been added to it. It is still no net to route.
        for owner, pin in joints if net.name not in self.special_nets else ():
            net.pins += self._pins(net.name, owner, pin, is_alone=len(joints) == 1)
        for words in clauses[1:]:
            if words[0] in WIRING:
                for piece in self._walk(words, special=False):
                    self._add_piece(len(self.layout.nets), net, piece)
        self.layout.nets.append(net)

    def _pins(self, net: str, owner: str, pin: str, *, is_alone: bool) -> list[tuple[int, str]]:
        cells, macros = self.layout.cells, self.technology.macros
        if owner == "*":
            return [(number, pin) for number, cell in enumerate(cells) if cell.name and pin in macros[cell.macro].pins]
        number = self.cells.get((True, pin) if owner == "PIN" else (False, owner), -1)
        if number >= 0 and macros[cells[number].macro].pins[pin]:
            return [(number, pin)]
        if is_alone:
            return []
        raise InputError(f"( {owner} {pin} ) of net {net} has no placed metal. Place every cell and port first.", 1103)

    def _add_piece(self, number: int, net: Net, piece: def_file.Wire | def_file.Via | def_file.Patch) -> None:
        wires, vias, patches = self.wiring
        if isinstance(piece, def_file.Patch):
            patches.append((number, *rect_between(self.layers[piece.layer], piece[1:3], piece[3:5])))
        elif isinstance(piece, def_file.Wire):
            layer = self.layers[piece.layer]
            width = self.technology.wire_width(piece.rule or ("" if piece.is_tapered else net.rule), layer)
            _, x0, y0, x1, y1 = rect = _outline(layer, piece, width, width // 2)
            half = width // 2
            if min(x1 - x0, y1 - y0) == 2 * half and not piece.rule:
                wires.append((number, layer, x0 + half, y0 + half, x1 - half, y1 - half, piece.is_tapered))
            else:
                patches.append((number, *rect))
        elif piece.orientation != "N":
            rects = turned(self.technology.vias[piece.name].rects, piece.orientation, piece.x, piece.y)
            patches += [(number, *rect) for rect in rects]
        else:
            self.via_numbers = self.via_numbers or {name: at for at, name in enumerate(self.technology.vias)}
            vias.append((number, self.via_numbers[piece.name], piece.x, piece.y, piece.is_tapered))


def _outline(layer: int, wire: def_file.Wire, width: int, extension: int) -> Rect:
    """A wire's metal. It reaches `extension` past each end that does not say otherwise."""
    ends = zip((wire.x0, wire.x1), (wire.y0, wire.y1), wire.extensions, strict=True)
    (x0, y0, before), (x1, y1, after) = sorted((x, y, extension if past is None else past) for x, y, past in ends)
    half = width // 2
    if y0 == y1:
        return layer, x0 - before, y0 - half, x1 + after, y1 + half
    if x0 == x1:
        return layer, x0 - half, y0 - before, x1 + half, y1 + after
    return layer, x0 - half, min(y0, y1) - half, x1 + half, max(y0, y1) + half
