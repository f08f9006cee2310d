"""Read slacks from the timer: those of the critical pins, or those between registers."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.graph import NamedGraph, read_graph
from espalier.host.sta.paths import PathTimes, clock_latencies, read_clocks, read_generated_sources, read_path_times
from espalier.host.sta.pin_clocks import PinClocks, ideal_latencies, macro_tree_delays, triggering_clocks
from espalier.host.sta.sdc import Sdc
from espalier.host.sta.unchecked_hold import UncheckedHold
from espalier.model.names import plain
from espalier.timing.criticality import CRITICAL_SHARE
from espalier.timing.pairs import HOLD, SETUP, Paths, TimedDesign, pair_slacks
from espalier.timing.slacks import NO_PAIRS, Pairs, Slacks

_MOST_PAIRS = 4_000_000
_FEWEST_LAUNCHES = 8


def read_slacks(
    host: Host,
    clock_pins: Sequence[str] | None = None,
    *,
    routed: bool = False,
    sdc: Sdc | None = None,
    skew_range: float | Callable[[], float] = math.inf,
    most_launches: int = 256,
    repair: Callable[[NamedGraph], Floats] | None = None,
) -> Slacks:
    """The critical pins' slacks, or given `clock_pins` by the database's names, the pairs between those.

    Clocks may be ideal or propagated.

    Args:
        routed: time the pins on the routes, and not with the parasitics that the design has or else its placement.
        sdc: the constraints, if the step has read them.
        skew_range: leave out pairs that can neither fail nor be the worst at their endpoint while arrivals differ by
            at most this many ps. Add any margin to it. Pairs that the fixed or the mean node launches are all kept.
            A function for it is called once the timer has been read.
        most_launches: past this many for one endpoint, or fewer on a very large design, the least critical pairs are
            each replaced with two stricter ones that meet at the mean node.
        repair: gives the ps by which timing repair would make the gate at each vertex faster.
    """
    if clock_pins is None:
        parasitics = "-global_routing" if routed else "-placement"
        period, worst, *words = host.call_list("espalier::host::route_critical_pins", CRITICAL_SHARE, parasitics)
        by_pin = {pin: float(slack) * 1e12 for pin, slack in zip(words[::2], words[1::2], strict=True)}
        return Slacks(float(period) * 1e12, float(worst) * 1e12, by_pin)
    sdc = sdc or Sdc(host)
    host.call("espalier::timer::refresh")
    with without_pessimism_removal(host, sdc):
        reader = TimerReader(host, clock_pins, sdc)
        design = reader.design()
        gains = repair(reader.graph) if repair else np.zeros(0)
    skew_range = skew_range() if callable(skew_range) else skew_range
    most = min(most_launches, max(_FEWEST_LAUNCHES, _MOST_PAIRS // max(len(reader.endpoints), 1)))
    setup, hold = (pair_slacks(design, side, skew_range, most) for side in (SETUP, HOLD))
    early, late = sdc.derates("-cell_delay", "-clock")
    return Slacks(
        period=min((clock.period for clock in reader.clocks.values()), default=math.inf),
        setup=setup,
        hold=hold,
        endpoints=reader.endpoints,
        periods=reader.pin_clocks.periods,
        derates=(early, late),
        unchecked=reader.unchecked_hold(hold, skew_range, most),
        hold_uncertainty=sdc.hold_uncertainty(),
        repaired=pair_slacks(design, SETUP, skew_range, most, gains) if gains.any() else NO_PAIRS,
        has_real_inputs=reader.has_real_inputs,
    )


@contextlib.contextmanager
def without_pessimism_removal(host: Host, sdc: Sdc) -> Iterator[None]:
    """The credit for a shared clock path belongs to the present tree, and it multiplies the timer's tags."""
    is_on = bool(sdc.statements("set_propagated_clock")) and host.call("sta::crpr_enabled") == "1"
    if is_on:
        host.call("sta::set_crpr_enabled", 0)
    try:
        yield
    finally:
        if is_on:
            host.call("sta::set_crpr_enabled", 1)


class TimerReader:
    """Gathers the timer's graph and paths, and ties each path to the node that launches or captures it."""

    def __init__(self, host: Host, pins: Sequence[str], sdc: Sdc) -> None:
        self.host, self.pins, self.sdc = host, pins, sdc
        self.corners = host.call_list("espalier::host::corner_names")
        self.index = {name: pin for pin, name in enumerate(map(plain, pins))}
        self.graph = read_graph(host, self.corners, sdc)
        self.clocks, self.generated = read_clocks(host), read_generated_sources(host)
        self.tags: dict[tuple[str, int, str], int] = {}
        self.endpoints: list[str] = []

    def design(self) -> TimedDesign:
        host = self.host
        host.call("sta::find_requireds")  # first, or a clock gate's enable is not among the ends
        ends = host.call_list("espalier::host::path_ends")
        start_vertices, *columns = host.call_list("espalier::host::path_starts")
        start_names, launchers, falls = map(tcl_list.split, columns)
        launch_nodes = self._nodes(launchers)
        triggers = np.zeros(len(self.pins) + 1, np.int64)
        triggers[launch_nodes] = np.array(falls, int)
        self.pin_clocks = self._pin_clocks(triggers[:-1])
        starts = self._starts(start_vertices, start_names, launchers, launch_nodes)
        captured = self._ends(ends[0], *map(tcl_list.split, ends[1:]))

        vertices, names, are_drivers = host.call_list("espalier::host::tag_changes", self.sdc.throughs())
        watched = self.graph.vertices(tcl_list.split(names), np.array(are_drivers.split(), int))
        times = read_path_times(host, vertices, len(self.corners))
        changes = self._paths(times, watched, times.points, times.arrivals)

        edge_numbers: dict[tuple[str, int], int] = {}
        clock_edges = np.array([edge_numbers.setdefault(tag[:2], len(edge_numbers)) for tag in self.tags], int)
        passes = np.array(["thru" in exceptions for _, _, exceptions in self.tags], bool)
        return TimedDesign(self.graph.graph, starts, captured, changes, watched, clock_edges, passes, len(self.pins))

    def unchecked_hold(self, checked: Pairs, skew_range: float, most: int) -> Pairs:
        paths = UncheckedHold(self.graph, self.pins, self.pin_clocks, self.clocks)
        endpoints = self.graph.vertices(self.endpoints, False)
        return paths.pairs(self._from_ports, self._start_vertices, checked, endpoints, skew_range, most)

    def _nodes(self, clock_pins: list[str]) -> Ints:
        return np.array([self.index.get(name, len(self.pins)) for name in map(plain, clock_pins)], int)

    def _pin_clocks(self, triggers: Ints) -> PinClocks:
        vertices = self.host.call("espalier::host::timed_vertices", list(self.pins))
        times = clock_latencies(read_path_times(self.host, vertices, len(self.corners)), self.clocks)
        found = triggering_clocks(times, self.clocks, triggers)
        is_ideal = np.array([name != "" and not self.clocks[name].is_propagated for name in found.clocks], bool)
        if is_ideal.any():
            ideal = np.tile(ideal_latencies(self.pins, found.clocks, self.sdc, self.graph), len(self.corners))
            ideal -= macro_tree_delays(self.host, self.pins, triggers, ideal.shape[1])
            found.latencies[is_ideal] = ideal[is_ideal]
        return found

    def _starts(self, vertices: str, names: list[str], launchers: list[str], nodes: Ints) -> Paths:
        times = read_path_times(self.host, vertices, len(self.corners))
        is_register = np.array([name != "" for name in launchers], bool)
        # A generated clock makes its register's output a startpoint for a second time.
        outputs = {name for name, launcher in zip(names, launchers, strict=True) if launcher}
        repeated = np.array([name in outputs for name in names], bool) & ~is_register
        is_input = ~is_register[times.points] & ~np.array([tag.is_clock for tag in times.tags], bool)[times.kinds]
        port_nodes, port_latencies = self._port_clocks([tag.clock for tag in times.tags])
        nodes = np.where(is_input, port_nodes[times.kinds], nodes[times.points])
        latencies = np.where(is_input[:, None], port_latencies[times.kinds], self._latencies(nodes))
        if references := self.sdc.reference_pins():
            pins = self._nodes([references.get(name, "") for name in map(plain, names)])[times.points]
            follows = is_input & (pins < len(self.pins))
            nodes[follows], latencies[follows] = pins[follows], self._latencies(pins[follows])
        self._start_vertices = self.graph.vertices(names, True)
        paths = self._paths(times, self._start_vertices, nodes, latencies)
        edges = np.array([self.clocks[tag.clock].edges[tag.edge] if tag.clock else np.nan for tag in times.tags])
        from_edge = paths._replace(arrivals=paths.arrivals - edges[times.kinds, None])
        self._from_ports = from_edge.rows(is_input & ~repeated[times.points])
        is_real = np.array([bool(tag.clock) and not self.clocks[tag.clock].is_virtual for tag in times.tags], bool)
        self.has_real_inputs = bool((is_input & is_real[times.kinds] & (nodes == len(self.pins))).any())
        return paths.rows(~repeated[times.points])

    def _ends(self, vertices: str, names: list[str], clock_pins: list[str], clocks: list[str]) -> Paths:
        times = read_path_times(self.host, vertices, len(self.corners), with_required=True)
        nodes, latencies = self._port_clocks(clocks)
        is_checked = np.array([name != "" for name in clock_pins], bool)
        nodes[is_checked] = self._nodes(clock_pins)[is_checked]
        latencies[is_checked] = self._latencies(nodes[is_checked])
        if self.host.call("sta::operating_condition_analysis_type") == "on_chip_variation":
            latencies = latencies[:, np.arange(latencies.shape[1]) ^ 1]  # late data is captured by the early clock
        numbers: dict[str, int] = {}
        endpoints = np.array([numbers.setdefault(name, len(numbers)) for name in names], int)
        self.endpoints = list(numbers)
        paths = self._paths(times, self.graph.vertices(names, False), nodes[times.points], latencies[times.points])
        # An asynchronous pin is also checked against its opposite, which is no clock.
        is_controlled = np.zeros(len(numbers), bool)
        is_controlled[endpoints[nodes < len(self.pins)]] = True
        paths = paths._replace(points=endpoints[paths.points])
        return paths.rows((paths.nodes < len(self.pins)) | ~is_controlled[paths.points])

    def _latencies(self, nodes: Ints) -> Floats:
        return np.r_[self.pin_clocks.latencies, np.zeros((2, 2 * len(self.corners)))][nodes]

    def _port_clocks(self, names: list[str]) -> tuple[Ints, Floats]:
        """The node of a port on each of these clocks, and the ideal latency that it loses when a tree replaces it."""
        nodes, latencies = np.full(len(names), len(self.pins)), np.zeros((len(names), 2))
        source, network = self.sdc.source_latencies(), self.sdc.network_latencies("get_clocks")
        for place, name in enumerate(names):
            clock = self.clocks.get(name)
            if clock and clock.is_virtual and name not in source and name not in network:
                nodes[place] += 1
            elif clock and not clock.is_virtual and not clock.is_propagated:
                latencies[place] = network.get(name, 0.0)
            if name not in source:  # a generated clock leaves when the tree brings its master there
                nodes[place] = self.index.get(self.generated.get(name, ""), nodes[place])
        return nodes, np.tile(latencies, len(self.corners))

    def _paths(self, times: PathTimes, vertices: Ints, nodes: Ints, latencies: Floats) -> Paths:
        keys = [(tag.clock, tag.edge, tag.exceptions) for tag in times.tags]
        tags = np.array([self.tags.setdefault(key, len(self.tags)) for key in keys], int)[times.kinds]
        return Paths(
            times.points, vertices[times.points], tags, times.edges, nodes, latencies, times.arrivals, times.required
        )
