"""A net's wire before it is routed: its shape, load, delays and slews. Units are um, ps, fF and kOhm."""

import math

from espalier.core.arrays import Array
from espalier.core.kernel import kernel

_ROOT = -1
_ALPHA = 0.3  # Prim-Dijkstra's trade of wire for depth, as OpenROAD sets it for its own estimates
_STEP_GAIN = 0.31  # 1 - ln 2: a step passes a wire this much sooner than its Elmore delay
_SHIELDING = 0.4  # of the shorter of the driver's and the wire's time constant: what resistance takes off its delay


class Point:
    """A pin or Steiner point of the net in hand. The caller sets the first four fields of each pin."""

    x: float
    y: float
    load: float  # of the pin; afterwards, of the edge above it and all below
    resistance_scale: float  # the factor that temperature puts on wire resistance here
    pin: int  # the caller's own number for it, since the pins are reordered
    parent: int
    length: float  # of the edge above it
    delay: float  # the Elmore delay of that edge
    link: int  # the pin that Prim-Dijkstra joins it to
    scratch: float


@kernel(allocates=False)
def estimate_net(points: Array, pins: int, resistance: float, capacitance: float) -> None:
    """Join the first `pins` points, of which the first drives, and work out each edge's load and delay.

    The tree is Prim-Dijkstra's (Alpert, Hu, Huang, Kahng and Karger, 1995), with each pin tapping an edge where that is
    shorter. It takes O(pins ** 2), and `points` needs room for twice the pins. Wire values are for one um.
    """
    points[0].parent = _ROOT
    _prim_dijkstra(points, pins)
    count = pins
    for pin in range(1, pins):
        count = _join(points, pin, pins, count)
    _elmore(points, count, resistance, capacitance)


@kernel(allocates=False)
def path_to(points: Array, pin: int) -> tuple[float, float]:
    """The Elmore delay and the length of the path from the driver to a point."""
    delay = length = 0.0
    while pin != 0:
        delay, length, pin = delay + points[pin].delay, length + points[pin].length, points[pin].parent
    return delay, length


@kernel(allocates=False)
def slew_after_wire(slew: float, elmore: float, slew_factor: float) -> float:
    """The slew at a pin, from its driver's into a lumped load. `slew_factor` is a slew over its time constant."""
    wire = slew_factor * elmore
    return math.sqrt(slew * slew + slew * wire + wire * wire)


@kernel(allocates=False)
def wire_delay(slew: float, elmore: float, slew_factor: float) -> float:
    """A wire delays a slow edge by its Elmore delay, and a step by ln 2 of that."""
    return (1 - _STEP_GAIN * elmore / (elmore + slew / slew_factor + 1e-9)) * elmore


@kernel(allocates=False)
def shielding(slew: float, mean_elmore: float, slew_factor: float) -> float:
    """How much sooner a driver switches because the wire's resistance hides some of its load."""
    own = slew / slew_factor
    return _SHIELDING * own * mean_elmore / (own + mean_elmore + 1e-9)


@kernel(allocates=False)
def _prim_dijkstra(points: Array, pins: int) -> None:
    """Put the pins in the order in which it takes them. `length` is the path's, and `scratch` the best key so far."""
    points[0].length = 0.0
    for pin in range(1, pins):
        points[pin].scratch = math.inf
    for taken in range(1, pins):
        last, best = points[taken - 1], taken
        for pin in range(taken, pins):
            point = points[pin]
            key = _ALPHA * last.length + _distance(point, last)
            if key < point.scratch:
                point.scratch, point.link = key, taken - 1
            if point.scratch < points[best].scratch:
                best = pin
        points[pins] = points[best]
        points[best] = points[taken]
        points[taken] = points[pins]
        link = points[points[taken].link]
        points[taken].length = link.length + _distance(points[taken], link)


@kernel(allocates=False)
def _join(points: Array, pin: int, pins: int, count: int) -> int:
    """Join a pin to its link, or to an edge at that link if that is shorter. Returns the new count of points."""
    point = points[pin]
    link = point.parent = point.link
    shortest, cut = _distance(point, points[link]) - 1e-9, _ROOT
    for index in range(1, pin + count - pins):
        below = index if index < pin else index - pin + pins
        if below == link or points[below].parent == link:
            x, y = _nearest_on_edge(points, below, point)
            if abs(x - point.x) + abs(y - point.y) < shortest:
                shortest, cut = abs(x - point.x) + abs(y - point.y), below
    if cut == _ROOT:
        return count
    tap = points[count]
    tap.x, tap.y = _nearest_on_edge(points, cut, point)
    tap.parent, tap.load, tap.resistance_scale = points[cut].parent, 0.0, points[link].resistance_scale
    points[cut].parent = point.parent = count
    return count + 1


@kernel(allocates=False)
def _nearest_on_edge(points: Array, below: int, point: Point) -> tuple[float, float]:
    one, other = points[below], points[points[below].parent]
    x = min(max(point.x, min(one.x, other.x)), max(one.x, other.x))
    return x, min(max(point.y, min(one.y, other.y)), max(one.y, other.y))


@kernel(allocates=False)
def _elmore(points: Array, count: int, resistance: float, capacitance: float) -> None:
    """In place, since the search calls it for every move. `scratch` is each point's own load."""
    for index in range(1, count):
        point = points[index]
        point.length = _distance(point, points[point.parent])
        point.load += capacitance * point.length
        point.scratch = point.load
    for index in range(1, count):
        at = points[index].parent
        while at != _ROOT:
            points[at].load += points[index].scratch
            at = points[at].parent
    for index in range(1, count):
        point = points[index]
        scale = (point.resistance_scale + points[point.parent].resistance_scale) / 2
        point.delay = scale * resistance * point.length * (point.load - capacitance * point.length / 2)


@kernel(allocates=False)
def _distance(one: Point, other: Point) -> float:
    return abs(one.x - other.x) + abs(one.y - other.y)
