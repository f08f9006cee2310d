"""Layer assignment: the state that every objective works on, and the assignment by vias and weighted delay."""

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.layers import tree_dp
from espalier.layers.delay import Sensitivity, Wiring
from espalier.model.regions import regions_of

FORBIDDEN = 1e9
_NEGOTIATION_ROUNDS = 5
_FIRST_OVERFLOW_COST = 0.1  # in vias, and doubled each round, so that the nets with least to lose leave first
_HISTORY_STEP = 0.15  # in vias, for each track that a layer is over or under


class Assignment:
    """Layers for nets that share a layer range and take one track a wire.

    Attributes:
        layers: of each node's wire, and at a root the driver's.
    """

    def __init__(
        self, wiring: Wiring, tracks: Array, layers: Array | None = None, soft_capacity: Array | None = None
    ) -> None:
        """`tracks` is shaped like the grid's capacity. So is `soft_capacity`, the wires that an edge takes for free.

        Wires that come with `layers` may always keep their place.
        """
        grid, nets, trees = wiring.grid, wiring.nets, wiring.trees
        self.wiring = wiring
        self.layers = np.full(len(trees.cells), -1, np.int8) if layers is None else layers.astype(np.int8)
        self.layers[trees.offsets[:-1]] = nets.pins.high[nets.offsets[:-1]]
        pins = trees.pin_layers(nets, wiring.pin_nodes)
        self.wires = tree_dp.Wires(trees.offsets, trees.back, *trees.edges(grid), *pins, self.layers)
        usage = np.zeros((grid.cell_count, len(grid.layers)), np.int32)
        self.stack = tree_dp.Stack(
            int(nets.lowest[0]),
            int(nets.highest[0]),
            ~grid.layers.horizontal,
            grid.layers.resistance,
            grid.layers.capacitance,
            wiring.via_ladder,
            np.ascontiguousarray(tracks.reshape(len(tracks), -1).T, np.int32),
            usage,
            np.zeros(usage.shape, np.float32),
            np.full(usage.shape, np.inf, np.float32),
        )
        if soft_capacity is not None:
            self.stack.soft_capacity[:] = soft_capacity.reshape(len(soft_capacity), -1).T
        self._tables = tree_dp.new_tables(self.wires, self.stack)
        self.restore(self.layers)
        np.maximum(self.stack.capacity, usage, out=self.stack.capacity)

    def restore(self, layers: Array) -> None:
        """Go back to these layers."""
        self.layers[:] = layers
        placed = (self.wires.back > 0) & (layers >= 0)
        slots = self.wires.edges[placed].astype(np.int64) * len(self.stack.vertical) + layers[placed]
        self.stack.usage.ravel()[:] = np.bincount(slots, minlength=self.stack.usage.size)

    def no_delay(self) -> Sensitivity:
        return Sensitivity(*[np.zeros(len(self.layers))] * 4)

    def sweep(
        self, order: Ints, via: float, delay: Sensitivity, overflow: float = FORBIDDEN, history_weight: float = 0
    ) -> None:
        """Give each of these nets its cheapest layers, given all the others."""
        costs = tree_dp.Costs(float(via), float(overflow), float(history_weight), delay)
        tree_dp.assign_nets(self.wires, self.stack, costs, self._tables, order)

    def negotiate(self, order: Ints, via: float, delay: Sensitivity) -> None:
        """Let history costs decide who keeps a layer that too many want: the nets that would lose most by leaving it.

        If the layers together have room on every edge, none overflows afterwards.
        """
        stack, yielding = self.stack, order[::-1].copy()
        for attempt in range(_NEGOTIATION_ROUNDS):
            # A net yields to those that are placed already, so after the first sweep the favoured ones come last.
            overflow = _FIRST_OVERFLOW_COST * via * 2**attempt
            self.sweep(yielding if attempt else order, via, delay, overflow=overflow, history_weight=via)
            excess = stack.usage - stack.capacity
            if not attempt and excess.max() <= 0 and (stack.usage <= stack.soft_capacity).all():
                return
            stack.history[:] = np.maximum(stack.history + _HISTORY_STEP * np.clip(excess, -1, 2), 0)
        self.sweep(yielding, via, delay, history_weight=via)
        stack.history[:] = 0
        self.sweep(order, via, delay)

    def vias(self) -> Floats:
        """How many each net has."""
        trees = self.wiring.trees
        low, high = self.wires.pin_low.copy(), self.wires.pin_high.copy()
        for ends in (np.arange(len(low)), trees.parents):
            np.minimum.at(low, ends, self.layers)
            np.maximum.at(high, ends, self.layers)
        return np.bincount(trees.node_nets, high - low, len(trees.lengths)).astype(np.float64)


def assign_by_cost(assignment: Assignment, via: float) -> None:
    """Make the least of `via` times the vias plus each pin's delay times its weight."""
    wiring, wires, via = assignment.wiring, assignment.wires, via or 1e-3  # free vias would be spent for nothing
    nets = wiring.nets
    order = np.lexsort((wiring.trees.lengths, regions_of(wiring.grid, nets), ~nets.clock))
    if not nets.pins.delay_weights.any():
        assignment.negotiate(order, via, assignment.no_delay())
        return
    # Loads hardly depend on the layers, so the lowest will do for a first estimate.
    guess = np.where(wires.layers < 0, assignment.stack.lowest, wires.layers)
    assignment.negotiate(order, via, wiring.sensitivity(guess, nets.pins.delay_weights))
    assignment.sweep(
        order[nets.delay_weights[order] > 0], via, wiring.sensitivity(assignment.layers, nets.pins.delay_weights)
    )
