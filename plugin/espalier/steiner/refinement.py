"""Local edits that lengthen neither a tree nor any path in it (Chen's thesis, section 3.3).

Each takes a draft and returns its new count of nodes; `tidy` then clears away what is left over.
"""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import NONE, Node, median, move, split

_FLIPPED_TOGETHER = 4  # children of one node; a short tree has no more, but for duplicate pins
_CHOICES = (1 << _FLIPPED_TOGETHER) - 1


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
