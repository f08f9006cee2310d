"""Build several trees on some points with `espalier tree`, and lay them out to be compared."""

import json
import tempfile
from pathlib import Path

import pya

from espalier_klayout import command

SETTING = "espalier-methods"

_USUAL_METHODS = "rsmt salt:eps=0.2 salt:eps=0 mst"
_COLOURS = ("#2fe6c8", "#ffb02e", "#ff5d8f", "#4d9fff", "#b4e04a", "#d667ff")


def methods() -> str:
    """The methods to compare, as `espalier tree --method` takes them."""
    return pya.Application.instance().get_config(SETTING) or _USUAL_METHODS


def compare(points: list) -> tuple:
    """Groups to draw, the box around them and a line of figures. Places are in microns, the driver first."""
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        pins, output = Path(folder, "pins.csv"), Path(folder, "trees.json")
        pins.write_text("x,y\n" + "".join(f"{x:.6f},{y:.6f}\n" for x, y in points))
        command.run("tree", pins, "--output", output, *(f"--method={method}" for method in methods().split()))
        trees = json.loads(output.read_text())["trees"]
    xs, ys = [x for x, _ in points], [y for _, y in points]
    size = max(max(xs) - min(xs), max(ys) - min(ys), 1)
    # Trees share much of their wire, so each is drawn thinner than the one beneath it.
    groups = [
        {
            "name": f"{tree['method']}: {tree['length']:.2f} µm, longest path {_radius(tree):.2f} µm",
            "colour": _COLOURS[place % len(_COLOURS)],
            "width": 1 + 3 * min(len(trees) - 1 - place, 3),
            "lines": _lines(tree),
        }
        for place, tree in enumerate(trees)
    ]
    summary = "; ".join(group["name"] for group in groups)
    groups.append({"name": "sinks", "colour": "#f2f4f8", "boxes": [_around(pin, size / 90) for pin in points[1:]]})
    groups.append({"name": "driver", "colour": "#ff3df0", "boxes": [_around(points[0], size / 60)]})
    return groups, [min(xs) - size / 8, min(ys) - size / 8, max(xs) + size / 8, max(ys) + size / 8], summary


def _around(point: list, reach: float) -> list:
    return [point[0] - reach, point[1] - reach, point[0] + reach, point[1] + reach]


def _lines(tree: dict) -> list:
    """Each edge as an L, from the parent across and then up or down."""
    edges = [(parent, child) for child, parent in enumerate(tree["parents"]) if parent >= 0] + tree.get("links", [])
    ends = [(*tree["points"][start], *tree["points"][end]) for start, end in edges]
    lines = [line for x0, y0, x1, y1 in ends for line in ([x0, y0, x1, y0], [x1, y0, x1, y1])]
    return [line for line in lines if line[:2] != line[2:]]


def _radius(tree: dict) -> float:
    children: dict = {}
    for child, parent in enumerate(tree["parents"]):
        children.setdefault(parent, []).append(child)
    reached = [(root, 0.0) for root in children[-1]]
    for node, distance in reached:
        x, y = tree["points"][node]
        for child in children.get(node, ()):
            reached.append((child, distance + abs(tree["points"][child][0] - x) + abs(tree["points"][child][1] - y)))
    return max(distance for _, distance in reached)
