"""Rectilinear SALT (Chen's thesis, Algorithm 3.4), on drafts."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.steiner.arborescence_sweep import RING, join_loose_nodes
from espalier.steiner.draft import FAR, NONE, distance, link, load, new_draft, store, survey, tidy
from espalier.steiner.exchange import exchange
from espalier.steiner.recipes import BREAK, CANCEL, EXCHANGE, FLIP, KEEP, MARK, RESTART, RESUME, SHIFT, SUBSTITUTE
from espalier.steiner.refinement import flip_edges, merge_overlaps, shift_edges
from espalier.steiner.substitution import BOX, longest_path, set_allowances, substitute

_ROUNDS = 8
_PINS_PER_MOVE = 64  # a round that moves less is the last


class Room(NamedTuple):
    """A draft and the scratch arrays of the passes."""

    nodes: Array
    pairs: Ints
    boxes: Array
    ring: Array
    shortest: Ints  # the tree that every attempt starts from


def new_room(pins: int) -> Room:
    nodes = new_draft(pins)
    boxes, ring = np.empty(8 * pins, BOX), np.empty(4 * pins + 16, RING)
    return Room(nodes, np.empty((len(nodes), 2), np.int64), boxes, ring, np.empty((2 * pins, 3), np.int64))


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
def _run_pass(room: Room, which: int, pins: int, count: int, eps: float) -> int:
    """Run one pass on a surveyed draft, and return the new count. The draft is left tidy and surveyed."""
    nodes, pairs, boxes, ring, _ = room
    for _ in range(_ROUNDS if which in (CANCEL, SUBSTITUTE, EXCHANGE) else 1):
        if which == BREAK:
            break_long_paths(nodes, pins, count, eps)
            grown = join_loose_nodes(nodes, count, ring, pairs)
            link(nodes, grown)
        elif which == SHIFT:
            grown = shift_edges(nodes, count)
        elif which == FLIP:
            grown = merge_overlaps(nodes, flip_edges(nodes, count, pairs))
        else:
            set_allowances(nodes, pins, count, eps if which == SUBSTITUTE else -1.0)
            if which == EXCHANGE:
                grown = exchange(nodes, pins, count, eps, pairs)
            else:
                grown = substitute(nodes, pins, count, which == CANCEL, boxes, pairs)
        if grown == count and which != BREAK:
            break
        moves, count = grown - count, tidy(nodes, pins, grown)
        survey(nodes)
        if moves * _PINS_PER_MOVE < pins:
            break
    return count


@kernel(allocates=False)
def _is_shallow(nodes: Array, pins: int, eps: float) -> bool:
    sink = 1
    while sink < pins and nodes[sink].path <= longest_path(distance(nodes[sink], nodes[0]), eps):
        sink += 1
    return sink == pins


@kernel(allocates=False)
def make_shallow(offsets: Ints, eps: Floats, rows: Ints, counts: Ints, recipe: Array, room: Room) -> None:
    """Turn each net's shortest tree, in rows from 2 * offsets[net] on, into one of stretch at most 1 + eps[net]."""
    nodes = room.nodes
    for net in range(len(counts)):
        pins, start = offsets[net + 1] - offsets[net], 2 * offsets[net]
        if pins <= 3 or eps[net] == np.inf:  # the shortest tree of three pins has no detour
            continue
        count = shortest_count = counts[net]
        load(nodes, rows, start, count)
        ideal, best = survey(nodes), FAR
        for step in recipe:
            if best <= ideal or not step.fewest_pins <= pins <= step.most_pins:
                continue
            if step.action == KEEP:
                length = survey(nodes)
                if length <= best and _is_shallow(nodes, pins, eps[net]):
                    best, counts[net] = length, count
                    store(nodes, rows, start, count)
            elif step.action == MARK:
                shortest_count = count
                store(nodes, room.shortest, 0, count)
            elif step.action in (RESTART, RESUME):
                again = step.action == RESTART
                count = shortest_count if again else counts[net]
                load(nodes, room.shortest if again else rows, 0 if again else start, count)
                survey(nodes)
            else:
                count = _run_pass(room, step.action, pins, count, step.times * eps[net] + step.plus)
