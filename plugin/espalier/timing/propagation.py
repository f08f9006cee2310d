"""Wires, arrivals and required times on the graph. An edit marks instances stale, and `update` visits their cones."""

import math

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.heap import Heap, pop, push
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine
from espalier.timing.delay_calc import LN2, at_sink, drive, look_up_arc, measure
from espalier.timing.graph import CLOCK, NONE, Graph, pin_point
from espalier.timing.net_rc import estimate_net, path_to

WIRE_ANALYSIS = 1  # wires are modelled for a rising edge here, and scaled for the others
_UNCHANGED = 1e-4  # ps
_SHIELDED = 0.2  # ps: if the wire's resistance takes more off a delay, each arc gets an effective load of its own


@kernel(allocates=False)
def wire_nets(graph: Graph, nets: Ints) -> None:
    """Work out the wires and loads of these nets afresh, and mark their drivers stale. Each costs O(pins ** 2)."""
    for number in nets:
        net = graph.nets[number]
        if net.driver != NONE:
            _estimate_wire(graph, number)
            _add_loads(graph, number)
            graph.instances[graph.pins[net.driver].instance].is_stale = True


@subroutine
def set_point(points: Array, at: int, x: float, y: float, load: float, pin: int) -> None:
    """Give `net_rc` a pin."""
    point = points[at]
    point.x, point.y, point.load, point.resistance_scale, point.pin = x, y, load, 1.0, pin


@subroutine
def _estimate_wire(graph: Graph, number: int) -> None:
    """The pi model matches three moments of the admittance (O'Brien and Savarino, 1989)."""
    net, pins, points = graph.nets[number], graph.pins, graph.points
    count, pin, pin_load = 0, net.driver, 0.0
    while pin != NONE:
        pins[pin].resistance = max(pins[pin].resistance_offset, 0.0)
        if not net.is_large:
            x, y = pin_point(graph, pin)
            set_point(points, count, x, y, graph.capacitances[WIRE_ANALYSIS, pins[pin].port, 0], pin)
            count, pin_load = count + 1, pin_load + points[count].load
        pin = net.first_sink if pin == net.driver else pins[pin].next
    wire = first = second = 0.0
    if count > 1:
        estimate_net(points, count, net.resistance, net.capacitance)
        wire, at, end = points[0].load - pin_load, 1, count
        while at < end:
            point, elmore = points[at], path_to(points, at)[0]
            end, half, above = max(end, point.parent + 1), net.capacitance * point.length / 2, elmore - point.delay
            own = half
            if at < count:
                own += graph.capacitances[WIRE_ANALYSIS, pins[point.pin].port, 0]
                share = elmore / points[0].load if elmore > 0 else 0.0
                pins[point.pin].resistance = max(share + pins[point.pin].resistance_offset, 0.0)
            first, second = first + own * elmore + half * above, second + own * elmore**2 + half * above**2
            at += 1
    far_share, far_resistance = (first**2 / second / points[0].load, second**2 / first**3) if first > 0 else (0.0, 0.0)
    net.wire = max(wire + net.wire_offset, 0.0)
    net.far_share = min(max(far_share + net.far_share_offset, 0.0), 1.0)
    net.far_resistance = max(far_resistance + net.far_resistance_offset, 0.0)


@subroutine
def _add_loads(graph: Graph, number: int) -> None:
    net, pins = graph.nets[number], graph.pins
    for analysis in range(len(graph.corners)):
        for edge in range(2):
            load = net.wire * graph.corners[analysis, edge].capacitance_scale
            pin = net.driver
            while pin != NONE:
                load += graph.capacitances[analysis, pins[pin].port, edge]
                pin = net.first_sink if pin == net.driver else pins[pin].next
            graph.times[analysis, net.driver, edge].load = load
    net.sinks, net.fanout, net.max_slew, pin = 0, 0.0, graph.ports[pins[net.driver].port].max_slew, net.first_sink
    while pin != NONE:
        port = graph.ports[pins[pin].port]
        net.sinks, net.fanout, net.max_slew = (
            net.sinks + 1,
            net.fanout + port.fanout_load,
            min(net.max_slew, port.max_slew),
        )
        pin = pins[pin].next


@kernel(allocates=False)
def update(graph: Graph, queue: Heap) -> int:
    """Time the stale instances and all that they change, in order of level. Returns how many that is."""
    instances, visited = graph.instances, 0
    for index in range(len(instances)):
        if instances[index].is_stale and instances[index].cell != NONE:
            push(queue, instances[index].level, index)
    while queue.size[0]:
        time_instance(graph, pop(queue)[1], queue)
        visited += 1
    return visited


@kernel(allocates=False)
def time_instances(graph: Graph, instances: Ints, queue: Heap) -> None:
    """Time just these, in this order, as `time_instance` does."""
    for index in instances:
        time_instance(graph, index, queue)


@subroutine
def time_instance(graph: Graph, index: int, queue: Heap) -> None:
    """Time one instance and its nets. Those that this makes stale join the queue, unless that has no room at all."""
    instance, pins = graph.instances[index], graph.pins
    instance.is_stale = False
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
        if pins[pin].end != NONE:
            graph.ends[pins[pin].end].is_stale = True
        if graph.ports[pins[pin].port].is_output:
            for analysis in range(len(graph.corners)):
                if graph.corners[analysis, 0].is_active or graph.nets[pins[pin].net].is_clock:
                    for edge in range(2):
                        _time_output(graph, pin, analysis, edge, queue)


@subroutine
def _time_output(graph: Graph, pin: int, analysis: int, edge: int, queue: Heap) -> None:
    """The arc with the worst slew shapes the waveform, as it would in a timer that merges slews."""
    row, corner, own = graph.pins[pin], graph.corners[analysis, edge], graph.times[analysis, pin, edge]
    instance, port, net = graph.instances[row.instance], graph.ports[row.port], graph.nets[row.net]
    cell, resistance = graph.cells[instance.cell], net.far_resistance * corner.resistance_scale
    worst, worst_slew = NONE, -math.inf
    for number in range(port.first_arc, port.end_arc):
        arc = graph.arcs[analysis, number]
        if arc.to_edge == edge:
            slew = graph.times[analysis, instance.first_pin + arc.source, arc.from_edge].slew
            slew = corner.sign * look_up_arc(arc, graph.tables, slew, own.load).slew
            if slew > worst_slew:
                worst, worst_slew = number, slew
    for channel in range(graph.arrivals.shape[3]):
        graph.arrivals[analysis, pin, edge, channel] = -math.inf
    arc = graph.arcs[analysis, max(worst, 0)]
    slew = graph.times[analysis, instance.first_pin + arc.source, arc.from_edge].slew if worst != NONE else 0.0
    table = look_up_arc(arc, graph.tables, slew, own.load)
    is_driven = worst != NONE and not cell.is_ideal
    own.effective_load, wave = drive(corner, table, own.load, net.far_share, resistance if is_driven else 0.0)
    halfway, own.slew = measure(corner, wave) if wave.ramp > 0 else (0.0, table.slew if worst != NONE else 0.0)
    is_shielded = (own.load - own.effective_load) * table.delay_per_load > _SHIELDED
    for number in range(port.first_arc, port.end_arc):
        arc, load = graph.arcs[analysis, number], own.effective_load
        if arc.to_edge == edge:
            slew = graph.times[analysis, instance.first_pin + arc.source, arc.from_edge].slew
            if is_shielded and number != worst:
                table = look_up_arc(arc, graph.tables, slew, own.load)
                load = drive(corner, table, own.load, net.far_share, resistance)[0]
            _pass_arc(graph, pin, analysis, number, look_up_arc(arc, graph.tables, slew, load).delay)
    sink = net.first_sink
    while sink != NONE:
        elmore = graph.pins[sink].resistance * corner.resistance_scale * own.load
        delay, slew = at_sink(corner, wave, halfway, own.slew, elmore)
        if cell.is_ideal:  # a step into one pole
            delay, slew = (
                LN2 * elmore,
                slew + elmore * math.log((1 - corner.low) / (1 - corner.high)) / corner.slew_derate,
            )
        _pass_wire(graph, sink, analysis, edge, delay, slew, queue)
        sink = graph.pins[sink].next


@subroutine
def _pass_arc(graph: Graph, pin: int, analysis: int, number: int, delay: float) -> None:
    row, arc, arrivals = graph.pins[pin], graph.arcs[analysis, number], graph.arrivals
    instance, edge, corner = graph.instances[row.instance], arc.to_edge, graph.corners[analysis, arc.to_edge]
    source, step = instance.first_pin + arc.source, delay * corner.cell_derate
    graph.delays[analysis, instance.first_delay + number - graph.cells[instance.cell].first_arc] = step
    latency = arrivals[analysis, source, arc.from_edge, CLOCK]
    if arc.is_launch and latency == -math.inf:
        latency = 0.0
    if graph.nets[row.net].is_clock:
        latency_after = latency + delay * corner.clock_cell_derate
        arrivals[analysis, pin, edge, CLOCK] = max(arrivals[analysis, pin, edge, CLOCK], latency_after)
    for channel in range(1, arrivals.shape[3]):
        if arc.is_launch:
            start = latency + graph.launches[analysis, row.start, edge, channel]
        else:
            start = arrivals[analysis, source, arc.from_edge, channel]
        arrivals[analysis, pin, edge, channel] = max(arrivals[analysis, pin, edge, channel], start + step)


@subroutine
def _pass_wire(graph: Graph, sink: int, analysis: int, edge: int, delay: float, slew: float, queue: Heap) -> None:
    row, times, corner = graph.pins[sink], graph.times[analysis, sink, edge], graph.corners[analysis, edge]
    driver, has_changed = graph.nets[row.net].driver, abs(slew - times.slew) > _UNCHANGED
    times.slew, times.wire_delay = slew, delay * corner.wire_derate
    for channel in range(graph.arrivals.shape[3]):
        step = delay * corner.clock_wire_derate if channel == CLOCK else times.wire_delay
        arrival = graph.arrivals[analysis, driver, edge, channel] + step
        has_changed |= abs(arrival - graph.arrivals[analysis, sink, edge, channel]) > _UNCHANGED
        graph.arrivals[analysis, sink, edge, channel] = arrival
    if has_changed and row.end != NONE:
        graph.ends[row.end].is_stale = True
    instance = graph.instances[row.instance]
    if has_changed and graph.ports[row.port].feeds and not instance.is_stale:
        instance.is_stale = True
        if len(queue.items):
            push(queue, instance.level, row.instance)


@kernel(allocates=False)
def check_ends(graph: Graph, slacks: Floats) -> None:
    """Find the required times at the stale endpoints, and their `slacks` [analysis, end]."""
    for number in range(len(graph.ends)):
        end = graph.ends[number]
        if not end.is_stale:
            continue
        end.is_stale = False
        for analysis in range(len(graph.corners)):
            slacks[analysis, number] = math.inf
            for edge in range(2 if graph.corners[analysis, 0].is_active else 0):
                captured = _captured(graph, number, analysis, edge)
                for channel in range(1, graph.arrivals.shape[3]):
                    graph.required[analysis, end.pin, edge, channel] = (
                        captured + graph.captures[analysis, number, edge, channel]
                    )
                slacks[analysis, number] = min(slacks[analysis, number], edge_slack(graph, analysis, end.pin, edge))


@subroutine
def _captured(graph: Graph, number: int, analysis: int, edge: int) -> float:
    """The capturing clock's latency less the setup or hold time, signed."""
    end, corner = graph.ends[number], graph.corners[analysis, edge]
    if end.clock_pin == NONE:
        return 0.0
    latency = graph.arrivals[corner.capture, end.clock_pin, end.clock_edge, CLOCK]
    time = latency * corner.sign * graph.corners[corner.capture, edge].sign if latency > -math.inf else 0.0
    port, slew = graph.ports[graph.pins[end.pin].port], graph.times[corner.capture, end.clock_pin, end.clock_edge].slew
    for index in range(port.first_arc, port.end_arc):
        arc = graph.arcs[analysis, index]
        if arc.to_edge == edge:
            check = look_up_arc(arc, graph.tables, slew, graph.times[analysis, end.pin, edge].slew).delay
            return time - check * corner.check_derate
    return time


@subroutine
def edge_slack(graph: Graph, analysis: int, pin: int, edge: int) -> float:
    """The least over the channels."""
    slack = math.inf
    for channel in range(1, graph.arrivals.shape[3]):
        slack = min(slack, graph.required[analysis, pin, edge, channel] - graph.arrivals[analysis, pin, edge, channel])
    return slack


@kernel(allocates=False)
def find_required(graph: Graph, analysis: int, order: Ints) -> None:
    """Pass required times back through these instances, the last first. The endpoints must have theirs."""
    pins, required = graph.pins, graph.required[analysis]
    for at in range(len(order) - 1, -1, -1):
        instance = graph.instances[order[at]]
        cell, first = graph.cells[instance.cell], instance.first_pin
        for pin in range(first, first + cell.pins):
            for edge in range(2 if pins[pin].end == NONE else 0):
                for channel in range(required.shape[2]):
                    required[pin, edge, channel] = math.inf
        for pin in range(first + cell.pins - 1, first - 1, -1):
            port = graph.ports[pins[pin].port]
            if not port.is_output:
                break
            sink = graph.nets[pins[pin].net].first_sink
            while sink != NONE:
                for edge in range(2):
                    _require(required, pin, edge, sink, edge, graph.times[analysis, sink, edge].wire_delay)
                sink = pins[sink].next
            for number in range(port.first_arc, port.end_arc):
                arc = graph.arcs[analysis, number]
                if not arc.is_launch and pins[first + arc.source].end == NONE:
                    delay = graph.delays[analysis, instance.first_delay + number - cell.first_arc]
                    _require(required, first + arc.source, arc.from_edge, pin, arc.to_edge, delay)


@subroutine
def _require(required: Floats, tail: int, from_edge: int, head: int, to_edge: int, delay: float) -> None:
    for channel in range(1, required.shape[2]):
        required[tail, from_edge, channel] = min(
            required[tail, from_edge, channel], required[head, to_edge, channel] - delay
        )
