"""Which clock edge triggers each clock pin, and when the timer takes it to arrive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.host.link.connection import Host
from espalier.host.sta.graph import NamedGraph
from espalier.host.sta.liberty import Libraries
from espalier.host.sta.paths import Clock, PathTimes
from espalier.host.sta.sdc import Sdc
from espalier.model.names import plain
from espalier.timing.cones import cone_from


class PinClocks(NamedTuple):
    """For each pin: its shortest period, the source edge that triggers it, and that edge's latency in each analysis.

    `triggers` are the transitions that those edges make at the pins.
    """

    periods: Floats
    edges: Ints
    latencies: Floats
    clocks: list[str]
    triggers: Ints


def triggering_clocks(times: PathTimes, clocks: dict[str, Clock], triggers: Ints) -> PinClocks:
    """From the latencies at the pins and the transition that triggers each. Of several clocks, the latest counts."""
    count = len(triggers)
    periods = np.full(count, np.inf)
    by_tag = np.array([clocks[tag.clock].period if tag.is_clock else np.inf for tag in times.tags])
    np.minimum.at(periods, times.points, by_tag[times.kinds])

    rows = np.flatnonzero(times.edges == triggers[times.points])
    rows = rows[np.argsort(np.nan_to_num(times.arrivals[rows, 1], nan=-np.inf), kind="stable")]
    chosen = np.full(count, len(times.tags))
    chosen[times.points[rows]] = times.kinds[rows]
    rows = rows[times.kinds[rows] == chosen[times.points[rows]]]
    latencies = np.full((count, times.arrivals.shape[1]), np.nan)
    np.fmin.at(latencies[:, ::2], times.points[rows], times.arrivals[rows, ::2])
    np.fmax.at(latencies[:, 1::2], times.points[rows], times.arrivals[rows, 1::2])
    edges, names = np.array([tag.edge for tag in times.tags] + [0]), [tag.clock for tag in times.tags] + [""]
    return PinClocks(periods, edges[chosen], np.nan_to_num(latencies), [names[tag] for tag in chosen], triggers)


def ideal_latencies(pins: Sequence[str], clocks: Sequence[str], sdc: Sdc, graph: NamedGraph) -> Floats:
    """The [pin, early or late] latencies that the constraints give to pins whose clocks are ideal."""
    names, codes = np.unique(np.array(clocks, str), return_inverse=True)
    source, network = (
        np.array([table.get(name, (0.0, 0.0)) for name in names]).reshape(-1, 2)[codes]
        for table in (sdc.source_latencies(), sdc.network_latencies("get_clocks"))
    )
    index = {name: pin for pin, name in enumerate(map(plain, pins))}
    own = {plain(name): both for name, both in sdc.network_latencies("get_pins", "get_ports").items()}
    # A latency holds for all that lies behind its pin, until a later pin has its own.
    upstream = [name for name in own if name not in index]
    vertices = graph.vertices(pins, False)
    behind = [
        cone_from(graph.graph, graph.vertices([name, name], [False, True]))[1][vertices] >= 0 for name in upstream
    ]
    for reached, name in sorted(zip(behind, upstream, strict=True), key=lambda entry: -entry[0].sum()):
        network[reached & (vertices < len(graph.keys))] = own[name]
    for name in own.keys() & index.keys():
        network[index[name]] = own[name]
    return source + network


def macro_tree_delays(host: Host, pins: Sequence[str], triggers: Ints, analyses: int) -> Floats:
    """The delay inside macros, [pin, analysis]. With ideal clocks the timer takes their pins to be that much early."""
    delays = np.zeros((len(pins), analyses))
    words, libraries = host.call_list("espalier::host::macro_masters", list(pins)), Libraries(host)
    for pin, master in zip(map(int, words[::2]), words[1::2], strict=True):
        port = pins[pin].rpartition("/")[2]
        for corner, cell in enumerate(libraries.at_corners(master)):
            for side, kind in enumerate(("min_clock_tree_path", "max_clock_tree_path")):
                tables = [arc.delay[triggers[pin]] for arc in cell.arcs if arc.kind == kind and arc.to_pin == port]
                if cell.is_macro and tables and tables[0]:
                    delays[pin, 2 * corner + side] = tables[0](0.0)
    return delays
