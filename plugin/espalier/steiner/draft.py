"""A tree under construction, and the edits that the kernels make to it.

A draft is an array of `NODE` records. The first `pins` are the pins, with the driver at 0; Steiner points follow up to
`count`, and the rest is room to grow. An edge stands for any monotone path between its ends, so it may be met anywhere
in its bounding box. One array of records compiles several times faster than a tuple of arrays.
"""

from typing import Any, TypeVar

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel

FAR = 1 << 60
NONE = -1

Node = Any
Number = TypeVar("Number", int, float)

_FLIPPED_TOGETHER = 4  # children of one node; a short tree has no more, but for duplicate pins
_CHOICES = (1 << _FLIPPED_TOGETHER) - 1


def records(*fields: str) -> np.dtype[Any]:
    """A record type of 64-bit integers, whose fields are attributes in Python as they are in a kernel."""
    return np.dtype((np.record, [(field, np.int64) for field in fields]), align=True)


NODE = records(
    "x",
    "y",
    "parent",
    "child",  # the first of a list that `sibling` continues
    "sibling",
    "visit",  # nodes[i].visit is the i-th node in preorder
    "path",  # the wire from the driver
    "allowed",  # the longest `path` that keeps every pin beneath within its bound
    "note",  # whatever the current pass needs
)


def new_draft(pins: int) -> Array:
    """Room for a tree of so many pins, with a bend on each edge and a branch at each overlap."""
    return np.empty(8 * pins + 8, NODE)


def draft_of(points: Ints, parents: Ints) -> Array:
    """A tree rooted at point 0 as a draft."""
    nodes = new_draft(len(points))
    load(nodes, np.column_stack((points, parents)), 0, len(points))
    return nodes


def tidy_rows(nodes: Array, pins: int, count: int) -> Ints:
    """A draft as rows of (x, y, parent), after `tidy`."""
    rows = np.empty((tidy(nodes, pins, count), 3), np.int64)
    store(nodes, rows, 0, len(rows))
    return rows


@kernel(allocates=False)
def distance(a: Node, b: Node) -> int:
    return abs(a.x - b.x) + abs(a.y - b.y)


@kernel(allocates=False)
def median(a: Number, b: Number, c: Number) -> Number:
    return max(min(a, b), min(max(a, b), c))


@kernel(allocates=False)
def sort_by_key(pairs: Ints, count: int) -> None:
    """Shell's sort of the first rows of (key, item). NumPy's sorts take seconds to compile."""
    gap = 1
    while gap * 9 < count:
        gap = gap * 3 + 1
    while gap:
        for row in range(gap, count):
            key, item = pairs[row, 0], pairs[row, 1]
            place = row
            while place >= gap and pairs[place - gap, 0] > key:
                pairs[place, 0], pairs[place, 1] = pairs[place - gap, 0], pairs[place - gap, 1]
                place -= gap
            pairs[place, 0], pairs[place, 1] = key, item
        gap //= 3


@kernel(allocates=False)
def detach(nodes: Array, v: int) -> None:
    """Take `v`, with all that is beneath it, off its parent."""
    parent = nodes[nodes[v].parent]
    if parent.child == v:
        parent.child = nodes[v].sibling
    else:
        elder = nodes[parent.child]
        while elder.sibling != v:
            elder = nodes[elder.sibling]
        elder.sibling = nodes[v].sibling
    nodes[v].parent = NONE


@kernel(allocates=False)
def move(nodes: Array, v: int, parent: int) -> None:
    """Hang `v`, with all that is beneath it, on another parent."""
    if nodes[v].parent != NONE:
        detach(nodes, v)
    nodes[v].parent, nodes[v].sibling = parent, nodes[parent].child
    nodes[parent].child = v


@kernel(allocates=False)
def split(nodes: Array, v: int, new: int, x: int, y: int) -> None:
    """Put the unused node `new` at (x, y), between `v` and its parent."""
    node = nodes[new]
    node.x, node.y, node.parent, node.child = x, y, NONE, NONE
    move(nodes, new, nodes[v].parent)
    move(nodes, v, new)


@kernel(allocates=False)
def link(nodes: Array, count: int) -> None:
    """Make the lists of children from the parents."""
    for v in range(count):
        nodes[v].child = NONE
    for v in range(1, count):
        parent = nodes[nodes[v].parent]
        nodes[v].sibling, parent.child = parent.child, v


@kernel(allocates=False)
def survey(nodes: Array) -> int:
    """Set `visit` and `path` from the lists of children, and return the tree's length."""
    nodes[0].visit = nodes[0].path = 0
    length, visited, v = 0, 1, nodes[0].child
    while v > 0:
        node = nodes[v]
        wire = distance(node, nodes[node.parent])
        node.path = nodes[node.parent].path + wire
        nodes[visited].visit = v
        length += wire
        visited += 1
        if node.child != NONE:
            v = node.child
        else:
            while v and nodes[v].sibling == NONE:
                v = nodes[v].parent
            v = nodes[v].sibling if v else 0
    return length


@kernel(allocates=False)
def _heir(nodes: Array, v: int) -> int:
    """Centre a Steiner point among three neighbours, and name the node that can take its children: itself if none."""
    node = nodes[v]
    if node.child == NONE or nodes[node.child].sibling == NONE:
        return node.parent
    parent, first = nodes[node.parent], nodes[node.child]
    second = nodes[first.sibling]
    if second.sibling == NONE:
        node.x, node.y = median(parent.x, first.x, second.x), median(parent.y, first.y, second.y)
    if distance(node, parent) == 0:
        return node.parent
    child = node.child
    while child != NONE and distance(node, nodes[child]):
        child = nodes[child].sibling
    return v if child == NONE else child


@kernel(allocates=False)
def tidy(nodes: Array, pins: int, count: int) -> int:
    """Drop the Steiner points that do not branch or that lie on a neighbour, and return the new count.

    Neither the tree nor any path grows.
    """
    for start in range(pins, count):
        v = start
        while v >= pins and nodes[v].parent != NONE:
            parent, heir = nodes[v].parent, _heir(nodes, v)
            if heir == v:
                break
            if heir != parent:
                move(nodes, heir, parent)
            while nodes[v].child != NONE:
                move(nodes, nodes[v].child, heir)
            detach(nodes, v)
            v = parent  # which may have lost its reason to be
    kept = pins
    for v in range(count):
        nodes[v].note = v
        if v >= pins and nodes[v].parent != NONE:
            nodes[v].note = kept
            nodes[kept].x, nodes[kept].y, nodes[kept].parent = nodes[v].x, nodes[v].y, nodes[v].parent
            kept += 1
    for v in range(1, kept):
        nodes[v].parent = nodes[nodes[v].parent].note
    link(nodes, kept)
    return kept


@kernel(allocates=False)
def load(nodes: Array, rows: Ints, start: int, count: int) -> None:
    """Read a tree from rows of (x, y, parent)."""
    for v in range(count):
        nodes[v].x, nodes[v].y, nodes[v].parent = rows[start + v, 0], rows[start + v, 1], rows[start + v, 2]
    link(nodes, count)


@kernel(allocates=False)
def store(nodes: Array, rows: Ints, start: int, count: int) -> None:
    """Write a tree as rows of (x, y, parent)."""
    for v in range(count):
        rows[start + v, 0], rows[start + v, 1], rows[start + v, 2] = nodes[v].x, nodes[v].y, nodes[v].parent


# Refinements, which lengthen neither the tree nor any path in it (Chen's thesis, section 3.3). Those that edit a draft
# return its new count of nodes, and `tidy` then clears away what is left over.


@kernel(allocates=False)
def best_overlap(nodes: Array, v: int) -> tuple[int, int, int, int, int]:
    """The longest wire that two edges at `v` can share: its length, the edges' lower ends, and where they part."""
    node, best, a = nodes[v], (0, 0, 0, 0, 0), nodes[v].child
    while a != NONE:
        b, one, other = v, nodes[a], nodes[max(node.parent, 0)]
        while b != NONE:
            x, y = median(node.x, one.x, other.x), median(node.y, one.y, other.y)
            overlap = abs(x - node.x) + abs(y - node.y)
            if overlap > best[0]:
                best = overlap, a, b, x, y
            b = nodes[a if b == v else b].sibling
            other = nodes[max(b, 0)]
        a = one.sibling
    return best


@kernel(allocates=False)
def merge_overlaps(nodes: Array, count: int) -> int:
    """Wherever two edges can leave a node side by side, let them share the wire."""
    v = 0
    while v < count < len(nodes):
        overlap, first, second, x, y = best_overlap(nodes, v)
        if overlap:
            split(nodes, second, count, x, y)
            move(nodes, first, count)
            count += 1
        else:
            v += 1
    return count


@kernel(allocates=False)
def _leg(node: Node, other: Node, horizontal: int) -> tuple[int, int]:
    """The first straight piece of an L from `node` to `other`, as (dx, dy)."""
    dx, dy = other.x - node.x, other.y - node.y
    return (dx, 0) if dy == 0 or (horizontal and dx != 0) else (0, dy)


@kernel(allocates=False)
def _best_flips(nodes: Array, v: int, flip: int, table: Ints) -> int:
    """The most overlap at and beneath `v`, given the flip of its own edge, with its children's flips in low bits."""
    node = nodes[v]
    best, choice, choices = 0, 0, 1
    while choice < choices:
        dx, dy = _leg(node, nodes[max(node.parent, 0)], flip)
        west, east, south, north = min(dx, 0), max(dx, 0), min(dy, 0), max(dy, 0)
        total, child, bit = abs(dx + dy), node.child, 1
        while child != NONE and bit <= _CHOICES:
            child_flip = 1 if choice & bit else 0
            dx, dy = _leg(node, nodes[child], 1 - child_flip)
            west, east, south, north = min(dx, west), max(dx, east), min(dy, south), max(dy, north)
            total += abs(dx + dy) + (table[child, child_flip] >> _FLIPPED_TOGETHER)
            child, bit = nodes[child].sibling, bit << 1
        best = max(best, (total - (east - west) - (north - south)) << _FLIPPED_TOGETHER | choice)
        choice, choices = choice + 1, bit
    return best


@kernel(allocates=False)
def flip_edges(nodes: Array, count: int, table: Ints) -> int:
    """Bend each edge of a surveyed draft to the L that gives the most overlap in all (Ho, Vijayan and Wong).

    An edge with a flip of 1 leaves the child horizontally. `merge_overlaps` then collects the gain.
    """
    for step in range(count - 1, -1, -1):
        v = nodes[step].visit
        nodes[v].note = 0
        for flip in range(2):
            table[v, flip] = _best_flips(nodes, v, flip, table)
    if table[0, 0] <= _CHOICES:
        return count
    for step in range(count):
        v = nodes[step].visit
        choice, child = table[v, nodes[v].note] & _CHOICES, nodes[v].child
        while child != NONE:
            nodes[child].note = choice & 1
            child, choice = nodes[child].sibling, choice >> 1
    for v in range(1, count):
        node, parent = nodes[v], nodes[nodes[v].parent]
        if node.x != parent.x and node.y != parent.y:
            split(nodes, v, count, parent.x if node.note else node.x, node.y if node.note else parent.y)
            count += 1
    return count


@kernel(allocates=False)
def _inward(before: int, first: int, second: int, after: int) -> tuple[int, int]:
    """On one axis, where the middle two of four nodes in a row move to if they form a U."""
    if min(before, after) > max(first, second):
        return min(before, after), min(before, after)
    if max(before, after) < min(first, second):
        return max(before, after), max(before, after)
    return first, second


@kernel(allocates=False)
def shift_edges(nodes: Array, count: int) -> int:
    """Slide the middle edge of each U inward. Its old ends stay on as spurs, for whatever else hangs on them."""
    for v in range(1, count):
        second = nodes[v].parent
        first = nodes[second].parent
        if first <= 0 or count + 2 > len(nodes):
            continue
        before, one, two = nodes[nodes[first].parent], nodes[first], nodes[second]
        one_x, two_x = _inward(before.x, one.x, two.x, nodes[v].x)
        one_y, two_y = _inward(before.y, one.y, two.y, nodes[v].y)
        if one_x != one.x or one_y != one.y:
            split(nodes, first, count, one_x, one_y)
            split(nodes, second, count + 1, two_x, two_y)
            move(nodes, count + 1, count)
            move(nodes, v, count + 1)
            count += 2
    return count
