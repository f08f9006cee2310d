"""The one tree type, for signal nets and clocks alike."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.elmore import elmore_delays, sum_from_root
from espalier.core.errors import InputError
from espalier.core.picture import tree_svg
from espalier.core.rc import RC, as_rc

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """A rooted tree in the Manhattan plane.

    Attributes:
        points: n x 2 coordinates: the pins in the order given, then the Steiner points.
        parents: each point's parent, and -1 at the root.
        pin_count: how many of the points are pins.
        wires: the wire from each point to its parent, where some of it snakes; None where none does.
        widths: the width of each of those wires, in units of the usual width; None where all are 1.
    """

    points: Array
    parents: Ints
    pin_count: int
    wires: Array | None = None
    widths: Floats | None = None

    @property
    def root(self) -> int:
        """The point without a parent."""
        return int(np.argmin(self.parents))

    @property
    def edge_lengths(self) -> Array:
        """The wire from each point to its parent; 0 at the root."""
        if self.wires is not None:
            return self.wires
        return np.abs(self.points - self.points[self.parents]).sum(axis=1) * (self.parents >= 0)

    @property
    def length(self) -> float:
        """All the wire."""
        return self.edge_lengths.sum().item()

    @property
    def path_lengths(self) -> Array:
        """The wire from the root to each point."""
        return sum_from_root(self.parents, self.edge_lengths)

    @property
    def radius(self) -> float:
        """The longest path from the root to a pin."""
        return self.path_lengths[: self.pin_count].max().item()

    @property
    def stretches(self) -> Floats:
        """Each pin's path from the root over its distance from the root; 1 where both are 0."""
        paths = self.path_lengths[: self.pin_count]
        direct = np.abs(self.points[: self.pin_count] - self.points[self.root]).sum(axis=1)
        return np.divide(paths, direct, out=np.where(paths > 0, np.inf, 1.0), where=direct > 0)

    @property
    def stretch(self) -> float:
        """The worst of `stretches`."""
        return self.stretches.max().item()

    @property
    def area(self) -> float:
        """All the wire, each edge counted by its width."""
        return self.length if self.widths is None else (self.edge_lengths * self.widths).sum().item()

    def delays(self, rc: RC | None = None) -> Floats:
        """The Elmore delay from the driver's input to each pin, with the values of `rc` or else those of `RC()`."""
        rc, lengths, widths = as_rc(rc), self.edge_lengths, 1.0 if self.widths is None else self.widths
        resistance = rc.wire_resistance * lengths / widths
        resistance[self.root] = rc.driver_resistance
        capacitance = rc.wire_capacitance * lengths * widths
        loads = rc.point_loads(self.pin_count, len(self.points), self.root)
        return elmore_delays(self.parents, resistance, capacitance, loads)[: self.pin_count]

    def to_networkx(self) -> "networkx.Graph":
        """An undirected graph of the points' numbers. Nodes have `pos` and `pin`, edges `weight`, the graph `root`."""
        import networkx

        graph = networkx.Graph(root=self.root)
        for node, point in enumerate(self.points.tolist()):
            graph.add_node(node, pos=tuple(point), pin=node < self.pin_count)
        edges = zip(self.parents.tolist(), range(len(self.parents)), self.edge_lengths.tolist(), strict=True)
        graph.add_weighted_edges_from(edge for edge in edges if edge[0] >= 0)
        if self.widths is not None:
            for node in np.flatnonzero(self.parents >= 0).tolist():
                graph.edges[self.parents[node], node]["width"] = self.widths[node].item()
        return graph

    def __repr__(self) -> str:
        return (
            f"<Tree of {self.pin_count} pins and {len(self.points) - self.pin_count} Steiner points: "
            f"length {self.length:.10g}, stretch {self.stretch:.3f}>"
        )

    def _repr_svg_(self) -> str:
        """The picture that a notebook shows."""
        caption = f"{self.pin_count} pins, length {self.length:.10g}, stretch {self.stretch:.3f}"
        return tree_svg(self.points, self.parents, self.pin_count, caption, self.widths)


def as_tree(tree: Tree) -> Tree:
    """The `tree` argument of a function, refused if it is anything else."""
    if not isinstance(tree, Tree):
        raise InputError(f"tree must be a Tree, such as rsmt or dme gives, not a {type(tree).__name__}")
    return tree
