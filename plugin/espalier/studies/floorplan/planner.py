"""The order of work: pack, slide into the whitespace, and give the standard cells their region."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import InputError
from espalier.studies.floorplan.annealing import wire_length
from espalier.studies.floorplan.cell_region import cell_region
from espalier.studies.floorplan.coupling import coupling, total_noise
from espalier.studies.floorplan.problem import Box, Floorplan, Problem, grown
from espalier.studies.floorplan.sliding import cost, slide
from espalier.studies.floorplan.stages import Settings, pack_at_once, pack_in_two_stages, wires_of

NO_FIT = 1201
_ROUNDING = 1e-6  # um
_MOST_FOR_MODEL = 60  # blocks, for which annealing on every pair still takes seconds
_MOST_FILL = 0.85  # of the outline, for the macros and the standard cells' block together
_CELL_SHARES = (1.0, 0.6, 0.1)  # of their block, to try in turn. The cells themselves fill any shape.


def plan_floor(problem: Problem, settings: Settings) -> Floorplan:
    """A legal floorplan, the same for the same seed. Its time goes with the square of the number of blocks, and for
    the method `model` with the cube."""
    rng = np.random.default_rng(settings.seed)
    if problem.outline:
        boxes, outline = _fit(problem, problem.outline, settings, rng), problem.outline
    else:
        boxes, outline = _pack_freely(problem, settings, rng)
    each = [boxes[index : index + 1].copy() for index in range(len(problem.blocks))]
    if (cells := problem.cells) is not None:
        each[cells] = _best_region(problem, boxes, outline, settings)
        boxes = _with_cells_in(each[cells], problem, boxes)
    return Floorplan(each, outline, wire_length(boxes, wires_of(problem.nets)))


def _best_region(problem: Problem, boxes: Floats, outline: Box, settings: Settings) -> Floats:
    """The cells stay where their block was packed, unless the quietest region is worth its wire."""
    near = cell_region(problem, boxes, outline, is_quiet=False)
    if settings.method == "area":
        return near
    model, wires = coupling(problem.injected, problem.thickness), wires_of(problem.nets)

    def cost_of(region: Floats) -> float:
        moved = _with_cells_in(region, problem, boxes)
        return cost(total_noise(moved, model), moved, wires, settings.wire_weight)

    return min(cell_region(problem, boxes, outline, is_quiet=True), near, key=cost_of)


def _with_cells_in(region: Floats, problem: Problem, boxes: Floats) -> Floats:
    """The boxes, with that of the cells a square that has the region's centre and area."""
    areas = (region[:, 2:] - region[:, :2]).prod(axis=1)
    centre = np.average(region[:, :2] + region[:, 2:], axis=0, weights=areas) / 2
    moved = boxes.copy()
    moved[problem.cells] = grown(np.tile(centre, 2), math.sqrt(areas.sum()) / 2)
    return moved


def _pack(problem: Problem, settings: Settings, rng: np.random.Generator) -> Floats:
    in_stages = settings.method in ("graph", "lumped")
    return (pack_in_two_stages if in_stages else pack_at_once)(problem, settings, rng)


def _extent(problem: Problem, boxes: Floats, blocks: list[int]) -> Floats:
    halos = np.array([problem.blocks[index].halo for index in blocks])
    return np.asarray(grown(boxes[blocks], halos)[:, 2:].max(axis=0))


def _pack_freely(problem: Problem, settings: Settings, rng: np.random.Generator) -> tuple[Floats, Box]:
    """Pack, and then stretch the outline whichever way is quieter, up to the whitespace that is allowed."""
    boxes = _pack(problem, settings, rng)
    width, height = _extent(problem, boxes, list(range(len(problem.blocks)))).tolist()
    if settings.method == "area":
        return boxes, (0.0, 0.0, width, height)
    needed = sum((block.width + 2 * block.halo) * (block.height + 2 * block.halo) for block in problem.blocks)
    stretch = max(1.0, needed * (1 + settings.whitespace / 100) / (width * height))
    outlines = dict.fromkeys([(0.0, 0.0, width * stretch, height), (0.0, 0.0, width, height * stretch)])
    slid = [(*slide(problem, boxes, outline, settings.wire_weight), outline) for outline in outlines]
    _, boxes, outline = min(slid, key=lambda result: result[0])
    return boxes, outline


def _fit(problem: Problem, outline: Box, settings: Settings, rng: np.random.Generator) -> Floats:
    room = (outline[2] - outline[0]) * (outline[3] - outline[1])
    macros = [problem.blocks[index] for index in problem.movable if index != problem.cells]
    needed = sum(block.area + 2 * block.halo * 2 * (math.sqrt(block.area) + block.halo) for block in macros)
    if needed <= room:
        for smaller, chosen in _attempts(problem, settings, max(_MOST_FILL * room - needed, (1 - _MOST_FILL) * room)):
            if fits := list(_from_each_corner(smaller, outline, chosen, rng)):
                return min(fits, key=lambda fit: fit[0])[1]
    raise InputError(
        f"Found no way to fit the blocks in {outline[2] - outline[0]:g} x {outline[3] - outline[1]:g} um. With their "
        f"halos they take {needed / room:.0%} of it. Enlarge it, lower --halo or --guard, or raise --effort.",
        NO_FIT,
    )


def _attempts(problem: Problem, settings: Settings, cell_room: float) -> Iterator[tuple[Problem, Settings]]:
    """The problem with an ever smaller block for the cells, and last without the analog blocks in one rectangle."""
    if (index := problem.cells) is None:
        yield problem, settings
    else:
        cells = problem.blocks[index]
        for share in _CELL_SHARES:
            side = math.sqrt(share * min(cells.area, cell_room))
            smaller = replace(cells, width=side, height=side)
            problem = replace(problem, blocks=(*problem.blocks[:index], smaller, *problem.blocks[index + 1 :]))
            yield problem, settings
    if settings.method in ("graph", "lumped") and len(problem.blocks) <= _MOST_FOR_MODEL:
        yield problem, replace(settings, method="model")


def _from_each_corner(
    problem: Problem, outline: Box, settings: Settings, rng: np.random.Generator
) -> Iterator[tuple[float, Floats]]:
    """The cost and the boxes of each floorplan that fits. Corners differ only if something stays where it is."""
    is_symmetric = len(problem.movable) == len(problem.blocks) and not (problem.terminals or problem.obstacles)
    size, origin = np.subtract(outline[2:], outline[:2]), np.tile(outline[:2], 2)
    for flips in [(False, False)] if is_symmetric else product((False, True), repeat=2):
        boxes = _pack(_seen_from_corner(problem, outline, flips), settings, rng)
        if (_extent(problem, boxes, problem.movable) > size + _ROUNDING).any():
            continue
        boxes = _mirrored(boxes, size, flips) + origin
        if settings.method == "area":
            yield wire_length(boxes, wires_of(problem.nets)), boxes
        else:
            yield slide(problem, boxes, outline, settings.wire_weight)


def _seen_from_corner(problem: Problem, outline: Box, flips: tuple[bool, ...]) -> Problem:
    size, origin = np.subtract(outline[2:], outline[:2]), np.tile(outline[:2], 2)
    corners = [(x, y) for x, y in _mirrored(problem.starting_boxes() - origin, size, flips)[:, :2].tolist()]
    obstacles = _mirrored(np.reshape(problem.obstacles, (-1, 4)) - origin, size, flips)
    blocks = [replace(b, fixed_at=at) if b.fixed_at else b for b, at in zip(problem.blocks, corners, strict=False)]
    return replace(
        problem,
        blocks=tuple(blocks),
        terminals=tuple(corners[len(blocks) :]),
        obstacles=tuple(map(tuple, obstacles.tolist())),
        outline=(0.0, 0.0, size[0], size[1]),
    )


def _mirrored(boxes: Floats, size: Floats, flips: tuple[bool, ...]) -> Floats:
    return np.where(np.tile(flips, 2), np.tile(size, 2) - boxes[:, [2, 3, 0, 1]], boxes)
