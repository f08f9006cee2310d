"""Rectilinear SALT (Chen's thesis, Algorithm 3.4), on drafts."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.steiner.arborescence_sweep import RING, join_loose_nodes
from espalier.steiner.draft import FAR, NONE, distance, link, load, new_draft, room_for, store, survey, tidy
from espalier.steiner.refinement import flip_edges, merge_overlaps, shift_edges
from espalier.steiner.substitution import BOX, longest_path, set_allowances, substitute

# The passes. A recipe is an array of them, which keeps the kernels' call graph shallow and so quick to compile.
BREAK, CANCEL, FLIP, MERGE, SHIFT, SUBSTITUTE = range(6)

_ROUNDS = 8


class Room(NamedTuple):
    """A draft and the scratch arrays of the passes."""

    nodes: Array
    pairs: Ints
    boxes: Array
    ring: Array


def new_room(pins: int) -> Room:
    nodes = new_draft(pins)
    return Room(
        nodes, np.empty((len(nodes), 2), np.int64), room_for(16 * pins + 16, BOX), room_for(4 * pins + 16, RING)
    )


@kernel(allocates=False)
def _relax(nodes: Array, u: int, v: int) -> None:
    """Reach `v` from `u` if that is shorter, or as short over a shorter edge. `note` is the parent to be."""
    node, wire = nodes[v], distance(nodes[u], nodes[v])
    path = nodes[u].path + wire
    if path < node.path or (path == node.path and node.note != NONE and 0 < wire < distance(node, nodes[node.note])):
        node.path, node.note = path, u


@kernel(allocates=False)
def break_long_paths(nodes: Array, pins: int, count: int, eps: float) -> None:
    """Walk round the tree, and cut loose each pin that would be too far along it. Only parents are set."""
    for v in range(count):
        nodes[v].path, nodes[v].note = FAR if v else 0, NONE
    v = nodes[0].child
    while v > 0:
        node = nodes[v]
        _relax(nodes, node.parent, v)
        direct = distance(node, nodes[0])
        if v < pins and node.path > longest_path(direct, eps):
            node.path, node.note = direct, NONE
        if node.child != NONE:
            v = node.child
            continue
        while v:
            _relax(nodes, v, nodes[v].parent)
            if nodes[v].sibling != NONE:
                v = nodes[v].sibling
                break
            v = nodes[v].parent
    for v in range(count):
        nodes[v].parent = nodes[v].note


@kernel(allocates=False)
def run_pass(room: Room, which: int, pins: int, count: int, eps: float) -> int:
    """Run one pass on a surveyed draft, and return the new count. The draft is left tidy and surveyed."""
    nodes, pairs, boxes, ring = room
    for _ in range(_ROUNDS if which in (CANCEL, SUBSTITUTE) else 1):
        if which == BREAK:
            break_long_paths(nodes, pins, count, eps)
            grown = join_loose_nodes(nodes, count, ring, pairs)
            link(nodes, grown)
        elif which == SHIFT:
            grown = shift_edges(nodes, count)
        elif which in (FLIP, MERGE):
            grown = merge_overlaps(nodes, flip_edges(nodes, count, pairs) if which == FLIP else count)
        else:
            set_allowances(nodes, pins, count, eps if which == SUBSTITUTE else -1.0)
            grown = substitute(nodes, pins, count, which == CANCEL, boxes, pairs)
        if grown == count and which != BREAK:
            break
        count = tidy(nodes, pins, grown)
        survey(nodes)
    return count


@kernel(allocates=False)
def make_shallow(offsets: Ints, eps: Floats, rows: Ints, counts: Ints, recipe: Ints, room: Room) -> None:
    """Turn each net's shortest tree, in rows from 2 * offsets[net] on, into one of stretch at most 1 + eps[net]."""
    nodes = room.nodes
    for net in range(len(counts)):
        pins, start = offsets[net + 1] - offsets[net], 2 * offsets[net]
        if pins <= 3 or eps[net] == np.inf:
            continue
        count = counts[net]
        load(nodes, rows, start, count)
        survey(nodes)
        for which in recipe:
            count = run_pass(room, which, pins, count, eps[net])
        counts[net] = count
        store(nodes, rows, start, count)
