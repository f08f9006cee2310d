"""The timer's clocks, and the paths that it holds at chosen vertices, as arrays in ps."""

from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Floats, Ints
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.cells import FALL, RISE
from espalier.model.names import plain


class Clock(NamedTuple):
    """`edges` are the times of the first rise and fall."""

    period: float
    edges: tuple[float, float]
    is_virtual: bool
    is_propagated: bool

    @property
    def shortest_pulse(self) -> float:
        """The shorter of the high and the low time."""
        high = (self.edges[1] - self.edges[0]) % self.period
        return min(high, self.period - high)


class Tag(NamedTuple):
    """A class of paths: their clock and its edge, whether they are still clock signals, and their exceptions."""

    clock: str
    edge: int
    is_clock: bool
    exceptions: str


class PathTimes(NamedTuple):
    """A row for each vertex, tag and edge. Times are [row, analysis] and NaN where absent.

    Analysis 2c is corner c early, and 2c + 1 late. `kinds` numbers each row's entry in `tags`.
    """

    tags: list[Tag]
    points: Ints
    kinds: Ints
    edges: Ints
    arrivals: Floats
    required: Floats


def read_clocks(host: Host) -> dict[str, Clock]:
    """The clocks by name."""
    clocks = {}
    for name, *values in map(tcl_list.split, host.call_list("espalier::host::timer_clocks")):
        period, rise, fall, is_virtual, is_propagated = map(float, values)
        clocks[name] = Clock(period * 1e12, (rise * 1e12, fall * 1e12), bool(is_virtual), bool(is_propagated))
    return clocks


def read_path_times(host: Host, vertices: str, corners: int, *, with_required: bool = False) -> PathTimes:
    """The paths at a Tcl list of the timer's vertices, whose times must be up to date."""
    header, _, body = host.dump("espalier::host::write_path_times", vertices, with_required).partition(b"\0")
    tags = [
        Tag(clock, FALL if edge == "fall" else RISE, is_clock == "1", exceptions)
        for clock, edge, is_clock, exceptions in map(tcl_list.split, tcl_list.split(header.decode()))
    ]
    analyses = 2 * corners
    rows = np.frombuffer(body).reshape(-1, 3 + analyses * (1 + with_required))
    points, kinds, edges = np.ascontiguousarray(rows[:, :3].T, np.int64)
    times = np.where(np.abs(rows[:, 3:]) < 1e6, rows[:, 3:] * 1e12, np.nan)
    return PathTimes(tags, points, kinds, edges, times[:, :analyses], times[:, -analyses:])


def clock_latencies(times: PathTimes, clocks: dict[str, Clock]) -> PathTimes:
    """The rows that are clock signals, with their arrivals counted from the clock's edge."""
    offsets = np.array([clocks[tag.clock].edges[tag.edge] if tag.is_clock else np.nan for tag in times.tags])
    rows = np.isfinite(offsets[times.kinds])
    arrivals = times.arrivals[rows] - offsets[times.kinds[rows], None]
    return PathTimes(times.tags, times.points[rows], times.kinds[rows], times.edges[rows], arrivals, arrivals)


def read_generated_sources(host: Host) -> dict[str, str]:
    """The plain name of the pin or port that each generated clock is defined on."""
    words = host.call_list("espalier::host::generated_sources")
    return dict(zip(words[::2], map(plain, words[1::2]), strict=True))
