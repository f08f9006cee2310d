"""The chip and its overlays as KLayout holds them: a layout, and layer properties with a tab for each overlay."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from klayout import db

from espalier.core.errors import InputError
from espalier.model.snapshot import Snapshot
from espalier.view import drawing
from espalier.view.drawing import Group, Overlay

FIRST_OVERLAY_LAYER = 1000  # overlay n is layer 1000 + n, with a datatype for each group

_OUTLINES = "cells"
_DIE = (999, 0)
_FILLER = re.compile(rb"^MACRO (\S+)\s+CLASS CORE (?:SPACER|WELLTAP)", re.MULTILINE)
_SOLID, _HOLLOW, _HATCHED = "I0", "I1", ("I5", "I9")


def chip_layout(snapshot: Snapshot, overlays: Sequence[Overlay]) -> db.Layout:
    """The design's LEF and DEF in its own units, with the overlays drawn in the top cell."""
    layout = _read_design(snapshot, outlines_only=not any(overlay.shows_design for overlay in overlays))
    top = layout.cell(snapshot.design) or layout.top_cells()[0]
    top.shapes(layout.layer(*_DIE, "die")).insert(db.Box(*snapshot.die.tolist()))
    # The reader counts the die among the cells' outlines, and fillers would hide where the logic is.
    fillers = [layout.cell(name.decode()) for name in _FILLER.findall(b"".join(snapshot.layout.values()))]
    for index in layout.layer_indexes():
        if layout.get_info(index).name == _OUTLINES:
            for cell in filter(None, [top, *fillers]):
                cell.clear(index)
    for number, overlay in enumerate(overlays, FIRST_OVERLAY_LAYER):
        for datatype, group in enumerate(overlay.groups):
            shapes = top.shapes(layout.layer(number, datatype))
            for box in group.boxes.tolist():
                shapes.insert(db.Box(*box))
            for x0, y0, x1, y1 in group.lines.reshape(-1, 4).tolist():
                shapes.insert(db.Path([db.Point(x0, y0), db.Point(x1, y1)], 0))
    return layout


def layer_properties(snapshot: Snapshot, layout: db.Layout, overlays: Sequence[Overlay], scale: int = 1) -> bytes:
    """A `.lyp` file with a tab for each overlay. `scale` multiplies the widths of their lines."""
    tabs = ElementTree.Element("layer-properties-tabs")
    design = {info.name: (info.layer, info.datatype) for info in layout.layer_infos() if info.layer < _DIE[0]}
    outlines = design.pop(_OUTLINES, None)
    for number, overlay in enumerate(overlays, FIRST_OVERLAY_LAYER):
        tab = ElementTree.SubElement(tabs, "layer-properties")
        ElementTree.SubElement(tab, "name").text = overlay.title
        if outlines:
            _add_entry(tab, Group("cells", drawing.BACKDROP, outline=drawing.SEAM), outlines, _SOLID)
        if overlay.shows_design:
            _add_design(tab, snapshot.layers, design)
        for datatype, group in enumerate(overlay.groups):
            name = f"{group.name} {overlay.key}" if group.name[0].isdigit() else group.name
            _add_entry(tab, replace(group, name=name, width=group.width * scale), (number, datatype), _SOLID)
        _add_entry(tab, Group("die", drawing.FAINT_TEXT), _DIE, _HOLLOW)
    return bytes(ElementTree.tostring(tabs, "utf-8", xml_declaration=True))


def _add_design(tab: ElementTree.Element, metals: Sequence[str], design: dict[str, tuple[int, int]]) -> None:
    """Each metal's wires, pins and obstructions in its colour, from the bottom up, and then the cuts."""
    heights = {name: metals.index(base) for name in design if (base := name.partition(".")[0]) in metals}
    for name in sorted(heights, key=heights.__getitem__):
        _add_entry(tab, Group(name, drawing.metal(heights[name])), design[name], _HATCHED[heights[name] % 2])
    for name in design:
        if name not in heights:
            _add_entry(tab, Group(name, drawing.FAINT_TEXT), design[name], _HOLLOW)


def _add_entry(tab: ElementTree.Element, style: Group, source: tuple[int, int], fill: str) -> None:
    entry = ElementTree.SubElement(tab, "properties")
    settings = {
        "name": style.name,
        "source": "{}/{}@1".format(*source),
        "frame-color": style.outline or style.colour,
        "fill-color": style.colour,
        "dither-pattern": fill,
        "width": str(style.width),
    }
    for tag, text in settings.items():
        ElementTree.SubElement(entry, tag).text = text


def _read_design(snapshot: Snapshot, *, outlines_only: bool) -> db.Layout:
    options = db.LoadLayoutOptions()
    config = options.lefdef_config
    config.dbu = 1 / snapshot.units
    config.read_lef_with_def = False
    config.macro_resolution_mode = 1  # draw cells from their LEF even if it points to a GDS
    config.cell_outline_layer = _OUTLINES
    config.net_property_name = "net"
    config.instance_property_name = "instance"
    config.produce_labels = config.produce_lef_labels = config.produce_regions = False
    if outlines_only:
        config.produce_routing = config.produce_special_routing = config.produce_via_geometry = False
        config.produce_lef_pins = config.produce_obstructions = False
    layout = db.Layout()
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        for name, content in snapshot.layout.items():
            Path(folder, name).write_bytes(content)
        config.lef_files = [str(Path(folder, name)) for name in snapshot.layout if name.endswith(".lef")]
        options.lefdef_config = config
        options.warn_level = 0
        try:
            layout.read(str(Path(folder, "design.def")), options)
        except RuntimeError as error:
            raise InputError(f"KLayout cannot read the layout of {snapshot.design}: {error}", 361) from None
    return layout
