"""Cho's litho-metric, equation 3.26 of his dissertation: what a table predicts at each weak grid of one metal."""

import numpy as np
from scipy.spatial import cKDTree

from espalier.core.arrays import Floats, Ints
from espalier.model.litho_table import POINTS, LayerTable


def interactions(grids: Ints, step: int, steps: int) -> tuple[Ints, Ints, tuple[Ints, ...]]:
    """Each pair of weak grids that a table can hold, once, and its place in `LayerTable.pairs`."""
    first, second = cKDTree(grids[:, 3:]).query_pairs(steps * step - step // 2 - 1, np.inf, output_type="ndarray").T
    is_same = grids[first, 0] == grids[second, 0]
    is_kept = ~is_same | (np.maximum(grids[first, 2], grids[second, 2]) < POINTS)
    first, second, is_same = first[is_kept], second[is_kept], is_same[is_kept]
    along, across = (np.abs(grids[first, 3:] - grids[second, 3:]).T + step // 2) // step
    return first, second, (is_same.astype(np.int64), grids[first, 2], grids[second, 2], along, across)


def predicted_errors(grids: Ints, step: int, table: LayerTable) -> Floats:
    """In nm. Each of a pair gets half of its error, so the sum is the layer's."""
    first, second, places = interactions(grids, step, table.steps)
    halves = table.pairs[places] / 2
    return table.alone[grids[:, 2]] + np.bincount(np.append(first, second), np.tile(halves, 2), len(grids))
