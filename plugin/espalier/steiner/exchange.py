"""Edge exchange: join two edges where they come nearest, and drop an edge of the loop that this closes.

Unlike a substitution, it turns round the wire between the new link and the dropped edge. That slides the rung of an H,
and so finds the shallow tree among several that are equally short. A round is cubic, which suits small nets only.
"""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, Node, distance, median, move, split
from espalier.steiner.substitution import longest_path


@kernel(allocates=False)
def _link(low: Node, high: Node, other_low: Node, other_high: Node) -> tuple[int, int, int, int]:
    """The nearest points of two edges, as far up the other as may be."""
    x, y = median(low.x, high.x, other_high.x), median(low.y, high.y, other_high.y)
    return x, y, median(other_low.x, other_high.x, x), median(other_low.y, other_high.y, y)


@kernel(allocates=False)
def _relief(nodes: Array, table: Ints, top: int, entry: int, old_path: int, new_path: int) -> int:
    """By how much the paths beneath `top` overrun less, if they are fed from a point on the edge above `entry`."""
    relief, first, entered = 0, table[top, 0], table[entry, 0]
    for step in range(first, first + nodes[top].note):
        v = nodes[step].visit
        node = nodes[v]
        if step <= entered < step + node.note:
            table[v, 1] = new_path + abs(node.path - old_path)
        else:
            table[v, 1] = table[node.parent, 1] + node.path - nodes[node.parent].path
        relief += max(node.path, node.allowed) - max(table[v, 1], node.allowed)
    return relief


@kernel(allocates=False)
def exchange(nodes: Array, pins: int, count: int, eps: float, table: Ints) -> int:
    """Make the exchange that most relieves overlong paths, or else saves most wire. Return the new count of nodes.

    It adds no wire and no overrun. The draft must have been through `set_allowances`.
    """
    for step in range(count):
        table[nodes[step].visit, 0] = step
        nodes[step].allowed = longest_path(distance(nodes[step], nodes[0]), eps) if step < pins else FAR
    most_relief = most_saved = dropped = lower = upper = 0
    for u in range(1, count):
        low, high, longest, v = nodes[u], nodes[nodes[u].parent], -1, nodes[u].parent
        while v:
            longest, v = max(longest, nodes[v].path - nodes[nodes[v].parent].path), nodes[v].parent
        for w in range(1, count if longest >= 0 else 0):
            feed = nodes[nodes[w].parent]
            x, y, feed_x, feed_y = _link(low, high, nodes[w], feed)
            wire = abs(x - feed_x) + abs(y - feed_y)
            v = low.parent if wire <= longest else 0
            while v and not 0 <= table[w, 0] - table[v, 0] < nodes[v].note:
                saved = nodes[v].path - nodes[nodes[v].parent].path - wire
                if saved >= 0:
                    old_path = high.path + abs(x - high.x) + abs(y - high.y)
                    new_path = feed.path + abs(feed_x - feed.x) + abs(feed_y - feed.y) + wire
                    relief = _relief(nodes, table, v, u, old_path, new_path)
                    if relief > most_relief or (relief == most_relief and saved > most_saved):
                        most_relief, most_saved, dropped, lower, upper = relief, saved, v, u, w
                v = nodes[v].parent
    if not dropped:
        return count
    x, y, feed_x, feed_y = _link(nodes[lower], nodes[nodes[lower].parent], nodes[upper], nodes[nodes[upper].parent])
    split(nodes, upper, count, feed_x, feed_y)
    split(nodes, lower, count + 1, x, y)
    parent, v = count, count + 1
    while parent != dropped:
        above = nodes[v].parent
        move(nodes, v, parent)
        parent, v = v, above
    return count + 2
