"""From a problem to the annealer's arrays and back: all blocks at once, or in Cho's two stages.

Here an outline has its lower left corner at the origin.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.studies.floorplan.annealing import Goal, Schedule, Weights, Wires, anneal
from espalier.studies.floorplan.b_star_tree import random_tree
from espalier.studies.floorplan.coupling import coupling
from espalier.studies.floorplan.moves import Shapes
from espalier.studies.floorplan.packing import Packing
from espalier.studies.floorplan.preferences import noise_table, preference_graph
from espalier.studies.floorplan.problem import Block, Problem, grown
from espalier.studies.floorplan.sequence_pair import random_pair

_MOVES_PER_BLOCK = 3000
# Temperatures, times the number of blocks. The first lets whitespace reach about half, and the last about nothing.
_HOT, _COLD = 0.3, 0.003
_NOISE_WEIGHT = 0.08  # halving the noise is worth 5.5% of the area
# The noise falls by e for each 2 t / pi of gap. On a wide floorplan the weight must be lower, or a gap would always pay
# for its area: that happens as weight * side * pi / (2 t) nears 1.
_MOST_WEIGHTED_DECAY = 0.5
_VIOLATION_WEIGHT = 0.2  # the share of the area that holding every preference would be worth
# In a fixed outline, area only breaks ties, and overflow must outweigh all else.
_AREA_WEIGHT_IN_OUTLINE, _OUTLINE_WEIGHT = 0.1, 2.0
_INFLATION = 0.006  # Cho's: the least guard, as a share of each side of the analog blocks' box


@dataclass(frozen=True)
class Settings:
    """How to search.

    Attributes:
        method: `graph` packs in two stages, by Cho's preferences. `lumped` goes by the coupling to the other
            stage's blocks, taken as one. `model` packs all at once, by the coupling of each pair. `area` ignores noise.
        representation: `pair` for a sequence pair, or `tree` for a B*-tree.
        wire_weight: by how many percent the noise must fall to pay for 1% more wire.
        whitespace: where there is no outline, the percentage by which the floorplan may outgrow its blocks for quiet.
        effort: multiplies the number of moves.
    """

    method: str = "lumped"
    representation: str = "pair"
    wire_weight: float = 1.0
    whitespace: float = 4.0
    effort: float = 1.0
    seed: int = 0


class _Stage(NamedTuple):
    """One run of the annealer, on as much of the noise as `problem.injected` holds."""

    problem: Problem
    prefers: Bools | None = None
    pinned: int = 0  # 1 if the first block stays at the origin
    frame: Floats | None = None  # the noise that each block picks up from beyond the right and the top side


def pack_at_once(problem: Problem, settings: Settings, rng: np.random.Generator) -> Floats:
    """A box for each pin, from one run of the annealer."""
    blocks = [replace(b, halo=max(b.halo, problem.guard)) if b.is_analog else b for b in problem.blocks]
    injected = problem.injected * (settings.method != "area")
    return _pack(_Stage(replace(problem, blocks=tuple(blocks), injected=injected)), settings, rng)


def pack_in_two_stages(problem: Problem, settings: Settings, rng: np.random.Generator) -> Floats:
    """Cho's Algorithm 3: pack the analog blocks, inflate them into one block at the origin, and pack the rest."""
    analog = [index for index in problem.movable if problem.blocks[index].is_analog]
    if not analog:
        return pack_at_once(problem, settings, rng)
    seen, prefers = problem, np.zeros(problem.injected.shape, bool)
    if settings.method == "graph":
        seen = replace(problem, injected=np.zeros_like(problem.injected))
        prefers = preference_graph(noise_table(problem), problem.is_analog)
    inner = _pack(_analog_stage(seen, analog, prefers), settings, rng)
    margins = np.array([max(problem.blocks[index].halo, problem.guard) for index in analog])
    size = grown(inner, margins)[:, 2:].max(axis=0)
    if problem.outline is None:
        size = np.maximum(size, inner[:, 2:].max(axis=0) * (1 + _INFLATION))
    outer = _pack(_digital_stage(seen, analog, prefers, size), settings, rng)
    boxes = problem.starting_boxes()
    boxes[analog] = inner + np.tile(outer[0, :2], 2)
    boxes[np.setdiff1d(np.arange(len(boxes)), analog)] = outer[1:]
    return boxes


def wires_of(nets: Mapping[tuple[int, ...], int]) -> Wires:
    offsets = np.cumsum([0, *map(len, nets)], dtype=np.int64)
    return Wires(offsets, np.array([pin for net in nets for pin in net], np.int64), np.array([*nets.values()], float))


def _analog_stage(problem: Problem, analog: list[int], prefers: Bools) -> _Stage:
    outline = problem.outline
    if outline:  # leave room for the guard
        width, height = (max(side - problem.guard, side / 2) for side in outline[2:])
        outline = (0, 0, width, height)
    nets = _renumbered(problem.nets, {index: at for at, index in enumerate(analog)})
    blocks = tuple(problem.blocks[index] for index in analog)
    alone = Problem(blocks, nets, outline=outline, thickness=problem.thickness)
    return _Stage(alone, prefers[np.ix_(analog, analog)], frame=problem.injected[:, analog].sum(axis=0))


def _digital_stage(problem: Problem, analog: list[int], prefers: Bools, size: Floats) -> _Stage:
    others = [pin for pin in range(len(problem.blocks) + len(problem.terminals)) if pin not in analog]
    rest = others[: len(problem.blocks) - len(analog)]
    places = dict.fromkeys(analog, 0) | {pin: at for at, pin in enumerate(others, 1)}
    blocks = (Block("analog", size[0], size[1], is_analog=True), *(problem.blocks[index] for index in rest))
    injected = np.pad(problem.injected[np.ix_(rest, rest)], (1, 0))
    injected[1:, 0] = problem.injected[np.ix_(rest, analog)].sum(axis=1)
    merged = replace(problem, blocks=blocks, nets=_renumbered(problem.nets, places), injected=injected)
    return _Stage(merged, np.pad(prefers[np.ix_(rest, rest)], (1, 0)), pinned=1)


def _renumbered(nets: Mapping[tuple[int, ...], int], places: Mapping[int, int]) -> dict[tuple[int, ...], int]:
    """The nets between the pins that have a new number, where several may share one."""
    merged: Counter[tuple[int, ...]] = Counter()
    for net, count in nets.items():
        if len(pins := {places[pin] for pin in net if pin in places}) > 1:
            merged[tuple(sorted(pins))] += count
    return merged


def _pack(stage: _Stage, settings: Settings, rng: np.random.Generator) -> Floats:
    """A box for each pin of the stage."""
    problem, pinned = stage.problem, stage.pinned
    movable, boxes = problem.movable, problem.starting_boxes()
    movable[pinned:] = sorted(movable[pinned:], key=lambda index: problem.blocks[index].area)
    blocks, count = [problem.blocks[index] for index in movable], len(movable)
    shapes = _shapes(blocks, pinned, settings.representation == "tree")
    code = random_tree(count, rng) if shapes.is_tree else random_pair(count, rng)
    sizes = np.array([(block.width, block.height) for block in blocks], float) + 2 * shapes.halos[:, None]
    moves = round(settings.effort * _MOVES_PER_BLOCK * (count - pinned))
    schedule = Schedule(moves, _HOT / count, _COLD / count, int(rng.integers(2**31)))
    goal = _goal(stage, movable, settings)
    best = anneal(Packing(code, sizes, np.zeros((count, 4))), shapes, goal, schedule)
    boxes[movable] = grown(best.boxes, -shapes.halos)
    return boxes


def _shapes(blocks: list[Block], pinned: int, is_tree: bool) -> Shapes:
    widths = [np.sqrt(np.multiply(b.aspects, b.area)) if b.aspects else (b.width, b.width) for b in blocks]
    return Shapes(
        np.array([block.area for block in blocks], float),
        np.array(widths, float),
        np.array([block.halo for block in blocks], float),
        np.array([block.rotates for block in blocks], bool),
        pinned,
        is_tree,
    )


def _goal(stage: _Stage, movable: list[int], settings: Settings) -> Goal:
    problem = stage.problem
    boxes, count = problem.starting_boxes(), len(problem.blocks)
    fixed = [index for index in range(count) if index not in movable]
    order = [*movable, *fixed, *range(count, len(boxes))]
    margins = np.array([max(problem.blocks[index].halo, problem.guard) for index in fixed])
    obstacles = np.vstack([np.reshape(problem.obstacles, (-1, 4)), grown(boxes[fixed], margins)])
    nets = _renumbered(problem.nets, {pin: at for at, pin in enumerate(order)})
    if stage.frame is None:
        boxes, injected = boxes[order], problem.injected[np.ix_(order[:count], order[:count])]
    else:
        boxes, injected = np.zeros((count + 2, 4)), np.zeros((count + 2, count + 2))
        injected[count:, :count] = stage.frame[order]
    prefers = np.zeros((0, 0), bool) if stage.prefers is None else stage.prefers[np.ix_(movable, movable)]
    side = math.sqrt(sum(problem.blocks[index].area for index in movable))
    noise_weight = min(_NOISE_WEIGHT, _MOST_WEIGHTED_DECAY * 2 * problem.thickness / (math.pi * side))
    weights = Weights(
        area=_AREA_WEIGHT_IN_OUTLINE if problem.outline else 1.0,
        outline=_OUTLINE_WEIGHT,
        wire=noise_weight * settings.wire_weight if nets else 0.0,
        noise=noise_weight if injected.any() else 0.0,
        violation=_VIOLATION_WEIGHT / prefers.sum() if prefers.any() else 0.0,
    )
    outline = np.array(problem.outline[2:] if problem.outline else (math.inf, math.inf), float)
    model = coupling(injected, problem.thickness)
    return Goal(weights, outline, obstacles, boxes, wires_of(nets), model, prefers, stage.frame is not None)
