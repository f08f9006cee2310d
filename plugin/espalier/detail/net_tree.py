"""One net's route: mark its region, then join its pins one by one, always the nearest to the tree so far."""

from espalier.core.arrays import Array
from espalier.core.kernel import kernel
from espalier.detail.arrays import IN_REGION, NO_VIA, Access, Node, Piece, Pin, Problem, Work
from espalier.detail.costs import access_cost, distance_to, node_number, route_cost, rule_at, stub_of
from espalier.detail.maze import estimate, offer, search, slot_of, via_side

_JOINED, _FAR = -1, 1 << 40
_SOURCE_PITCHES = 12  # for each g-cell of margin, a path may start this far past 1.5 times the nearest place
_ON_TREE = -1


@kernel(allocates=False)
def connect(problem: Problem, work: Work, net: int) -> int:
    """Route a net into `work.pieces`, and return how many they are, or -1 if a pin cannot be reached."""
    state, task = work.state[0], problem.tasks[net]
    state.net, state.tree, state.pieces = net, 0, 0
    state.visit += 1
    _mark_region(problem, work, net, True)
    distances = work.distances[: task.last_pin - task.first_pin]
    for pin in range(len(distances)):
        distances[pin] = _FAR
    state.target = task.first_pin + task.root % len(distances)
    is_whole, known = True, 0
    for _ in range(len(distances) - 1):
        _choose_target(problem, work, distances, known)
        known = state.pieces
        _set_sources(problem, work, distances)
        _set_goals(problem, work)
        label = search(problem, work)
        if label < 0 or not _trace(problem, work, label):
            is_whole = False
            break
    _mark_region(problem, work, net, False)
    for page in range(1, state.pages + 1):
        work.page_table[work.pages[page]] = 0
    state.pages = 0
    return state.pieces if is_whole else -1


@kernel(allocates=False)
def cost_of(problem: Problem, work: Work, net: int, pieces: Array) -> float:
    work.state[0].net = net
    _mark_region(problem, work, net, True)
    cost = route_cost(problem, work, pieces)
    _mark_region(problem, work, net, False)
    return cost


@kernel(allocates=False)
def _mark_region(problem: Problem, work: Work, net: int, is_on: bool) -> None:
    costs, task = problem.costs[0], problem.tasks[net]
    for guide in range(task.first_guide, task.last_guide):
        metals, left, bottom, right, top = problem.guides[guide]
        for row in range(max(bottom - task.margin, 0), min(top + task.margin + 1, costs.rows)):
            for column in range(max(left - task.margin, 0), min(right + task.margin + 1, costs.columns)):
                cell, is_guide = row * costs.columns + column, left <= column <= right and bottom <= row <= top
                work.cells[cell] = (work.cells[cell] | IN_REGION | metals * is_guide) * is_on


@kernel(allocates=False)
def _choose_target(problem: Problem, work: Work, distances: Array, known: int) -> None:
    """Take the last target and the pieces from `known` on into the tree, and aim at the pin that is then nearest."""
    state = work.state[0]
    first_pin, joined = problem.tasks[state.net].first_pin, problem.pins[state.target]
    distances[state.target - first_pin] = _JOINED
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


@kernel(allocates=False)
def _set_sources(problem: Problem, work: Work, distances: Array) -> None:
    """Start a search from the part of the tree, and those of its pins, that are near the target."""
    state, costs, path = work.state[0], problem.costs[0], work.labels[0]
    task, target = problem.tasks[state.net], problem.pins[state.target]
    near = distances[state.target - task.first_pin] * 3 // 2 + _SOURCE_PITCHES * costs.pitch * task.margin
    state.search += 1
    state.cuts = work.heap.size[0] = 0
    for number in range(state.pieces):
        piece = work.pieces[number]
        if piece.via >= 0 and distance_to(target, piece.x0, piece.y0, piece.x1, piece.y1) <= near:
            work.cuts[state.cuts] = number
            state.cuts += 1
    path.search, path.parent, path.entry, path.run, path.cost = state.search, _ON_TREE, NO_VIA, 0, 0.0
    for slot in work.tree[: state.tree]:
        node = work.nodes[slot]
        if distance_to(target, node.x, node.y, node.x, node.y) <= near:
            plane = problem.grid.planes[node.metal]
            offer(work.labels, work.heap, plane, slot, path, estimate(costs, plane, node, target))
    for number in range(len(distances)):
        pin = problem.pins[task.first_pin + number]
        is_source = distances[number] == _JOINED and (pin.feeds_through or state.tree == 0)
        if is_source and distance_to(target, pin.x0, pin.y0, pin.x1, pin.y1) <= near:
            _start_from(problem, work, pin)


@kernel(allocates=False)
def _start_from(problem: Problem, work: Work, pin: Pin) -> None:
    costs, path, target = problem.costs[0], work.labels[0], problem.pins[work.state[0].target]
    for number in range(pin.first_access, pin.last_access):
        access = problem.accesses[number]
        slot = slot_of(problem.grid, costs, work, access.metal, access.track, access.stop)
        if slot >= 0:
            node, plane = work.nodes[slot], problem.grid.planes[access.metal]
            path.parent, path.cost = -2 - number, access_cost(problem, work, access)
            path.entry, path.origin = via_side(problem.grid, access), access.x if plane.is_horizontal else access.y
            path.run = abs(access.x - node.x) + abs(access.y - node.y)
            offer(work.labels, work.heap, plane, slot, path, estimate(costs, plane, node, target))


@kernel(allocates=False)
def _set_goals(problem: Problem, work: Work) -> None:
    """Give each of the target's nodes its best access. The least cost is taken off, so that A* need not outlast it."""
    state, least = work.state[0], 1e30
    target = problem.pins[state.target]
    for number in range(target.first_access, target.last_access):
        work.access_costs[number - target.first_access] = access_cost(problem, work, problem.accesses[number])
        least = min(least, work.access_costs[number - target.first_access])
    for number in range(target.first_access, target.last_access):
        access, cost = problem.accesses[number], work.access_costs[number - target.first_access] - least
        slot = slot_of(problem.grid, problem.costs[0], work, access.metal, access.track, access.stop)
        node = work.nodes[max(slot, 0)]
        if node.goal_search != state.search or cost < node.goal_cost:
            node.goal_search, node.goal, node.goal_cost = state.search, number, cost


@kernel(allocates=False)
def _trace(problem: Problem, work: Work, label: int) -> bool:
    """Add the path that ends in `label` to the tree. False if there is no room for it."""
    state, node = work.state[0], work.nodes[label >> 1]
    _add_access(problem, work, problem.accesses[node.goal])
    while not 0 < node.in_tree < state.search:
        if state.tree == len(work.tree) or state.pieces + 8 > len(work.pieces):
            return False
        node.in_tree, work.tree[state.tree] = state.search, label >> 1
        state.tree += 1
        label = work.labels[label].parent
        if label < 0:
            _add_access(problem, work, problem.accesses[-2 - label])
            return True
        _add_edge(problem, work, node, work.nodes[label >> 1])
        node = work.nodes[label >> 1]
    return True


@kernel(allocates=False)
def _add_access(problem: Problem, work: Work, access: Access) -> None:
    for leg in range(2):
        stub = stub_of(problem.grid, access, leg)
        if stub[0] < stub[2] or stub[1] < stub[3]:
            _add_piece(problem, work, access.metal, stub).element = access.element
    if access.via >= 0:
        via = _add_piece(problem, work, access.metal, (access.x, access.y, access.x, access.y))
        via.metal, via.via = problem.grid.templates[0, access.via].layer // 2, access.via
        via.hidden, via.element = access.hidden, access.element


@kernel(allocates=False)
def _add_edge(problem: Problem, work: Work, a: Node, b: Node) -> None:
    """Add a via, or a step of wire, which joins the piece before if it continues that."""
    low = a if a.metal < b.metal else b
    piece = _add_piece(problem, work, low.metal, (min(a.x, b.x), min(a.y, b.y), max(a.x, b.x), max(a.y, b.y)))
    if a.metal != b.metal:
        plane = problem.grid.planes[low.metal]
        piece.via, piece.element = plane.via, 2 * node_number(plane, low.track, low.stop) + 1  # type: ignore[assignment]
        return
    last = work.pieces[max(work.state[0].pieces - 2, 0)]
    is_in_line = last.x0 == last.x1 == piece.x0 == piece.x1 or last.y0 == last.y1 == piece.y0 == piece.y1
    is_alike = work.state[0].pieces > 1 and last.element < 0 and last.rule == piece.rule and last.metal == piece.metal
    if is_in_line and is_alike and last.x0 <= a.x <= last.x1 and last.y0 <= a.y <= last.y1:
        last.x0, last.y0 = min(last.x0, piece.x0), min(last.y0, piece.y0)
        last.x1, last.y1 = max(last.x1, piece.x1), max(last.y1, piece.y1)
        work.state[0].pieces -= 1


@kernel(allocates=False)
def _add_piece(problem: Problem, work: Work, metal: int, box: tuple[int, int, int, int]) -> Piece:
    state = work.state[0]
    piece = work.pieces[state.pieces]
    state.pieces += 1
    piece.metal, piece.via, piece.hidden, piece.element = metal, -1, -1, -1
    piece.x0, piece.y0, piece.x1, piece.y1 = box
    piece.rule = rule_at(problem, state.net, (piece.x0 + piece.x1) // 2, (piece.y0 + piece.y1) // 2)
    return piece
