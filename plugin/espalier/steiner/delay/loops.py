"""A tree as an electrical network, which may have loops, and the low-delay routing graph that adds them.

That graph is McCoy and Robins', as given in Kahng and Robins (1995), section 3.4.2.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from espalier.analysis.wire_delay import Network, elmore, moments, two_pole, voltages
from espalier.core.arrays import Array, Floats, Ints
from espalier.core.inputs import as_count, as_number
from espalier.core.picture import tree_svg
from espalier.core.rc import RC, as_rc
from espalier.core.tree import Tree, as_tree
from espalier.steiner.builders import rsmt
from espalier.steiner.delay.state import scaled_rc
from espalier.steiner.inputs import Critical, as_critical, as_pins, as_plain_tree

if TYPE_CHECKING:
    import networkx

MAX_LDRG_PINS = 100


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


def ldrg(
    pins: ArrayLike,
    *,
    rc: RC | None = None,
    critical: Critical = None,
    max_links: int = 100,
    base: Callable[[Array], Tree] = rsmt,
) -> LoopedTree:
    """A short tree, and then the further wires that each lower its worst Elmore delay most, until none does.

    O(n^3) a link, for at most 100 pins. Most routers and extractors expect trees, so check that yours takes loops.

    Args:
        pins: the driver, then the sinks.
        rc: the driver, wire and loads.
        critical: the sinks whose delay counts; by default all.
        max_links: stop after this many wires.
        base: what builds the tree. The paper uses `i1s`.
    """
    points = as_pins(pins, limit=MAX_LDRG_PINS, method="ldrg")
    sinks, rc = as_critical(critical, len(points)), scaled_rc(points, rc)
    max_links, tree = as_count(max_links, "max_links", minimum=0), as_plain_tree(base(points), "ldrg")
    tree = Tree(tree.points, tree.parents, tree.pin_count)
    network, count = network_of(tree, rc), len(tree.points)
    shared = np.array([voltages(network, current) for current in np.eye(count)])
    delays, links = elmore(network), list[tuple[int, int]]()
    lengths = np.abs(tree.points[:, None] - tree.points).sum(axis=2)
    is_free = lengths > 0
    is_free[np.arange(1, count), tree.parents[1:]] = False
    starts, ends = np.nonzero(np.triu(is_free & is_free.T))
    while len(starts) and rc.wire_resistance > 0 and len(links) < max_links:
        trials = _delays_with(shared, delays, (starts, ends), lengths[starts, ends], rc)
        worst = trials[:, sinks].max(axis=1)
        best = int(worst.argmin())
        if worst[best] >= delays[sinks].max() * (1 - 1e-9):
            break
        start, end, delays = starts[best], ends[best], trials[best]
        across = shared[start] - shared[end]
        shared -= np.outer(across, across) / (rc.wire_resistance * lengths[start, end] + across[start] - across[end])
        links.append((start, end))
        starts, ends = np.delete(starts, best), np.delete(ends, best)
    return LoopedTree(tree.points, tree.parents, tree.pin_count, links=np.array(links, dtype=np.int64).reshape(-1, 2))


def _delays_with(shared: Floats, delays: Floats, pairs: tuple[Ints, Ints], lengths: Array, rc: RC) -> Floats:
    """Every point's delay (columns) with each one wire (rows) added.

    `shared[i, j]` is the voltage at j for a unit current into i. A wire changes that matrix by one of rank one.
    """
    (starts, ends), rows = pairs, np.arange(len(lengths))
    loaded = delays + (rc.wire_capacitance * lengths / 2)[:, None] * (shared[starts] + shared[ends])
    across = shared[starts] - shared[ends]
    loop = rc.wire_resistance * lengths + across[rows, starts] - across[rows, ends]
    return loaded - across * ((loaded[rows, starts] - loaded[rows, ends]) / loop)[:, None]
