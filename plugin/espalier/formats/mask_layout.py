"""One layer out of a GDS or OASIS file, and masks into one."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from klayout import db

from espalier.core.errors import InputError
from espalier.model.masks import Masks

MOST_SHAPES = 2_000_000  # once flat
DATATYPES = {"first": 1, "second": 2, "stitches": 3, "conflicts": 4}
_NUMBERS = re.compile(r"(\d+)(?:\s*[/:,. ]\s*(\d+))?")
_MOST_LISTED = 20


class FlatLayer(NamedTuple):
    region: db.Region
    number: int
    cell: str
    units: float  # to the micron


def read_layer(path: Path, name: str, cell_name: str | None = None) -> FlatLayer:
    """`name` is a number, a number and a datatype such as `13/0`, or a name that the file gives."""
    layout = db.Layout()
    path.open("rb").close()  # for the system's own words if it cannot be opened
    try:
        layout.read(str(path.absolute()))  # KLayout takes some other paths for addresses or commands
    except RuntimeError as error:
        reason = str(error).removesuffix(" in Layout.read")
        raise InputError(f"Cannot read {path} as a layout ({reason}). Give a whole GDS or OASIS file.", 1450) from None
    index = _layer(layout, path, name.strip())
    cell = _cell(layout, path, index, cell_name)
    if (count := _flat_count(layout, cell, index)) > MOST_SHAPES:
        raise InputError(
            f"Layer {name} of {cell.name} has {count:,} shapes once flat, and the limit is {MOST_SHAPES:,}. "
            "Give --cell a smaller cell, or clip the layout.",
            1453,
        )
    region = db.Region()
    region.insert(cell.begin_shapes_rec(index))
    region.remove_properties()  # shapes whose properties differ would not be merged
    if region.merge().is_empty():
        raise InputError(f"{cell.name} has no polygons on layer {name}. Choose another layer or cell.", 1451)
    return FlatLayer(region, max(layout.get_info(index).layer, 0), cell.name, 1 / layout.dbu)


def _layer(layout: db.Layout, path: Path, name: str) -> int:
    layers = {index: layout.get_info(index) for index in layout.layer_indexes()}
    numbers = _NUMBERS.fullmatch(name)
    for index, info in layers.items():
        is_numbered = numbers and (info.layer, info.datatype) == (int(numbers[1]), int(numbers[2] or 0))
        if is_numbered or (name and name.casefold() == info.name.casefold()):
            return index
    known = [str(info) for info in sorted(layers.values(), key=lambda info: (info.layer, info.datatype))]
    raise InputError(f"{path} has no layer {name}. It has: {_listed(known)}.", 1451)


def _cell(layout: db.Layout, path: Path, index: int, name: str | None) -> db.Cell:
    tops = [cell for cell in layout.top_cells() if not cell.bbox(index).empty()] or layout.top_cells()[:1]
    if name is None and len(tops) == 1:
        return tops[0]
    if name is not None and layout.has_cell(name):
        return layout.cell(name)
    cause = "no one top cell" if name is None else f"no cell {name}"
    raise InputError(f"{path} has {cause}. Give --cell one, such as: {_listed([top.name for top in tops])}.", 1452)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED] + ["..."] * (len(names) > _MOST_LISTED)) or "none"


def _flat_count(layout: db.Layout, top: db.Cell, index: int) -> int:
    counts: dict[int, int] = {}
    for number in layout.each_cell_bottom_up():
        cell = layout.cell(number)
        counts[number] = cell.shapes(index).size() + sum(i.size() * counts[i.cell_index] for i in cell.each_inst())
    return counts[top.cell_index()]


def mask_layout(layers: Mapping[int, Masks], cell_name: str, units: float, file_name: str) -> bytes:
    """A flat layout with `DATATYPES` on each layer, in OASIS or gzipped if the file's name says so, and else in GDS."""
    layout, options = db.Layout(), db.SaveLayoutOptions()
    layout.dbu, cell = 1 / units, layout.create_cell(cell_name)
    for number, masks in layers.items():
        for field, datatype in DATATYPES.items():
            cell.shapes(layout.layer(number, datatype)).insert(getattr(masks, field))
    suffixes = Path(file_name.lower()).suffixes[-2:]
    options.format, options.gds2_write_timestamps = "OASIS" if ".oas" in suffixes else "GDS2", False
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        layout.write(path := f"{folder}/masks{'.gz' * (suffixes[-1:] == ['.gz'])}", options)
        return Path(path).read_bytes()
