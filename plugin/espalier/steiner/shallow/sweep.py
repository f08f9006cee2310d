"""A short Steiner arborescence: keep merging the two subtrees whose paths from the driver can part farthest out.

This is the heuristic of Rao, Sadayappan, Hwang and Shor, in Córdova and Lee's form for all four quadrants. A diamond
about the driver shrinks. The subtrees outside it form a ring, and only neighbours in the ring can merge next. Each has
a slot in the ring, and a tournament over the slots names the next merge, so the cost is O(n log n).
"""

from espalier.core.arrays import Array, Ints
from espalier.core.kernel import kernel
from espalier.steiner.draft import NONE, distance, median, records, sort_by_key

# `bearing` and `node` are indexed by slot, `reach` and `winner` by place in the tournament.
RING = records("bearing", "node", "reach", "winner")

_QUADRANT = 1 << 44


@kernel(allocates=False)
def join_loose_nodes(nodes: Array, count: int, ring: Array, pairs: Ints) -> int:
    """Give each node without a parent a shortest path from the driver. Return the new count; only parents are set."""
    width, root, loose = _lay_out_ring(nodes, count, ring, pairs), nodes[0], 0
    for v in range(1, count):
        if nodes[v].parent == NONE:
            nodes[v].parent, pairs[loose, 0], pairs[loose, 1] = 0, distance(nodes[v], root), v
            loose += pairs[loose, 0] > 0
    sort_by_key(pairs, loose)
    while loose or ring[1].reach > 0:
        if loose and pairs[loose - 1, 0] > ring[1].reach:
            loose -= 1
            v = pairs[loose, 1]
        else:
            slot, v = ring[1].winner, count
            following = _beside(ring, width, slot, 1)
            one, other = nodes[ring[slot].node], nodes[ring[following].node]
            nodes[v].x, nodes[v].y = median(root.x, one.x, other.x), median(root.y, one.y, other.y)
            one.parent = other.parent = v
            _score(ring, width, slot, -1)
            _score(ring, width, following, -1)
            count += 1
        _enter(nodes, ring, width, v)
    return count


@kernel(allocates=False)
def _bearing(dx: int, dy: int) -> int:
    """A number that grows anticlockwise along any staircase about the driver."""
    if dx >= 0 and dy > 0:
        return _QUADRANT - dx
    if dx < 0 <= dy:
        return 2 * _QUADRANT - dy
    return 3 * _QUADRANT + dx if dx <= 0 else 4 * _QUADRANT + dy


@kernel(allocates=False)
def _beside(ring: Array, width: int, slot: int, forward: int) -> int:
    """The next slot in use, one way round the ring or the other. Some slot must be in use."""
    place = width + slot
    while place > 1 and (place & 1 == forward or ring[place ^ 1].reach < 0):
        place >>= 1
    place = place ^ 1 if place > 1 else 1
    while place < width:
        place = 2 * place + 1 - forward
        place ^= ring[place].reach < 0
    return place - width


@kernel(allocates=False)
def _score(ring: Array, width: int, slot: int, reach: int) -> None:
    place = width + slot
    ring[place].reach, ring[place].winner = reach, slot
    while place > 1:
        better = ring[place if ring[place].reach > ring[place ^ 1].reach else place ^ 1]
        place >>= 1
        ring[place].reach, ring[place].winner = better.reach, better.winner


@kernel(allocates=False)
def _rescore(nodes: Array, ring: Array, width: int, slot: int) -> None:
    """Enter how far out a slot's subtree can part from the next."""
    root, one, other = nodes[0], nodes[ring[slot].node], nodes[ring[_beside(ring, width, slot, 1)].node]
    reach = abs(median(root.x, one.x, other.x) - root.x) + abs(median(root.y, one.y, other.y) - root.y)
    _score(ring, width, slot, reach if distance(one, other) else 0)


@kernel(allocates=False)
def _enter(nodes: Array, ring: Array, width: int, v: int) -> None:
    """Put a node in the ring. One that has the slot already lies straight behind it."""
    bearing = _bearing(nodes[v].x - nodes[0].x, nodes[v].y - nodes[0].y)
    slot, step = 0, width >> 1
    while step:
        slot += step if ring[slot + step].bearing <= bearing else 0
        step >>= 1
    if ring[width + slot].reach >= 0:
        nodes[ring[slot].node].parent = v
    ring[slot].node, nodes[v].parent = v, 0
    _score(ring, width, slot, 0)
    _rescore(nodes, ring, width, slot)
    _rescore(nodes, ring, width, _beside(ring, width, slot, 0))


@kernel(allocates=False)
def _lay_out_ring(nodes: Array, count: int, ring: Array, pairs: Ints) -> int:
    """Make a slot for each loose node and each half axis, and return the tournament's width."""
    slots, width = 0, 4
    for v in range(1, count + 4):
        if v >= count or nodes[v].parent == NONE:
            axis = (v - count + 1) * _QUADRANT
            pairs[slots, 0] = axis if v >= count else _bearing(nodes[v].x - nodes[0].x, nodes[v].y - nodes[0].y)
            slots += 1
    sort_by_key(pairs, slots)
    while width < slots:
        width *= 2
    for place in range(2 * width):
        ring[place].reach, ring[place].bearing = -1, pairs[place, 0] if place < slots else 5 * _QUADRANT
    return width
