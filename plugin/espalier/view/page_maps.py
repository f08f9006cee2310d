"""The maps of the comparison page: the clock tree and the congestion over the die, as inline SVG."""

import io
from collections.abc import Iterator
from html import escape

import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex
from matplotlib.image import imsave

from espalier.core.arrays import Array, Floats, Ints
from espalier.model.snapshot import Role, Snapshot
from espalier.view.page_charts import data_url

ARRIVAL = LinearSegmentedColormap.from_list("arrival", ["#1b4fb5", "#56a8e0", "#b9bcb4", "#f2a03d", "#c22f1b"], 31)
OVERFLOW = "#6b00a8"
_HEAT = ["#fbfcfd", "#fde9a8", "#f9b04e", "#e4552b", "#8c1015"]
LOAD = LinearSegmentedColormap.from_list("load", _HEAT).with_extremes(over=OVERFLOW)
_SIZE = 1000  # of the die's longer side, in the picture's units
_MOST_LABELS = 5000  # keeps the page of a large chip light


def clock_map(snapshot: Snapshot, lateness: Floats, span: float) -> str:
    """The clock network. Each node that has a `lateness` is coloured by it, from `-span` to `span`."""
    nodes = snapshot.clock
    points, parents, levels = _placed(snapshot, nodes.points), nodes.parents, nodes.levels
    is_cell = nodes.roles == Role.CELL
    shapes = [_edges(points, parents, np.flatnonzero(~is_cell & (parents >= 0)), "twig", 1.2)]
    for level in np.unique(levels[is_cell])[::-1]:
        chosen = np.flatnonzero(is_cell & (levels == level))
        shapes.append(_edges(points, parents, chosen, "branch", max(5 * 0.72 ** (level - 1), 1.4)))
    shapes += _sinks(snapshot, points, lateness, span)
    half = np.clip(70 / np.sqrt(is_cell.sum() + 1), 2.5, 8)
    for node in np.flatnonzero(is_cell).tolist():
        x, y = points[node] - half
        size = f'width="{2 * half:.1f}" height="{2 * half:.1f}"'
        shapes.append(f'<rect class="cell" x="{x:.1f}" y="{y:.1f}" {size}>{_label(snapshot, node)}</rect>')
    for node in np.flatnonzero(nodes.roles == Role.SOURCE).tolist():
        x, y = points[node]
        shapes.append(
            f'<path class="source" d="M{x:.0f} {y - 14:.0f}l14 14-14 14-14-14z">{_label(snapshot, node)}</path>'
        )
    return _over_die(snapshot, "The clock tree over the die", "".join(shapes))


def congestion_map(snapshot: Snapshot) -> str:
    """Each g-cell's share of its tracks in use. One that overflows on any layer has a colour of its own."""
    grid = snapshot.congestion
    if not grid.usage.size:
        return '<p class="empty">There are no routes.</p>'
    load = np.where(grid.overflow.any(axis=0), 2, np.minimum(grid.load(snapshot.horizontal), 1))
    imsave(png := io.BytesIO(), LOAD(load.T[::-1], bytes=True), format="png", metadata={"Software": "Espalier"})
    (left, top), (right, bottom) = _placed(snapshot, np.array([[grid.xs[0], grid.ys[-1]], [grid.xs[-1], grid.ys[0]]]))
    box = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
    image = f'<image {box} preserveAspectRatio="none" href="{data_url(png.getvalue(), "png")}"/>'
    return _over_die(snapshot, "Congestion over the die", image)


def gradient(colours: Colormap) -> str:
    """A colour map as a CSS background."""
    return f"linear-gradient(to right, {', '.join(to_hex(colours(share)) for share in np.linspace(0, 1, 9))})"


def _sinks(snapshot: Snapshot, points: Floats, lateness: Floats, span: float) -> Iterator[str]:
    sinks = np.flatnonzero(snapshot.clock.sinks)
    radius = np.clip(130 / np.sqrt(len(sinks) + 1), 1.2, 9)
    palette = [to_hex(ARRIVAL(shade)) for shade in range(ARRIVAL.N)]
    shades = np.clip(np.rint((lateness / span + 1) / 2 * (ARRIVAL.N - 1)), 0, ARRIVAL.N - 1)
    by_lateness = sinks[np.argsort(np.nan_to_num(np.abs(lateness[sinks])), kind="stable")]  # outliers on top
    for rank, node in enumerate(by_lateness):
        paint = 'class="other"' if np.isnan(shades[node]) else f'fill="{palette[int(shades[node])]}"'
        label = _label(snapshot, node) if len(sinks) - rank <= _MOST_LABELS else ""
        yield f'<circle cx="{points[node, 0]:.0f}" cy="{points[node, 1]:.0f}" r="{radius:.1f}" {paint}>{label}</circle>'


def _edges(points: Floats, parents: Ints, nodes: Ints, kind: str, width: float) -> str:
    path = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*points[parents[node]], *points[node]) for node in nodes)
    return f'<path class="{kind}" stroke-width="{width:.1f}" d="{path}"/>'


def _label(snapshot: Snapshot, node: int) -> str:
    nodes = snapshot.clock
    arrival = f"{nodes.arrivals[node]:.1f} ps" if np.isfinite(nodes.arrivals[node]) else ""
    return f"<title>{escape(', '.join(filter(None, (nodes.names[node], nodes.masters[node], arrival))))}</title>"


def _placed(snapshot: Snapshot, points: Array) -> Floats:
    """Database units to the picture's, in which y runs downward."""
    left, bottom, right, top = snapshot.die
    return (points - [left, top]) * np.array([1, -1]) * _SIZE / max(right - left, top - bottom, 1)


def _over_die(snapshot: Snapshot, description: str, content: str) -> str:
    width, height = _placed(snapshot, snapshot.die[[2, 1]])
    return (
        f'<svg class="map" role="img" aria-label="{description}" viewBox="-16 -16 {width + 32:.0f} {height + 32:.0f}">'
        f'<rect class="die" width="{width:.0f}" height="{height:.0f}"/>{content}</svg>'
    )
