"""What the weak shapes of a move cost the search: equation 3.30 of Cho's dissertation.

The shape at a node depends on how a path came and how it leaves. Its error is the table's for it alone, plus the shadow
of other nets there, plus the table's for it with the shape at which the path came to this metal.
"""

import numpy as np

from espalier.core.arrays import Array
from espalier.core.inline import inline
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import NO_VIA, ON_TREE, Access, Costs, Label, Node, Plane, Problem, Work
from espalier.detail.costs import node_number
from espalier.model.litho_table import CORNER, JOG, JOG_END, LINE_END, SHAPES, VIA, WIRE

PER_NM = 64  # shadows are integers, so that taking one away leaves exactly what was there
# The column beside the shapes' shadows: what a node's multiplier has grown by, in PER_NM parts of its first value.
MULTIPLIER = len(SHAPES)
_ALONG, _ACROSS, _BY_VIA, _FROM_TREE = range(4)  # the first three are the kinds of move
_CAME_ACROSS = 0b1100  # in `Label.tried`, which starts with the move that would turn back
_NONE = -1
# By how a path came to a node, and then by how it leaves.
_SHAPES = np.array(
    ((_NONE, CORNER, LINE_END), (CORNER, _NONE, JOG_END), (LINE_END, JOG_END, VIA), (_NONE, CORNER, _NONE))
)


@inline
def is_weak(plane: Plane, path: Label) -> bool:
    """Whether a via here would end a jog or a short wire. Such a path must not displace one that may go on freely."""
    if not plane.least_run:
        return False
    return path.tried & _CAME_ACROSS > 0 or (path.entry != NO_VIA and path.run < plane.least_run)


@subroutine
def price(costs: Costs, shadows: Array, error: float) -> float:
    return costs.litho * (1 + shadows[MULTIPLIER] / PER_NM) * max(error - costs.litho_limit, 0.0)


@subroutine
def pair_error(plane: Plane, first: int, second: int, along: int, across: int) -> float:
    """Of two points of one net."""
    step, steps = plane.litho_step, plane.own_errors.shape[-1]
    along, across = (along + step // 2) // step, (across + step // 2) // step
    return plane.own_errors[first, second, along, across] if max(along, across) < steps else 0.0


@subroutine
def _shape_cost(costs: Costs, plane: Plane, shadows: Array, shape: int, along: int, across: int) -> float:
    """A shape that lies so far from the via by which the path came to its metal, if it has come any way from one."""
    if shape == _NONE:
        return 0.0
    error = plane.lone_errors[shape] + shadows[shape] / PER_NM
    if along + across:
        error += pair_error(plane, LINE_END if along else JOG_END, shape, along, across)
    return price(costs, shadows, error)


@inline
def _arrival(problem: Problem, work: Work, node: Node, label: Label) -> tuple[int, int, int, float]:
    """How a path came to its node, how far along and across from its via, and the cost of a stub that it came by."""
    plane, along, across = problem.grid.planes[node.metal], 0, 0
    if label.entry != NO_VIA:
        along = abs((node.x if plane.is_horizontal else node.y) - label.origin)
        across = max(label.run - along, 0)
    if label.parent >= 0:
        before = work.nodes[label.parent >> 1]
        came = _BY_VIA if before.metal != node.metal else _ALONG if before.track == node.track else _ACROSS
        return came, along, across, 0.0
    if label.parent == ON_TREE or label.entry == NO_VIA:
        return _FROM_TREE, 0, 0, 0.0
    if label.run == 0:
        return _BY_VIA, 0, 0, 0.0
    shadows = problem.shadows[node_number(plane, node.track, node.stop)]
    stub = _shape_cost(problem.costs[0], plane, shadows, JOG_END if across else LINE_END, 0, 0)
    return _ALONG if along else _ACROSS, along, across, stub


@inline
def litho_move_cost(problem: Problem, work: Work, node: Node, label: Label, kind: int, length: int) -> float:
    """Leaving `node` by a move of this kind and length."""
    costs, plane = problem.costs[0], problem.grid.planes[node.metal]
    shadows = problem.shadows[node_number(plane, node.track, node.stop)]
    came, along, across, cost = _arrival(problem, work, node, label)
    cost += _shape_cost(costs, plane, shadows, _SHAPES[came][kind], along, across)
    return cost + _shape_cost(costs, plane, shadows, JOG if kind == _ACROSS else WIRE, 0, 0) * length / plane.litho_step


@inline
def litho_goal_cost(problem: Problem, work: Work, node: Node, label: Label, access: Access) -> float:
    """Leaving `node` for a pin, by the legs of an access's stub and its via."""
    costs, plane = problem.costs[0], problem.grid.planes[node.metal]
    shadows = problem.shadows[node_number(plane, node.track, node.stop)]
    came, along, across, cost = _arrival(problem, work, node, label)
    dx, dy = abs(access.x - node.x), abs(access.y - node.y)
    for kind, size in enumerate((dx, dy, access.via + 1) if plane.is_horizontal else (dy, dx, access.via + 1)):
        if size:
            cost += _shape_cost(costs, plane, shadows, _SHAPES[came][kind], along, across)
            came = kind
            if label.entry != NO_VIA and kind == _ALONG:
                along = abs((access.x if plane.is_horizontal else access.y) - label.origin)
            across += size * (label.entry != NO_VIA and kind == _ACROSS)
    return cost
