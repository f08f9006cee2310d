"""A map of each layer, as a report for KLayout's marker browser: a box for each window, in categories by value."""

from collections.abc import Mapping

import numpy as np
from klayout import db, rdb

from espalier.analysis.windows import Windows
from espalier.core.arrays import Floats
from espalier.view.marker_file import marker_file

MOST_WINDOWS = 10_000  # on each layer; those of the highest values are kept
_GRADES = 5


def window_markers(title: str, maps: Mapping[str, Floats], windows: Windows, units: int) -> bytes:
    """The content of a `.lyrdb` file. Values are in percent, and the highest come first."""
    report = rdb.ReportDatabase("Espalier")
    report.description = title
    cell = report.create_cell("")
    for name, values in maps.items():
        layer = report.create_category(name)
        borders = np.linspace(values.min(), values.max(), _GRADES + 1)
        grades: dict[int, rdb.RdbCategory] = {}
        for place in np.argsort(-values, axis=None, kind="stable")[:MOST_WINDOWS].tolist():
            column, row = divmod(place, values.shape[1])
            grade = int(np.searchsorted(borders[1:-1], values[column, row]))
            if grade not in grades:
                grades[grade] = report.create_category(layer, f"grade_{grade + 1}")
                grades[grade].description = f"{borders[grade]:.3g}% to {borders[grade + 1]:.3g}%"
            item = report.create_item(cell.rdb_id(), grades[grade].rdb_id())
            item.add_value(f"{title} on {name}: {values[column, row]:.3g}%")
            item.add_value(rdb.RdbItemValue(db.DBox(*(windows.box(column, row) / units).tolist())))
    return marker_file(report)
