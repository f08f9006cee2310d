"""The charts of the comparison page, as HTML images that need no other file."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from espalier.core.arrays import Array, Floats

SIDE_COLOURS = {"stock": "#8b94a3", "Espalier": "#2563c9"}
_INK = "#4a5361"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "espalier",
    "text.parse_math": False,  # a layer's name may hold a dollar sign
    "font.size": 9,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#c5cbd4",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#eceff3",
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
}


def histogram(sides: Mapping[str, Floats], quantity: str, counted: str, *, mark_zero: bool = False) -> str:
    """Each side's values in the same bins. Unknown values are left out."""
    known = {side: values[np.isfinite(values)] for side, values in sides.items()}
    everything = np.concatenate(list(known.values()))
    if not len(everything):
        return f'<p class="empty">There are no {escape(counted)} to chart.</p>'
    # Round edges put zero between two bins, so that no bar mixes met and failed.
    edges = MaxNLocator(40).tick_values(everything.min() - 0.5, everything.max() + 0.5)
    with matplotlib.rc_context(_STYLE):
        axes = _axes(quantity, counted)
        for side, values in known.items():
            counts, _ = np.histogram(values, edges)
            axes.stairs(counts, edges, fill=True, color=SIDE_COLOURS[side], alpha=0.4, label=side)
            axes.stairs(counts, edges, color=SIDE_COLOURS[side], linewidth=1.2)
        if mark_zero and edges[0] <= 0 <= edges[-1]:
            axes.axvline(0, color="#b42318", linewidth=0.8, linestyle="--")
        return _image(axes, f"Histogram of {quantity}")


def bars(sides: Mapping[str, Array], labels: Sequence[str], quantity: str) -> str:
    """A pair of bars for each label."""
    with matplotlib.rc_context(_STYLE):
        axes = _axes("", quantity)
        places = np.arange(len(labels))
        for offset, (side, values) in zip((-0.2, 0.2), sides.items(), strict=True):
            axes.bar(places + offset, values, 0.38, color=SIDE_COLOURS[side], label=side)
        axes.set_xticks(places, labels, rotation=45 if sum(map(len, labels)) > 48 else 0)
        return _image(axes, f"{quantity} on each layer")


def data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _axes(across: str, up: str) -> Axes:
    axes = Figure((5.4, 2.7), layout="constrained").subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return axes


def _image(axes: Axes, description: str) -> str:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return f'<img class="chart" alt="{escape(description)}" src="{data_url(svg.getvalue(), "svg+xml")}">'
