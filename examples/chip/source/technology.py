"""The example's six metal layers. Lengths are in um, resistances in kOhm, capacitances in fF.

Every wire and via fits a 0.2 um grid with legal spacing, so a route that keeps to its tracks is clean.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

SITE_WIDTH, ROW_HEIGHT = 0.2, 1.6


class Layer(NamedTuple):
    name: str
    direction: str
    width: float
    resistance: float  # per um
    capacitance: float  # per um, with typical neighbours


LAYERS = [
    Layer("M1", "HORIZONTAL", 0.1, 0.030, 0.15),
    Layer("M2", "VERTICAL", 0.1, 0.024, 0.15),
    Layer("M3", "HORIZONTAL", 0.1, 0.024, 0.15),
    Layer("M4", "VERTICAL", 0.2, 0.005, 0.14),
    Layer("M5", "HORIZONTAL", 0.2, 0.005, 0.14),
    Layer("M6", "VERTICAL", 0.4, 0.001, 0.13),
]
VIA_RESISTANCE = 0.008


def square(side: float) -> str:
    return f"RECT {-side / 2:g} {-side / 2:g} {side / 2:g} {side / 2:g} ;"


def lef() -> Iterator[str]:
    yield 'VERSION 5.8 ;\nBUSBITCHARS "[]" ;\nDIVIDERCHAR "/" ;'
    yield "UNITS\n  DATABASE MICRONS 1000 ;\nEND UNITS\nMANUFACTURINGGRID 0.005 ;\n"
    yield f"SITE core\n  CLASS CORE ;\n  SYMMETRY Y ;\n  SIZE {SITE_WIDTH} BY {ROW_HEIGHT} ;\nEND core\n"
    for number, layer in enumerate(LAYERS, 1):
        yield f"LAYER {layer.name}\n  TYPE ROUTING ;\n  DIRECTION {layer.direction} ;"
        yield f"  PITCH {2 * layer.width:g} ;\n  OFFSET 0.1 ;\n  WIDTH {layer.width} ;\n  SPACING {layer.width} ;"
        yield f"  RESISTANCE RPERSQ {1000 * layer.resistance * layer.width:g} ;"
        yield f"  CAPACITANCE CPERSQDIST {layer.capacitance / 1000 / layer.width:g} ;\nEND {layer.name}\n"
        if number < len(LAYERS):
            yield f"LAYER V{number}\n  TYPE CUT ;\n  WIDTH 0.08 ;\n  SPACING 0.1 ;"
            yield f"  RESISTANCE {1000 * VIA_RESISTANCE:g} ;\nEND V{number}\n"
    for number, (lower, upper) in enumerate(pairwise(LAYERS), 1):
        yield f"VIA VIA{number}{number + 1} DEFAULT"
        for name, side in (lower.name, lower.width), (f"V{number}", 0.08), (upper.name, upper.width):
            yield f"  LAYER {name} ;\n    {square(side)}"
        yield f"END VIA{number}{number + 1}\n"
    yield "END LIBRARY"


def setup() -> Iterator[str]:
    yield "# What LEF and Liberty do not say. Resistance is in kOhm and capacitance in fF, per um of wire."
    for layer in LAYERS:
        yield f"set_layer_rc -layer {layer.name} -resistance {layer.resistance} -capacitance {layer.capacitance}"
    for number in range(1, len(LAYERS)):
        yield f"set_layer_rc -via V{number} -resistance {VIA_RESISTANCE}"
    yield "set_wire_rc -signal -layer M3\nset_wire_rc -clock -layer M4"
    yield "set_routing_layers -signal M2-M6 -clock M3-M6\nset_global_routing_layer_adjustment M2-M6 0.3"
    yield "add_global_connection -net VDD -inst_pattern .* -pin_pattern {^VDD$} -power"
    yield "add_global_connection -net VSS -inst_pattern .* -pin_pattern {^VSS$} -ground"


def extraction_rules() -> Iterator[str]:
    """OpenRCX's tables, in pF and kOhm per um. Each holds one side of a wire against the gap to its neighbour."""
    top = len(LAYERS)
    yield f"Extraction Rules for OpenRCX\n\nLayerCount {top}\nDensityRate 1 0\n\nDensityModel 0"
    for number, layer in enumerate(LAYERS, 1):
        below, above = range(1, number), range(number + 1, top + 1)
        contexts = {
            "RESOVER": [f"RESOVER {under}" for under in range(number)],
            "OVER": [f"OVER {under}" for under in range(number)],
            "UNDER": [f"UNDER {over}" for over in above],
            "OVERUNDER": [f"OVER {under} UNDER {over}" for under in below for over in above],
        }
        for section, names in contexts.items():
            if names:
                yield f"\nMetal {number} {section}\nWIDTH Table 1 entries: {layer.width}"
            for name in names:
                rows = resistance_rows(layer) if section == "RESOVER" else capacitance_rows(layer)
                yield f"Metal {number} {name}\nDIST count {len(rows)} width {layer.width}"
                yield from (" ".join(f"{value:.3g}" for value in row) for row in rows)
                yield "END DIST"
    yield "END DensityModel 0"


def resistance_rows(layer: Layer) -> list[tuple[float, ...]]:
    near, far = layer.width, 8 * layer.width
    return [(*gaps, 0, layer.resistance) for gaps in ((0, 0), (0, far), (near, near), (near, far), (far, far))]


def capacitance_rows(layer: Layer) -> list[tuple[float, ...]]:
    side = layer.capacitance / 2000
    shares = (1, 0.8, 0.5), (3, 0.3, 0.7), (7, 0, 0.85)  # gap in widths, coupling, ground
    return [(gap * layer.width, couple * side, ground * side, layer.resistance / 2) for gap, couple, ground in shares]
