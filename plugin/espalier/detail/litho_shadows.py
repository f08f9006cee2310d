"""Shadows: what each weak shape would suffer and cause at each node. This is Algorithm 13 of Cho's dissertation.

They add, in any order, and a weak grid's is taken away by casting it with the opposite sign. Casting one costs a step
for each node within the table's reach.
"""

from espalier.core.arrays import Array, Floats
from espalier.core.inline import inline
from espalier.core.kernel import kernel
from espalier.detail.costs import node_number
from espalier.detail.history import first_line_from
from espalier.detail.litho_costs import MULTIPLIER, PER_NM, pair_error, price
from espalier.model.litho_table import POINTS


@inline
def _nearest(lines: Array, first: int, count: int, position: int) -> int:
    after = min(first_line_from(lines[first : first + count], position), count - 1)
    before = max(after - 1, 0)
    return before if position - lines[first + before].position < lines[first + after].position - position else after


@kernel(allocates=False)
def cast(planes: Array, lines: Array, errors: Array, grids: Array, sign: int, shadows: Array) -> None:
    """`errors` is by metal, the shape that casts, steps across, steps along, and the shape that would lie there."""
    for grid in range(len(grids)):
        metal, shape, along, across = grids[grid, 1], grids[grid, 2], grids[grid, 3], grids[grid, 4]
        plane, table = planes[metal], errors[metal, shape]
        step = plane.litho_step
        reach = len(table) * step - step // 2 - 1
        first_track = first_line_from(lines[plane.tracks : plane.tracks + plane.track_count], across - reach)
        first_stop = first_line_from(lines[plane.stops : plane.stops + plane.stop_count], along - reach)
        for track in range(first_track, plane.track_count):
            aside = abs(lines[plane.tracks + track].position - across)
            if aside > reach:
                break
            row = table[(aside + step // 2) // step]
            for stop in range(first_stop, plane.stop_count):
                ahead = abs(lines[plane.stops + stop].position - along)
                if ahead > reach:
                    break
                node, steps = node_number(plane, track, stop), (ahead + step // 2) // step
                for other in range(MULTIPLIER):
                    shadows[node, other] += sign * row[steps, other]


@kernel(allocates=False)
def weigh(planes: Array, lines: Array, costs: Array, shadows: Array, grids: Array, found: Floats) -> float:
    """The price of one net's weak grids, whose own shadows must be lifted. `found` gets each one's node and error."""
    points, total = 0, 0.0
    while points < len(grids) and grids[points, 2] < POINTS:
        points += 1
    for grid in range(len(grids)):
        metal, shape, along, across = grids[grid, 1], grids[grid, 2], grids[grid, 3], grids[grid, 4]
        plane = planes[metal]
        track = _nearest(lines, plane.tracks, plane.track_count, across)
        node = node_number(plane, track, _nearest(lines, plane.stops, plane.stop_count, along))
        error = plane.lone_errors[shape] + shadows[node, shape] / PER_NM
        for other in range(grid if grid < points else 0):
            if grids[other, 1] == metal:
                ahead, aside = abs(grids[other, 3] - along), abs(grids[other, 4] - across)
                error += pair_error(plane, grids[other, 2], shape, ahead, aside)
        found[grid, 0], found[grid, 1] = node, error
        total += price(costs[0], shadows[node], error)
    return total
