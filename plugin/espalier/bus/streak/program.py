"""Choose candidates by an integer program (Liu, formula 4.3), which HiGHS solves for a few near groups at a time.

Each bundle's present routes are among its candidates, so the program always has a solution, and its best costs no more
than the greedy choice. A product of two choices is a variable of its own, whose sums must equal each of the two.
"""

import numpy as np

from espalier.bus.streak.bundles import Bundle
from espalier.bus.streak.candidates import Candidate
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.selection import Group, commit, pair_costs
from espalier.core.arrays import Ints
from espalier.core.ragged import offsets_of, owners
from espalier.layers.integer_programs import Program

_GROUPS_AT_ONCE = 24  # the solver's time grows faster than its size
_STRIP = 48  # rows


def improve(layout: Layout, groups: list[Group]) -> None:
    """Choose again for each batch of groups, in the room that the others leave."""
    drivers = np.array([group.bundles[0].pins[0, 0] for group in groups]).reshape(-1, 2)
    strips = drivers[:, 1] // _STRIP
    order = np.lexsort((np.where(strips % 2, -1, 1) * drivers[:, 0], strips)).tolist()
    for first in range(0, len(order), _GROUPS_AT_ONCE):
        batch = [groups[number] for number in order[first : first + _GROUPS_AT_ONCE]]
        for group in batch:
            layout.lift(group.bits)
        for chosen in choose(layout, [[_options(layout, group, each) for each in group.bundles] for group in batch]):
            commit(layout, chosen)


def _options(layout: Layout, group: Group, bundle: Bundle) -> list[Candidate]:
    """The program does not count the tracks of bits that are alone, so it may not choose to leave any more."""
    present, *others = group.options(layout, bundle)
    return [present, *(candidate for candidate in others if candidate.fitted.all())]


def choose(layout: Layout, groups: list[list[list[Candidate]]]) -> list[Candidate]:
    """The cheapest choice that fits, from the candidates by group and bundle. The first of each must fit together."""
    bundles = [options for group in groups for options in group]
    candidates, offsets = [each for options in bundles for each in options], offsets_of(list(map(len, bundles)))
    costs = [np.array([each.cost - options[0].cost for each in options]) for options in bundles]
    firsts, links = offsets_of(list(map(len, groups))), []
    for first, group in zip(firsts, groups, strict=False):
        for (one, other), table in pair_costs(group).items():
            if np.ptp(table):
                links.append((offsets[first + one], offsets[first + other], sum(map(len, costs)), table.shape))
                costs.append(table.ravel())
    program = Program(np.concatenate([each - each.min() for each in costs]), len(candidates))
    program.require(1, 1, (owners(offsets), np.arange(len(candidates)), 1))
    for *choices, products, shape in links:
        for choice, count, rows in zip(choices, shape, np.indices(shape).reshape(2, -1), strict=True):
            own = np.arange(count)
            program.require(0, 0, (rows, products + np.arange(len(rows)), 1), (own, choice + own, -1))
    edges, variables = _contested(layout, candidates, owners(offsets))
    program.require_room(edges, layout.room.free[edges], variables)
    solution = program.solve()
    return [candidates[number] for number in (offsets[:-1] if solution is None else np.flatnonzero(solution))]


def _contested(layout: Layout, candidates: list[Candidate], bundles: Ints) -> tuple[Ints, Ints]:
    """The edge and the candidate of each wire, on the edges that some choice would overfill."""
    wires = [layout.edges(each.trees)[np.repeat(each.fitted, each.trees.lengths)] for each in candidates]
    edges, variables = np.concatenate(wires), owners(offsets_of(list(map(len, wires))))
    keys, counts = np.unique(edges * len(candidates) + variables, return_counts=True)
    pairs = keys // len(candidates) * len(candidates) + bundles[keys % len(candidates)]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))
    worst = np.bincount(pairs[starts] // len(candidates), np.maximum.reduceat(counts, starts), len(layout.room.free))
    contested = (worst > layout.room.free)[edges]
    return edges[contested], variables[contested]
