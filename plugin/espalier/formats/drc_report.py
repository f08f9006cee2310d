"""Violations in the form of the stock detailed router's `-output_drc`, which flows and viewers read."""

from collections import defaultdict
from collections.abc import Sequence

from espalier.core.arrays import Ints
from espalier.model.layout import Layout


def drc_report(layout: Layout, rules: Sequence[str], rects: Ints, blamed: Ints) -> str:
    """`blamed` has rows of a violation and one of its nets."""
    sources, entries = defaultdict(list), []
    for violation, net in blamed.tolist():
        sources[violation].append(f"net:{layout.nets[net].name}")
    for number, (rule, (layer, *box)) in enumerate(zip(rules, rects.tolist(), strict=True)):
        x0, y0, x1, y1 = (f"{value / layout.technology.units:.4f}" for value in box)
        entries.append(
            f"violation type: {rule.capitalize()}\n\tsrcs: {' '.join(sources[number])}\n"
            f"\tbbox = ({x0}, {y0}) - ({x1}, {y1}) on Layer {layout.technology.layers[layer].name}\n"
        )
    return "".join(entries)
