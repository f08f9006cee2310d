"""A tree as a small SVG picture."""

import numpy as np

from espalier.core.arrays import Array, Ints

_SIDE = 360
_MARGIN = 12
_CAPTION_HEIGHT = 20


def tree_svg(
    points: Array, parents: Ints, pin_count: int, caption: str, widths: Array | None = None, links: Ints | None = None
) -> str:
    """Edges as L shapes, sinks as dots, Steiner points as smaller dots and the root as a red square; y points up.

    `widths` thickens edges. `links` are pairs of points with a further wire between them, drawn in blue.
    """
    offsets = (points - points.min(axis=0)).astype(np.float64)
    scaled = offsets / (offsets.max() or 1.0) * _SIDE
    scaled += _MARGIN + (_SIDE - scaled.max(axis=0)) / 2
    width = _SIDE + 2 * _MARGIN
    spots = [(f"{x:.1f}", f"{width - y:.1f}") for x, y in scaled.tolist()]
    dot = min(7.0, max(1.0, 70 / pin_count**0.5))
    edges = np.column_stack([parents, np.arange(len(parents))])[parents >= 0]
    thickness = np.ones(len(edges)) if widths is None else widths[parents >= 0]
    wires = "".join(_wires(spots, edges[thickness == each], "#2f7d4f", each * dot / 4) for each in np.unique(thickness))
    if links is not None:
        wires += _wires(spots, links, "#2b6cd1", dot / 4)
    height = width + _CAPTION_HEIGHT
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">'
        f'<rect width="{width}" height="{height}" fill="white"/>'
        + wires
        + _dots(spots[pin_count:], "#2f7d4f", dot * 0.6, "round")
        + _dots(spots[:pin_count], "#222222", dot, "round")
        + _dots([spots[int(np.argmin(parents))]], "#d1352b", 9, "square")
        + f'<text x="{width // 2}" y="{height - 8}" text-anchor="middle" font-family="sans-serif" font-size="13">'
        f"{caption}</text></svg>"
    )


def _wires(spots: list[tuple[str, str]], edges: Ints, colour: str, size: float) -> str:
    path = "".join(f"M{spots[start][0]} {spots[start][1]}H{spots[end][0]}V{spots[end][1]}" for start, end in edges)
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{size:.2f}"/>'


def _dots(spots: list[tuple[str, str]], colour: str, size: float, shape: str) -> str:
    """One path for all the dots, which keeps the picture of a large net light."""
    path = "".join(f"M{x} {y}h0.01" for x, y in spots)
    return f'<path d="{path}" stroke="{colour}" stroke-width="{size:.1f}" stroke-linecap="{shape}"/>'
