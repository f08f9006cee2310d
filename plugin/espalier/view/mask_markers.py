"""Stitches and odd cycles, as a report for KLayout's marker browser."""

from collections.abc import Mapping

from klayout import db, rdb

from espalier.model.masks import Masks
from espalier.view.marker_file import marker_file


def mask_markers(layers: Mapping[str, Masks], units: float, cell_name: str = "") -> bytes:
    """The content of a `.lyrdb` file, with a category for each layer."""
    report = rdb.ReportDatabase("Espalier")
    report.description, report.top_cell_name = "Double patterning", cell_name
    cell = report.create_cell(cell_name)

    def mark(category: rdb.RdbCategory, text: str, polygons: list[db.Polygon]) -> None:
        item = report.create_item(cell.rdb_id(), category.rdb_id())
        item.add_value(text)
        for polygon in polygons:
            item.add_value(rdb.RdbItemValue(polygon.to_dtype(1 / units)))

    for name, masks in layers.items():
        layer = report.create_category(name)
        cycles, stitches = (report.create_category(layer, kind) for kind in ("odd_cycles", "stitches"))
        cycles.description, stitches.description = "Odd cycles", "Stitches"
        for conflict, others in masks.cycles:
            text = f"Odd cycle of {len(others) + 1} gaps. The first is within one mask. Widen any of them."
            mark(cycles, text if others else "A gap within one mask. Widen it.", [conflict, *others])
        for stitch in masks.stitches.each():
            mark(stitches, "Stitch", [stitch])
    return marker_file(report)
