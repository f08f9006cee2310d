"""Rectilinear SALT (Chen's thesis, Algorithm 3.4), on drafts.

A recipe is the order of its passes, as data. That also keeps the kernels' calls shallow, and so quick to compile. The
full recipe begins as Chen's does. Then it squeezes: it lets substitution shorten the tree under a looser bound, breaks
the paths that have grown too long, and substitutes again. That leaves many a local optimum for a better one.
"""

import math
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import (
    FAR,
    NONE,
    distance,
    flip_edges,
    link,
    load,
    merge_overlaps,
    new_draft,
    shift_edges,
    store,
    survey,
    tidy,
)
from espalier.steiner.shallow.substitution import BOX, exchange, longest_path, set_allowances, substitute
from espalier.steiner.shallow.sweep import RING, join_loose_nodes

# The passes: SALT itself, its four refinements, and one more of ours.
BREAK, CANCEL, FLIP, SHIFT, SUBSTITUTE, EXCHANGE = range(6)
# KEEP takes the draft as the result if it is within the bound and the best yet, and RESUME goes back to that result.
# RESTART goes back to the draft as it was at MARK.
KEEP, RESUME, MARK, RESTART = range(6, 10)

_Step = tuple[int, float, float]  # an action, and its bound as times * eps + plus
_STEP = np.dtype(
    (np.record, [("action", "i8"), ("times", "f8"), ("plus", "f8"), ("fewest_pins", "f8"), ("most_pins", "f8")]),
    align=True,
)

_EXCHANGED_PINS = 16
_SQUEEZED_PINS = 5000  # a larger net is not squeezed, which would triple its time

_ROUNDS = 8
_PINS_PER_MOVE = 64  # a round that moves less is the last


def _plain(*actions: int) -> list[_Step]:
    return [(action, 1.0, 0.0) for action in actions]


def _squeeze(times: float, plus: float, *, afresh: bool = False) -> list[_Step]:
    start = [*_plain(RESTART), (BREAK, times, plus)] if afresh else _plain(RESUME)
    return [*start, (SUBSTITUTE, times, plus), *_plain(BREAK, SUBSTITUTE, KEEP)]


def _for_nets(steps: list[_Step], fewest_pins: float = 0, most_pins: float = math.inf) -> Array:
    return np.array([(*step, fewest_pins, most_pins) for step in steps], _STEP)


_SAFE = _plain(MARK, KEEP, BREAK, CANCEL, FLIP, SHIFT)
_FULL = [
    _for_nets(_plain(FLIP, SHIFT)),
    _for_nets(_plain(EXCHANGE), 0, _EXCHANGED_PINS),
    _for_nets(_SAFE + _plain(SUBSTITUTE, KEEP)),
    _for_nets(_squeeze(2, 0.1, afresh=True), 0, _SQUEEZED_PINS),
    _for_nets(_squeeze(2, 0.3), 10, _SQUEEZED_PINS),
    _for_nets(_squeeze(3, 0.5, afresh=True) + _squeeze(1.5, 0.05) + _squeeze(2, 0.2), 48, _SQUEEZED_PINS),
    _for_nets(_plain(RESUME, FLIP, SHIFT, SUBSTITUTE, KEEP), 0, _SQUEEZED_PINS),
    _for_nets(_plain(EXCHANGE, KEEP), 0, _EXCHANGED_PINS),
]

RECIPES = {
    "none": _for_nets(_plain(BREAK, KEEP)),
    "safe": _for_nets(_plain(FLIP, SHIFT) + _SAFE + _plain(KEEP)),
    "full": np.concatenate(_FULL).astype(_STEP),
}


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
def _relax(nodes: Array, u: int, v: int) -> None:
    """Reach `v` from `u` if that is shorter, or as short over a shorter edge. `note` is the parent to be."""
    node, wire = nodes[v], distance(nodes[u], nodes[v])
    path = nodes[u].path + wire
    if path < node.path or (path == node.path and node.note != NONE and 0 < wire < distance(node, nodes[node.note])):
        node.path, node.note = path, u
