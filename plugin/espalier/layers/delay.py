"""Elmore delay on trees of g-cells, and how it changes with the layer of each wire."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.elmore import sum_below, sum_from_root, wire_delays
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets


class Sensitivity(NamedTuple):
    """By node, the cost of a unit of resistance (r) or capacitance (c) while everything else stays as it is."""

    wire_r: Floats  # in the wire to its parent
    wire_c: Floats
    via_r: Floats  # in the vias at the parent's end of that wire
    pin_r: Floats  # in the vias down to its pins


@dataclass(frozen=True, eq=False)
class Wiring:
    """Nets on their trees. Each method takes the layer of each node's wire, and at a root that of the driver."""

    grid: Grid
    nets: Nets
    trees: CellTrees

    @cached_property
    def pin_nodes(self) -> Ints:
        return self.trees.pin_nodes(self.grid, self.nets)

    @cached_property
    def via_ladder(self) -> Floats:
        """The resistance from the lowest layer up to each."""
        return np.concatenate([[0.0], np.cumsum(self.grid.layers.via_resistance)])

    def at_nodes(self, by_pin: Floats) -> Floats:
        """A quantity summed over the pins at each node."""
        return np.bincount(self.pin_nodes, by_pin, len(self.trees.cells)).astype(np.float64)

    def delays(self, layers: Array) -> Floats:
        """From each net's driver, its own resistance included, to each pin."""
        at_node = sum_from_root(self.trees.parents, self.segment_delays(layers))
        pins, ladder = self.nets.pins, self.via_ladder
        return at_node[self.pin_nodes] + np.abs(ladder[layers[self.pin_nodes]] - ladder[pins.high]) * pins.loads

    def segment_delays(self, layers: Array) -> Floats:
        """Of each node's wire and the vias before it."""
        wire_r, via_r, wire_c, load = self._circuit(layers)
        return wire_delays(wire_r, wire_c, load) + via_r * load

    def sensitivity(self, layers: Array, pin_weights: Floats, weights: Floats | None = None) -> Sensitivity:
        """For the sum of pin delays times `pin_weights`, or if given of `segment_delays` times `weights`."""
        wire_r, via_r, wire_c, load = self._circuit(layers)
        if weights is None:
            weights = sum_below(self.trees.parents, self.at_nodes(pin_weights))
        upstream = sum_from_root(self.trees.parents, (wire_r + via_r) * weights) - wire_r * weights / 2
        pin_r = self.at_nodes(pin_weights * self.nets.pins.loads)
        return Sensitivity(weights * (load - wire_c / 2), upstream, weights * load, pin_r)

    def _circuit(self, layers: Array) -> tuple[Floats, Floats, Floats, Floats]:
        """By node: r of its wire, r of the vias or the driver before it, c of its wire, and all c from there on."""
        stack, parents, wired = self.grid.layers, self.trees.parents, self.trees.back > 0
        wire_c = stack.capacitance[layers] * wired
        via_r = np.abs(self.via_ladder[layers] - self.via_ladder[layers[parents]])
        via_r[self.trees.offsets[:-1]] = self.nets.drive
        load = sum_below(parents, wire_c + self.at_nodes(self.nets.pins.loads))
        return stack.resistance[layers] * wired, via_r, wire_c, load
