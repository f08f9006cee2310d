"""Choose a candidate for each bundle, greedily (Liu, Algorithm 6), and put its bits on the layout.

A group's bundles choose together, so that they come out alike. Candidates are made when the group's turn comes, in the
room that is left then, so one that would collide with an earlier group moves over and is not lost.
"""

import itertools

import numpy as np

from espalier.bus.streak.bundles import Bundle, bundles_of
from espalier.bus.streak.candidates import Candidate
from espalier.bus.streak.layout import Layout
from espalier.bus.streak.proposals import Proposer
from espalier.bus.streak.shapes import ratios, regularity
from espalier.core.arrays import Floats, Ints

_FEW_BUNDLES = 8  # a group with more has little that is alike
_MOST_OPTIONS = 6  # for each bundle, since those of two bundles are compared in pairs
_REGULAR = 0.9  # the regularity above which a group needs no further turn
_WORTH_HALVING = 0.4  # of its group


class Group:
    """The bits of one group that are of the layout's class."""

    def __init__(self, layout: Layout, bits: Ints) -> None:
        self.size, bundles = len(bits), bundles_of(layout.grid.columns, layout.nets, bits)
        # A bit with no fellow keeps its own tree if little is alike, or if that tree was made for delay.
        is_few, critical = len(bundles) <= _FEW_BUNDLES, layout.is_critical
        self.bundles = [each for each in bundles if len(each.bits) > 1 or (is_few and not critical[each.bits[0]])]
        self.bits = np.concatenate([np.zeros(0, np.int64), *(bundle.bits for bundle in self.bundles)])

    def options(self, layout: Layout, bundle: Bundle) -> list[Candidate]:
        """Leaving a lifted bundle as it is, and its cheapest candidates. Each has room."""
        return Proposer(layout, bundle, self.size).candidates()[:_MOST_OPTIONS]


def commit(layout: Layout, chosen: Candidate) -> None:
    layout.put(chosen.bundle.bits, chosen.trees, chosen.fitted, chosen.backbone is not None)


def route_group(layout: Layout, group: Group) -> bool:
    """Route a group afresh. Returns whether it all found room on backbones that are alike."""
    layout.lift(group.bits)
    options = [group.options(layout, bundle) for bundle in group.bundles]
    picks = _pick(options)
    for turn, bundle in enumerate(group.bundles):
        chosen = options[turn][picks[turn]]
        if turn and not layout.fits(chosen.trees, chosen.fitted):
            options[turn] = group.options(layout, bundle)
            picks = _pick(options)
            chosen = options[turn][picks[turn]]
        options[turn], picks[turn] = [chosen], 0
        commit(layout, chosen)
    taken = [each for (each,) in options]
    for each in taken:
        _split(layout, group, each, each)
    likeness = [min(regularity(each.kinds), ratios(each.kinds, taken[0].kinds).mean()) for each in taken]
    return all(each.fitted.all() for each in taken) and min(likeness) > _REGULAR


def _split(layout: Layout, group: Group, first: Candidate, chosen: Candidate) -> None:
    """The bits that a backbone has no room for make a bundle of their own, like the `first` if they can (figure 4.7).

    A large bundle that took no backbone is cut in two.
    """
    rest = chosen.bundle.take(np.flatnonzero(~chosen.fitted))
    if not chosen.fitted.any() and len(rest.bits) < _WORTH_HALVING * group.size:
        return
    for part in [rest] if chosen.fitted.any() else rest.halves():
        if len(part.bits) > 1:
            layout.lift(part.bits)
            best = min(group.options(layout, part), key=lambda each: each.cost + each.unlikeness(first))
            commit(layout, best)
            _split(layout, group, first, best)


def pair_costs(options: list[list[Candidate]]) -> dict[tuple[int, int], Floats]:
    """For each two bundles of a group, the unlikeness of each two of their candidates."""
    return {
        (first, second): np.array([[one.unlikeness(other) for other in options[second]] for one in options[first]])
        for first, second in itertools.combinations(range(len(options)), 2)
    }


def _pick(options: list[list[Candidate]]) -> list[int]:
    """For each candidate of the first bundle let the others take their cheapest in turn, and keep the best outcome."""
    costs, pairs = [np.array([candidate.cost for candidate in each]) for each in options], pair_costs(options)
    outcomes = []
    for first in range(len(options[0]) if options else 0):
        picks, total = [first], costs[0][first]
        for turn in range(1, len(options)):
            given = costs[turn] + sum(pairs[before, turn][pick] for before, pick in enumerate(picks))
            picks.append(int(given.argmin()))
            total += given.min()
        outcomes.append((total, picks))
    return min(outcomes, default=(0, []))[1]
