"""The routes that each hyper net might take, from all copper to all light."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espalier.studies.optical.baselines import Baseline, baselines
from espalier.studies.optical.devices import NM_PER_CM, Devices
from espalier.studies.optical.geometry import Point, Segment, as_array, crossings, wire_length
from espalier.studies.optical.hyper_nets import HyperNet
from espalier.studies.optical.pareto import ARM, COPPER, Limits, label_of, pareto_front

MOST_HYPER_PINS = 16  # a net with more stays in copper
_MOST_OPTIONS = 6  # in a list of the dynamic program, and for a net
_HARMLESS = 0.7  # of the loss limit: a route that is expected to lose less needs no dearer alternative


class Link(NamedTuple):
    """The light of one modulator, which is where the first segment starts. A segment follows the one that feeds it."""

    segments: tuple[Segment, ...]
    detectors: tuple[Point, ...]

    def paths(self, devices: Devices) -> list[tuple[float, list[int]]]:
        """For each detector: its loss in propagation and splitting, and the segments that lead to it."""
        arms = Counter([*(start for start, _ in self.segments), *self.detectors])
        reached: dict[Point, tuple[float, list[int]]] = {self.segments[0][0]: (0.0, [])}
        for at, (start, end) in enumerate(self.segments):
            loss, before = reached[start]
            loss += 10 * math.log10(arms[start]) + math.dist(start, end) / NM_PER_CM * devices.propagation_db_per_cm
            reached[end] = loss, [*before, at]
        return [(reached[point][0] + 10 * math.log10(arms[point]), reached[point][1]) for point in self.detectors]


class Candidate(NamedTuple):
    """One route for all the bits of a hyper net. With no links, each bit has a Steiner tree of its own."""

    energy: float  # pJ for a bit of data on each of them
    links: tuple[Link, ...] = ()
    wires: tuple[Segment, ...] = ()
    is_all_light: bool = False


def all_candidates(nets: Sequence[HyperNet], copper: Sequence[float], devices: Devices) -> list[list[Candidate]]:
    """For each net: all copper, at the given energy, and then the routes that are cheaper and could be detected."""
    piece = devices.break_even_nm / 2
    trees = [
        baselines(net.pins, piece) if _could_gain(net, energy, devices) else []
        for net, energy in zip(nets, copper, strict=True)
    ]
    expected = iter(_expected_crossings(trees))
    return [
        _candidates(net, energy, [(tree, [0, *(next(expected) for _ in tree.points[1:])]) for tree in own], devices)
        for net, energy, own in zip(nets, copper, trees, strict=True)
    ]


def _could_gain(net: HyperNet, copper: float, devices: Devices) -> bool:
    least = len(net.bits) * (devices.modulator_pj + devices.detector_pj)
    return 1 < len(set(net.pins)) == len(net.pins) <= MOST_HYPER_PINS and copper > least


def _edges(tree: Baseline) -> list[Segment]:
    return [(tree.points[parent], point) for point, parent in zip(tree.points[1:], tree.parents[1:], strict=True)]


def _expected_crossings(trees: Sequence[Sequence[Baseline]]) -> list[int]:
    """For every edge of every tree, if all other nets were light along their first."""
    every = [(net, edge) for net, own in enumerate(trees) for tree in own for edge in _edges(tree)]
    first = [(net, edge) for net, own in enumerate(trees) for tree in own[:1] for edge in _edges(tree)]
    segments = [as_array([edge for _, edge in edges]) for edges in (every, first)]
    owners = [np.array([net for net, _ in edges], np.int64) for edges in (every, first)]
    return list(crossings(segments[0], segments[1], owners[0], owners[1]).sum(axis=1).tolist())


def _candidates(
    net: HyperNet, copper: float, trees: Sequence[tuple[Baseline, list[int]]], devices: Devices
) -> list[Candidate]:
    if not trees:
        return [Candidate(copper)]
    limits = Limits(_HARMLESS * devices.max_loss_db, _MOST_OPTIONS)
    options = [
        (energy, loss, labels, at)
        for at, (tree, expected) in enumerate(trees)
        for energy, _, loss, labels in pareto_front(tree, expected, devices, limits)
    ]
    access = sum(map(wire_length, net.access)) * devices.copper_pj_per_nm
    found: dict[tuple[Link, ...], Candidate] = {}
    least = math.inf

    def add(tree: Baseline, labels: int, is_all_light: bool) -> bool:
        links, wires = decode(tree, labels)
        energy = access + len(net.bits) * route_energy(links, wires, devices)
        is_detectable = all(loss <= devices.max_loss_db for link in links for loss, _ in link.paths(devices))
        if links and energy < copper and is_detectable:
            found.setdefault(links, Candidate(energy, links, wires, is_all_light))
        return is_detectable

    add(trees[0][0], sum(ARM << 2 * node for node in range(1, len(trees[0][0].points))), True)
    for _, loss, labels, at in sorted(options):
        if loss < least and len(found) <= _MOST_OPTIONS and add(trees[at][0], labels, False):
            least = loss
    return [Candidate(copper), *found.values()]


def route_energy(links: Sequence[Link], wires: Sequence[Segment], devices: Devices) -> float:
    """For one bit: Liu's Eqs. 5.1 and 5.6."""
    converters = len(links) * devices.modulator_pj + sum(len(link.detectors) for link in links) * devices.detector_pj
    return converters + wire_length(wires) * devices.copper_pj_per_nm


def decode(tree: Baseline, labels: int) -> tuple[tuple[Link, ...], tuple[Segment, ...]]:
    """The links and the wires of a labelled tree."""
    links: list[tuple[list[Segment], list[Point]]] = []
    light_at: dict[int, tuple[list[Segment], list[Point]]] = {}  # the link that a node's arms belong to
    wires = []
    fed = {parent for node, parent in enumerate(tree.parents) if node and label_of(labels, node) != ARM}
    for node, edge in enumerate(_edges(tree), 1):
        label, parent = label_of(labels, node), tree.parents[node]
        if label == COPPER:
            wires.append(edge)
            continue
        if label == ARM and parent in light_at:
            link = light_at[parent]
            if tree.is_cut[parent]:  # nodes are numbered depth first, so this goes on from the link's last segment
                edge = link[0].pop()[0], edge[1]
        else:
            links.append(link := ([], []))
            if label == ARM:
                light_at[parent] = link
        light_at[node] = link
        link[0].append(edge)
        if tree.is_sink[node] or node in fed:
            link[1].append(edge[1])
    return tuple(Link(tuple(segments), tuple(detectors)) for segments, detectors in links), tuple(wires)
