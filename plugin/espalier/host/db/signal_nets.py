"""The signal nets of a design at any stage, with no routing grid: enough to find its buses."""

from typing import NamedTuple

import numpy as np

from espalier.bus.grouping import Terminals
from espalier.core.arrays import Bools
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.nets import Nets, Pins

_FF_PER_UM = 1e9  # in a farad a metre


class SignalNets(NamedTuple):
    """The nets have only names, points and clock marks. A figure that the kit does not give is 0."""

    nets: Nets
    terminals: Terminals
    is_placed: Bools
    units: int  # in a um
    wire_ff_per_um: float
    volts: float


def read_signal_nets(host: Host) -> SignalNets:
    words = host.call_list("espalier::host::signal_nets")
    each = [tcl_list.split(pins) for pins in words[2::3]]
    table = np.array([word for pins in each for word in pins], object).reshape(-1, 5)
    numbers, for_pins, for_nets = table[:, 1:].astype(np.int64), np.zeros(len(table)), np.zeros(len(each))
    pins = Pins(for_pins.astype(np.int64), numbers[:, 2:], for_pins, for_pins, for_pins, for_pins)
    offsets, is_clock = np.cumsum([0, *(len(own) // 5 for own in each)]), np.array(words[1::3], str) == "1"
    nets = Nets(offsets, pins, np.array(words[::3], object), for_nets, for_nets, for_nets, is_clock, for_nets)
    farads, volts = map(float, host.call_list("espalier::host::wire_and_supply"))
    units = int(host.call("espalier::host::units_per_micron"))
    terminals = Terminals(table[:, 0], numbers[:, 0] > 0)
    return SignalNets(nets, terminals, numbers[:, 1] > 0, units, farads * _FF_PER_UM, volts)
