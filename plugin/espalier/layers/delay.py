"""Elmore delay on trees of g-cells, and how it changes with the layer of each wire."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from espalier.analysis.forest_sums import totals_above, totals_below
from espalier.core.arrays import Array, Floats, Ints
from espalier.model.cell_trees import CellTrees
from espalier.model.grid import Grid
from espalier.model.nets import Nets


class Sensitivity(NamedTuple):
    """By node, the cost of an ohm or a farad while everything else stays as it is."""

    wire_ohm: Floats  # in the wire to its parent
    wire_farad: Floats
    via_ohm: Floats  # in the vias at the parent's end of that wire
    pin_ohm: Floats  # in the vias down to its pins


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
        wire_ohms, via_ohms, farads, load = self._circuit(layers)
        at_node = totals_above(self.trees.parents, wire_ohms * (load - farads / 2) + via_ohms * load)
        pins, ladder = self.nets.pins, self.via_ladder
        return at_node[self.pin_nodes] + np.abs(ladder[layers[self.pin_nodes]] - ladder[pins.high]) * pins.loads

    def segment_delays(self, layers: Array) -> Floats:
        """Of each node's wire and the vias before it."""
        wire_ohms, via_ohms, farads, load = self._circuit(layers)
        return wire_ohms * (load - farads / 2) + via_ohms * load

    def sensitivity(self, layers: Array, prices: Floats, weights: Floats | None = None) -> Sensitivity:
        """For the sum of pin delays times `prices`, or if given of `segment_delays` times `weights`."""
        wire_ohms, via_ohms, farads, load = self._circuit(layers)
        if weights is None:
            weights = totals_below(self.trees.parents, self.at_nodes(prices))
        upstream = totals_above(self.trees.parents, (wire_ohms + via_ohms) * weights) - wire_ohms * weights / 2
        pin_ohm = self.at_nodes(prices * self.nets.pins.loads)
        return Sensitivity(weights * (load - farads / 2), upstream, weights * load, pin_ohm)

    def _circuit(self, layers: Array) -> tuple[Floats, Floats, Floats, Floats]:
        """By node: its wire's ohms, those of the vias before it (or the driver's), its farads and all from there on."""
        stack, parents, wired = self.grid.layers, self.trees.parents, self.trees.back > 0
        farads = stack.capacitance[layers] * wired
        via_ohms = np.abs(self.via_ladder[layers] - self.via_ladder[layers[parents]])
        via_ohms[self.trees.offsets[:-1]] = self.nets.drive
        load = totals_below(parents, farads + self.at_nodes(self.nets.pins.loads))
        return stack.resistance[layers] * wired, via_ohms, farads, load
