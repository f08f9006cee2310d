"""Spending a skew bound on wire: the sink delays with which DME embeds a topology most cheaply.

Where two subtrees may differ in delay, their tap can slide towards the rest of the tree. A dynamic program keeps for
each node one merging segment for each of a few allowances of skew: the one whose wire, with the way to a guide point
outside the subtree, is least. The guides come from an earlier embedding.
"""

from typing import NamedTuple

import numpy as np

from espalier.clock.embedding import Subtrees, merge_pair
from espalier.clock.tilted import tilt
from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.tree import Tree

ALLOWANCES = np.linspace(0, 1, 8) ** 2  # shares of the bound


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

    Args:
        leaves: from `unmerged`.
        spans: the delays from each leaf to its earliest and its latest sink, which differ by at most `bound`.
        merges: the topology.
        earlier: an embedding of it. Each node leans towards where its sibling is there.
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
def _gap(segments: Floats, a: int, b: int) -> float:
    gap = 0.0
    for side in range(4):
        gap = max(gap, -segments[a, side] - segments[b, side ^ 1])
    return gap


@kernel(allocates=False)
def _wanted_lead(subtrees: Subtrees, a: int, b: int, guide: int) -> float:
    """By how much the wire to a is slower than that to b, if their link is tapped where it is nearest to the guide."""
    segments, _, loads, _, r, c = subtrees
    gap = _gap(segments, a, b)
    to_a = min(max((gap + _gap(segments, a, guide) - _gap(segments, b, guide)) / 2, 0.0), gap)
    to_b = gap - to_a
    return r * (to_a * (loads[a] + c * to_a / 2) - to_b * (loads[b] + c * to_b / 2)) if r > 0 else to_a - to_b


@kernel(allocates=False)
def _try(choices: Choices, a: int, b: int, lead: float, slot: int) -> None:
    """Join a and b by wires whose delays differ by `lead`, and keep the result if it beats what is in `slot`."""
    subtrees, spans, trial = choices.subtrees, choices.spans, len(choices.scores) - 1
    subtrees.delays[a], subtrees.delays[b] = 0.0, lead
    merge_pair(subtrees, a, b, trial)
    length = choices.lengths[a] + choices.lengths[b] + subtrees.wires[a] + subtrees.wires[b]
    score = length + _gap(subtrees.segments, trial, trial - 1)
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
