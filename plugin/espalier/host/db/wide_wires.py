"""Give some nets of a routed design other wires, each with a width of its own."""

import re

import numpy as np

from espalier.core.arrays import Bools, Ints
from espalier.formats.def_file import Def
from espalier.host.link.connection import Host
from espalier.model.layout import Layout, Wiring

_NOT_KEPT = re.compile(r"\s(MASK|STYLE|VIRTUAL|TAPERRULE|NOSHIELD|SHIELD)\s")


def plain_nets(host: Host, layout: Layout) -> Bools:
    """Those whose `Wiring` says all that the database does, so that nothing is lost if they are written from it.

    A wire that was read as a patch would join nothing if it were written as one. A stub on a pin has nothing to join.
    """
    statements = Def(host.dump("write_def").decode(), layout.technology.units).section("NETS").split("\n    - ")[1:]
    written = np.array([text.count(") RECT (") for text in statements], np.int64)
    has_more = np.array([bool(_NOT_KEPT.search(text)) for text in statements], bool)
    nets = layout.wiring.patches[:, 0]
    patches, stubs = (np.bincount(own, minlength=len(layout.nets)) for own in (nets, nets[_are_stubs(layout)]))
    return ((written == patches) | (written == patches - stubs)) & ~has_more


def _are_stubs(layout: Layout) -> Bools:
    """Which patches are the flush stubs, one step of the grid long, that our router gives a via on a port."""
    patches, technology = layout.wiring.patches, layout.technology
    widths = np.array([layer.width for layer in technology.layers])[patches[:, 1]]
    shorter, longer = np.sort(patches[:, 4:] - patches[:, 2:4], axis=1).T
    return (shorter == widths // 2 + technology.grid) & (longer == widths)


def is_extracted(host: Host) -> bool:
    return host.call("espalier::host::wide_are_extracted") == "1"


def added_antenna_violations(host: Host, layout: Layout, wiring: Wiring, nets: Bools) -> int:
    """How many more nets OpenROAD's checker would blame if these had their part of `wiring`. The design stays."""
    lines = wiring.wires * (1, 1, 1, 1, 1, 1, 0)
    words = _words(layout, lines, wiring, nets)
    return int(host.call("espalier::host::wide_added_antennas", layout.technology.units, words))


def replace_wires(host: Host, layout: Layout, lines: Ints, wiring: Wiring, nets: Bools) -> None:
    """Once the step has succeeded, give these nets their `lines`, and the vias and patches that they have in `wiring`.

    `lines` has rows of net, layer, x0, y0, x1, y1 and width. A width needs a rule, which OpenDB cannot remove again.
    """
    host.on_commit("espalier::host::wide_replace", layout.technology.units, _words(layout, lines, wiring, nets))


def _words(layout: Layout, lines: Ints, wiring: Wiring, nets: Bools) -> list[object]:
    layers, vias = layout.technology.layers, list(layout.technology.vias.values())
    parts: dict[int, tuple[list[object], ...]] = {net: ([], [], []) for net in np.flatnonzero(nets).tolist()}
    for net, layer, *ends, width in lines[nets[lines[:, 0]]].tolist():
        parts[net][0].extend([layers[layer].name, width * (width > layers[layer].width), *ends])
    _, placed, patches = wiring.of_nets(nets)
    for net, via, x, y, _ in placed.tolist():
        parts[net][1].extend([layers[min(vias[via].rects)[0]].name, vias[via].name, x, y])
    for net, layer, *box in patches.tolist():
        parts[net][2].extend([layers[layer].name, *box])
    return [word for net, own in parts.items() for word in (layout.nets[net].name, *own)]
