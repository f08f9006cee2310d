"""Lay the chosen links out as waveguides, and see that they are still detectable there.

A straight link may share a waveguide. One that forks or bends keeps its own. Where a converter moves, copper follows.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from espalier.studies.optical.candidates import Candidate, Link
from espalier.studies.optical.devices import NM_PER_UM, Devices
from espalier.studies.optical.geometry import (
    ASKEW,
    Point,
    Segment,
    as_array,
    crossings,
    direction,
    nearest,
    seen_from,
    wire_length,
)
from espalier.studies.optical.sharing import consolidate, sweep

Key = tuple[int, int]  # a hyper net, and one of its links
_MARGIN = 1.02  # on the pitch, for rounding
_SIDE_BY_SIDE = 5  # pitches: waveguides that are close for less only meet


class Part(NamedTuple):
    """Some bits of a link as they are laid out."""

    bits: int
    link: Link
    guides: tuple[int, ...]  # for each segment
    stubs: tuple[Segment, ...]  # copper between the converters and where they were planned


class Layout(NamedTuple):
    guides: list[Segment]
    parts: dict[Key, list[Part]]
    after_sweep: int  # how many waveguides there were before the flow


def lay_out(
    choices: Sequence[Sequence[Candidate]], widths: Sequence[int], devices: Devices
) -> tuple[list[Candidate], Layout]:
    """The route that each net keeps, and their layout. A net's choices run from the one selected to copper.

    Moving a link changes its crossings and its copper. If a net then loses too much light, or its saving, its links
    stop sharing; next those that cross it; and after that it falls back to its next choice.
    """
    ranks = [0] * len(choices)
    alone: set[Key] = set()
    failures: Counter[int] = Counter()
    while True:
        routes = [own[rank] for own, rank in zip(choices, ranks, strict=True)]
        links = {(net, at): link for net, route in enumerate(routes) for at, link in enumerate(route.links)}
        savings = [own[-1].energy - route.energy for own, route in zip(choices, routes, strict=True)]
        layout = _draw(links, alone, widths, devices)
        if not (failed := _failed(layout, savings, devices)):
            return routes, layout
        failures.update(failed.keys())
        for net, crossing in failed.items():
            alone |= {(net, at) for at in range(len(routes[net].links))} | (crossing if failures[net] > 1 else set())
        # A few at a time, since those that give way make room for the others.
        stuck = sorted((net for net in failed if failures[net] > 2), key=savings.__getitem__)
        for net in stuck[: math.ceil(len(stuck) / 4)]:
            ranks[net] += 1


def _draw(links: dict[Key, Link], alone: set[Key], widths: Sequence[int], devices: Devices) -> Layout:
    board = _Board(devices.pitch_um * NM_PER_UM * _MARGIN)
    shared = []
    for key, link in links.items():
        if not _is_straight(link, board.pitch):
            board.add_tree(key, link, widths[key[0]])
        elif key in alone:
            board.add_straight(_line(link), [(key, link, widths[key[0]])])
        else:
            shared.append(key)
    lines = [_line(links[key]) for key in shared]
    swept = sweep(lines, [widths[net] for net, _ in shared], devices)
    guides = consolidate(swept, lines, devices)
    for guide in guides:
        board.add_straight(guide.line, [(shared[at], links[shared[at]], bits) for at, bits in guide.loads.items()])
    return Layout(board.guides, dict(board.parts), len(board.guides) + len(swept) - len(guides))


def _line(link: Link) -> Segment:
    return link.segments[0][0], link.segments[-1][1]


def _is_straight(link: Link, tolerance: float) -> bool:
    """Whether it is one line, perhaps with detectors that tap it on the way."""
    if len(link.segments) == 1:
        return True
    along, across = seen_from(_line(link), as_array(link.segments))
    is_chain = all(one[1] == other[0] for one, other in pairwise(link.segments))
    return bool(is_chain and np.abs(across).max() <= tolerance and np.diff(along).min() > tolerance)


class _Board:
    """Waveguides, each moved aside by whole pitches until it is clear of those before it."""

    def __init__(self, pitch: float) -> None:
        self.pitch = pitch
        self.guides: list[Segment] = []
        self.parts: dict[Key, list[Part]] = defaultdict(list)
        self._array = as_array([])

    def add_tree(self, key: Key, link: Link, bits: int) -> None:
        for shift in self._shifts():
            moved = {point: nearest(*(point + shift * ASKEW)) for segment in link.segments for point in segment}
            segments = tuple((moved[start], moved[end]) for start, end in link.segments)
            if all(map(self._is_clear, segments)):
                break
        self._add_part(key, bits, link, moved, self._add_guides(segments))

    def add_straight(self, line: Segment, members: Sequence[tuple[Key, Link, int]]) -> None:
        """One waveguide along a line, for some bits of each of these links."""
        array = as_array([segment for _, link, _ in members for segment in link.segments])
        points, along = [(x, y) for x, y in array.reshape(-1, 2).tolist()], seen_from(line, array)[0].ravel().tolist()
        cos, sin = direction(line).tolist()
        for shift in self._shifts():
            x, y = line[0][0] - shift * sin, line[0][1] + shift * cos
            places = [nearest(x + distance * cos, y + distance * sin) for distance in along]
            segment = places[np.argmin(along)], places[np.argmax(along)]
            if self._is_clear(segment):
                break
        number, moved = self._add_guides([segment]), dict(zip(points, places, strict=True))
        for key, link, bits in members:
            self._add_part(key, bits, link, moved, number * len(link.segments))

    def _add_guides(self, segments: Sequence[Segment]) -> tuple[int, ...]:
        self.guides += segments
        self._array = np.concatenate([self._array, as_array(segments)])
        return tuple(range(len(self.guides) - len(segments), len(self.guides)))

    def _add_part(self, key: Key, bits: int, link: Link, moved: dict[Point, Point], guides: tuple[int, ...]) -> None:
        segments = tuple((moved[start], moved[end]) for start, end in link.segments)
        stubs = tuple(
            (point, moved[point]) for point in (link.segments[0][0], *link.detectors) if moved[point] != point
        )
        self.parts[key].append(Part(bits, Link(segments, tuple(moved[at] for at in link.detectors)), guides, stubs))

    def _shifts(self) -> Iterator[float]:
        return (self.pitch * ((step + 1) // 2) * (-1) ** step for step in count())

    def _is_clear(self, segment: Segment) -> bool:
        """Whether no waveguide is within a pitch of this one for all of the stretch that they have in common."""
        along, across = seen_from(segment, self._array)
        common = along.clip(0, math.dist(*segment))
        beside = np.abs(common[:, 1] - common[:, 0]) > _SIDE_BY_SIDE * self.pitch
        along, across, common = along[beside], across[beside], common[beside]
        gaps = across[:, :1] + (common - along[:, :1]) * np.diff(across) / np.diff(along)
        return not (np.abs(gaps).max(axis=1) < self.pitch / math.sqrt(_MARGIN)).any()


def _failed(layout: Layout, savings: Sequence[float], devices: Devices) -> dict[int, set[Key]]:
    """The nets that are too dark or save nothing, each with the links that cross its dark paths."""
    parts = [(key, part) for key, own in layout.parts.items() for part in own]
    segments = as_array([segment for _, part in parts for segment in part.link.segments])
    own_guides = np.array([guide for _, part in parts for guide in part.guides], np.int64)
    crossed = crossings(segments, as_array(layout.guides), own_guides, np.arange(len(layout.guides)))
    counts, carried, left = np.diff(crossed.indptr), defaultdict(set), list(savings)
    for key, part in parts:
        left[key[0]] -= part.bits * wire_length(part.stubs) * devices.copper_pj_per_nm
        for guide in part.guides:
            carried[guide].add(key)
    failed: dict[int, set[Key]] = {net: set() for net, saving in enumerate(left) if saving < 0}
    first = 0
    for (net, _), part in parts:
        for loss, places in part.link.paths(devices):
            rows = np.add(places, first)
            if loss + counts[rows].sum() * devices.crossing_db > devices.max_loss_db:
                failed.setdefault(net, set()).update(*(carried[guide] for guide in crossed[rows].indices.tolist()))
        first += len(part.guides)
    return failed
