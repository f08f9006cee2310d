"""The buses that a design carries in its database, as the block's property `espalier_buses`."""

from typing import NamedTuple

from espalier.core.errors import InputError
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.buses import MARCH, Bus

_FORMAT = 1


class StoredBuses(NamedTuple):
    """`segments` are the routes that the buses were given, in OpenROAD's format."""

    buses: tuple[Bus, ...] = ()
    segments: bytes = b""

    @property
    def wired_bits(self) -> set[str]:
        return {bit for bus in self.buses if bus.router == MARCH for bit in bus.bits}


def read_buses(host: Host) -> StoredBuses:
    if not (words := host.call_list("espalier::buses::stored")):
        return StoredBuses()
    if words[0] != str(_FORMAT):
        raise InputError(
            f"The design's buses are stored in format {words[0]}, and this Espalier reads {_FORMAT}. Upgrade it.", 261
        )
    rows = map(tcl_list.split, tcl_list.split(words[1]))
    return StoredBuses(tuple(Bus(name, by, tuple(tcl_list.split(bits))) for name, by, bits in rows), words[2].encode())


def write_buses(host: Host, stored: StoredBuses) -> None:
    record = [_FORMAT, [[bus.name, bus.router, bus.bits] for bus in stored.buses], stored.segments.decode()]
    host.call("espalier::buses::remember", record)


def drop_wires(host: Host, bits: set[str]) -> None:
    if bits:
        host.call("espalier::buses::drop_wires", sorted(bits))
