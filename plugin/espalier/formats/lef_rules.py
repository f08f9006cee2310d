"""The statements of a LEF layer. A rule that `Layer` cannot hold in full is named in its `other_rules`."""

import re

from espalier.formats.lef_def_syntax import Words
from espalier.model.technology import AdjacentCuts, Enclosure, EndEnclosure, EndOfLine, Keepout, Layer

# No wire or single via of a track router can break these. Antennas and density have steps of their own.
_HARMLESS = re.compile(
    r"TYPE|OFFSET|RESISTANCE|(EDGE)?CAPACITANCE|CAPMULTIPLIER|THICKNESS|HEIGHT|SHRINKAGE|ANTENNA\w+|\w*DENSITY\w*|"
    r"FILLACTIVESPACING|MAXWIDTH|PREFERENCLOSURE|DIAG\w+|ARRAYSPACING"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")
_ANY = -1  # every width or run is over this


def read_layer(name: str, statements: list[Words], units: int) -> Layer:
    statements = [[word if word[0] == '"' else word.upper() for word in words] for words in statements]
    layer = Layer(name, ["TYPE", "CUT"] in statements, ["DIRECTION", "HORIZONTAL"] in statements)
    in_table = False
    statements.sort(key=lambda words: "LEF58_CUTCLASS" not in words)  # other rules name the classes
    for words in statements:
        if in_table or (words[0].endswith("CURRENTDENSITY") and not _NUMBER.fullmatch(words[2])):
            in_table = words[0] != "TABLEENTRIES"  # such a table has a WIDTH of its own
        elif words[0] != "PROPERTY":
            _read_statement(layer, words, units, words[0])
        else:
            for key, text in zip(words[1::2], words[2::2], strict=True):
                if key.startswith(("LEF58_", "LEF57_")) and key != "LEF58_PITCH":
                    for rule in filter(None, (part.split() for part in text.strip('"').upper().split(";"))):
                        _read_statement(layer, rule, units, key)
    layer.min_width = layer.min_width or layer.width
    return layer


def _read_statement(layer: Layer, words: Words, units: int, name: str) -> None:
    """A rule is known by its form: its keywords, with # for each number."""
    form = " ".join("#" if _NUMBER.fullmatch(word) else word for word in words)
    numbers = [float(word) for word in words if _NUMBER.fullmatch(word)]
    lengths = [round(number * units) for number in numbers]
    is_known = _HARMLESS.fullmatch(words[0]) or _read_size(layer, form, numbers, units)
    if not is_known:
        is_known = (
            _read_cut_rule(layer, form, numbers, lengths) if layer.is_cut else _read_spacing(layer, form, lengths)
        )
    if not is_known and name not in layer.other_rules:
        layer.other_rules.append(name)


def _read_size(layer: Layer, form: str, numbers: list[float], units: int) -> bool:
    lengths = [round(number * units) for number in numbers]
    if form == "WIDTH #":
        layer.width = lengths[0]
    elif form == "MINWIDTH #":
        layer.min_width = lengths[0]
    elif form in ("PITCH #", "PITCH # #"):
        layer.pitch = lengths[-1 if layer.is_horizontal else 0]
    elif form == "AREA #":
        layer.area = max(layer.area, round(numbers[0] * units**2))
    elif form == "MINENCLOSEDAREA #":
        layer.enclosed_area = round(numbers[0] * units**2)
    elif re.fullmatch(r"MINSIZE( # #)+", form):
        layer.min_sizes = list(zip(lengths[::2], lengths[1::2], strict=True))
    elif re.fullmatch(r"WIDTHTABLE( #)+", form):
        layer.widths = lengths
    elif re.fullmatch(r"MINIMUMCUT # WIDTH #( WITHIN #)?( FROMABOVE| FROMBELOW)?", form):
        if numbers[0] > 1:
            layer.single_cut_width = min(layer.single_cut_width or lengths[1], lengths[1])
    elif form == "RECTONLY":
        layer.rectangles_only = True
    elif form == "RIGHTWAYONGRIDONLY":
        layer.on_track_only = True
    elif form == "WIREEXTENSION #":
        return 2 * lengths[0] <= layer.width
    else:
        return form in ("DIRECTION HORIZONTAL", "DIRECTION VERTICAL")
    return True


def _read_spacing(layer: Layer, form: str, lengths: list[int]) -> bool:
    """A condition that only narrows a rule, such as PARALLELEDGE or the top of a RANGE, is taken as always met."""
    if form == "SPACING #":
        layer.spacings.append((_ANY, _ANY, lengths[0]))
    elif form == "SPACING # RANGE # #":
        layer.spacings.append((lengths[1] - 1, _ANY, lengths[0]))
    elif table := re.fullmatch(r"SPACINGTABLE PARALLELRUNLENGTH((?: #)+)( WIDTH( #)+)+", form):
        count = table[1].count("#")
        runs = [_ANY, *lengths[1:count]]
        for start in range(count, len(lengths), count + 1):
            width, spaces = lengths[start] if start > count else _ANY, lengths[start + 1 : start + 1 + count]
            layer.spacings += [(width, run, space) for run, space in zip(runs, spaces, strict=True)]
    elif form.startswith("SPACINGTABLE TWOWIDTHS WIDTH # "):
        layer.spacings.append((_ANY, _ANY, lengths[1 + form.startswith("SPACINGTABLE TWOWIDTHS WIDTH # PRL")]))
        return False
    elif end := re.match(r"SPACING # ENDOFLINE # WITHIN #( ENDTOEND #)?( PARALLELEDGE # WITHIN #( TWOEDGES)?)?", form):
        layer.line_ends.append(EndOfLine(lengths[1], lengths[0], lengths[2], lengths[3] if end[1] else 0))
        return end[0] == form
    elif keepout := re.fullmatch(r"EOLKEEPOUT # EXTENSION # # #( CORNERONLY)?", form):
        layer.keepouts.append(Keepout(lengths[0], lengths[1], lengths[2], lengths[3], bool(keepout[1])))
    elif re.fullmatch(r"CORNERSPACING CONVEXCORNER( CORNERONLY #)? WIDTH # SPACING #", form):
        layer.corner_space = max(layer.corner_space, lengths[-1])
    else:
        return False
    return True


def _read_cut_rule(layer: Layer, form: str, numbers: list[float], lengths: list[int]) -> bool:
    if form == "SPACING # ADJACENTCUTS # WITHIN #":
        layer.adjacent_cuts.append(AdjacentCuts(int(numbers[1]), lengths[2], lengths[0]))
    elif form in ("SPACING #", "SPACING # CENTERTOCENTER") or form.startswith("SPACINGTABLE DEFAULT # "):
        layer.spacings.append((_ANY, _ANY, lengths[0]))
        return len(lengths) == 1 and not re.search(r"\b(LAYER|PRL|SAMENET|SAMEMETAL|SAMEMASK)\b", form)
    elif cut := re.fullmatch(r"CUTCLASS (\S+) WIDTH #( LENGTH #)?( CUTS #)?", form):
        sides = lengths[0], lengths[1 if cut[2] else 0]
        layer.cut_classes[cut[1]] = min(sides), max(sides)
    else:
        return _read_enclosure(layer, form, lengths)
    return True


def _read_enclosure(layer: Layer, form: str, lengths: list[int]) -> bool:
    """Where a rule for line ends has two overhangs, both ends are held to the larger."""
    rule = re.fullmatch(r"ENCLOSURE(?: CUTCLASS (\S+))?( ABOVE| BELOW)? (# #|END # SIDE #|EOL # # #)", form)
    if not rule or (rule[1] and rule[1] not in layer.cut_classes) or ("END" in rule[3] and lengths[0] != lengths[1]):
        return False
    cut = layer.cut_classes.get(rule[1])
    for is_above in {" ABOVE": [True], " BELOW": [False]}.get(rule[2], [False, True]):
        if "EOL" in rule[3]:
            layer.end_enclosures.append(EndEnclosure(is_above, lengths[0], max(lengths[1:]), cut))
        else:
            layer.enclosures.append(Enclosure(is_above, lengths[0], lengths[1], cut))
    return True
