"""What a faster worst path must not cost."""

from typing import NamedTuple

from espalier.host.link.connection import Host


class Margins(NamedTuple):
    """In seconds, the worst hold slack and the total setup slack, both up to zero; and the pins over a limit."""

    hold: float
    total_setup: float
    breaches: int

    def as_good_as(self, other: "Margins") -> bool:
        return self.hold >= other.hold and self.total_setup >= other.total_setup and self.breaches <= other.breaches


def read_margins(host: Host) -> Margins:
    """On the parasitics as they are."""
    hold, total, breaches = host.call_list("espalier::host::route_margins")
    return Margins(float(hold), float(total), int(breaches))
