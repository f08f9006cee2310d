"""Slack between every launching register and every endpoint, anchored to the times that a full timer reports.

The timer sorts paths by tag: the launching clock edge and the exceptions met so far. It gives each tag's arrival at
the startpoints, and its arrival and required time at the endpoints, which settles uncertainty, clock relations and
exceptions. What it does not give is which startpoint causes how much of an arrival, and the graph answers that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.timing.cones import Cone, DelayGraph, cone_from, propagate_arrivals, propagate_required
from espalier.timing.launch_sweep import Marks, sweep_launches
from espalier.timing.slacks import NO_PAIRS, Pairs

HOLD, SETUP = 0, 1  # as the analyses of a corner are ordered
_TOLERANCE = 1e-3  # ps
_FAR = 1e12


class Paths(NamedTuple):
    """One row for each path that the timer holds at some points. Times are [row, analysis], and NaN where absent.

    Attributes:
        points, vertices: the startpoint or endpoint, and its vertex in the graph.
        tags, edges: the path's tag, and whether it rises or falls there.
        nodes, latencies: the node that launches or captures it, and the clock latency that its times include.
    """

    points: Ints
    vertices: Ints
    tags: Ints
    edges: Ints
    nodes: Ints
    latencies: Floats
    arrivals: Floats
    required: Floats

    def rows(self, which: Bools) -> "Paths":
        """The rows where the mask is set."""
        return Paths(*(column[which] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class TimedDesign:
    """A graph, with the timer's paths at the startpoints, the endpoints and the vertices where tags can change.

    Attributes:
        watched: those vertices, whether or not any path reaches them.
        clock_edges: a number for each tag, equal for tags of the same clock edge.
        passes: whether a tag belongs to an exception with a `-through`.
        pin_count: nodes below this are clock pins; then come the fixed node and the mean node.
    """

    graph: DelayGraph
    starts: Paths
    ends: Paths
    changes: Paths
    watched: Ints
    clock_edges: Ints
    passes: Bools
    pin_count: int


def pair_slacks(design: TimedDesign, side: int, skew_range: float, most: int, gains: Floats | None = None) -> Pairs:
    """The SETUP or the HOLD pairs, worst over the corners, if the gate at each vertex were faster by its `gains`.

    A pair of clock pins is left out if, while arrivals differ by at most `skew_range`, it can neither fail nor be the
    worst at its endpoint. Past `most` launches for an endpoint, a pair is replaced with two that meet at the mean node
    and share its slack, which is stricter. The cost is O(edges x most) for each corner, and less for a small range.
    """
    analyses = range(side, design.graph.delays.shape[2], 2)
    found: dict[int, list[Pairs]] = {analysis: [] for analysis in analyses}
    for tag in np.unique(design.starts.tags):
        starts = design.starts.rows(design.starts.tags == tag)
        cone, local = cone_from(design.graph, starts.vertices)
        for ends, blocked, is_exact in _variants(design, tag, local):
            for analysis in analyses:
                sweep = _Sweep(design, cone, local, analysis, blocked)
                found[analysis] += sweep.pairs(starts, ends, is_exact, skew_range, most, gains)
    for analysis in analyses:
        found[analysis].append(_unexplained(design, analysis, found[analysis]))
    return _worst([pairs for part in found.values() for pairs in part], design.pin_count + 2)


def hold_pairs(graph: DelayGraph, starts: Paths, ends: Paths, pin_count: int, skew_range: float, most: int) -> Pairs:
    """The hold pairs that the graph alone gives, as `pair_slacks` prunes them. Tags and `ends.arrivals` are ignored."""
    cone, local = cone_from(graph, starts.vertices)
    ends = ends._replace(arrivals=np.full_like(ends.required, -_FAR)).rows(local[ends.vertices] >= 0)
    none = np.zeros(0, np.int64)
    design = TimedDesign(graph, starts, ends, ends, none, none, none > 0, pin_count)
    analyses = graph.delays.shape[2]
    sweeps = (_Sweep(design, cone, local, early, np.zeros((0, 2, analyses), bool)) for early in range(0, analyses, 2))
    found = [pairs for sweep in sweeps for pairs in sweep.pairs(starts, ends, False, skew_range, most)]
    return _worst(found, pin_count + 2)


def pin_slacks(design: TimedDesign, delays: Floats) -> Floats:
    """[into or out of, pin, analysis], with each pin clocked `delays` [pin, analysis] later; infinite with no path.

    Two sweeps of the graph for each tag and analysis. Shared clock paths get no credit.
    """
    count = design.pin_count
    delays = np.r_[delays, np.zeros((2, delays.shape[1]))]  # ports stay as they are
    worst = np.full((2, *delays.shape), np.inf)
    for tag in np.unique(design.starts.tags):
        starts = design.starts.rows(design.starts.tags == tag)
        cone, local = cone_from(design.graph, starts.vertices)
        for ends, blocked, _ in _variants(design, tag, local):
            for analysis, delay in enumerate(delays.T):
                sweep = _Sweep(design, cone, local, analysis, blocked)
                launched = sweep.sign * (starts.arrivals[:, analysis] + delay[starts.nodes])
                required_at = sweep.sign * (ends.required[:, analysis] + delay[ends.nodes])
                arrivals, required = (np.full((len(cone.vertices), 2), time) for time in (-np.inf, np.inf))
                np.fmax.at(arrivals, _places(starts, local), launched)
                np.fmin.at(required, _places(ends, local), required_at)
                propagate_arrivals(cone, sweep.steps, arrivals)
                propagate_required(cone, sweep.steps, required, np.zeros(required.shape, np.int64))
                np.fmin.at(worst[0, :, analysis], ends.nodes, required_at - arrivals[_places(ends, local)])
                np.fmin.at(worst[1, :, analysis], starts.nodes, required[_places(starts, local)] - launched)
    return worst[:, :count]


def _places(paths: Paths, local: Ints) -> tuple[Ints, Ints]:
    return local[paths.vertices], paths.edges


def _variants(design: TimedDesign, tag: int, local: Ints) -> Iterator[tuple[Paths, Bools, bool]]:
    """The paths that keep their tag, and those that may not: their ends, where they stop, and if the tag is known."""
    ends, changes = design.ends, design.changes
    reached = local[ends.vertices] >= 0

    def stops(passing: Bools) -> Bools:
        blocked = np.ones((len(design.watched), 2, changes.arrivals.shape[1]), bool)
        np.logical_and.at(
            blocked, (changes.points[passing], changes.edges[passing]), np.isnan(changes.arrivals[passing])
        )
        return blocked

    yield ends.rows(reached & (ends.tags == tag)), stops(changes.tags == tag), True
    same_clock = design.clock_edges == design.clock_edges[tag]
    successors = same_clock & (design.passes | ~np.isin(np.arange(len(same_clock)), design.starts.tags))
    successors[tag] = False
    own, any_tag = stops(changes.tags == tag), stops(same_clock[changes.tags])
    if (own & ~any_tag)[local[design.watched] >= 0].any():
        yield ends.rows(reached & successors[ends.tags]), any_tag, False


class _Sweep:
    """One cone in one analysis. For hold, every time is negated."""

    def __init__(self, design: TimedDesign, cone: Cone, local: Ints, analysis: int, blocked: Bools) -> None:
        self.cone, self.local, self.analysis, self.pin_count = cone, local, analysis, design.pin_count
        self.sign = 1.0 if analysis % 2 else -1.0
        delays = self.sign * design.graph.delays[cone.edges, :, analysis]
        points, edges = np.nonzero(blocked[:, :, analysis] & (local[design.watched] >= 0)[:, None])
        for vertex, edge in zip(local[design.watched[points]], edges, strict=True):
            delays[cone.first[vertex] : cone.first[vertex + 1], edge] = -np.inf
        self.steps = np.where(design.graph.joins[cone.edges], delays[:, None, :], -np.inf)

    def pairs(
        self, starts: Paths, ends: Paths, is_exact: bool, skew_range: float, most: int, gains: Floats | None = None
    ) -> list[Pairs]:
        starts = starts.rows(np.isfinite(starts.arrivals[:, self.analysis]))
        ends = ends.rows(np.isfinite(ends.required[:, self.analysis] - ends.arrivals[:, self.analysis]))
        if not len(starts.points) or not len(ends.points):
            return []
        at, arrivals, latencies = self.local[ends.vertices], self._of(ends.arrivals), self._of(ends.latencies)
        required = self._of(ends.required) - latencies
        timer_slacks = self._table(ends, required - arrivals, np.minimum).min(axis=1)
        if is_exact:  # delay that the graph lacks is charged to every launch
            ours = self._propagated(starts, self._of(starts.arrivals))[at, ends.edges]
            required -= np.where(np.isfinite(ours), np.maximum(arrivals - ours, 0), 0)
        launched = self._of(starts.arrivals) - self._of(starts.latencies)
        if gains is not None:
            launched = launched - gains[starts.vertices]
            self.steps = self.steps - np.repeat(gains[self.cone.vertices], np.diff(self.cone.first))[:, None, None]
        launch_latencies = np.full(self.pin_count + 2, np.inf)
        np.minimum.at(launch_latencies, starts.nodes, self._of(starts.latencies))

        found = []
        for layer in _layers(ends):
            captures, endpoints = np.full((2, len(self.cone.vertices)), -1)
            captures[at[layer]], endpoints[at[layer]] = ends.nodes[layer], ends.points[layer]
            required_at = self._table(ends.rows(layer), required[layer], np.minimum)
            for launches, vertices, slacks in self._port_rows(starts, launched, required_at):
                slacks = np.maximum(slacks, timer_slacks[vertices] + launch_latencies[launches])
                found.append(Pairs(launches, captures[vertices], slacks, endpoints[vertices]))
            marks = self._marks(starts, launched, required_at, captures == self.pin_count, skew_range)
            rows = sweep_launches(self.cone, self.steps, marks, self.pin_count, most)
            mean, is_rest = self.pin_count + 1, rows.launches == self.pin_count
            # No path is worse than the timer's worst, whatever the graph says.
            floors = timer_slacks[rows.vertices] + np.where(
                is_rest, -np.inf, launch_latencies[rows.launches * ~is_rest]
            )
            slacks = np.where(is_rest, _half(rows.slacks), np.maximum(rows.slacks, floors))
            launches = np.where(is_rest, mean, rows.launches)
            found.append(Pairs(launches, captures[rows.vertices], slacks, endpoints[rows.vertices]))
            folded = np.flatnonzero(rows.folded_owners >= 0)
            slacks, owners = _half(rows.folded_slacks[folded]), rows.folded_owners[folded]
            found.append(Pairs(folded, np.full(len(folded), mean), slacks, endpoints[owners]))
        return found

    def _of(self, times: Floats) -> Floats:
        return self.sign * times[:, self.analysis]

    def _table(self, paths: Paths, times: Floats, worst: np.ufunc) -> Floats:
        table = np.full((len(self.cone.vertices), 2), np.inf if worst is np.minimum else -np.inf)
        worst.at(table.ravel(), 2 * self.local[paths.vertices] + paths.edges, times)
        return table

    def _propagated(self, starts: Paths, times: Floats) -> Floats:
        table = self._table(starts, times, np.maximum)
        propagate_arrivals(self.cone, self.steps, table)
        return table

    def _port_rows(self, starts: Paths, launched: Floats, required_at: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The fixed and the mean node may be any distance from the pins in time, so all their pairs are kept."""
        for node in (self.pin_count, self.pin_count + 1):
            if (chosen := starts.nodes == node).any():
                slacks = np.minimum(*(required_at - self._propagated(starts.rows(chosen), launched[chosen])).T)
                vertices = np.flatnonzero(np.isfinite(slacks))
                yield np.full(len(vertices), node), vertices, slacks[vertices]

    def _marks(self, starts: Paths, launched: Floats, required_at: Floats, is_fixed: Bools, skew_range: float) -> Marks:
        chosen = starts.nodes < self.pin_count
        starts, launched = starts.rows(chosen), launched[chosen]
        launches = np.full(len(required_at), -1)
        launches[self.local[starts.vertices]] = starts.nodes
        worst = np.minimum(np.minimum(*(required_at - self._propagated(starts, launched)).T), _FAR)
        widest = np.where(is_fixed, worst + skew_range, np.minimum(worst + skew_range, np.maximum(worst, skew_range)))
        cutoffs = required_at - np.minimum(widest, _FAR)[:, None] - _TOLERANCE
        upstream, owners = required_at.copy(), np.repeat(np.arange(len(required_at)), 2).reshape(-1, 2)
        propagate_required(self.cone, self.steps, cutoffs, owners.copy())
        propagate_required(self.cone, self.steps, upstream, owners)
        return Marks(launches, self._table(starts, launched, np.maximum), required_at, upstream, owners, cutoffs)


def _layers(ends: Paths) -> Iterator[Bools]:
    """Split the rows so that no vertex has two capturing nodes in one part. Nearly always one part will do."""
    left = np.ones(len(ends.points), bool)
    while left.any():
        chosen = np.empty(ends.vertices.max() + 1, np.int64)
        chosen[ends.vertices[left]] = ends.nodes[left]
        layer = left & (chosen[ends.vertices] == ends.nodes)
        yield layer
        left &= ~layer


def _half(slacks: Floats) -> Floats:
    """Each half of a split pair has half of what it can spare, or all of what it lacks."""
    return np.minimum(slacks, slacks / 2)


def _unexplained(design: TimedDesign, analysis: int, found: list[Pairs]) -> Pairs:
    """Pairs from the fixed node to the timed endpoints that the graph does not reach."""
    ends = design.ends
    slacks = (ends.required - ends.latencies - ends.arrivals)[:, analysis] * (1 if analysis % 2 else -1)
    missed = np.isfinite(slacks)
    for pairs in found:
        missed &= ~np.isin(ends.points, pairs.endpoint, kind="table")
    return Pairs(np.full(len(slacks), design.pin_count), ends.nodes, slacks, ends.points).rows(missed)


def _worst(parts: list[Pairs], nodes: int) -> Pairs:
    """One row for each endpoint, capture and launch, in that order."""
    pairs = Pairs(*map(np.concatenate, zip(NO_PAIRS, *parts, strict=True)))
    if not len(pairs.slack):
        return pairs
    keys = (pairs.endpoint * nodes + pairs.capture) * nodes + pairs.launch
    order = np.argsort(keys)
    heads = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return pairs.rows(order[heads])._replace(slack=np.minimum.reduceat(pairs.slack[order], heads))
