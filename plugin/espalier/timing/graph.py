"""The timing graph: instances, pins, nets and arcs, as arrays that follow edits. Units are um, ps, fF and kOhm.

Analysis 2c is corner c early, and 2c + 1 late. Early times are stored negated, so that later is always worse and slack
is always the required time less the arrival. Times are kept apart by channel: CLOCK holds the clock's latency, and
each other one the data of one tag, which is a launching clock edge with the exceptions that start there.

A port of the chip is an instance too, of a cell that stands for what drives or loads it.
"""

from typing import Annotated, NamedTuple

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.kernel import kernel
from espalier.core.subroutine import subroutine

NONE = -1
CLOCK = 0
RAMP_STEPS = 32
BUFFER_LEVEL = 2.0**-6  # so thin that a buffer tree comes before the gates that it feeds, which may then move within it


class CellRow:
    """A library cell. Its ports are in a row, inputs first, and so are its arcs."""

    first_port: int
    pins: int
    first_arc: int
    is_buffer: bool
    is_ideal: bool  # an input port with no driving cell
    width: float
    height: float


class PortRow:
    """A pin of a library cell. The arcs of an output are the delays to it, and those of an input its checks."""

    first_arc: int
    end_arc: int
    is_output: bool
    feeds: bool  # whether a delay arc starts here
    x: float
    y: float
    max_slew: float
    max_load: float
    max_fanout: float
    fanout_load: float


class ArcRow:
    """From one edge of a pin to one edge of another, in one analysis: the worst of the library's arcs between them."""

    source: int  # the pin's place in its cell
    from_edge: int
    to_edge: int
    is_launch: bool  # paths start here
    table: int  # where `tables` has its slews, its loads, and then a delay and a slew for each pair of those
    rows: int
    columns: int


class Corner:
    """What holds for one edge in one analysis. The derates are signed as times are."""

    capture: int  # the analysis whose clock captures this one's data
    is_active: bool  # if not, only the clock is timed
    sign: float
    cell_derate: float
    wire_derate: float
    clock_cell_derate: float
    clock_wire_derate: float
    check_derate: float
    resistance_scale: float  # of wires, over those of the first corner
    capacitance_scale: float
    low: float  # the slew thresholds, as shares of the swing
    high: float
    slew_derate: float
    ramps: Annotated[Floats, RAMP_STEPS + 1]  # see `delay_calc.ramp_time`


class Instance:
    cell: int  # NONE if it is not in the design
    first_pin: int
    first_delay: int  # where `delays` has its arcs
    is_stale: bool
    flips_x: bool
    flips_y: bool
    x: float  # its lower left corner
    y: float
    level: float  # above that of every instance that feeds it


class PinRow:
    instance: int
    port: int
    net: int  # an output always has one
    next: int  # sink of the same net
    start: int  # its row in `launches`; the last row launches nothing
    end: int  # its row in `ends` and `captures`, or NONE
    resistance: float  # the Elmore delay to a sink, over its net's load
    resistance_offset: float


class Net:
    """Its wire is our estimate plus the offsets, which make it the host's for as long as the net is unchanged."""

    driver: int
    first_sink: int
    sinks: int
    is_clock: bool
    is_large: bool  # too large to estimate at each edit, so that the offsets are all its wire
    resistance: float  # of one um
    capacitance: float
    wire: float  # fF
    wire_offset: float
    far_share: float  # of the load, behind the resistance of its pi model
    far_share_offset: float
    far_resistance: float
    far_resistance_offset: float
    max_slew: float  # the least limit of its pins
    fanout: float


class End:
    pin: int
    clock_pin: int  # NONE at a port
    clock_edge: int
    is_stale: bool


class Times:
    """Of one edge of a pin, in one analysis."""

    slew: float
    wire_delay: float  # to a sink, derated and signed
    load: float  # on a driver
    effective_load: float


class Graph(NamedTuple):
    """All that the timer's kernels read and write."""

    cells: Array
    ports: Array
    arcs: Array  # [analysis, arc]
    tables: Floats
    capacitances: Floats  # [analysis, port, edge]
    corners: Array  # [analysis, edge]
    instances: Array
    pins: Array
    nets: Array
    ends: Array
    times: Array  # [analysis, pin, edge]
    delays: Floats  # [analysis, arc of an instance], derated and signed
    arrivals: Floats  # [analysis, pin, edge, channel]
    required: Floats  # likewise
    launches: Floats  # [analysis, start, edge, channel]: what the constraints add to a launch
    captures: Floats  # [analysis, end, edge, channel]: the required time, but for the clock's latency and the check
    points: Array  # room for `net_rc` to work in


@subroutine
def pin_point(graph: Graph, pin: int) -> tuple[float, float]:
    """Where a pin is."""
    instance, port = graph.instances[graph.pins[pin].instance], graph.ports[graph.pins[pin].port]
    cell = graph.cells[instance.cell]
    x = cell.width - port.x if instance.flips_x else port.x
    return instance.x + x, instance.y + (cell.height - port.y if instance.flips_y else port.y)


@kernel(allocates=False)
def levelise(graph: Graph, waiting: Ints, ready: Ints) -> int:
    """Give every instance its level (Kahn, 1962). One on or behind a loop is left `waiting` for an input."""
    instances, pins, count = graph.instances, graph.pins, 0
    for index in range(len(instances)):
        instance = instances[index]
        instance.level, waiting[index] = 0.0, 0
        if instance.cell == NONE:
            continue
        for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
            port = graph.ports[pins[pin].port]
            waiting[index] += port.feeds and not port.is_output and pins[pin].net != NONE
        if waiting[index] == 0:
            ready[count] = index
            count += 1
    done = 0
    while done < count:
        instance = instances[ready[done]]
        done += 1
        for pin in range(instance.first_pin, instance.first_pin + graph.cells[instance.cell].pins):
            sink = graph.nets[pins[pin].net].first_sink if graph.ports[pins[pin].port].is_output else NONE
            while sink != NONE:
                index = pins[sink].instance
                if graph.ports[pins[sink].port].feeds:
                    step = BUFFER_LEVEL if graph.cells[instances[index].cell].is_buffer else 1.0
                    instances[index].level = max(instances[index].level, instance.level + step)
                    waiting[index] -= 1
                    if waiting[index] == 0:
                        ready[count] = index
                        count += 1
                sink = pins[sink].next
    return count
