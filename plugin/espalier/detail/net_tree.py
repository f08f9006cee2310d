"""One net's route: mark its region, then join its pins one by one, always the nearest to the tree so far.

A repair joins them in the old order instead, each by its old path. Only the part of a path that is near a marker, or
that has lost the tree, is searched for again.
"""

from espalier.core.arrays import Array
from espalier.core.inline import inline
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import BOTH_MASKS, GOES_ON, IN_REGION, NO_VIA, ON_TREE, Pin, Problem, Work
from espalier.detail.costs import access_cost, distance_to, route_cost
from espalier.detail.mask_shadows import colour_start, shade_what_is_kept, uncolourable_cost
from espalier.detail.maze import estimate, offer, search, slot_of, via_side
from espalier.detail.trail import add_path, slot_at, sound_ends

_JOINED, _FAR = -1, 1 << 40
_SOURCE_PITCHES = 12  # for each g-cell of margin, a path may start this far past 1.5 times the nearest place


@subroutine
def connect(problem: Problem, work: Work, net: int, old: Array, markers: Array) -> int:
    """Route a net into `work.pieces`, and return how many they are, or -1 if a pin cannot be reached.

    `old` is the trail to repair at `markers`, or is empty.
    """
    state, task = work.state[0], problem.tasks[net]
    state.net, state.tree, state.pieces = net, 0, 0
    state.visit += 1
    _mark_region(problem, work, net, True)
    distances = work.distances[: task.last_pin - task.first_pin]
    for pin in range(len(distances)):
        distances[pin] = _FAR
    path, rest = _first_path(old)
    state.target = problem.accesses[path[-1].source].pin if len(old) else task.first_pin + task.root % len(distances)
    is_whole, known = True, 0
    for _ in range(len(distances) - 1):
        distances[state.target - task.first_pin] = _JOINED
        head = tail = end = 0
        if len(old):
            state.target = problem.accesses[path[0].goal].pin
            head, tail, end = sound_ends(problem, work, path, markers)
        else:
            _choose_target(problem, work, distances, known)
        known = state.pieces
        if not _join(problem, work, distances, path[:head], path[tail:end], head >= max(end, 1)):
            is_whole = False
            break
        path, rest = _first_path(rest)
    _mark_region(problem, work, net, False)
    for page in range(1, state.pages + 1):
        work.page_table[work.pages[page]] = 0
    state.pages = 0
    return state.pieces if is_whole else -1


@subroutine
def _first_path(trail: Array) -> tuple[Array, Array]:
    end = 0
    while end < len(trail) and trail[end].source == GOES_ON:
        end += 1
    return trail[: end + 1], trail[end + 1 :]


@inline
def _join(problem: Problem, work: Work, distances: Array, head: Array, tail: Array, is_sound: bool) -> bool:
    """Join the target to the tree, with what is kept of its old path at each end."""
    work.state[0].search += 1
    label = -1
    if not is_sound:
        _set_aim(problem, work, head)
        if problem.costs[0].stitch:
            shade_what_is_kept(problem, work, head, tail)
        _set_sources(problem, work, distances, tail)
        if not len(head):
            _set_goals(problem, work)
        label = search(problem, work)
    return (is_sound or label >= 0) and add_path(problem, work, head, label, tail)


@inline
def cost_saved(problem: Problem, work: Work, net: int, old: Array, new: Array) -> float:
    """By the `new` pieces of the net that was last connected."""
    _mark_region(problem, work, net, True)
    saved = route_cost(problem, work, old) - route_cost(problem, work, new)
    _mark_region(problem, work, net, False)
    return saved


@subroutine
def _mark_region(problem: Problem, work: Work, net: int, is_on: bool) -> None:
    costs, task = problem.costs[0], problem.tasks[net]
    for guide in range(task.first_guide, task.last_guide):
        metals, left, bottom, right, top = problem.guides[guide]
        for row in range(max(bottom - task.margin, 0), min(top + task.margin + 1, costs.rows)):
            for column in range(max(left - task.margin, 0), min(right + task.margin + 1, costs.columns)):
                cell, is_guide = row * costs.columns + column, left <= column <= right and bottom <= row <= top
                work.cells[cell] = (work.cells[cell] | IN_REGION | metals * is_guide) * is_on


@inline
def _choose_target(problem: Problem, work: Work, distances: Array, known: int) -> None:
    """Take the last target and the pieces from `known` on into the tree, and aim at the pin that is then nearest."""
    state = work.state[0]
    first_pin, joined = problem.tasks[state.net].first_pin, problem.pins[state.target]
    least = _FAR + 1
    for number in range(len(distances)):
        if distances[number] == _JOINED:
            continue
        pin = problem.pins[first_pin + number]
        if joined.feeds_through or state.tree == 0:
            distances[number] = min(distances[number], distance_to(pin, joined.x0, joined.y0, joined.x1, joined.y1))
        for piece in work.pieces[known : state.pieces]:
            distances[number] = min(distances[number], distance_to(pin, piece.x0, piece.y0, piece.x1, piece.y1))
        if distances[number] < least:
            least, state.target = distances[number], first_pin + number


@inline
def _set_aim(problem: Problem, work: Work, head: Array) -> None:
    """Aim at the target, or at the loose end of `head`, any node of which is then a goal."""
    work.aim[0] = problem.pins[work.state[0].target]
    aim = work.aim[0]
    for step in head:
        node = work.nodes[slot_at(problem, work, step)]
        node.goal_search, node.goal = work.state[0].search, -1
        aim.x0, aim.y0, aim.x1, aim.y1, aim.lowest, aim.highest = node.x, node.y, node.x, node.y, node.metal, node.metal


@inline
def _set_sources(problem: Problem, work: Work, distances: Array, tail: Array) -> None:
    """Start a search from those parts of the tree, of its pins and of `tail` that are near the aim."""
    state, costs, aim, path = work.state[0], problem.costs[0], work.aim[0], work.labels[0]
    task, count = problem.tasks[state.net], min(state.tree + len(tail), len(work.tree))
    for number in range(state.tree, count):
        work.tree[number] = slot_at(problem, work, tail[number - state.tree])
    near = _least_distance(problem, work, distances, count) * 3 // 2 + _SOURCE_PITCHES * costs.pitch * task.margin
    state.cuts = work.heap.size[0] = 0
    for number in range(state.pieces):
        piece = work.pieces[number]
        if piece.via >= 0 and distance_to(aim, piece.x0, piece.y0, piece.x1, piece.y1) <= near:
            work.cuts[state.cuts] = number
            state.cuts += 1
    path.search, path.parent, path.entry, path.run, path.cost, path.tried = state.search, ON_TREE, NO_VIA, 0, 0.0, 0
    for slot in work.tree[:count]:
        node = work.nodes[slot]
        if distance_to(aim, node.x, node.y, node.x, node.y) <= near:
            plane, path.barred = problem.grid.planes[node.metal], node.shadows & BOTH_MASKS
            offer(work.labels, work.heap, plane, slot, path, estimate(costs, plane, node.metal, node.x, node.y, aim))
    for number in range(len(distances)):
        pin = problem.pins[task.first_pin + number]
        is_source = distances[number] == _JOINED and (pin.feeds_through or state.tree == 0)
        if is_source and distance_to(aim, pin.x0, pin.y0, pin.x1, pin.y1) <= near:
            _start_from(problem, work, pin)


@inline
def _least_distance(problem: Problem, work: Work, distances: Array, count: int) -> int:
    """From the aim to the first `count` nodes of the tree, or to a pin that a path may start from."""
    state, aim, least = work.state[0], work.aim[0], _FAR
    for slot in work.tree[:count]:
        node = work.nodes[slot]
        least = min(least, distance_to(aim, node.x, node.y, node.x, node.y))
    for number in range(len(distances)):
        pin = problem.pins[problem.tasks[state.net].first_pin + number]
        if distances[number] == _JOINED and (pin.feeds_through or state.tree == 0):
            least = min(least, distance_to(aim, pin.x0, pin.y0, pin.x1, pin.y1))
    return least


@inline
def _start_from(problem: Problem, work: Work, pin: Pin) -> None:
    costs, path, aim = problem.costs[0], work.labels[0], work.aim[0]
    for number in range(pin.first_access, pin.last_access):
        access = problem.accesses[number]
        slot = slot_of(problem.grid, costs, work, access.metal, access.track, access.stop)
        if slot >= 0:
            node, plane = work.nodes[slot], problem.grid.planes[access.metal]
            path.parent, path.cost = -2 - number, access_cost(problem, work, access)
            path.entry, path.origin = via_side(problem.grid, access), access.x if plane.is_horizontal else access.y
            path.run = abs(access.x - node.x) + abs(access.y - node.y)
            if costs.stitch:
                colour_start(problem, work, access, path)
            offer(work.labels, work.heap, plane, slot, path, estimate(costs, plane, node.metal, node.x, node.y, aim))


@inline
def _set_goals(problem: Problem, work: Work) -> None:
    """Give each of the target's nodes its best access. The least cost is taken off, so that A* need not outlast it."""
    state, least = work.state[0], 1e30
    target = problem.pins[state.target]
    for number in range(target.first_access, target.last_access):
        work.access_costs[number - target.first_access] = access_cost(problem, work, problem.accesses[number])
        if problem.costs[0].stitch:
            work.access_costs[number - target.first_access] += uncolourable_cost(problem, work, number)
        least = min(least, work.access_costs[number - target.first_access])
    for number in range(target.first_access, target.last_access):
        access, cost = problem.accesses[number], work.access_costs[number - target.first_access] - least
        slot = slot_of(problem.grid, problem.costs[0], work, access.metal, access.track, access.stop)
        node = work.nodes[max(slot, 0)]
        if node.goal_search != state.search or cost < node.goal_cost:
            node.goal_search, node.goal, node.goal_cost = state.search, number, cost
