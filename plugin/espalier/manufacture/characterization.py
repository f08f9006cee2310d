"""Measure a lithography table by simulation: Algorithm 12 of Cho's dissertation.

He images each pair of weak shapes by itself, and takes the mean error. A sum of those means counts a shape's own error
once for each neighbour. So here the pairs lie together in random patterns, and least squares shares out the error among
shapes and pairs. Time follows the area of the patterns.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr
from scipy.spatial import cKDTree

from espalier.analysis.optics import Optics
from espalier.analysis.printing import CORE, print_layer
from espalier.core import records
from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.threads import parallel_map
from espalier.detail.arrays import Piece
from espalier.detail.grid import choose_vias
from espalier.detail.route_shapes import Metal
from espalier.detail.weak_grids import fat_edges, of_pieces
from espalier.manufacture.litho_metric import interactions
from espalier.manufacture.litho_patterns import Pattern, Rules, make_pattern
from espalier.model.litho_table import POINTS, SHAPES, LayerTable
from espalier.model.technology import Technology

_STEP = 0.44  # wavelengths over the aperture: 100 nm by default. The lens blurs what is finer.
_STEPS = 5
_BLAME = 2  # steps, within which an error is put down to a point and not to a wire
_RIDGE = 20.0  # a pair that is seen fewer times than this is drawn over halfway to 0


def characterize(technology: Technology, metal: int, optics: Optics, patterns: int, least: float) -> LayerTable:
    """The table that best predicts, at each weak grid, the sum of the errors of `least` nm or more."""
    rules, nm = _rules(technology, metal), 1000 / technology.units
    step, side = max(round(_STEP * optics.scale / nm), 1), int(CORE * optics.pixel / 2 / nm)
    empty = LayerTable.empty(step * nm, _STEPS)

    def measure(pattern: Pattern) -> tuple[sparse.csr_array, Floats]:
        grids = _weak_grids(pattern, step)
        errors = print_layer(pattern.rects, nm, rules.width, optics, (0, 0, side, side))
        is_large = errors.counted >= least
        return _counts(grids, step, empty), _blame(grids, errors.sites[is_large] / nm, errors.counted[is_large], step)

    drawn = [pattern for seed in range(patterns) if len((pattern := make_pattern(rules, side, seed)).legs)]
    if not drawn:
        raise InputError(
            f"No route of {technology.metals[metal].name} fits in a test pattern of {side * nm / 1000:.1f} um. "
            "Give more --patterns, or leave out a layer that is so coarse for these optics.",
            1401,
        )
    # The first is measured alone, so that the threads find the optics' kernels made.
    counts, errors = zip(measure(drawn[0]), *parallel_map(measure, drawn[1:]), strict=True)
    fit = lsqr(sparse.vstack(counts), np.concatenate(errors), damp=_RIDGE**0.5, atol=1e-6, btol=1e-6)[0]
    suffered = fit[len(SHAPES) :].reshape(empty.pairs.shape)
    return LayerTable(empty.step, fit[: len(SHAPES)], suffered + suffered.swapaxes(1, 2))


def _rules(technology: Technology, metal: int) -> Rules:
    layers, vias = technology.metals, choose_vias(technology)
    layer, known = layers[metal], list(technology.vias.values())
    touching = [templates[0] for templates in vias.of_metal[max(metal - 1, 0) : metal + 1] if templates]
    if not touching:
        raise InputError(f"No via of one cut reaches {layer.name}. Give the LEF that has the vias.", 1404)
    via = known[vias.numbers[(touching[-1] - len(layers)) // 3]]
    half_x, half_y = next(rect[3:] for rect in via.rects if rect[0] == 2 * metal)
    space, beside = int(layer.spacing(layer.width)), layers[metal - 1 if metal else 1]
    pitch, stop = (max(each.pitch, each.width + int(each.spacing(each.width))) for each in (layer, beside))
    return Rules(layer.width, space, pitch, stop, (half_x, half_y) if layer.is_horizontal else (half_y, half_x))


def _weak_grids(pattern: Pattern, step: int) -> Ints:
    metals, pieces = records.zeros(2, Metal), records.zeros(len(pattern.legs), Piece)
    metals[0].is_horizontal, metals[0].step = 1, step
    for column, field in enumerate(("x0", "y0", "x1", "y1")):
        pieces[field] = pattern.legs[:, column + 1]
    pieces["via"] = np.where((pattern.legs[:, 1:3] == pattern.legs[:, 3:]).all(axis=1), 0, -1)
    blocks = np.pad(pattern.blocks, ((0, 0), (1, 0)))
    return np.concatenate([of_pieces(metals, pieces, pattern.legs[:, 0]), *fat_edges(blocks, metals)])


def _counts(grids: Ints, step: int, table: LayerTable) -> sparse.csr_array:
    """A row for each weak grid: its own shape, and how many neighbours it has at each place of the table."""
    first, second, (nets, one, other, along, across) = interactions(grids, step, table.steps)
    places = [
        np.ravel_multi_index((nets, a, b, along, across), table.pairs.shape) for a, b in ((one, other), (other, one))
    ]
    rows = np.concatenate([np.arange(len(grids)), first, second])
    columns = np.concatenate([grids[:, 2], *(len(SHAPES) + place for place in places)])
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(grids), len(SHAPES) + table.pairs.size))


def _blame(grids: Ints, sites: Floats, errors: Floats, step: int) -> Floats:
    """The error at each weak grid. A site's goes to a point that is near, or else to the nearest grid."""
    points = np.flatnonzero(grids[:, 2] < POINTS)
    distances, nearest = cKDTree(grids[points, 3:]).query(sites)
    owners = np.where(distances <= _BLAME * step, points[nearest], cKDTree(grids[:, 3:]).query(sites)[1])
    return np.bincount(owners, errors, len(grids)).astype(float)
