"""Incremental assignment: a few critical nets are released, with donors that hold the layers that they need.

Liu, Layer Assignment and Routing Optimization for Advanced Technologies (2018), section 2.3.4. The thesis looks for
donors among the fastest nets, which are too short to hold much. Here any net may be one.
"""

import math
from collections.abc import Callable

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.layers.delay import Sensitivity
from espalier.layers.engine import Assignment
from espalier.layers.moves import move, nodes_of, open_layers, part_of, place, wires_of
from espalier.layers.via_room import ViaRoom

_LEAST_GAIN = 1e-3  # the share of the cost that a round must save to count as progress


def top_nets(scores: Floats, share: float) -> Ints:
    """This share of the nets, the highest score first, but none whose score is 0."""
    best = np.argsort(-scores, kind="stable")[: math.ceil(share * len(scores))]
    return best[scores[best] > 0]


class Release:
    """The critical nets and their donors, as an assignment of their own in the tracks that the others leave.

    Attributes:
        part: that assignment.
        critical, donors: the nets' numbers in it.
        via: the cost of a via.
    """

    def __init__(self, whole: Assignment, critical: Ints, share: float, delay: Sensitivity, via: float) -> None:
        nets = np.append(critical, top_nets(_donor_scores(whole, critical, delay), share))
        wires, tracks = wires_of(whole.wiring, nets), whole.stack.capacity - whole.stack.usage
        np.add.at(tracks, (whole.wires.edges[wires], whole.layers[wires]), 1)
        self._whole, self._wires, self.via = whole, wires, via
        self.part = Assignment(part_of(whole.wiring, nets), tracks.T, whole.layers[nodes_of(whole.wiring, nets)])
        self.critical, self.donors = np.arange(len(critical)), np.arange(len(critical), len(nets))
        self.via_room = ViaRoom(whole, self.part)

    def lift(self, nets: Ints) -> None:
        move(self.part, wires_of(self.part.wiring, nets), -1)

    def reassign(self, delay: Sensitivity, *, afresh: bool) -> None:
        """The best layers for one net after another, the most critical first. If `afresh`, it sees no later net."""
        nets = np.append(self.critical, self.donors)
        if afresh:
            self.lift(nets)
        place(self.part, nets, self.via, delay)

    def iterate(self, step: Callable[[int], None], timing_cost: Callable[[], float], rounds: int = 20) -> None:
        """Take steps until two in a row gain next to nothing, and give the whole the best layers that were seen."""

        def cost() -> float:
            return timing_cost() + self.via * (self.part.vias().sum() + self.via_room.overflow())

        least, best, idle = cost(), self.part.layers.copy(), 0
        for number in range(rounds):
            step(number)
            self.via_room.update_multipliers()
            reached = cost()
            idle = 0 if reached < least * (1 - _LEAST_GAIN) else idle + 1
            if reached < least:
                least, best = reached, self.part.layers.copy()
            elif not number:  # a fresh start may lose what the nets had settled among themselves
                self.part.restore(best)
            if idle == 2:
                break
        self.part.restore(best)
        move(self._whole, self._wires, best[self.part.wires.back > 0])


def _donor_scores(whole: Assignment, critical: Ints, delay: Sensitivity) -> Floats:
    """What the critical nets would gain from each other net's tracks on full layers, less what it would lose."""
    stack, edges, layers = whole.stack, whole.wires.edges, whole.layers
    wanting = wires_of(whole.wiring, critical)
    gains = (stack.resistance[layers[wanting], None] - stack.resistance) * open_layers(whole, wanting)
    worth, savings = np.zeros((2, *stack.usage.shape))
    np.maximum.at(worth, edges[wanting], gains * delay.wire_r[wanting, None])
    np.maximum.at(savings, edges[wanting], gains)
    held = (whole.wires.back > 0) & (stack.usage >= stack.capacity)[edges, layers]
    net_gains = np.maximum(worth[edges, layers] - savings[edges, layers] * delay.wire_r, 0) * held
    scores = np.bincount(whole.wiring.trees.node_nets, net_gains, len(whole.wiring.nets)).astype(np.float64)
    scores[critical] = 0
    return scores
