"""A tree as an electrical network, and the tree that has loops."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from espalier.analysis.wire_delay import Network, elmore, moments, two_pole
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.picture import tree_svg
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree
from espalier.steiner.pins import as_number

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class LoopedTree(Tree):
    """A tree with further wires that close loops. Its path lengths and stretch are those of the tree alone.

    Attributes:
        links: k x 2, the points that each further wire joins.
    """

    links: Ints = field(kw_only=True)

    @property
    def link_lengths(self) -> Array:
        """The wire of each link."""
        return np.abs(self.points[self.links[:, 0]] - self.points[self.links[:, 1]]).sum(axis=1)

    @property
    def length(self) -> float:
        """All the wire, that of the links included."""
        return super().length + self.link_lengths.sum().item()

    def delays(self, rc: RC | None = None) -> Floats:
        """The Elmore delay to each pin, through the tree and the links together."""
        return elmore(network_of(self, as_rc(rc)))[: self.pin_count]

    def to_networkx(self) -> "networkx.Graph":
        """As `Tree.to_networkx`, with the links as edges that have `link=True`."""
        graph = super().to_networkx()
        for (start, end), length in zip(self.links.tolist(), self.link_lengths.tolist(), strict=True):
            graph.add_edge(start, end, weight=length, link=True)
        return graph

    def _repr_svg_(self) -> str:
        caption = f"{self.pin_count} pins, length {self.length:.10g}, loops {len(self.links)}"
        return tree_svg(self.points, self.parents, self.pin_count, caption, links=self.links)


def two_pole_delays(tree: Tree, rc: RC | None = None, *, threshold: float = 0.5) -> Floats:
    """When each pin reaches `threshold` of a step at the driver, by the two-pole model with exact moments.

    O(n log n). Kahng and Robins (1995), section A.1.2.
    """
    threshold = as_number(threshold, "threshold", minimum=0.001, maximum=0.999)
    first, second = moments(network_of(as_tree(tree), as_rc(rc)))
    return two_pole(first[: tree.pin_count], second[: tree.pin_count], threshold)


def network_of(tree: Tree, rc: RC) -> Network:
    """The resistance, capacitance and inductance of each wire of a tree."""
    lengths = tree.edge_lengths.astype(np.float64)
    widths = np.ones(len(lengths)) if tree.widths is None else tree.widths
    links = np.zeros((0, 2), dtype=np.int64)
    if isinstance(tree, LoopedTree):
        links = tree.links
        lengths, widths = np.append(lengths, tree.link_lengths), np.append(widths, np.ones(len(links)))
    resistance = rc.wire_resistance * lengths / widths
    resistance[tree.root] = rc.driver_resistance
    loads = rc.point_loads(tree.pin_count, len(tree.points), tree.root)
    return Network(
        tree.parents,
        links,
        resistance,
        rc.wire_capacitance * lengths * widths,
        rc.wire_inductance * lengths / widths,
        loads,
    )


def as_tree(tree: Tree) -> Tree:
    """The `tree` argument of a function, refused if it is anything else."""
    if not isinstance(tree, Tree):
        raise InputError(f"tree must be a Tree, such as rsmt(pins), not a {type(tree).__name__}")
    return tree


def as_plain_tree(tree: Tree, method: str) -> Tree:
    """As `as_tree`, and refused unless the driver is its first pin and it has no loops or snaking."""
    if isinstance(as_tree(tree), LoopedTree) or tree.wires is not None or tree.root != 0:
        raise InputError(f"{method} needs a signal tree: the driver first, and no loops or snaking, as from rsmt(pins)")
    return tree
