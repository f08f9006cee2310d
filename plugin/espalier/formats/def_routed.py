"""A DEF file with new wires, and all else as it was."""

import re

from espalier.core.arrays import Bools
from espalier.formats.def_layout import UNITS, WIRING, clauses_of
from espalier.formats.lef_def_syntax import Cursor
from espalier.model.layout import Layout, Wiring

_NETS = re.compile(r"^[ \t]*NETS\s+\d+\s*;(.*?)^[ \t]*END\s+NETS\b", re.MULTILINE | re.DOTALL)


def with_wiring(text: str, layout: Layout, wiring: Wiring, replaced: Bools) -> str:
    """The DEF that `layout` was read from, in which the `replaced` nets have only their part of `wiring`."""
    section, units = _NETS.search(text), UNITS.search(text)
    if not section or not units:
        return text
    paths = _paths(layout, wiring.of_nets(replaced), layout.technology.units // int(units[1]))
    lines = [""]
    for number, words in enumerate(Cursor(f"{section[1]} END NETS").block()):
        head, *clauses = (clause for clause in clauses_of(words) if not (replaced[number] and clause[0] in WIRING))
        lines.append(f"    {' '.join(head)}")
        lines += [f"      + {' '.join(clause)}".replace(" NEW ", "\n      NEW ") for clause in clauses]
        lines += [f"      {'NEW' if place else '+ ROUTED'} {path}" for place, path in enumerate(paths[number])]
        lines[-1] += " ;"
    return text[: section.start(1)] + "\n".join([*lines, ""]) + text[section.end(1) :]


def _paths(layout: Layout, wiring: Wiring, scale: int) -> list[list[str]]:
    names, vias = [layer.name for layer in layout.technology.layers], list(layout.technology.vias.values())
    paths: list[list[str]] = [[] for _ in layout.nets]
    for net, layer, *ends, is_tapered in wiring.wires.tolist():
        x0, y0, x1, y1 = (value // scale for value in ends)
        end = f"{x1} *" if y0 == y1 else f"* {y1}"
        paths[net].append(f"{names[layer]}{' TAPER' * is_tapered} ( {x0} {y0} ) ( {end} )")
    for net, via, x, y, is_tapered in wiring.vias.tolist():
        layer = names[min(vias[via].rects)[0]]
        paths[net].append(f"{layer}{' TAPER' * is_tapered} ( {x // scale} {y // scale} ) {vias[via].name}")
    for net, layer, *box in wiring.patches.tolist():
        x0, y0, x1, y1 = (value // scale for value in box)
        paths[net].append(f"{names[layer]} ( {x0} {y0} ) RECT ( 0 0 {x1 - x0} {y1 - y0} )")
    return paths
