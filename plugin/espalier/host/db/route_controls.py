"""The user's controls of global routing: which nets, the shape of their trees, and where wires may not go."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from espalier.core.arrays import Floats
from espalier.core.errors import Declined, HostError
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host
from espalier.model.nets import Nets


@dataclass(frozen=True, eq=False)
class Controls:
    """What was set, whether before or after Espalier was sourced.

    Attributes:
        regions: each a box, a routing level and the share of its tracks to take away.
        macro_extension: in g-cells.
        region_shares: by layer and then by its rows or columns, the same for each edge. These are read from the stock
            router, on layers that have regions which we did not see being set.
        nets: those of `set_nets_to_route`, or none for all.
        most_pins: of a net that is routed, or 0 for any number.
        alphas: the Tcl lists that hold the forms of `set_routing_alpha`.
    """

    regions: list[list[float]]
    macro_extension: int
    region_shares: dict[int, Floats]
    nets: set[str]
    most_pins: int
    alphas: dict[str, str]

    def wants(self, net: str, pins: int) -> bool:
        return (not self.nets or net in self.nets) and (not self.most_pins or pins <= self.most_pins)

    def alphas_of(self, nets: Nets) -> Floats:
        """NaN where none was set. As in stock, a net's own comes first, and a rule by length hides one by fanout."""
        alphas, firsts = np.full(len(nets), float(self.alphas.get("all", "nan"))), nets.offsets[:-1]
        spans = np.maximum.reduceat(nets.pins.points, firsts) - np.minimum.reduceat(nets.pins.points, firsts)
        for rule, sizes in (("length", spans.sum(axis=1)), ("fanout", np.diff(nets.offsets) - 1)):
            least, alpha = map(float, self.alphas.get(rule, "0 0").split())
            if least > 0:
                alphas[sizes >= least] = alpha
                break
        own = tcl_list.pairs(self.alphas["nets"])
        named = nets.named(own)
        alphas[named] = [float(own[name]) for name in nets.names[named]]
        return alphas


def read_controls(host: Host) -> Controls:
    found = tcl_list.pairs(host.call("espalier::host::route_controls"))
    return Controls(
        [[float(word) for word in region.split()] for region in tcl_list.split(found["regions"])],
        int(found["macro_extension"]),
        {
            int(layer): np.array([band.split() for band in tcl_list.split(bands)], float)
            for layer, bands in tcl_list.pairs(found["region_shares"]).items()
        },
        set(tcl_list.split(found["nets"])),
        int(found["most_pins"]),
        tcl_list.pairs(found["alphas"]),
    )


def skip_nets_over(host: Host, pins: int) -> None:
    host.call("espalier::host::route_skip_nets_over", pins)


@contextmanager
def declining(what: str) -> Iterator[None]:
    """Leave the design to OpenROAD's router if that objects to `what`. It then goes on, or says what is wrong."""
    try:
        yield
    except HostError as error:
        if not (found := re.search(r"GRT-\d+", str(error))):
            raise
        raise Declined(f"OpenROAD's router does not accept {what}: see {found[0]}.", 580) from None
