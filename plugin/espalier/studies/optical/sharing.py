"""Put links that run side by side on shared waveguides, at different wavelengths (Liu, section 5.4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.studies.optical.devices import NM_PER_UM, Devices
from espalier.studies.optical.geometry import Segment, as_array, direction, nearest, seen_from

_BUNDLE_REACHES = 20  # how far to each side of a link one sweep looks


class Waveguide(NamedTuple):
    """The line that it lies on, and how many bits of each connection it carries."""

    line: Segment
    loads: dict[int, int]


def sweep(lines: Sequence[Segment], bits: Sequence[int], devices: Devices) -> list[Waveguide]:
    """Go across each bundle of parallel connections. One joins the last waveguide if that is near and has room, and
    else opens a new one where it lies. Liu has one bundle for each axis; here they lie at any angle."""
    array, reach, guides = as_array(lines), devices.reach_um * NM_PER_UM, []
    is_left = np.ones(len(lines), bool)
    for leader in sorted(range(len(lines)), key=lambda at: -math.dist(*lines[at])):
        if not is_left[leader]:
            continue
        _, across = seen_from(lines[leader], array)
        is_parallel = np.abs(across[:, 0] - across[:, 1]) <= reach + 1
        bundle = np.flatnonzero(is_left & is_parallel & _is_near(lines[leader], array, _BUNDLE_REACHES * reach))
        is_left[bundle], guide = False, None
        for at in bundle[np.argsort(across[bundle].sum(axis=1), kind="stable")].tolist():
            has_room = guide is not None and sum(guide.loads.values()) + bits[at] <= devices.channels
            if guide is None or not has_room or not _is_near(guide.line, array[at : at + 1], reach)[0]:
                guides.append(guide := Waveguide(lines[at], {}))
            guide.loads[at] = bits[at]
    return guides


def _is_near(line: Segment, segments: Ints, reach: float) -> Bools:
    """Which segments have both ends within reach of a line, and at least half of their length beside it."""
    along, across = seen_from(line, segments)
    beside = np.abs(np.diff(along.clip(0, math.dist(*line))))[:, 0]
    spans = np.abs(along[:, 1] - along[:, 0])
    return (np.abs(across).max(axis=1) <= reach + 1) & (2 * beside >= spans) & (spans > np.abs(np.diff(across))[:, 0])


def _centred(guides: Sequence[Waveguide], array: Ints, devices: Devices) -> list[Waveguide]:
    """A sweep's waveguide lies at the edge of what it carries. Merge neighbours that one in their middle can serve."""
    merged = list(guides[:1])
    for guide in guides[1:]:
        line, loads = merged[-1].line, merged[-1].loads | guide.loads
        across = seen_from(line, array[list(loads)])[1]
        (cos, sin), shift = direction(line), (across.min() + across.max()) / 2
        start, end = (nearest(x - shift * sin, y + shift * cos) for x, y in line)
        is_near = _is_near((start, end), array[list(loads)], devices.reach_um * NM_PER_UM).all()
        if is_near and sum(loads.values()) <= devices.channels:
            merged[-1] = Waveguide((start, end), loads)
        else:
            merged.append(guide)
    return merged


def consolidate(guides: Sequence[Waveguide], lines: Sequence[Segment], devices: Devices) -> list[Waveguide]:
    """Reassign the bits by a flow of least distance, which may split a connection, and drop idle waveguides.

    A flow cannot charge a fixed cost for a waveguide. So each is closed in turn, the emptiest first, and stays closed
    if the flow still exists. No waveguide of the result can be spared.
    """
    array, network = as_array(lines), nx.DiGraph()
    guides = _centred(guides, array, devices)
    for number, guide in enumerate(guides):
        for at, count in guide.loads.items():
            network.add_node(at, demand=network.nodes.get(at, {}).get("demand", 0) - count)
        near = np.flatnonzero(_is_near(guide.line, array, devices.reach_um * NM_PER_UM))
        distances = np.abs(seen_from(guide.line, array[near])[1]).sum(axis=1)
        network.add_weighted_edges_from(
            (at, ~number, round(distance)) for at, distance in zip(near.tolist(), distances.tolist(), strict=True)
        )
    kept = []
    for group in nx.weakly_connected_components(network):
        loads = {node: guides[~node].loads for node in sorted(group) if node < 0}
        for node in sorted(loads, key=lambda node: sum(loads[node].values())):
            others = [other for other in loads if other != node]
            if node in loads and (fewer := _flow(network, group, others, devices.channels)):
                loads = fewer
        kept += [Waveguide(guides[~node].line, carried) for node, carried in loads.items()]
    return kept


def _flow(network: nx.DiGraph, group: set[int], guides: list[int], channels: int) -> dict[int, dict[int, int]]:
    """What each of these waveguides would carry, or nothing if they cannot carry it all."""
    demands = {node: network.nodes[node]["demand"] for node in sorted(group) if node >= 0}
    total, is_open = -sum(demands.values()), set(guides)
    if total > channels * len(guides) or any(is_open.isdisjoint(network[node]) for node in demands):
        return {}
    trial = nx.DiGraph()
    trial.add_nodes_from((node, {"demand": demand}) for node, demand in (demands | {"end": total}).items())
    trial.add_edges_from(edge for edge in network.edges(demands, data=True) if edge[1] in is_open)
    trial.add_edges_from(((guide, "end") for guide in guides), capacity=channels)
    try:
        flows = nx.min_cost_flow(trial)
    except nx.NetworkXUnfeasible:
        return {}
    loads = {guide: {node: flows[node][guide] for node in trial.pred[guide] if flows[node][guide]} for guide in guides}
    return {guide: carried for guide, carried in loads.items() if carried}
