"""Lithography on the polygons of a layout file. KLayout reads them, every window is simulated, and no table is used."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from espalier.analysis.optics import Optics
from espalier.analysis.printing import Errors, print_layer
from espalier.checks.defects import streamed_out
from espalier.core.errors import InputError
from espalier.model.technology import Layer


def print_written(
    design: Path, lefs: Sequence[Path], units: int, layers: Sequence[Layer], optics: Optics
) -> dict[str, Errors]:
    """The errors on some metals of a DEF file, once it has been streamed out as GDS."""
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        try:
            regions = streamed_out(design, lefs, units, Path(folder) / "chip.gds")
        except (RuntimeError, ValueError) as error:
            raise InputError(f"KLayout cannot read {design} as DEF: {error}. Give all its LEF files.", 1406) from None
    if not any(layer.name in regions for layer in layers):
        raise InputError(f"{design} has no metal on {', '.join(layer.name for layer in layers)}. Route it first.", 1406)
    printed = {}
    for layer in (layer for layer in layers if layer.name in regions):
        boxes = [piece.bbox() for piece in regions[layer.name].decompose_trapezoids_to_region().each()]
        rects = np.array([(box.left, box.bottom, box.right, box.top) for box in boxes], np.int64).reshape(-1, 4)
        whole = regions[layer.name].bbox()
        area = (min(whole.left, 0), min(whole.bottom, 0), whole.right + 1, whole.top + 1)
        printed[layer.name] = print_layer(rects, 1000 / units, layer.width, optics, area)
    return printed
