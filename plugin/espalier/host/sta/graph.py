"""A copy of the timer's graph: delays from the SDF that it writes, and the rest from the timer itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Ints
from espalier.formats.sdf import Delays, name_keys, read_delays
from espalier.formats.sdf_checks import HoldTimes, read_hold_times
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.host.sta.sdc import Sdc
from espalier.timing.cones import DelayGraph, build_graph

_RISE_TO_RISE, _RISE_TO_FALL, _FALL_TO_RISE, _FALL_TO_FALL = _BITS = (1, 2, 4, 8)


@dataclass(frozen=True, eq=False)
class NamedGraph:
    """A graph whose vertices can be found by name. A pin that both drives and receives is two vertices.

    Attributes:
        graph: the arcs that data can take between registers, with derated delays at each corner.
        wiring: the same, with the arcs that a constant or a constraint turns off. The timer gives those no delay.
        launches: on the same vertices, the other arcs, such as those from a clock pin to a register's outputs.
        hold_times: at each corner.
    """

    graph: DelayGraph
    wiring: DelayGraph
    launches: DelayGraph
    keys: Ints
    hold_times: list[HoldTimes]

    def vertices(self, names: Sequence[str], are_drivers: ArrayLike) -> Ints:
        """The vertex of each pin. Pins with no edge share a last vertex that has none."""
        keys = _vertex_keys(name_keys(names), are_drivers)
        places = np.searchsorted(self.keys, keys)
        return np.where(np.r_[self.keys, 0][places] == keys, places, len(self.keys))


def read_graph(host: Host, corners: Sequence[str], sdc: Sdc) -> NamedGraph:
    """The timer's graph as it stands."""
    digits = 6 if sdc.ps > 10 else 3
    dumps = (host.dump("write_sdf", "-corner", corner, "-digits", digits) for corner in corners)
    files, hold_times = zip(*((read_delays(text), read_hold_times(text)) for text in dumps), strict=True)
    sdf, is_wire = files[0], files[0].positions < 0
    listed, unlisted = (
        [*map(tcl_list.split, tcl_list.split(part))] for part in host.call_list("espalier::host::design_edges")
    )
    bits = np.where(is_wire, _RISE_TO_RISE | _FALL_TO_FALL, _transitions(sdf, listed))
    is_off = _disabled(host, sdf)
    cell_derates = sdc.safe_derates("-cell_delay")
    derates = np.where(is_wire[:, None], sdc.safe_derates("-net_delay"), cell_derates)[:, None, :]
    delays = np.concatenate([file.delays * derates for file in files], axis=2)
    tails, heads = _vertex_keys(sdf.tails, is_wire), _vertex_keys(sdf.heads, ~is_wire)
    if unlisted:
        from_names, are_drivers, to_names, are_off, more_bits, *seconds = zip(*unlisted, strict=True)
        tails = np.r_[tails, _vertex_keys(name_keys(from_names), np.array(are_drivers, int))]
        heads = np.r_[heads, _vertex_keys(name_keys(to_names), True)]
        bits = np.r_[bits, np.array(more_bits, int)]
        is_off = np.r_[is_off, np.array(are_off) == "1"]
        more = np.array(seconds, float).T * 1e12 * np.tile(cell_derates, len(corners))
        delays = np.r_[delays, np.stack([more, more], axis=1)]
    keys, ends = np.unique(np.r_[tails, heads, name_keys(hold_times[0].pins)], return_inverse=True)
    tails, heads = ends[: 2 * len(bits)].reshape(2, -1)
    joins = (bits[:, None] & _BITS).astype(bool).reshape(-1, 2, 2)
    graph, wiring, launches = (
        build_graph(len(keys) + 1, tails[used], heads[used], joins[used], delays[used])
        for used in ((bits > 0) & ~is_off, bits > 0, bits == 0)
    )
    return NamedGraph(graph, wiring, launches, keys, [*hold_times])


def _vertex_keys(keys: Ints, are_drivers: ArrayLike) -> Ints:
    return np.where(are_drivers, ~keys, keys)


def _transitions(sdf: Delays, listed: list[list[str]]) -> Ints:
    """Which transitions each arc joins; all of them, for one that its cell is not known to have."""
    kinds = name_keys(["/".join(edge[:3]) for edge in listed]) ^ np.array([int(edge[3]) << 32 for edge in listed], int)
    order, wanted = np.argsort(kinds), sdf.kinds ^ (sdf.positions << 32)
    places = np.r_[order, len(order)][np.searchsorted(kinds[order], wanted)]
    bits = np.array([int(edge[4]) for edge in listed] + [0])
    return np.where(np.r_[kinds, 0][places] == wanted, bits[places], sum(_BITS))


def _disabled(host: Host, sdf: Delays) -> np.ndarray:
    edges = [*map(tcl_list.split, host.call_list("espalier::host::disabled_edges"))]
    if not edges:
        return np.zeros(len(sdf.tails), bool)
    tails, heads, positions = zip(*edges, strict=True)
    keys = _edge_keys(name_keys(tails), name_keys(heads), np.array(positions, int))
    return np.isin(_edge_keys(sdf.tails, sdf.heads, sdf.positions), keys)


def _edge_keys(tails: Ints, heads: Ints, positions: Ints) -> Ints:
    return (tails * 0x5851F42D4C957F2D + heads) ^ (positions << 32)
