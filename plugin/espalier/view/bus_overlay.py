"""The overlay of buses, each in a colour of its own."""

import numpy as np

from espalier.core.arrays import Ints
from espalier.model.buses import MARCH, NO_ROUTER
from espalier.model.snapshot import Snapshot
from espalier.view import drawing
from espalier.view.drawing import Group, Overlay
from espalier.view.wires import Wires

_AS_NETS = "#56658a"
_MOST_IN_LEGEND = 12


def bus_overlay(snapshot: Snapshot, wires: Wires) -> Overlay:
    """The widest buses come first. Those that could not be routed as one lie beneath, in grey."""
    if not snapshot.buses:
        return Overlay("Buses", "none: route them with espalier::route_buses", [])
    numbers = {name: number for number, name in enumerate(snapshot.nets.names)}

    def lines(bits: tuple[str, ...], on_tracks: bool = False) -> Ints:
        return wires.of_nets(np.array([numbers[bit] for bit in bits if bit in numbers], np.int64), on_tracks)

    routed = sorted((bus for bus in snapshot.buses if bus.router != NO_ROUTER), key=lambda bus: -len(bus.bits))
    failed = [bus for bus in snapshot.buses if bus.router == NO_ROUTER]
    groups = [Group("routed as nets", _AS_NETS, lines(tuple(bit for bus in failed for bit in bus.bits)))] * bool(failed)
    for rank, bus in enumerate(routed):
        shown = lines(bus.bits, bus.router == MARCH)
        groups.append(Group(drawing.readable(bus.name), drawing.metal(rank), shown, in_legend=rank < _MOST_IN_LEGEND))
    bits = sum(len(bus.bits) for bus in routed)
    return Overlay("Buses", f"{len(routed):,} of {len(snapshot.buses):,} routed as one, with {bits:,} bits", groups)
