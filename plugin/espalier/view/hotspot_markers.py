"""Lithography hotspots, as a report for KLayout's marker browser."""

from collections.abc import Mapping

import numpy as np
from klayout import db, rdb

from espalier.analysis.printing import Errors
from espalier.view.marker_file import marker_file

MOST_HOTSPOTS = 10_000  # on each layer; the worst are kept


def hotspot_markers(layers: Mapping[str, Errors]) -> bytes:
    """The content of a `.lyrdb` file. A marker is a square round its site, which reaches the printed edge."""
    report = rdb.ReportDatabase("Espalier")
    report.description = "Lithography hotspots"
    cell = report.create_cell("")
    for name, errors in layers.items():
        category, hotspots = report.create_category(name), np.flatnonzero(errors.is_hotspot)
        for site in hotspots[np.argsort(-errors.counted[hotspots], kind="stable")][:MOST_HOTSPOTS]:
            error, centre = errors.errors[site], errors.sites[site]
            item = report.create_item(cell.rdb_id(), category.rdb_id())
            item.add_value(f"An edge on {name} prints {abs(error):.1f} nm {'outside' if error > 0 else 'inside'}")
            corners = np.append(centre - abs(error), centre + abs(error)) / 1000
            item.add_value(rdb.RdbItemValue(db.DBox(*corners.tolist())))
    return marker_file(report)
