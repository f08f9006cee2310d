"""Bits that run together become a hyper net, and their pins hyper pins (Liu, section 5.3.1)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist, pdist

from espalier import steiner
from espalier.core.arrays import Floats, Ints
from espalier.core.errors import InputError
from espalier.studies.optical.devices import NM_PER_UM, Devices
from espalier.studies.optical.geometry import ASKEW, Point, Segment, nearest
from espalier.studies.optical.signals import Bit

MOST_HYPER_NETS = 3000  # crossings take time and memory in the square of their number
_MOST_ROUNDS, _LEAST_GAIN = 20, 0.01  # of K-means, and the share of the variance that a round must remove
_APART = 4  # pitches between like trees, so that all edges but those within 15 degrees of the shift are a pitch apart


class HyperNet(NamedTuple):
    """Bits with the same hyper pins, no more than a waveguide carries."""

    bits: list[int]
    pins: list[Point]  # the drivers' first
    access: list[list[Segment]]  # for each bit, the copper between its own pins and the hyper pins


def hyper_nets(bits: Sequence[Bit], devices: Devices) -> list[HyperNet]:
    buses = defaultdict(list)
    for index, bit in enumerate(bits):
        buses[bit.bus].append(index)
    nets: list[HyperNet] = []
    for members in buses.values():
        ends = np.array([(*bits[index].pins[0], *np.mean(bits[index].pins[1:], axis=0)) for index in members])
        labels = limited_k_means(ends, devices.channels)
        for label in np.unique(labels):
            nets += _by_hyper_pins(bits, np.array(members)[labels == label].tolist(), devices.merge_um * NM_PER_UM)
        if len(nets) > MOST_HYPER_NETS:
            fix = "Study fewer buses, or raise merge_um."
            raise InputError(f"The bits fall into more than {MOST_HYPER_NETS:,} groups that run together. {fix}", 1222)
    return list(_set_apart(nets, _APART * devices.pitch_um * NM_PER_UM))


def _set_apart(nets: Sequence[HyperNet], step: float) -> Iterator[HyperNet]:
    """Trees with the same pins cannot lie on each other. Apart they cross, which the selection must see."""
    seen: Counter[tuple[Point, ...]] = Counter()
    for net in nets:
        earlier = seen[tuple(net.pins)] if len(net.pins) > 2 else 0
        seen[tuple(net.pins)] += 1
        pins = [nearest(*(pin + earlier * step * ASKEW)) for pin in net.pins]
        stubs = [(old, new) for old, new in zip(net.pins, pins, strict=True) if old != new]
        yield HyperNet(net.bits, pins, [wires + stubs for wires in net.access])


def limited_k_means(points: Floats, capacity: int) -> Ints:
    """Labels for the fewest clusters of at most `capacity` points. If its nearest is full, a point takes the next."""
    count = math.ceil(len(points) / capacity)
    labels = np.argsort(np.argsort(points[:, points.var(axis=0).argmax()], kind="stable")) // capacity
    best, least = labels, math.inf
    for _ in range(_MOST_ROUNDS if count > 1 else 0):
        centres = np.array([points[labels == label].mean(axis=0) for label in range(count)])
        distances = cdist(points, centres, "sqeuclidean")
        if (variance := distances[np.arange(len(points)), labels].sum()) >= least * (1 - _LEAST_GAIN):
            break
        best, least, labels = labels, variance, labels.copy()
        room = np.full(count, capacity)
        for point in np.argsort(distances.min(axis=1), kind="stable"):
            labels[point] = np.where(room > 0, distances[point], np.inf).argmin()
            room[labels[point]] -= 1
    return best


def _by_hyper_pins(bits: Sequence[Bit], members: list[int], merge: float) -> Iterator[HyperNet]:
    """Merge pins from the bottom up, by their centres. Bits that then join other hyper pins part ways."""
    points = sorted({pin for index in members for pin in bits[index].pins})
    labels = fcluster(linkage(pdist(points), "centroid"), merge, "distance") if len(points) > 1 else [0]
    label_of, alike = dict(zip(points, labels, strict=True)), defaultdict(list)
    for index in members:
        driver, *loads = (label_of[pin] for pin in bits[index].pins)
        alike[(driver, *sorted(set(loads) - {driver}))].append(index)
    for hyper_pins, indices in alike.items():
        near = [[[pin for pin in bits[at].pins if label_of[pin] == label] for label in hyper_pins] for at in indices]
        centres = [nearest(*np.concatenate(pins).mean(axis=0)) for pins in zip(*near, strict=True)]
        access = [
            [wire for centre, pins in zip(centres, own, strict=True) for wire in copper_tree([centre, *pins])]
            for own in near
        ]
        yield HyperNet(indices, centres, access)


def copper_tree(pins: Sequence[Point]) -> list[Segment]:
    """A rectilinear Steiner tree. Each of its segments is an L."""
    points = list(dict.fromkeys(pins))
    if len(points) < 3:
        return [(points[0], point) for point in points[1:]]
    if len(points) == 3:
        xs, ys = (sorted(values) for values in zip(*points, strict=True))
        return [((xs[1], ys[1]), point) for point in points if point != (xs[1], ys[1])]
    tree = steiner.rsmt(points)
    nodes = [nearest(x, y) for x, y in tree.points.tolist()]
    return [(nodes[parent], node) for node, parent in zip(nodes, tree.parents.tolist(), strict=True) if parent >= 0]
