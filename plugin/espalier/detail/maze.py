"""A* from a net's tree to one more pin, with minimum area inside the search.

This is Algorithm 5.1 of Chen's thesis, "VLSI Routing: Seeing Nano Tree in Giga Forest". A path that leaves a metal too
soon pays to lengthen its last wire, or for a conflict if there is no room. Chen prunes by an upper bound, which can
lose the best path. Here a node keeps the best path that has its area and the best that does not, and no path turns
back. A conflict beside the target would make A* flood the region first, so when a search stalls, the paths that lag far
behind the foremost are put off. That and a weighted estimate give up the guarantee of the least cost. An edge is
priced only once the search has come up to the least that it could cost, which for most edges is never. With n nodes
reached, a search costs O(n log n).
"""

from espalier.core.arrays import Array
from espalier.core.heap import Heap, pop, push
from espalier.core.inline import inline
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import (
    ABOVE,
    BELOW,
    IN_REGION,
    NO_VIA,
    ON_TREE,
    PAGE_BITS,
    Access,
    Costs,
    Grid,
    Label,
    Node,
    Pin,
    Plane,
    Problem,
    Work,
)
from espalier.detail.costs import area_cost, cell_at, distance_to, edge_cost, is_near_own_cut, node_number, position_of
from espalier.detail.litho_costs import is_weak, litho_goal_cost, litho_move_cost
from espalier.detail.mask_shadows import colour_cost_at_goal, colour_move

_ALONG, _ACROSS, _VIA = 0, 1, 2  # a move is twice one of these, plus 1 if it goes back or down
_RUN_ON = 6  # the first of two more moves, for lithography
_PAGE_MASK = (1 << PAGE_BITS) - 1
_NO_PATH = 1e30
_AGAIN = 1  # an item of the heap is twice a label, plus this if it is there for the moves that it has left


@inline
def slot_of(grid: Grid, costs: Costs, work: Work, metal: int, track: int, stop: int) -> int:
    """Where a node is kept in `work`, which takes it in if it is new. -1 if there is no more room."""
    state, plane = work.state[0], grid.planes[metal]
    number = node_number(plane, track, stop)
    if not work.page_table[number >> PAGE_BITS]:
        if state.pages + 1 == len(work.pages):
            return -1
        state.pages += 1
        work.pages[state.pages], work.page_table[number >> PAGE_BITS] = number >> PAGE_BITS, state.pages
    slot = (work.page_table[number >> PAGE_BITS] << PAGE_BITS) + (number & _PAGE_MASK)
    node = work.nodes[slot]
    if node.visit != state.visit:
        node.visit, node.metal, node.track, node.stop, node.in_tree = state.visit, metal, track, stop, 0
        node.x, node.y = position_of(grid, metal, track, stop)
        node.in_region = work.cells[cell_at(costs, node.x, node.y)] & IN_REGION > 0
        node.shadows = 0
        work.edge_costs[slot, _ALONG] = work.edge_costs[slot, _ACROSS] = work.edge_costs[slot, _VIA] = -1
    return slot


@inline
def _neighbour(planes: Array, lines: Array, node: Node, move: int) -> tuple[int, int, int]:
    """The metal, track and stop that a move leads to. The track or the stop is -1 if there is no such edge."""
    plane, step = planes[node.metal], -1 if move & 1 else 1
    if move >> 1 == _ALONG:
        is_edge = plane.has_wires and 0 <= node.stop + step < plane.stop_count
        return node.metal, node.track if is_edge else -1, node.stop + step
    if move >> 1 == _ACROSS:
        is_edge = plane.has_jogs and node.track + step < plane.track_count
        return node.metal, node.track + step if is_edge else -1, node.stop
    track, stop = lines[plane.tracks + node.track], lines[plane.stops + node.stop]
    return (node.metal + 1, stop.above, track.above) if step > 0 else (node.metal - 1, stop.below, track.below)


@inline
def estimate(costs: Costs, plane: Plane, metal: int, x: int, y: int, aim: Pin) -> float:
    """A lower bound on the cost from a node to those that are aimed at, times the greed."""
    vias = max(aim.lowest - metal, metal - aim.highest, 0) * costs.via
    if vias == 0:
        low, high, here = (aim.y0, aim.y1, y) if plane.is_horizontal else (aim.x0, aim.x1, x)
        vias = min(max(low - here, here - high, 0) * costs.wrong_way, 2 * costs.via) * (aim.lowest == aim.highest)
    return costs.greed * (distance_to(aim, x, y, x, y) + vias)


@subroutine
def _lack(plane: Plane, side: int) -> int:
    """The wire that the pad of a via to this side needs. A pin or the tree has its area already."""
    if side == NO_VIA:
        return 0
    return plane.lack_below if side == BELOW else plane.lack_above


@inline
def offer(labels: Array, heap: Heap, plane: Plane, slot: int, path: Label, still_to_go: float) -> None:
    """Keep `path` to the node at `slot`, unless one is known that is as cheap, with as much area and its masks."""
    number = 2 * slot + (path.run < _lack(plane, path.entry) or path.barred & 2 > 0 or is_weak(plane, path))
    for rival in (labels[number if labels[2 * slot].barred else 2 * slot], labels[number]):
        if rival.search == path.search and rival.cost <= path.cost:
            return
    is_settled = labels[number].search == path.search and labels[number].is_settled
    if not is_settled and heap.size[0] < len(heap.keys):
        labels[number] = path
        push(heap, path.cost + still_to_go, 2 * number)


@subroutine
def via_side(grid: Grid, access: Access) -> int:
    """The side of its node that an access's via is on."""
    if access.via < 0:
        return NO_VIA
    return BELOW if grid.templates[0, access.via].layer < 2 * access.metal else ABOVE


@subroutine
def _leaving_cost(problem: Problem, work: Work, node: Node, label: Label, side: int, run: int) -> float:
    """What a path pays for taking a via to `side` after only `run` on its metal."""
    planes, cost = problem.grid.planes, 0.0
    if side == label.entry != NO_VIA and run < planes[node.metal - (side == BELOW)].cut_pitch:
        cost += problem.costs[0].conflict
    lack = min(_lack(planes[node.metal], label.entry), _lack(planes[node.metal], side)) - run
    if lack > 0:
        cost += area_cost(problem, work, node, label, lack)
    return cost


@inline
def _expand(problem: Problem, work: Work, number: int, bound: float) -> float:
    """Offer each move from label `number` that might cost up to `bound`. Returns the least of the others."""
    grid, costs = problem.grid, problem.costs[0]
    label, node, rest = work.labels[number], work.nodes[number >> 1], _NO_PATH
    for move in range(6):
        if label.tried >> move & 1:
            continue
        metal, track, stop = _neighbour(grid.planes, grid.lines, node, move)
        if min(track, stop) < 0 or metal > problem.tasks[work.state[0].net].top:
            continue
        x, y = position_of(grid, metal, track, stop)
        rate = 1 + costs.wrong_way * (move >> 1 == _ACROSS)
        least = label.cost + (costs.via if move >> 1 == _VIA else rate * (abs(x - node.x) + abs(y - node.y)))
        still_to_go = estimate(costs, grid.planes[metal], metal, x, y, work.aim[0])
        if least + still_to_go > bound:
            rest = min(rest, least + still_to_go)
            continue
        label.tried |= 1 << move
        slot = slot_of(grid, costs, work, metal, track, stop)
        if slot < 0 or not work.nodes[slot].in_region:
            continue
        rival = work.labels[2 * slot]
        if rival.search != label.search or rival.barred or not (rival.is_settled or rival.cost <= least):
            offer(
                work.labels, work.heap, grid.planes[metal], slot, _moved(problem, work, number, move, slot), still_to_go
            )
    if grid.planes[node.metal].least_run and number & 1 and (label.run == 0 or label.parent < ON_TREE):
        rest = min(rest, _run_on(problem, work, number, bound))
    return rest


@subroutine
def _run_on(problem: Problem, work: Work, number: int, bound: float) -> float:
    """The same for two long moves from a via, each far enough along the track to print well.

    Step by step, such a path would lose each node to one that had come there by a via of its own.
    """
    grid, costs, label, node = problem.grid, problem.costs[0], work.labels[number], work.nodes[number >> 1]
    plane, path, rest = grid.planes[node.metal], work.labels[0], _NO_PATH
    for back in range(2 if plane.has_wires else 0):
        way, stop = 1 - 2 * back, node.stop + 1 - 2 * back
        while (
            0 <= stop < plane.stop_count
            and way * (grid.lines[plane.stops + stop].position - label.origin) < plane.least_run
        ):
            stop += way
        if label.tried >> (_RUN_ON + back) & 1 or not 0 <= stop < plane.stop_count:
            continue
        x, y = position_of(grid, node.metal, node.track, stop)
        length, still_to_go = abs(x - node.x) + abs(y - node.y), estimate(costs, plane, node.metal, x, y, work.aim[0])
        if label.cost + length + still_to_go > bound:
            rest = min(rest, label.cost + length + still_to_go)
            continue
        label.tried |= 1 << (_RUN_ON + back)
        slot, cost = number >> 1, label.cost + litho_move_cost(problem, work, node, label, _ALONG, length)
        while slot >= 0 and work.nodes[slot].stop != stop:
            last, slot = slot, slot_of(grid, costs, work, node.metal, node.track, work.nodes[slot].stop + way)
            if slot >= 0:
                cost += _edge_cost(problem, work, last, slot, back)
        if slot >= 0 and work.nodes[slot].in_region:
            path.search, path.parent, path.cost, path.tried = label.search, number, cost, 1 << (back ^ 1)
            path.entry, path.origin, path.run = label.entry, label.origin, label.run + length
            offer(work.labels, work.heap, plane, slot, path, still_to_go)
    return rest


@inline
def _edge_cost(problem: Problem, work: Work, start: int, end: int, move: int) -> float:
    """Between the nodes at two slots, worked out once for a net."""
    low, high = (end, start) if move & 1 else (start, end)
    if work.edge_costs[low, move >> 1] < 0:
        work.edge_costs[low, move >> 1] = edge_cost(problem, work, work.nodes[low], work.nodes[high])
    return work.edge_costs[low, move >> 1]


@inline
def _moved(problem: Problem, work: Work, number: int, move: int, slot: int) -> Label:
    """The path of label `number`, and then a move to the node at `slot`."""
    planes, label, path = problem.grid.planes, work.labels[number], work.labels[0]
    node, other = work.nodes[number >> 1], work.nodes[slot]
    path.search, path.parent = label.search, number
    path.cost = label.cost + _edge_cost(problem, work, number >> 1, slot, move)
    path.entry, path.origin, path.tried = label.entry, label.origin, 1 << (move ^ 1)
    path.run = label.run + abs(other.x - node.x) + abs(other.y - node.y)
    if problem.costs[0].stitch:
        colour_move(problem, work, label, path, node, other)
    if planes[node.metal].litho_step:
        path.cost += litho_move_cost(problem, work, node, label, move >> 1, path.run - label.run)
    if move >> 1 == _VIA:
        side, lower = BELOW if move & 1 else ABOVE, min(other.metal, node.metal)
        if number & 1 or side == label.entry:
            path.cost += _leaving_cost(problem, work, node, label, side, label.run)
        if is_near_own_cut(work.pieces, work.cuts[: work.state[0].cuts], lower, planes[lower], node.x, node.y):
            path.cost += problem.costs[0].conflict
        path.entry, path.origin, path.run = -side, node.x if planes[other.metal].is_horizontal else node.y, 0
    return path


@inline
def _cost_at_goal(problem: Problem, work: Work, node: Node, label: Label) -> float:
    if node.goal < 0:
        return label.cost
    access = problem.accesses[node.goal]
    run = label.run + abs(access.x - node.x) + abs(access.y - node.y)
    leaving = _leaving_cost(problem, work, node, label, via_side(problem.grid, access), run)
    if problem.grid.planes[node.metal].litho_step:
        leaving += litho_goal_cost(problem, work, node, label, access)
    return label.cost + node.goal_cost + leaving  # type: ignore[return-value]


@subroutine
def search(problem: Problem, work: Work) -> int:
    """Search on from the paths on offer. Returns the label of the best one into a goal, or -1."""
    state, costs, heap = work.state[0], problem.costs[0], work.heap
    best, least, closest, stalled = -1, _NO_PATH, _NO_PATH, 0
    while heap.size[0] > 0 and (costs.most_stalled == 0 or stalled <= costs.most_stalled):
        bound, item = pop(heap)
        if bound >= least:
            break
        number, is_again = item >> 1, item & _AGAIN
        label, node = work.labels[number], work.nodes[number >> 1]
        if label.is_settled and not is_again:
            continue
        distance = distance_to(work.aim[0], node.x, node.y, node.x, node.y)
        closest, stalled = min(closest, distance), (stalled + 1 - is_again) * (distance >= closest)
        lag = distance - closest - costs.window * problem.tasks[state.net].margin
        if stalled > costs.patience and lag > 0 and not label.is_put_off:
            label.is_put_off = 1
            push(heap, bound + costs.lag * lag, item)
            continue
        if not is_again:
            label.is_settled = 1
            state.settled += 1
        if node.goal_search == state.search and not is_again:
            cost = _cost_at_goal(problem, work, node, label)
            if costs.stitch:
                cost += colour_cost_at_goal(problem, work, node, label)
            if cost < least:
                best, least = number, cost
        slack = costs.via if is_again else costs.pitch
        rest = _expand(problem, work, number, bound + slack)
        if rest < least and heap.size[0] < len(heap.keys):
            push(heap, rest, 2 * number + _AGAIN)
    return best
