"""The order of work, from bits to a plan that can be written as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from espalier.studies.optical.candidates import all_candidates
from espalier.studies.optical.devices import Devices
from espalier.studies.optical.geometry import wire_length
from espalier.studies.optical.hyper_nets import copper_tree, hyper_nets
from espalier.studies.optical.layout import lay_out
from espalier.studies.optical.selection import Conflicts, Selection
from espalier.studies.optical.signals import Bit

FORMAT = 1


class Study:
    """A design's hyper nets and their candidates, from which several selections may be made."""

    def __init__(self, bits: Sequence[Bit], devices: Devices) -> None:
        self.bits, self.devices = bits, devices
        self.nets = hyper_nets(bits, devices)
        trees = {pins: copper_tree(pins) for pins in {bit.pins for bit in bits}}
        self.trees = [trees[bit.pins] for bit in bits]
        self.lengths = [wire_length(tree) for tree in self.trees]  # of each bit in copper
        self.copper = [sum(self.lengths[bit] for bit in net.bits) * devices.copper_pj_per_nm for net in self.nets]
        self.conflicts = Conflicts(all_candidates(self.nets, self.copper, devices), devices)

    def plan(self, selection: Selection) -> dict[str, Any]:
        """The waveguides, and each bit's wires and links, in nanometres."""
        choices = [self.conflicts.with_fallbacks(candidate) for candidate in selection.chosen]
        routes, layout = lay_out(choices, [len(net.bits) for net in self.nets], self.devices)
        bits = [{**bit._asdict(), "wires": tree, "links": []} for bit, tree in zip(self.bits, self.trees, strict=True)]
        for number, (net, route) in enumerate(zip(self.nets, routes, strict=True)):
            if not route.links:
                continue
            each = [
                [part for part in layout.parts[number, at] for _ in range(part.bits)] for at in range(len(route.links))
            ]
            for bit, access, *parts in zip(net.bits, net.access, *each, strict=True):
                bits[bit]["wires"] = [*access, *route.wires, *(stub for part in parts for stub in part.stubs)]
                bits[bit]["links"] = [{**part.link._asdict(), "waveguides": part.guides} for part in parts]
        return {
            "format": FORMAT,
            "unit": "nm",
            "devices": asdict(self.devices),
            "waveguides_after_sweep": layout.after_sweep,
            "waveguides": layout.guides,
            "bits": bits,
        }
