"""Keeping to the g-cells where OpenROAD's detailed router can reach a pin too.

That router works in tiles of g-cells. It stops with DRT-1231 if a wire meets a pin in a tile that has none of its own
access points for the pin. So a pin that lies in several g-cells is met only in those where it will have one.
"""

import itertools
from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Array, Bools, Ints
from espalier.detail import vetting
from espalier.detail.arrays import Costs
from espalier.model.layout import Layout, table

_ENOUGH = 3  # points, after which it tries no further kind of coordinate
_ON_TRACK, _HALF_WAY, _CENTRE = range(3)
_MOST_LINES = 64  # of a kind, in one rectangle


def stock_points(layout: Layout, rects: Ints, origin: Ints, fit: Callable[[int, list[tuple[int, int]]], Ints]) -> Ints:
    """Access points that the stock router should find on a pin, from its cell's origin.

    It tries the kinds of coordinate in turn, for the metal above and within that for the pin's own, and keeps every
    legal point until it has enough. `fit` says how the best via fits at some points on a metal.
    """
    metal = int(rects[:, 0].min()) // 2
    other = metal + 1 if metal + 1 < len(layout.tracks) else metal - 1
    across = int(layout.technology.metals[metal].is_horizontal)
    boxes = rects[rects[:, 0] == 2 * metal, 1:].tolist()
    own = [_coordinates(layout, metal, box[across::2], origin[across]) for box in boxes]
    upper = [_coordinates(layout, other, box[1 - across :: 2], origin[1 - across]) for box in boxes]
    fits: dict[tuple[int, int], int] = {}
    for upper_kind, own_kind in itertools.product(range(3), repeat=2):
        pairs = (itertools.product(a[own_kind], b[upper_kind]) for a, b in zip(own, upper, strict=True))
        points = sorted({(b, a) if across else (a, b) for a, b in itertools.chain(*pairs)})
        if points:
            fits |= {point: way for point, way in zip(points, fit(metal, points), strict=True) if way < vetting.PATCHED}
        if len(fits) >= _ENOUGH or (fits and own_kind == _CENTRE):
            break
    # Its choice of vias is not ours, so a pad that stands out of the pin is the less sure.
    return table([point for point, way in fits.items() if way == min(fits.values())], 2)


def _coordinates(layout: Layout, metal: int, span: list[int], shift: int) -> list[list[int]]:
    """Those of each kind in a span."""
    (low, high), tracks, grid = span, layout.tracks[metal], layout.technology.grid
    first, last = tracks.searchsorted((low + shift, high + shift + 1))
    near = (tracks[max(first - 1, 0) : last + 1] - shift).tolist()[:_MOST_LINES]
    halves = [(a + b) // 2 // grid * grid for a, b in itertools.pairwise(near)]
    on_track, half_way = ([at for at in kind if low <= at <= high] for kind in (near, halves))
    return [on_track, half_way, [(low + high) // 2 // grid * grid] * (len(on_track) < _ENOUGH)]


def in_shared_cells(costs: Costs, ours: tuple[Ints, Array], stock: tuple[Ints, Array]) -> Bools:
    """Which of our points share a g-cell with a stock one of the same pin. All of a pin's do, if none would.

    Each argument is the pin of each point, and the points. One on the edge of a g-cell counts as in both.
    """

    def keys(pins: Ints, points: Array) -> Ints:
        columns, rows = ((points - (costs.left, costs.bottom)) // (costs.cell_width, costs.cell_height)).T
        return (pins * (costs.rows + 2) + rows) * (costs.columns + 2) + columns

    (pins, points), known = ours, keys(*stock)
    is_shared = np.isin(keys(pins, points), known) & np.isin(keys(pins, points - 1), known)
    return is_shared | (np.bincount(pins, is_shared)[pins] == 0)
