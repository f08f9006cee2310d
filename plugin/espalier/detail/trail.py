"""A net's trail of nodes: adding a path to it, with its pieces, and what can be kept of an old one."""

from espalier.core.arrays import Array
from espalier.core.inline import inline
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import GOES_ON, ON_TREE, Access, Node, Piece, Problem, Step, Task, Work
from espalier.detail.costs import box_of, node_number, position_of, rule_at, stub_of
from espalier.detail.maze import slot_of

_MOST_FOR_A_PATH = 6  # pieces, beside one for each step


@inline
def slot_at(problem: Problem, work: Work, step: Step) -> int:
    return max(slot_of(problem.grid, problem.costs[0], work, step.metal, step.track, step.stop), 0)


@subroutine
def sound_ends(problem: Problem, work: Work, path: Array, markers: Array) -> tuple[int, int, int]:
    """What is kept of an old path: its steps before the first number, and those from the second up to the third.

    The third is where it now meets the tree. If the first is that too, the path is sound. If the tree has moved away,
    its end is at fault.
    """
    task, end, is_attached = problem.tasks[work.state[0].net], len(path), path[-1].source != ON_TREE
    first_fault, last_fault = end, -1
    for number in range(len(path)):
        if _is_at_fault(problem, task, path, number, markers):
            first_fault, last_fault = min(first_fault, number), number
        if work.nodes[slot_at(problem, work, path[number])].in_tree:
            end, is_attached = number + 1, True
            break
    if last_fault < 0 and is_attached:
        return end, end, end
    # Taking up as much of a path that is only loose would loosen the next, and so on through the net.
    rip = task.rip if last_fault >= 0 else task.blur
    head = _walk(problem, path[:end], min(first_fault, end - 1), -1, rip) + 1
    return head, _walk(problem, path[:end], last_fault, 1, rip) if is_attached else end, end


@inline
def _is_at_fault(problem: Problem, task: Task, path: Array, number: int, markers: Array) -> bool:
    """Whether a marker is near a step, the edge to the next, or its access."""
    step, following = path[number], path[min(number + 1, len(path) - 1)]
    x0, y0 = position_of(problem.grid, step.metal, step.track, step.stop)
    x1, y1 = position_of(problem.grid, following.metal, following.track, following.stop)
    layers, blur = 1, task.blur + problem.store.rules[2 * step.metal].width
    if number == 0 or step.source >= 0:
        layers, blur = 2, blur + 2 * problem.store.rules[2 * step.metal].pitch
    left, bottom, right, top = min(x0, x1) - blur, min(y0, y1) - blur, max(x0, x1) + blur, max(y0, y1) + blur
    for marker in markers:
        is_near = marker.x0 <= right and left <= marker.x1 and marker.y0 <= top and bottom <= marker.y1
        if is_near and abs(marker.layer - 2 * step.metal) <= layers:
            return True
    return False


@inline
def _walk(problem: Problem, path: Array, number: int, way: int, length: int) -> int:
    """The first step from `number` that is over `length` away, or one past the path."""
    x, y = position_of(problem.grid, path[number].metal, path[number].track, path[number].stop)
    while 0 <= number < len(path):
        far_x, far_y = position_of(problem.grid, path[number].metal, path[number].track, path[number].stop)
        if abs(far_x - x) + abs(far_y - y) > length:
            break
        number += way
    return number


@subroutine
def add_path(problem: Problem, work: Work, head: Array, label: int, tail: Array) -> bool:
    """Join the target to the tree: by steps of `head`, the path that ends in `label` if any, and steps of `tail`.

    False if there is no room for that.
    """
    state, start = work.state[0], work.state[0].tree
    goal = head[0].goal if len(head) else work.nodes[label >> 1].goal
    source, is_done = head[-1].source if label < 0 else ON_TREE, False
    for step in head:
        slot = slot_at(problem, work, step)
        if slot == label >> 1:
            break
        is_done = _add_step(work, slot)
    while label >= 0 and not is_done:
        is_done = _add_step(work, label >> 1)
        node, label = work.nodes[label >> 1], work.labels[label].parent
        if label >= 0 and not is_done and problem.grid.planes[node.metal].least_run:
            is_done = _add_steps_between(problem, work, node, work.nodes[label >> 1])
    if label < ON_TREE and not is_done:
        source = -2 - label
    elif len(tail) and not is_done:
        source, joint, is_past = tail[-1].source, work.tree[state.tree - 1], False
        for step in tail:
            slot = slot_at(problem, work, step)
            if is_past:
                is_done = _add_step(work, slot)
            is_past |= slot == joint
    if state.tree == len(work.tree) or state.pieces + state.tree - start + _MOST_FOR_A_PATH > len(work.pieces):
        return False
    work.trail[start].goal, work.trail[state.tree - 1].source = goal, ON_TREE if is_done else source
    _add_pieces(problem, work, start)
    return True


@subroutine
def _add_steps_between(problem: Problem, work: Work, node: Node, other: Node) -> bool:
    """The nodes that a long move has passed over. Returns whether the tree is reached."""
    if node.metal == other.metal and node.stop != other.stop:
        way = 1 if other.stop > node.stop else -1
        for stop in range(node.stop + way, other.stop, way):
            if _add_step(work, slot_of(problem.grid, problem.costs[0], work, node.metal, node.track, stop)):
                return True
    return False


@inline
def _add_step(work: Work, slot: int) -> bool:
    """Returns whether the tree is reached. A path that comes back to one of its own nodes loses the loop."""
    state, node = work.state[0], work.nodes[slot]
    if node.in_tree == state.search:
        while work.tree[state.tree - 1] != slot:
            state.tree -= 1
            work.nodes[work.tree[state.tree]].in_tree = 0
        return False
    if state.tree == len(work.tree):
        return True
    step, work.tree[state.tree] = work.trail[state.tree], slot
    step.metal, step.track, step.stop, step.goal, step.source = node.metal, node.track, node.stop, -1, GOES_ON
    state.tree += 1
    if node.in_tree:
        return True
    node.in_tree = state.search
    return False


@inline
def _add_pieces(problem: Problem, work: Work, start: int) -> None:
    """The wires and vias of the trail from `start` on."""
    end = work.state[0].tree
    _add_access(problem, work, problem.accesses[work.trail[start].goal])
    for number in range(start + 1, end):
        _add_edge(problem, work, work.nodes[work.tree[number - 1]], work.nodes[work.tree[number]])
    if work.trail[end - 1].source >= 0:
        _add_access(problem, work, problem.accesses[work.trail[end - 1].source])


@subroutine
def _add_access(problem: Problem, work: Work, access: Access) -> None:
    for leg in range(2):
        stub = stub_of(problem.grid, access, leg)
        if stub[0] < stub[2] or stub[1] < stub[3]:
            _add_piece(problem, work, access.metal, stub).element = access.element
    if access.via >= 0:
        via = _add_piece(problem, work, access.metal, box_of(access.x, access.y, access.x, access.y))
        via.metal, via.via = problem.grid.templates[0, access.via].layer // 2, access.via
        via.hidden, via.element = access.hidden, access.element


@subroutine
def _add_edge(problem: Problem, work: Work, a: Node, b: Node) -> None:
    """Add a via, or a step of wire, which joins the piece before if it continues that."""
    low = a if a.metal < b.metal else b
    piece = _add_piece(problem, work, low.metal, box_of(min(a.x, b.x), min(a.y, b.y), max(a.x, b.x), max(a.y, b.y)))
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


@subroutine
def _add_piece(problem: Problem, work: Work, metal: int, box: tuple[int, int, int, int]) -> Piece:
    state = work.state[0]
    piece = work.pieces[state.pieces]
    state.pieces += 1
    piece.metal, piece.via, piece.hidden, piece.element = metal, -1, -1, -1
    piece.x0, piece.y0, piece.x1, piece.y1 = box
    piece.rule = rule_at(problem, state.net, (piece.x0 + piece.x1) // 2, (piece.y0 + piece.y1) // 2)
    return piece
