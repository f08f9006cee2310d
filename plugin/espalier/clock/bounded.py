"""Bounded-skew trees: pieces of a shortest tree, hung from a zero-skew tree (Chen's thesis, Algorithm 4.4)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.embedding import Subtrees, dme, merge_pair, unmerged
from espalier.clock.pieces import Circuit, Cutter, Forest, moved_taps, piece_delays, piece_skews
from espalier.clock.tilted import box_gap, tilt
from espalier.clock.topology import build_topology
from espalier.core.arrays import Floats, Ints
from espalier.core.elmore import sum_below
from espalier.core.inputs import as_number, as_points
from espalier.core.kernel import kernel
from espalier.core.tree import Tree
from espalier.steiner.builders import rsmt

_SHRINK = 0.9  # of the diameter, from one try to the next
_TRIES = 100
_TAP_MOVES = 2  # times that the pieces' taps move towards the tree above them
_ROUNDS = 2  # of sliding that tree's merging points

ALLOWANCES = np.linspace(0, 1, 8) ** 2  # shares of the bound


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
    limit = as_number(bound, "bound", maximum=math.inf)
    checked = unmerged(points, resistance, capacitance, loads)
    circuit = Circuit(checked.resistance, checked.capacitance, checked.loads[: len(points)])
    cutter = Cutter(rsmt(points))
    pieces = _within_delay(cutter, limit, circuit) if circuit.resistance else _within_length(cutter, limit)
    trees, moves = [], 0 if limit == 0 or np.ptp(pieces.taps[: len(points)]) == 0 else _TAP_MOVES
    for move in range(moves + 1):
        taps, top = _top(pieces, limit, circuit, source)
        trees.append(_grafted(top, pieces, taps, len(points)))
        if move < moves:
            pieces = moved_taps(pieces, circuit, limit, taps, top.points[top.parents[: len(taps)]])
    if moves:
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


class Choices(NamedTuple):
    """A run of slots for each node, one for each allowance. Two more at the end hold a guide and a trial."""

    subtrees: Subtrees
    spans: Floats  # the delays from the node to its earliest and its latest sink
    lengths: Floats  # all wire below the node
    scores: Floats  # infinite where the slot is empty
    children: Ints  # the two slots that it joins
    wire_delays: Floats  # and the delay of the wire to each


def cheapest_delays(leaves: Subtrees, spans: Floats, merges: Ints, earlier: Tree, bound: float) -> Floats:
    """The `delays` for `dme` that keep the skew within `bound`, for little wire. O(n).

    Where two subtrees may differ in delay, their tap can slide towards the rest of the tree. A dynamic program keeps
    for each node one merging segment for each of a few allowances of skew: the one whose wire, with the way to a guide
    point outside the subtree, is least.

    Args:
        leaves: from `unmerged`.
        spans: the delays from each leaf to its earliest and its latest sink, which differ by at most `bound`.
        merges: the topology.
        earlier: an embedding of it. Each node's guide is where its sibling is there.
    """
    count, width = len(spans), len(ALLOWANCES)
    size, allowances = (2 * count - 1) * width + 2, bound * ALLOWANCES
    subtrees = leaves._replace(
        segments=np.zeros((size, 4)), delays=np.zeros(size), loads=np.zeros(size), wires=np.zeros(size)
    )
    pairs, lengths, scores = np.zeros((2, size, 2)), np.zeros(size), np.full(size, np.inf)
    choices = Choices(subtrees, pairs[0], lengths, scores, np.zeros((size, 2), np.int64), pairs[1])
    slots = np.arange(count) * width + np.minimum(np.searchsorted(allowances, np.ptp(spans, axis=1)), width - 1)
    subtrees.segments[slots], subtrees.loads[slots] = leaves.segments[:count], leaves.loads[:count]
    choices.spans[slots], scores[slots] = spans, 0

    siblings = np.arange(2 * count - 1)
    siblings[merges] = merges[:, ::-1]
    _choose(choices, merges, tilt(earlier.points[siblings[count:]]), allowances)
    chosen, delays = np.zeros(2 * count - 1, np.int64), np.zeros(2 * count - 1)
    chosen[-1] = size - 2 - width + np.where(scores < np.inf, lengths, np.inf)[-2 - width : -2].argmin()
    _trace(choices, merges, chosen, delays)
    return delays[:count] - delays[:count].min()


@kernel(allocates=False)
def _choose(choices: Choices, merges: Ints, guides: Floats, allowances: Floats) -> None:
    width, guide, segments = len(allowances), len(choices.scores) - 2, choices.subtrees.segments
    for row in range(len(merges)):
        for side in range(4):
            segments[guide, side] = guides[row, side // 2] * (-1 if side % 2 else 1)
        for a in range(merges[row, 0] * width, (merges[row, 0] + 1) * width):
            for b in range(merges[row, 1] * width, (merges[row, 1] + 1) * width):
                if choices.scores[a] == np.inf or choices.scores[b] == np.inf:
                    continue
                wanted = _wanted_lead(choices.subtrees, a, b, guide)
                for level in range(max(a % width, b % width), width):
                    lead = max(wanted, choices.spans[b, 1] - choices.spans[a, 0] - allowances[level])
                    lead = min(lead, choices.spans[b, 0] - choices.spans[a, 1] + allowances[level])
                    _try(choices, a, b, lead, (len(merges) + 1 + row) * width + level)
                    if lead == wanted:
                        break


@kernel(allocates=False)
def _wanted_lead(subtrees: Subtrees, a: int, b: int, guide: int) -> float:
    """By how much the wire to a is slower than that to b, if their link is tapped where it is nearest to the guide."""
    segments, _, loads, _, r, c = subtrees
    gap = box_gap(segments, a, b)
    to_a = min(max((gap + box_gap(segments, a, guide) - box_gap(segments, b, guide)) / 2, 0.0), gap)
    to_b = gap - to_a
    return r * (to_a * (loads[a] + c * to_a / 2) - to_b * (loads[b] + c * to_b / 2)) if r > 0 else to_a - to_b


@kernel(allocates=False)
def _try(choices: Choices, a: int, b: int, lead: float, slot: int) -> None:
    """Join a and b by wires whose delays differ by `lead`, and keep the result if it beats what is in `slot`."""
    subtrees, spans, trial = choices.subtrees, choices.spans, len(choices.scores) - 1
    subtrees.delays[a], subtrees.delays[b] = 0.0, lead
    merge_pair(subtrees, a, b, trial)
    length = choices.lengths[a] + choices.lengths[b] + subtrees.wires[a] + subtrees.wires[b]
    score = length + box_gap(subtrees.segments, trial, trial - 1)
    if score < choices.scores[slot]:
        to_a, to_b = subtrees.delays[trial], subtrees.delays[trial] - lead
        for side in range(4):
            subtrees.segments[slot, side] = subtrees.segments[trial, side]
        subtrees.loads[slot], choices.lengths[slot], choices.scores[slot] = subtrees.loads[trial], length, score
        spans[slot, 0] = min(spans[a, 0] + to_a, spans[b, 0] + to_b)
        spans[slot, 1] = max(spans[a, 1] + to_a, spans[b, 1] + to_b)
        choices.children[slot, 0], choices.children[slot, 1] = a, b
        choices.wire_delays[slot, 0], choices.wire_delays[slot, 1] = to_a, to_b


@kernel(allocates=False)
def _trace(choices: Choices, merges: Ints, chosen: Ints, delays: Floats) -> None:
    for row in range(len(merges) - 1, -1, -1):
        node = len(merges) + 1 + row
        for side in range(2):
            chosen[merges[row, side]] = choices.children[chosen[node], side]
            delays[merges[row, side]] = delays[node] - choices.wire_delays[chosen[node], side]
