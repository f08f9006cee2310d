"""The cells' LEF. Each pin is a bar under an M2 track of its own, so that every pin is easy to reach."""

from collections.abc import Iterator

from cells import MACRO, PAD, STANDARD_CELLS, Cell
from technology import ROW_HEIGHT, SITE_WIDTH

Box = tuple[float, float, float, float]


def lef() -> Iterator[str]:
    yield 'VERSION 5.8 ;\nBUSBITCHARS "[]" ;\nDIVIDERCHAR "/" ;\n'
    for cell in STANDARD_CELLS:
        yield from standard_cell(cell)
    yield from block(PAD, "PAD INPUT", 5 * ROW_HEIGHT, [PAD.output])
    yield from block(MACRO, "BLOCK", 8 * ROW_HEIGHT, [MACRO.output, "CKOUT"])
    yield "END LIBRARY"


def standard_cell(cell: Cell) -> Iterator[str]:
    width = cell.sites * SITE_WIDTH
    yield f"MACRO {cell.name}\n  CLASS CORE ;\n  SIZE {width:g} BY {ROW_HEIGHT} ;\n  SYMMETRY X Y ;\n  SITE core ;"
    tracks = {name: 2 * index for index, name in enumerate(cell.inputs)} | {cell.output: cell.sites - 1}
    for name, track in tracks.items():
        left = track * SITE_WIDTH + 0.05
        yield signal_pin(cell, name, "M1", (left, 0.45, left + 0.1, 1.15))
    for name, use, y in ("VDD", "POWER", ROW_HEIGHT), ("VSS", "GROUND", 0):
        yield pin(name, f"DIRECTION INOUT ; USE {use} ; SHAPE ABUTMENT ;", "M1", (0, y - 0.15, width, y + 0.15))
    yield f"END {cell.name}\n"


def block(cell: Cell, lef_class: str, height: float, outputs: list[str]) -> Iterator[str]:
    """A cell that blocks M1 to M3, with inputs on its left edge and outputs on its right."""
    width = cell.sites * SITE_WIDTH
    yield f"MACRO {cell.name}\n  CLASS {lef_class} ;\n  SIZE {width:g} BY {height:g} ;\n  SYMMETRY X Y ;"
    for names, left in (cell.inputs, 0), (outputs, width - 0.6):
        for row, name in enumerate(names, 1):
            bottom = row * ROW_HEIGHT + 0.05
            yield signal_pin(cell, name, "M3", (left, bottom, left + 0.6, bottom + 0.1))
    for name, use, left in ("VDD", "POWER", 1.9), ("VSS", "GROUND", 3.5):
        yield pin(name, f"DIRECTION INOUT ; USE {use} ;", "M4", (left, 0.4, left + 0.4, height - 0.4))
    yield "  OBS"
    for layer, margin in ("M1", 0), ("M2", 0), ("M3", 0.8):
        yield f"    {shape(layer, (margin, 0, width - margin, height))}"
    yield f"  END\nEND {cell.name}\n"


def signal_pin(cell: Cell, name: str, layer: str, box: Box) -> str:
    direction = "INPUT" if name in cell.inputs else "OUTPUT"
    return pin(name, f"DIRECTION {direction} ; USE {'CLOCK' if name == 'CK' else 'SIGNAL'} ;", layer, box)


def pin(name: str, properties: str, layer: str, box: Box) -> str:
    return f"  PIN {name}\n    {properties}\n    PORT\n      {shape(layer, box)}\n    END\n  END {name}"


def shape(layer: str, box: Box) -> str:
    return f"LAYER {layer} ; RECT {' '.join(f'{value:g}' for value in box)} ;"
