"""The block preference directed graph (Cho, dissertation, section 2.1.2)."""

import numpy as np

from espalier.core.arrays import Bools, Floats
from espalier.studies.floorplan.coupling import coupling, total_noise
from espalier.studies.floorplan.problem import Problem


def noise_table(problem: Problem) -> Floats:
    """Blocks x blocks: the noise from one to the other if the two stood side by side, a substrate's thickness apart."""
    sizes = np.array([(block.width, block.height) for block in problem.blocks], float)
    corners = np.column_stack([np.where(problem.is_analog, problem.thickness, -sizes[:, 0]), -sizes[:, 1] / 2])
    model = coupling(problem.injected, problem.thickness)
    total_noise(np.hstack([corners, corners + sizes]), model)
    table = np.zeros_like(problem.injected)
    table[np.ix_(model.sources, model.victims)] = model.pairs
    return table


def preference_graph(table: Floats, is_analog: Bools) -> Bools:
    """Cho's Algorithm 1: `[a, b]` is set if block a belongs nearer the origin than b, which is of the same kind.

    That is so if every digital block disturbs analog a more than b, or every analog block suffers less from digital a
    than from b. Ties, as from spectra that do not meet, leave it to the other blocks. The graph is a partial order.
    """
    prefers = np.zeros(table.shape, bool)
    analog, digital = np.flatnonzero(is_analog), np.flatnonzero(~is_analog)
    between = table[np.ix_(digital, analog)]
    for blocks, scores in (analog, -between.T), (digital, between):
        no_greater = np.array([(row <= scores).all(axis=1) for row in scores], bool)
        prefers[np.ix_(blocks, blocks)] = no_greater & ~no_greater.T
    return prefers
