"""Two masks inside the search: the shadows that coloured metal casts, and what a path pays for crossing them.

This is Algorithm 17 of Cho's dissertation, with the colour in the search's state. Each edge of the grid has a bit for
each mask that other nets' metal bars there. A label has the bits that its path has met since its last via, so a stitch
is seen however far apart the two shadows lie. A shadow is looked up in the store once for each net.
"""

from espalier.core.arrays import Array
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import (
    BOTH_MASKS,
    FIXED,
    GOES_ON,
    MASK_SHIFT,
    PAGE_BITS,
    Access,
    Costs,
    Label,
    Node,
    Problem,
    Shape,
    Step,
    Store,
    Work,
)
from espalier.detail.costs import box_of, node_number, rule_at, stub_of
from espalier.detail.store import gaps, place, step_on, walk_under

_HAS_ROOM = 4  # beside a label's barred masks: it has been out of every shadow since, so a stitch would fit
_KNOWN = 4  # beside the barred masks of an edge
_ALONG, _ACROSS, _PAD_UP, _PAD_DOWN = 3, 6, 9, 12  # where those three bits are in `Node.shadows`, after its own two


@subroutine
def mask_of(shape: Shape) -> int:
    """1, 2, or 0 if it has none."""
    return shape.traits >> MASK_SHIFT & BOTH_MASKS


@subroutine
def is_within(a: Shape, b: Shape, spacing: int) -> bool:
    dx, dy = gaps(a, b)
    return max(dx, 0) ** 2 + max(dy, 0) ** 2 < spacing * spacing


@subroutine
def _shadow_on(store: Store, shape: Shape) -> int:
    """The masks that a shape may not take: those of other nets near it, and the one that a pin under it has not."""
    rules, barred = store.rules[shape.layer], 0
    walk = walk_under(store, shape, 0)
    while walk.entry:
        other, walk = store.entries[walk.entry], step_on(store, walk)
        if other.net != shape.net:
            barred |= mask_of(other) * is_within(shape, other, rules.mask_space)
        elif other.traits & FIXED and is_within(shape, other, 1):
            barred |= BOTH_MASKS ^ mask_of(other)
    return barred


@subroutine
def _shadow_at(problem: Problem, work: Work, template: int, box: tuple[int, int, int, int]) -> int:
    x0, y0, x1, y1 = box
    net, probe = work.state[0].net, work.probe[0]
    place(
        probe, problem.grid.templates[rule_at(problem, net, (x0 + x1) // 2, (y0 + y1) // 2), template], x0, y0, x1, y1
    )
    probe.net = net
    return _shadow_on(problem.store, probe)


@subroutine
def _edge_shadow(problem: Problem, work: Work, node: Node, other: Node) -> int:
    """On the metal of `node`: of the wire to its neighbour, or of the pad of the via to it."""
    if not problem.store.rules[2 * node.metal].mask_space:
        return 0
    holder, template = node, node.metal
    if other.metal > node.metal:
        shift, template = _PAD_UP, problem.grid.planes[node.metal].via
    elif other.metal < node.metal:
        shift, template = _PAD_DOWN, problem.grid.planes[other.metal].via + 2
    else:
        shift = _ALONG if node.track == other.track else _ACROSS
        holder = node if node.x + node.y < other.x + other.y else other
    if not holder.shadows >> shift & _KNOWN:
        box = box_of(min(node.x, other.x), min(node.y, other.y), max(node.x, other.x), max(node.y, other.y))
        holder.shadows |= (_KNOWN | _shadow_at(problem, work, template, box)) << shift
    return holder.shadows >> shift & BOTH_MASKS


@subroutine
def _access_shadow(problem: Problem, work: Work, access: Access) -> int:
    """On the metal of its node."""
    barred = 0
    if not problem.store.rules[2 * access.metal].mask_space:
        return barred
    for leg in range(2):
        barred |= _shadow_at(problem, work, access.metal, stub_of(problem.grid, access, leg))
    if access.via >= 0:
        pad = access.via + 2 * (problem.grid.templates[0, access.via].layer < 2 * access.metal)
        barred |= _shadow_at(problem, work, pad, box_of(access.x, access.y, access.x, access.y))
    return barred


@subroutine
def _crossed(costs: Costs, barred: int, shadow: int) -> tuple[float, int]:
    """What a path pays for going on into a shadow, and the masks that are then barred to it."""
    if shadow == 0:
        return 0.0, barred | _HAS_ROOM * (barred > 0)
    if shadow == BOTH_MASKS:
        return costs.uncolourable, barred & BOTH_MASKS
    if (barred | shadow) & BOTH_MASKS != BOTH_MASKS:
        return 0.0, shadow
    return costs.stitch if barred & _HAS_ROOM else costs.uncolourable, shadow


@subroutine
def colour_move(problem: Problem, work: Work, label: Label, path: Label, node: Node, other: Node) -> None:
    """Charge `path`, which is that of `label` and then the edge from `node` to `other`, and set its barred masks."""
    costs = problem.costs[0]
    cost, barred = _crossed(costs, label.barred, _edge_shadow(problem, work, node, other))
    if other.metal != node.metal:
        landing, barred = _crossed(costs, 0, _edge_shadow(problem, work, other, node))
        cost += landing
    elif barred >> (other.track & 1) & 1:
        cost += costs.off_mask * (abs(other.x - node.x) + abs(other.y - node.y))
    path.cost += cost
    path.barred = barred


@subroutine
def colour_start(problem: Problem, work: Work, access: Access, path: Label) -> None:
    cost, path.barred = _crossed(problem.costs[0], 0, _access_shadow(problem, work, access))
    path.cost += cost


@subroutine
def uncolourable_cost(problem: Problem, work: Work, access: int) -> float:
    return _crossed(problem.costs[0], 0, _access_shadow(problem, work, problem.accesses[access]))[0]


@subroutine
def colour_cost_at_goal(problem: Problem, work: Work, node: Node, label: Label) -> float:
    """Beside the `uncolourable_cost` of its access."""
    shadow = node.shadows & BOTH_MASKS
    if node.goal >= 0:
        shadow = _access_shadow(problem, work, problem.accesses[node.goal]) % BOTH_MASKS
    return _crossed(problem.costs[0], label.barred, shadow)[0]


@subroutine
def shade_what_is_kept(problem: Problem, work: Work, head: Array, tail: Array) -> None:
    """Bar from each node that a new path may join the masks that the wire there cannot have."""
    tree = work.trail[: work.state[0].tree]
    for steps in (tree, head, tail):
        for step in steps:
            _node_of(problem, work, step).shadows &= ~BOTH_MASKS
    for steps, way in ((tree, 1), (tree, -1), (tree, 1), (tail, -1), (head, 1)):
        _spread(problem, work, steps, way)


@subroutine
def _node_of(problem: Problem, work: Work, step: Step) -> Node:
    """`sound_ends` has taken every step that is kept into `work`."""
    number = node_number(problem.grid.planes[step.metal], step.track, step.stop)
    return work.nodes[(work.page_table[number >> PAGE_BITS] << PAGE_BITS) + number % (1 << PAGE_BITS)]


@subroutine
def _spread(problem: Problem, work: Work, steps: Array, way: int) -> None:
    """Carry shadows along the wires of a trail, forwards or backwards, as far as the next via."""
    for count in range(len(steps)):
        number = count if way > 0 else len(steps) - 1 - count
        step = steps[number]
        node = _node_of(problem, work, step)
        if count and steps[min(number, number - way)].source == GOES_ON:
            last = _node_of(problem, work, steps[number - way])
            _bar(node, last.shadows & BOTH_MASKS * (last.metal == node.metal))
            _bar(node, _edge_shadow(problem, work, node, last))
        for access in (step.goal, step.source):
            if access >= 0:
                _bar(node, _access_shadow(problem, work, problem.accesses[access]))


@subroutine
def _bar(node: Node, shadow: int) -> None:
    """A shadow that would bar both masks is left out, since that conflict is not the new path's doing."""
    if (node.shadows | shadow) & BOTH_MASKS != BOTH_MASKS:
        node.shadows |= shadow
