"""Draw in a view, on layers and tabs of our own, and read what the user has selected there."""

import pya

_HOLLOW, _SOLID = 1, 0


def dress(view: pya.LayoutView) -> None:
    """Set this view, and no other, as the overlays need: a dark ground, and every cell drawn."""
    view.set_config("background-color", "#0d1220")
    view.set_config("grid-visible", "false")
    view.max_hier()
    view.zoom_fit()


def draw_tab(view: pya.LayoutView, number: int, title: str, groups: list) -> None:
    """Replace what layer `number` holds, and show it in a tab. Each group is a dict, with places in microns."""
    erase_tab(view, number)
    cellview = view.active_cellview()
    layout, cell = cellview.layout(), cellview.cell
    if cell is None:
        cellview.cell = cell = layout.create_cell("TOP")
    backdrop = _backdrop(view)
    tab = view.num_layer_lists()
    view.insert_layer_list(tab)
    view.rename_layer_list(tab, title)
    view.current_layer_list = tab
    for entry in backdrop:
        view.insert_layer(view.end_layers(), entry)
    for datatype, group in enumerate(groups):
        shapes = cell.shapes(layout.layer(number, datatype))
        for box in group.get("boxes", []):
            shapes.insert(pya.DBox(*box))
        for x0, y0, x1, y1 in group.get("lines", []):
            shapes.insert(pya.DPath([pya.DPoint(x0, y0), pya.DPoint(x1, y1)], 0))
        entry = pya.LayerProperties()
        entry.name, entry.source = group["name"], f"{number}/{datatype}@{cellview.index() + 1}"
        entry.frame_color = entry.fill_color = int(group["colour"][1:], 16)
        entry.dither_pattern, entry.width, entry.visible = _SOLID, group.get("width", 1), group.get("visible", True)
        view.insert_layer(view.end_layers(), entry)


def erase_tab(view: pya.LayoutView, number: int) -> None:
    """Remove what `draw_tab` drew on layer `number`, and its tab."""
    view.clear_object_selection()
    for tab in reversed(range(view.num_layer_lists())):
        if view.num_layer_lists() > 1 and any(entry.source_layer == number for entry in view.each_layer(tab)):
            view.delete_layer_list(tab)
    layout = view.active_cellview().layout()
    for index in layout.layer_indexes():
        if layout.get_info(index).layer == number:
            layout.delete_layer(index)


def selected_points(view: pya.LayoutView) -> list:
    """The centres of the selected shapes and instances in the order of selection, or else the points of the rulers."""
    points = []
    for item in sorted(view.each_object_selected(), key=lambda item: item.seq):
        box = item.inst().cell.dbbox() if item.is_cell_inst() else item.shape.dbbox()
        points.append(item.dtrans() * box.center())
    if not points:
        rulers = list(view.each_annotation_selected()) or list(view.each_annotation())
        points = [point for ruler in sorted(rulers, key=lambda ruler: ruler.id()) for point in ruler.points]
    return list(dict.fromkeys((round(point.x, 6), round(point.y, 6)) for point in points))


def selected_net(view: pya.LayoutView) -> str:
    """The net of a selected wire; empty if there is none."""
    shapes = [item.shape for item in view.each_object_selected() if not item.is_cell_inst()]
    return next((str(shape.property("net")) for shape in shapes if shape.property("net")), "")


def _backdrop(view: pya.LayoutView) -> list:
    """The cells of a result, or in any other layout the outlines of the layers that the first tab shows."""
    entries = [entry.flat() for entry in view.each_layer(0) if not entry.has_children()]
    if cells := [entry for entry in entries if entry.name in ("cells", "die")]:
        return cells
    for entry in entries:
        entry.dither_pattern = _HOLLOW
    return entries
