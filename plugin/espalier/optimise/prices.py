"""From the endpoints' multipliers, the price of delay, slew and load everywhere, in one backward pass.

The multipliers obey flow conservation, which makes the Lagrangian a weighted sum of delays (Chen, Chu and Wong, "Fast
and exact simultaneous gate and wire sizing by Lagrangian relaxation", 1999). A gate shares its flow among its arcs by
how late each has been in the last sweeps. The price of a slew is its effect on all the delays after it.
"""

import math

from espalier.core.arrays import Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.optimise.power import charge_price, input_slew, pin_energy
from espalier.optimise.state import Search
from espalier.timing.delay_calc import look_up_arc
from espalier.timing.graph import NONE, Graph
from espalier.timing.propagation import edge_slack

_MOST_HISTORY = 7.0  # an arc keeps enough weight to win it back within a few sweeps
_NEAR_WORST_SLEW = 0.15  # an arc whose slew is within this share of its pin's may come to set it
_DISTANCE_SHARE = 0.5  # of a move in no chosen direction, that lengthens a net


@subroutine
def arc_slot(output: int, edge: int) -> int:
    """Tells apart the arcs from one edge of a pin, in a cell with up to two outputs."""
    return 2 * (output & 1) + edge


@subroutine
def pin_slack(graph: Graph, analysis: int, pin: int) -> float:
    """The lesser of both edges."""
    return min(edge_slack(graph, analysis, pin, 0), edge_slack(graph, analysis, pin, 1))


@kernel(allocates=False)
def price_ends(graph: Graph, search: Search, multipliers: Floats) -> None:
    """Start the flows from `multipliers` [end, edge]."""
    analysis = search.runs[0].analysis
    for number in range(len(graph.ends)):
        end = graph.ends[number]
        port = graph.ports[graph.pins[end.pin].port]
        for edge in range(2):
            search.edges[end.pin, edge].flow, search.edges[end.pin, edge].slew_price = multipliers[number, edge], 0.0
        for index in range(port.first_arc, port.end_arc):
            arc = graph.arcs[analysis, index]
            clock = graph.times[analysis, end.clock_pin, end.clock_edge].slew
            check = look_up_arc(arc, graph.tables, clock, graph.times[analysis, end.pin, arc.to_edge].slew)
            search.edges[end.pin, arc.to_edge].slew_price = multipliers[number, arc.to_edge] * max(
                check.delay_per_load, 0
            )


@kernel(allocates=False)
def price_instances(graph: Graph, search: Search, order: Ints, learns: bool) -> None:
    """Price these instances, the last first. If it `learns`, each arc's lateness joins its history."""
    for at in range(len(order) - 1, -1, -1):
        instance = graph.instances[order[at]]
        first, end = instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins
        for pin in range(first, end):
            for edge in range(2 if graph.pins[pin].end == NONE else 0):
                search.edges[pin, edge].flow = search.edges[pin, edge].slew_price = 0.0
        for pin in range(end - 1, first - 1, -1):
            if graph.ports[graph.pins[pin].port].is_output:
                _gather_sinks(graph, search, pin)
                for edge in range(2):
                    _price_arcs(graph, search, pin, edge, _share_flow(graph, search, pin, edge, learns))
        _price_energy(graph, search, order[at])


@kernel(allocates=False)
def price_distances(graph: Graph, search: Search, order: Ints) -> None:
    """Once the nets have their prices. This also finds the instances that are quiet."""
    for index in order:
        instance, price, is_quiet = graph.instances[index], 0.0, True
        for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
            number = graph.pins[pin].net
            if number != NONE and graph.nets[number].sinks:
                net = graph.nets[number]
                price += search.nets[number].load_price * net.capacitance / math.sqrt(net.sinks)
                flow = search.edges[net.driver, 0].flow + search.edges[net.driver, 1].flow
                is_quiet &= flow < search.runs[0].quiet_flow and not search.nets[number].is_over
        search.rights[index].distance_price, search.rights[index].is_quiet = _DISTANCE_SHARE * price, is_quiet


@subroutine
def _price_energy(graph: Graph, search: Search, index: int) -> None:
    """A cell draws more with a slower input or a heavier load."""
    analysis, instance = search.runs[0].analysis, graph.instances[index]
    (slew, inputs), per_input = input_slew(graph, analysis, index), 0.0
    for pin in range(instance.first_pin + graph.cells[instance.cell].pins - 1, instance.first_pin - 1, -1):
        row = graph.pins[pin]
        if row.net == NONE or graph.nets[row.net].is_clock:
            continue
        net, energy = search.nets[row.net], pin_energy(graph, search, analysis, pin, row.port, slew)
        if graph.ports[row.port].is_output:
            net.load_price += net.energy_price * max(energy.delay_per_load, -search.runs[0].energy_per_load / 2)
            per_input += net.energy_price * energy.delay_per_slew / max(inputs, 1)
        elif row.end == NONE:
            price = max(net.energy_price * energy.delay_per_slew + graph.ports[row.port].feeds * per_input, 0.0)
            for edge in range(2):
                search.edges[pin, edge].slew_price += price / 2


@subroutine
def _price_limits(graph: Graph, search: Search, driver: int) -> None:
    """A stronger driver mends either limit, so both show in the price of slew."""
    run, number, port = search.runs[0], graph.pins[driver].net, graph.ports[graph.pins[driver].port]
    net, price, times = graph.nets[number], search.nets[number], graph.times[run.analysis]
    is_slow = price.slew > run.near_limit * min(net.max_slew, run.max_slew)
    is_heavy = max(times[driver, 0].load, times[driver, 1].load) > run.near_limit * min(port.max_load, run.max_load)
    price.is_over = (is_slow or is_heavy) and not net.is_clock and price.slew > 0
    for edge in range(2 if price.is_over else 0):
        search.edges[driver, edge].slew_price += run.limit_price / price.slew / 2


@subroutine
def _gather_sinks(graph: Graph, search: Search, driver: int) -> None:
    run, number = search.runs[0], graph.pins[driver].net
    price, times = search.nets[number], graph.times[run.analysis]
    price.load_price, price.delay_per_load, price.slew_per_load = charge_price(search, number), 0.0, 0.0
    price.load = (times[driver, 0].load + times[driver, 1].load) / 2
    price.slew = max(times[driver, 0].slew, times[driver, 1].slew)
    worst, least, second, sink = NONE, math.inf, math.inf, graph.nets[number].first_sink
    while sink != NONE:
        for edge in range(2):
            search.edges[driver, edge].flow += search.edges[sink, edge].flow
            search.edges[driver, edge].slew_price += search.edges[sink, edge].slew_price
            price.slew = max(price.slew, times[sink, edge].slew)
        slack, search.pins[sink].sibling_slack = pin_slack(graph, run.analysis, sink), 0.0
        second = min(second, max(least, slack))
        if slack < least:
            worst, least = sink, slack
        sink = graph.pins[sink].next
    if worst != NONE:
        search.pins[worst].sibling_slack = second - least
    _price_limits(graph, search, driver)


@subroutine
def _share_flow(graph: Graph, search: Search, pin: int, edge: int, learns: bool) -> float:
    """Bring the history of the arcs to one edge of an output up to date. Returns the sum of their weights."""
    run, instance, port = search.runs[0], graph.instances[graph.pins[pin].instance], graph.ports[graph.pins[pin].port]
    analysis, slot, least, total = run.analysis, arc_slot(pin, edge), math.inf, 0.0
    slack, first_delay = (
        edge_slack(graph, analysis, pin, edge),
        instance.first_delay - graph.cells[instance.cell].first_arc,
    )
    for number in range(port.first_arc, port.end_arc if learns else 0):
        arc = graph.arcs[analysis, number]
        if arc.to_edge == edge:
            source, own = instance.first_pin + arc.source, math.inf
            for channel in range(1, graph.arrivals.shape[3]):
                arrival = (
                    graph.arrivals[analysis, source, arc.from_edge, channel]
                    + graph.delays[analysis, first_delay + number]
                )
                own = min(own, graph.required[analysis, pin, edge, channel] - arrival)
            earlier = 0.0 if arc.is_launch or slack == math.inf else min((own - slack) / run.tau, 2 * _MOST_HISTORY)
            search.history[source, arc.from_edge, slot] = (
                run.memory * search.history[source, arc.from_edge, slot] + earlier
            )
            least = min(least, search.history[source, arc.from_edge, slot])
    for number in range(port.first_arc, port.end_arc):
        arc = graph.arcs[analysis, number]
        if arc.to_edge == edge:
            source = instance.first_pin + arc.source
            if learns:
                search.history[source, arc.from_edge, slot] = min(
                    search.history[source, arc.from_edge, slot] - least, _MOST_HISTORY
                )
            total += math.exp(-search.history[source, arc.from_edge, slot])
    return total


@subroutine
def _price_arcs(graph: Graph, search: Search, pin: int, edge: int, total: float) -> None:
    analysis, row, own = search.runs[0].analysis, graph.pins[pin], search.edges[pin, edge]
    port, net, times = graph.ports[row.port], search.nets[row.net], graph.times[analysis, pin, edge]
    first, slot, worst, slew_per_load = graph.instances[row.instance].first_pin, arc_slot(pin, edge), 0.0, 0.0
    for is_second_pass in range(2):
        for number in range(port.first_arc, port.end_arc):
            arc = graph.arcs[analysis, number]
            if arc.to_edge != edge:
                continue
            source = first + arc.source
            table = look_up_arc(
                arc, graph.tables, graph.times[analysis, source, arc.from_edge].slew, times.effective_load
            )
            if not is_second_pass:
                if table.slew > worst:
                    worst, slew_per_load = table.slew, table.slew_per_load
                continue
            flow = own.flow * math.exp(-search.history[source, arc.from_edge, slot]) / total
            search.flows[source, arc.from_edge, slot] = flow
            net.load_price += flow * table.delay_per_load
            net.delay_per_load = max(net.delay_per_load, table.delay_per_load)
            if not arc.is_launch and graph.pins[source].end == NONE:
                nearness = max(1 - (worst - table.slew) / (_NEAR_WORST_SLEW * worst), 0.0) if worst > 0 else 0.0
                before = search.edges[source, arc.from_edge]
                before.flow += flow
                before.slew_price += max(
                    flow * table.delay_per_slew + nearness * own.slew_price * table.slew_per_slew, 0.0
                )
    net.load_price += own.slew_price * slew_per_load
    net.slew_per_load = max(net.slew_per_load, slew_per_load)
