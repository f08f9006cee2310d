"""The Espalier menu, and what each item does."""

import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import pya

from espalier_klayout import canvas, command, masks, trees
from espalier_klayout.command import Problem

_MENU = "espalier_menu"
_NET_LAYER, _TREE_LAYER = 1100, 1101

# KLayout drops an action that Python no longer holds, and reads a layout's folder for as long as it is open.
_actions: list = []
_folders: list = []


def install() -> None:
    """Add the menu, once, if KLayout has a window."""
    window = pya.Application.instance().main_window()
    if window is None or window.menu().is_menu(_MENU):
        return
    window.menu().insert_menu("help_menu", _MENU, "Espalier")
    items = {
        "Load Result...": load_result,
        "Load Run Folder...": load_folder,
        "Show Net...": show_net,
        "Compare Trees on Net...": trees_on_net,
        "Compare Trees on Selected Points": trees_on_points,
        "Clear Net and Trees": clear,
        "Decompose Layer into Two Masks...": decompose,
        "Set Tree Methods...": set_methods,
        "Set Command...": set_command,
    }
    for title, function in items.items():
        action = pya.Action()
        action.title = title
        action.on_triggered = _reporting(function)
        window.menu().insert_item(f"{_MENU}.end", function.__name__, action)
        _actions.append(action)
    if os.environ.get("ESPALIER_VIEW"):  # `espalier view` started KLayout, which is about to open the result
        window.on_view_created += _dress_when_loaded


def load_result() -> None:
    kinds = "Results and ORFS designs (*.espalier *.odb *.mk);;All files (*)"
    if path := pya.FileDialog.ask_open_file_name("Load a result", ".", kinds):
        _load(path)


def load_folder() -> None:
    if path := pya.FileDialog.ask_existing_dir("Load the folder of a run, a comparison or ORFS's results", "."):
        _load(path)


def show_net() -> None:
    view = _view()
    if net := _ask_net(view):
        canvas.draw_tab(view, _NET_LAYER, net["title"], net["groups"])
        view.zoom_box(pya.DBox(*net["focus"]))
        _say(f"{net['title']}: {net['caption']}")


def trees_on_net() -> None:
    view = _view()
    if net := _ask_net(view):
        routes = [group | {"visible": False} for group in net["groups"] if group["width"] > 1]
        _compare(view, net["pins"], routes, f"{net['title']}: {net['caption']}. ")


def trees_on_points() -> None:
    view = _view()
    points = canvas.selected_points(view)
    if len(points) < 2:
        raise Problem("Select two or more shapes or cells, the driver first, or mark the points with rulers.")
    _compare(view, points, [], "")


def clear() -> None:
    view = _view()
    for layer in (_NET_LAYER, _TREE_LAYER):
        canvas.erase_tab(view, layer)


def decompose() -> None:
    view = _view()
    layer = masks.selected_layer(view)
    prompt = f"The least gap between two polygons on one mask of layer {layer}, in µm:"
    if (spacing := pya.InputDialog.ask_string("Espalier", prompt, masks.last_spacing())) is not None:
        _folders.append(scratch := tempfile.TemporaryDirectory(prefix="espalier-"))
        _say(masks.decompose(view, layer, spacing.strip(), Path(scratch.name)))


def set_methods() -> None:
    prompt = "Methods to compare, which `espalier tree --list` lists (empty for the usual ones):"
    if (text := pya.InputDialog.ask_string("Espalier", prompt, trees.methods())) is not None:
        pya.Application.instance().set_config(trees.SETTING, text.strip())


def set_command() -> None:
    if path := pya.FileDialog.ask_open_file_name("Choose the espalier command", ".", "All files (*)"):
        pya.Application.instance().set_config(command.SETTING, path)


def _dress_when_loaded(index: int) -> None:
    window = pya.Application.instance().main_window()
    window.on_view_created -= _dress_when_loaded
    view = window.view(index)

    def dress() -> None:
        view.on_rdb_list_changed -= dress
        canvas.dress(view)

    view.on_rdb_list_changed += dress  # the markers come last


def _reporting(function: Callable[[], None]) -> Callable[[], None]:
    def run() -> None:
        try:
            function()
        except Problem as problem:
            pya.MessageBox.warning("Espalier", str(problem).replace("<", "<\u200b"), pya.MessageBox.Ok)  # never HTML

    return run


def _view() -> pya.LayoutView:
    view = pya.LayoutView.current()
    if view is None or not view.cellviews():
        raise Problem("No layout is open. Choose Espalier > Load Result first.")
    return view


def _load(path: str) -> None:
    _folders.append(scratch := tempfile.TemporaryDirectory(prefix="espalier-"))
    folder = Path(scratch.name)
    command.run("view", Path(path).absolute(), "--export", folder)
    pya.Application.instance().main_window().load_layout(str(folder / "chip.oas"), 1)
    view = _view()
    view.load_layer_props(str(folder / "chip.lyp"))
    view.current_layer_list = view.num_layer_lists() - 1
    view.title = Path(path).name
    canvas.dress(view)
    markers = view.create_rdb("Espalier")
    view.rdb(markers).load(str(folder / "chip.lyrdb"))
    view.show_rdb(markers, view.active_cellview().index())


def _ask_net(view: pya.LayoutView) -> dict:
    """The net that the user names, as `espalier view --json` describes it; empty if they cancel."""
    result = Path(view.active_cellview().filename()).parent / "chip.espalier"
    if not view.active_cellview().filename().endswith("chip.oas") or not result.is_file():
        raise Problem("This layout is not a result, so its nets are unknown. Choose Espalier > Load Result first.")
    name = pya.InputDialog.ask_string("Espalier", "Net (empty for the least slack):", canvas.selected_net(view))
    if name is None:
        return {}
    return json.loads(command.run("view", result, "--json", *[f"--net={name}"] * bool(name.strip())))


def _compare(view: pya.LayoutView, points: list, routes: list, heading: str) -> None:
    groups, box, summary = trees.compare(points)
    canvas.draw_tab(view, _TREE_LAYER, "Trees", routes + groups)
    view.zoom_box(pya.DBox(*box))
    _say(heading + summary)


def _say(text: str) -> None:
    pya.Application.instance().main_window().message(text, 30000)
