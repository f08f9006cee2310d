"""Global routes as trees of g-cells: the form in which they are searched and given layers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.ragged import owners, spans, take_rows
from espalier.model.grid import Grid
from espalier.model.nets import Nets
from espalier.model.routes import Routes


@dataclass(frozen=True, eq=False)
class CellTrees:
    """Net i has the nodes `offsets[i]:offsets[i + 1]`: one for each cell that it visits, depth first from its driver.

    Attributes:
        cells: each node's g-cell, a neighbour of its parent's.
        back: how many places before the node its parent stands; 0 at a root.
    """

    offsets: Ints
    cells: Array
    back: Array

    @cached_property
    def node_nets(self) -> Ints:
        return owners(self.offsets)

    @cached_property
    def parents(self) -> Ints:
        """Each node's parent. A root is its own."""
        return np.arange(len(self.cells)) - self.back

    @property
    def lengths(self) -> Ints:
        """Of each net, in g-cells."""
        return np.diff(self.offsets) - 1

    def take(self, chosen: Ints) -> "CellTrees":
        offsets, places = take_rows(self.offsets, chosen)
        return CellTrees(offsets, self.cells[places], self.back[places])

    def edges(self, grid: Grid) -> tuple[Array, Array]:
        """For the wire from each node to its parent: the lesser of the two cells, and whether it is vertical."""
        above = self.cells[self.parents]
        return np.minimum(self.cells, above), np.abs(self.cells - above) == grid.columns

    def pin_nodes(self, grid: Grid, nets: Nets) -> Ints:
        """The node at each pin."""
        keys = self.node_nets * grid.cell_count + self.cells
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], nets.pin_nets * grid.cell_count + nets.pins.cells)]

    def pin_layers(self, nets: Nets, pin_nodes: Ints) -> tuple[Array, Array]:
        """The lowest and highest layer of the pins at each node; 127 and -1 where there are none."""
        low, high = np.full(len(self.cells), 127, np.int8), np.full(len(self.cells), -1, np.int8)
        np.minimum.at(low, pin_nodes, nets.pins.low.astype(np.int8))
        np.maximum.at(high, pin_nodes, nets.pins.high.astype(np.int8))
        return low, high

    def to_routes(self, grid: Grid, nets: Nets, layers: Array) -> Routes:
        """Segments that end at every pin, branch and via, given the layer of each node's wire to its parent."""
        low, high = self.pin_layers(nets, self.pin_nodes(grid, nets))
        has_pin, wired = high >= 0, np.flatnonzero(self.back)
        for ends in (wired, self.parents[wired]):
            np.minimum.at(low, ends, layers[wired])
            np.maximum.at(high, ends, layers[wired])
        passes = ~has_pin & (low == high) & (np.bincount(self.parents[wired], minlength=len(low)) == 1)
        stops = np.flatnonzero(~passes)
        # Depth first, the nodes that a wire passes through stand just before the one at which it stops.
        starts = self.parents[np.append(0, stops[:-1] + 1)[: len(stops)]]
        wires = self.back[stops] > 0
        vias = (high - low)[stops].astype(np.int64)
        # Each stop has its wire, then its vias outward from that wire's layer: first up, then down.
        counts = wires + vias
        stop, rank = np.repeat(np.arange(len(stops)), counts), spans(-wires.astype(np.int64), counts)
        node, is_via = stops[stop], rank >= 0
        entry = np.where(wires[stop], layers[node], low[node])
        above = high[node] - entry
        bottom = np.where(is_via, np.where(rank < above, entry + rank, entry - 1 - (rank - above)), entry)
        cells = np.column_stack([self.cells[node], self.cells[np.where(is_via, node, starts[stop])]])
        return Routes(
            self.node_nets[node].astype(np.int32),
            np.sort(cells, axis=1).astype(np.int32),
            np.column_stack([bottom, bottom + is_via]).astype(np.int8),
        )
