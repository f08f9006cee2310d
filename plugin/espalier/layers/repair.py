"""Bring nets under a limit one at a time, by trading tracks with nets that have margin.

This stands for both of Liu's closing passes, Algorithms 2 and 4. They swap one g-cell of wire at a time, which seldom
pays for the two stacks of vias that it needs. Here the tree program chooses all of a net's swaps at once.
"""

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.core.ragged import take_rows
from espalier.layers.delay import Sensitivity, Wiring
from espalier.layers.engine import Assignment
from espalier.layers.measures import Measure
from espalier.layers.moves import move, nodes_of, part_of, place, wires_of, worst_by_net

MARGIN = 0.95  # of the limit: a net nearer to it than this gives up no track
_VIAS_FOR_A_LIMIT = (10, 100)  # what a sink's figure is worth, at the first try and the second
_VIAS_FOR_A_SWAP = 0.5


def repair(assignment: Assignment, nets: Ints, measure: Measure, limit: float, via: float, base: Sensitivity) -> None:
    """Lower these nets' excess over `limit`, the worst first. No sink that was within it ends up beyond it.

    `base` is what each wire's delay costs apart from the limit.
    """
    state = _Repair(assignment, measure, limit, via, base)
    for net in nets[np.argsort(-state.worst[nets], kind="stable")]:
        for worth in _VIAS_FOR_A_LIMIT:
            if state.worst[net] > limit:
                state.try_net(net, worth * via / limit)


class _Repair:
    def __init__(self, assignment: Assignment, measure: Measure, limit: float, via: float, base: Sensitivity) -> None:
        self._assignment, self._wiring = assignment, assignment.wiring
        self._measure, self._limit, self._via = measure, limit, via
        self._base, self._delay = base, Sensitivity(*(each.copy() for each in base))
        self.worst = worst_by_net(self._wiring, measure.at_pins(self._wiring, assignment.layers))
        wires = np.flatnonzero(assignment.wires.back)
        self._by_edge = wires[np.argsort(assignment.wires.edges[wires], kind="stable")]
        self._starts = np.searchsorted(
            assignment.wires.edges[self._by_edge], np.arange(len(assignment.stack.usage) + 1)
        )

    def try_net(self, net: int, multiplier: float) -> None:
        assignment, alone = self._assignment, np.array([net])
        wires = wires_of(self._wiring, alone)
        former, rivals = assignment.layers[wires], self._rivals(wires)
        self._place_among(alone, rivals, multiplier)
        wanted = assignment.layers[wires]
        if (wanted == former).all():
            return
        donors = self._donors(rivals)
        move(assignment, wires, former)
        both = np.append(net, donors)
        part, nodes, touched = part_of(self._wiring, both), nodes_of(self._wiring, both), wires_of(self._wiring, both)
        before, undo = self._figures(part, nodes), assignment.layers[touched]
        move(assignment, wires, wanted)
        place(assignment, donors, self._via, self._base)
        after = self._figures(part, nodes)
        gain = (np.maximum(before, self._limit) - np.maximum(after, self._limit)).sum()
        if gain > 0 and not ((after > self._limit) & (before <= self._limit)).any():
            self.worst[both] = worst_by_net(part, after)
        else:
            move(assignment, touched, undo)

    def _figures(self, part: Wiring, nodes: Ints) -> Floats:
        return self._measure.at_pins(part, self._assignment.layers[nodes])

    def _rivals(self, wires: Ints) -> Ints:
        """The wires with margin that are on full layers at these wires' edges, those with most margin first."""
        assignment, stack = self._assignment, self._assignment.stack
        near = self._by_edge[take_rows(self._starts, np.unique(assignment.wires.edges[wires]))[1]]
        slots, figures = (assignment.wires.edges[near], assignment.layers[near]), self._figure_of(near)
        near = near[(stack.usage[slots] >= stack.capacity[slots]) & (figures < MARGIN * self._limit)]
        return near[np.argsort(self._figure_of(near), kind="stable")]

    def _figure_of(self, wires: Ints) -> Floats:
        return self.worst[self._wiring.trees.node_nets[wires]]

    def _place_among(self, alone: Ints, rivals: Ints, multiplier: float) -> None:
        """Give a net its best layers as if it could buy the tracks of `rivals`."""
        assignment, nodes, part = self._assignment, nodes_of(self._wiring, alone), part_of(self._wiring, alone)
        is_late = self._figures(part, nodes) > MARGIN * self._limit
        extra = self._measure.sensitivity(part, assignment.layers[nodes], multiplier * is_late)
        for total, base, more in zip(self._delay, self._base, extra, strict=True):
            total[nodes] = base[nodes] + more
        stack, slots = assignment.stack, (assignment.wires.edges[rivals], assignment.layers[rivals])
        move(assignment, nodes[1:], -1)
        stack.history[slots] = stack.usage[slots] >= stack.capacity[slots]
        stack.capacity[slots] += 1
        place(assignment, alone, self._via, self._delay, history_weight=_VIAS_FOR_A_SWAP * self._via)
        stack.capacity[slots] -= 1
        stack.history[slots] = 0

    def _donors(self, rivals: Ints) -> Ints:
        """For each track too many, the net with most margin among those that could give it up."""
        assignment, stack = self._assignment, self._assignment.stack
        slots = assignment.wires.edges[rivals], assignment.layers[rivals]
        firsts = np.unique(np.ravel_multi_index(slots, stack.usage.shape), return_index=True)[1]
        evicted = rivals[firsts[(stack.usage[slots] > stack.capacity[slots])[firsts]]]
        return np.unique(self._wiring.trees.node_nets[evicted])
