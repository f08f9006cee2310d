"""The points of a clock tree at which timing paths start or end."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.cts.problem import Problem
from espalier.cts.state import State
from espalier.model.clock_network import Branch, Load
from espalier.timing.slacks import NO_PAIRS, Pairs, Reference, Slacks, joined


class TimedPins:
    """Registers, macros and gates that have an enable, and then the points that ports are timed against.

    Attributes:
        names, nodes: each one's name in the design, and its node in the tree.
        first_reference: where those that only ports are timed against begin.
        is_free: whether a schedule may move it.
    """

    def __init__(self, problem: Problem, references: Sequence[Reference]) -> None:
        self._problem = problem
        points = [Reference(load.name, load, False) for load in problem.loads if _is_timed(load)]
        self.first_reference = len(points)
        points += [point for point in references if point.is_output or not _is_timed(point.load)]
        self.loads, self.names = [point.load for point in points], [point.name for point in points]
        self.nodes = np.array([problem.number(load) for load in self.loads], np.int64)
        self._is_output = np.array([point.is_output for point in points], bool)
        self.is_free = np.array([load.is_sink and load.offset is None for load in self.loads], bool)

    def output_delays(self, tree: State) -> Floats:
        """The delay from each one's node to the point itself, which is a cell's output or else the node."""
        nodes = tree.nodes[self.nodes]
        return self._is_output * (nodes["out_arrival"] - nodes["latency"])

    def skew_domains(self, slacks: Slacks | None) -> Ints:
        """A number for each branch, the same for all that a gate, a mux, a skew group or a timed path joins."""
        problem, branches = self._problem, self._problem.network.branches
        place = {branch: index for index, branch in enumerate(branches)}
        joins = [(place[branch], place[load.drives]) for branch in branches for load in branch.loads if load.drives]
        for group in problem.goals.skew_groups:
            joins += pairwise(problem.branch_of[sorted(map(problem.number, group))])
        for pairs in (slacks.setup, slacks.hold) if slacks else ():
            inside = np.maximum(pairs.launch, pairs.capture) < len(self.nodes)
            one, other = (problem.branch_of[self.nodes[end[inside]]] for end in (pairs.launch, pairs.capture))
            joins += [divmod(join, len(branches)) for join in np.unique((one * len(branches) + other)[one != other])]
        groups, ends = np.arange(len(branches)), np.array(joins, np.int64).reshape(-1, 2)
        while (groups[ends[:, 0]] != groups[ends[:, 1]]).any():
            np.minimum.at(groups, ends, groups[ends].min(axis=1, keepdims=True))
        return groups

    def through_dividers(self, hold: Pairs, tree: State) -> Pairs:
        """The pairs, with a register behind a divider that has no generated clock standing as that divider, delayed.

        Its tree starts at time 0, so its latency compares only with those of registers behind the same divider.
        """
        places = {load.instance: place for place, load in enumerate(self.loads) if load.is_sink}
        owners, delays = np.arange(len(self.loads) + 2), np.zeros(len(self.loads) + 2)
        roots: dict[Load | None, Branch] = {}
        for branch in self._problem.network.branches:
            roots |= dict.fromkeys(branch.loads, roots.get(branch.gate, branch))
        for place, root in enumerate(map(roots.__getitem__, self.loads)):
            if not root.clocks and places.get(root.instance, place) != place:
                owners[place] = places[root.instance]
                delays[place] = tree.nodes["latency"][self.nodes[place]] + self._problem.stage_delay
        apart = (owners[hold.launch] != owners[hold.capture]) | (delays[hold.launch] * delays[hold.capture] == 0)
        for _ in range(len(owners).bit_length()):  # dividers may follow each other
            delays, owners = delays + delays[owners] * (owners != np.arange(len(owners))), owners[owners]
        launch, capture = (np.where(apart, owners[end], end) for end in (hold.launch, hold.capture))
        return Pairs(launch, capture, hold.slack + apart * (delays[hold.launch] - delays[hold.capture]), hold.endpoint)

    def skew_group_pairs(self, offsets: Floats) -> Pairs:
        """Hold pairs with no slack at these offsets, in a ring round each skew group, so that it moves as one."""
        pairs = NO_PAIRS
        for group in self._problem.goals.skew_groups:
            members = np.flatnonzero([load in group for load in self.loads])
            after = np.roll(members, 1)
            pairs = joined(pairs, Pairs(members, after, offsets[after] - offsets[members], 0 * members))
        return pairs


def _is_timed(load: Load) -> bool:
    return load.is_sink or bool(load.drives and not load.stands_for and load.cell and load.cell.inputs[1:])
