"""Hand a floorplan to the checker, as bare boxes. Every figure of noise that is reported comes from there."""

from dataclasses import dataclass

import numpy as np

from espalier.checks.substrate import Mesh, Noise, Placed, mesh_noise, placement_faults
from espalier.studies.floorplan.problem import Block, Box, Floorplan, Problem


@dataclass(frozen=True)
class Verdict:
    plan: Floorplan
    die: Box
    faults: list[str]
    noise: Noise

    @property
    def total(self) -> float:
        """The noise on all analog blocks, in uV."""
        return float(self.noise.pairs.sum())

    @property
    def area(self) -> float:
        left, bottom, right, top = self.plan.outline
        return (right - left) * (top - bottom)


def judge(problem: Problem, plan: Floorplan, die: Box | None = None) -> Verdict:
    """The silicon is the die, or else the outline and whatever is fixed outside it."""
    placed = [_as_placed(block)._replace(boxes=boxes) for block, boxes in zip(problem.blocks, plan.boxes, strict=True)]
    everything = np.vstack([die or plan.outline, *plan.boxes])
    silicon = (*everything[:, :2].min(axis=0).tolist(), *everything[:, 2:].max(axis=0).tolist())
    faults = placement_faults(placed, problem.outline or plan.outline, problem.obstacles, problem.guard)
    return Verdict(plan, silicon, faults, mesh_noise(placed, problem.injected, Mesh(silicon, problem.thickness)))


def _as_placed(block: Block) -> Placed:
    placed = Placed(block.name, np.zeros((0, 4)), block.is_analog, block.halo, fixed_at=block.fixed_at)
    if block.cell_area:
        return placed._replace(area=block.cell_area)
    if block.aspects:
        return placed._replace(area=block.area, aspects=block.aspects)
    return placed._replace(sizes=[(block.width, block.height), (block.height, block.width)][: 1 + block.rotates])
