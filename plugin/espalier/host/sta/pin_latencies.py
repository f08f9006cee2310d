"""Latencies that the SDC sets on pins stand for a tree that is not built yet."""

from espalier.host.link.connection import Host
from espalier.model.clock_network import ClockNetwork


def unset_pin_latencies(host: Host, network: ClockNetwork) -> None:
    """Drop them once the network has been read, so that the timer times the real tree there too."""
    pins = [load.name for load in network.loads if load.offset is not None]
    pins += [f"{branch.instance}/{branch.pin}" if branch.instance else branch.pin for branch in network.branches]
    host.call("espalier::host::unset_pin_latencies", pins)
