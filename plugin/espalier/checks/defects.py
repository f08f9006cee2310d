"""Monte Carlo defects on the polygons of a layout file. KLayout does the geometry, and no formula is used.

A defect is a square. As extra metal it makes a short if it touches two polygons, so two parts of one net count too. As
missing metal it makes an open if it parts a polygon, wipes it out, or covers a via's cut.
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from klayout import db


class Failures(NamedTuple):
    opens: int
    shorts: int


def streamed_out(design: Path, lefs: Sequence[Path], units: int, gds: Path) -> dict[str, db.Region]:
    """Write a DEF file as GDS, and read back the merged shapes of each layer: wires, vias, pins and obstructions."""
    options, drawn, written = db.LoadLayoutOptions(), db.Layout(), db.Layout()
    config = options.lefdef_config
    config.dbu, config.read_lef_with_def, config.macro_resolution_mode = 1 / units, False, 1
    config.lef_files, config.produce_blockages = [str(path.resolve()) for path in lefs], False
    # KLayout would keep names as properties, and does not merge shapes whose properties differ.
    config.net_property_name = config.instance_property_name = config.pin_property_name = None
    drawn.read(str(design), options)
    names = {index: drawn.get_info(index).name.partition(".")[0] for index in drawn.layer_indexes()}
    for index in names:
        drawn.set_info(index, db.LayerInfo(index, 0))
    top = max(drawn.top_cells(), key=lambda cell: cell.child_instances())
    top.write(str(gds))
    written.read(str(gds))
    layers: dict[str, db.Region] = defaultdict(db.Region)
    for index, name in names.items():
        layers[name].insert(written.top_cell().begin_shapes_rec(written.layer(index, 0)))
    return {name: region.merged() for name, region in layers.items()}


def scatter_defects(area: db.Box, smallest: int, count: int, seed: int) -> list[db.Box]:
    """Spread evenly over the area, with sizes from `smallest` up whose density falls as their cube."""
    random = np.random.default_rng(seed)
    centres = random.uniform((area.left, area.bottom), (area.right, area.top), (count, 2))
    halves = smallest / 2 / np.sqrt(1 - random.random((count, 1)))
    return [db.Box(*box) for box in np.rint(np.hstack([centres - halves, centres + halves])).astype(int).tolist()]


def count_failures(metal: db.Region, defects: list[db.Box], cuts: db.Region | None = None) -> Failures:
    """How many of the defects would be an open in one layer, and how many a short. `cuts` are above and below it."""
    polygons, vias = db.Shapes(), db.Shapes()
    polygons.insert(metal.merged())
    vias.insert(cuts or db.Region())
    opens = shorts = 0
    for defect in defects:
        hit = [polygon for shape in polygons.each_overlapping(defect) if (polygon := shape.polygon).touches(defect)]
        if hit:
            shorts += len(hit) > 1
            opens += any(_is_parted(polygon, defect) for polygon in hit) or _covers(defect, vias)
    return Failures(opens, shorts)


def _is_parted(polygon: db.Polygon, defect: db.Box) -> bool:
    return (db.Region(polygon) - db.Region(defect)).count() != 1


def _covers(defect: db.Box, vias: db.Shapes) -> bool:
    return any(cut.bbox().inside(defect) for cut in vias.each_overlapping(defect))
