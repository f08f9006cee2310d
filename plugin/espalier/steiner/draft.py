"""A tree under construction, and the edits that the kernels make to it.

A draft is an array of `NODE` records. The first `pins` are the pins, with the driver at 0; Steiner points follow up to
`count`, and the rest is room to grow. An edge stands for any monotone path between its ends, so it may be met anywhere
in its bounding box. One array of records compiles several times faster than a tuple of arrays.
"""

from typing import Any

import numpy as np

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel

FAR = 1 << 60
NONE = -1

Node = Any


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
def median(a: int, b: int, c: int) -> int:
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
