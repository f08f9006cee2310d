"""The wire of one clock net, as the routers will draw it: a shallow tree, and its Elmore delays."""

from espalier.core.arrays import Array
from espalier.core.kernel import kernel
from espalier.cts.links import edit
from espalier.cts.state import NONE, Record, State

# Prim-Dijkstra's trade of wire for depth, as OpenROAD sets it for its own estimates.
_DEPTH_WEIGHT = 0.3


@kernel(allocates=False)
def rewire(state: State, number: int) -> None:
    """Work out the load on a driver and the wire delay to each of its pins, in O(pins ** 2)."""
    driver, points, settings = edit(state, number), state.points, state.settings[0]
    pins = _gather(state, driver)
    _span(points, pins)
    count = pins
    for pin in range(1, pins):
        count = _join(points, pin, pins, count)
    # The host counts a net as trunk only if it reaches no register.
    resistance = settings["leaf_resistance"] if driver["registers"] else settings["trunk_resistance"]
    capacitance = settings["leaf_capacitance"] if driver["registers"] else settings["trunk_capacitance"]
    _elmore(points, count, resistance, capacitance)
    driver["load"], driver["worst_wire_delay"], total = points[0]["load"], 0.0, 0.0
    for pin in range(1, pins):
        node, at = edit(state, points[pin]["node"]), pin
        node["wire_delay"] = node["reach"] = 0.0
        while at != 0:
            node["wire_delay"] += points[at]["delay"]
            node["reach"] += points[at]["path"]
            at = points[at]["parent"]
        driver["worst_wire_delay"] = max(driver["worst_wire_delay"], node["wire_delay"])
        total += node["wire_delay"]
    driver["mean_wire_delay"] = total / max(pins - 1, 1)


@kernel(allocates=False)
def _gather(state: State, driver: Record) -> int:
    """Copy the net's pins into `points`, the driver first, and note what it needs to know of them."""
    first = state.points[0]
    first["x"], first["y"], first["heat"], first["path"] = driver["out_x"], driver["out_y"], driver["heat"], 0.0
    first["parent"], first["load"] = NONE, 0.0
    driver["registers"], driver["macros"], driver["tightest_slew"] = 0, 0, 1e30
    left, right, low, high = 1e30, -1e30, 1e30, -1e30
    count, number = 1, driver["child"]
    while number != NONE:
        node, point = state.nodes[number], state.points[count]
        point["node"], point["x"], point["y"], point["heat"] = number, node["x"], node["y"], node["heat"]
        point["load"], point["key"] = node["capacitance"], 1e30
        driver["tightest_slew"] = min(driver["tightest_slew"], node["max_slew"])
        if state.wishes[number]["is_register"]:
            driver["registers"] += 1
            driver["macros"] += 1 - state.wishes[number]["in_mean"]
            left, right = min(left, node["x"]), max(right, node["x"])
            low, high = min(low, node["y"]), max(high, node["y"])
        count, number = count + 1, node["sibling"]
    driver["fanout"], driver["span"] = count - 1, max(right - left + high - low, 0.0)
    return count


@kernel(allocates=False)
def _span(points: Array, pins: int) -> None:
    """Put the pins in the order in which Prim-Dijkstra takes them, each with a link to an earlier one."""
    for taken in range(1, pins):
        last, best = points[taken - 1], taken
        for pin in range(taken, pins):
            point = points[pin]
            key = _DEPTH_WEIGHT * last["path"] + _distance(point, last)
            if key < point["key"]:
                point["key"], point["link"] = key, taken - 1
            if point["key"] < points[best]["key"]:
                best = pin
        points[pins] = points[best]
        points[best] = points[taken]
        points[taken] = points[pins]
        link = points[points[taken]["link"]]
        points[taken]["path"] = link["path"] + _distance(points[taken], link)


@kernel(allocates=False)
def _join(points: Array, pin: int, pins: int, count: int) -> int:
    """Join a pin to its link, or to an edge at that link if that is shorter. Returns the new count of points."""
    point = points[pin]
    link = point["parent"] = point["link"]
    shortest, cut = _distance(point, points[link]) - 1e-9, NONE
    for index in range(1, pin + count - pins):
        below = index if index < pin else index - pin + pins
        if below == link or points[below]["parent"] == link:
            x, y = _nearest_on_edge(points, below, point)
            if abs(x - point["x"]) + abs(y - point["y"]) < shortest:
                shortest, cut = abs(x - point["x"]) + abs(y - point["y"]), below
    if cut == NONE:
        return count
    fork = points[count]
    fork["x"], fork["y"] = _nearest_on_edge(points, cut, point)
    fork["parent"], fork["load"], fork["heat"] = points[cut]["parent"], 0.0, points[link]["heat"]
    points[cut]["parent"] = point["parent"] = count
    return count + 1


@kernel(allocates=False)
def _nearest_on_edge(points: Array, below: int, point: Record) -> tuple[float, float]:
    one, other = points[below], points[points[below]["parent"]]
    x = min(max(point["x"], min(one["x"], other["x"])), max(one["x"], other["x"]))
    return x, min(max(point["y"], min(one["y"], other["y"])), max(one["y"], other["y"]))


@kernel(allocates=False)
def _elmore(points: Array, count: int, resistance: float, capacitance: float) -> None:
    """Leave in each point the length and the delay of the edge above it, and the load from that edge down."""
    for index in range(1, count):
        point = points[index]
        point["path"] = _distance(point, points[point["parent"]])
        point["load"] += capacitance * point["path"]
        point["key"] = point["load"]
    for index in range(1, count):
        at = points[index]["parent"]
        while at != NONE:
            points[at]["load"] += points[index]["key"]
            at = points[at]["parent"]
    for index in range(1, count):
        point = points[index]
        heat = (point["heat"] + points[point["parent"]]["heat"]) / 2
        point["delay"] = heat * resistance * point["path"] * (point["load"] - capacitance * point["path"] / 2)


@kernel(allocates=False)
def _distance(one: Record, other: Record) -> float:
    return abs(one["x"] - other["x"]) + abs(one["y"] - other["y"])
