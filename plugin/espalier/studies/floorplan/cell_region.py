"""Where the standard cells may go: the quietest of the space that the macros leave."""

import bisect

import numpy as np
from klayout import db

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.studies.floorplan.coupling import coupling, total_noise
from espalier.studies.floorplan.problem import Box, Problem, grown

_BINS = 24  # along each side: few enough that the script stays short and the region has no thin arms
_PER_UM = 1000  # KLayout's booleans work in whole numbers


def cell_region(problem: Problem, boxes: Floats, outline: Box, *, is_quiet: bool) -> Floats:
    """Boxes with the area of the cells' block, or all the free space if that is less.

    Bins are taken in order of the noise that they would cause, and else of their distance from that block.
    """
    cells = problem.cells
    assert cells is not None
    macros = [index for index in range(len(problem.blocks)) if index != cells]
    taken = np.vstack([grown(boxes[macros], problem.spacing()[cells, macros]), np.reshape(problem.obstacles, (-1, 4))])
    free = _region(grown(np.array([outline]), -1 / _PER_UM)) - _region(grown(taken, 1 / _PER_UM))
    block = problem.blocks[cells]
    if free.area() < block.cell_area * _PER_UM**2:
        raise InputError(
            f"The standard cells take {block.cell_area:,.0f} um2, and the macros, halos and guards leave them "
            f"{free.area() / _PER_UM**2:,.0f}. Enlarge the core, or lower --halo or --guard.",
            1202,
        )
    bins = _bins(outline)
    distances = np.abs((bins - boxes[cells]).reshape(-1, 2, 2).mean(axis=1)).max(axis=1)  # between centres
    bins = bins[np.lexsort((distances, _noise_from(bins, problem, boxes, cells) * is_quiet))]
    wanted = block.area * _PER_UM**2
    count = bisect.bisect_left(range(len(bins)), wanted, key=lambda count: (_region(bins[:count]) & free).area())
    return _boxes(_region(bins[:count]) & free)


def outside(region: Floats, outline: Box) -> Floats:
    """Boxes that cover the rest of the outline."""
    return _boxes(_region(np.array([outline])) - _region(region))


def outlines(boxes: Floats) -> list[Floats]:
    """The polygons that the boxes make together."""
    hulls = [polygon.resolved_holes().each_point_hull() for polygon in _region(boxes).merged().each()]
    return [np.array([(point.x, point.y) for point in hull]) / _PER_UM for hull in hulls]


def _bins(outline: Box) -> Floats:
    xs, ys = (np.linspace(outline[axis], outline[axis + 2], _BINS + 1) for axis in range(2))
    return np.array([(xs[i], ys[j], xs[i + 1], ys[j + 1]) for i in range(_BINS) for j in range(_BINS)])


def _noise_from(bins: Floats, problem: Problem, boxes: Floats, cells: int) -> Floats:
    count = len(problem.blocks)
    injected = np.zeros((count + len(bins),) * 2)
    injected[count:, :count] = problem.injected[cells]
    model = coupling(injected, problem.thickness)
    total_noise(np.vstack([boxes[:count], bins]), model)
    return model.pairs.sum(axis=1) if len(model.sources) else np.zeros(len(bins))


def _region(boxes: Floats) -> db.Region:
    region = db.Region()
    for box in np.rint(boxes * _PER_UM).astype(int).tolist():
        region.insert(db.Box(*box))
    return region


def _boxes(region: db.Region) -> Floats:
    pieces = [piece.bbox() for piece in region.merged().decompose_trapezoids_to_region().each()]
    return np.array(sorted((box.left, box.bottom, box.right, box.top) for box in pieces)).reshape(-1, 4) / _PER_UM
