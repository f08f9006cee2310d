"""What prices cannot see: a path with little weight that a move would make the worst, limits, and hold."""

import math

from espalier.core.subroutine import subroutine
from espalier.optimise.prices import pin_slack
from espalier.optimise.state import Move, Run, Search
from espalier.timing.graph import Graph, PortRow

SLEW_DELAY = 0.25  # ps by which the next gate is slower for each ps of slew
# The share of a slew or load limit that a move may fill. The rest is for routing, which most often lengthens a wire.
_FILL_FOR_AREA, _FILL_FOR_TIMING = 0.7, 0.9
_NO_DELAY = 1e-3  # ps


@subroutine
def risk(run: Run, slack: float, delay: float, flow: float, for_area: bool) -> float:
    """The cost of delaying some paths, beyond their flow times the delay: their multipliers would grow with it."""
    if delay < _NO_DELAY:
        return 0.0
    floor = run.worst - run.tolerance
    if for_area or run.reserve > 0:
        floor = run.worst + run.tau / 2 if slack < 0 else run.reserve
    return math.inf if slack - delay < floor else flow * delay * delay / (2 * run.tau)


@subroutine
def hold_risk(run: Run, slack: float, delay: float, for_area: bool) -> float:
    """The cost of making paths with this hold slack faster, by the negative of `delay`."""
    if delay > -_NO_DELAY or slack + delay >= 0:
        return 0.0
    return math.inf if for_area else run.hold_price


@subroutine
def within(value: float, before: float, limit: float, for_area: bool) -> bool:
    """Whether a slew or a load may go from `before` to `value`."""
    return value <= max(before, limit * (_FILL_FOR_AREA if for_area else _FILL_FOR_TIMING))


@subroutine
def can_drive(run: Run, port: PortRow, load: float, fanout: float, for_area: bool) -> bool:
    """Whether a new driver keeps its limits on load and fanout."""
    return fanout <= min(port.max_fanout, run.max_fanout) and within(
        load, 0.0, min(port.max_load, run.max_load), for_area
    )


@subroutine
def loading_risk(
    graph: Graph, search: Search, number: int, sink: int, load: float, fanout: float, for_area: bool
) -> float:
    """The risk in more load and fanout on a net, to its limits and to its sinks other than `sink`."""
    run, net, price = search.runs[0], graph.nets[number], search.nets[number]
    port = graph.ports[graph.pins[net.driver].port]
    if fanout > 0 and net.fanout + fanout > min(port.max_fanout, run.max_fanout):
        return math.inf
    if load <= 0:
        return 0.0
    slew, heaviest = (
        price.slew + price.slew_per_load * load,
        max(price.load, graph.times[run.analysis, net.driver, 0].load),
    )
    if not within(slew, price.slew, min(net.max_slew, run.max_slew), for_area):
        return math.inf
    if not within(heaviest + load, heaviest, min(port.max_load, run.max_load), for_area):
        return math.inf
    slack, flow = pin_slack(graph, run.analysis, net.driver), flow_at(search, net.driver)
    if sink >= 0:
        slack, flow = slack + search.pins[sink].sibling_slack, flow - flow_at(search, sink)
    return risk(run, slack, delay_of_load(search, number, load), flow, for_area)


@subroutine
def delay_of_load(search: Search, net: int, load: float) -> float:
    """How much later the gates behind a net are with more load on it."""
    return (search.nets[net].delay_per_load + SLEW_DELAY * search.nets[net].slew_per_load) * load


@subroutine
def flow_at(search: Search, pin: int) -> float:
    """Of both edges."""
    return search.edges[pin, 0].flow + search.edges[pin, 1].flow


@subroutine
def offer(move: Move, cost: float) -> bool:
    """Whether a change in cost is the best so far. The caller then describes the move."""
    if not -cost > move.gain:
        return False
    move.is_found, move.gain = True, -cost
    return True
