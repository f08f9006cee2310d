"""Shortening a tree within a bound on its stretch, by moving one edge at a time.

Substitution (Chen's thesis, 3.4) moves a node, with all that is beneath it, to the nearest point of another edge.
Cancelling crossed edges (3.3.1) is the special case in which the two edges' boxes meet and no path may grow. Beyond the
thesis, a Steiner point that is moved also slides between its two children, and a move that saves no wire is made if it
shortens paths, since that gives later ones room.

Exchange joins two edges where they come nearest, and drops an edge of the loop that this closes. Unlike a substitution,
it turns round the wire between the new link and the dropped edge. That slides the rung of an H, and so finds the
shallow tree among several that are equally short. A round is cubic, which suits small nets only.
"""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import FAR, NONE, Node, distance, median, move, records, sort_by_key, split
from espalier.steiner.shortest.bottlenecks import longest_edge

BOX = records("west", "east", "south", "north")

_BUCKET = 16  # edges whose boxes are tried in one loop, which unlike a search has no branch to mispredict


@kernel(allocates=False)
def longest_path(direct: int, eps: float) -> int:
    """The longest path whose stretch, as a user would compute it, is at most 1 + eps."""
    if direct == 0:
        return 0
    path = direct + int(min(eps * direct, FAR))
    return path - 1 if path / direct > 1 + eps else path


@kernel(allocates=False)
def set_allowances(nodes: Array, pins: int, count: int, eps: float) -> None:
    """Set `allowed` in a surveyed draft, and `note` to each subtree's size. A negative eps lets no path grow."""
    for v in range(count):
        node = nodes[v]
        node.note = 1
        node.allowed = node.path if eps < 0 else longest_path(distance(node, nodes[0]), eps) if v < pins else FAR
    for step in range(count - 1, 0, -1):
        node = nodes[nodes[step].visit]
        parent = nodes[node.parent]
        parent.allowed = min(parent.allowed, node.allowed - distance(node, parent))
        parent.note += node.note


@kernel(allocates=False)
def substitute(nodes: Array, pins: int, count: int, crossed: bool, boxes: Array, pairs: Ints) -> int:
    """Make one round of moves, the best first, within the allowances. Return the new count of nodes."""
    width, moves = _index_edges(nodes, count, boxes), 0
    for step in range(1, count):
        v = nodes[step].visit
        if distance(nodes[v], nodes[nodes[v].parent]):
            gain, u = _best_edge(nodes, step, v >= pins and not crossed, crossed, boxes, width)
            pairs[moves, 0], pairs[moves, 1] = -gain, v << 32 | u
            moves += u != NONE
    sort_by_key(pairs, moves)
    for place in range(moves):
        v, u = pairs[place, 1] >> 32, pairs[place, 1] & 0xFFFFFFFF
        count += _commit(nodes, v, u, v >= pins and not crossed, count)
    return count


@kernel(allocates=False)
def _index_edges(nodes: Array, count: int, boxes: Array) -> int:
    """Build a binary tree of boxes over the edges in preorder, which keeps neighbours together. Return its width."""
    width = 1
    while width < count:
        width *= 2
    for step in range(width):
        box = boxes[width + step]
        box.west, box.east, box.south, box.north = FAR, -FAR, FAR, -FAR
        if 0 < step < count:
            node = nodes[nodes[step].visit]
            parent = nodes[node.parent]
            box.west, box.east = min(node.x, parent.x), max(node.x, parent.x)
            box.south, box.north = min(node.y, parent.y), max(node.y, parent.y)
    for place in range(width - 1, 0, -1):
        box, left, right = boxes[place], boxes[2 * place], boxes[2 * place + 1]
        box.west, box.east = min(left.west, right.west), max(left.east, right.east)
        box.south, box.north = min(left.south, right.south), max(left.north, right.north)
    return width


@kernel(allocates=False)
def _ends(nodes: Array, v: int, slides: bool) -> tuple[int, int]:
    """The two nodes between which `v` may lie."""
    first = nodes[v].child
    if slides and first != NONE:
        second = nodes[first].sibling
        if second != NONE and nodes[second].sibling == NONE:
            return first, second
    return v, v


@kernel(allocates=False)
def _weigh(node: Node, first: Node, second: Node, low: Node, high: Node) -> tuple[int, int, int, int, int, int]:
    """Bring `node`, which may lie between `first` and `second`, to the edge from `low` up to `high`.

    Returns:
        The new edge's length; the longest path that `high` may then have; the node's place; and where the edge is met.
    """
    x = median(first.x, second.x, median(low.x, high.x, node.x))
    y = median(first.y, second.y, median(low.y, high.y, node.y))
    meet_x, meet_y = median(low.x, high.x, x), median(low.y, high.y, y)
    allowed = min(
        first.allowed - abs(first.x - x) - abs(first.y - y), second.allowed - abs(second.x - x) - abs(second.y - y)
    )
    return abs(x - meet_x) + abs(y - meet_y), allowed - abs(x - high.x) - abs(y - high.y), x, y, meet_x, meet_y


@kernel(allocates=False)
def _gap(box: Node, west: int, east: int, south: int, north: int) -> int:
    return max(box.west - east, west - box.east, 0) + max(box.south - north, south - box.north, 0)


@kernel(allocates=False)
def _best_edge(nodes: Array, step: int, slides: bool, crossed: bool, boxes: Array, width: int) -> tuple[int, int]:
    """For the node visited at `step`: the most wire that a move saves, and the child end of the edge to move to."""
    v = nodes[step].visit
    node, own = nodes[v], boxes[width + step]
    one, other = _ends(nodes, v, slides)
    first, second = nodes[one], nodes[other]
    west, east = (own.west, own.east) if crossed else (min(first.x, second.x), max(first.x, second.x))
    south, north = (own.south, own.north) if crossed else (min(first.y, second.y), max(first.y, second.y))
    present = shortest = distance(node, nodes[node.parent])
    most_slack, best, place = node.allowed - node.path, NONE, 1
    bucket = min(width, _BUCKET)
    while place:
        reach = 0 if crossed else shortest
        if _gap(boxes[place], west, east, south, north) <= reach:
            if place * bucket < width:
                place *= 2
                continue
            near, start = 0, place * bucket - width
            for other in range(bucket):
                beneath = (step <= start + other) & (start + other < step + node.note)
                near |= ((_gap(boxes[width + start + other], west, east, south, north) <= reach) > beneath) << other
            while near:
                u, near = nodes[start + longest_edge(near, near)].visit, near & near - 1
                high = nodes[nodes[u].parent]
                wire, allowed, _, _, _, _ = _weigh(node, first, second, nodes[u], high)
                slack = allowed - high.path
                better = (slack >= 0) & ((wire < shortest) | ((wire == shortest) & (slack > most_slack)))
                shortest, most_slack, best = (wire, slack, u) if better else (shortest, most_slack, best)
        while place & 1:
            place >>= 1
        place += place > 0
    return present - shortest, best


@kernel(allocates=False)
def _commit(nodes: Array, v: int, u: int, slides: bool, new: int) -> bool:
    """Move `v` to the edge above `u`, through the unused node `new`, if earlier moves have left that worth doing."""
    node, path, above = nodes[v], 0, u
    while above and above != v:
        path += distance(nodes[above], nodes[nodes[above].parent])
        above = nodes[above].parent
    high = nodes[nodes[u].parent]
    one, other = _ends(nodes, v, slides)
    wire, allowed, x, y, meet_x, meet_y = _weigh(node, nodes[one], nodes[other], nodes[u], high)
    kept = distance(node, nodes[one]) + distance(node, nodes[other]) - distance(nodes[one], nodes[other])
    if above or path - distance(nodes[u], high) > allowed or wire > distance(node, nodes[node.parent]) + kept:
        return False
    split(nodes, u, new, meet_x, meet_y)
    move(nodes, v, new)
    node.x, node.y = x, y
    node.allowed = allowed + distance(node, high)
    nodes[new].allowed = nodes[u].allowed - distance(nodes[u], nodes[new])
    while v:
        parent = nodes[nodes[v].parent]
        allowed = nodes[v].allowed - distance(nodes[v], parent)
        if allowed >= parent.allowed and nodes[v].parent != new:
            break
        parent.allowed, v = min(allowed, parent.allowed), nodes[v].parent
    return True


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
