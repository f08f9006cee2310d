"""Share a layer between two masks with `espalier decompose`, and show them in a view of their own."""

from pathlib import Path

import pya

from espalier_klayout import command
from espalier_klayout.command import Problem

_SETTING = "espalier-mask-spacing"
_HAS_CONFLICTS = 3  # the exit status
# By datatype: the name, the colour and the pattern.
_LOOKS = {
    1: ("mask 1", 0x4D9FFF, 5),
    2: ("mask 2", 0xFFB02E, 9),
    3: ("stitches", 0x2FE6C8, 0),
    4: ("conflicts", 0xFF2D55, 0),
}


def last_spacing() -> str:
    return pya.Application.instance().get_config(_SETTING) or ""


def selected_layer(view: pya.LayoutView) -> pya.LayerInfo:
    entry = view.current_layer
    if entry.is_null() or entry.current().layer_index() < 0 or not view.cellview(entry.current().cellview()).cell:
        raise Problem("Click the layer to decompose in the list of layers first.")
    return view.cellview(entry.current().cellview()).layout().get_info(entry.current().layer_index())


def decompose(view: pya.LayoutView, layer: pya.LayerInfo, spacing: str, folder: Path) -> str:
    """Of the cell as it is shown, saved or not. The layout stays as it is. Returns a line of figures."""
    cellview, options = view.cellview(view.current_layer.current().cellview()), pya.SaveLayoutOptions()
    number = max(layer.layer, 0)  # a layer from DEF may have only a name
    options.format, options.write_context_info = "OASIS", False
    options.select_cell(cellview.cell_index)
    options.add_layer(view.current_layer.current().layer_index(), pya.LayerInfo(number, 0))
    cellview.layout().write(str(folder / "layer.oas"), options)
    words = [folder / "layer.oas", f"--layer={number}", f"--spacing={spacing}", "--output", folder / "masks.gds"]
    printed = command.run("decompose", *words, allowed=(0, _HAS_CONFLICTS))
    pya.Application.instance().set_config(_SETTING, spacing)
    _show(folder, number, f"Masks of {layer}")
    return "; ".join(" ".join(line.split()) for line in printed.splitlines()[1:4])


def _show(folder: Path, number: int, title: str) -> None:
    pya.Application.instance().main_window().load_layout(str(folder / "masks.gds"), 1)
    view = pya.LayoutView.current()
    view.title = title
    view.clear_layers()
    for datatype, (name, colour, pattern) in _LOOKS.items():
        entry = pya.LayerProperties()
        entry.name, entry.source, entry.dither_pattern = name, f"{number}/{datatype}@1", pattern
        entry.frame_color = entry.fill_color = colour
        view.insert_layer(view.end_layers(), entry)
    markers = view.create_rdb("Espalier")
    view.rdb(markers).load(str(folder / "masks.lyrdb"))
    view.show_rdb(markers, view.active_cellview().index())
