"""The moves on one gate: another size or threshold, two inputs swapped, another place. Each costs its arcs or nets."""

import math

from espalier.core.subroutine import subroutine
from espalier.optimise.guards import (
    SLEW_DELAY,
    can_drive,
    delay_of_load,
    flow_at,
    hold_risk,
    loading_risk,
    offer,
    risk,
    within,
)
from espalier.optimise.power import input_slew, pin_energy
from espalier.optimise.prices import arc_slot, pin_slack
from espalier.optimise.state import Search
from espalier.timing.delay_calc import look_up_arc
from espalier.timing.graph import NONE, Graph, pin_point

_MOST_SINKS = 32  # of a net that draws a cell towards it


@subroutine
def best_size(graph: Graph, search: Search, index: int) -> None:
    """Offer each cell that may replace the instance's."""
    own, move = graph.instances[index].cell, search.moves[0]
    first, end = search.cells[own].first_size, search.cells[own].end_size
    if first == end:
        return
    cost, slack, _ = _gate_cost(graph, search, index, own, NONE, NONE)
    for at in range(first, end):
        cell = search.sizes[at]
        area = search.cells[cell].cost - search.cells[own].cost
        # What a port drives is often left out of the constraints.
        if search.rights[index].drives_port and (area < 0 or _most_load(graph, cell) < _most_load(graph, own)):
            continue
        if offer(move, area + _change(graph, search, index, cell, NONE, NONE, cost, slack, -move.gain - area)):
            move.cell = cell


@subroutine
def _most_load(graph: Graph, cell: int) -> float:
    """The limit on its last output, which says how strong a cell is."""
    return graph.ports[graph.cells[cell].first_port + graph.cells[cell].pins - 1].max_load


@subroutine
def best_swap(graph: Graph, search: Search, index: int) -> None:
    """Offer each exchange of two equivalent inputs."""
    instance, move = graph.instances[index], search.moves[0]
    end, cost, slack = instance.first_pin + graph.cells[instance.cell].pins, math.nan, 0.0
    for one in range(instance.first_pin, end):
        for other in range(one + 1, end):
            if search.pins[one].twins != search.pins[other].twins or not _is_free(graph, search, one):
                continue
            if not _is_free(graph, search, other) or graph.pins[one].net == graph.pins[other].net:
                continue
            if math.isnan(cost):
                cost, slack, _ = _gate_cost(graph, search, index, instance.cell, NONE, NONE)
            if offer(move, _change(graph, search, index, instance.cell, one, other, cost, slack, -move.gain)):
                move.pin, move.other = one, other


@subroutine
def _is_free(graph: Graph, search: Search, pin: int) -> bool:
    return graph.pins[pin].net != NONE and not search.nets[graph.pins[pin].net].is_locked


@subroutine
def _change(
    graph: Graph, search: Search, index: int, cell: int, one: int, other: int, cost: float, slack: float, most: float
) -> float:
    """From the present `cost` and `slack`, with risks. Those are left out if the change is over `most` without them."""
    run, instance = search.runs[0], graph.instances[index]
    new_cost, new_slack, is_legal = _gate_cost(graph, search, index, cell, one, other)
    change, for_area = new_cost - cost, search.cells[cell].cost < search.cells[instance.cell].cost
    if change >= most or not is_legal:
        return math.inf
    shift = graph.cells[cell].first_port - graph.cells[instance.cell].first_port
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[cell].pins):
        port, signal = graph.ports[graph.pins[pin].port + shift], _signal(pin, one, other)
        if port.is_output:
            flow = flow_at(search, pin)
            change += risk(run, slack, slack - new_slack, flow, for_area)
            if for_area or flow < run.least_flow:
                change += hold_risk(run, search.pins[pin].hold_slack, slack - new_slack, False)
        elif graph.pins[signal].net != NONE:
            fanout = port.fanout_load - graph.ports[graph.pins[signal].port].fanout_load
            load = _added_load(graph, run.analysis, graph.pins[pin].port + shift, signal)
            change += loading_risk(graph, search, graph.pins[signal].net, signal, load, fanout, False)
    return change


@subroutine
def _gate_cost(graph: Graph, search: Search, index: int, cell: int, one: int, other: int) -> tuple[float, float, bool]:
    """With this cell and two pins swapped: all that is priced in it, its slack, and whether it keeps the limits."""
    run, instance, pins = search.runs[0], graph.instances[index], graph.pins
    analysis, first, times = run.analysis, instance.first_pin, graph.times[run.analysis]
    shift = graph.cells[cell].first_port - graph.cells[instance.cell].first_port
    for_area = search.cells[cell].cost < search.cells[instance.cell].cost
    cost, slack, is_legal, slew_in = 0.0, math.inf, True, input_slew(graph, analysis, index)[0]
    for pin in range(first, first + graph.cells[cell].pins):
        port, signal = graph.ports[pins[pin].port + shift], _signal(pin, one, other)
        if pins[signal].net == NONE:
            continue
        price, old = search.nets[pins[signal].net], graph.ports[pins[signal].port]
        is_legal &= port.max_slew >= old.max_slew or within(price.slew, 0.0, port.max_slew, for_area)
        cost += price.energy_price * pin_energy(graph, search, analysis, signal, pins[pin].port + shift, slew_in).delay
        if not port.is_output:
            through_wire = flow_at(search, signal) * pins[signal].resistance
            cost += (price.load_price + through_wire) * _added_load(graph, analysis, pins[pin].port + shift, signal)
            for number in range(port.first_arc, port.end_arc if pins[pin].end != NONE else 0):
                arc = graph.arcs[analysis, number]
                clock, data = times[first + arc.source, arc.from_edge].slew, times[pin, arc.to_edge].slew
                cost += search.edges[pin, arc.to_edge].flow * look_up_arc(arc, graph.tables, clock, data).delay
            continue
        net = graph.nets[pins[pin].net]
        if port.max_load < old.max_load or port.max_fanout < old.max_fanout:
            is_legal &= can_drive(run, port, max(times[pin, 0].load, times[pin, 1].load), net.fanout, for_area)
        for edge in range(2):
            priced, least, slew = _output_cost(graph, search, pin, edge, pins[pin].port + shift, one, other)
            cost, slack = cost + priced, min(slack, least)
            at_sinks = slew + price.slew - max(times[pin, 0].slew, times[pin, 1].slew)
            is_legal &= within(at_sinks, price.slew, min(net.max_slew, run.max_slew), for_area)
    return cost, slack, is_legal


@subroutine
def _output_cost(
    graph: Graph, search: Search, pin: int, edge: int, number: int, one: int, other: int
) -> tuple[float, float, float]:
    """For one edge of an output, if it were the library's port `number`: its cost, its slack and its slew."""
    analysis, port, instance = search.runs[0].analysis, graph.ports[number], graph.instances[graph.pins[pin].instance]
    times, shift = graph.times[analysis, pin, edge], number - graph.pins[pin].port
    cost, slack, slew = 0.0, math.inf, 0.0
    for at in range(port.first_arc, port.end_arc):
        arc = graph.arcs[analysis, at]
        if arc.to_edge != edge:
            continue
        source = instance.first_pin + arc.source
        signal = _signal(source, one, other)
        table = look_up_arc(arc, graph.tables, graph.times[analysis, signal, arc.from_edge].slew, times.effective_load)
        cost += search.flows[signal, arc.from_edge, arc_slot(pin, edge)] * table.delay
        slew, delay = max(slew, table.slew), table.delay
        if arc.is_launch:  # its arrival is known only at the output
            slack = min(slack, pin_slack(graph, analysis, pin) - delay + _launch_delay(graph, analysis, pin, edge))
            continue
        if graph.pins[signal].net != NONE:
            load = _added_load(graph, analysis, graph.pins[source].port + shift, signal)
            delay += delay_of_load(search, graph.pins[signal].net, load)
        for channel in range(1, graph.arrivals.shape[3]):
            arrival = graph.arrivals[analysis, signal, arc.from_edge, channel]
            slack = min(slack, graph.required[analysis, pin, edge, channel] - arrival - delay)
    return cost + search.edges[pin, edge].slew_price * slew, slack - SLEW_DELAY * (slew - times.slew), slew


@subroutine
def _launch_delay(graph: Graph, analysis: int, pin: int, edge: int) -> float:
    """The delay that a register has now, to one edge of an output."""
    instance, port = graph.instances[graph.pins[pin].instance], graph.ports[graph.pins[pin].port]
    first, delay = instance.first_delay - graph.cells[instance.cell].first_arc, 0.0
    for at in range(port.first_arc, port.end_arc):
        if graph.arcs[analysis, at].to_edge == edge:
            delay = max(delay, graph.delays[analysis, first + at])
    return delay / graph.corners[analysis, edge].cell_derate


@subroutine
def _signal(pin: int, one: int, other: int) -> int:
    """The pin that now has the signal which `pin` would get."""
    return other if pin == one else one if pin == other else pin


@subroutine
def _added_load(graph: Graph, analysis: int, port: int, signal: int) -> float:
    loads, old = graph.capacitances, graph.pins[signal].port
    return (loads[analysis, port, 0] + loads[analysis, port, 1] - loads[analysis, old, 0] - loads[analysis, old, 1]) / 2


@subroutine
def best_place(graph: Graph, search: Search, index: int) -> None:
    """Offer the places at, and on the way to, the nearest pin on each of the instance's nets."""
    instance, move = graph.instances[index], search.moves[0]
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
        number = graph.pins[pin].net
        if number == NONE or not 0 < graph.nets[number].sinks <= _MOST_SINKS or graph.nets[number].is_clock:
            continue
        x, y = pin_point(graph, pin)
        length, to_x, to_y = reach(graph, number, pin, x, y)
        if 2 * length * graph.nets[number].capacitance * search.nets[number].load_price < move.gain:
            continue
        for along_x, along_y in ((1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (0.5, 0.5)):
            across, up = along_x * (to_x - x), along_y * (to_y - y)
            if offer(move, _moving_cost(graph, search, index, across, up)):
                move.x, move.y = instance.x + across, instance.y + up


@subroutine
def _moving_cost(graph: Graph, search: Search, index: int, across: float, up: float) -> float:
    run, instance, cost = search.runs[0], graph.instances[index], 0.0
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
        number = graph.pins[pin].net
        if number == NONE or graph.nets[number].sinks == 0:
            continue
        net, (x, y), longer = graph.nets[number], pin_point(graph, pin), abs(across) + abs(up)
        if net.sinks <= _MOST_SINKS:
            longer = reach(graph, number, pin, x + across, y + up)[0] - reach(graph, number, pin, x, y)[0]
        load, for_area = longer * net.capacitance, flow_at(search, pin) < run.least_flow
        cost += search.nets[number].load_price * load + loading_risk(graph, search, number, NONE, load, 0.0, for_area)
        if pin == net.driver or net.sinks == 1:  # the wire's resistance is then in the way of all the load
            flow = flow_at(search, pin)
            cost += flow * longer * net.resistance * (search.nets[number].load + load / 2)
    return cost


@subroutine
def reach(graph: Graph, net: int, but: int, x: float, y: float) -> tuple[float, float, float]:
    """The wire that joins a point to a net's pins other than `but`, and the nearest of them.

    The length is midway between the distance to that pin and to the box round them all.
    """
    left = bottom = nearest = math.inf
    right = top = -math.inf
    near_x, near_y, pin = x, y, graph.nets[net].driver
    while pin != NONE:
        if pin != but:
            at_x, at_y = pin_point(graph, pin)
            left, bottom, right, top = min(left, at_x), min(bottom, at_y), max(right, at_x), max(top, at_y)
            if abs(at_x - x) + abs(at_y - y) < nearest:
                nearest, near_x, near_y = abs(at_x - x) + abs(at_y - y), at_x, at_y
        pin = graph.nets[net].first_sink if pin == graph.nets[net].driver else graph.pins[pin].next
    return (nearest + max(left - x, x - right, 0.0) + max(bottom - y, y - top, 0.0)) / 2, near_x, near_y
