"""Hold between scan cells that are not stitched yet, any of which may come to follow any other."""

import numpy as np

from espalier.core.arrays import Bools, Floats, Ints
from espalier.timing.cones import DelayGraph, cone_from, propagate_arrivals
from espalier.timing.pairs import Paths
from espalier.timing.slacks import NO_PAIRS, Pairs

_SCAN_INPUTS = 3  # data, scan-in and scan enable


def unstitched_pairs(graph: DelayGraph, starts: Paths, ends: Paths, inputs: Ints, pin_count: int) -> Pairs:
    """Pairs through the mean node that keep hold from each unstitched scan cell to each other, over a bare wire.

    Libraries mark scan pins in many ways or none, so the cells are known by their wiring, in linear time. `ends` are
    the hold checks of flip-flops and latches, and `inputs` the vertices of the chip's input ports.
    """
    starts = starts.rows(starts.nodes < pin_count)
    _, firsts = np.unique(ends.vertices, return_index=True)
    vertices, nodes = ends.vertices[firsts], ends.nodes[firsts]

    def count(pins: Bools) -> Ints:
        return np.bincount(nodes[pins], minlength=pin_count)

    is_scan_cell = np.bincount(nodes, minlength=pin_count) >= _SCAN_INPUTS
    if not is_scan_cell.any():
        return NO_PAIRS
    is_fed = _fed_by_another(graph, starts, vertices, nodes)
    is_tied = cone_from(graph, np.r_[starts.vertices, inputs])[1][vertices] < 0
    is_floating = ~np.isin(vertices, graph.heads)
    # No other register feeds scan enable, or an unstitched scan-in. Nor the heads of chains, but those are few.
    is_open = is_scan_cell & (count(~is_fed) >= 2)
    if 2 * is_open.sum() <= is_scan_cell.sum():
        is_open &= count(is_tied) > 0
    is_open |= is_scan_cell & (count(is_floating) > 0)
    starts = starts.rows(is_open[starts.nodes])
    ends = ends.rows(is_open[ends.nodes] & np.isin(ends.vertices, vertices[~is_fed]))
    if not len(starts.nodes) or not len(ends.nodes):
        return NO_PAIRS
    slack = np.nanmin(starts.arrivals[:, ::2].min(axis=0) - ends.required[:, ::2].max(axis=0))
    cells = np.flatnonzero(is_open)
    mean = np.full_like(cells, pin_count + 1)
    launches = np.r_[cells, mean]
    return Pairs(launches, np.r_[mean, cells], np.full(len(launches), slack / 2), np.arange(len(launches)))


def _fed_by_another(graph: DelayGraph, starts: Paths, vertices: Ints, nodes: Ints) -> Bools:
    cone, local = cone_from(graph, starts.vertices)
    extremes: Floats = np.full((len(cone.vertices) + 1, 2), -np.inf)  # the greatest launch, and the least negated
    extremes[local[starts.vertices]] = np.c_[starts.nodes, -starts.nodes]
    propagate_arrivals(cone, np.tile([[0.0, -np.inf], [-np.inf, 0.0]], (len(cone.tails), 1, 1)), extremes)
    return (extremes[local[vertices]] > np.c_[nodes, -nodes]).any(axis=1)
