"""Bounded-skew trees: pieces of a shortest tree, hung from a zero-skew tree (Chen's thesis, Algorithm 4.4)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from espalier import steiner
from espalier.clock.embedding import dme, unmerged
from espalier.clock.leeway import cheapest_delays
from espalier.clock.pieces import Cutter, Forest
from espalier.clock.taps import Circuit, leaning, piece_delays, piece_skews
from espalier.clock.topology import build_topology
from espalier.core.arrays import Ints
from espalier.core.inputs import as_amount, as_points
from espalier.core.tree import Tree, sum_below

_SHRINK = 0.9  # of the diameter, from one try to the next
_TRIES = 100
_LEANS = 2  # times that the pieces' taps move towards the tree above them
_ROUNDS = 2  # of sliding that tree's merging points


def bounded_skew(
    sinks: ArrayLike,
    bound: float,
    *,
    resistance: float | None = None,
    capacitance: float | None = None,
    loads: ArrayLike | None = None,
    source: ArrayLike | None = None,
) -> Tree:
    """A light tree whose skew is at most `bound`. O(n log n) beyond `rsmt`.

    The rectilinear Steiner tree is cut into the fewest pieces of diameter 2 * bound, and Dim Sum joins their centres.
    That is Chen's tree. What it leaves of the bound is then spent on wire: each piece's tap moves towards the tree
    above it, and that tree's merging points slide. Tiny pieces cost more than they save, so the same is tried with
    none, and the shortest tree wins. A bound of 0 gives the zero-skew tree, and a large one the Steiner tree.

    With `resistance` and `capacitance` the bound is on Elmore delay. The diameter then shrinks step by step, and a
    piece is set aside as soon as its own skew is within the bound. The other arguments are those of `dme`.

    Returns:
        The tree, whose root is its last point unless there is one sink. A sink may have children.
    """
    points = as_points(sinks)
    limit = math.inf if np.ndim(bound) == 0 and bound == math.inf else as_amount(bound, "bound")
    checked = unmerged(points, resistance, capacitance, loads)
    circuit = Circuit(checked.resistance, checked.capacitance, checked.loads[: len(points)])
    cutter = Cutter(steiner.rsmt(points))
    pieces = _within_delay(cutter, limit, circuit) if circuit.resistance else _within_length(cutter, limit)
    trees, leans = [], 0 if limit == 0 or np.ptp(pieces.taps[: len(points)]) == 0 else _LEANS
    for lean in range(leans + 1):
        taps, top = _top(pieces, limit, circuit, source)
        trees.append(_grafted(top, pieces, taps, len(points)))
        if lean < leans:
            pieces = leaning(pieces, circuit, limit, taps, top.points[top.parents[: len(taps)]])
    if leans:
        taps, top = _top(alone := _within_length(cutter, 0), limit, circuit, source)
        trees.append(_grafted(top, alone, taps, len(points)))
    return min(trees, key=lambda tree: tree.length)


def _within_length(cutter: Cutter, limit: float) -> Forest:
    return cutter.hang(cutter.cut(2 * limit, cutter.tree.parents))


def _within_delay(cutter: Cutter, limit: float, circuit: Circuit) -> Forest:
    """Pieces whose Elmore skew is within the limit."""
    whole, size = cutter.tree.parents, len(cutter.tree.parents)
    parents, settled = whole.copy(), np.zeros(size, bool)
    for diameter in [*(2 * cutter.tree.radius * _SHRINK ** np.arange(_TRIES if limit else 0)), 0.0]:
        trial = cutter.cut(diameter, np.where(settled | settled[whole], -1, whole))
        parents = np.where(settled & settled[whole], parents, trial)
        forest = cutter.hang(parents)
        fits = piece_skews(forest, circuit)[:size] <= limit
        if fits[: len(circuit.loads)].all():
            break
        # A lone sink stays in play: it may yet join a neighbour.
        settled = fits & (forest.taps[:size] >= size)
    return forest


def _top(forest: Forest, limit: float, circuit: Circuit, source: ArrayLike | None) -> tuple[Ints, Tree]:
    """The pieces' taps, and a Dim Sum tree over them that keeps the skew within the limit."""
    taps = _in_sink_order(forest, len(circuit.loads))
    earliest, latest, below = (figure[taps] for figure in piece_delays(forest, circuit))
    points, spans = forest.points[taps], np.column_stack((earliest, latest))
    timing: dict[str, Any] = (
        {"resistance": circuit.resistance, "capacitance": circuit.capacitance, "loads": below}
        if circuit.resistance
        else {}
    )
    merges, leaves = build_topology(points), unmerged(points, **timing)
    # A piece whose sinks all lie from 0 to the bound after this delay keeps the skew. The less it varies, the better.
    delays = np.clip(np.median(earliest + latest - min(limit, latest.max())) / 2, latest - limit, earliest)
    tops = [dme(points, merges, delays=delays, source=source, **timing)]
    for _ in range(_ROUNDS if limit and len(merges) else 0):
        delays = cheapest_delays(leaves, spans, merges, tops[-1], limit)
        tops.append(dme(points, merges, delays=delays, source=source, **timing))
    return taps, min(tops, key=lambda top: top.length)


def _in_sink_order(forest: Forest, count: int) -> Ints:
    """The taps, in the order of their first sinks."""
    return forest.taps[np.sort(np.unique(forest.taps[:count], return_index=True)[1])]


def _grafted(top: Tree, forest: Forest, taps: Ints, count: int) -> Tree:
    """One tree from the pieces and the tree whose sinks are their taps."""
    size, merging = len(forest.parents), len(top.parents) - len(taps)
    places = np.append(taps, size + np.arange(merging))
    parents, wires = np.pad(forest.parents, (0, merging)), np.pad(forest.wires, (0, merging))
    used = sum_below(parents, (np.arange(len(parents)) < count).astype(np.float64)) > 0
    used[places] = True
    parents[places], wires[places] = np.where(top.parents < 0, -1, places[top.parents]), top.edge_lengths
    names = np.append(used.cumsum() - 1, -1)  # the last entry renames -1
    straight = Tree(np.concatenate((forest.points, top.points[len(taps) :]))[used], names[parents[used]], count)
    return Tree(straight.points, straight.parents, count, np.maximum(wires[used], straight.edge_lengths))
