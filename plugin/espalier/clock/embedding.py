"""Deferred-merge embedding: where each node of a given topology goes so that all sinks are clocked together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from espalier.clock.tilted import box_gap, node_boxes, tilt, untilt
from espalier.clock.topology import as_merges, build_topology
from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_number, as_point, as_points, per_point
from espalier.core.kernel import kernel
from espalier.core.tree import Tree


class Subtrees(NamedTuple):
    """What is known of each node on the way up, and the wire's constants. Resistance 0 stands for linear delay."""

    segments: Floats  # where the node may sit, as a tilted box
    delays: Floats  # from the node to its sinks
    loads: Floats  # all capacitance below the node
    wires: Floats  # to the parent
    resistance: float
    capacitance: float


def dme(
    sinks: ArrayLike,
    merges: ArrayLike | None = None,
    *,
    resistance: float | None = None,
    capacitance: float | None = None,
    loads: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    source: ArrayLike | None = None,
) -> Tree:
    """Embed a topology with zero skew, by deferred-merge embedding (Kahng and Robins, section 4.3). O(n).

    Delay is path length, or Elmore delay where `resistance` and `capacitance` are given. Under path length no
    zero-skew tree of this topology is shorter. A wire that is too short to balance its sibling snakes.

    Args:
        sinks: n x 2 coordinates.
        merges: n - 1 rows, of which row i joins two earlier nodes into node n + i. Dim Sum's by default.
        resistance: of a unit length of wire.
        capacitance: of a unit length of wire.
        loads: each sink's capacitance, or one for all. 0 by default.
        delays: the delay that lies beyond each sink. Arrival plus this is the same at all of them, so a sink that
            should be clocked later by t takes -t.
        source: the root goes as near to this point as costs no wire. The tree does not include the wire to it.

    Returns:
        The tree: the sinks, then a point for each row of `merges`. The last is the root.

    Raises:
        InputError: there is no sink, a number is not finite, or `merges` is no binary tree over the sinks.
    """
    points = as_points(sinks)
    subtrees = unmerged(points, resistance, capacitance, loads, delays)
    topology = build_topology(points) if merges is None else as_merges(merges, len(points))
    _merge_all(subtrees, topology)
    return embedded(points, topology, subtrees, source)


def unmerged(
    sinks: Floats,
    resistance: float | None = None,
    capacitance: float | None = None,
    loads: ArrayLike | None = None,
    delays: ArrayLike | None = None,
) -> Subtrees:
    """Every sink as a subtree of its own, with room for the nodes to come."""
    if resistance is None and capacitance is None and loads is None:
        wire = 0.0, 0.0
    elif resistance is None or capacitance is None:
        raise InputError("Elmore delay needs both resistance and capacitance; for path length give no loads either")
    else:
        wire = as_number(resistance, "resistance", positive=True), as_number(capacitance, "capacitance", positive=True)
    count = len(sinks)
    node_delays, node_loads, wires = (np.zeros(2 * count - 1) for _ in range(3))
    node_delays[:count] = per_point(delays, count, "delays", signed=True)
    node_loads[:count] = per_point(loads, count, "loads")
    return Subtrees(node_boxes(sinks), node_delays, node_loads, wires, *wire)


def embedded(sinks: Floats, merges: Ints, subtrees: Subtrees, source: ArrayLike | None) -> Tree:
    """The top-down phase: each node takes the point of its segment that is nearest to its parent."""
    places = np.empty((len(subtrees.segments), 2))
    high, low = subtrees.segments[-1, ::2], -subtrees.segments[-1, 1::2]
    places[-1] = (high + low) / 2 if source is None else np.clip(tilt(as_point(source, "source")), low, high)
    _place(subtrees.segments, merges, places)
    return binary_tree(np.concatenate((sinks, untilt(places[len(sinks) :]))), merges, subtrees.wires)


def binary_tree(points: Floats, merges: Ints, wires: Floats | None = None) -> Tree:
    """The tree of a placed topology. No wire is left shorter than the distance that it spans, even by rounding."""
    count = len(merges) + 1
    parents = np.full(len(points), -1)
    parents[merges] = np.arange(count, len(points))[:, None]
    straight = Tree(points, parents, count)
    return straight if wires is None else Tree(points, parents, count, np.maximum(wires, straight.edge_lengths))


@kernel(allocates=False)
def merge_pair(subtrees: Subtrees, a: int, b: int, parent: int) -> None:
    """Join two subtrees by the least wire that equalises their delays, and find where `parent` may then sit."""
    segments, delays, loads, wires, r, c = subtrees
    if delays[a] < delays[b]:
        a, b = b, a
    gap = box_gap(segments, a, b)
    # A wire of length e delays its subtree by e (slope + curve e).
    slope_a, slope_b, curve = (r * loads[a], r * loads[b], r * c / 2) if r > 0 else (1.0, 1.0, 0.0)
    lead = delays[a] - delays[b]
    spare = gap * (slope_b + curve * gap) - lead
    if spare > 0:
        wires[a] = spare / (slope_a + slope_b + 2 * curve * gap)
        wires[b] = gap - wires[a]
    else:
        wires[a] = 0.0
        wires[b] = 2 * lead / (slope_b + math.sqrt(slope_b * slope_b + 4 * curve * lead)) if lead > 0 else gap
    delays[parent] = delays[a] + wires[a] * (slope_a + curve * wires[a])
    loads[parent] = loads[a] + loads[b] + c * (wires[a] + wires[b])
    for side in range(4):
        segments[parent, side] = min(segments[a, side] + wires[a], segments[b, side] + wires[b])
    for side in range(0, 4, 2):  # rounding may turn a segment inside out
        segments[parent, side] = max(segments[parent, side], -segments[parent, side + 1])


@kernel(allocates=False)
def _merge_all(subtrees: Subtrees, merges: Ints) -> None:
    for row in range(len(merges)):
        merge_pair(subtrees, merges[row, 0], merges[row, 1], len(merges) + 1 + row)


@kernel(allocates=False)
def _place(segments: Floats, merges: Ints, places: Floats) -> None:
    for row in range(len(merges) - 1, -1, -1):
        for side in range(2):
            child = merges[row, side]
            for axis in range(2):
                wanted = places[len(merges) + 1 + row, axis]
                places[child, axis] = min(max(wanted, -segments[child, 2 * axis + 1]), segments[child, 2 * axis])
