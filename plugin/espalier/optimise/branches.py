"""Where a critical net's own tree branches, as places to try a buffer.

The tree is a shallow-light one (SALT), as the router will give such a net. Its sinks are ranked in the order of a walk
round it, so those below any point are a range of ranks.
"""

import numpy as np

from espalier.core.ragged import offsets_of
from espalier.optimise import params
from espalier.optimise.design import Design
from espalier.steiner.forest import build_forest
from espalier.timing.graph import NONE

_STEPS = 1000  # to the um, since trees are built on whole numbers
_SINKS = (4, 64)  # a smaller net's branches are all tried anyway, and a larger one's take too long


def mark_branches(design: Design) -> None:
    """Give each of the largest branches of the nets whose load costs most to one of their sinks, in `search.pins`."""
    timer, prices, pins = design.timer, design.search.nets, design.search.pins
    pins["branch_size"] = 0
    sinks, drivers = timer.nets["sinks"], timer.nets["driver"]
    flows = design.search.edges["flow"][drivers].sum(axis=1)
    is_wanted = (drivers != NONE) & ~prices["is_locked"] & (sinks >= _SINKS[0]) & (sinks <= _SINKS[1])
    nets = np.flatnonzero(is_wanted & (flows > design.run.least_flow))
    nets = nets[np.argsort(-(prices["load_price"] * prices["load"])[nets], kind="stable")[: params.BRANCHED_NETS]]
    if not len(nets):
        return
    members = [[int(drivers[net]), *timer.sinks_of(net)] for net in nets.tolist()]
    points = np.array([timer.point_of(pin) for own in members for pin in own])
    forest = build_forest((points * _STEPS).round(), offsets_of([*map(len, members)]), params.BRANCH_STRETCH, "safe")
    for own, first, end in zip(members, forest.offsets, forest.offsets[1:], strict=False):
        ranks, sizes = _walk(forest.parents[first:end].tolist(), len(own))
        pins["rank"][own] = ranks[: len(own)]
        branches = sorted((at for at, size in enumerate(sizes) if 1 < size < len(own) - 1), key=lambda at: -sizes[at])
        for pin, at in zip(own[1:], branches[: params.BRANCHES], strict=False):
            row = pins[pin]
            row.branch_rank, row.branch_size = ranks[at], sizes[at]
            row.branch_x, row.branch_y = forest.points[first + at] / _STEPS


def _walk(parents: list[int], pins: int) -> tuple[list[int], list[int]]:
    """For each point of a tree, how many sinks come before it in preorder, and how many are at or below it."""
    children: list[list[int]] = [[] for _ in parents]
    for point, parent in enumerate(parents[1:], 1):
        children[parent].append(point)
    ranks, sizes = [0] * len(parents), [0] * len(parents)

    def visit(point: int, rank: int) -> int:
        ranks[point], end = rank, rank + (0 < point < pins)
        for child in children[point]:
            end = visit(child, end)
        sizes[point] = end - rank
        return end

    visit(0, 0)
    return ranks, sizes
