"""The moves on a buffer tree: add a buffer, take one out, or move a sink to another net of the same signal.

The nets before and after are built as `net_rc` trees, so a move pays for its wire and its Elmore delays.
"""

import math
from typing import NamedTuple

from espalier.core.subroutine import subroutine
from espalier.optimise.guards import (
    SLEW_DELAY,
    can_drive,
    flow_at,
    hold_risk,
    loading_risk,
    offer,
    risk,
    within,
)
from espalier.optimise.power import buffer_energy, charge_price, mean_slew
from espalier.optimise.prices import pin_slack
from espalier.optimise.sizing import reach
from espalier.optimise.state import Search
from espalier.timing.delay_calc import look_up_arc
from espalier.timing.graph import NONE, Graph, pin_point
from espalier.timing.net_rc import estimate_net, path_to
from espalier.timing.propagation import set_point

_MOST_SINKS = 64  # of a net that a move makes larger
_WIRE_SLEW = 0.5  # ps of slew for each ps of Elmore delay
_BY_SLACK, _BY_DISTANCE = 0, 1  # the orders in which sinks go behind a new buffer; then from each of the four sides


class _Sinks(NamedTuple):
    """What some sinks come to."""

    rise_flow: float
    fall_flow: float
    rise_slew_price: float
    fall_slew_price: float
    slack: float
    hold_slack: float
    fanout: float
    is_locked: bool


@subroutine
def best_buffer(graph: Graph, search: Search, driver: int) -> None:
    """Offer buffers before the least critical sinks of a net, the furthest, those on each side, and each branch."""
    number, move = graph.pins[driver].net, search.moves[0]
    net, price = graph.nets[number], search.nets[number]
    most = price.load * (price.load_price - charge_price(search, number) + flow_at(search, driver) * net.far_resistance)
    energy = buffer_energy(search, graph.cells[search.buffers[0]].first_port, price.slew, price.load / 2)
    least = search.cells[search.buffers[0]].cost + price.energy_price * energy
    if price.is_locked or net.is_large or most < least + move.gain:
        return
    count, (x, y) = _collect(graph, search, number, 0, NONE), pin_point(graph, driver)
    load, delays = _tree(graph, search, number, x, y, 0, count, 0.0, 0.0, -1.0)
    for order in range(6 if count > 2 else min(count, 2)):
        _sort(graph, search, count, order, x, y)
        kept = 0 if order == _BY_SLACK else count // 2
        while kept < count:
            near_x, near_y = _nearest_in_box(graph, search, count - kept, x, y)
            for along in (0.0, 0.5, 1.0):
                at_x, at_y = x + along * (near_x - x), y + along * (near_y - y)
                if along == 0 or abs(near_x - x) + abs(near_y - y) > 4 * graph.cells[search.buffers[0]].height:
                    _offer_buffers(graph, search, driver, count - kept, count, at_x, at_y, load, delays)
            kept = kept + 1 + kept // 2 if order == _BY_SLACK else count
    sink = net.first_sink
    while sink != NONE:
        row = search.pins[sink]
        moved = _gather(search, count, row.branch_rank, row.branch_size)
        if moved > 0:
            _offer_buffers(graph, search, driver, moved, count, row.branch_x, row.branch_y, load, delays)
        sink = graph.pins[sink].next


@subroutine
def _offer_buffers(
    graph: Graph, search: Search, driver: int, moved: int, count: int, x: float, y: float, load: float, delays: float
) -> None:
    """Each buffer at (x, y), before the first `moved` members. `load` and `delays` are those of the net as it is."""
    run, move, number, sinks = search.runs[0], search.moves[0], graph.pins[driver].net, _sum(graph, search, 0, moved)
    if sinks.is_locked:
        return
    price, flow, (from_x, from_y) = search.nets[number], sinks.rise_flow + sinks.fall_flow, pin_point(graph, driver)
    near_load, near_delays = _tree(graph, search, number, from_x, from_y, moved, count, x, y, flow)
    far_load, far_delays = _tree(graph, search, number, x, y, 0, moved, 0.0, 0.0, -1.0)
    far_load += run.new_wire
    load_price = price.load_price - (sinks.rise_slew_price + sinks.fall_slew_price) * price.slew_per_load
    wire = graph.nets[number].resistance * (abs(x - from_x) + abs(y - from_y))
    for cell in search.buffers:
        source = graph.cells[cell].first_port
        port, own = graph.ports[source + 1], graph.capacitances[run.analysis, source, 0]
        added, delay, slew = near_load + own - load, 0.0, 0.0
        cost = (
            search.cells[cell].cost + load_price * added + charge_price(search, number) * far_load + flow * wire * own
        )
        cost += near_delays + far_delays - delays
        if -cost + (sinks.rise_slew_price + sinks.fall_slew_price) * price.slew < move.gain:
            continue
        sharper = max(mean_slew(graph, run.analysis, driver) + price.slew_per_load * added, 0.0)
        cost += price.energy_price * buffer_energy(search, source, sharper, far_load)
        for at in range(port.first_arc, port.end_arc):
            arc = graph.arcs[run.analysis, at]
            before = graph.times[run.analysis, driver, arc.to_edge].slew
            table = look_up_arc(arc, graph.tables, max(before + price.slew_per_load * added, before / 4), far_load)
            cost += (sinks.fall_flow if arc.to_edge else sinks.rise_flow) * table.delay
            cost += (sinks.fall_slew_price if arc.to_edge else sinks.rise_slew_price) * (table.slew - before)
            delay, slew = max(delay, table.delay + SLEW_DELAY * (table.slew - before)), max(slew, table.slew)
        if -cost < move.gain or not can_drive(run, port, far_load, sinks.fanout, False):
            continue
        if within(slew, price.slew, min(graph.nets[number].max_slew, port.max_slew, run.max_slew), False):
            cost += risk(run, sinks.slack, delay + price.delay_per_load * added, flow, False)
            cost += loading_risk(
                graph, search, number, NONE, added, graph.ports[source].fanout_load - sinks.fanout, False
            )
            if offer(move, cost):
                move.cell, move.other, move.count, move.x, move.y = cell, number, moved, x, y
                for at in range(moved):
                    search.chosen[at] = search.members[at]


@subroutine
def best_removal(graph: Graph, search: Search, index: int) -> None:
    """Offer to take a buffer out."""
    run, instance = search.runs[0], graph.instances[index]
    source, output = instance.first_pin, instance.first_pin + 1
    above, below = graph.pins[source].net, graph.pins[output].net
    if graph.nets[above].sinks + graph.nets[below].sinks > _MOST_SINKS:
        return
    driver, price, moved = graph.nets[above].driver, search.nets[above], _collect(graph, search, below, 0, NONE)
    count, sinks = _collect(graph, search, above, moved, source), _sum(graph, search, 0, moved)
    if sinks.is_locked:
        return
    (x, y), (in_x, in_y), (out_x, out_y) = pin_point(graph, driver), pin_point(graph, source), pin_point(graph, output)
    flow, times = flow_at(search, source), graph.times[run.analysis]
    load, delays = _tree(graph, search, above, x, y, 0, count, 0.0, 0.0, -1.0)
    near_load, near_delays = _tree(graph, search, above, x, y, moved, count, in_x, in_y, flow)
    far_load, far_delays = _tree(graph, search, below, out_x, out_y, 0, moved, 0.0, 0.0, -1.0)
    added = load - near_load - graph.capacitances[run.analysis, graph.pins[source].port, 0]
    timing, delay, saved = (
        (price.load_price - charge_price(search, above)) * added + delays - near_delays - far_delays,
        -math.inf,
        0.0,
    )
    for edge in range(2):
        own, after = graph.delays[run.analysis, instance.first_delay + edge], search.edges[output, edge]
        slower = times[driver, edge].slew + price.slew_per_load * added - times[output, edge].slew
        timing += (
            after.slew_price * slower
            - after.flow * own
            - search.edges[source, edge].slew_price * price.slew_per_load * added
        )
        delay, saved = max(delay, price.delay_per_load * added - own + SLEW_DELAY * slower), max(saved, own)
    energy = buffer_energy(search, graph.pins[source].port, mean_slew(graph, run.analysis, source), far_load)
    area = charge_price(search, above) * (added - far_load) - search.cells[instance.cell].cost
    area -= price.energy_price * energy
    for_area, fanout = timing > area, sinks.fanout - graph.ports[graph.pins[source].port].fanout_load
    if within(
        price.slew + price.slew_per_load * added,
        search.nets[below].slew,
        min(graph.nets[below].max_slew, run.max_slew),
        for_area,
    ):
        risks = risk(run, sinks.slack, delay, flow, for_area) + hold_risk(run, sinks.hold_slack, -saved, for_area)
        offer(
            search.moves[0], timing + area + risks + loading_risk(graph, search, above, source, added, fanout, for_area)
        )


@subroutine
def best_rewiring(graph: Graph, search: Search, index: int) -> None:
    """Offer to move each input to the net above its own, or to one below either of those."""
    instance = graph.instances[index]
    for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
        own = graph.pins[pin].net
        if own == NONE or search.pins[pin].is_locked or graph.nets[own].driver == pin or search.nets[own].is_locked:
            continue
        if not 1 < graph.nets[own].sinks <= _MOST_SINKS:
            continue
        buffer, net = graph.pins[graph.nets[own].driver].instance, own
        for _ in range(2):
            sink = graph.nets[net].first_sink
            while sink != NONE:
                if search.rights[graph.pins[sink].instance].may_remove:
                    _offer_net(graph, search, pin, graph.pins[sink + 1].net)
                sink = graph.pins[sink].next
            if net != own or not search.rights[buffer].may_remove:
                break
            net = graph.pins[graph.instances[buffer].first_pin].net
            _offer_net(graph, search, pin, net)


@subroutine
def _offer_net(graph: Graph, search: Search, pin: int, number: int) -> None:
    run, move, row, net = search.runs[0], search.moves[0], graph.pins[pin], graph.nets[number]
    if number == row.net or net.sinks >= _MOST_SINKS:
        return
    if (
        graph.instances[graph.pins[net.driver].instance].level >= graph.instances[row.instance].level
        and graph.ports[row.port].feeds
    ):
        return
    (x, y), (from_x, from_y), own = (
        pin_point(graph, pin),
        pin_point(graph, net.driver),
        graph.capacitances[run.analysis, row.port, 0],
    )
    added = own + net.capacitance * reach(graph, number, pin, x, y)[0]
    saved = own + net.capacitance * reach(graph, row.net, pin, x, y)[0]
    price, old, flow, times = (
        search.nets[number],
        graph.nets[row.net].driver,
        flow_at(search, pin),
        graph.times[run.analysis],
    )
    cost, latest, earliest = price.load_price * added - search.nets[row.net].load_price * saved, -math.inf, math.inf
    wire = net.resistance * (abs(x - from_x) + abs(y - from_y)) * (added + price.load / 2) / 2
    for edge in range(2):
        later = -math.inf
        for channel in range(1, graph.arrivals.shape[3]):
            if graph.arrivals[run.analysis, old, edge, channel] > -math.inf:
                later = (
                    graph.arrivals[run.analysis, net.driver, edge, channel]
                    - graph.arrivals[run.analysis, pin, edge, channel]
                )
        later += wire + price.delay_per_load * added
        slower = times[net.driver, edge].slew + price.slew_per_load * added - times[old, edge].slew
        # The old net's price counts this pin's own flow, which leaves it.
        cost += search.edges[pin, edge].flow * (later + search.nets[row.net].delay_per_load * saved)
        cost += search.edges[pin, edge].slew_price * (slower + search.nets[row.net].slew_per_load * saved)
        latest, earliest = max(latest, later + SLEW_DELAY * slower), min(earliest, later)
    for_area = flow + flow_at(search, old) < run.least_flow
    if not -math.inf < cost < -move.gain or not within(price.slew, 0.0, graph.ports[row.port].max_slew, for_area):
        return
    cost += risk(run, pin_slack(graph, run.analysis, pin), latest, flow, for_area)
    cost += hold_risk(run, search.pins[pin].hold_slack, earliest, for_area)
    if offer(
        move, cost + loading_risk(graph, search, number, NONE, added, graph.ports[row.port].fanout_load, for_area)
    ):
        move.pin, move.other = pin, number


@subroutine
def _collect(graph: Graph, search: Search, net: int, count: int, but: int) -> int:
    """Add a net's sinks to the members, and return their new count."""
    sink = graph.nets[net].first_sink
    while sink != NONE:
        if sink != but:
            search.members[count] = sink
            count += 1
        sink = graph.pins[sink].next
    return count


@subroutine
def _sort(graph: Graph, search: Search, count: int, order: int, x: float, y: float) -> None:
    members, keys = search.members, search.keys
    for at in range(count):
        pin = members[at]
        at_x, at_y = pin_point(graph, pin)
        key = (at_x if order < 4 else at_y) * (1 if order % 2 else -1)
        if order == _BY_SLACK:
            key = (
                flow_at(search, pin) / search.runs[0].least_flow
                - pin_slack(graph, search.runs[0].analysis, pin) / search.runs[0].tau
            )
        elif order == _BY_DISTANCE:
            key = -abs(at_x - x) - abs(at_y - y)
        while at and keys[at - 1] > key:
            members[at], keys[at] = members[at - 1], keys[at - 1]
            at -= 1
        members[at], keys[at] = pin, key


@subroutine
def _gather(search: Search, count: int, rank: int, size: int) -> int:
    """Bring the members with `size` ranks from this one to the front, and return how many there are."""
    members, moved = search.members, 0
    for at in range(count if size else 0):
        if rank <= search.pins[members[at]].rank < rank + size:
            members[moved], members[at] = members[at], members[moved]
            moved += 1
    return moved


@subroutine
def _nearest_in_box(graph: Graph, search: Search, count: int, x: float, y: float) -> tuple[float, float]:
    left = bottom = math.inf
    right = top = -math.inf
    for at in range(count):
        at_x, at_y = pin_point(graph, search.members[at])
        left, bottom, right, top = min(left, at_x), min(bottom, at_y), max(right, at_x), max(top, at_y)
    return min(max(x, left), right), min(max(y, bottom), top)


@subroutine
def _sum(graph: Graph, search: Search, first: int, end: int) -> _Sinks:
    rise_flow = fall_flow = rise_slew = fall_slew = fanout = 0.0
    slack, hold_slack, is_locked = math.inf, math.inf, False
    for at in range(first, end):
        pin = search.members[at]
        rise, fall = search.edges[pin, 0], search.edges[pin, 1]
        rise_flow, fall_flow = rise_flow + rise.flow, fall_flow + fall.flow
        rise_slew, fall_slew = rise_slew + rise.slew_price, fall_slew + fall.slew_price
        slack, hold_slack = (
            min(slack, pin_slack(graph, search.runs[0].analysis, pin)),
            min(hold_slack, search.pins[pin].hold_slack),
        )
        fanout, is_locked = (
            fanout + graph.ports[graph.pins[pin].port].fanout_load,
            is_locked or search.pins[pin].is_locked,
        )
    return _Sinks(rise_flow, fall_flow, rise_slew, fall_slew, slack, hold_slack, fanout, is_locked)


@subroutine
def _tree(
    graph: Graph,
    search: Search,
    net: int,
    x: float,
    y: float,
    first: int,
    end: int,
    to_x: float,
    to_y: float,
    flow: float,
) -> tuple[float, float]:
    """The load and priced wire delays of a tree from (x, y) to some members, and to a point if it has a `flow`."""
    points, count = graph.points, 1
    set_point(points, 0, x, y, 0.0, NONE)
    for at in range(first, end):
        pin = search.members[at]
        at_x, at_y = pin_point(graph, pin)
        set_point(points, count, at_x, at_y, graph.capacitances[search.runs[0].analysis, graph.pins[pin].port, 0], pin)
        count += 1
    if flow >= 0:
        set_point(points, count, to_x, to_y, 0.0, NONE)
        count += 1
    estimate_net(points, count, graph.nets[net].resistance, graph.nets[net].capacitance)
    delays = 0.0
    for at in range(1, count):
        pin, price = points[at].pin, flow
        if pin != NONE:
            price = flow_at(search, pin) + _WIRE_SLEW * (
                search.edges[pin, 0].slew_price + search.edges[pin, 1].slew_price
            )
        delays += price * path_to(points, at)[0]
    return points[0].load, delays
