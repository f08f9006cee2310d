"""Runs inside the KLayout application: works the Espalier menu as a user would, and records what the window shows."""

import json
import os
import traceback
from pathlib import Path

import pya

application = pya.Application.instance()
window = application.main_window()
seen = {}


def choose(item, *answers):
    """Pick a menu item, type the answers into its dialogs, and return the texts of any message boxes."""
    answers, messages = list(answers), []

    def answer():
        dialog = pya.QApplication.activeModalWidget()
        if isinstance(dialog, pya.QMessageBox_Native):
            messages.append(dialog.text)
            dialog.close()
        elif isinstance(dialog, pya.QFileDialog_Native):
            dialog.findChild("fileNameEdit").text = answers.pop(0)
            dialog.accept()
        elif isinstance(dialog, pya.QInputDialog_Native):
            seen["offered"], text = dialog.textValue, answers.pop(0)
            if text is None:
                dialog.reject()
            else:
                dialog.textValue = text
                dialog.accept()
        elif dialog is not None and "Progress" not in dialog.objectName:
            messages.append(f"unexpected dialog: {dialog.windowTitle}")
            dialog.close()

    timer = pya.QTimer()
    timer.timeout = answer
    timer.start(50)
    window.menu().action(f"espalier_menu.{item}").trigger()
    timer.stop()
    return messages


def shown():
    """The number of tabs and markers, and the wire in microns on each layer of the current tab."""
    view = window.current_view()
    cell, wire = view.active_cellview().cell, {}
    for entry in view.each_layer():
        shapes = cell.shapes(entry.layer_index()).each() if entry.layer_index() >= 0 else []
        wire[entry.name] = sum(shape.dpath.length() for shape in shapes if shape.is_path())
    markers = view.rdb(0).num_items() if view.num_rdbs() else 0
    return {
        "tabs": view.num_layer_lists(),
        "markers": markers,
        "wire": wire,
        "ground": view.get_config("background-color"),
    }


def select(layer, pick):
    view, paths = window.current_view(), []
    cellview = view.active_cellview()
    layout = cellview.layout()
    index = next(index for index in layout.layer_indexes() if layer(layout.get_info(index)))
    for place, shape in enumerate(pick(list(cellview.cell.shapes(index).each()))):
        path = pya.ObjectInstPath()
        path.top, path.layer, path.shape, path.seq = cellview.cell_index, index, shape, place
        paths.append(path)
    view.object_selection = paths
    return [[path.shape.dbbox().center().x, path.shape.dbbox().center().y] for path in paths]


def use_the_menu():
    seen["no layout"] = choose("show_net")
    seen["no command"] = choose("load_result", os.environ["RESULT"])
    choose("set_command", os.environ["COMMAND"])
    seen["not a result"] = choose("load_folder", os.environ["KLAYOUT_HOME"])
    seen["errors"] = choose("load_result", os.environ["RESULT"])
    seen["loaded"] = shown()
    seen["no net"] = choose("show_net", "clck")
    seen["no points"] = choose("trees_on_points")

    select(lambda info: info.name == "M4", lambda shapes: [s for s in shapes if s.property("net") == "clk"][:1])
    seen["errors"] += choose("show_net", None)
    seen["selected net"] = seen["offered"]
    seen["errors"] += choose("show_net", "clk")
    seen["net"] = shown()

    seen["errors"] += choose("set_methods", "rsmt mst") + choose("trees_on_net", os.environ["NET"])
    seen["trees on net"] = shown()

    seen["points"] = select(lambda info: (info.layer, info.datatype) == (1006, 0), lambda shapes: shapes[10:200:70])
    seen["errors"] += choose("trees_on_points")
    seen["trees on shapes"] = shown()

    ruler = pya.Annotation()
    ruler.points = [pya.DPoint(10, 20), pya.DPoint(30, 20), pya.DPoint(20, 10), pya.DPoint(20, 30)]
    window.current_view().insert_annotation(ruler)
    seen["errors"] += choose("trees_on_points")
    seen["trees on ruler"] = shown()

    seen["errors"] += choose("clear")
    seen["cleared"] = shown()


def look_at_what_was_opened():
    seen["loaded"] = shown()
    seen["errors"] = choose("show_net", "clk")
    seen["net"] = shown()


def decompose_a_layer():
    window.load_layout(os.environ["LAYOUT"], 1)
    view = window.current_view()
    view.current_layer = view.end_layers()
    seen["no layer"] = choose("decompose")
    view.current_layer = view.begin_layers()
    cellview = view.active_cellview()
    cellview.cell.shapes(view.begin_layers().current().layer_index()).insert(pya.DBox(9, 9, 10, 10))
    seen["no number"] = choose("decompose", "wide")
    seen["errors"] = choose("decompose", None) + choose("decompose", " 0.21")
    masks = window.current_view()
    cell = masks.active_cellview().cell
    seen["shapes"] = {entry.name: cell.shapes(entry.layer_index()).size() for entry in masks.each_layer()}
    seen["markers"], seen["own layers"] = masks.rdb(0).num_items(), len(cellview.layout().layer_indexes())


try:
    globals()[os.environ["TASK"]]()
except Exception:  # KLayout would show it in a dialog, and wait
    seen["crash"] = traceback.format_exc()
Path(os.environ["SEEN"]).write_text(json.dumps(seen))
application.exit(0)
