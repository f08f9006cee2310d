"""Trees of one net, drawn side by side."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from espalier.core.arrays import Array, Ints
from espalier.core.tree import Tree
from espalier.steiner.delay.loops import LoopedTree

_MAX_NAMED_PINS = 20
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def draw_trees(path: Path, trees: Mapping[str, Tree], names: list[str], obstacles: Sequence[Sequence[float]]) -> None:
    """Write a panel for each tree to an SVG, PNG or PDF file."""
    columns = math.ceil(math.sqrt(len(trees)))
    rows = math.ceil(len(trees) / columns)
    side = 6.0 if columns == 1 else 3.6
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "espalier", "text.parse_math": False}):
        figure = Figure(figsize=(side * columns, side * rows))
        figure.subplots_adjust(0.01, 0.02 / rows, 0.99, 1 - 0.14 / rows, 0.04, 0.2)
        for place, (label, tree) in enumerate(trees.items(), 1):
            axes = figure.add_subplot(rows, columns, place, xticks=[], yticks=[])
            axes.set_title(f"{label}\nlength {tree.length:.8g}, stretch {tree.stretch:.2f}", fontsize=10)
            for x0, y0, x1, y1 in obstacles:
                axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, color="#dddddd", linewidth=0))
            _draw(axes, tree, names)
        figure.savefig(path, dpi=110, metadata=_UNDATED.get(path.suffix.lower()))


def _draw(axes: Axes, tree: Tree, names: list[str]) -> None:
    points, size = tree.points.astype(np.float64), min(5.0, max(0.5, 45 / tree.pin_count**0.5))
    edges = np.column_stack([tree.parents, np.arange(len(points))])[1:]
    widths = 1.0 if tree.widths is None else tree.widths[1:]
    axes.add_collection(LineCollection(_bent(points, edges), colors="#2f7d4f", linewidths=widths * size / 4))
    if isinstance(tree, LoopedTree):
        axes.add_collection(LineCollection(_bent(points, tree.links), colors="#2b6cd1", linestyles="dashed"))
    axes.plot(*points[tree.pin_count :].T, "o", color="#2f7d4f", markersize=size / 2)
    axes.plot(*points[1 : tree.pin_count].T, "o", color="#222222", markersize=size)
    axes.plot(*points[0], "s", color="#d1352b", markersize=7)
    if tree.pin_count <= _MAX_NAMED_PINS:
        for name, (x, y) in zip(names, points, strict=False):
            shown = "".join(filter(str.isprintable, name))
            axes.annotate(shown, (x, y), xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")


def _bent(points: Array, edges: Ints) -> list[Array]:
    """Each edge as an L: across, then up or down."""
    starts, ends = points[edges[:, 0]], points[edges[:, 1]]
    return list(np.stack([starts, np.column_stack([ends[:, 0], starts[:, 1]]), ends], axis=1))
