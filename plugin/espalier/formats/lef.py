"""LEF files, as far as routing needs them: the metals and cuts, vias, non-default rules and cells."""

import itertools
import math
import re
from collections.abc import Mapping

from espalier.core.errors import InputError
from espalier.formats.lef_def_syntax import Cursor, Words, generated_via, polygon_rects, rect_between
from espalier.formats.lef_rules import read_layer
from espalier.model.technology import Layer, Macro, Rect, Technology, Via, WireRule

_UNITS = re.compile(r"^[^#\n]*\bDATABASE\s+MICRONS\s+(\d+)", re.MULTILINE | re.IGNORECASE)
_MOST_METALS = 30  # a g-cell has a bit for each


def read_lef(texts: Mapping[str, str], def_units: int = 1) -> Technology:
    """The files by name, in any order. The units are the coarsest that hold both theirs and `def_units`."""
    stated = [int(found[1]) for text in texts.values() if (found := _UNITS.search(text))]
    reader = _Reader(math.lcm(def_units, *stated) or 1)
    has_layers = re.compile(r"\bTYPE\s+ROUTING\b", re.IGNORECASE).search
    for name, text in sorted(texts.items(), key=lambda file: not has_layers(file[1])):
        cursor = Cursor(text)
        try:
            reader.read(cursor)
        except (IndexError, KeyError, ValueError, OverflowError):
            raise InputError(f'{name}: cannot read this as LEF near "{cursor.context}". Is it whole?', 1100) from None
    metals = reader.technology.metals
    if not 2 <= len(metals) <= _MOST_METALS or not all(metal.width > 0 for metal in metals):
        raise InputError(
            f"The LEF files need 2 to {_MOST_METALS} routing layers, each with a WIDTH. Give the technology LEF too.",
            1100,
        )
    return reader.technology


class _Reader:
    def __init__(self, units: int) -> None:
        self.technology = Technology(units)
        self._layers: dict[str, int] = {}
        self._cut: Layer | None = None  # the first since the last metal

    def length(self, word: str) -> int:
        return round(float(word) * self.technology.units)

    def read(self, cursor: Cursor) -> None:
        blocks = {"LAYER": self._layer, "VIA": self._via, "MACRO": self._macro, "NONDEFAULTRULE": self._wire_rule}
        while cursor and (keyword := cursor.peek()) != "END":
            if keyword in blocks:
                blocks[keyword](cursor, cursor.take(2))
            elif keyword in ("VIARULE", "SITE", "ARRAY"):
                cursor.take(2)
                cursor.block()
            elif keyword in ("UNITS", "PROPERTYDEFINITIONS", "SPACING"):
                cursor.take()
                for words in cursor.block():
                    if words[0].upper() == "LIBRARY" and words[1].startswith("LEF58_"):
                        self._unknown(words[1])
            elif keyword == "BEGINEXT":
                cursor.skip_past("ENDEXT")
            else:
                self._setting([word.upper() for word in cursor.statement()])

    def _setting(self, words: Words) -> None:
        if words[:1] == ["MANUFACTURINGGRID"]:
            self.technology.grid = max(self.length(words[1]), 1)
        elif words[:2] == ["USEMINSPACING", "OBS"]:
            self.technology.thin_obstructions = words[2] == "ON"
        elif words[:1] == ["MAXVIASTACK"] or words == ["CLEARANCEMEASURE", "MAXXY"]:
            self._unknown(words[0])

    def _unknown(self, rule: str) -> None:
        if rule not in self.technology.other_rules:
            self.technology.other_rules.append(rule)

    def _layer(self, cursor: Cursor, name: str) -> None:
        statements, layers = cursor.block(), self.technology.layers
        kind = next((words[1].upper() for words in statements if words[0].upper() == "TYPE"), "")
        if name in self._layers or kind not in ("ROUTING", "CUT"):
            return
        layer = read_layer(name, statements, self.technology.units)
        if layer.is_cut:
            self._cut = self._cut or layer
            return
        layers += [self._cut or Layer("", is_cut=True), layer] if layers else [layer]
        self._cut, self._layers = None, self.technology.layer_numbers

    def _via(self, cursor: Cursor, name: str) -> None:
        flags = []
        while cursor.peek() in ("DEFAULT", "GENERATED", "TOPOFSTACKONLY"):
            flags.append(cursor.take().upper())
        statements = cursor.block()
        fields = {words[0].upper(): words[1:] for words in statements}
        rects = generated_via(fields, self._layers, self.length) if "VIARULE" in fields else self._rects(statements)
        self.technology.vias.setdefault(name, Via(name, rects, flags == ["DEFAULT"]))

    def _wire_rule(self, cursor: Cursor, name: str) -> None:
        rule = self.technology.wire_rules[name] = WireRule(name)
        while (keyword := cursor.peek()) != "END":
            if keyword == "VIA":
                self._via(cursor, cursor.take(2))
            elif keyword == "SPACING":
                cursor.take()
                cursor.block()
            elif keyword == "LAYER":
                layer = self._layers[cursor.take(2)]
                for words in cursor.block():
                    if (key := words[0].upper()) in ("WIDTH", "SPACING"):
                        (rule.widths if key == "WIDTH" else rule.spacings)[layer] = self.length(words[1])
            else:
                cursor.statement()
            if keyword in ("VIA", "USEVIA", "USEVIARULE", "MINCUTS"):
                rule.other_rules.append(keyword)
        cursor.take(2)

    def _macro(self, cursor: Cursor, name: str) -> None:
        macro, x, y = Macro(name), 0, 0
        while (keyword := cursor.peek()) != "END":
            if keyword == "PIN":
                pin = cursor.take(2)
                macro.pins[pin] = self._pin(cursor)
            elif keyword in ("OBS", "DENSITY"):
                cursor.take()
                statements = cursor.block(is_named=False)
                macro.obstructions += self._rects(statements) if keyword == "OBS" else []
            else:
                words = cursor.statement()
                if keyword == "SIZE":
                    macro.width, macro.height = self.length(words[1]), self.length(words[3])
                elif keyword == "ORIGIN":
                    x, y = (self.length(word) for word in words[1:] if word not in "()")
                elif keyword == "CLASS":
                    macro.is_standard = words[1].upper() == "CORE"
        cursor.take(2)
        for rects in [*macro.pins.values(), macro.obstructions] if x or y else []:
            rects[:] = [(layer, x0 + x, y0 + y, x1 + x, y1 + y) for layer, x0, y0, x1, y1 in rects]
        self.technology.macros.setdefault(name, macro)

    def _pin(self, cursor: Cursor) -> list[Rect]:
        rects = []
        while (keyword := cursor.peek()) != "END":
            if keyword == "PORT":
                cursor.take()
                rects += self._rects(cursor.block(is_named=False))
            else:
                cursor.statement()
        cursor.take(2)
        return rects

    def _rects(self, statements: list[Words]) -> list[Rect]:
        """The geometry of a via, a port or an obstruction."""
        rects: list[Rect] = []
        layer, width = None, 0
        for keyword, *words in statements:
            keyword = keyword.upper()
            if keyword == "LAYER":
                layer = self._layers.get(words[0])
                width = 0 if layer is None else self.technology.layers[layer].width
                if layer is not None and {"SPACING", "DESIGNRULEWIDTH"} & set(words):
                    self._unknown("a cell's own SPACING or DESIGNRULEWIDTH")
            elif keyword == "WIDTH":
                width = self.length(words[0])
            elif keyword == "VIA" or (keyword in ("RECT", "POLYGON", "PATH") and layer is not None):
                rects += self._figure(keyword, [word for word in words if word not in "()"], layer or 0, width)
        return rects

    def _figure(self, keyword: str, words: Words, layer: int, width: int) -> list[Rect]:
        shifts = [(0, 0)]
        if "ITERATE" in words:
            _, columns, _, rows, _, step_x, step_y = words[-7:]
            steps = itertools.product(range(int(columns)), range(int(rows)))
            shifts = [(column * self.length(step_x), row * self.length(step_y)) for column, row in steps]
            words = [word for word in words[:-7] if word != "ITERATE"]
        words = words[2:] if words[0].upper() == "MASK" else words
        lengths = [self.length(word) for word in (words[:2] if keyword == "VIA" else words)]
        points = list(zip(lengths[::2], lengths[1::2], strict=True))
        if keyword == "VIA":
            rects, shifts = self.technology.vias[words[2]].rects, [(x + lengths[0], y + lengths[1]) for x, y in shifts]
        elif keyword == "RECT":
            rects = [rect_between(layer, points[0], points[1])]
        elif keyword == "POLYGON":
            rects = polygon_rects(layer, points)
        else:
            lines = (rect_between(layer, *ends) for ends in itertools.pairwise([points[0], *points]))
            half = width // 2
            rects = [(layer, x0 - half, y0 - half, x1 + half, y1 + half) for _, x0, y0, x1, y1 in lines]
        return [(on, x0 + x, y0 + y, x1 + x, y1 + y) for x, y in shifts for on, x0, y0, x1, y1 in rects]
