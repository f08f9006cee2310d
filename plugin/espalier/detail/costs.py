"""What each edge of the grid costs a net: length, vias, leaving its guides, coupling, conflicts and history.

A further cost of a wire or a via belongs in `wire_cost` or `via_cost`. One that depends on nearby metal belongs in
`store.survey`, as coupling does: a shape is found from as far away as its `reach`.
"""

from espalier.core.arrays import Array
from espalier.core.inline import inline
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import (
    BOTTOM,
    LEFT,
    RIGHT,
    RUNS_X,
    RUNS_Y,
    TOP,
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
from espalier.detail.store import place, survey


@subroutine
def cell_at(costs: Costs, x: int, y: int) -> int:
    """The nearest g-cell, since a pin may stand out of the die."""
    row = min(max((y - costs.bottom) // costs.cell_height, 0), costs.rows - 1)
    return row * costs.columns + min(max((x - costs.left) // costs.cell_width, 0), costs.columns - 1)


@subroutine
def node_number(plane: Plane, track: int, stop: int) -> int:
    return plane.first_node + track * plane.stop_count + stop  # type: ignore[return-value]


@inline
def position_of(grid: Grid, metal: int, track: int, stop: int) -> tuple[int, int]:
    plane = grid.planes[metal]
    across, along = grid.lines[plane.tracks + track].position, grid.lines[plane.stops + stop].position
    return (along, across) if plane.is_horizontal else (across, along)


@subroutine
def distance_to(pin: Pin, x0: int, y0: int, x1: int, y1: int) -> int:
    """From a box to a pin's accesses."""
    return max(pin.x0 - x1, x0 - pin.x1, 0) + max(pin.y0 - y1, y0 - pin.y1, 0)


@subroutine
def box_of(x0: int, y0: int, x1: int, y1: int) -> tuple[int, int, int, int]:
    """Its integers all have 64 bits, so that what takes a box is compiled only once."""
    return x0, y0, x1, y1


@inline
def rule_at(problem: Problem, net: int, x: int, y: int) -> int:
    """A net's wire rule at a point. Near a pin it is the default, since cells leave no room for more."""
    task = problem.tasks[net]
    if task.rule:
        for pin in range(task.first_pin, task.last_pin):
            if distance_to(problem.pins[pin], x, y, x, y) <= problem.costs[0].taper:
                return 0
    return task.rule


@subroutine
def wire_cost(problem: Problem, work: Work, metal: int, box: tuple[int, int, int, int]) -> float:
    """A short wire, from the lower left of `box` to its upper right."""
    x0, y0, x1, y1 = box
    costs, net, probe = problem.costs[0], work.state[0].net, work.probe[0]
    task, x, y = problem.tasks[net], (x0 + x1) // 2, (y0 + y1) // 2
    place(probe, problem.grid.templates[rule_at(problem, net, x, y) if task.rule else 0, metal], x0, y0, x1, y1)
    probe.net, probe.criticality = net, task.criticality
    probe.traits |= RUNS_X if y0 == y1 else RUNS_Y
    if task.criticality:
        probe.reach = max(probe.reach, problem.store.rules[2 * metal].pitch)
    severity, coupling = survey(problem.store, probe)
    rate = 1 + costs.coupling * coupling / 100
    if (y0 == y1) != problem.grid.planes[metal].is_horizontal:
        rate += costs.wrong_way
    if not work.cells[cell_at(costs, x, y)] >> metal & 1:
        rate += task.off_guide
    return rate * (x1 - x0 + y1 - y0) + costs.conflict * severity


@subroutine
def via_cost(problem: Problem, work: Work, via: int, hidden: int, x: int, y: int) -> float:
    """A via, of which the part `hidden` adds no metal."""
    costs, net, probe = problem.costs[0], work.state[0].net, work.probe[0]
    templates = problem.grid.templates[rule_at(problem, net, x, y) if problem.tasks[net].rule else 0]
    severity = 0.0
    for part in range(3):
        if part != hidden:
            place(probe, templates[via + part], x, y, x, y)
            probe.net = net
            severity += survey(problem.store, probe)[0]
    is_guided = work.cells[cell_at(costs, x, y)] >> (templates[via].layer // 2) & 3
    return costs.via + costs.conflict * severity + (0.0 if is_guided else costs.off_guide_via)


@inline
def edge_cost(problem: Problem, work: Work, low: Node, high: Node) -> float:
    """The edge between two neighbours, with its history."""
    plane, weight = problem.grid.planes[low.metal], problem.costs[0].history
    element = 2 * node_number(plane, low.track, low.stop)
    if low.metal != high.metal:
        return via_cost(problem, work, plane.via, -1, low.x, low.y) + weight * problem.history[element + 1]
    history = max(problem.history[element], problem.history[2 * node_number(plane, high.track, high.stop)])
    return wire_cost(problem, work, low.metal, box_of(low.x, low.y, high.x, high.y)) + weight * history


@subroutine
def stub_of(grid: Grid, access: Access, leg: int) -> tuple[int, int, int, int]:
    """Leg 0 of an access's stub runs along the node's track, and leg 1 from there across to the pin."""
    plane = grid.planes[access.metal]
    track, stop = grid.lines[plane.tracks + access.track].position, grid.lines[plane.stops + access.stop].position
    bend_x, bend_y = (access.x, track) if plane.is_horizontal else (track, access.y)
    x, y = (stop, track) if plane.is_horizontal else (track, stop)
    if leg:
        x, y = access.x, access.y
    return box_of(min(x, bend_x), min(y, bend_y), max(x, bend_x), max(y, bend_y))


@subroutine
def access_cost(problem: Problem, work: Work, access: Access) -> float:
    costs = problem.costs[0]
    cost = access.penalty + costs.history * problem.history[access.element]
    for leg in range(2):
        stub = stub_of(problem.grid, access, leg)
        if stub[0] < stub[2] or stub[1] < stub[3]:
            cost += wire_cost(problem, work, access.metal, stub)
    if access.via >= 0:
        cost += via_cost(problem, work, access.via, access.hidden, access.x, access.y)
        metal = problem.grid.templates[0, access.via].layer // 2
        cuts = work.cuts[: work.state[0].cuts]
        if is_near_own_cut(work.pieces, cuts, metal, problem.grid.planes[metal], access.x, access.y):
            cost += costs.conflict
    return cost


@subroutine
def is_near_own_cut(pieces: Array, cuts: Array, metal: int, plane: Plane, x: int, y: int) -> bool:
    """Cuts keep their spacing within a net too, where the store does not look."""
    for cut in cuts:
        via = pieces[cut]
        if via.metal == metal and max(abs(via.x0 - x), abs(via.y0 - y)) < plane.cut_pitch:
            return True
    return False


@subroutine
def area_cost(problem: Problem, work: Work, node: Node, label: Label, lack: int) -> float:
    """Lengthening the wire that ends at `node` by `lack`: at one end, the other, or both, wherever there is room."""
    plane, probe = problem.grid.planes[node.metal], work.probe[0]
    here = node.x if plane.is_horizontal else node.y
    least = 1e9
    for halves in range(3):
        start = min(here, label.origin) - plane.overhang - lack * halves // 2
        end = max(here, label.origin) + plane.overhang + lack * (2 - halves) // 2
        x0, y0, x1, y1 = (start, node.y, end, node.y) if plane.is_horizontal else (node.x, start, node.x, end)
        place(probe, problem.grid.templates[0, node.metal], x0, y0, x1, y1)
        probe.net = work.state[0].net
        probe.traits |= LEFT | RIGHT if plane.is_horizontal else BOTTOM | TOP
        least = min(least, survey(problem.store, probe)[0])
        if least == 0:
            break
    return lack + problem.costs[0].conflict * least


@subroutine
def route_cost(problem: Problem, work: Work, pieces: Array) -> float:
    """A whole route among the metal that is there now, without history."""
    cost, step = 0.0, 2 * problem.costs[0].pitch
    for piece in pieces:
        if piece.via >= 0:
            cost += via_cost(problem, work, piece.via, piece.hidden, piece.x0, piece.y0)
        for x in range(piece.x0, piece.x1, step):
            cost += wire_cost(problem, work, piece.metal, box_of(x, piece.y0, min(x + step, piece.x1), piece.y1))
        for y in range(piece.y0, piece.y1, step):
            cost += wire_cost(problem, work, piece.metal, box_of(piece.x0, y, piece.x1, min(y + step, piece.y1)))
    return cost
