"""History: what has been in a conflict costs more from then on, so that one of its nets gives way."""

from espalier.core.arrays import Array
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.detail.arrays import FAULT, WIRE, Grid, Shape
from espalier.detail.costs import node_number
from espalier.detail.store import gaps

_MOST = 255


@kernel(allocates=False)
def blame(grid: Grid, history: Array, shapes: Array, markers: Array) -> None:
    """Add 1 to the history of each via and access of a net that touches a marker, and of its wires just there."""
    for shape in shapes:
        for number, marker in enumerate(markers):
            if marker.layer != shape.layer or shape.traits & FAULT or max(gaps(shape, marker)) > 0:
                continue
            if shape.link >= 0:
                history[shape.link] = min(history[shape.link] + 1, _MOST)
                break
            if shape.traits & WIRE and not _is_repeat(markers, number):
                _blame_wire(grid, history, shape, marker)


@subroutine
def _is_repeat(markers: Array, number: int) -> bool:
    """The same conflict is found in each bin that it lies in."""
    new = markers[number]
    for old in markers[:number]:
        if (old.layer, old.x0, old.y0, old.x1, old.y1) == (new.layer, new.x0, new.y0, new.x1, new.y1):
            return True
    return False


@subroutine
def _blame_wire(grid: Grid, history: Array, wire: Shape, marker: Shape) -> None:
    plane = grid.planes[wire.layer // 2]
    low, high = (wire.y0, wire.y1) if plane.is_horizontal else (wire.x0, wire.x1)
    start, end = (max(wire.x0, marker.x0), min(wire.x1, marker.x1))
    if not plane.is_horizontal:
        start, end = max(wire.y0, marker.y0), min(wire.y1, marker.y1)
    tracks = grid.lines[plane.tracks : plane.tracks + plane.track_count]
    stops = grid.lines[plane.stops : plane.stops + plane.stop_count]
    first, last = first_line_from(stops, start), first_line_from(stops, end)
    if first == last:  # the marker lies between two stops, and the edge there takes the history of either
        first, last = max(first - 1, 0), min(last + 1, len(stops))
    for track in range(first_line_from(tracks, low), first_line_from(tracks, high)):
        for stop in range(first, last):
            element = 2 * node_number(plane, track, stop)
            history[element] = min(history[element] + 1, _MOST)


@subroutine
def first_line_from(lines: Array, position: int) -> int:
    low, high = 0, len(lines)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lines[middle].position < position else (low, middle)
    return low
