"""Named layers of plain shapes, written as a GDS with the layer properties that KLayout shows it by."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from klayout import db

from espalier.core.arrays import Floats
from espalier.core.files import write_file


class Layer(NamedTuple):
    """Lengths are in um. A polygon or a path is n x 2 points, and a label is its text, x and y."""

    name: str
    colour: str
    polygons: Sequence[Floats] = ()
    paths: Sequence[Floats] = ()
    labels: Sequence[tuple[str, float, float]] = ()
    width: float = 0.0  # of the paths
    is_filled: bool = True


def corners(box: Sequence[float] | Floats) -> Floats:
    """The polygon of a box that is given as left, bottom, right, top."""
    return np.asarray(box, float)[[0, 1, 2, 1, 2, 3, 0, 3]].reshape(4, 2)


def write_layers(path: Path, layers: Sequence[Layer]) -> None:
    """Write `path` and, with the suffix .lyp, its properties. The layers are numbered from 1, and the grid is 1 nm."""
    layout, properties = db.Layout(), ElementTree.Element("layer-properties")
    top = layout.create_cell("TOP")
    for number, layer in enumerate(layers, 1):
        shapes = top.shapes(layout.layer(number, 0))
        for polygon in layer.polygons:
            shapes.insert(db.DPolygon(_points(polygon)))
        for line in layer.paths:
            shapes.insert(db.DPath(_points(line), layer.width))
        for text, x, y in layer.labels:
            shapes.insert(db.DText(text, float(x), float(y)))
        entry = ElementTree.SubElement(properties, "properties")
        settings = {"name": layer.name, "source": f"{number}/0@1", "dither-pattern": "I0" if layer.is_filled else "I1"}
        for tag, text in (settings | dict.fromkeys(("frame-color", "fill-color"), layer.colour)).items():
            ElementTree.SubElement(entry, tag).text = text
    options = db.SaveLayoutOptions()
    options.format, options.gds2_write_timestamps = "GDS2", False
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        layout.write(str(draft := Path(folder, "layers.gds")), options)
        write_file(path, draft.read_bytes())
    write_file(path.with_suffix(".lyp"), ElementTree.tostring(properties, "utf-8", xml_declaration=True))


def _points(points: Floats) -> list[db.DPoint]:
    return [db.DPoint(x, y) for x, y in np.asarray(points, float).tolist()]
